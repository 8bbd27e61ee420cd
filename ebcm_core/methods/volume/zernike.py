"""The volume method's unknowns: field components times the Zernike polynomials of Eq. (7.2)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import harmonics
from ebcm_core.basis.modes import OPPOSITE, Indices, harmonic_class
from ebcm_core.basis.wavefunctions import chunks, polar_form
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
    rows = [(p, l, h) for p, l in _shells(degree) for h in range(l * l, (l + 1) ** 2)]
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


def evaluate(degree: int, coefficients: Complex, points: Real) -> Complex:
    """Sum coefficients of shape (components, polynomials) at points (3, n) of the unit ball."""
    out = np.empty((len(coefficients), points.shape[1]), complex)
    for chunk in chunks(points.shape[1], len(coefficients) * (degree + 1) ** 2):
        radius, frames = polar_form(points[:, chunk])
        angular = _angular_sums(degree, coefficients, frames)
        out[:, chunk] = np.einsum("scq,sq->cq", angular, _radial(degree, radius))
    return out


def _shells(degree: int) -> list[tuple[int, int]]:
    return [(p, l) for p in range(degree + 1) for l in range(p % 2, p + 1, 2)]


def _radial(degree: int, radius: Real) -> Real:
    p, l = np.array(_shells(degree)).T[..., None]
    jacobi = special.eval_jacobi((p - l) // 2, 0, l + 0.5, 2 * radius**2 - 1)
    return np.sqrt(2 * p + 3) * radius**l * jacobi


def _angular_sums(degree: int, coefficients: Complex, frames: Real) -> Complex:
    """Return the sums over m, shape (shells, components, directions)."""
    scalars, shells = harmonics(degree, frames, False)[:, 0], _shells(degree)
    parts = np.split(coefficients, np.cumsum([2 * l + 1 for _, l in shells[:-1]]), axis=1)
    return np.array(
        [
            1j ** (p % 4) * part @ scalars[l * l : (l + 1) ** 2]
            for (p, l), part in zip(shells, parts, strict=True)
        ]
    )
