"""The terms of Mie's series, their sums and their round-off: Eqs. (11.1) to (11.5), and (11.8).

The `portable` functions work in the precision of their arguments. Arrays run over the degree from
1, and then over the kind of mode: electric, magnetic.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Real
from ebcm_core.numerics.jit import kernel, portable

_UPWARD_GROWTH, _FORGETTING = 2.0, 50.0
"""The e-foldings by which an error may grow upwards, and by which a start must fade downwards."""
_FAINT = 0.1
"""Below this contrast times the size, the ratios inside and outside are too alike to subtract."""
_ORDINARY_DECAY = 10.0
"""The `last_degree` of this exponent leaves out 1e-9 of a sum, and the narrow resonances."""


class Terms(NamedTuple):
    """The terms of the series.

    Attributes:
        scattered: The coefficients aₙ and bₙ, shape (degrees, 2).
        surface: The radial functions u on the surface, in the same shape.
        absorbed: Re aₙ − |aₙ|² plus the same for bₙ, shape (degrees,).
        noise: What one unit of round-off can do to the sums, as in Eq. (11.8): the change of the
            scattered power, the change of the absorbed power, and the squared change of an
            amplitude.
    """

    scattered: NDArray
    surface: NDArray
    absorbed: NDArray
    noise: tuple[float, float, float]


class Sums(NamedTuple):
    """The efficiencies times x²/2. `moment` stands for g·Q_sca."""

    scattered: float
    absorbed: float
    forward: float
    backward: float
    moment: float


def sphere_efficiencies(index: complex, sizes: NDArray) -> Real:
    """Return Q_ext, Q_abs and Q_pr of homogeneous non-magnetic spheres, shape (3, sizes).

    The time is proportional to the size at any index. There is no estimate of the error, and the
    series ends before the narrowest resonances.
    """
    return _efficiencies(complex(index) ** 2, np.array(sizes, float).ravel())


@kernel
def _efficiencies(eps: complex, sizes: Real) -> Real:
    out, no_core = np.empty((3, sizes.size)), np.empty((0, 2, 2), np.complex128)
    for i, x in enumerate(sizes):
        order = last_degree(x, _ORDINARY_DECAY)
        total = sums(terms(x, eps, 1 + 0j, order, no_core), order)
        out[0, i] = 2 / x**2 * (total.scattered + total.absorbed)
        out[1, i] = 2 / x**2 * total.absorbed
        out[2, i] = out[0, i] - 2 / x**2 * total.moment
    return out


@portable
def last_degree(x: float, exponent: float) -> int:
    """Return a degree at which jₙ(x) is below exp(−exponent) of j₁(x), and not far below."""
    return math.ceil(x + 1.04 * (exponent**2 * x) ** (1 / 3) + 1 + exponent / 12)


@portable
def regular_ratios(square: Any, order: int) -> NDArray:
    """Return sₙ of Eq. (11.1) at z² = `square`, in a number of steps that does not grow with z."""
    z = np.sqrt(square)
    reach, damping = abs(z), abs(z.imag)
    if reach < 1.25 * order + 10 or order**2 * damping > _UPWARD_GROWTH * reach**2:
        start = max(order, reach) + 9 * reach ** (1 / 3)
        if damping * start**2 > _FORGETTING * reach**2:
            start = min(start, np.sqrt(order**2 + _FORGETTING * reach**2 / damping))
        return _downwards(square, order, int(start) + 12)
    z = z if z.imag >= 0 else -z
    ratio = 1 + 1j * z if damping > 25 else 1 - z * np.cos(z) / np.sin(z)
    return upwards(square, order, 3 - _quotient(square, ratio))


@portable
def upwards(square: Any, order: int, first: Any) -> NDArray:
    """Return the ratios of the solution whose ratio at degree 1 is `first`."""
    out = np.empty(order, type(square))
    out[0] = ratio = first
    for n in range(2, order + 1):
        out[n - 1] = ratio = 2 * n + 1 - _quotient(square, ratio)
    return out


@portable
def _downwards(square: Any, order: int, start: int) -> NDArray:
    out, ratio = np.empty(order, type(square)), 0 * square
    for n in range(start, 0, -1):
        ratio = _quotient(square, 2 * n + 3 - ratio)
        if n <= order:
            out[n - 1] = ratio
    return out


@portable
def _quotient(top: Any, bottom: Any) -> Any:
    """Divide with one real division. An exact zero of a Bessel function counts as a near miss."""
    power = _power(bottom)
    return top * bottom.conjugate() * (1 / power) if power else top * 1e30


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
def terms(x: Any, eps: Any, mu: Any, order: int, core: NDArray) -> Terms:
    """Return the terms up to a degree, by Eqs. (11.2) to (11.4).

    Args:
        eps, mu: Those of the sphere, or of its shell.
        core: What a core adds to the ratios on the surface, and the round-off of the real and of
            the imaginary part of that: shape (order, 2, 2). It is empty if there is no core.
    """
    square = eps * mu * x * x
    inner = regular_ratios(square, order)
    outer = _downwards(x * x, order, int(max(order, x) + 9 * x ** (1 / 3)) + 12)
    contrast = (_size(eps - 1) + _size(mu - 1)) * (1 + x)
    is_faint = contrast < _FAINT
    gaps = _gaps(inner, outer, eps, mu, square) if is_faint else inner
    share = contrast if is_faint else 1.0
    inverses = 1 / eps, 1 / mu
    # 1/ε − 1, without cancellation in either part.
    steps = (
        ((1 - eps) * inverses[0]).real + 1j * inverses[0].imag,
        ((1 - mu) * inverses[1]).real + 1j * inverses[1].imag,
    )

    scattered, surface = np.empty((order, 2), type(eps)), np.empty((order, 2), type(eps))
    absorbed = np.zeros(order, type(x))
    power_noise = loss_noise = amplitude_noise = 0 * x
    over_x = 1 / x
    below, chi = -np.cos(x), -np.cos(x) * over_x - np.sin(x)
    for i in range(order):
        n = i + 1
        above = (2 * n + 1) * over_x * chi - below
        psi = x / (outer[i] * chi - x * above)  # by the Wronskian
        for kind in range(2):
            inverse, step = inverses[kind], steps[kind]
            shift = core[i, kind, 0] if core.size else 0 * eps
            ratio = inner[i] + shift
            load = (n + 1) * step - ratio * inverse
            if is_faint:
                regular = psi * ((n + 1 - outer[i]) * step + (gaps[i] - shift) * inverse)
            else:
                regular = psi * (load + outer[i])
            singular = load * chi + x * above
            whole = regular + 1j * singular
            gain = 1 / _power(whole)
            reciprocal = whole.conjugate() * gain
            scattered[i, kind] = term = regular * reciprocal
            surface[i, kind] = -1j * x * reciprocal
            loss = -x * load.imag * gain
            absorbed[i] += loss

            doubt = sensitivity(ratio, square, n) * _size(inverse) + sensitivity(-load, x * x, n)
            doubt = share * doubt + (n + 1) * _size(step)
            if core.size:
                doubt += core[i, kind, 1].real * _size(inverse)
                loss_noise += (2 * n + 1) * x * gain * core[i, kind, 1].imag * _size(inverse)
            change = (2 * n + 1) * x * gain * doubt
            power_noise += 2 * change * _size(term)
            amplitude_noise += change * change
            relative = doubt * (abs(psi) + abs(chi)) * _size(reciprocal)
            loss_noise += (2 * n + 1) * 2 * relative * abs(loss)
        below, chi = chi, above
    return Terms(scattered, surface, absorbed, (power_noise, loss_noise, amplitude_noise))


@portable
def _gaps(inner: NDArray, outer: NDArray, eps: Any, mu: Any, square: Any) -> NDArray:
    """Return `outer` − `inner` by Eq. (11.3), which is in proportion to the contrast."""
    excess = ((eps - 1) * mu + (mu - 1)) / (eps * mu)
    out, gap, inverse = np.empty_like(inner), 0 * eps, 1 / square
    for i in range(len(inner) - 1, -1, -1):
        out[i] = gap = inner[i] * (outer[i] * gap * inverse - excess)
    return out


@portable
def sums(series: Terms, order: int) -> Sums:
    """Return the sums of Eq. (11.5) up to a degree."""
    scattered = absorbed = moment = 0 * series.absorbed[0]
    forward = backward = a_below = b_below = 0 * series.scattered[0, 0]
    for i in range(order):
        n, a, b = i + 1.0, series.scattered[i, 0], series.scattered[i, 1]
        weight = 2 * n + 1
        scattered += weight * (_power(a) + _power(b))
        absorbed += weight * series.absorbed[i]
        forward += weight * (a + b)
        backward = weight * (a - b) - backward
        neighbours = (a * a_below.conjugate() + b * b_below.conjugate()).real
        own = (a * b.conjugate()).real
        moment += ((n * n - 1) * (n + 1) * neighbours + weight * own) / (n * (n + 1))
        a_below, b_below = a, b
    return Sums(scattered, absorbed, _power(forward) / 2, _power(backward) / 2, 2 * moment)
