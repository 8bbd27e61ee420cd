"""Quadrature over directions, for integrands that are even under mirrors or inversion."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ebcm_core.arrays import Real
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel

Scales = tuple[float, float, float]

_GRADING = 0.35
"""The share of the nodes' density that follows a sharp feature; the rest stays uniform."""
_NODES_PER_DIGIT = 0.55
"""About ln(10)/4: a singularity at distance d leaves an error of exp(−4·d·nodes)."""


class Rule(NamedTuple):
    """Unit vectors, shape (3, nodes), and their weights, which sum to 4π."""

    directions: Real
    weights: Real


@kernel
def gauss_legendre(nodes: int) -> tuple[Real, Real]:
    """Return the nodes, rising, and the weights of the rule on [−1, 1]."""
    points, weights = np.empty(nodes), np.empty(nodes)
    for i in range((nodes + 1) // 2):
        x, slope = -np.cos(np.pi * (i + 0.75) / (nodes + 0.5)), 1.0
        for _ in range(6):
            before, value = 1.0, x
            for n in range(2, nodes + 1):
                before, value = value, ((2 * n - 1) * x * value - (n - 1) * before) * (1 / n)
            slope = nodes * (before - x * value) / ((1 - x) * (1 + x))
            x -= value / slope
        points[-1 - i], points[i] = -x, x
        weights[i] = weights[-1 - i] = 2 / ((1 - x) * (1 + x) * slope**2)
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
    even = np.full(phi.size, 1 / phi.size)
    return _product((cos_theta, sin_theta, weights), (np.cos(phi), np.sin(phi), even))


class Grid(NamedTuple):
    """The arguments of `graded_rule`.

    Attributes:
        scales: The integrand is singular where Σ (ŝᵢ/scalesᵢ)² = 0.
        quadrants: As for `polar_rule`.
    """

    n_theta: int
    n_phi: int
    scales: Scales
    quadrants: int

    @property
    def nodes(self) -> int:
        return self.n_theta * self.n_phi * max(self.quadrants, 1)


def graded_grid(
    scales: Scales, degree: int, bandwidth: float, digits: float, quadrants: int
) -> Grid:
    """Guess the nodes for products of two harmonics and two Bessel functions of κ(ŝ).

    Args:
        bandwidth: The largest κ at which those oscillate. Along each axis, κ goes with `scales`.
    """
    x, y, z = (scales[i] for i in _axes(scales))
    counts = []
    for ratio, share in zip(_ratios(x, y, z), (1, max(x, y) / max(scales)), strict=True):
        width = min(ratio, 1 / ratio)
        widening, distance = _rates(width)
        waves = degree / 2 + 1 + bandwidth * share * (1 - width) / 2
        counts.append(math.ceil(widening * waves + _NODES_PER_DIGIT * digits / distance))
    return Grid(counts[0], counts[1] if quadrants else 1, scales, quadrants)


@cached
def graded_rule(grid: Grid) -> Rule:
    """Return `polar_rule` about the axis whose scale differs most from the other two, with both
    angles warped so that the nodes needed grow with the logarithm of the scales' ratios."""
    axes = _axes(grid.scales)
    polar_ratio, azimuthal_ratio = _ratios(*(grid.scales[i] for i in axes))
    cos_t, weights = (part[grid.n_theta :] for part in gauss_legendre(2 * grid.n_theta))
    t = np.arccos(cos_t)
    cos_theta, sin_theta, theta_slope = _warp(t, polar_ratio)
    cos_phi, sin_phi, phi_slope = _warp(_midpoints(grid.n_phi, 1), azimuthal_ratio)
    polar = weights * theta_slope * sin_theta / np.sin(t)
    octant = _product((cos_theta, sin_theta, polar), (cos_phi, sin_phi, phi_slope / grid.n_phi))
    copies = max(grid.quadrants, 1)
    signs = np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, 1, 1, 1]])[:, :copies, None]
    directions = signs * octant.directions[np.argsort(axes), None]
    return Rule(directions.reshape(3, -1), np.tile(octant.weights, copies) / copies)


def _axes(scales: Scales) -> tuple[int, int, int]:
    short, middle, long = sorted(range(3), key=scales.__getitem__)
    needle = scales[middle] ** 2 <= scales[short] * scales[long]
    return (short, middle, long) if needle else (middle, long, short)


def _ratios(x: float, y: float, z: float) -> tuple[float, float]:
    """Return, for θ and φ, the r for which the worst singularity is at tan(angle) = ±i·r."""
    return (min(x, y) if z * z >= x * y else max(x, y)) / z, y / x


@lru_cache(maxsize=64)
def _rates(width: float) -> tuple[float, float]:
    """Return how much the warp for a ratio up to 1 widens the largest gap between nodes, and how
    far from the real axis it puts the singularity."""
    length = 1 + _GRADING * special.ellipkm1(width**2) * 2 / np.pi
    distance = math.atanh(min(width, 1 - 1e-12)) + _GRADING * special.ellipk(width**2)
    return float(length / (1 + _GRADING)), float(min(distance / length, 1.5))


def _warp(t: Real, ratio: float) -> tuple[Real, Real, Real]:
    """Return the cosine, sine and slope of angle(t) on [0, π/2], crowded towards the singularity.

    The density of nodes is 1 + _GRADING/√(sin² + ratio²·cos²). It is even and periodic, so the
    warped rules keep their exponential convergence. No step takes a small quantity from 1 or from
    π/2: that would spoil the weights alike at any number of nodes, where no check could see it.
    """
    if ratio == 1:
        return np.cos(t), np.sin(t), np.ones_like(t)
    if ratio > 1:
        cosine, sine, slope = _warp(np.pi / 2 - t, 1 / ratio)
        return sine, cosine, slope

    def position(angle: Real) -> Real:
        sine, flat = np.sin(angle), (ratio * np.cos(angle)) ** 2
        return angle + _GRADING * sine * special.elliprf(flat, flat + sine**2, ratio**2)

    def density(angle: Real) -> Real:
        return 1 + _GRADING / np.hypot(np.sin(angle), ratio * np.cos(angle))

    samples = ratio * np.sinh(np.linspace(0, np.arcsinh(np.pi / 2 / ratio), 40))
    positions = position(samples)
    scale = positions[-1] / (np.pi / 2)
    angle = np.interp(t * scale, positions, samples)
    for _ in range(5):
        angle -= (position(angle) - t * scale) / density(angle)
    return np.cos(angle), np.sin(angle), scale / density(angle)


def _midpoints(per_quadrant: int, quadrants: int) -> Real:
    return (np.arange(per_quadrant * quadrants) + 0.5) * (np.pi / 2 / per_quadrant)


def _product(polar: tuple[Real, Real, Real], azimuthal: tuple[Real, Real, Real]) -> Rule:
    """Each argument is the cosines, sines and weights of one angle."""
    directions = [
        np.outer(polar[1], azimuthal[0]).ravel(),
        np.outer(polar[1], azimuthal[1]).ravel(),
        np.repeat(polar[0], azimuthal[0].size),
    ]
    return Rule(np.array(directions), 4 * np.pi * np.outer(polar[2], azimuthal[2]).ravel())
