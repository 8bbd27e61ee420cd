"""How far apart two averages of aligned particles are, in the terms in which `tol` is promised.

What a polarimeter measures is often a small difference between two polarisations. Each such
difference is judged against itself, down to a floor that lets a null converge.
"""

import math

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.numerics.jit import kernel
from ebcm_core.observables.aligned import ABSORPTION, BACKSCATTER, DELAY

ROUND_OFF = 1e-13
"""Nothing is promised more finely than this share of the whole that it is a part of."""


@kernel
def aligned_distance(
    one: Real, other: Real, tol: float, floor: float, absorption_weight: float
) -> tuple[float, float]:
    """Compare rows of `axial_means`, and also return the least peak among their patterns."""
    worst, peak = 0.0, np.inf
    finest = min(1.0, ROUND_OFF / tol)
    difference, intensity = max(floor, finest), max(floor**2, finest)
    for i in range(len(one)):
        row, step = one[i], one[i] - other[i]
        k, dk = row[:BACKSCATTER].reshape(4, 4), step[:BACKSCATTER].reshape(4, 4)
        z, dz = row[BACKSCATTER:ABSORPTION], step[BACKSCATTER:ABSORPTION]
        a, da = row[ABSORPTION:DELAY], step[ABSORPTION:DELAY]
        extinction, scattered = abs(k[0, 0]), abs(k[0, 0] - a[0])
        forward = math.hypot(extinction, row[DELAY])
        level = max(z[0], floor * scattered)
        # The optical theorem bounds the forward intensity from below.
        peak = min(peak, max(scattered, z[0], forward**2 / 2))
        changes = [
            (abs(dk[0, 0]), extinction),
            (_norm(dk[0, 1:]), max(_norm(k[0, 1:]), difference * extinction)),
            (_birefringence(dk), max(_birefringence(k), difference * forward)),
            (abs(da[0]), extinction),
            (_norm(da[1:]), max(_norm(a[1:]), difference * extinction)),
            (absorption_weight * _norm(da), max(abs(a[0]), ROUND_OFF / 1e-2 * extinction)),
            (np.abs(dz).max(), level),
            (abs(dz[1]), max(abs(z[1]), difference * level)),
        ]
        for sent in (1, -1):
            for received in (1, -1):
                value = (z[0] + sent * z[1] + received * (z[4] + sent * z[5])) / 2
                change = (dz[0] + sent * dz[1] + received * (dz[4] + sent * dz[5])) / 2
                changes.append((abs(change), max(value, intensity * level)))
        for change, scale in changes:
            if change != 0:
                worst = max(worst, change / scale if change < np.inf and scale > 0 else np.inf)
    return worst, peak


@kernel
def _norm(vector: Real) -> float:
    return math.hypot(math.hypot(vector[0], vector[1]), math.hypot(vector[2], vector[3:].sum()))


@kernel
def _birefringence(k: Real) -> float:
    return math.hypot(math.hypot(k[1, 2], k[1, 3]), k[2, 3])
