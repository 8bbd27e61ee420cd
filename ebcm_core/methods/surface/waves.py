"""The two plane waves that a homogeneous medium carries in each direction.

With U = diag(a, b, c), the particle is the unit sphere in the coordinates u = U⁻¹r. There a field
is (U·E, U·η₀H), and a wave along ŝ is the true wave along w = U⁻¹ŝ, with its index over |w|.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.harmonics import local_frames
from ebcm_core.methods.interface import Complex

Real = NDArray[np.float64]

_ROUND_OFF = 1e-14


class PlaneWaves(NamedTuple):
    """The waves that decay, or carry power, towards each ŝ.

    Attributes:
        indices: Shape (2 waves, nodes).
        fields: Their (E, η₀H) on the local (ŝ, θ̂, φ̂), shape (2 waves, 2, 3, nodes).
        detectors: In the same shape, the left eigenvectors: detector·(ε, μ)·field is 1 for the
            same wave, and 0 for another.
    """

    indices: Complex
    fields: Complex
    detectors: Complex


def plane_waves(tensors: Complex, semi_axes: tuple[float, ...], frames: Real) -> PlaneWaves:
    """Solve for the waves of (ε, μ) along the directions of `frames`. Here the nodes come first."""
    axes = np.array(semi_axes)[:, None]
    w = frames[0] / axes
    length = np.linalg.norm(w, axis=0)
    along = local_frames(w / length)
    eps, mu = (_turned(tensor, along) for tensor in tensors)
    # D and B are transverse, which leaves a 2×2 problem: n² E = Xᵀ·μ·X·ε·E, with X = ŵ×.
    eps_t, mu_t = (t[:, 1:, 1:] - t[:, 1:, :1] * t[:, :1, 1:] / t[:, :1, :1] for t in (eps, mu))
    squares, e = _eigen(_product(_adjugate(mu_t).mT, eps_t))
    index = np.sqrt(squares)
    crossed = np.stack([-e[:, 1], e[:, 0]], 1)
    h = _product(_inverse(mu_t), crossed) * index[:, None]
    power = (crossed * h.conj()).real.sum(1) / np.linalg.norm(e, axis=1) / np.linalg.norm(h, axis=1)
    # In a passive medium decay and power have one sign, and either may be zero.
    sign = np.where(index.imag / np.abs(index) + power < 0, -1, 1)
    index, h = index * sign, h * sign[:, None]

    fields: list[Complex] = []
    detectors: list[Complex] = []
    pull_back = np.einsum("aiq,biq->qab", frames * axes, along)
    for tensor, transverse, right in (eps, eps_t, e), (mu, mu_t, h):
        left = _inverse(_product(transverse, right)).mT / (2 * axes.prod())
        for out, part, link in (fields, right, tensor[:, 0]), (detectors, left, tensor[:, :, 0]):
            radial = -_product(link[:, None, 1:], part) / tensor[:, :1, :1]
            out.append(_product(pull_back, np.concatenate([radial, part], 1)))
    fields_and_detectors = np.array([fields, detectors]).transpose(0, 4, 1, 3, 2)
    return PlaneWaves((index / length[:, None]).T.copy(), *fields_and_detectors.copy())


def _turned(tensor: Complex, frames: Real) -> Complex:
    """Return the tensor on each frame. An isotropic part stays exact."""
    mean = tensor[2, 2] * np.eye(3)
    return mean + np.einsum("aiq,biq->qab", frames, (tensor - mean) @ frames)


def _product(one: NDArray, other: NDArray) -> NDArray:
    """Multiply stacks of tiny matrices, which `matmul` would hand to BLAS one by one."""
    out = one[:, :, :1] * other[:, :1]
    for k in range(1, one.shape[2]):
        out = out + one[:, :, k : k + 1] * other[:, k : k + 1]
    return out


def _adjugate(matrix: Complex) -> Complex:
    return matrix[:, ::-1, ::-1].mT * [[1, -1], [-1, 1]]


def _inverse(matrix: Complex) -> Complex:
    determinant = matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] * matrix[:, 1, 0]
    return _adjugate(matrix) / determinant[:, None, None]


def _eigen(matrix: Complex) -> tuple[Complex, Complex]:
    """Return the eigenvalues and the eigenvectors, in columns, of 2×2 matrices."""
    (a, b), (c, d) = matrix.transpose(1, 2, 0)
    half = (a - d) / 2
    root = np.sqrt(half**2 + b * c)
    gap = half + np.where((root * half.conj()).real < 0, -root, root)
    # If the two waves are alike, any two polarisations will do, and round-off must not choose.
    alike = np.abs(half) + np.abs(b) + np.abs(c) <= _ROUND_OFF * np.abs(a + d)
    up, down = (np.where(alike, 0, entry / np.where(alike, 1, gap)) for entry in (b, c))
    one = np.ones_like(a)
    vectors = np.array([[one, -up], [down, one]]).transpose(2, 0, 1)
    return np.stack([a + b * down, d - b * down], 1), vectors
