"""Which particles Mie's series takes."""

import numpy as np

from ebcm_core.methods.interface import MethodBase, Problem
from ebcm_core.methods.mie.regions import Layers
from ebcm_core.particle import LARGEST_RESPONSE, AnyMaterial, Core, Material


class Mie(MethodBase):
    """The series of Lorenz and Mie. It is exact, and its order is known without a search."""

    name, code, title = "mie", 6, "Lorenz–Mie theory"
    largest_size = 1e6
    takes_core = True

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        return "" if _scalars(material) else "takes only isotropic eps and mu that are not zero"

    @classmethod
    def shape_objection(cls, problem: Problem) -> str:
        shape, core = problem.ellipsoid, problem.core
        if not shape.a_over_c == shape.b_over_c == 1:
            return "takes only spheres"
        if core is None:
            return ""
        if len(set(core.semi_axes)) > 1:
            return "takes only a spherical core"
        return cls.objection(core.material, False) and "takes only an isotropic core"


def layers_of(material: AnyMaterial, core: Core | None) -> Layers:
    """Return the layers of a particle to which `Mie` has no objection."""
    parts = [(1.0, material), *([(core.semi_axes[0], core.material)] if core else [])]
    return tuple((radius, *media) for radius, one in parts if (media := _scalars(one)))


def _scalars(material: AnyMaterial) -> tuple[complex, complex] | None:
    """Return ε and μ if the material is isotropic and neither is zero, and otherwise None."""
    if isinstance(material, Material):
        is_isotropic = material.alpha_x == material.alpha_y == 1
        return (material.eps_r, material.mu_r) if is_isotropic else None
    values = []
    for tensor in material.eps_tensor, material.mu_tensor:
        value = complex(tensor[0, 0])
        if abs(value) < 1 / LARGEST_RESPONSE or (tensor != value * np.eye(3)).any():
            return None
        values.append(value)
    return values[0], values[1]
