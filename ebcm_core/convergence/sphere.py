"""The policy for spheres: where Mie's series ends, and the precision that it needs.

Every constant here guards accuracy. After changing one, run `benchmarks.spheres`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ebcm_core import limits
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Indices, Symmetry, block_sizes
from ebcm_core.convergence.accuracy import ABSORPTION_TOL, NULL_FLOOR, Demand
from ebcm_core.convergence.choice import DELICATE, Cost
from ebcm_core.errors import ConvergenceError, too_large
from ebcm_core.methods.guided_waves import RESOLUTION
from ebcm_core.methods.mie.method import Mie, scalars
from ebcm_core.methods.mie.regions import DOUBLE, EXTENDED, Precision, Regions
from ebcm_core.methods.mie.series import last_degree, series
from ebcm_core.methods.resonance import hiding_decay

FIELD_DECAY = -2 * math.log(RESOLUTION)
"""A term of the near field falls as jₙ(x), and a resonance can raise it by 1/`RESOLUTION`."""

_SAFETY = 8.0
"""The units of round-off by which Eq. (11.8) is multiplied."""
_TAIL_SHARE = 1e-3
"""The part of `tol` that the degrees past n_max may take."""
_TAIL = _TAIL_SHARE * math.sqrt(NULL_FLOOR) / 2
_NUDGES = 16, -24
"""The units of round-off by which the checks of a near field move the size."""
_FIELD_BYTES = 1200
"""For each term."""
_EXTENDED_TERMS = 2e6
"""The most terms times points of near fields that are worth the time of extended precision."""


class Series(NamedTuple):
    """What `series.series` returns, in double precision."""

    rows: Real
    n_max: int
    Q_sca: float
    Q_abs: float
    moment: float
    Q_f: float
    Q_b: float
    scattering_noise: float
    absorption_noise: float
    amplitude_noise: float


def summed(method: Mie, tol: float, memory_limit: float) -> tuple[Series, float, Precision]:
    """Return the series, its estimated error and its precision. The error can be above `tol`."""
    problem = method.problem
    x, (eps, mu), core = problem.size, scalars(problem.material) or (0j, 0j), problem.core
    decay, tail = _decay(x, bool(core or eps.imag or mu.imag), tol), _TAIL * tol
    if (needed := method.memory(x + 20)) > memory_limit:
        raise too_large("Mie's series", needed, memory_limit)
    if core:
        values = method.regions(last_degree(x, decay), DOUBLE).series(tail)
    else:
        values = series(x, eps, mu, None, 0, decay, tail)
    found = Series._make(values)
    error = _error(found, tol, DOUBLE.unit)
    if error <= tol or EXTENDED.unit == DOUBLE.unit:
        return found, error, DOUBLE
    if 2 * needed > memory_limit:
        raise too_large("Mie's series in extended precision", 2 * needed, memory_limit)
    rows, n_max, *sums = method.regions(found.rows.shape[1], EXTENDED).series(tail)
    found = Series(rows.astype(float), n_max, *map(float, sums))
    return found, _error(found, tol, EXTENDED.unit), EXTENDED


def refusal(tol: float, error: float) -> ConvergenceError:
    """Return the error that says why the series missed `tol`, and what to change."""
    advice = f" Raise tol to {2 * error:.0e}." if 2 * error < limits.MAX_TOL else ""
    return ConvergenceError(
        f"tol = {tol:g} was not reached (mie: round-off takes over). "
        f"The best estimated error was {error:.1e}.{advice} {DELICATE}"
    )


def cost(method: Mie, demand: Demand, memory_limit: float) -> Cost:
    """Estimate a solve, with a scattering matrix at 181 angles if an average is wanted."""
    x = method.problem.size
    order = last_degree(x, _decay(x, True, demand.tol))
    n_max = last_degree(x, -math.log(_TAIL * demand.tol) / 2)
    matrix = matrix_bytes(n_max) if demand.t_matrix else 0
    seconds = method.seconds(order) + demand.average * (3e-4 + 4e-7 * order) + 1e-9 * matrix
    needed = max(method.memory(order), matrix)
    if needed > memory_limit:
        return Cost(1e-3, 0, 0, is_refused=True)
    return Cost(seconds, needed, matrix)


def matrix_bytes(n_max: int) -> float:
    """Return the bytes of a sphere's `TMatrix`, which has the blocks of a body of revolution."""
    return 16 * block_sizes(n_max, Symmetry.AXIAL)[1]


def near_values(
    method: Mie,
    measure: Callable[[Regions, Indices], Complex],
    shape: tuple[int, int],
    floor: float,
    tol: float,
    memory_limit: float,
) -> Complex:
    """Return each item within `tol` of its own norm, or of `floor` if that is larger; or NaN.

    The series is long enough for any tolerance. Checks at sizes a hair away measure the round-off.
    """
    order = last_degree(method.problem.size, FIELD_DECAY)
    if _FIELD_BYTES * order > memory_limit:
        raise too_large("The near field", _FIELD_BYTES * order, memory_limit)
    out, waiting = np.full(shape, complex(np.nan, np.nan)), np.arange(shape[1])
    for precision in DOUBLE, EXTENDED:
        if not waiting.size or (precision is EXTENDED and order * waiting.size > _EXTENDED_TERMS):
            break
        with np.errstate(all="ignore"):
            values, *checks = (
                measure(method.regions(order, precision, nudge), waiting) for nudge in (0, *_NUDGES)
            )
            scale = np.maximum(np.linalg.norm(values, axis=0), floor)
            error = np.linalg.norm(checks - values, axis=1).max(axis=0) / scale
        done = error + _SAFETY * DOUBLE.unit * order <= tol  # the angles are always doubles
        out[:, waiting[done]], waiting = values[:, done], waiting[~done]
    return out


def _decay(x: float, is_lossy: bool, tol: float) -> float:
    """Return the decay past which no resonance matters, whatever waves the sphere guides."""
    return hiding_decay(x, RESOLUTION * is_lossy, tol)


def _error(found: Series, tol: float, unit: float) -> float:
    """Return the largest relative error, in the terms of `accuracy`."""
    _, n_max, q_sca, q_abs, _, q_f, q_b, scattering, absorption, amplitude = found
    worst = 0.0
    if q_sca:
        level = max(q_f if q_f < q_b else q_b, NULL_FLOOR * q_sca)
        worst = 2 * max(scattering / q_sca, amplitude / math.sqrt(level))  # which bounds g too
    if q_abs:
        in_extinction = (scattering + absorption) / (abs(q_sca + q_abs) or math.ulp(q_abs))
        worst = max(worst, in_extinction, min(1.0, tol / ABSORPTION_TOL) * absorption / abs(q_abs))
    error = _TAIL_SHARE * tol + _SAFETY * (unit * worst + DOUBLE.unit * math.sqrt(n_max))
    return error if error + q_sca + q_abs < math.inf else math.inf
