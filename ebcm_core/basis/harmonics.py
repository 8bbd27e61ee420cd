"""The real harmonics Y, B and C of Eq. (1.2). Y_nm has the index n(n+1) + m."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Real
from ebcm_core.numerics.jit import kernel


@kernel
def local_frames(directions: Real) -> Real:
    """Return (r̂, θ̂, φ̂) at unit vectors of shape (3, nodes), shape (3, 3, nodes); φ = 0 at poles."""
    out = np.zeros((3, 3, directions.shape[1]))
    for q in range(directions.shape[1]):
        x, y, z = directions[0, q], directions[1, q], directions[2, q]
        sin_theta = np.hypot(x, y)
        cos_phi, sin_phi = (x / sin_theta, y / sin_theta) if sin_theta > 0 else (1.0, 0.0)
        out[0, 0, q], out[0, 1, q], out[0, 2, q] = x, y, z
        out[1, 0, q], out[1, 1, q], out[1, 2, q] = z * cos_phi, z * sin_phi, -sin_theta
        out[2, 0, q], out[2, 1, q] = -sin_phi, cos_phi
    return out


def harmonics(n_max: int, frames: Real, ring: bool) -> Real:
    """Return `some_harmonics` for all indices up to degree n_max."""
    return some_harmonics(np.arange((n_max + 1) ** 2), frames, ring)


@kernel
def some_harmonics(indices: NDArray[np.int64], frames: Real, ring: bool) -> Real:
    """Return (Y, B_θ, B_φ) at the nodes of `frames`, shape (indices, 3, nodes).

    Args:
        indices: Those of the harmonics, rising.
        ring: Replace cos mφ and sin mφ by their root mean square, so that one node stands for the
            integral round its ring, for products of equal m and equal mirror parity.
    """
    nodes, n_max = frames.shape[2], int(np.sqrt(indices[-1]))
    out = np.zeros((indices.size, 3, nodes))
    row, wanted = np.full((n_max + 1) ** 2, -1, np.int32), np.zeros(n_max + 2, np.bool_)
    for i, index in enumerate(indices):
        n = int(np.sqrt(index))
        row[index], wanted[abs(index - n * n - n)] = i, True
    wanted[1] |= wanted[0]  # the slope for m = 0 is the value for m = 1
    cos_theta = frames[0, 2]
    sin_theta = np.empty(nodes)
    cos_m, sin_m = np.empty(nodes), np.empty(nodes)  # with the √2 that normalises them
    sectoral, below, here = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for q in range(nodes):
        sin_theta[q] = -frames[1, 2, q]
        cos_m[q], sin_m[q] = (1.0, 1.0) if ring else (np.sqrt(2.0), 0.0)
        sectoral[q] = 1 / np.sqrt(4 * np.pi)

    # For m ≥ 1 the recurrence runs on P_n^m / sin θ, which is finite at the poles.
    for m in range(n_max + 1):
        if m:
            growth = np.sqrt(1 + 0.5 / m)
            for q in range(nodes):
                sectoral[q] *= growth * (sin_theta[q] if m > 1 else 1.0)
                if not ring:
                    c, s = frames[2, 1, q], -frames[2, 0, q]
                    cos_m[q], sin_m[q] = cos_m[q] * c - sin_m[q] * s, sin_m[q] * c + cos_m[q] * s
        if not wanted[m]:
            continue
        for q in range(nodes):
            below[q], here[q] = 0.0, sectoral[q]
        for n in range(m, n_max + 1):
            if n > m:
                up, back = _recurrence(n, m)
                for q in range(nodes):
                    below[q] = up * (cos_theta[q] * here[q] - back * below[q])
                below, here = here, below
            zonal = row[n * n + n]
            if m < 2 and zonal >= 0:
                for q in range(nodes):
                    out[zonal, m, q] = -here[q] * sin_theta[q] if m else here[q]
            if m == 0:
                continue
            norm = 1 / np.sqrt(n * (n + 1.0))
            lower = np.sqrt((n * n - m * m) * (2 * n + 1.0) / (2 * n - 1))
            for signed, own, other in ((m, cos_m, sin_m), (-m, sin_m, cos_m)):
                i = row[n * n + n + signed]
                if i < 0:
                    continue
                for q in range(nodes):
                    out[i, 0, q] = here[q] * sin_theta[q] * own[q]
                    out[i, 1, q] = norm * (n * cos_theta[q] * here[q] - lower * below[q]) * own[q]
                    out[i, 2, q] = -norm * signed * here[q] * other[q]
    return out


@kernel
def _recurrence(n: int, m: int) -> tuple[float, float]:
    up = np.sqrt((4.0 * n * n - 1) / (n * n - m * m))
    return up, np.sqrt(abs(((n - 1.0) ** 2 - m * m) / (4.0 * (n - 1) ** 2 - 1)))


def mode_patterns(n_max: int, frames: Real) -> Real:
    """Return each mode's pattern X of Eq. (1.4) on (θ̂, φ̂), shape (modes, 2, nodes)."""
    b = harmonics(n_max, frames, False)[1:, 1:]
    out = np.empty((len(b), 2, *b.shape[1:]))
    out[:, 0] = b
    out[:, 1, 0] = b[:, 1]
    out[:, 1, 1] = -b[:, 0]
    return out.reshape(2 * len(b), *b.shape[1:])
