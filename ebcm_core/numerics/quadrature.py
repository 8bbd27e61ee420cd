"""Quadrature over directions, for integrands that are even under mirrors or inversion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel

# The share of the nodes' density that follows a sharp feature; the rest stays uniform.
_GRADING = 0.35


class Rule(NamedTuple):
    """Unit vectors, shape (3, nodes), and their weights, which sum to 4π."""

    directions: NDArray[np.float64]
    weights: NDArray[np.float64]


@kernel
def gauss_legendre(nodes: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the nodes, rising, and the weights of the rule on [−1, 1]."""
    points, weights = np.empty(nodes), np.empty(nodes)
    for i in range(nodes):
        x, slope = -np.cos(np.pi * (i + 0.75) / (nodes + 0.5)), 1.0
        for _ in range(6):
            before, value = 1.0, x
            for n in range(2, nodes + 1):
                before, value = value, ((2 * n - 1) * x * value - (n - 1) * before) / n
            slope = nodes * (before - x * value) / ((1 - x) * (1 + x))
            x -= value / slope
        points[i], weights[i] = x, 2 / ((1 - x) * (1 + x) * slope**2)
    return points, weights


@cached
def polar_rule(n_theta: int, n_phi: int, quadrants: int) -> Rule:
    """Return Gauss–Legendre in cos θ times the midpoint rule in φ, above the equator.

    With one quadrant it covers an octant, and is exact for mirror-even polynomials of degree below
    4·min(n_theta, n_phi). With four it covers the hemisphere, and with none one meridian.
    """
    cos_theta, weights = (part[n_theta:] for part in gauss_legendre(2 * n_theta))
    phi = _midpoints(n_phi, quadrants) if quadrants else np.zeros(1)
    sin_theta = np.sqrt((1 - cos_theta) * (1 + cos_theta))
    return _product(cos_theta, sin_theta, weights, phi, np.full(phi.size, 1 / phi.size))


def graded_rule(n_theta: int, n_phi: int, scales: tuple[float, float, float]) -> Rule:
    """Return an octant rule for integrands that are singular where Σ (ŝᵢ/scalesᵢ)² = 0.

    It is `polar_rule` about the third axis, with both angles warped so that the nodes needed grow
    with the logarithm of the ratios of `scales`, not with the ratios.
    """
    polar_ratio, azimuthal_ratio = grading_ratios(scales)
    cos_t, weights = (part[n_theta:] for part in gauss_legendre(2 * n_theta))
    t = np.arccos(cos_t)
    theta, theta_slope = _warp(t, polar_ratio)
    phi, phi_slope = _warp(_midpoints(n_phi, 1), azimuthal_ratio)
    weights = weights * theta_slope * np.sin(theta) / np.sin(t)
    return _product(np.cos(theta), np.sin(theta), weights, phi, phi_slope / n_phi)


def grading_ratios(scales: tuple[float, float, float]) -> tuple[float, float]:
    """Return, for θ and φ, the r for which the worst singularity is at tan(angle) = ±i·r."""
    x, y, z = scales
    return (min(x, y) if z * z >= x * y else max(x, y)) / z, y / x


def graded_rates(ratio: float) -> tuple[float, float]:
    """Return how much the warp for `ratio` widens the largest gap between nodes, and how far from
    the real axis it puts the singularity."""
    width = min(ratio, 1 / ratio)
    length = 1 + _GRADING * special.ellipk(1 - width**2) * 2 / np.pi
    distance = np.arctanh(min(width, 1 - 1e-12)) + _GRADING * special.ellipk(width**2)
    return float(length / (1 + _GRADING)), float(min(distance / length, 1.5))


def _warp(t: NDArray[np.float64], ratio: float) -> tuple[NDArray, NDArray]:
    """Return angle(t) and its slope, on [0, π/2], crowded towards the singularity.

    The density of nodes is 1 + _GRADING/√(sin² + ratio²·cos²). It is even and periodic, so the
    warped rules keep their exponential convergence.
    """
    if ratio > 1:
        angle, slope = _warp(np.pi / 2 - t, 1 / ratio)
        return np.pi / 2 - angle, slope

    def position(angle: NDArray) -> NDArray:
        turned = np.arctan2(np.sin(angle), ratio * np.cos(angle))
        return angle + _GRADING * special.ellipkinc(turned, 1 - ratio**2)

    def density(angle: NDArray) -> NDArray:
        return 1 + _GRADING / np.hypot(np.sin(angle), ratio * np.cos(angle))

    samples = ratio * np.sinh(np.linspace(0, np.arcsinh(np.pi / 2 / ratio), 40))
    positions = position(samples)
    scale = positions[-1] / (np.pi / 2)
    angle = np.interp(t * scale, positions, samples)
    for _ in range(4):
        angle -= (position(angle) - t * scale) / density(angle)
    return angle, scale / density(angle)


def _midpoints(per_quadrant: int, quadrants: int) -> NDArray[np.float64]:
    return (np.arange(per_quadrant * quadrants) + 0.5) * (np.pi / 2 / per_quadrant)


def _product(
    cos_theta: NDArray, sin_theta: NDArray, polar: NDArray, phi: NDArray, azimuthal: NDArray
) -> Rule:
    directions = [
        np.outer(sin_theta, np.cos(phi)).ravel(),
        np.outer(sin_theta, np.sin(phi)).ravel(),
        np.repeat(cos_theta, phi.size),
    ]
    return Rule(np.array(directions), 4 * np.pi * np.outer(polar, azimuthal).ravel())
