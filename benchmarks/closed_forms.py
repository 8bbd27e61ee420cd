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


def mie(x: float, eps: complex, core: Core | None = None, mu: complex = 1) -> Efficiencies:
    """Sum the series of a sphere in 60 digits: Bohren and Huffman, equation 4.88."""
    return mie_with_asymmetry(x, eps, core, mu)[0]


def mie_with_asymmetry(
    x: float, eps: complex, core: Core | None = None, mu: complex = 1
) -> tuple[Efficiencies, float]:
    """Return what `mie` does, and g."""
    with mpmath.workdps(60):
        size, (m, admittance) = mpmath.mpf(x), _medium(eps, mu)
        top = int(x + 12 * x ** (1 / 3) + 12)
        outer = _log_slopes(top, size)
        if core:
            inner = _over_core(top, m, admittance, size, core)
        else:
            inner = [_log_slopes(top, m * size)] * 2
        psi, below, xi = mpmath.sin(size), mpmath.expj(size), -1j * mpmath.expj(size)
        extinction = scattering = forward = backward = moment = a = b = 0
        for n in range(1, top + 1):
            before, psi = psi, psi / (outer[n] + n / size)
            below, xi = xi, (2 * n - 1) / size * xi - below
            a_below, b_below = a, b
            a, b = (
                (factor * psi - before) / (factor * xi - below)
                for factor in (
                    inner[0][n] / admittance + n / size,
                    inner[1][n] * admittance + n / size,
                )
            )
            extinction += (2 * n + 1) * (a + b).real
            scattering += (2 * n + 1) * (abs(a) ** 2 + abs(b) ** 2)
            forward += (2 * n + 1) * (a + b)
            backward += (2 * n + 1) * (-1) ** n * (a - b)
            neighbours = a_below * a.conjugate() + b_below * b.conjugate()
            moment += (n * n - 1) * neighbours.real / n
            moment += (2 * n + 1) * (a * b.conjugate()).real / (n * (n + 1))
        sums = 2 * extinction, 2 * scattering, 2 * (extinction - scattering)
        along = abs(forward) ** 2, abs(backward) ** 2
        values = Efficiencies(*(float(q / size**2) for q in (*sums, *along)))
        return values, float(2 * moment / scattering) if scattering else math.nan


def _medium(eps: complex, mu: complex) -> tuple[mpmath.mpc, mpmath.mpc]:
    """Return the index and the admittance."""
    index = mpmath.sqrt(mpmath.mpc(eps)) * mpmath.sqrt(mpmath.mpc(mu))
    return index, index / mu


def _over_core(
    top: int, m: mpmath.mpc, admittance: mpmath.mpc, x: mpmath.mpf, core: Core
) -> list[list[mpmath.mpc]]:
    """Return `_log_slopes` for the shell's electric and magnetic waves, which are ψ − A·ξ."""
    index, own = _medium(core.material.eps_r, core.material.mu_r)
    radius = x * core.semi_axes[2]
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
        for kind, ratio in zip(out, (admittance / own, own / admittance), strict=True):
            a = (psi_slope - ratio * slope * psi) / (xi_slope - ratio * slope * xi)
            kind.append((far[1] - a * far[3]) / (far[0] - a * far[2]))
    return out


def _log_slopes(top: int, z: mpmath.mpc) -> list[mpmath.mpc]:
    """Return ψ′_n(z)/ψ_n(z) from degree 0, by recurring downwards.

    Bessel functions of a high degree take minutes. Then the start is a guess, so far up that it
    fades.
    """
    start, reach = top, abs(z)
    if top < 500:
        slopes = [mpmath.besselj(top - 0.5, z) / mpmath.besselj(top + 0.5, z) - top / z]
    else:
        damped = mpmath.sqrt(top**2 + 200 * reach**2 / abs(z.imag)) if z.imag else mpmath.inf
        start, slopes = int(min(max(top, reach) + 20 * reach ** (1 / 3), damped)) + 50, [0]
    for n in range(start, 0, -1):
        slopes.append(n / z - 1 / (slopes[-1] + n / z))
    return slopes[::-1][: top + 1]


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
