"""A sphere by rays, and what Mie's theory adds to that: the edge terms of Eq. (12.5)."""

import math
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.methods.mie.series import sphere_efficiencies
from ebcm_core.numerics.quadrature import gauss_legendre

LARGEST = 1000.0
"""The size past which the edge terms are scaled as its power −2/3, and not summed."""
_TERMS = 30_000
"""About so many terms of Mie's series are spent on a table, to average over its ripple."""
_FINEST, _MOST_SIZES = 0.004, 600
"""The least step between the logarithms of a table's sizes, and the most that it holds."""
_AVERAGED = 10
"""The number of the largest sizes whose mean is what is scaled."""


class Incidence(NamedTuple):
    """A rule over a sphere's shadow, and Fresnel's reflection on it.

    Attributes:
        weights: They add up to 1.
        cosines: Those of the angles of incidence.
        reflectance: Shape (2, nodes), for the two polarisations.
        q: The normal wavenumber inside, over k₀.
    """

    weights: Real
    cosines: Real
    reflectance: Real
    q: Complex

    @property
    def transmittance(self) -> float:
        """The share of unpolarised light that enters any convex body in random orientation."""
        return max(0.0, float((1 - self.reflectance).mean(axis=0) @ self.weights))

    @property
    def reflected_momentum(self) -> float:
        """The share that is reflected, times the cosine of its deflection."""
        return float(self.reflectance.mean(axis=0) * (1 - 2 * self.cosines**2) @ self.weights)


class EdgeTerms(NamedTuple):
    """Mie's efficiencies less those of `central_beam` and the rays, and the rays' own Q_abs."""

    extinction: Real
    absorption: Real
    pressure: Real
    ray_absorption: Real


def reflection(index: complex, cosines: Real) -> tuple[Complex, Complex]:
    """Return Fresnel's (r_p, r_s) at these angles of incidence, and q, as in `Incidence`."""
    q = np.sqrt(index**2 - 1 + cosines**2)
    outside = np.array([index**2 * cosines, cosines])
    return (outside - q) / (outside + q), q


def incidence(index: complex) -> Incidence:
    """Return a rule whose nodes crowd at grazing incidence, and round a critical angle."""
    eps = (index**2).real
    middle = math.sqrt(1 - eps) if 0 < eps < 1 else 0.2
    nodes, weights = gauss_legendre(20)
    angles, widths = np.pi / 2 * nodes, np.array([[middle], [1 - middle]])
    cosines = (np.array([[0], [middle]]) + widths * (1 + np.sin(angles)) / 2).ravel()
    weights = cosines * (widths * weights * np.cos(angles)).ravel()
    coefficients, q = reflection(index, cosines)
    return Incidence(weights / weights.sum(), cosines, np.abs(coefficients) ** 2, q)


def central_beam(index: complex, half_chords: Real) -> Real:
    """Return Q_ext by diffraction and the beam through the centre, 2 + I of Eq. (12.4)."""
    z = -2j * half_chords * (index - 1)
    decay, is_small = np.exp(-z), np.abs(z) < 1e-2
    safe = np.where(is_small, 1, z)
    series = z * (1 / 3 - z * (1 / 8 - z / 30))
    anomalous = np.where(is_small, series, 0.5 + decay / safe + (decay - 1) / safe**2)
    surfaces = (3 * index + 1) * (index - 1) / (index + 1) ** 2 * decay / safe
    # The surfaces' part is asymptotic in z, and must fade where the particle is faint.
    return 4 * (anomalous - np.expm1(-(np.abs(z) ** 2)) * surfaces).real


def sphere_rays(index: complex, sizes: Real) -> Real:
    """Return Q_abs and Q_pr by rays, shape (2, sizes), from the geometric series of Eq. (12.3)."""
    rule = incidence(index)
    weights, cosines, reflectance, q = rule
    incident = cosines + 1j * np.sqrt(1 - cosines**2)  # exp(iθ)
    refracted = q.real + 1j * incident.imag
    refracted /= np.abs(refracted)
    passed = np.exp(-4 * index.imag * sizes[:, None, None] * refracted.real) * ((q**2).real > 0)
    absorbed = (1 - reflectance) * (1 - passed) / (1 - reflectance * passed)
    deflection = (incident / refracted) ** 2 / (1 + reflectance * passed / refracted**2)
    momentum = (1 - reflectance) ** 2 * passed * deflection.real
    q_abs, inner = np.array([absorbed, momentum]).mean(axis=2) @ weights
    return np.array([q_abs, 1 - rule.reflected_momentum - inner])


def edge_terms(index: complex, sizes: Real) -> EdgeTerms:
    """Return the edge terms of spheres of these sizes, interpolated in a table."""
    largest = min(LARGEST, sizes.max())
    step = max(_FINEST, largest / _TERMS, math.log(largest / sizes.min()) / _MOST_SIZES)
    steps = np.log(sizes / largest) / step
    nodes = np.arange(min(math.floor(steps.min()), 1 - _AVERAGED), 1.0)
    tabled = largest * np.exp(step * nodes)
    # The rays' efficiencies are smooth, so that a coarse table serves.
    coarse = np.linspace(nodes[0], max(steps.max(), 0), 48)
    rays = sphere_rays(index, largest * np.exp(step * coarse))
    q_abs, q_pr = (_interpolated(nodes, coarse, row) for row in rays)
    ray_absorption = _interpolated(steps, coarse, rays[0])
    excess = sphere_efficiencies(index, tabled) - [central_beam(index, tabled), q_abs, q_pr]
    # It is the relative excess of absorption that falls off, whether or not the sphere is opaque.
    excess[1] /= np.where(q_abs > 0, q_abs, np.inf)
    far = (excess * tabled ** (2 / 3))[:, -_AVERAGED:].mean(axis=1)[:, None] * sizes ** (-2 / 3)
    near = np.array([np.interp(steps, nodes, row) for row in excess])
    extinction, absorption, pressure = np.where(sizes > LARGEST, far, near)
    return EdgeTerms(extinction, absorption * ray_absorption, pressure, ray_absorption)


def _interpolated(at: Real, nodes: Real, values: Real) -> Real:
    """Interpolate the logarithm, since faint absorption grows exponentially in these variables."""
    if (values <= 0).any():
        return np.interp(at, nodes, values)
    return np.exp(np.interp(at, nodes, np.log(values)))
