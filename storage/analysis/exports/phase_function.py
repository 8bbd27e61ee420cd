"""A scattering matrix on angles over which RADMC-3D's own integrals give κ_sca and g.

RADMC-3D integrates Z11 by the trapezoid rule in cos Θ. The forward peak of a millimetre grain is
narrower than any sensible step, so it is cut off, and its light counts as not scattered.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.special import erfc

from ebcm_core import InputError
from ebcm_core.arrays import Real
from ebcm_core.basis.wigner import wigner_d

Source = Callable[[Real], Real]
"""Returns F at angles in degrees, shape (wavelengths, angles, 6)."""

MORE_ANGLES = "Sweep with expansion_coefficients = true, or more scattering_angles from 0 to 180."

_WARNS, _STOPS = 1e-4, 0.1
"""By how much RADMC-3D's own integrals of Z11 may miss κ_sca and g."""
_ANGLE_COUNTS = 181, 361, 721, 1441, 2881, 5761
_CROWDING = 0.0, 0.7, 0.95
"""The shares of the angles that crowd forwards, as the square of their index."""
_CUT_GRID = 1441, 0.7
"""The count and the crowding of the angles in a file with cut peaks."""
_LEAST_CUT, _MOST_CUT = 2.0, 5.0
"""The angle in degrees within which a peak is cut is the least that the sweep allows."""
_RINGING = 4000.0
"""A tapered series of degree L rings out to this many degrees over L from the forward peak."""
_TRANSPORT = 0.02
"""The share by which a cut matrix may miss κ_sca·(1 − g), to which a peak adds next to nothing."""
_SPLINE_DEGREE = 11
_ELEMENTS = [0, 0, 1, 2, 2, 3], [0, 1, 1, 2, 3, 3]


class AngularTable(NamedTuple):
    """What a file holds of the scattering matrix.

    Attributes:
        f: Shape (wavelengths, angles, 6), on the scale on which the uncut F11 averages to 1.
        kept: The share of the scattered light that it holds, at each wavelength.
        g: The asymmetry parameter of that light.
        is_cut: The wavelengths at which the matrix is flat within `cut_angle` degrees.
    """

    angles: Real
    f: Real
    kept: Real
    g: Real
    is_cut: np.ndarray
    cut_angle: float = 0.0


def angular_table(ds: xr.Dataset, g: Real) -> AngularTable:
    """Return the whole matrix on the fewest angles that will do, or else one with its peaks cut."""
    rows, (stored, known) = _coefficients(ds), _stored(ds)
    sources: list[tuple[Source, np.ndarray]] = []
    if rows is not None:
        backwards = _summed(rows, np.array([180.0]))[:, 0, 0] * ds["Q_sca_avg"].values
        ends = np.isclose(backwards, ds["Q_b_avg"].values, max(ds.attrs["tol"], 1e-6), 0)
        sources.append((partial(_summed, rows), ends))
    if stored.size:
        sources.append((partial(_interpolated, stored, known), np.ones(len(g), bool)))
    uncut = np.ones(len(g)), g, np.zeros(len(g), bool)
    for source in (source for source, is_valid in sources if is_valid.all()):
        for angles in (_angles(count, each) for count in _ANGLE_COUNTS for each in _CROWDING):
            if _is_consistent(angles, f := source(angles), g).all():
                return AngularTable(angles, f, *uncut)
    for cut_angle, beside_peak in _sources_beside_peak(rows, stored, known):
        if table := _with_cuts(sources, beside_peak, cut_angle, g):
            return table
    if not stored.size or not (mismatch := _mismatch(stored, known, g).max()) < _STOPS:
        raise InputError(
            f"The sweep does not resolve the scattering matrix for RADMC-3D. {MORE_ANGLES}"
        )
    warnings.warn(
        f"RADMC-3D will find kappa_sca or g off by {mismatch:.1e}, and warn. {MORE_ANGLES}",
        stacklevel=7,
    )
    return AngularTable(stored, known, *uncut)


def _with_cuts(
    sources: list[tuple[Source, np.ndarray]], beside_peak: Source, cut_angle: float, g: Real
) -> AngularTable | None:
    """Cut the peak where the whole matrix is not consistent. None if the rest is not resolved."""
    angles = _angles(*_CUT_GRID)
    f, is_cut = beside_peak(angles.clip(cut_angle)), np.ones(len(g), bool)
    for source, is_valid in sources:
        whole = source(angles)
        is_taken = is_cut & is_valid & _is_consistent(angles, whole, g)
        f[is_taken], is_cut[is_taken] = whole[is_taken], False
    kept, mean = _moments(angles, f)
    # Light that was cut off had turned by less than `cut_angle`.
    room = _TRANSPORT * (1 - g) + abs(1 - kept) * (1 - math.cos(math.radians(cut_angle)))
    is_resolved = (abs(kept * (1 - mean) - (1 - g)) <= room) & (kept < 1 + _TRANSPORT)
    if not (is_resolved.all() and (f[..., 0] >= 0).all()):
        return None
    return AngularTable(
        angles, f, np.where(is_cut, kept, 1), np.where(is_cut, mean, g), is_cut, cut_angle
    )


def _sources_beside_peak(
    rows: Real | None, stored: Real, known: Real
) -> Iterator[tuple[float, Source]]:
    """Yield each source that an unresolved peak does not spoil, and the angle from which on."""
    if rows is not None:
        degree = rows.shape[-1] - 1
        if (angle := max(_LEAST_CUT, _RINGING / degree)) <= _MOST_CUT:
            taper = erfc(8 * np.arange(degree + 1) / degree - 4) / 2
            yield angle, partial(_summed, rows * taper)
    beside = stored >= _LEAST_CUT
    if stored.size and stored[beside][0] <= _MOST_CUT and (known[:, beside, 0] > 0).all():
        yield float(stored[beside][0]), partial(_monotone, stored[beside], known[:, beside])


def _coefficients(ds: xr.Dataset) -> Real | None:
    if "expansion_coefficients" not in ds:
        return None
    return ds["expansion_coefficients"].transpose("coefficient", "wavelength", ...).values


def _stored(ds: xr.Dataset) -> tuple[Real, Real]:
    """Return the sweep's own angles and F there, or nothing unless they run from 0 to 180."""
    if "scattering_matrix" not in ds or not {0, 180} <= set(ds["scattering_angle"].values):
        return np.empty(0), np.empty(0)
    matrices = ds["scattering_matrix"].sortby("scattering_angle")
    values = matrices.transpose("wavelength", "scattering_angle", ...).values
    return matrices["scattering_angle"].values, values[..., *_ELEMENTS]


def _angles(count: int, crowding: float) -> Real:
    steps = np.linspace(0, 1, count)
    return 180 * steps * (1 - crowding * (1 - steps))


def _moments(angles: Real, f: Real) -> tuple[Real, Real]:
    """Return the mean of F11 and its mean cosine, as RADMC-3D finds them."""
    cosines = np.cos(np.radians(angles))
    shares = (f[:, 1:, 0] + f[:, :-1, 0]) * -np.diff(cosines) / 4
    total = shares.sum(axis=1)
    return total, shares @ (cosines[1:] + cosines[:-1]) / 2 / total


def _mismatch(angles: Real, f: Real, g: Real) -> Real:
    total, mean = _moments(angles, f)
    return np.abs([1 / total - 1, mean - g]).max(axis=0)


def _is_consistent(angles: Real, f: Real, g: Real) -> np.ndarray:
    return (_mismatch(angles, f, g) < 0.9 * _WARNS) & (f[..., 0] >= 0).all(axis=1)


def _summed(rows: Real, angles: Real) -> Real:
    a1, a2, a3, a4, b1, b2 = rows
    d00, d02, d22, d2m2 = (
        wigner_d(rows.shape[-1] - 1, m, n, np.cos(np.radians(angles)))
        for m, n in ((0, 0), (0, 2), (2, 2), (2, -2))
    )
    plus, minus = (a2 + a3) @ d22 / 2, (a2 - a3) @ d2m2 / 2
    return np.stack([a1 @ d00, -b1 @ d02, plus + minus, plus - minus, -b2 @ d02, a4 @ d00], axis=-1)


def _interpolated(stored: Real, known: Real, angles: Real) -> Real:
    """F is even about 0 and about 180°."""
    around = np.concatenate([-stored[:0:-1], stored, 360 - stored[-2::-1]])
    values = np.concatenate([known[:, :0:-1], known, known[:, -2::-1]], axis=1)
    return make_interp_spline(around, values, min(_SPLINE_DEGREE, around.size - 1), axis=1)(angles)


def _monotone(stored: Real, known: Real, angles: Real) -> Real:
    """Interpolate without overshoot: F11 as a power of the angle, and the rest as ratios to it."""
    logs, ratios = (
        PchipInterpolator(np.log(stored), values, axis=1)(np.log(angles))
        for values in (np.log(known[..., :1]), known / known[..., :1])
    )
    return np.exp(logs) * ratios
