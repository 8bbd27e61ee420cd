"""Functions that give the same bits on every processor, for the numbers that make up a point.

IEEE 754 fixes the result of +, −, ×, / and the square root of real numbers. It does not fix NumPy's
`cbrt`, `power` and `log`, and compiled code may or may not fuse a product with a sum, as in
`interp` and in complex arithmetic. The functions here use only the fixed operations, one NumPy
call for each, or else the `decimal` module, which works in integers.

Stores keep digests of these results, so the order of the operations must stay as it is.
"""

import decimal
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Pair = tuple[Floats, Floats]
"""A number of twice the precision: its rounded value, and the remainder."""

_DECIMAL = decimal.Context(prec=34, rounding=decimal.ROUND_HALF_EVEN, traps=[])
_NEWTON_STEPS = 6  # from 1, these reach the cube root of any number from 0.5 to 4


def cube_root(values: ArrayLike) -> Floats:
    """Return the cube roots of positive numbers, rounded to the nearest float."""
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    thirds, rest = np.divmod(exponent, 3)
    x = np.ldexp(mantissa, rest)
    root = np.ones_like(x)
    for _ in range(_NEWTON_STEPS):
        root = (2 * root + x / (root * root)) / 3
    cube, remainder = _whole_power(root, 3)
    return np.ldexp(root + ((x - cube) - remainder) / (3 * root * root), thirds)


def power(bases: ArrayLike, exponent: float) -> Floats:
    """Return `bases` to one power, rounded to the nearest float. Whole powers are the fast ones."""
    x = np.asarray(bases, dtype=float)
    if not float(exponent).is_integer():
        found = [_decimal_power(base, exponent) for base in x.ravel().tolist()]
        return np.reshape(found, x.shape)
    with np.errstate(all="ignore"):
        value, remainder = _whole_power(x, abs(int(exponent)))
        if exponent < 0:
            inverse = 1 / value
            one, excess = _product(inverse, value)
            value = inverse + inverse * ((1 - one) - excess - inverse * remainder)
        return np.where(np.isfinite(value), value, x**exponent)  # zero or infinity, if not finite


def powers_of_ten(exponents: Floats) -> Floats:
    """Return 10 to each power, rounded to the nearest float. Each takes tens of microseconds."""
    return np.array([_decimal_power(10, exponent) for exponent in exponents.tolist()])


def log10(value: float) -> float:
    """Return the common logarithm of a positive number, rounded to the nearest float."""
    return float(_DECIMAL.log10(Decimal(value)))


def complex_square(values: NDArray) -> NDArray[np.complex128]:
    """Return the squares of complex numbers, as a processor with a fused multiply-add has them."""
    real, imag = values.real, values.imag
    square, remainder = _product(real, real)
    difference, lost = _sum(square, -(imag * imag))
    return _complex(difference + (lost + remainder), 2 * real * imag)


def complex_root(real: Floats, imag: Floats) -> NDArray[np.complex128]:
    """Return the principal square roots of real + i·imag."""
    (first, first_rest), (second, second_rest) = _product(real, real), _product(imag, imag)
    total, lost = _sum(first, second)
    modulus = np.sqrt(total)
    square, square_rest = _product(modulus, modulus)
    residual = (total - square) + (lost + first_rest + second_rest - square_rest)
    modulus = modulus + residual / np.where(modulus == 0, 1, 2 * modulus)
    larger = np.sqrt((modulus + np.abs(real)) / 2)
    smaller = np.abs(imag) / np.where(larger == 0, 1, 2 * larger)
    n, k = np.where(real > 0, [larger, smaller], [smaller, larger])
    return _complex(n, np.copysign(k, imag + 0.0))


def complex_quotient(numerator: Floats, real: Floats, imag: Floats) -> NDArray[np.complex128]:
    """Return a real numerator over real + i·imag, by Smith's method. Over zero, it is NaN."""
    is_flat = np.abs(real) >= np.abs(imag)
    larger, smaller = np.where(is_flat, real, imag), np.where(is_flat, imag, real)
    ratio = smaller / larger
    scale = 1 / (larger + smaller * ratio)
    major, minor = numerator * scale, numerator * ratio * scale
    return _complex(np.where(is_flat, major, minor), -np.where(is_flat, minor, major))


def interpolate(wanted: Floats, x: Floats, y: Floats) -> Floats:
    """Return `np.interp(wanted, x, y)`: linear between the sorted `x`, and constant beyond them."""
    wanted = np.clip(wanted, x[0], x[-1])
    left = np.searchsorted(x, wanted, "right") - 1
    right = np.minimum(left + 1, len(x) - 1)
    slope = (y[right] - y[left]) / np.where(right == left, 1, x[right] - x[left])
    return slope * (wanted - x[left]) + y[left]


def _decimal_power(base: float, exponent: float) -> float:
    return float(_DECIMAL.power(_DECIMAL.create_decimal_from_float(base), Decimal(exponent)))


def _complex(real: Floats, imag: Floats) -> NDArray[np.complex128]:
    values = real.astype(complex)
    values.imag = imag
    return values


def _sum(a: Floats, b: Floats) -> Pair:
    """Return a + b exactly, by Knuth's two-sum."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


def _product(a: Floats, b: Floats) -> Pair:
    """Return a·b exactly, by Dekker's two-product."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(a: Floats) -> Pair:
    """Return two numbers of 26 bits that add up to `a`, by Veltkamp's splitting."""
    scaled = a * (2**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high


def _whole_power(x: Floats, exponent: int) -> Pair:
    """Return x to a power of zero or more, by repeated squaring."""

    def times(a: Pair, b: Pair) -> Pair:
        product, remainder = _product(a[0], b[0])
        return _sum(product, remainder + (a[0] * b[1] + a[1] * b[0]))

    base = x, np.zeros_like(x)
    result = base if exponent else (np.ones_like(x), np.zeros_like(x))
    for bit in f"{exponent:b}"[1:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result
