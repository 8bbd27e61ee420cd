"""Plane-wave scattering by a homogeneous ellipsoid of anisotropic material."""

from ebcm_core.errors import ConvergenceError, InputError, TooLargeError
from ebcm_core.particle import Ellipsoid, Material, TensorMaterial
from ebcm_core.waves import CANONICAL_WAVES, PlaneWave

__all__ = [
    "CANONICAL_WAVES",
    "ConvergenceError",
    "Ellipsoid",
    "InputError",
    "Material",
    "PlaneWave",
    "TensorMaterial",
    "TooLargeError",
]
