"""What the methods need to know of a material: its special form, principal values and loss."""

import cmath
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ebcm_core.particle import (
    LARGEST_RESPONSE,
    ROUND_OFF,
    AnyMaterial,
    Material,
    loss_tensor,
    rotated,
)


class StretchedMedium(NamedTuple):
    """ε = eps_r·S⁻² and μ = mu_r·S⁻²: an isotropic medium in the coordinates S·r.

    Attributes:
        stretch: The real, symmetric, positive matrix S, row by row.
        principal: Its eigenvalues.
    """

    eps_r: complex
    mu_r: complex
    stretch: tuple[float, ...]
    principal: tuple[float, ...]


@lru_cache(maxsize=4)  # a method asks when it accepts a material, and again when it solves
def stretched_medium(material: AnyMaterial) -> StretchedMedium | None:
    """Return the material in the form that the EBCM needs, or None if it has no such form."""
    if isinstance(material, Material):
        x, y = material.alpha_x, material.alpha_y
        stretch: tuple[float, ...] = (x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, 1.0)
        if any(material.euler):
            stretch = tuple(rotated(np.diag([x, y, 1.0]), material.euler).ravel().tolist())
        return StretchedMedium(material.eps_r, material.mu_r, stretch, (x, y, 1.0))

    eps, mu = material.eps_tensor, material.mu_tensor
    eps_r, mu_r = complex(eps[2, 2]), complex(mu[2, 2])
    if min(abs(eps_r), abs(mu_r)) < 1 / LARGEST_RESPONSE:
        return None
    shape = ((mu + mu.T) / (2 * mu_r)).real
    for tensor, scalar in (eps, eps_r), (mu, mu_r):
        # Real and imaginary parts are compared apart, so that a faint anisotropic loss counts.
        for part, factor in (tensor.real, scalar.real), (tensor.imag, scalar.imag):
            if np.abs(part - factor * shape).max() > ROUND_OFF * np.abs(part).max():
                return None
    values, axes = np.linalg.eigh(shape)
    if values[0] < 1e-6 * values[2]:
        return None
    matrix = (axes / np.sqrt(values)) @ axes.T
    return StretchedMedium(
        eps_r, mu_r, tuple(matrix.ravel().tolist()), tuple((values**-0.5).tolist())
    )


class Principal(NamedTuple):
    """The eigenvalues of ε and μ, and roughly the indices of waves along their axes.

    Attributes:
        aligned: Whether those are the ellipsoid's axes. Wave i then runs along axis i mod 3.
    """

    eps: tuple[complex, ...]
    mu: tuple[complex, ...]
    indices: tuple[complex, ...]
    aligned: bool


def principal_values(material: AnyMaterial) -> Principal:
    if isinstance(material, Material):
        e, m, x, y = material.eps_r, material.mu_r, material.alpha_x, material.alpha_y
        n = cmath.sqrt(e) * cmath.sqrt(m)
        if x == y == 1:
            return Principal((e,), (m,), (n,), False)
        eps, mu = (e / x**2, e / y**2, e), (m / x**2, m / y**2, m)
        return Principal(eps, mu, (n / y, n / x, n / (x * y)), not any(material.euler))
    tensors = np.array([material.eps, material.mu])
    values = tensors.diagonal(axis1=1, axis2=2)
    diagonal = np.count_nonzero(tensors) == np.count_nonzero(values)
    eps, mu = map(tuple, (values if diagonal else np.linalg.eigvals(tensors)).tolist())
    # A wave's E and H lie along the other two axes.
    pairs = [((k + 1) % 3, (k + 2) % 3) for k in range(3)]
    pairs += [(j, i) for i, j in pairs] + ([] if diagonal else [(k, k) for k in range(3)])
    indices = tuple(cmath.sqrt(eps[i]) * cmath.sqrt(mu[j]) for i, j in pairs)
    return Principal(eps, mu, indices, diagonal and not any(material.euler))


def is_lossless(material: AnyMaterial) -> bool:
    """Whether the material neither absorbs nor amplifies."""
    return not (loss_tensor(material.eps_tensor).any() or loss_tensor(material.mu_tensor).any())
