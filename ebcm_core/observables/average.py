"""Averages over uniformly random orientation, in closed form from the T-matrix."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ebcm_core.basis.harmonics import mode_patterns
from ebcm_core.basis.modes import Symmetry, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.interface import Complex, Response
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.observables import coupling
from ebcm_core.observables.polarimetry import mueller_matrix
from ebcm_core.observables.tmatrix import complex_modes, unpack
from ebcm_core.waves import spherical_frame

Real = NDArray[np.float64]

# The components (∥, ⊥) = (θ̂, −φ̂) of the helicity vectors (θ̂ ± iφ̂)/√2.
_LINEAR = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)


@dataclass(frozen=True, eq=False)
class OrientationAverage:
    """Scattering of unpolarised light by randomly oriented copies of the particle.

    Attributes:
        Q_ext, Q_sca, Q_abs, Q_b: Mean cross sections over πc².
        g: The mean cosine of the scattering angle.
        albedo: Q_sca / Q_ext.
        linear_depolarization: (F11 − F22) / (F11 + F22) at 180°.

    The ratios are NaN for a particle that scatters nothing.
    """

    Q_ext: float
    Q_sca: float
    Q_abs: float
    Q_b: float
    g: float
    albedo: float
    linear_depolarization: float
    _correlation: Complex = field(repr=False)

    def scattering_matrix(self, angles: ArrayLike) -> Real:
        """Return F at scattering angles in degrees, shape (..., 4, 4). F11 averages to 1."""
        with np.errstate(invalid="ignore"):
            return _differential(self._correlation, angles) / self.Q_sca


def orientation_average(
    packed: Response, n_max: int, symmetry: Symmetry, k0c: float
) -> OrientationAverage:
    """Average the responses to `packed_identity`."""
    q_sca = np.float64(2 * np.linalg.norm(packed.scattered) ** 2 / k0c**2)
    q_abs = 2 * packed.absorbed.sum() / k0c**2
    correlation = _correlation(unpack(packed.scattered, n_max, symmetry), n_max)
    correlation *= 64 * np.pi**2 / k0c**2
    cosines, weights = gauss_legendre(n_max + 1)
    matrices = _differential(correlation, np.append(np.degrees(np.arccos(cosines)), 180))
    f11, f22 = matrices[-1, 0, 0], matrices[-1, 1, 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        cosine = (weights * cosines) @ matrices[:-1, 0, 0] / (2 * q_sca)
        ratios = cosine, q_sca / (q_sca + q_abs), (f11 - f22) / (f11 + f22)
    q_ext, g, albedo, depolarization = map(float, (q_sca + q_abs, *ratios))
    return OrientationAverage(
        q_ext, float(q_sca), float(q_abs), float(f11), g, albedo, depolarization, correlation
    )


@cached
def _helicity_modes(n_max: int) -> sparse.csr_array:
    """Return the complex modes (B ∓ iC)/√2 of helicity ±1 in terms of the solver's real ones."""
    pairs = sparse.kron(sparse.eye_array(n_max * (n_max + 2)), _LINEAR)
    return sparse.csr_array(complex_modes(n_max) @ pairs)


def _correlation(matrix: sparse.csr_array, n_max: int) -> Complex:
    """Return the mean products of the coefficients scattered from waves of either helicity along z.

    Shape (μ, 4·n_max, 4·n_max), by (incident helicity, n, scattered helicity), where m is μ plus
    the incident helicity. Products of unequal μ average to zero.
    """
    change = _helicity_modes(n_max)
    entries = sparse.coo_array(change.conj().T @ matrix @ change)
    rows, columns = entries.coords
    n, m, helicity, _, _ = modes(n_max)
    total = m[rows] - m[columns]
    totals, total_index = np.unique(total, return_inverse=True)
    labels = [n[rows], n[columns], total, total_index, m[rows], helicity[rows], helicity[columns]]
    by_group = np.argsort((labels[0] * (n_max + 1) + labels[1]) * totals.size + total_index)
    sorted_labels, values = np.stack(labels, axis=1)[by_group], entries.data[by_group]

    out = np.zeros((2 * n_max + 3, 4 * n_max, 4 * n_max), complex)
    for j in range(2 * n_max + 1):
        allowed = np.abs(totals) <= j
        if not allowed.any():
            continue
        part = coupling.tensor_part(j, n_max, sorted_labels, values, totals.size)
        mu = slice(max(n_max + 1 - j, 0), n_max + 2 + j)
        scattered = part[:, :, np.tile(allowed, 2)] @ coupling.axial_incidence(j, n_max)[..., mu]
        scattered = np.moveaxis(scattered, -1, 0).reshape(-1, 4 * n_max, allowed.sum())
        scattered = np.ascontiguousarray(scattered) / np.sqrt(2 * j + 1)
        out[mu] += scattered @ scattered.conj().transpose(0, 2, 1)
    return out


def _differential(correlation: Complex, angles: ArrayLike) -> Real:
    """Return the mean Mueller matrix, scaled so that its first element is Q_D."""
    frame = spherical_frame(angles, 0)
    frames = np.moveaxis(frame.reshape(3, -1, 3), 1, -1)
    n_max = correlation.shape[1] // 4
    blocks = correlation.reshape(-1, 2, n_max, 2, 2, n_max, 2)
    products = np.empty((frames.shape[2], 2, 2, 2, 2), complex)
    for chunk in chunks(len(products), 8 * n_max * len(blocks)):
        w = _helicity_patterns(frames[..., chunk].tobytes(), n_max)
        for s, i, t, k in np.ndindex(2, 2, 2, 2):
            left = w[i, s] @ blocks[:, i, :, s, k, :, t]
            products[chunk, s, i, t, k] = np.einsum("uqn,uqn->q", left, w[k, t])
    change = np.kron(_LINEAR, _LINEAR.conj())
    linear = change @ products.reshape(-1, 4, 4) @ change.conj().T
    return mueller_matrix(linear.reshape(*frame.shape[1:-1], 2, 2, 2, 2))


@cached
def _helicity_patterns(frames: bytes, n_max: int) -> Real:
    """Return the helicity modes' amplitudes at φ = 0: (incident, scattered, μ, angles, n)."""
    patterns = mode_patterns(n_max, np.frombuffer(frames).reshape(3, 3, -1).copy())
    angles = patterns.shape[2]
    turned = (_helicity_modes(n_max).T @ patterns.reshape(len(patterns), -1)).reshape(-1, 2, angles)
    n, m, helicity, _, _ = modes(n_max)
    amplitude = np.sqrt(2) * turned[:, 0].real  # a helicity vector's θ component is 1/√2
    out = np.zeros((2, 2, 2 * n_max + 3, angles, n_max))
    for incident, sign in enumerate((1, -1)):
        out[incident, helicity, m - sign + n_max + 1, :, n - 1] = amplitude
    return out
