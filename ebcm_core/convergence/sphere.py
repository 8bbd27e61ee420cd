"""The policy for spheres: where Mie's series ends, and the precision that it needs.

After changing a constant here, run `benchmarks.spheres`, which finds the real errors.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import cast

import numpy as np

from ebcm_core import limits
from ebcm_core.arrays import Complex
from ebcm_core.basis.modes import Indices, Symmetry, block_sizes
from ebcm_core.convergence.accuracy import ABSORPTION_TOL, NULL_FLOOR, Demand
from ebcm_core.convergence.choice import DELICATE, Cost
from ebcm_core.errors import ConvergenceError, too_large
from ebcm_core.methods.guided_waves import RESOLUTION
from ebcm_core.methods.mie.regions import DOUBLE, EXTENDED, Layers, Precision, Regions
from ebcm_core.methods.mie.series import Summary, last_degree, summary
from ebcm_core.methods.resonance import hiding_decay

FIELD_DECAY = -2 * math.log(RESOLUTION)
"""A term of the near field falls as jₙ(x), and a resonance can raise it by 1/`RESOLUTION`."""

_SAFETY = 8.0
"""The units of round-off by which Eq. (11.8) is multiplied."""
_TAIL_SHARE = 1e-3
"""The part of `tol` that the degrees past n_max may take."""
_TAIL = _TAIL_SHARE * math.sqrt(NULL_FLOOR) / 2
_PLAIN_DAMPING = 1e-5
"""Every wave has at least this damping in a sphere whose ε has four times as much loss. Other
spheres get the series that the least damped wave would need."""
_NUDGE = 32
"""The units of round-off by which the check of a near field moves the size."""
_BYTES, _COATED_BYTES, _FIELD_BYTES = 100, 600, 700
"""The peak memory for each term, in double precision."""
_EXTENDED_TERMS = 2e6
"""The most terms times points of near fields that are worth the time of extended precision."""
_USUAL_NOISE = 2e-15
"""Times the size to the power 1.5, this is a guess of the round-off in double precision."""

_decay = lru_cache(maxsize=16)(hiding_decay)  # size 1 stands for all larger ones, which need less


def summed(
    x: float, layers: Layers, tol: float, memory_limit: float
) -> tuple[Summary, float, Precision]:
    """Return the series' sums, their estimated error and their precision. It can miss `tol`."""
    (_, eps, mu), is_coated, tail = layers[0], len(layers) > 1, _TAIL * tol
    if not is_coated and mu == 1 and eps.imag > 4 * _PLAIN_DAMPING * abs(eps):
        damping = _PLAIN_DAMPING
    else:
        damping = RESOLUTION if is_coated or eps.imag or mu.imag else 0.0
    decay = _decay(x if x < 1 else 1.0, damping, tol)
    if (needed := (_COATED_BYTES if is_coated else _BYTES) * (x + 50)) > memory_limit:
        raise too_large("Mie's series", needed, memory_limit)
    if is_coated:
        with np.errstate(all="ignore"):  # a division by zero comes out as an infinite error
            found = Regions(x, layers, last_degree(x, decay)).series(tail, NULL_FLOOR)[1]
    else:
        found = summary(x, eps, mu, decay, tail, NULL_FLOOR)
    error = _error(found, tol, DOUBLE.unit)
    if error <= tol or EXTENDED.unit == DOUBLE.unit:
        return found, error, DOUBLE
    if 2 * needed > memory_limit:
        raise too_large("Mie's series in extended precision", 2 * needed, memory_limit)
    with np.errstate(all="ignore"):
        order, n_max, *sums = Regions(x, layers, found[0], EXTENDED).series(tail, NULL_FLOOR)[1]
    found = cast(Summary, (order, n_max, *map(float, sums)))
    return found, _error(found, tol, EXTENDED.unit), EXTENDED


def refusal(tol: float, error: float) -> ConvergenceError:
    """Return the error that says why the series missed `tol`, and what to change."""
    advice = f" Raise tol to {2 * error:.0e}." if 2 * error < limits.MAX_TOL else ""
    return ConvergenceError(
        f"tol = {tol:g} was not reached (mie: round-off takes over). "
        f"The best estimated error was {error:.1e}.{advice} {DELICATE}"
    )


def cost(x: float, is_coated: bool, demand: Demand, memory_limit: float) -> Cost:
    """Estimate a solve, with a scattering matrix at 181 angles if an average is wanted."""
    order = last_degree(x, _decay(min(x, 1.0), RESOLUTION, demand.tol))
    n_max = last_degree(x, -math.log(_TAIL * demand.tol) / 2)
    matrix = matrix_bytes(n_max) if demand.t_matrix else 0
    is_extended = demand.tol < _USUAL_NOISE * x**1.5
    seconds = 7e-4 + 8e-7 * order if is_coated else 3e-5 + 6e-8 * order
    seconds += is_extended * (1e-3 + (3e-5 if is_coated else 1e-5) * order)
    seconds += demand.average * (seconds + 3e-4 + 5e-7 * order) + 1e-10 * matrix
    needed = max((_COATED_BYTES if is_coated else _BYTES) * (x + 50), matrix)
    if needed > memory_limit:
        return Cost(1e-3, 0, 0, is_refused=True)
    return Cost(seconds, min(memory_limit, needed * (1 + is_extended)), matrix)


def matrix_bytes(n_max: int) -> float:
    """Return the bytes of a sphere's `TMatrix`, which has the blocks of a body of revolution."""
    return 16 * block_sizes(n_max, Symmetry.AXIAL)[1]


def near_values(
    x: float,
    layers: Layers,
    measure: Callable[[Regions, Indices], Complex],
    shape: tuple[int, int],
    floor: float,
    tol: float,
    memory_limit: float,
) -> Complex:
    """Return each item within `tol` of its own norm, or of `floor` if that is larger; or NaN.

    The series is long enough for any tolerance. A check at a nudged size measures the round-off.
    """
    order = last_degree(x, FIELD_DECAY)
    if _FIELD_BYTES * order > memory_limit:
        raise too_large("The near field", _FIELD_BYTES * order, memory_limit)
    out, waiting = np.full(shape, complex(np.nan, np.nan)), np.arange(shape[1])
    for precision in DOUBLE, EXTENDED:
        if not waiting.size or (precision is EXTENDED and order * waiting.size > _EXTENDED_TERMS):
            break
        with np.errstate(all="ignore"):
            values, check = (
                measure(Regions(x, layers, order, precision, nudge), waiting)
                for nudge in (0, _NUDGE)
            )
            scale = np.maximum(np.linalg.norm(values, axis=0), floor)
            error = np.linalg.norm(check - values, axis=0) / scale
        done = error + _SAFETY * DOUBLE.unit * order <= tol  # the angles are always doubles
        out[:, waiting[done]], waiting = values[:, done], waiting[~done]
    return out


def _error(found: Summary, tol: float, unit: float) -> float:
    """Return the largest relative error, in the terms of `accuracy`."""
    _, n_max, q_sca, q_abs, _, _, _, noise, in_absorption = found
    noise += in_absorption * (tol / ABSORPTION_TOL if tol < ABSORPTION_TOL else 1.0)
    error = _TAIL_SHARE * tol + _SAFETY * (unit * noise + DOUBLE.unit * math.sqrt(n_max))
    return error if error + q_sca + q_abs < math.inf else math.inf
