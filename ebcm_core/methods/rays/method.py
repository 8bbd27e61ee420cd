"""Which particles the rays take, and what they cost."""

import cmath

import numpy as np

from ebcm_core.methods.interface import MethodBase, Problem
from ebcm_core.particle import AnyMaterial

LEAST_THICKNESS = 1.0
"""The least k₀ times the shortest semi-axis. Nothing like a ray exists in a thinner particle."""
LEAST_CONTRAST = 1e-8
"""The least |m − 1|. Below it, round-off hides what the rays do."""
OPAQUE_DEPTH = 5.0
"""The e-foldings of the amplitude across a shell, from which on the core is taken to be unseen."""


class Rays(MethodBase):
    """Geometric optics, diffraction and edge terms. It is approximate, and has no order.

    Attributes:
        indices: The refractive index, or a crystal's three principal ones.
        semi_axes: Each times k₀.
    """

    name = "rays"
    code = 5
    title = "rays with edge terms (approximate)"
    largest_size = 1e6
    takes_core = True
    memory = 3e7

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.indices = _indices(problem)
        self.semi_axes = problem.k0c * np.array(problem.ellipsoid.semi_axes)

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        is_magnetic = not np.allclose(material.mu_tensor, np.eye(3), rtol=0, atol=1e-12)
        return "cannot take a magnetic material, whose μ is not 1" if is_magnetic else ""

    @classmethod
    def shape_objection(cls, problem: Problem) -> str:
        axes, indices = problem.ellipsoid.semi_axes, _indices(problem)
        thickness, least_loss = problem.k0c * min(axes), min(m.imag for m in indices)
        if thickness < LEAST_THICKNESS:
            return (
                f"needs k0 times the shortest semi-axis to be at least {LEAST_THICKNESS:g}, "
                f"and it is {thickness:g}"
            )
        if min(abs(m - 1) for m in indices) < LEAST_CONTRAST:
            return f"needs a refractive index that differs from 1 by at least {LEAST_CONTRAST:g}"
        if least_loss < -1e-12:
            return "cannot take a material with gain"
        if problem.core is None:
            return ""
        filled = max(core / shell for core, shell in zip(problem.core.semi_axes, axes, strict=True))
        depth = (1 - filled) * thickness * least_loss
        if depth < OPAQUE_DEPTH:
            return (
                "takes a core only inside an opaque shell, where k0 times the thickness times the "
                f"imaginary index is at least {OPAQUE_DEPTH:g}, and it is {depth:.3g}"
            )
        return ""

    @staticmethod
    def seconds(waves: int, average: bool, zeniths: int) -> float:
        """Return the time for so many waves, the orientation average, and so many zenith angles."""
        return 0.003 * (waves + zeniths) + 0.05 * average


def _indices(problem: Problem) -> tuple[complex, ...]:
    # Adding 0j makes a negative zero positive, so that a lossless metal's index is +i times a real.
    return tuple(cmath.sqrt(eps + 0j) for eps in problem.principal.eps)
