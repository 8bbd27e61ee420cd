"""Sums over the degree at any angles, and the expansion of the scattering matrix.

Both follow Eq. (11.7), and take a time in proportion to the number of terms.
"""

import math

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Indices
from ebcm_core.checkpoints import checkpoint
from ebcm_core.numerics.jit import kernel

_ANGLES, _WORK = 256, 2**28
"""The most angles, and the most angles times terms, that one call of the kernel takes."""


def angular_sums(coefficients: Complex, angles: Real, starts: Indices | None = None) -> Complex:
    """Return Σ (n + ½)·cₙ·pₙ and Σ (n + ½)·cₙ·tₙ for each row c, shape (2, rows, angles).

    Args:
        coefficients: Shape (rows, sets, degrees from 1).
        angles: In radians, shape (angles,).
        starts: The first angle that each set is for, unless there is only one set.
    """
    columns = np.ascontiguousarray(np.moveaxis(coefficients, 0, -1)).view(float)
    edges = np.append([0] if starts is None else starts, angles.size)
    out = np.empty((2, columns.shape[2], angles.size))
    step = max(1, min(_ANGLES, _WORK // columns.shape[1]))
    for first in range(0, angles.size, step):
        checkpoint()
        part = angles[first : first + step].copy()
        out[..., first : first + step] = _sets(columns, part, np.clip(edges - first, 0, part.size))
    return out[:, ::2] + 1j * out[:, 1::2]


@kernel
def _sets(columns: Real, angles: Real, edges: Indices) -> Real:
    out = np.empty((2, columns.shape[2], angles.size))
    for j in range(len(columns)):
        if edges[j] < edges[j + 1]:
            sums = _one_set(columns[j], angles[edges[j] : edges[j + 1]])
            for function, k, q in np.ndindex(sums.shape):
                out[function, k, edges[j] + q] = sums[function, k, q]
    return out


@kernel
def _one_set(columns: Real, angles: Real) -> Real:
    """Recur on differences, and on 1 − |cos θ|: the cosine itself is too coarse near the axis."""
    count = angles.size
    out, work = np.zeros((2, columns.shape[1], count)), np.zeros((7, count))
    gap, side, sign, p, step, signed_p, signed_t = (
        work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    )  # fmt: skip
    for q in range(count):
        sine, cosine = math.sin(angles[q] / 2) ** 2, math.cos(angles[q] / 2) ** 2
        gap[q], side[q] = 2 * min(sine, cosine), 1.0 if sine < cosine else -1.0
        sign[q] = p[q] = 1.0
    for i in range(len(columns)):
        n, over = i + 1.0, 1 / (i + 3.0)
        for q in range(count):
            signed_p[q] = sign[q] * p[q]
            sign[q] *= side[q]
            signed_t[q] = sign[q] * (p[q] + (n - 1) * step[q] - n * gap[q] * p[q])
        for q in range(count):
            step[q] = ((n - 1) * step[q] - (2 * n + 1) * gap[q] * p[q]) * over
            p[q] += step[q]
        for k in range(columns.shape[1]):
            weight = (n + 0.5) * columns[i, k]
            for q in range(count):
                out[0, k, q] += weight * signed_p[q]
                out[1, k, q] += weight * signed_t[q]
    return out


def amplitudes(coefficients: Complex, angles: Real) -> tuple[Complex, Complex]:
    """Return S₁ and S₂ at scattering angles in radians, from the rows aₙ and bₙ."""
    (a_p, b_p), (a_t, b_t) = angular_sums(coefficients[:, None], angles.ravel())
    return (a_p + b_t).reshape(angles.shape), (a_t + b_p).reshape(angles.shape)


def expansion_of(coefficients: Complex, degree: int) -> Real:
    """Return the expansion coefficients of the Mueller matrix, from the rows aₙ and bₙ.

    No quadrature is needed. S₁ ± S₂ are series in dⁿ₁,±₁, where a product with cos θ is a
    tridiagonal matrix. So the recurrence of Wigner's functions runs on their coefficients.
    """
    a, b = np.pad(coefficients, [(0, 0), (0, degree // 2 + 3)])
    n = np.arange(1.0, a.size + 1)
    total, difference = np.sqrt(4 * n + 2) * [a + b, a - b]
    plus, minus = (
        _moments(total, total, 1, 0, 0, degree),
        _moments(difference, difference, -1, 0, 0, degree),
    )
    plus_2 = _moments(total, total, 1, 2, 2, degree)
    minus_2 = _moments(difference, difference, -1, 2, -2, degree)
    mixed = _moments(_times_sine(a + b, 1), _times_sine(a - b, -1), 0, 0, 2, degree)
    rows = plus + minus, plus_2 + minus_2, plus_2 - minus_2, plus - minus, 2 * mixed, 2j * mixed
    return np.real(rows) * (np.arange(degree + 1) + 0.5) / 4


def _times_sine(values: Complex, sign: int) -> Complex:
    """Return sin θ·Σ (2n + 1)·valuesₙ·dⁿ₁,±₁ on the orthonormal associated Legendre functions."""
    n = np.arange(1.0, values.size + 1)
    out = values * (2 * n + 1) / (n * (n + 1))
    out[1:] += sign * (values * n / (n + 1))[:-1]
    out[:-1] -= sign * (values * (n + 1) / n)[1:]
    return out * np.sqrt(2 * n * (n + 1) / (2 * n + 1))


def _moments(one: Complex, other: Complex, basis: int, m: int, k: int, degree: int) -> Complex:
    """Return ∫ one·conj(other)·dˡ_mk d(cos θ) for l from 0. For d₀₂, that is over sin²θ.

    Args:
        one, other: Coefficients on the orthonormal dⁿ with the indices 1 and `basis`, from n = 1.
    """
    n = np.arange(1.0, one.size + 2)
    diagonal = basis / (n * (n + 1))
    beside = np.sqrt((n * n - 1) * (n * n - basis**2) / (4 * n * n - 1)) / n
    here, other = np.pad(one, 1), np.pad(other, 1)  # a zero at both ends
    below, out, first = np.zeros_like(here), np.zeros(degree + 2, complex), abs(k)
    if first > degree:
        return out[:-1]
    if m:  # the first function is ((1 ± cos θ)/2)²
        for _ in range(2):
            _step(below, here, other, diagonal, beside, k / 4, -k / 2, 0.0)
            below, here = here, below
    elif k:
        here *= math.sqrt(6) / 4
    out[first] = np.vdot(other, here)
    for l in range(first, degree):
        checkpoint()
        ahead = math.sqrt(((l + 1) ** 2 - m * m) * ((l + 1) ** 2 - k * k)) / (l + 1)
        behind = math.sqrt((l * l - m * m) * (l * l - k * k)) / max(l, 1)
        factors = (2 * l + 1) / ahead, m * k / max(l * (l + 1), 1), behind / ahead
        out[l + 1] = _step(below, here, other, diagonal, beside, *factors)
        below, here = here, below
    return out[:-1]


@kernel
def _step(
    below: Complex,
    here: Complex,
    other: Complex,
    diagonal: Real,
    beside: Real,
    factor: float,
    shift: float,
    behind: float,
) -> complex:
    """Overwrite `below` by factor·(cos θ − shift)·here − behind·below, and project on `other`."""
    new, old, total = below.view(np.float64), here.view(np.float64), 0j
    for i in range(here.size - 2):
        down, own, up = factor * beside[i], factor * (diagonal[i] - shift), factor * beside[i + 1]
        for j in (2 * i + 2, 2 * i + 3):
            new[j] = down * old[j - 2] + own * old[j] + up * old[j + 2] - behind * new[j]
        total += below[i + 1] * other[i + 1].conjugate()
    return total
