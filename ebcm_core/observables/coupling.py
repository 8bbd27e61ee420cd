"""The T-matrix's parts of definite angular momentum, which is what averaging over turns needs.

Between degrees n and n′, T[m, m′] = Σ_J (−1)^m′ ⟨n m n′ −m′|J M⟩ T^{JM}, with M = m − m′. A turn
mixes the M of one J only, and over all turns unequal J or M are uncorrelated.
"""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.interface import Complex
from ebcm_core.numerics.jit import kernel

Real = NDArray[np.float64]


@kernel
def clebsch_gordan(j1: int, j2: int, j: int, total: int, work: Real) -> None:
    """Write ⟨j1 m j2 total−m|j total⟩ to work[0, j1 + m], for each m that is allowed.

    The values are an eigenvector of the tridiagonal J². They are recurred inwards from both ends,
    the stable direction, and joined where they oscillate. `work` has shape (3, 2·j1 + 2 or more).
    """
    low, high = max(-j1, total - j2), min(j1, total + j2)
    size = high - low + 1
    link, rest = work[1], work[2]
    link[0] = 0.0
    for i in range(size):
        m, other = low + i, total - low - i
        link[i + 1] = np.sqrt((j1 - m) * (j1 + m + 1.0) * (j2 + other) * (j2 - other + 1))
        rest[i] = j * (j + 1) - j1 * (j1 + 1) - j2 * (j2 + 1) - 2 * m * other
    join = 0
    for i in range(1, size - 1):
        if abs(rest[i]) - link[i] - link[i + 1] < abs(rest[join]) - link[join] - link[join + 1]:
            join = i
    values = work[0, j1 + low : j1 + high + 1]
    values[size - 1] = 1.0
    for i in range(size - 1, join, -1):
        above = link[i + 1] * values[i + 1] if i + 1 < size else 0.0
        values[i - 1] = (rest[i] * values[i] - above) * (1 / link[i])
    if join:
        at_join, past_join = values[join], values[join + 1]
        below, here = 0.0, 1.0
        for i in range(join + 1):
            values[i] = here
            below, here = here, (rest[i] * here - link[i] * below) * (1 / link[i + 1])
        scale = (at_join * below + past_join * here) / (below * below + here * here)
        for i in range(join + 1):
            values[i] *= scale
    norm = 0.0
    for i in range(size):
        norm += values[i] ** 2
    norm = 1 / np.sqrt(norm)
    for i in range(size):
        values[i] *= norm


@kernel
def tensor_part(
    j: int, n_max: int, labels: NDArray[np.int64], values: Complex, totals: int
) -> Complex:
    """Return T^{JM} for J = j, shape (2 incident helicities, n, 2 scattered ones × totals, n′).

    Args:
        labels: For each entry (n, n′, M, the index of M, m, helicity, helicity′), sorted by the
            first three. Helicity is 0 for +1 and 1 for −1.
    """
    out = np.zeros((2, n_max, 2 * totals, n_max), np.complex128)
    coupling = np.empty((3, 2 * n_max + 2))
    known = (0, 0, 0)
    for e in range(values.size):
        n, n_in, total, m = labels[e, 0], labels[e, 1], labels[e, 2], labels[e, 4]
        if abs(total) > j or j < abs(n - n_in) or j > n + n_in:
            continue
        if (n, n_in, total) != known:
            known = (n, n_in, total)
            clebsch_gordan(n, n_in, j, total, coupling)
        weight = -coupling[0, n + m] if (m - total) % 2 else coupling[0, n + m]
        out[labels[e, 6], n - 1, labels[e, 5] * totals + labels[e, 3], n_in - 1] += (
            weight * values[e]
        )
    return out


@kernel
def axial_incidence(j: int, n_max: int) -> Real:
    """Return how T^{Jμ} scatters a wave along z into m = μ + helicity′.

    Shape (2 incident helicities, n, n′, μ + n_max + 1).
    """
    out = np.zeros((2, n_max, n_max, 2 * n_max + 3))
    coupling = np.empty((3, 2 * n_max + 2))
    for n in range(1, n_max + 1):
        for n_in in range(max(1, abs(j - n)), min(n_max, j + n) + 1):
            incident = np.sqrt((2 * n_in + 1) / (4 * np.pi))
            mirrored = -1.0 if (n + n_in - j) % 2 else 1.0
            for mu in range(max(-j, -n - 1), min(j, n - 1) + 1):
                clebsch_gordan(n, n_in, j, mu, coupling)
                value = incident * coupling[0, n + mu + 1]
                out[0, n - 1, n_in - 1, n_max + 1 + mu] = value
                out[1, n - 1, n_in - 1, n_max + 1 - mu] = -mirrored * value
    return out
