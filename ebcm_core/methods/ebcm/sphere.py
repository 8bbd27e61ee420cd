"""The EBCM's integrals for an isotropic sphere, Eq. (2.6), in extended precision where possible."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex
from ebcm_core.basis.modes import Blocks
from ebcm_core.numerics.bessel import LARGEST_ARGUMENT

_PRECISION = np.finfo(np.longdouble).eps / np.finfo(float).eps / 2
"""The round-off here over that of the integrals, which also add up over many nodes."""


def assemble(layout: Blocks, x: float, eps_r: complex, mu_r: complex, nudge: float) -> Complex:
    """Return what `assembly.assemble` does. `nudge` is scaled down to the precision used."""
    eps, mu = (v + nudge * _PRECISION * (v.real - 1) for v in np.array([eps_r, mu_r], "G"))
    index, order = np.sqrt(eps) * np.sqrt(mu), int(layout.degrees.max())
    outer, admittance = np.longdouble(x), index / mu
    inside, inside_slope = _with_slopes(_regular(order, outer * index), outer * index)
    tests = np.array([_singular(order, outer), _regular(order, outer)])
    test, test_slope = _with_slopes(tests, outer)
    electric = admittance * inside * test_slope - inside_slope * test
    magnetic = inside * test_slope - admittance * inside_slope * test
    by_kind = (outer**2 * np.array([electric, magnetic])).astype(complex)

    diagonal = layout.diagonal()
    kind, n = layout.modes[: diagonal.size] % 2, layout.degrees[: diagonal.size]
    u, p = by_kind[kind, :, n - 1].T * (1 - ((n - 1 + kind) & 2))  # with the modes' phases
    out = np.zeros((3, layout.offsets[-1]), complex)
    out[:, diagonal] = u - 1j * p, u, p
    return out


def _with_slopes(values: NDArray, z: np.number) -> tuple[NDArray, NDArray]:
    """Return z_n and (z·z_n)′/z from degree 1 on."""
    return values[..., 1:], values[..., :-1] - np.arange(1, values.shape[-1]) * values[..., 1:] / z


def _regular(order: int, z: np.number) -> NDArray:
    reach = float(abs(z))
    if not reach <= LARGEST_ARGUMENT:
        return np.full(order + 1, np.nan)
    ratios = [0 * z]  # j_n/j_n−1, downwards
    for n in range(int(max(order, reach) + 9 * reach ** (1 / 3) + 9), 0, -1):
        ratios.append(z / (2 * n + 1 - z * ratios[-1]))
    values = np.cumprod([1, *ratios[: -order - 1 : -1]])
    j0 = np.sin(z) / z
    # Normalise by whichever of j_0 and j_1 is further from a zero.
    return values * (j0 if abs(values[1]) <= 1 else (j0 - np.cos(z)) / z / values[1])


def _singular(order: int, x: np.number) -> NDArray:
    values = [np.sin(x) / x, -np.cos(x) / x]  # from degree −1
    for n in range(order):
        values.append((2 * n + 1) / x * values[-1] - values[-2])
    return np.array(values[1:])
