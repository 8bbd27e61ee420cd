"""The policy for fields at points, which converge later than the far field and not all at once."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.convergence import Attempt, truncation_errors
from ebcm_core.methods.interface import Complex, Problem
from ebcm_core.observables.near_field import regions, total_field
from ebcm_core.waves import PlaneWave

_MOST_STEPS = 14
_SAFETY = 3.0


def converged_field(
    problem: Problem,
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
    out = np.full((2, *points.shape), complex(np.nan, np.nan))
    waiting = np.flatnonzero(np.logical_or(*regions(problem, points)))
    method, previous = start.method, out[..., waiting]
    before = older = np.full(waiting.size, np.inf)
    for step in range(_MOST_STEPS):
        order, digits = start.system.order + 2 * (step - 1), start.digits + step
        if not waiting.size or 4 * method.memory(order, digits) > memory_limit:
            break
        with np.errstate(all="ignore"):
            values = total_field(problem, method.assemble(order, digits), wave, points[:, waiting])
            scale = np.maximum(np.linalg.norm(values, axis=(0, 1)), 1)
            last = np.linalg.norm(values - previous, axis=(0, 1)) / scale
            last[np.isnan(last)] = np.inf
            error = _SAFETY * truncation_errors(last, before)
            # Close to the foci the steps shrink too slowly for their tail to be estimated.
            done = (error <= tol) & ((last < 0.8 * before) | (error < tol / 10))
            hopeful = (last < older) | (step < 4)
        out[..., waiting[done]] = values[..., done]
        keep = hopeful & ~done
        waiting, previous, before, older = (
            waiting[keep],
            values[..., keep],
            last[keep],
            before[keep],
        )
    return out
