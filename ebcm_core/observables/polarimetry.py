"""Amplitude and Mueller matrices, in the convention of Bohren and Huffman (1983), chapter 3."""

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.waves import PlaneWave

HELICITIES = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)
"""The components (∥, ⊥) = (θ̂, −φ̂) of the helicity vectors (θ̂ ± iφ̂)/√2, in columns."""
MIRROR_EVEN = np.kron(np.eye(2), np.ones((2, 2)))
"""The elements of a Mueller matrix that a mirror in the scattering plane leaves as they are."""

# (I, Q, U, V) from the products E_a·E_b* of the components (∥, ⊥).
_STOKES = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1j, -1j, 0]])


def polarisation_pair(wave: PlaneWave) -> tuple[PlaneWave, PlaneWave]:
    """Return two waves along the same direction, with real orthogonal polarisations."""
    _, theta, phi = local_frames(np.array(wave.k_hat)[:, None])[..., 0]
    return PlaneWave(wave.k_hat, theta.tolist()), PlaneWave(wave.k_hat, phi.tolist())


def amplitude_matrix(
    pair: tuple[PlaneWave, PlaneWave], far_fields: Complex, frame: Real, k0c: float
) -> Complex:
    """Return [[S2, S3], [S4, S1]], shape (..., 2, 2).

    Args:
        far_fields: Those of the two waves in `pair`, shape (2, ..., 3).
        frame: (r̂, θ̂, φ̂) of the scattering directions. Straight ahead and straight back, where k̂
            and r̂ span no plane, the scattering plane is the one normal to φ̂.
    """
    r_hat, _, phi_hat = frame
    k_hat = np.array(pair[0].k_hat)
    normal = np.cross(r_hat, k_hat)
    normal = np.where(np.linalg.norm(normal, axis=-1, keepdims=True) < 1e-9, -phi_hat, normal)
    normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
    incoming = np.stack([np.cross(k_hat, normal), normal], axis=-2)
    outgoing = np.stack([np.cross(r_hat, normal), normal], axis=-2)
    shares = incoming @ np.array([wave.e_hat for wave in pair]).real.T
    return -1j * k0c * np.einsum("...ai,w...i,...bw->...ab", outgoing, far_fields, shares)


def mueller_matrix(products: Complex) -> Real:
    """Return the Mueller matrix, shape (..., 4, 4), from products[..., a, b, c, d] = S_ab·S_cd*."""
    coherency = np.swapaxes(products, -3, -2).reshape(*products.shape[:-4], 4, 4)
    return (_STOKES @ coherency @ _STOKES.conj().T).real / 2
