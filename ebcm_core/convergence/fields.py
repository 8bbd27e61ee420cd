"""The policy for fields at points, which converge later than the far field and not all at once."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.checkpoints import checkpoint
from ebcm_core.convergence.search import Attempt, truncation_errors
from ebcm_core.methods.interface import Complex, Problem
from ebcm_core.observables.near_field import regions, total_field
from ebcm_core.waves import PlaneWave

_MOST_STEPS = 14
_SAFETY = 3.0
_CLEARANCE = 1.5
_CHEAP = 3e8
"""Bytes of a system that is still quick to solve, however small the far field's was."""


def should_converge(problem: Problem, points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return the points at which a failure is the method's fault, not that of the series."""
    clear = np.linalg.norm(points, axis=0) > _CLEARANCE * max(problem.ellipsoid.semi_axes)
    return regions(problem, points)[0] | clear


def converged_field(
    start: Attempt,
    wave: PlaneWave,
    points: NDArray[np.float64],
    tol: float,
    memory_limit: float,
) -> Complex:
    """Return `total_field`, raising the order for as long as some point still gains from it.

    A point's error is judged against its own |(E, η₀H)|, or the incident amplitude if that is
    larger. Points that do not reach `tol` are NaN. Every order has a quadrature of its own, so the
    steps between orders show quadrature error and round-off too.
    """
    method, problem = start.method, start.method.problem
    out = np.full((2, *points.shape), complex(np.nan, np.nan))
    waiting = np.flatnonzero(np.logical_or(*regions(problem, points)))
    previous = out[..., waiting]
    before = older = np.full(waiting.size, np.inf)
    budget = min(memory_limit / 2, max(_CHEAP, 8 * method.memory(start.order, start.digits)))
    for step in range(_MOST_STEPS):
        checkpoint()
        order, digits = start.order + 2 * (step - 1), start.digits + step
        if not waiting.size or method.memory(order, digits) > budget:
            break
        with np.errstate(all="ignore"):
            values = total_field(problem, method.assemble(order, digits), wave, points[:, waiting])
            scale = np.maximum(np.linalg.norm(values, axis=(0, 1)), 1)
            last = np.linalg.norm(values - previous, axis=(0, 1)) / scale
            last[np.isnan(last)] = np.inf
            error = _SAFETY * truncation_errors(last, before)
            # Close to the foci the steps shrink too slowly for their tail to be estimated.
            done = (error <= tol) & ((last < 0.8 * before) | (error < tol / 10))
            at_the_end = error * np.sqrt(last / older) ** (_MOST_STEPS - step)
            hopeful = (at_the_end < 10 * tol) | (step < 4)
        out[..., waiting[done]] = values[..., done]
        keep = hopeful & ~done
        waiting, previous, before, older = (
            waiting[keep],
            values[..., keep],
            last[keep],
            before[keep],
        )
    return out
