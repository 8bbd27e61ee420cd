"""Sums of the wavefunctions M and N of Eq. (1.3) at points. The coefficients carry no phase."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import harmonics, local_frames
from ebcm_core.basis.modes import highest_degree
from ebcm_core.checkpoints import checkpoint
from ebcm_core.numerics.bessel import radial_factors, spherical_j

TABLE_ENTRIES = 2**20
_NEAR_ORIGIN = 1e-30


def polar_form(points: Real) -> tuple[Real, Real]:
    """Return the radii and local frames of points of shape (3, n). The origin moves a hair up."""
    radius = np.linalg.norm(points, axis=0)
    origin = radius < _NEAR_ORIGIN
    radius[origin] = _NEAR_ORIGIN
    directions = np.ascontiguousarray(points / radius)
    directions[:, origin] = [[0], [0], [1]]
    return radius, local_frames(directions)


def chunks(points: int, rows: int) -> Iterator[slice]:
    """Split points so that a table with `rows` entries for each stays small."""
    step = max(1, TABLE_ENTRIES // rows)
    for start in range(0, points, step):
        checkpoint()
        yield slice(start, start + step)


def superpose(coefficients: Complex, k: complex, points: Real, outgoing: bool) -> Complex:
    """Return a sum of wavefunctions and its curl over k, shape (2, 3, n), at points (3, n)."""
    n_max = highest_degree(coefficients.size)
    electric, magnetic = coefficients.reshape(-1, 2).T
    out = np.empty((2, *points.shape), complex)
    for chunk in chunks(points.shape[1], (n_max + 1) ** 2):
        frames, table, radial = _tables(n_max, k, points[:, chunk], outgoing)
        local = np.zeros((2, *radial.shape[1:]), complex)
        for n in range(1, n_max + 1):
            rows = slice(n * n - 1, n * (n + 2))
            sums = np.tensordot([electric[rows], magnetic[rows]], table[rows], 1)
            local[:, 0] += radial[n, 1] * sums[:, 0]
            local[:, 1] += radial[n, 2] * sums[:, 1] + radial[n, 0] * sums[::-1, 2]
            local[:, 2] += radial[n, 2] * sums[:, 2] - radial[n, 0] * sums[::-1, 1]
        out[..., chunk] = np.einsum("faq,aiq->fiq", local, frames)
    return out


def moments(n_max: int, k: float, points: Real, sources: Complex) -> Complex:
    """Return Σ (V·sources[0] + curl V/k·sources[1]) over the points, for each regular mode V.

    This is the transpose of `superpose`.
    """
    out = np.zeros((n_max * (n_max + 2), 2), complex)
    for chunk in chunks(points.shape[1], (n_max + 1) ** 2):
        frames, table, radial = _tables(n_max, k, points[:, chunk], False)
        local = np.einsum("fiq,aiq->aqf", sources[..., chunk], frames)
        for n in range(1, n_max + 1):
            rows = slice(n * n - 1, n * (n + 2))
            z, z_radial, z_slope = radial[n, :, :, None]
            weights = [
                z_radial * local[0],
                z_slope * local[1] - z * local[2, :, ::-1],
                z_slope * local[2] + z * local[1, :, ::-1],
            ]
            parts = np.ascontiguousarray(np.concatenate(weights)).view(float)
            out[rows] += (table[rows].reshape(2 * n + 1, -1) @ parts).view(complex)
    return out.ravel()


def _tables(
    n_max: int, k: complex, points: Real, outgoing: bool
) -> tuple[NDArray, NDArray, NDArray]:
    radius, frames = polar_form(points)
    z = k * radius
    radial = radial_factors(spherical_j(n_max, z), z) if not outgoing else _hankel(n_max, z)
    return frames, harmonics(n_max, frames, False)[1:], radial


def _hankel(n_max: int, x: NDArray) -> Complex:
    """Return the radial factors of h⁽¹⁾. Upward recurrence is stable for it at any distance."""
    values = np.empty((n_max + 1, x.size), complex)
    values[0] = -1j * np.exp(1j * x) / x
    values[1] = values[0] * (1 / x - 1j)
    for n in range(1, n_max):
        values[n + 1] = (2 * n + 1) / x * values[n] - values[n - 1]
    return radial_factors(values, x.astype(complex))
