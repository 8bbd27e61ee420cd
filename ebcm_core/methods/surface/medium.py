"""A homogeneous medium, and what it asks of the surface method's quadrature."""

from __future__ import annotations

import cmath
import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex
from ebcm_core.material_forms import is_lossless, principal_values, stretched_medium
from ebcm_core.numerics.quadrature import Grid, Scales, graded_grid
from ebcm_core.particle import AnyMaterial, Material

_SHARPEST = 40.0
"""The most that a medium may multiply the digits by. A lossless hyperbolic one has no bound."""


class SurfaceMedium(NamedTuple):
    """A material as the equations see it.

    Attributes:
        tensors: ε and μ, shape (2, 3, 3).
        admittance: That of its waves, if they all have the same.
        stretch: The paper's material is an isotropic one on an ellipsoid stretched by this.
        sharpness: The factor by which its poles are nearer to real directions than that shape's.
    """

    tensors: Complex
    diagonal: bool
    uniaxial: bool
    reciprocal: bool
    lossless: bool
    admittance: complex | None
    stretch: Scales
    sharpness: float
    largest_index: complex

    @classmethod
    def of(cls, material: AnyMaterial) -> SurfaceMedium:
        tensors = np.array([material.eps_tensor, material.mu_tensor])
        diagonals, principal = tensors.diagonal(axis1=1, axis2=2), principal_values(material)
        diagonal = np.count_nonzero(tensors) == np.count_nonzero(diagonals)
        (ex, ey, ez), (mx, my, mz) = diagonals.tolist()
        round_off = 1e-15 * np.abs(tensors).max((1, 2), keepdims=True)
        reciprocal = diagonal or bool((np.abs(tensors - tensors.mT) <= round_off).all())
        proportional = stretched_medium(material) is not None
        x, y, z = (max(abs(both), 1e-24) ** -0.25 for both in (ex * mx, ey * my, ez * mz))
        stretch_is_exact = proportional and principal.aligned
        return cls(
            tensors,
            diagonal,
            diagonal and (ex, mx) == (ey, my),
            reciprocal,
            is_lossless(material),
            cmath.sqrt(ez / mz) if proportional else None,
            (x / z, y / z, 1.0),
            1.0 if stretch_is_exact else max(map(_sharpness, principal[:2])),
            max(principal.indices, key=abs),
        )

    def nudged(self, share: float) -> SurfaceMedium:
        return self._replace(tensors=self.tensors * (1 + share)) if share else self

    def grid(
        self, semi_axes: Scales, order: int, bandwidth: float, digits: float, quadrants: int
    ) -> Grid:
        """Return the `graded_grid` for this medium on an ellipsoid."""
        (x, y, z), (a, b, c) = self.stretch, semi_axes
        scales = x * a / c, y * b / c, z
        return graded_grid(scales, order, bandwidth, digits * self.sharpness, quadrants)


def bandwidth(semi_axes: Scales, k0c: float) -> float:
    """Return the `bandwidth` of `graded_grid`. It counts only if the shape is slender."""
    return k0c * max(semi_axes) * (1 - min(semi_axes) / max(semi_axes)) ** 2


def _sharpness(values: tuple[complex, ...]) -> float:
    """The poles lie where Σ ŝᵢ²·valueᵢ/aᵢ² = 0, and in a lossless hyperbolic medium are real."""
    turn = max(abs(cmath.phase(a * b.conjugate())) for a, b in product(values, values))
    spread = max(map(abs, values)) / (min(map(abs, values)) or 1e-12)
    return min(_SHARPEST, (1 + 2 * turn / (math.pi - turn or 1e-12)) * spread**0.25)


VACUUM = SurfaceMedium.of(Material(1))
