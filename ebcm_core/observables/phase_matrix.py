"""The phase matrix of aligned particles between any two directions, by the rule of Eq. (8.6)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from ebcm_core.alignment import Alignment
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.harmonics import mode_patterns
from ebcm_core.basis.modes import mode_count
from ebcm_core.basis.rotation import to_own_frames
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.basis.wigner import wigner_d
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel
from ebcm_core.observables.polarimetry import HELICITIES, MIRROR_EVEN, mueller_matrix
from ebcm_core.observables.rings import ring_weights, rings
from ebcm_core.waves import spherical_frame


def phase_matrix(
    matrix: BlockMatrix,
    k0c: float,
    alignment: Alignment,
    zeniths: Real,
    theta: ArrayLike,
    phi: ArrayLike,
) -> Real:
    """Return Z for light from each zenith, shape (*zeniths, *directions, 4, 4)."""
    outgoing = spherical_frame(theta, phi)
    incoming = spherical_frame(zeniths.ravel(), 0)[[1, 2, 0]]
    # Each direction's (r̂, θ̂, φ̂), on the (θ̂, φ̂, k̂) of each incident wave.
    r_hat, *own = np.einsum("vdi,czi->vczd", outgoing.reshape(3, -1, 3), incoming).reshape(3, 3, -1)
    polar, azimuth = np.arctan2(np.hypot(*r_hat[:2]), r_hat[2]), np.arctan2(r_hat[1], r_hat[0])
    zenith = np.repeat(np.arange(zeniths.size), polar.size // zeniths.size)
    weights = ring_weights(
        alignment, tuple(zeniths.ravel().tolist()), *matrix[:2], 2 * matrix.n_max + 2
    )
    products = _mean_products(matrix, alignment.axis, weights, zenith, np.cos(polar), azimuth)
    change = np.kron(HELICITIES, HELICITIES.conj())
    linear = (change @ products @ change.conj().T).reshape(2, 2, -1, 2, 2, 2, 2)
    (even, even_mirrored), (odd, odd_mirrored) = mueller_matrix(linear)
    in_plane = (even + odd + (2 * MIRROR_EVEN - 1) * (even_mirrored - odd_mirrored)) / 2
    plane = spherical_frame(np.degrees(polar), np.degrees(azimuth))[1:]
    cosine, sine = (plane * own[0].T).sum(axis=-1)
    rotated = _rotation(np.arctan2(sine, cosine)) @ in_plane @ _rotation(azimuth)
    return (8 * np.pi / k0c) ** 2 * rotated.reshape(*zeniths.shape, *outgoing.shape[1:-1], 4, 4)


def _rotation(angles: Real) -> Real:
    """Return the Mueller matrices that rotate the axes (θ̂, φ̂) by these angles, θ̂ towards φ̂."""
    out = np.tile(np.eye(4), (angles.size, 1, 1))
    out[:, 1, 1] = out[:, 2, 2] = np.cos(2 * angles)
    out[:, 2, 1] = np.sin(2 * angles)
    out[:, 1, 2] = -out[:, 2, 1]
    return out


def _mean_products(
    matrix: BlockMatrix,
    axis: tuple[float, ...],
    weights: Real,
    zenith: NDArray[np.int64],
    cosines: Real,
    azimuth: Real,
) -> Complex:
    """Return the means of S[s, h]·S[s′, h′]* in the scattering plane, at Φ and at −Φ.

    The shape is (even and odd weights, ±Φ, directions, (s, h), (s′, h′)).
    """
    n_max = matrix.n_max
    rule, length = rings(n_max, matrix.symmetry, axis), fft.next_fast_len(4 * n_max + 5)
    orders = np.arange(-2 * n_max - 2, 2 * n_max + 3)
    out = np.zeros((2, 2, cosines.size, 16), np.complex128)
    for ring in range(2 * n_max + 1):
        for part in chunks(rule.per_ring, 8 * mode_count(n_max)):
            taken = ring * rule.per_ring + np.arange(rule.per_ring)[part]
            frames = np.ascontiguousarray(rule.frames[..., taken])
            waves = mode_patterns(n_max, frames)
            scattered = matrix.times(waves.reshape(len(waves), -1)).reshape(waves.shape)
            coefficients = to_own_frames(scattered, frames, n_max)
            for some in chunks(cosines.size, length * max(16 * taken.size, n_max, 64)):
                patterns = _patterns(cosines[some].tobytes(), n_max)
                series = _azimuthal_series(coefficients, patterns, rule.turns[taken], length)
                values = fft.ifft(series, axis=1, norm="forward", overwrite_x=True)
                products = (values @ values.mT.conj()).reshape(-1, length, 16)
                by_order = fft.fft(products, axis=1, norm="forward")[:, orders]
                phases = np.exp(1j * np.outer(azimuth[some], orders))
                weight = weights[:, :, ring][:, zenith[some]][..., np.abs(orders)]
                factors = weight[:, None] * np.array([phases, phases.conj()])
                out[:, :, some] += (factors[..., None, :] @ by_order)[..., 0, :]
    out /= rule.per_ring
    return out.reshape(2, 2, -1, 4, 4)


@kernel
def _azimuthal_series(
    coefficients: Complex, patterns: Real, turns: Complex, length: int
) -> Complex:
    """Return the amplitudes that go with exp(idΦ), shape (angles, d, (s, h), incident waves)."""
    n_max, angles = patterns.shape[1:]
    out = np.zeros((angles, length, 4, turns.size), np.complex128)
    for m in range(-n_max, n_max + 1):
        first = max(abs(m), 1) - 1
        for c in range(4):
            s, d = 1 - 2 * (c // 2), m - 1 + 2 * (c % 2)
            # d^n_{m,−1} = (−1)^(m+1) d^n_{−m,1}
            phases = (-1 if s < 0 and m % 2 == 0 else 1) * turns**d
            rows = coefficients[c, n_max + m, first:].view(np.float64)
            sums = np.dot(patterns[n_max + s * m, first:].T, rows)
            for a in range(angles):
                for q, phase in enumerate(phases):
                    out[a, d, c, q] = phase * complex(sums[a, 2 * q], sums[a, 2 * q + 1])
    return out


@cached
def _patterns(cosines: bytes, n_max: int) -> Real:
    """Return `rotation`'s V^+ at Φ = 0, shape (n_max + m, n − 1, angles)."""
    norms = np.sqrt((2 * np.arange(1, n_max + 1) + 1) / (4 * np.pi))
    x = np.frombuffer(cosines).copy()
    return np.array(
        [wigner_d(n_max, m, 1, x)[1:] * norms[:, None] for m in range(-n_max, n_max + 1)]
    )
