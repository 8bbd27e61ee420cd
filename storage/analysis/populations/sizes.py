"""Distributions of size."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ebcm_core import InputError
from ebcm_core._checks import finite, positive
from ebcm_core.arrays import Real

_gauss = cache(special.roots_legendre)

_TAIL = 1e-16
"""The share that may be left out at each end: of the number below, and of r⁶ above."""
_TAIL_DEVIATIONS = 8.3
_CELLS = 64


@dataclass(frozen=True)
class SizeDistribution:
    """The number of particles per unit of size.

    A size is a value of the parameter that is averaged over, in the sweep's own unit.

    Attributes:
        number: A function from an array of sizes to an array of the same shape. It need not be
            normalised.
        low, high: The smallest and the largest size. There are no particles outside them.
    """

    number: Callable[[Real], ArrayLike]
    low: float
    high: float

    def __post_init__(self) -> None:
        if not _real("low", self.low) < _real("high", self.high):
            raise InputError(
                f"The distribution is empty: it runs from {self.low:g} to {self.high:g}"
            )

    @staticmethod
    def lognormal(median: float, geometric_std: float) -> SizeDistribution:
        """Return the distribution in which ln r is normal.

        Args:
            median: The median size by number.
            geometric_std: The exponential of the standard deviation of ln r, between 1 and 20.
        """
        middle, width = (
            positive("median", median),
            math.log(positive("geometric_std", geometric_std)),
        )
        if not 1e-9 < width < 3:
            raise InputError(
                f"geometric_std = {geometric_std!r}: it must be above 1 and below 20. It is the "
                "exponential of the standard deviation of ln r."
            )
        return SizeDistribution(
            lambda r: np.exp(-((np.log(r / middle) / width) ** 2) / 2) / r,
            middle * math.exp(-_TAIL_DEVIATIONS * width),
            middle * math.exp((_TAIL_DEVIATIONS + 6 * width) * width),
        )

    @staticmethod
    def gamma(effective_radius: float, effective_variance: float) -> SizeDistribution:
        """Return the gamma distribution r^(1/v − 3)·exp(−r/av).

        Args:
            effective_radius: a, which is ⟨r³⟩/⟨r²⟩.
            effective_variance: v, which has no unit and is below 0.5.
        """
        radius = positive("effective_radius", effective_radius)
        variance = positive("effective_variance", effective_variance)
        if not 1e-9 < variance < 0.5:
            raise InputError(
                f"effective_variance = {variance!r}: it must be from 1e-9 to below 0.5"
            )
        shape, scale = 1 / variance - 2, radius * variance
        return SizeDistribution(
            lambda r: np.exp((shape - 1) * np.log(r / radius) - (r - radius) / scale),
            scale * max(special.gammaincinv(shape, _TAIL), _TAIL),
            scale * special.gammainccinv(shape + 6, _TAIL),
        )

    @staticmethod
    def power_law(exponent: float, low: float, high: float) -> SizeDistribution:
        """Return r^exponent for sizes from `low` to `high`. Interstellar dust has −3.5."""
        power, middle = _real("exponent", exponent), positive("low", low) * positive("high", high)
        return SizeDistribution(lambda r: (r / math.sqrt(middle)) ** power, low, high)

    def between(self, low: float, high: float) -> SizeDistribution:
        """Return the same distribution without the sizes below `low` or above `high`."""
        return replace(
            self, low=max(self.low, _real("low", low)), high=min(self.high, _real("high", high))
        )


def sample(
    distribution: SizeDistribution, cuts: ArrayLike = (), per_cell: int = 6
) -> tuple[Real, Real]:
    """Return sizes and numbers that integrate whatever is smooth between the cuts."""
    edges = [
        np.linspace(distribution.low, distribution.high, _CELLS),
        np.clip(cuts, distribution.low, distribution.high),
    ]
    if distribution.low > 0:
        edges.append(np.geomspace(distribution.low, distribution.high, _CELLS))
    ends = np.unique(np.concatenate(edges))
    nodes, weights = _gauss(per_cell)
    half = np.diff(ends)[:, None] / 2
    sizes = (ends[:-1, None] + half * (1 + nodes)).ravel()
    numbers = np.asarray(distribution.number(sizes)) * (half * weights).ravel()
    if numbers.dtype.kind != "f" or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError("A distribution's values must be finite, and not negative")
    return sizes, numbers


def from_scipy(frozen: Any) -> SizeDistribution:
    """Return a frozen continuous distribution of `scipy.stats` as one of ours."""
    if not hasattr(frozen, "pdf"):
        raise InputError("density is a discrete distribution: give its probabilities as weights")
    try:
        # A far tail holds few particles, but can hold much of their scattering.
        with np.errstate(all="ignore"):
            low, highs = frozen.ppf(_TAIL), frozen.isf([_TAIL**2.5, _TAIL, _TAIL**0.5])
    except TypeError:
        raise InputError("density: give the distribution its parameters, as in gamma(3)") from None
    if np.ndim(low) or not (np.isfinite(low) and np.isfinite(highs).any()):
        raise InputError("density: scipy.stats finds no single distribution with these parameters")
    return SizeDistribution(frozen.pdf, float(low), float(highs[np.isfinite(highs)][0]))


def _real(name: str, value: object) -> float:
    if (number := finite(name, value)).imag:
        raise InputError(f"{name} = {value!r}: it must be real")
    return number.real
