"""n and k as functions of wavelength, valid over a stated range and never beyond it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sweeps.errors import SpecError
from sweeps.units import MICROMETRES, to_micrometres

Floats = NDArray[np.float64]

_SLACK = 1e-9  # the round-off of a change of unit must not push a file's last row out of range


@dataclass(frozen=True)
class Curve:
    """n or k over the wavelengths from `low` to `high`, in micrometres."""

    low: float
    high: float
    at: Callable[[Floats], Floats]


def tabulated(wavelengths: Floats, values: Floats) -> Curve:
    """Return the curve that is linear in wavelength between rows, given in any order."""
    order = np.argsort(wavelengths, kind="stable")
    x, y = wavelengths[order], values[order]
    clashes = np.unique(x[1:][(np.diff(x) == 0) & (np.diff(y) != 0)])
    nodes = np.unique(x)

    def at(wanted: Floats) -> Floats:
        # A wavelength listed with two values spoils only the intervals on either side of it.
        weights = np.interp(wanted, nodes, np.isin(nodes, clashes))
        if weights.max() > 1e-6:
            clash = clashes[np.abs(clashes - wanted[weights.argmax()]).argmin()]
            raise SpecError(f"it lists different values at {clash:g} um: keep one of those rows")
        return np.interp(wanted, x, y)

    return Curve(x[0], x[-1], at)


@dataclass(frozen=True)
class OpticalConstants:
    """The contents of a material file. Without a curve for k, the material is lossless."""

    path: Path
    n: Curve
    k: Curve | None = None

    def index(self, wavelengths: Floats, unit: str) -> NDArray[np.complex128]:
        """Return n + ik at vacuum wavelengths given in a unit of length."""
        curves = [self.n, self.k] if self.k else [self.n]
        low, high = max(curve.low for curve in curves), min(curve.high for curve in curves)
        wanted = to_micrometres(wavelengths, unit)
        outside = (wanted < low * (1 - _SLACK)) | (wanted > high * (1 + _SLACK))
        if low > high:
            raise SpecError(f"{self.path}: its n and its k have no wavelength in common")
        if outside.any():
            raise SpecError(
                f"wavelength = {wavelengths[outside][0]:g} {unit} is outside {self.path}, which "
                f"covers {low / MICROMETRES[unit]:.9g} to {high / MICROMETRES[unit]:.9g} {unit}. "
                "Nothing is extrapolated: keep wavelength within that range."
            )
        try:
            with np.errstate(all="ignore"):
                n, k = self.n.at(wanted), self.k.at(wanted) if self.k else 0 * wanted
        except SpecError as error:
            raise SpecError(f"{self.path}: {error}") from None
        for i in np.flatnonzero(~((n >= 0) & (np.hypot(n, k) <= 1e6)))[:1]:
            raise SpecError(
                f"{self.path} gives n = {n[i]:g}, k = {k[i]:g} at {wavelengths[i]:g} {unit}: "
                "n must be a real number, zero or above, and neither may exceed 1e6"
            )
        return n + 1j * k
