"""Currents as a sum of plane layers, and their field's Legendre series: Eqs. (5.2) to (5.4)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.numerics.bessel import decay, degree_beyond
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import Scales

_FULL_DECAY = 36.0
"""exp(−this) is round-off."""
_MOST_DEGREES = 1e5
"""Enough for the best conductor. Only a singular or hyperbolic medium would ask for more."""


class View(NamedTuple):
    """An inner ellipsoid as seen along some directions of an outer one.

    Attributes:
        frames: The inner one's own frames, at V·ŝ/ρ.
        transform: From a vector on those to V times it on the outer frames: (outer, inner, nodes).
    """

    rho: Real
    frames: Real
    transform: Real


def view(inner: Scales, outer: Scales, frames: Real) -> View:
    v = np.divide(inner, outer)[:, None]
    rho = np.linalg.norm(v * frames[0], axis=0)
    own = local_frames(v * frames[0] / rho)
    return View(rho, own, np.einsum("aiq,biq->abq", frames * v, own))


def extra_digits(size: float) -> float:
    """Return the digits that a small current's field needs besides those wanted.

    Its static part must integrate to zero curl, and what is left of that counts over the size.
    """
    return max(0.0, -math.log10(size))


def resolved(kappa: ArrayLike) -> float:
    """Return the degree that resolves some waves: their wavenumber, unless they die sooner."""
    sizes = np.abs(kappa) / np.sqrt(np.maximum(1, np.abs(np.imag(kappa)) / (2 * _FULL_DECAY)))
    return min(float(np.fmax(sizes, 1).max()), _MOST_DEGREES)  # a NaN will show elsewhere


def degrees_needed(kappa: Complex, top: int) -> int:
    """Return how many terms `propagate` needs for those up to degree `top` to be exact."""
    x = resolved(kappa)
    exponent = _FULL_DECAY + decay(top, x) - decay(1, x)
    return max(degree_beyond(x, exponent), math.ceil(math.hypot(top, x))) + 2


@kernel
def propagate(series: Complex, kappa: Complex) -> None:
    """Replace the series of f, shape (degrees, columns, nodes), by that of g: Eq. (5.4)."""
    degrees, columns, nodes = series.shape
    step, inverse = 1j * kappa, np.empty((degrees, nodes), np.complex128)
    for p in range(degrees):
        for q in range(nodes):
            before = step[q] * inverse[p - 1, q] * (1 / (4 * p * p - 1)) if p else -1 + 0j
            pivot = 1 + step[q] * before
            inverse[p, q] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
        for j in range(columns):
            for q in range(nodes):
                carried = step[q] * series[p - 1, j, q] * (1 / (2 * p - 1)) if p else 0j
                series[p, j, q] = (series[p, j, q] + carried) * inverse[p, q]
    for p in range(degrees - 2, -1, -1):
        for q in range(nodes):
            inverse[p, q] *= step[q] * (1 / (2 * p + 3))
        for j in range(columns):
            for q in range(nodes):
                series[p, j, q] -= inverse[p, q] * series[p + 1, j, q]


@kernel
def slopes(rho: Real, degrees: int, layers: int) -> Real:
    """Return the series of the slope of each layer P_l(τ/ρ)/ρ, the steps at its ends included.

    The shape is (degrees, layers, nodes). Term p + 1 is −(2p + 3)·ρˡ·P_k^(0, l+½)(2ρ² − 1), with
    p = l + 2k.
    """
    out = np.zeros((degrees, layers, rho.size))
    power, below, here = np.ones_like(rho), np.empty_like(rho), np.empty_like(rho)
    for l in range(layers):
        below[:], here[:], b = 0, power, l + 0.5
        for k in range((degrees - l) // 2):
            p, s = l + 2 * k, 2 * k + b
            scale = 2 * (k + 1) * (k + b + 1) * s
            up, shift = (s + 1) * (s + 2) * s / scale, (s + 1) * b * b / scale
            back = 2 * k * (k + b) * (s + 2) / scale
            for q in range(rho.size):
                out[p + 1, l, q] = -(2 * p + 3) * here[q]
                below[q] = (up * (2 * rho[q] ** 2 - 1) - shift) * here[q] - back * below[q]
            below, here = here, below
        power *= rho
    return out


def static_factors(tensors: Complex, semi_axes: Scales, k0c: float, directions: Real) -> Complex:
    """Return 1/(i k₀ ŝ·ε·ŝ) and the same for μ, with the tensors pulled back: shape (2, nodes)."""
    w = directions / np.array(semi_axes)[:, None]
    return 1 / (1j * k0c * math.prod(semi_axes) * (w * (tensors @ w)).sum(axis=1))
