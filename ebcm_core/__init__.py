"""Plane-wave scattering by an ellipsoid of anisotropic material, with or without a core.

The equation numbers in its source are those of the manual's theory page, `docs/theory.md`.
"""

from ebcm_core.alignment import Alignment
from ebcm_core.errors import ConvergenceError, InputError, TooLargeError
from ebcm_core.observables.aligned import AlignedAverage
from ebcm_core.observables.average import OrientationAverage
from ebcm_core.observables.far_field import Efficiencies
from ebcm_core.observables.near_field import Fields, SurfaceAverage
from ebcm_core.observables.tmatrix import TMatrix
from ebcm_core.particle import Core, Ellipsoid, Material, TensorMaterial
from ebcm_core.rayleigh import (
    depolarization_factors,
    equivalent_sphere,
    magnetizability,
    polarizability,
)
from ebcm_core.solutions.interface import Solution
from ebcm_core.solver import cross_check, solve, solve_at_order
from ebcm_core.waves import CANONICAL_WAVES, PlaneWave

__all__ = [
    "CANONICAL_WAVES",
    "AlignedAverage",
    "Alignment",
    "ConvergenceError",
    "Core",
    "Efficiencies",
    "Ellipsoid",
    "Fields",
    "InputError",
    "Material",
    "OrientationAverage",
    "PlaneWave",
    "Solution",
    "SurfaceAverage",
    "TMatrix",
    "TensorMaterial",
    "TooLargeError",
    "cross_check",
    "depolarization_factors",
    "equivalent_sphere",
    "magnetizability",
    "polarizability",
    "solve",
    "solve_at_order",
]


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib.metadata import version

    return version("ebcm-sweep")
