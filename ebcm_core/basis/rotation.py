"""Far fields in the harmonics V^s of Eq. (8.2), whose helicity s makes a rotation simple."""

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import harmonics, local_frames
from ebcm_core.basis.modes import modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import gauss_legendre


@cached
def helicity_patterns(n_max: int) -> Real:
    """Return V^+ at φ = 0, shape (n_max + m, n − 1, angles).

    The angles are the 2·n_max + 1 nodes of Gauss and Legendre in cos θ, and then 180°.
    """
    cosines = np.append(gauss_legendre(2 * n_max + 1)[0], -1)
    directions = np.array([np.sqrt((1 - cosines) * (1 + cosines)), 0 * cosines, cosines])
    n, m = (labels[::2] for labels in modes(n_max)[:2])
    sign = np.where((m > 0) & (m % 2 == 1), 1.0, -1.0)[:, None]
    out = np.zeros((2 * n_max + 1, n_max, cosines.size))
    for part in chunks(cosines.size, n.size):
        table = harmonics(n_max, local_frames(directions[:, part].copy()), True)[1:]
        out[n_max + m, n - 1, part] = sign * (table[:, 1] - table[:, 2])
    return out


@kernel
def to_own_frames(scattered: Complex, frames: Real, n_max: int) -> Complex:
    """Rotate each scattered field so that x, y and z are its incident wave's θ̂, φ̂ and k̂.

    Args:
        scattered: On the solver's modes, shape (modes, 2 polarisations θ̂ and φ̂, directions).

    Returns:
        The coefficients of V^s for incident helicity h, +1 first: shape ((s, h), n_max + m, n − 1,
        directions). Those with |m| > n are not set.
    """
    count = frames.shape[2]
    # d^n(θ) = exp(−iθL_y), and L_y is L_x rotated by 90° about z. So the turn is two fixed real
    # matrices, the eigenvectors of L_x, between three diagonal ones.
    about_z, about_y = np.ones((2, 2 * n_max + 1, count), np.complex128)
    for m in range(n_max):
        for q in range(count):
            z = about_z[n_max + m, q] * complex(-frames[2, 0, q], -frames[2, 1, q])  # −i·exp(iφ)
            y = about_y[n_max + m, q] * complex(frames[0, 2, q], frames[1, 2, q])  # exp(−iθ)
            about_z[n_max + m + 1, q], about_z[n_max - m - 1, q] = z, z.conjugate()
            about_y[n_max + m + 1, q], about_y[n_max - m - 1, q] = y, y.conjugate()

    out = np.empty((4, 2 * n_max + 1, n_max, count), np.complex128)
    work = np.empty((2, 2 * n_max + 1, 4, count), np.complex128)
    for n in range(1, n_max + 1):
        size, centre = 2 * n + 1, 2 * (n * n + n - 1)
        one, two = work[0, :size], work[1, :size]
        for m in range(-n, n + 1):
            cosine, sine = scattered[centre + 2 * abs(m) :], scattered[centre - 2 * abs(m) :]
            on_sine = -1j * np.sign(m)
            scale = 0.5 if m == 0 else (-1 if m > 0 and m % 2 else 1) / np.sqrt(8)
            for q in range(count):
                z = scale * about_z[n_max + m, q]
                b_theta = z * (cosine[0, 0, q] + on_sine * sine[0, 0, q])
                b_phi = 1j * z * (cosine[0, 1, q] + on_sine * sine[0, 1, q])
                c_theta = -1j * z * (cosine[1, 0, q] + on_sine * sine[1, 0, q])
                c_phi = z * (cosine[1, 1, q] + on_sine * sine[1, 1, q])
                one[n + m, 0, q] = (c_theta + c_phi) - (b_theta + b_phi)
                one[n + m, 1, q] = (c_theta - c_phi) - (b_theta - b_phi)
                one[n + m, 2, q] = (c_theta + c_phi) + (b_theta + b_phi)
                one[n + m, 3, q] = (c_theta - c_phi) + (b_theta - b_phi)
        vectors = _eigenvectors(n)
        flat_one, flat_two = (
            one.reshape(size, -1).view(np.float64),
            two.reshape(size, -1).view(np.float64),
        )
        np.dot(vectors.T, flat_one, flat_two)
        for k in range(size):
            for c in range(4):
                for q in range(count):
                    two[k, c, q] *= about_y[n_max - n + k, q]
        np.dot(vectors, flat_two, flat_one)
        for m in range(-n, n + 1):
            phase = (1 + 0j, 1j, -1 + 0j, -1j)[m % 4]
            for c in range(4):
                for q in range(count):
                    out[c, n_max + m, n - 1, q] = phase * one[n + m, c, q]
    return out


@kernel
def _eigenvectors(n: int) -> Real:
    """Return those of L_x in columns, for eigenvalues from −n to n.

    They are recurred from m = n inwards, the stable direction, and are even or odd in m.
    """
    out, norm = np.zeros((2 * n + 2, 2 * n + 1)), np.zeros(2 * n + 1)
    out[2 * n] = 2.0 ** (-n / 2)
    for m in range(n, 0, -1):
        above, inverse = np.sqrt((n - m) * (n + m + 1.0)), 1 / np.sqrt((n + m) * (n - m + 1.0))
        for k in range(2 * n + 1):
            here = out[n + m, k]
            out[n + m - 1, k] = (2 * (k - n) * here - above * out[n + m + 1, k]) * inverse
            norm[k] += 2 * here**2
    norm = 1 / np.sqrt(norm + out[n] ** 2)
    for m in range(n + 1):
        for k in range(2 * n + 1):
            out[n + m, k] *= norm[k]
            out[n - m, k] = -out[n + m, k] if k % 2 else out[n + m, k]
    return out[:-1]
