"""The unknowns of the volume method: field components times 3-D Zernike polynomials.

A polynomial is R_pl(|u|)·Y_lm(û) on the unit ball, with u = (x/a, y/b, z/c), l ≤ p and p − l even.
Each is taken times iᵖ, which makes plane waves' coefficients real and the operator symmetric.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ebcm_core.basis.harmonics import harmonics
from ebcm_core.basis.modes import OPPOSITE, Indices, harmonic_class
from ebcm_core.basis.wavefunctions import chunks, polar_form
from ebcm_core.methods.interface import Complex
from ebcm_core.numerics.cache import cached

ELECTRIC, MAGNETIC = (0, 1, 2), (3, 4, 5)
"""The components of (E, η₀H)."""


class Polynomials(NamedTuple):
    """Each polynomial's p, l and harmonic index, sorted by p."""

    degree: Indices
    angular_degree: Indices
    harmonic: Indices


class Unknowns(NamedTuple):
    """The unknowns of one mirror class, sorted by degree."""

    polynomial: Indices
    component: Indices
    degree: Indices
    harmonic: Indices


def polynomial_count(degree: int) -> int:
    return (degree + 1) * (degree + 2) * (degree + 3) // 6


@cached
def polynomials(degree: int) -> Polynomials:
    rows = [
        (p, l, h)
        for p in range(degree + 1)
        for l in range(p % 2, p + 1, 2)
        for h in range(l * l, (l + 1) ** 2)
    ]
    return Polynomials(*np.array(rows).T)


@cached
def unknowns(degree: int, components: tuple[int, ...]) -> tuple[Unknowns, ...]:
    """Return the unknowns of each of the eight mirror classes."""
    p, l, h = polynomials(degree)
    polynomial, component = (
        a.ravel() for a in np.meshgrid(range(p.size), components, indexing="ij")
    )
    mirror_class = (
        harmonic_class(l, h - l * (l + 1))[polynomial]
        ^ (1 << component % 3)
        ^ (OPPOSITE * (component // 3))
    )
    masks = (mirror_class == c for c in range(8))
    return tuple(
        Unknowns(polynomial[k], component[k], p[polynomial[k]], h[polynomial[k]]) for k in masks
    )


def evaluate(degree: int, coefficients: Complex, points: NDArray[np.float64]) -> Complex:
    """Sum coefficients of shape (components, polynomials) at points (3, n) of the unit ball."""
    p, l, h = polynomials(degree)
    phased = coefficients * np.array([1, 1j, -1, -1j])[p % 4]
    shells, shell = np.unique(np.stack([p, l]), axis=1, return_inverse=True)
    sp, sl = shells[:, :, None]
    out = np.empty((len(coefficients), points.shape[1]), complex)
    for chunk in chunks(points.shape[1], p.size):
        radius, frames = polar_form(points[:, chunk])
        jacobi = special.eval_jacobi((sp - sl) // 2, 0, sl + 0.5, 2 * radius**2 - 1)
        radial = np.sqrt(2 * sp + 3) * radius**sl * jacobi
        values = radial[shell.ravel()] * harmonics(degree, frames, False)[h, 0]
        out[:, chunk] = phased.real @ values + 1j * (phased.imag @ values)
    return out
