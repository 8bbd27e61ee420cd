"""A medium's two plane waves in each direction, on the unit sphere: Eqs. (4.1) and (4.4)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.numerics.jit import kernel

Square = tuple[complex, complex, complex, complex]
"""A 2×2 matrix, row by row."""

_ROUND_OFF = 1e-14


class PlaneWaves(NamedTuple):
    """The waves that decay, or carry power, towards each ŝ.

    Attributes:
        indices: Shape (2 waves, nodes).
        fields: Their (E, η₀H) on the local (ŝ, θ̂, φ̂), shape (2 waves, 2, 3, nodes).
        left_vectors: In the same shape, the left eigenvectors: left·(ε, μ)·field is 1 for the
            same wave, and 0 for another.
    """

    indices: Complex
    fields: Complex
    left_vectors: Complex


def dual_vectors(vectors: NDArray) -> NDArray:
    """Return (η₀H, −E) for each wave's (E, η₀H): its vector when ε and μ are exchanged."""
    return np.stack([vectors[:, 1], -vectors[:, 0]], 1)


def plane_waves(tensors: Complex, semi_axes: tuple[float, ...], frames: Real) -> PlaneWaves:
    """Solve for the waves of (ε, μ) along the directions of `frames`."""
    axes = np.array(semi_axes)
    w = frames[0] / axes[:, None]
    length = np.sqrt((w * w).sum(axis=0))
    try:
        indices, vectors = _solve(tensors, axes, frames, local_frames(w / length))
    except ZeroDivisionError:  # a singular tensor, which comes out as an overflow
        indices, vectors = w[:2] * complex(np.nan), np.full((2, 2, 2, *w.shape), complex(np.nan))
    return PlaneWaves(indices / length, *vectors)


@kernel
def _solve(tensors: Complex, axes: Real, frames: Real, along: Real) -> tuple[Complex, Complex]:
    """Find the true waves on the frames `along`, and pull them back to `frames`."""
    nodes, scale = frames.shape[2], 0.5 / (axes[0] * axes[1] * axes[2])
    indices, out = np.empty((2, nodes), np.complex128), np.zeros((2, 2, 2, 3, nodes), np.complex128)
    local = np.empty((2, 3, 3), np.complex128)
    for q in range(nodes):
        _rotate(tensors, along, q, local)
        # D and B are transverse, which leaves a 2×2 problem: n² E = Xᵀ·μ·X·ε·E, with X = ŵ×.
        eps, mu = _transverse(local[0]), _transverse(local[1])
        first, second, e = _eigen(_times((mu[3], -mu[2], -mu[1], mu[0]), eps))
        h = _times(_inverse(mu), (-e[2], -e[3], e[0], e[1]))  # over the index
        first, second = (
            _index(first, e[0], e[2], h[0], h[2]),
            _index(second, e[1], e[3], h[1], h[3]),
        )
        indices[0, q], indices[1, q] = first, second
        h = h[0] * first, h[1] * second, h[2] * first, h[3] * second
        for f in range(2):
            t, right = local[f], h if f else e
            left, inverse = _inverse(_times(mu if f else eps, right)), 1 / t[0, 0]
            for wave in range(2):
                v1, v2 = right[wave], right[2 + wave]
                w1, w2 = scale * left[2 * wave], scale * left[2 * wave + 1]
                v = -(t[0, 1] * v1 + t[0, 2] * v2) * inverse, v1, v2
                w = -(t[1, 0] * w1 + t[2, 0] * w2) * inverse, w1, w2
                for a in range(3):
                    for b in range(3):
                        pull = 0.0
                        for i in range(3):
                            pull += frames[a, i, q] * axes[i] * along[b, i, q]
                        out[0, wave, f, a, q] += pull * v[b]
                        out[1, wave, f, a, q] += pull * w[b]
    return indices, out


@kernel
def _rotate(tensors: Complex, frames: Real, q: int, out: Complex) -> None:
    """Put the tensors on one frame. An isotropic part stays exact."""
    for f in range(2):
        mean = tensors[f, 2, 2]
        for a in range(3):
            for b in range(3):
                out[f, a, b] = mean * (a == b)
        for i in range(3):
            for j in range(3):
                entry = tensors[f, i, j] - mean * (i == j)
                if entry != 0:
                    for a in range(3):
                        for b in range(3):
                            out[f, a, b] += frames[a, i, q] * frames[b, j, q] * entry


@kernel
def _transverse(t: Complex) -> Square:
    """Return what a tensor is to transverse fields whose flux has no radial part."""
    one, two = t[1, 0] / t[0, 0], t[2, 0] / t[0, 0]
    return (
        t[1, 1] - one * t[0, 1],
        t[1, 2] - one * t[0, 2],
        t[2, 1] - two * t[0, 1],
        t[2, 2] - two * t[0, 2],
    )


@kernel
def _index(square: complex, e1: complex, e2: complex, h1: complex, h2: complex) -> complex:
    """Choose the root. In a passive medium decay and power have one sign, and either may be 0."""
    index = np.sqrt(square)
    flux = (e1 * np.conj(h2 * index) - e2 * np.conj(h1 * index)).real
    size = np.sqrt((abs(e1) ** 2 + abs(e2) ** 2) * (abs(h1) ** 2 + abs(h2) ** 2))
    return -index if index.imag + flux / size < 0 else index


@kernel
def _times(a: Square, b: Square) -> Square:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def _inverse(a: Square) -> Square:
    over = 1 / (a[0] * a[3] - a[1] * a[2])
    return over * a[3], -over * a[1], -over * a[2], over * a[0]


@kernel
def _eigen(matrix: Square) -> tuple[complex, complex, Square]:
    """Return the two eigenvalues, and the eigenvectors in columns."""
    a, b, c, d = matrix
    half = (a - d) / 2
    # If the two waves are alike, any two polarisations will do, and round-off must not choose.
    if abs(half) + abs(b) + abs(c) <= _ROUND_OFF * abs(a + d):
        return a, d, (1 + 0j, 0j, 0j, 1 + 0j)
    root = np.sqrt(half**2 + b * c)
    gap = half + (-root if (root * np.conj(half)).real < 0 else root)
    return a + b * c / gap, d - b * c / gap, (1 + 0j, -b / gap, c / gap, 1 + 0j)
