"""Spherical Bessel functions of all orders at once."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.numerics.jit import kernel

LARGEST_ARGUMENT = 700.0
"""Beyond this, sin z can overflow, and `spherical_j` returns NaN."""


@kernel
def spherical_j(n_max: int, z: NDArray) -> NDArray:
    """Return j_0 … j_n_max at the nonzero real or complex points z, shape (n_max + 1, points).

    Recurs downwards on j_n·(2n+1)!!/zⁿ, which needs no division and does not overflow. A tiny
    imaginary part keeps its relative accuracy, which weak absorption relies on.
    """
    reach = np.sqrt((z.real**2 + z.imag**2).max())
    if not reach <= LARGEST_ARGUMENT:
        return np.full((n_max + 1, z.size), np.nan, z.dtype)
    start = int(max(n_max, reach) + 8 * reach ** (1 / 3) + 6)
    out = np.empty((n_max + 1, z.size), z.dtype)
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
def spherical_y(n_max: int, x: NDArray[np.float64]) -> NDArray[np.float64]:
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
