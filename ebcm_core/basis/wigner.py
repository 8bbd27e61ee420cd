"""Wigner's functions d^l_mn(θ), with d^1_10 = −sin θ/√2."""

import math

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.numerics.jit import kernel


@kernel
def wigner_d(l_max: int, m: int, n: int, cosines: Real) -> Real:
    """Return d^l_mn for l from 0, shape (l_max + 1, cosines). It is zero for l below |m| or |n|."""
    out = np.zeros((l_max + 1, cosines.size))
    first, down, up = max(abs(m), abs(n)), abs(m - n), abs(m + n)
    if first > l_max:
        return out
    binomial = math.lgamma(2 * first + 1) - math.lgamma(down + 1) - math.lgamma(up + 1)
    scale = (-1.0 if m > n and down % 2 else 1.0) * math.exp(binomial / 2 - first * math.log(2))
    for q, x in enumerate(cosines):
        out[first, q] = scale * math.sqrt(1 - x) ** down * math.sqrt(1 + x) ** up
    for l in range(first, l_max):
        ahead = math.sqrt(((l + 1.0) ** 2 - m * m) * ((l + 1.0) ** 2 - n * n)) / (l + 1)
        behind = math.sqrt((l * l - m * m) * float(l * l - n * n)) / max(l, 1)
        shift = m * n / max(l * (l + 1), 1)
        for q, x in enumerate(cosines):
            out[l + 1, q] = ((2 * l + 1) * (x - shift) * out[l, q] - behind * out[l - 1, q]) / ahead
    return out
