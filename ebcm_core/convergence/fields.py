"""The policy for near fields, which converge later than the far field and not all at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex
from ebcm_core.basis.modes import Indices
from ebcm_core.checkpoints import checkpoint
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.attempt import Attempt, hidden_error, truncation_errors
from ebcm_core.convergence.choice import SolveRequest
from ebcm_core.convergence.search import first_guess
from ebcm_core.methods.interface import Method
from ebcm_core.methods.registry import SEARCHED, applicable
from ebcm_core.methods.resonance import unresolved
from ebcm_core.observables.near_field import NearField
from ebcm_core.waves import PlaneWave

Measure = Callable[[NearField, Indices], NDArray]
"""Returns the listed items, such as the fields at some points: shape (components, items)."""

_MOST_STEPS = 16
_SAFETY = 3.0
_SHRINKING = 0.8
"""A step that is not below this share of the one before is believed only far inside `tol`."""
_CHEAP = 3e8
"""Bytes of a system that is still quick to solve, however small the far field's was."""


def converged_values(
    request: SolveRequest,
    start: Attempt,
    wave: PlaneWave,
    tol: float,
    measure: Measure,
    shape: tuple[int, int],
    floor: float,
) -> Complex:
    """Return each item within `tol` of its own norm, or of `floor` if that is larger; or NaN.

    What the solution's own method misses goes to those that back it up, whichever was asked for.
    """
    out = np.full(shape, complex(np.nan, np.nan))
    rest = wave, tol, measure, floor, request.memory_limit
    _converge(out, start.method, start.order, start.digits, *rest)
    backups = tuple(kind for kind in SEARCHED if kind.backs_up_near_fields)
    for other in applicable(request.problem, backups if np.isnan(out).any() else ()):
        if other.name != start.method.name:
            order, digits = first_guess(other, Demand(tol, (wave,)))
            _converge(out, other, order, digits, *rest)
    return out


def _converge(
    out: Complex,
    method: Method,
    first_order: int,
    first_digits: float,
    wave: PlaneWave,
    tol: float,
    measure: Measure,
    floor: float,
    memory_limit: float,
) -> None:
    """Fill in the NaN items, raising the order for as long as some item still gains from it.

    Every order has a quadrature of its own, so the steps between orders show quadrature error and
    round-off too.
    """
    waiting = np.flatnonzero(np.isnan(out[0]))
    previous, steps = out[:, waiting], np.full((6, waiting.size), np.inf)  # the latest first
    budget = min(memory_limit / 2, max(_CHEAP, 8 * method.memory(first_order, first_digits)))
    order = first_order - 4
    for step in range(_MOST_STEPS):
        checkpoint()
        # A sequence that is still going after a few steps is a slow one, and takes longer strides.
        order, digits = order + 2 + 2 * (step // 4), first_digits + step / 2
        if not waiting.size or method.memory(order, digits) > budget:
            break
        with np.errstate(all="ignore"):
            near = NearField(method.problem, method.assemble(order, digits), wave, digits)
            values = measure(near, waiting)
            scale = np.maximum(np.linalg.norm(values, axis=0), floor)
            last, before = np.linalg.norm(values - previous, axis=0) / scale, steps[0]
            last[np.isnan(last)] = np.inf
            steps = np.vstack([last, steps[:-1]])
            error = _SAFETY * truncation_errors(last, before)
            if method.problem.core:  # its error sways, and one step can be small by chance
                error = np.maximum(error, last + before)
            if unresolved(method, order, tol):
                error = np.maximum(error, [hidden_error(method, order, tol, one) for one in last])
            done = (error <= tol) & ((last < _SHRINKING * before) | (error < tol / 10))
            # An unstable method's round-off only grows, and another method is waiting.
            lag = 4 if method.stable else 2
            now, earlier = steps[:2].max(axis=0), steps[lag : lag + 2].max(axis=0)
            hopeful = (now < earlier / 2) | (step < 3)
        out[:, waiting[done]] = values[:, done]
        keep = hopeful & ~done
        waiting, previous, steps = waiting[keep], values[:, keep], steps[:, keep]
