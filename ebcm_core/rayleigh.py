"""Closed forms for ellipsoids much smaller than the wavelength: the paper's appendix."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import elliprd

from ebcm_core.arrays import Complex, Real
from ebcm_core.errors import InputError
from ebcm_core.particle import AnyMaterial, Ellipsoid, Material, TensorMaterial


def depolarization_factors(ellipsoid: Ellipsoid) -> Real:
    """Return (L_x, L_y, L_z) of `ellipsoid`, shape (3,). They have no unit, and sum to 1."""
    squares = np.square(ellipsoid.semi_axes)
    integrals = elliprd(np.roll(squares, 1), np.roll(squares, 2), squares)
    return math.prod(ellipsoid.semi_axes) / 3 * integrals


def polarizability(ellipsoid: Ellipsoid, material: AnyMaterial) -> Complex:
    """Return α in p = ε₀·α·E_inc for a small `ellipsoid` of `material`: 3×3, in units of c³."""
    return _dipole_response(ellipsoid, material.eps_tensor)


def magnetizability(ellipsoid: Ellipsoid, material: AnyMaterial) -> Complex:
    """Return β in m = β·H_inc for a small `ellipsoid` of `material`: 3×3, in units of c³."""
    return _dipole_response(ellipsoid, material.mu_tensor)


def equivalent_sphere(ellipsoid: Ellipsoid, material: Material) -> tuple[float, TensorMaterial]:
    """Return the radius over c, and the material, of the sphere with a small ellipsoid's dipoles.

    `material` must be isotropic. The sphere has the volume of `ellipsoid`, and is anisotropic.
    """
    if not isinstance(material, Material) or (material.alpha_x, material.alpha_y) != (1, 1):
        raise InputError(f"material = {material!r}: it must be a Material with both alphas 1")
    excess = 3 * depolarization_factors(ellipsoid) - 1
    eps, mu = (
        1 + 3 * (value - 1) / (3 + excess * (value - 1))
        for value in (material.eps_r, material.mu_r)
    )
    return math.prod(ellipsoid.semi_axes) ** (1 / 3), TensorMaterial(eps, mu, gain=material.gain)


def _dipole_response(ellipsoid: Ellipsoid, tensor: NDArray) -> NDArray:
    chi = tensor - np.eye(3)
    volume = 4 * np.pi / 3 * math.prod(ellipsoid.semi_axes)
    try:
        return volume * np.linalg.solve(np.eye(3) + chi * depolarization_factors(ellipsoid), chi)
    except np.linalg.LinAlgError:
        raise InputError("the material is exactly at this shape's lossless resonance") from None
