"""Conversion of arguments to numbers, with errors that name the argument."""

import cmath
from numbers import Complex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core.arrays import Real
from ebcm_core.errors import InputError


def finite(name: str, value: object) -> complex:
    """Return `value` as a finite complex number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Complex) or not cmath.isfinite(value):
        raise InputError(f"{name} = {value!r}: it must be a finite number")
    return complex(value)


def positive(name: str, value: object) -> float:
    """Return `value` as a finite real number above zero."""
    number = finite(name, value)
    if number.imag != 0 or number.real <= 0:
        raise InputError(f"{name} = {value!r}: it must be a real number above zero")
    return number.real


def within(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a real number in the positive range from `low` to `high`."""
    number = positive(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} = {value!r}: it must be from {low:g} to {high:g}")
    return number


def finite_array(name: str, value: ArrayLike) -> NDArray[np.complex128]:
    """Return `value` as a complex array of any shape, without NaN or infinity."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} = {value!r}: its rows must be of one length") from None
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise InputError(f"{name} = {value!r}: it must hold finite numbers only")
    return array.astype(np.complex128)


def real_array(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """Return `value` as a real array of any shape, without NaN or infinity."""
    array = finite_array(name, value)
    if array.imag.any():
        raise InputError(f"{name} = {value!r}: it must be real")
    return array.real.copy()


def cartesian_points(points: ArrayLike) -> Real:
    where = real_array("points", points)
    if where.shape[-1:] != (3,):
        raise InputError(f"points has shape {where.shape}: its last axis must be (x, y, z)")
    return where
