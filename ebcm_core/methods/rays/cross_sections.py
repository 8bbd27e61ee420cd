"""Cross sections from rays and edge terms: Eq. (12.5). Areas are times k₀²."""

from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.methods.rays.beam import Beam
from ebcm_core.methods.rays.sphere import central_beam, edge_terms, incidence
from ebcm_core.methods.rays.tracing import trace

RAYS = 2048
"""Enough for cross sections and g. Their sampling error is a part of the stated one."""
_FORWARD, _UNABSORBED, _FLAT = 0.28, 0.33, 0.65
"""The three numbers of Eq. (12.5) that are fitted to the exact methods."""
_FAINT = 0.07
"""The |m − 1| below which a sphere traps little of the light at its edge."""
_ROUND = 0.15
"""The excess of the aspect ratio over 1 below which a particle traps light as a sphere does."""


class CrossSections(NamedTuple):
    """Means over the directions of a beam.

    Attributes:
        extinction: It has no polarisation.
        absorbed: The Hermitian matrix of `tracing.Trace`, with the edge term.
        pressure: That of the radiation pressure, in random orientation only.
        transmitted: That of the rays that enter the particle and leave it again.
    """

    extinction: float
    absorbed: Complex
    pressure: float
    transmitted: float

    @property
    def absorption(self) -> float:
        """That of unpolarised light."""
        return float(self.absorbed.trace().real / 2)

    @property
    def scattering(self) -> float:
        """That of unpolarised light."""
        return self.extinction - self.absorption

    @property
    def g(self) -> float:
        """The mean cosine of the scattering angle, in random orientation."""
        return (self.extinction - self.pressure) / self.scattering


def cross_sections(semi_axes: Real, index: complex, beam: Beam, is_random: bool) -> CrossSections:
    """Return the cross sections of an isotropic particle.

    Args:
        is_random: The beam is that of random orientation. Then the outer reflection is a sphere's,
            and the rays only tell what becomes of the rest.
    """
    area, traced = float(beam.area.mean()), trace(semi_axes, index, beam)
    scale, reflected = 1.0, np.nan
    if is_random:
        outer = incidence(index)
        scale = area * outer.transmittance / traced.entered if traced.entered else 0.0
        reflected = area * outer.reflected_momentum
    absorbed = scale * traced.absorbed if (index**2).imag > 0 else np.zeros((2, 2), complex)

    edge = edge_terms(index, beam.curvature_radius)
    strip = beam.curvature_radius * beam.edge_length / (2 * beam.area.size)
    share = absorbed.trace().real / (2 * area)
    transmitted = max(0.0, scale * traced.entered - share * area)
    # A sphere traps the light that enters at its edge, but other shapes soon release it.
    clear, contrast = transmitted / area, abs(index - 1) / (abs(index - 1) + _FAINT)
    released = clear * contrast * (1 - roundness(semi_axes))
    # The huge sphere of a flat side must not absorb a far larger share than the particle does.
    limit = share / np.maximum(edge.ray_absorption, share or 1.0)
    limit *= 1 + _FLAT * contrast * (1 - limit)
    excess = edge.absorption * limit * (1 - _UNABSORBED * clear * released)
    extinction = (beam.area * central_beam(index, beam.half_chord)).mean() + strip @ edge.extinction
    pressure = area - reflected - scale * traced.momentum
    pressure += strip @ ((1 - _FORWARD * released) * edge.pressure + excess - edge.absorption)
    absorbed = absorbed + strip @ excess * np.eye(2)
    return _possible(
        CrossSections(extinction, absorbed, pressure, transmitted), area, semi_axes, index
    )


def _possible(found: CrossSections, area: float, semi_axes: Real, index: complex) -> CrossSections:
    """Return the nearest cross sections that a particle can have.

    That matters for one that is thin or faint, where they are small differences of large terms.
    """
    strengths, axes = np.linalg.eigh(found.absorbed)
    absorbed = (axes * strengths.clip(0)) @ axes.conj().T
    absorption = float(strengths.clip(0).mean())
    contrast, shortest, longest = abs(index - 1), semi_axes.min(), semi_axes.max()
    # These bound the scattering and 1 − g from Rayleigh and Gans's limit to the opaque one.
    least = 0.1 * area / (1 + (2 * shortest * contrast) ** -2)
    narrowest, widest = 0.5 / longest**2, min(0.65, 1 / shortest + 4 * contrast)
    scattering = max(found.extinction - absorption, least)
    deflected = np.clip((found.pressure - absorption) / scattering, narrowest, widest)
    pressure = float(absorption + deflected * scattering)
    return CrossSections(float(absorption + scattering), absorbed, pressure, found.transmitted)


def ray_count(semi_axes: Real, index: complex) -> int:
    """Return `RAYS`, or half of it for a dense, clear particle, whose rays have many chords."""
    return RAYS // 2 if index.real > 2.15 and index.imag * semi_axes.min() < 1 else RAYS


def roundness(semi_axes: Real) -> float:
    """Return 1 for a sphere, and 0 for a shape that has none of a sphere's resonances."""
    return float(np.exp((1 - semi_axes.max() / semi_axes.min()) / _ROUND))
