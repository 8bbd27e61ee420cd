"""Efficiencies from formulas that share no code with the solver's methods."""

import math

import mpmath
import numpy as np

from ebcm_core import (
    Core,
    Efficiencies,
    Ellipsoid,
    Material,
    PlaneWave,
    depolarization_factors,
    polarizability,
)


def mie(x: float, eps: complex, core: Core | None = None) -> Efficiencies:
    """Sum the series of a sphere in 60 digits: Bohren and Huffman, equation 4.88."""
    with mpmath.workdps(60):
        size, m = mpmath.mpf(x), mpmath.sqrt(mpmath.mpc(eps))
        top = int(x + 12 * x ** (1 / 3) + 12)
        outer = _log_slopes(top, size)
        inner = _over_core(top, m, size, core) if core else [_log_slopes(top, m * size)] * 2
        psi, below, xi = mpmath.sin(size), mpmath.expj(size), -1j * mpmath.expj(size)
        extinction = scattering = forward = backward = 0
        for n in range(1, top + 1):
            before, psi = psi, psi / (outer[n] + n / size)
            below, xi = xi, (2 * n - 1) / size * xi - below
            a, b = (
                (factor * psi - before) / (factor * xi - below)
                for factor in (inner[0][n] / m + n / size, inner[1][n] * m + n / size)
            )
            extinction += (2 * n + 1) * (a + b).real
            scattering += (2 * n + 1) * (abs(a) ** 2 + abs(b) ** 2)
            forward += (2 * n + 1) * (a + b)
            backward += (2 * n + 1) * (-1) ** n * (a - b)
        sums = 2 * extinction, 2 * scattering, 2 * (extinction - scattering)
        along = abs(forward) ** 2, abs(backward) ** 2
        return Efficiencies(*(float(q / size**2) for q in (*sums, *along)))


def _over_core(top: int, m: mpmath.mpc, x: mpmath.mpf, core: Core) -> list[list[mpmath.mpc]]:
    """Return `_log_slopes` for the shell's electric and magnetic waves, which are ψ − A·ξ."""
    index, radius = mpmath.sqrt(mpmath.mpc(core.material.eps_r)), x * core.semi_axes[2]
    inside = _log_slopes(top, index * radius)
    ends = []
    for z in m * radius, m * x:
        psi, below, xi, rows = mpmath.sin(z), mpmath.expj(z), -1j * mpmath.expj(z), []
        for n, slope in enumerate(_log_slopes(top, z)):
            if n:
                psi, below, xi = psi / (slope + n / z), xi, (2 * n - 1) / z * xi - below
            rows.append((psi, psi * slope, xi, below - n / z * xi))
        ends.append(rows)
    out = [[], []]
    for slope, (psi, psi_slope, xi, xi_slope), far in zip(inside, *ends, strict=True):
        for kind, ratio in zip(out, (m / index, index / m), strict=True):
            a = (psi_slope - ratio * slope * psi) / (xi_slope - ratio * slope * xi)
            kind.append((far[1] - a * far[3]) / (far[0] - a * far[2]))
    return out


def _log_slopes(top: int, z: mpmath.mpc) -> list[mpmath.mpc]:
    """Return ψ′_n(z)/ψ_n(z) from degree 0, downwards from the Bessel functions of the last."""
    slopes = [mpmath.besselj(top - 0.5, z) / mpmath.besselj(top + 0.5, z) - top / z]
    for n in range(top, 0, -1):
        slopes.append(n / z - 1 / (slopes[-1] + n / z))
    return slopes[::-1]


def rayleigh(
    ellipsoid: Ellipsoid, material: Material, k0c: float, wave: PlaneWave, core: Core | None = None
) -> Efficiencies:
    """Return the efficiencies of a tiny particle's electric dipole. A core must be confocal."""
    alpha, e = polarizability(ellipsoid, material).diagonal(), np.array(wave.e_hat)
    if core:  # Bohren and Huffman, equation 5.35
        (a, b, c), volume = core.semi_axes, math.prod(ellipsoid.semi_axes)
        inner, outer = map(depolarization_factors, (Ellipsoid(a / c, b / c), ellipsoid))
        share, shell = a * b * c / volume, material.eps_r
        step = core.material.eps_r - shell
        eps = shell + share * shell * step / (shell + step * (inner - share * outer))
        alpha = 4 * np.pi / 3 * volume * (eps - 1) / (1 + outer * (eps - 1))
    q_sca = k0c**4 / (6 * np.pi**2) * np.linalg.norm(alpha * e) ** 2
    q_abs = k0c / np.pi * alpha.imag @ np.abs(e) ** 2
    along = k0c**4 / (4 * np.pi**2) * np.linalg.norm(np.cross(wave.k_hat, alpha * e)) ** 2
    return Efficiencies(q_sca + q_abs, q_sca, q_abs, along, along)
