"""How particles that spin about an axis of their own are lined up with the laboratory's z."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core._checks import finite, real_array
from ebcm_core.arrays import Real
from ebcm_core.basis.wigner import wigner_d
from ebcm_core.errors import InputError
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.waves import AXES

Axis = str | Sequence[float]

_GAUSSIAN_REACH = 9.0
"""Standard deviations past which a Gaussian holds less than round-off."""


@dataclass(frozen=True)
class Alignment:
    """Each particle spins about its own `axis`, which tilts from the laboratory's z at any azimuth.

    Make one with `perfect`, `gaussian`, `tabulated` or `discrete`. Their `axis` is "x", "y", "z"
    or three numbers on the ellipsoid's axes. Their tilts are in degrees, from 0 to 180.

    Attributes:
        kind: "gaussian", "tabulated" or "discrete".
        tilts: The tilts in degrees, or only the standard deviation of a Gaussian.
        weights: The density or the weight at each tilt, over the largest. A Gaussian has none.
        axis: The spin axis, as a unit vector.
    """

    kind: str
    tilts: tuple[float, ...]
    weights: tuple[float, ...]
    axis: tuple[float, ...]

    @classmethod
    def perfect(cls, axis: Axis = "z") -> Alignment:
        """Return the alignment in which every particle's `axis` lies along the laboratory's z."""
        return cls.discrete([0], [1], axis)

    @classmethod
    def gaussian(cls, std_degrees: float, axis: Axis = "z") -> Alignment:
        """Return tilts β with the density exp(−β²/2σ²)·sin β, where σ is `std_degrees`."""
        std = finite("std_degrees", std_degrees)
        if std.imag or std.real < 0:
            raise InputError(f"std_degrees = {std_degrees!r}: it must be real, and not negative")
        return cls("gaussian", (std.real,), (), _unit(axis)) if std else cls.perfect(axis)

    @classmethod
    def tabulated(cls, tilts_degrees: ArrayLike, density: ArrayLike, axis: Axis = "z") -> Alignment:
        """Return tilts with a `density` per solid angle at each of the rising `tilts_degrees`.

        It is linear between them and zero outside, and needs no normalising. Equal densities at 0
        and 180° give random orientation.
        """
        tilts, values = _table(tilts_degrees, "density", density)
        if len(tilts) < 2 or (np.diff(tilts) <= 0).any():
            raise InputError(f"tilts_degrees = {tilts_degrees!r}: give two or more, rising")
        return cls("tabulated", tilts, values, _unit(axis))

    @classmethod
    def discrete(cls, tilts_degrees: ArrayLike, weights: ArrayLike, axis: Axis = "z") -> Alignment:
        """Return particles at exactly `tilts_degrees`, with one of the relative `weights` each."""
        return cls("discrete", *_table(tilts_degrees, "weights", weights), _unit(axis))


def moments(alignment: Alignment, degree: int) -> Real:
    """Return the means of the Legendre polynomials of cos β, from degree 0."""
    tilts, weights = tilt_rule(alignment, degree)
    sums = wigner_d(degree, 0, 0, np.cos(tilts)) @ weights
    return sums / sums[0]


def tilt_rule(alignment: Alignment, degree: int) -> tuple[Real, Real]:
    """Return tilts in radians and their relative weights, exact up to this degree in cos β."""
    tilts, weights = np.radians(alignment.tilts), np.array(alignment.weights)
    if alignment.kind == "gaussian":
        reach = min(180.0, _GAUSSIAN_REACH * alignment.tilts[0])
        share, weights = _nodes(math.radians(reach), degree)
        tilts = math.radians(reach) * share
        gaussian = np.exp(-((reach / alignment.tilts[0] * share) ** 2) / 2)
        weights = weights * gaussian * share * np.sinc(tilts / np.pi)
    elif alignment.kind == "tabulated":
        pieces = []
        for (low, high), (left, right) in zip(pairwise(tilts), pairwise(weights), strict=True):
            share, widths = _nodes(high - low, degree)
            at = low + (high - low) * share
            density = left + (right - left) * share
            pieces.append((at, (high - low) * widths * density * np.sin(at)))
        tilts, weights = np.concatenate(pieces, axis=1)
    return tilts, weights


def checked_zeniths(name: str, zenith: ArrayLike) -> Real:
    """Return angles between the light and the laboratory's z as an array of their own shape."""
    angles = real_array(name, zenith)
    if not angles.size or angles.min() < 0 or angles.max() > 180:
        raise InputError(f"{name} = {zenith!r}: give one angle or more, from 0 to 180 degrees")
    return angles


def checked_alignment(alignment: object) -> Alignment:
    if not isinstance(alignment, Alignment):
        raise InputError(
            f"alignment = {alignment!r}: it must be an Alignment, such as Alignment.gaussian(10)"
        )
    return alignment


def _nodes(width: float, degree: int) -> tuple[Real, Real]:
    """Return a rule on [0, 1] that resolves this degree, and a Gaussian, over `width` radians."""
    nodes, weights = gauss_legendre(40 + math.ceil(0.4 * degree * width))
    return (nodes + 1) / 2, weights / 2


def _table(
    tilts_degrees: ArrayLike, name: str, given: ArrayLike
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    tilts, values = checked_zeniths("tilts_degrees", tilts_degrees), real_array(name, given)
    if tilts.ndim != 1 or values.shape != tilts.shape:
        raise InputError(f"tilts_degrees and {name} must be lists of one length")
    if (values < 0).any() or not values.any():
        raise InputError(f"{name} = {given!r}: its values must not be negative, nor all zero")
    return tuple(tilts.tolist()), tuple((values / values.max()).tolist())


def _unit(axis: Axis) -> tuple[float, ...]:
    vector = real_array("axis", AXES.get(axis, ()) if isinstance(axis, str) else axis)
    if vector.shape != (3,) or not vector.any():
        raise InputError(f"axis = {axis!r}: give 'x', 'y', 'z', or three numbers, not all zero")
    vector /= np.abs(vector).max()
    return tuple((vector / np.linalg.norm(vector)).tolist())
