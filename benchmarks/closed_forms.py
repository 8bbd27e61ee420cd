"""Efficiencies from formulas that share no code with the solver's methods."""

import mpmath
import numpy as np

from ebcm_core import Efficiencies, Ellipsoid, Material, PlaneWave, polarizability


def mie(x: float, eps: complex) -> Efficiencies:
    """Sum the series of a sphere in 60 digits: Bohren and Huffman, equation 4.88."""
    with mpmath.workdps(60):
        size, m = mpmath.mpf(x), mpmath.sqrt(mpmath.mpc(eps))
        top = int(x + 12 * x ** (1 / 3) + 12)
        inner, outer = (_log_slopes(top, z) for z in (m * size, size))
        psi, below, xi = mpmath.sin(size), mpmath.expj(size), -1j * mpmath.expj(size)
        extinction = scattering = forward = backward = 0
        for n in range(1, top + 1):
            before, psi = psi, psi / (outer[n] + n / size)
            below, xi = xi, (2 * n - 1) / size * xi - below
            a, b = (
                (factor * psi - before) / (factor * xi - below)
                for factor in (inner[n] / m + n / size, inner[n] * m + n / size)
            )
            extinction += (2 * n + 1) * (a + b).real
            scattering += (2 * n + 1) * (abs(a) ** 2 + abs(b) ** 2)
            forward += (2 * n + 1) * (a + b)
            backward += (2 * n + 1) * (-1) ** n * (a - b)
        sums = 2 * extinction, 2 * scattering, 2 * (extinction - scattering)
        along = abs(forward) ** 2, abs(backward) ** 2
        return Efficiencies(*(float(q / size**2) for q in (*sums, *along)))


def _log_slopes(top: int, z: mpmath.mpc) -> list[mpmath.mpc]:
    """Return ψ′_n(z)/ψ_n(z) from degree 0, downwards from the Bessel functions of the last."""
    slopes = [mpmath.besselj(top - 0.5, z) / mpmath.besselj(top + 0.5, z) - top / z]
    for n in range(top, 0, -1):
        slopes.append(n / z - 1 / (slopes[-1] + n / z))
    return slopes[::-1]


def rayleigh(ellipsoid: Ellipsoid, material: Material, k0c: float, wave: PlaneWave) -> Efficiencies:
    """Return the efficiencies of a tiny particle's electric dipole."""
    alpha, e = polarizability(ellipsoid, material).diagonal(), np.array(wave.e_hat)
    q_sca = k0c**4 / (6 * np.pi**2) * np.linalg.norm(alpha * e) ** 2
    q_abs = k0c / np.pi * alpha.imag @ np.abs(e) ** 2
    along = k0c**4 / (4 * np.pi**2) * np.linalg.norm(np.cross(wave.k_hat, alpha * e)) ** 2
    return Efficiencies(q_sca + q_abs, q_sca, q_abs, along, along)
