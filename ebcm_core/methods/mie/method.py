"""Which particles Mie's series takes, and what it costs."""

import numpy as np

from ebcm_core.methods.interface import MethodBase, Problem
from ebcm_core.methods.mie.regions import Precision, Regions
from ebcm_core.particle import LARGEST_RESPONSE, AnyMaterial, Material


class Mie(MethodBase):
    """The series of Lorenz and Mie. It is exact, and its order is known without a search."""

    name, code, title = "mie", 6, "Lorenz–Mie theory"
    largest_size = 1e6
    takes_core = True

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        return "" if scalars(material) else "takes only isotropic eps and mu that are not zero"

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

    def regions(self, order: int, precision: Precision, nudge: int = 0) -> Regions:
        """Return the radial functions up to a degree. `nudge` is that of `Regions`."""
        return Regions(self.problem.size, self.layers, order, precision, nudge)

    @property
    def layers(self) -> tuple[tuple[float, complex, complex], ...]:
        """The (radius over c, ε, μ) of the sphere, and then of its core if it has one."""
        core = self.problem.core
        parts = [(1.0, self.problem.material)]
        parts += [(core.semi_axes[0], core.material)] if core else []
        return tuple((radius, *media) for radius, one in parts if (media := scalars(one)))

    def memory(self, order: float) -> float:
        """Return the peak bytes of summing the series in double precision."""
        return order * (600 if self.problem.core else 100)

    def seconds(self, order: int) -> float:
        """Return the time of that: a fit, good to a factor of two."""
        return 4e-4 + 8e-7 * order if self.problem.core else 2e-5 + 4e-8 * order


def scalars(material: AnyMaterial) -> tuple[complex, complex] | None:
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
