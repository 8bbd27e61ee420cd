"""The names of parameters in a store, and the material that they describe."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Material, TensorMaterial
from ebcm_core.particle import AnyMaterial

COMPONENTS = tuple(row + column for row in "xyz" for column in "xyz")
DIAGONAL = COMPONENTS[::4]
EPS = tuple(f"eps_{key}" for key in COMPONENTS)
MU = tuple(f"mu_{key}" for key in COMPONENTS)
EULER = ("euler_1", "euler_2", "euler_3")
RESPONSES = ("eps_r", "mu_r", *EPS, *MU)
MATERIAL_PARAMETERS = (*RESPONSES, "alpha_x", "alpha_y", *EULER)
CORE = "core_"  # before the name of each parameter of a core
CORE_RATIOS = ("core_a_over_c", "core_b_over_c", "core_c_over_c")  # over the outer c
UNNAMED = "unnamed"  # an entry without a name goes by its fixed parameters, or else by this


def material_from(
    values: Mapping[str, complex], gain: bool, medium_index: float = 1
) -> AnyMaterial:
    """Return a material relative to a medium, from those of its parameters that are not NaN."""
    first, second, third = (values.get(key, 0).real for key in EULER)
    euler, scale = (first, second, third), medium_index * medium_index  # ** varies by processor
    if "alpha_x" in values:
        alphas = values["alpha_x"].real, values["alpha_y"].real
        return Material(values["eps_r"] / scale, values["mu_r"], *alphas, euler=euler, gain=gain)
    eps, mu = _tensor(values, "eps_r", EPS), _tensor(values, "mu_r", MU)
    return TensorMaterial(eps / scale, mu, euler=euler, gain=gain)


def _tensor(values: Mapping[str, complex], scalar: str, components: tuple[str, ...]) -> NDArray:
    if scalar in values:
        return np.array(values[scalar])
    return np.reshape([values.get(key, 0) for key in components], (3, 3))
