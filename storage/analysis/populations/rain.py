"""Raindrops: their sizes, shapes and fall."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ebcm_core import InputError
from ebcm_core._checks import finite, positive, real_array
from ebcm_core.arrays import Real
from storage.analysis.populations.sizes import SizeDistribution, sample

_MEDIAN = 3.67
"""The slope of an exponential distribution times its median volume diameter."""
_AXIS_RATIO = 0.9951, 0.02510, -0.03644, 0.005303, -0.0002492
_LARGEST_DIAMETER = 8.0


@dataclass(frozen=True)
class Rain(SizeDistribution):
    """Drops per m³ and per mm of equal-volume radius. It suits a sweep in any unit of length."""

    @staticmethod
    def normalized_gamma(D0: float, Nw: float = 8000.0, mu: float = 0.0) -> Rain:
        """Return N(D) = Nw·f(μ)·(D/D0)^μ·exp(−(3.67 + μ)·D/D0), for D from 0.1 to 8 mm.

        Args:
            D0: The median volume diameter in mm.
            Nw: The intercept in m⁻³·mm⁻¹. With f(μ), it gives the same water content for every μ.
            mu: The shape parameter μ, from −3 to 100.
        """
        median, intercept, shape = positive("D0", D0), positive("Nw", Nw), finite("mu", mu)
        if shape.imag or not -3 <= shape.real <= 100:
            raise InputError(f"mu = {mu!r}: it must be from -3 to 100")
        slope = _MEDIAN + mu
        log_f = math.log(6 / _MEDIAN**4) + (mu + 4) * math.log(slope) - math.lgamma(mu + 4)

        def number(radius: Real) -> Real:
            scaled = 2 * radius / median
            return 2 * intercept * np.exp(log_f + mu * np.log(scaled) - slope * scaled)

        return Rain(number, 0.05, _LARGEST_DIAMETER / 2)

    @staticmethod
    def aspect_ratio(radius: ArrayLike) -> Real:
        """Return c/a of falling drops, in the shape of `radius`: equal-volume radii up to 4 mm.

        This is the fit of Brandes, Zhang and Vivekanandan (2002).
        """
        diameter = 2 * real_array("radius", radius)
        if (diameter <= 0).any() or (diameter > _LARGEST_DIAMETER * (1 + 1e-12)).any():
            raise InputError("radius: the drops' shapes are known for radii from 0 to 4 mm")
        return np.asarray(polynomial.polyval(diameter, _AXIS_RATIO), float)

    @property
    def rate(self) -> float:
        """The rain rate in mm/h, with the fall speeds of Atlas, Srivastava and Sekhon (1973)."""
        radius, number = sample(self)
        speed = np.maximum(9.65 - 10.3 * np.exp(-1.2 * radius), 0)  # m/s
        return float(3.6e-3 * (4 / 3 * np.pi * radius**3 * speed) @ number)


def in_unit(rain: Rain, millimetres: float) -> SizeDistribution:
    """Return the drops per m³ and per unit of radius, for a unit of this length."""
    return replace(
        rain,
        number=lambda radius: millimetres * np.asarray(rain.number(millimetres * radius)),
        low=rain.low / millimetres,
        high=rain.high / millimetres,
    )
