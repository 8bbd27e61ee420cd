"""Spherical Bessel functions of all orders at once."""

import math

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.numerics.jit import kernel

LARGEST_ARGUMENT = 700.0
"""Beyond this, sin z can overflow, and `spherical_j` returns NaN."""
_BAND_GROWTH = 1000.0
"""The logarithm of the most that ξ may grow over one of the `degree_bands`."""


@kernel
def spherical_j(n_max: int, z: NDArray) -> NDArray:
    """Return j_0 … j_n_max at the nonzero real or complex points z, shape (n_max + 1, points).

    Recurs downwards on j_n·(2n+1)!!/zⁿ, which needs no division and does not overflow. A tiny
    imaginary part keeps its relative accuracy, which weak absorption relies on.
    """
    reach, out = 0.0, np.empty((n_max + 1, z.size), z.dtype)
    for q in range(z.size):  # `max` of an array would take a second to compile
        size = z[q].real ** 2 + z[q].imag ** 2
        reach = size if size > reach or size != size else reach
    reach = np.sqrt(reach)
    if not reach <= LARGEST_ARGUMENT:
        out[:] = np.nan
        return out
    start = int(max(n_max, reach) + 8 * reach ** (1 / 3) + 6)
    square = z * z
    above, here = np.zeros_like(z), np.ones_like(z)
    for n in range(start, 0, -1):
        factor = 1.0 / ((2 * n + 1) * (2 * n + 3))
        for q in range(z.size):
            above[q] = here[q] - factor * square[q] * above[q]
        above, here = here, above
        if n <= n_max + 1:
            for q in range(z.size):
                out[n - 1, q] = here[q]
    scale = np.empty_like(z)
    for q in range(z.size):
        j0 = np.sin(z[q]) / z[q]
        # Normalise by whichever of j_0 and j_1 is further from a zero.
        if _magnitude(here[q]) >= _magnitude(above[q] * z[q]) / 3:
            scale[q] = j0 / here[q]
        else:
            scale[q] = 3 * (j0 - np.cos(z[q])) / (square[q] * above[q])
    for n in range(n_max + 1):
        factor = 1.0 / (2 * n + 3)
        for q in range(z.size):
            out[n, q] *= scale[q]
            scale[q] *= factor * z[q]
    return out


@kernel
def _magnitude(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@kernel
def spherical_y(n_max: int, x: Real) -> Real:
    """Return y_0 … y_n_max (n_max ≥ 1) at the positive points x, shape (n_max + 1, points)."""
    out = np.empty((n_max + 1, x.size))
    for q in range(x.size):
        out[0, q] = -np.cos(x[q]) / x[q]
        out[1, q] = (out[0, q] - np.sin(x[q])) / x[q]
    for n in range(1, n_max):
        for q in range(x.size):
            out[n + 1, q] = (2 * n + 1) / x[q] * out[n, q] - out[n - 1, q]
    return out


@kernel
def radial_factors(values: NDArray, z: NDArray) -> NDArray:
    """Turn z_n into the three radial factors of M and N, shape (orders, 3, points).

    They are z_n for M, √(n(n+1))·z_n/z for the radial part of N, and (z·z_n)′/z for the rest of N.
    """
    out = np.zeros((values.shape[0], 3, z.size), values.dtype)
    inverse = 1 / z
    for n in range(1, values.shape[0]):
        root = np.sqrt(n * (n + 1.0))
        for q in range(z.size):
            over = values[n, q] * inverse[q]
            out[n, 0, q] = values[n, q]
            out[n, 1, q] = root * over
            out[n, 2, q] = values[n - 1, q] - n * over
    return out


def degree_bands(n_max: int, smallest: float) -> list[tuple[int, int]]:
    """Split the degrees into bands (lowest, highest) that `riccati_pair` can hold.

    Args:
        smallest: The least magnitude of the points.
    """
    growth = np.arcsinh(np.arange(1, n_max + 1) / smallest).cumsum()
    starts = (np.flatnonzero(np.diff(growth // _BAND_GROWTH) > 0) + 2).tolist()
    return list(zip([0, *starts], [*(n - 1 for n in starts), n_max], strict=True))


@kernel
def riccati_pair(n_max: int, z: Complex, lowest: int) -> Complex:
    """Return ψ_n = z·j_n and ξ_n = z·h_n⁽¹⁾ at any nonzero points, shape (2, n_max + 1, points).

    At each point ψ is multiplied and ξ divided by one positive number, so that only their products
    are true. That takes out exp(Im z), and centres the range of floating point on the band of
    degrees from `lowest` on. Below degree `lowest` − 1, ψ may be zero, and ξ is zero where it is
    negligible beside its value at `lowest`.
    """
    out = np.zeros((2, n_max + 2, z.size), np.complex128)
    psi, xi, steps = out[0], out[1], np.zeros(n_max + 2, np.int64)
    for q in range(z.size):
        reach, phase = abs(z[q]), np.exp(1j * z[q].real)
        if not 0 < reach < np.inf:
            psi[:, q] = xi[:, q] = np.nan
            continue
        inverse, below, here = 1 / z[q], phase, -1j * phase
        xi[0, q] = here
        for n in range(n_max + 1):  # ξ_n is xi[n] times 1e40 to the power steps[n]
            below, here, steps[n + 1] = here, (2 * n + 1) * inverse * here - below, steps[n]
            while 1e40 < _magnitude(here) < np.inf:
                below, here, steps[n + 1] = 1e-40 * below, 1e-40 * here, steps[n + 1] + 1
            xi[n + 1, q] = here
        if steps[-1]:
            centre = 20 * (steps[lowest] + steps[-1] + 1)
            for n in range(n_max + 2):
                power = 40 * steps[n] - centre
                xi[n, q] *= 10.0**power if power > -305 else 0.0

        if reach > 2 * n_max + 10 and n_max**2 * abs(z[q].imag) < 2 * reach**2:
            damped = phase * np.exp(-2 * z[q].imag)  # so far out, ψ is stable upwards too
            below, psi[0, q] = (damped + 1 / phase) / 2, (damped - 1 / phase) / 2j
            for n in range(n_max):
                below, psi[n + 1, q] = psi[n, q], (2 * n + 1) * inverse * psi[n, q] - below
            continue
        start = max(n_max, reach) + 8 * reach ** (1 / 3)
        if z[q].imag:  # then the recurrence forgets its start sooner
            start = min(start, np.sqrt(n_max**2 + 50 * reach**2 / abs(z[q].imag)))
        ratio = 0j  # ψ_n/ψ_{n−1}, which the Wronskian turns into ψ
        for n in range(int(start) + 12, max(lowest - 1, 0), -1):
            ratio = 1 / (((2 * n + 1) * inverse - ratio) or 1e-30 + 0j)
            if n <= n_max + 1:
                psi[n - 1, q] = 1j / ((ratio * xi[n - 1, q] - xi[n, q]) or complex(np.nan))
    return out[:, :-1].copy()


def decay(n: float, x: float) -> float:
    """Return the D for which j_n(x) ~ exp(−D) and y_n(x) ~ exp(D): Debye's exponent."""
    nu = n + 0.5
    return nu * math.acosh(nu / x) - math.sqrt(nu * nu - x * x) if nu > x else 0.0


def degree_beyond(x: float, exponent: float) -> int:
    """Return the lowest degree n ≥ x at which j_n(x) has fallen to exp(−exponent) of j_1(x)."""
    n, wanted = math.ceil(x), exponent + decay(1, x)
    while decay(n, x) < wanted:
        n += 1 + n // 2000
    return n
