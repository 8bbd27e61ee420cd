"""The terms of Mie's series, their sums and their round-off: Eqs. (11.1) to (11.5), and (11.8).

The `portable` functions work in the precision of their arguments. An array's last axis is the
degree, from 1. An axis of length 2 before it is the kind of mode: electric, then magnetic.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Real
from ebcm_core.numerics.jit import indices, kernel, portable, portable_sum, total

_UPWARD_GROWTH, _FORGETTING = 2.0, 50.0
"""The e-foldings by which an error may grow upwards, and by which a start must fade downwards."""
_LARGE, _SMALL = 2.0**300, 2.0**-300
_FAINT = 0.1
"""Below this contrast times the size, the ratios inside and outside are too alike to subtract."""
_ORDINARY_DECAY = 10.0
"""The `last_degree` of this decay leaves out 1e-9 of a sum, and the narrow resonances."""

Summary = tuple[int, int, Any, Any, Any, Any, Any, Any, Any]
"""The number of terms and n_max. Then Q_sca, Q_abs, g·Q_sca, Q_f and Q_b. Then what one unit of
round-off can do: the largest relative change of a result, and that of Q_abs against itself.
It is a plain tuple, because a named one is slow to return from a kernel."""


def sphere_efficiencies(index: complex, sizes: NDArray) -> Real:
    """Return Q_ext, Q_abs and Q_pr of homogeneous non-magnetic spheres, shape (3, sizes).

    The time is proportional to the size at any index. There is no estimate of the error, and the
    series ends before the narrowest resonances.
    """
    eps, flat = complex(index) ** 2, np.asarray(sizes, float).ravel().tolist()
    sums = [summary(x, eps, 1 + 0j, _ORDINARY_DECAY, 0.0, 1.0)[2:5] for x in flat]
    return np.array([(s + a, a, s + a - moment) for s, a, moment in sums]).reshape(-1, 3).T


@kernel
def summary(
    x: float, eps: complex, mu: complex, decay: float, tail: float, floor: float
) -> Summary:
    """Return that of a homogeneous sphere, whose series ends at the `last_degree` of `decay`."""
    return _series(x, eps, mu, None, last_degree(x, decay), tail, floor)[1]


@portable
def _series(
    x: Any, eps: Any, mu: Any, core: NDArray | None, order: int, tail: float, floor: float
) -> tuple[NDArray, Summary]:
    """Return the rows Re aₙ, Im aₙ, Re bₙ, Im bₙ and Aₙ, shape (5, order), and their `Summary`.

    Args:
        eps, mu: Those of the sphere, or of its shell.
        core: What a core adds to the ratios on the surface, the round-off of that, and the
            round-off of its imaginary part: shape (3, 2, order).
        tail: What the degrees past n_max may add to an amplitude or to the absorption, as a share
            of √Q_sca or of Q_abs.
        floor: The least share of Q_sca against which Q_f and Q_b are judged.
    """
    square = eps * mu * x * x
    inner, (psi, chi) = _regular_ratios(square, order), _riccati_bessel(x, order + 1)
    faintness, less = contrast(x, eps, mu), inner
    if faintness < 1:  # Eq. (11.3)
        excess, inverse = ((eps - 1) * mu + (mu - 1)) / (eps * mu), 1 / square
        less, difference = np.empty_like(inner), 0 * eps
        for i in range(order - 1, -1, -1):
            outer = _quotient(x * psi[i + 1], psi[i])
            less[i] = difference = inner[i] * (outer * difference * inverse + excess)

    rows, noise = np.zeros((5, order), type(x)), (0 * x, 0 * x, 0 * x)
    sphere, radial = (x, square, faintness), (inner, less, psi, chi)
    for kind, value in enumerate((eps, mu)):
        more = _match(rows, kind, _medium(value), sphere, radial, core)
        noise = noise[0] + more[0], noise[1] + more[1], noise[2] + more[2]
    q_sca, q_abs, moment, q_f, q_b = sums_of(rows, x)
    area, lost = x * x / 2, min(abs(q_abs), abs(q_sca + q_abs))
    n_max = _last_that_matters(rows, tail * x * np.sqrt(q_sca), tail * area * lost)
    worst = in_absorption = 0 * x
    if q_sca > 0:
        level = max(min(q_f, q_b), floor * q_sca)
        in_g = (1 + abs(moment) / q_sca) * noise[0] / (area * q_sca)  # which bounds Q_sca too
        worst = max(in_g, 2 * np.sqrt(noise[2] / level) / x)
    if q_abs != 0:
        worst = max(worst, (noise[0] + noise[1]) / (area * abs(q_sca + q_abs)))
        in_absorption = noise[1] / (area * abs(q_abs))
    return rows, (order, n_max, q_sca, q_abs, moment, q_f, q_b, worst, in_absorption)


series, extended_series = kernel(_series), _series


@portable
def last_degree(x: float, decay: float) -> int:
    """Return a degree at which jₙ(x) is below exp(−decay) of j₁(x), and not far below."""
    return math.ceil(x + 1.04 * (decay * decay * x) ** (1 / 3) + 1 + decay / 12)


@portable
def contrast(x: Any, eps: Any, mu: Any) -> Any:
    """Return about the phase that a medium adds across the sphere if that is faint, and else 1."""
    phase = (_size(eps - 1) + _size(mu - 1)) * (1 + x)
    return phase if phase < _FAINT else 1 + 0 * x


@portable
def _riccati_bessel(x: Any, order: int) -> tuple[NDArray, NDArray]:
    """Return ψₙ(x) by Miller's recurrence and χₙ(x) upwards, to a degree where both are finite."""
    psi, chi, step = np.empty(order, type(x)), np.empty(order, type(x)), 2 / x
    above, here = 0 * x, _SMALL + 0 * x
    for n in range(_miller_start(order, x), order, -1):
        above, here = here, (n + 0.5) * step * here - above
    below = -np.cos(x)
    rising = below / x - np.sin(x)
    for i in range(order):
        psi[order - 1 - i], chi[i] = here, rising
        above, here = here, (order - i + 0.5) * step * here - above
        below, rising = rising, (i + 1.5) * step * rising - below
    scale = 1 / (psi[1] * chi[0] - psi[0] * chi[1])  # the Wronskian is 1
    for i in range(order):
        psi[i] *= scale
    return psi, chi


@portable
def _miller_start(order: int, reach: Any) -> int:
    """Return the degree from which a recurrence at |z| = `reach` has forgotten its start."""
    beyond = max(order - reach, 0.0)
    return int(reach + (beyond * np.sqrt(beyond) + 27 * np.sqrt(reach)) ** (2 / 3)) + 8


@portable
def _regular_ratios(square: Any, order: int) -> NDArray:
    """Return sₙ of Eq. (11.1) at z² = `square`, in a number of steps that does not grow with z."""
    power = np.sqrt(_power(square))
    damping = np.sqrt(abs(power - square.real) / 2)  # |Im z|
    if power < (1.25 * order + 10) ** 2 or order**2 * damping > _UPWARD_GROWTH * power:
        start = _miller_start(order, np.sqrt(power))
        if damping * start * start > _FORGETTING * power:
            start = min(start, int(np.sqrt(order**2 + _FORGETTING * power / damping)) + 12)
        return _downwards(square, order, start)
    z = np.sqrt(square)
    z = z if z.imag >= 0 else -z
    zeroth = 1 + 1j * z if z.imag > 25 else 1 - z * np.cos(z) / np.sin(z)
    return _upwards(square, order, zeroth, 3 * zeroth - square)


@portable
def _upwards(square: Any, order: int, first: Any, second: Any) -> NDArray:
    """Return the ratios of the solution whose ratio at degree 1 is `second` over `first`."""
    out, here, above = np.empty(order, type(square)), first, second
    for i in range(order):
        out[i] = _quotient(above, here)
        here, above = above, (2 * i + 5) * above - square * here
        if _size(here) > _LARGE:
            here, above = _SMALL * here, _SMALL * above
    return out


@portable
def _downwards(square: Any, order: int, start: int) -> NDArray:
    """Return the regular ratios by Miller's recurrence."""
    out, above = np.empty(order, type(square)), 0 * square
    here = above + 1
    for n in range(start, 0, -1):
        above, here = square * here, (2 * n + 3) * here - above
        if n <= order:
            out[n - 1] = _quotient(above, here)
        if _size(here) > _LARGE:
            here, above = _SMALL * here, _SMALL * above
    return out


regular_ratios, extended_regular_ratios = kernel(_regular_ratios), _regular_ratios
upward_ratios, extended_upward_ratios = kernel(_upwards), _upwards


@portable
def _quotient(top: Any, bottom: Any) -> Any:
    """Divide with one real division. An exact zero of a Bessel function counts as a near miss."""
    power = _power(bottom)
    return top * bottom.conjugate() * (1 / power) if power else 0 * top + 1e30


@portable
def _power(z: Any) -> Any:
    return z.real * z.real + z.imag * z.imag


@portable
def _size(z: Any) -> Any:
    return abs(z.real) + abs(z.imag)


@portable
def sensitivity(ratio: Any, square: Any, n: Any) -> Any:
    """Return by how much a ratio moves for each unit of round-off: Eq. (11.8)."""
    return _size((2 * n + 1 - ratio) * ratio - square) + 2 * _size(ratio)


@portable
def _medium(value: Any) -> tuple[Any, Any]:
    """Return 1/ε and 1/ε − 1, or the same for μ, with all digits in both parts."""
    inverse = 1 / value
    return inverse, ((1 - value) * inverse).real + 1j * inverse.imag


@portable_sum
def _match(
    rows: NDArray,
    kind: int,
    medium: tuple[Any, Any],
    sphere: tuple[Any, Any, Any],
    radial: tuple[NDArray, ...],
    core: NDArray | None,
) -> tuple[Any, Any, Any]:
    """Fill in one kind by Eqs. (11.2) and (11.4), and return its three sums in Eq. (11.8).

    Args:
        sphere: x, z² and the `contrast`.
        radial: sₙ(z), then sₙ(z) − sₙ(x) for a faint contrast or else sₙ(z), then ψₙ(x) and χₙ(x).
    """
    (inverse, step), (x, square, faintness), (inner, less, psi, chi) = medium, sphere, radial
    real, imaginary, lost = rows[2 * kind], rows[2 * kind + 1], rows[4]
    outer, scale = x * (-step if faintness < 1 else 0 * step + 1), _size(inverse)
    scattered = absorbed = amplitude = 0 * x
    for i in indices(len(inner)):
        n, ratio, excess = i + 1.0, inner[i], less[i]
        if core is not None:
            ratio, excess = ratio + core[0, kind, i], excess + core[0, kind, i]
        load = (n + 1) * step - ratio * inverse
        regular = ((n + 1) * step - excess * inverse) * psi[i] + outer * psi[i + 1]
        whole = regular + 1j * (load * chi[i] + x * chi[i + 1])
        gain = 1 / _power(whole)
        term, loss = regular * whole.conjugate() * gain, -x * gain * load.imag
        real[i], imaginary[i], lost[i] = term.real, term.imag, lost[i] + loss

        moved = sensitivity(ratio, square, n) * scale + sensitivity(-load, x * x, n)
        moved, weight = faintness * moved + (n + 1) * _size(step), (2 * n + 1) * gain
        if core is not None:
            moved += core[1, kind, i].real * scale
            absorbed += total(weight * x * core[2, kind, i].real * scale / 2)
        change = weight * moved
        scattered += total(change * _size(term))
        absorbed += total(change * abs(loss) * (1 + abs(chi[i])) * _size(whole))
        amplitude += total(change * change)
    return 2 * x * scattered, 2 * absorbed, x * x * amplitude


@portable_sum
def sums_of(rows: NDArray, x: Any) -> tuple[Any, ...]:
    """Return Q_sca, Q_abs, g·Q_sca, Q_f and Q_b: Eq. (11.5)."""
    ar, ai, br, bi, lost = rows[0], rows[1], rows[2], rows[3], rows[4]
    scattered = absorbed = moment = ahead_r = ahead_i = back_r = back_i = 0 * lost[0]
    for i in indices(len(lost)):
        n = i + 1.0
        weight = 2 * n + 1
        signed = weight * (1 - 2 * (i & 1))
        scattered += total(weight * (ar[i] * ar[i] + ai[i] * ai[i] + br[i] * br[i] + bi[i] * bi[i]))
        absorbed += total(weight * lost[i])
        moment += total(weight * (ar[i] * br[i] + ai[i] * bi[i]) / (n * (n + 1)))
        ahead_r += total(weight * (ar[i] + br[i]))
        ahead_i += total(weight * (ai[i] + bi[i]))
        back_r += total(signed * (ar[i] - br[i]))
        back_i += total(signed * (ai[i] - bi[i]))
    for i in indices(len(lost) - 1):
        n = i + 1.0
        products = ar[i] * ar[i + 1] + ai[i] * ai[i + 1] + br[i] * br[i + 1] + bi[i] * bi[i + 1]
        moment += total(n * (n + 2) * products / (n + 1))
    forward, backward = ahead_r**2 + ahead_i**2, back_r**2 + back_i**2
    scale = 1 / (x * x)
    q_sca, q_abs = 2 * scale * scattered, 2 * scale * absorbed
    return q_sca, q_abs, 4 * scale * moment, scale * forward, scale * backward


@portable
def _last_that_matters(rows: NDArray, amplitude: Any, absorbed: Any) -> int:
    """Return the degree past which all terms together stay within these two bounds."""
    for i in range(rows.shape[1] - 1, 1, -1):
        size = abs(rows[0, i]) + abs(rows[1, i]) + abs(rows[2, i]) + abs(rows[3, i])
        amplitude, absorbed = (
            amplitude - (2 * i + 3) * size,
            absorbed - (2 * i + 3) * abs(rows[4, i]),
        )
        if amplitude < 0 or absorbed < 0:
            return i + 1
    return min(2, rows.shape[1])
