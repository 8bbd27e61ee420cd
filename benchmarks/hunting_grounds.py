"""Families of scattering problems, each as a map from the unit cube, for an optimiser to search.

The ranges are wide and plain. None is centred on a fault that is known.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.random_points import RandomPoint
from ebcm_core import CANONICAL_WAVES, Core, Ellipsoid, Material, PlaneWave, TensorMaterial

DIMENSIONS = 20
"""The coordinates of the cube. A family ignores those that it does not need."""

_LARGEST = {"axial": (60, 90), "oblique": (20, 30), "random": (12, 18), "triaxial": (5, 9)}
"""For each geometry, the largest size and the largest size in internal wavenumbers."""


class Ground(NamedTuple):
    """One family.

    Attributes:
        geometry: A spheroid that is lit along its axis ("axial"), lit from any side ("oblique") or
            randomly oriented ("random"); or a "triaxial" particle that is lit from any side.
        material, core: "dielectric", "metal", "conductor", "crystal" or "magnetic". A crystal's
            permittivities and a magnetic material's ε and μ can each have either sign.
    """

    geometry: str
    material: str
    core: str = ""
    method: str = "auto"

    def __str__(self) -> str:
        core = f" on {self.core}" if self.core else ""
        return f"{self.geometry} {self.material}{core}, {self.method}"

    def problem(self, coordinates: np.ndarray) -> tuple[RandomPoint, float]:
        """Return the particle and the tolerance at a point of the unit cube."""
        u = iter(coordinates.tolist())
        tol = _between(next(u), 1e-6, 0.1)
        spheroid = self.geometry != "triaxial"
        most = 50 if spheroid and not self.core else 10
        a = _between(next(u), 1 / most, most)
        shape = Ellipsoid(a, a if spheroid else a ** next(u))
        material = _material(self.material, u, spheroid)
        core = None
        if self.core:
            core = Core(_material(self.core, u, spheroid), _core_axes(shape, u, spheroid))
        outer, inner = _LARGEST[self.geometry]
        fillings = [material, *([core.material] if core else [])]
        largest = min(outer, inner / max(map(_real_index, fillings))) / (2 if core else 1)
        size = 0.05 * (largest / 0.05) ** math.sqrt(next(u))  # large ones are the hard ones
        wave = CANONICAL_WAVES["kz_ex"]
        if self.geometry != "axial":
            turn = math.pi / 2 * next(u)
            wave = PlaneWave.from_angles(90 * next(u), 30, (math.cos(turn), math.sin(turn)))
        k0c, average = size / max(shape.semi_axes), self.geometry == "random"
        return RandomPoint(str(self), shape, material, k0c, (wave,), average, core), tol


_PAIRS = ("dielectric", "metal"), ("metal", "dielectric"), ("dielectric",) * 2, ("metal",) * 2
_BARE = "metal", "dielectric", "conductor", "crystal", "magnetic"
GROUNDS = (
    *(Ground("axial", material) for material in _BARE),
    *(Ground("axial", *pair) for pair in _PAIRS),
    *(Ground("oblique", material) for material in _BARE),
    *(Ground("oblique", *pair) for pair in _PAIRS[:2]),
    Ground("axial", "crystal", "magnetic"),
    *(
        Ground("axial", material, method=name)
        for material in _BARE[:2]
        for name in ("ebcm", "surface")
    ),
    *(Ground("random", material) for material in _BARE[:2]),
    *(Ground("triaxial", material) for material in _BARE[:2]),
    *(Ground("triaxial", material, method="volume") for material in _BARE[:2]),
)


def _between(share: float, low: float, high: float) -> float:
    return low * (high / low) ** share


def _permittivity(kind: str, u: Iterator[float]) -> complex:
    """Magnitudes lie most densely near 1, where a small change of ε changes the most."""
    share, loss = next(u), _between(next(u), 1e-4, 1)
    if kind == "conductor":
        return _between(share, 50, 1e6) * (1j * loss**0.5 - 1 + loss**0.5)
    if kind == "either":
        kind, share = ("metal", 1 - 2 * share) if share < 0.5 else ("dielectric", 2 * share - 1)
    spread = 1.5 * share - 0.5
    magnitude = (50 if kind == "metal" else 20) ** (spread * abs(spread))
    return magnitude * (-1 + 1j * loss if kind == "metal" else 1 + 1j * max(loss - 2e-4, 0))


def _material(kind: str, u: Iterator[float], uniaxial: bool) -> Material | TensorMaterial:
    if kind == "magnetic":
        return Material(_permittivity("either", u), _permittivity("either", u))
    if kind == "crystal":
        x, z = _permittivity("either", u), _permittivity("either", u)
        return TensorMaterial([x, x if uniaxial else _permittivity("either", u), z])
    return Material(_permittivity(kind, u))


def _core_axes(shape: Ellipsoid, u: Iterator[float], spheroid: bool) -> tuple[float, ...]:
    """The gap on each axis is from 2% to 95% of the shortest semi-axis, or more on longer axes."""
    axes = np.array(shape.semi_axes)
    gap = axes.min() * _between(next(u), 0.02, 0.95)
    equator, pole = (_between(max(0, 2 * next(u) - 1), 1, 50) for _ in range(2))
    middle = equator if spheroid else _between(next(u), 1, 50)
    return tuple(axes - np.minimum(gap * np.array([equator, middle, pole]), 0.95 * axes))


def _real_index(material: Material | TensorMaterial) -> float:
    eps, mu = material.eps_tensor.diagonal(), material.mu_tensor.diagonal()
    indices = np.outer(np.sqrt(eps), np.sqrt(mu))
    return float(np.where(abs(indices.real) > abs(indices.imag), abs(indices.real), 1).max())
