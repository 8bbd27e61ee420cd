"""The sizes at which a particle has a narrow resonance. Random sizes would never hit one."""

import math

import numpy as np

from ebcm_core import Ellipsoid, Material, TensorMaterial
from ebcm_core.basis.modes import mode_count
from ebcm_core.methods.interface import Problem
from ebcm_core.methods.surface.method import Surface

_DIGITS = 15


def resonant_size(
    ellipsoid: Ellipsoid,
    material: Material | TensorMaterial,
    start: float,
    mode: tuple[int, int, int],
    order: int,
) -> tuple[float, float] | None:
    """Return the k0c near `start` at which a mode resonates, and the relative width; or None.

    Near a pole, the inverse of the mode's own entry of the T-matrix is a straight line, whose zero
    the secant method finds.

    Args:
        mode: Its degree, its azimuthal order, and 1 if it is magnetic.
    """
    n, m, magnetic = mode
    index = 2 * (n * (n + 1) + m - 1) + magnetic

    def inverse(k0c: float) -> complex:
        system = Surface(Problem(ellipsoid, material, k0c)).assemble(order, _DIGITS)
        incident = np.zeros((1, mode_count(max(n, system.n_max))), complex)
        incident[0, index] = 1
        entry = system.respond(incident, (order,))[0].scattered[0, index]
        return 1 / complex(entry) if entry else complex(math.nan)

    before, here = start * (1 + 1e-4), start
    earlier = inverse(before)
    for _ in range(25):
        value = inverse(here)
        if value == earlier:
            return None
        root = here - value * (here - before) / (value - earlier)
        if not abs(root.real / start - 1) < 0.15:
            return None
        if abs(root.real - here) <= max(0.02 * abs(root.imag), 1e-15 * here):
            return root.real, abs(root.imag) / here
        before, earlier, here = here, value, root.real
    return None


def whispering_size(n: int, index: float, magnetic: int) -> float:
    """Return about the size at which a sphere's first mode of degree n resonates."""
    nu, leak = n + 0.5, (index if magnetic else 1 / index) / math.sqrt(index**2 - 1)
    return (nu + 1.856 * nu ** (1 / 3) + 1.03 / nu ** (1 / 3) - leak) / index
