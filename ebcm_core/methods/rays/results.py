"""The results of one isotropic particle by rays, each with its error. Areas are times k₀²."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.methods.rays.beam import beam, random_frames
from ebcm_core.methods.rays.cross_sections import cross_sections, ray_count
from ebcm_core.methods.rays.errors import Causes
from ebcm_core.methods.rays.pattern import RayPattern
from ebcm_core.methods.rays.weights import WEIGHTS

_IS_ELEMENT = np.kron(np.eye(2), np.ones((2, 2)))
"""The elements of a scattering matrix that random orientation leaves."""


class Result(NamedTuple):
    """A number or an array, and what its error is made of: Eq. (12.9).

    Attributes:
        quantity: Its key in `WEIGHTS`.
        scale: What the error is relative to.
        causes: The strength of each cause of error. They broadcast against `scale`.
        weight: That of this refractive index in a crystal's mean.
    """

    quantity: str
    value: Any
    scale: Any
    causes: dict[str, Any]
    weight: float = 1.0

    @property
    def error(self) -> Any:
        """The estimated error, in the unit of the value."""
        weights = WEIGHTS[self.quantity].items()
        return self.scale * sum(weight * self.causes[cause] for cause, weight in weights)


class Directed:
    """A particle that is lit from one direction, or from those that aligned particles see."""

    def __init__(self, semi_axes: Real, index: complex, frames: Real) -> None:
        rays = beam(semi_axes, frames)
        self._sections = cross_sections(semi_axes, index, rays, is_random=False)
        self._causes = Causes(semi_axes, index, rays, self._sections).of_cross_sections

    def extinction(self) -> Result:
        """Return C_ext, which is the same for every polarisation."""
        value = self._sections.extinction
        return Result("fixed extinction", value, value, self._causes)

    def absorption(self, jones: Complex | None = None) -> Result:
        """Return C_abs for a unit Jones vector on (θ̂, φ̂), or for unpolarised light."""
        mean = self._sections.absorption
        value = mean if jones is None else (jones.conj() @ self._sections.absorbed @ jones).real
        return Result("fixed absorption", value, mean, self._causes)

    def scattering(self, jones: Complex) -> Result:
        """Return C_sca for a unit Jones vector on (θ̂, φ̂)."""
        total = self._sections.extinction
        value = max(0.0, total - self.absorption(jones).value)
        return Result("fixed scattering", value, total, self._causes)

    def dichroic_extinction(self) -> Result:
        """Return half of C_ext for θ̂ less that for φ̂, which rays take for zero."""
        return Result("dichroic extinction", 0.0, self._sections.extinction, self._causes)

    def dichroic_absorption(self) -> Result:
        """Return half of C_abs for θ̂ less that for φ̂."""
        theta, phi = self._sections.absorbed.diagonal().real
        scale = self._sections.absorption
        return Result("dichroic absorption", (theta - phi) / 2, scale, self._causes)


class Random:
    """A particle in random orientation. What depends on the angle is traced only on demand."""

    def __init__(self, semi_axes: Real, index: complex, count: int | None = None) -> None:
        rays = beam(semi_axes, random_frames(count or ray_count(semi_axes, index)))
        self._particle = semi_axes, index
        self._sections = cross_sections(semi_axes, index, rays, is_random=True)
        causes = Causes(semi_axes, index, rays, self._sections)
        self._causes, self._angular_causes = causes.of_cross_sections, causes.of_matrix

    @cached_property
    def pattern(self) -> RayPattern:
        """The scattering matrix at all angles."""
        return RayPattern(*self._particle, self._sections)

    def extinction(self) -> Result:
        """Return C_ext."""
        value = self._sections.extinction
        return Result("extinction", value, value, self._causes)

    def absorption(self) -> Result:
        """Return C_abs."""
        value = self._sections.absorption
        return Result("absorption", value, value, self._causes)

    def scattering(self) -> Result:
        """Return C_sca."""
        sections = self._sections
        return Result("scattering", sections.scattering, sections.extinction, self._causes)

    def albedo(self) -> Result:
        """Return C_sca/C_ext."""
        total = self._sections.extinction
        value, scale = self._sections.scattering / total, self._sections.absorption / total
        return Result("albedo", value, scale, self._causes, total)

    def g(self) -> Result:
        """Return the mean cosine of the scattering angle."""
        sections = self._sections
        return Result("g", sections.g, np.sqrt(1 - sections.g), self._causes, sections.scattering)

    def coefficients(self, degree: int) -> Result:
        """Return the expansion coefficients, shape (6, degree + 1)."""
        degrees, g = np.arange(degree + 1), self.g()
        scale = g.scale * np.tile((2 * degrees + 1.0) * (degrees > 1), (6, 1))
        scale[[0, 3], :2] = g.scale * (2 * degrees[:2] + 1)
        scale[0, 0] = 0
        values = self.pattern.coefficients(degree)
        return Result("coefficients", values, scale, self._causes, g.weight)

    def matrix(self, angles: Real) -> Result:
        """Return the scattering matrix at angles in radians, shape (..., 4, 4)."""
        strengths = self._angular_causes(self.pattern.parts(angles[..., None, None]))
        values = self.pattern.matrix(angles)
        return Result("matrix", values, _IS_ELEMENT, strengths, self._sections.scattering)

    def backscatter(self) -> Result:
        """Return 4π times the differential cross section straight back."""
        (f11, _), strengths = self._backward
        value = f11 * self._sections.scattering
        return Result("backscatter", value, value, strengths)

    def lidar_ratio(self) -> Result:
        """Return 4π times C_ext over `backscatter`."""
        back = self.backscatter()
        value = 4 * np.pi * self._sections.extinction / back.value
        return Result("lidar ratio", value, value, back.causes, back.value)

    def depolarization(self) -> Result:
        """Return the linear depolarisation ratio straight back."""
        (f11, f22), strengths = self._backward
        parallel = (f11 + f22) * self._sections.scattering
        return Result("depolarization", max(0.0, f11 - f22) / (f11 + f22), 1.0, strengths, parallel)

    @cached_property
    def _backward(self) -> tuple[Real, dict[str, Real]]:
        """F11 and F22 straight back, and the causes of their errors relative to F11."""
        back = self.matrix(np.array(np.pi))
        diagonal = back.value.diagonal()[:2]
        return diagonal, {name: part[0, 0] / diagonal[0] for name, part in back.causes.items()}
