"""n and k as functions of wavelength, valid over a stated range and never beyond it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweeps.arithmetic import interpolate
from sweeps.errors import SpecError, shown
from sweeps.units import MICROMETRES, to_micrometres, unit_named

Floats = NDArray[np.float64]

ROUND_OFF = 1e-12
"""A negative imaginary part that is smaller than this is a zero, written by a program."""

_SLACK = 1e-9  # the round-off of a change of unit must not push a file's last row out of range
_FORMULA_POINTS = 400


@dataclass(frozen=True)
class Curve:
    """n or k over the wavelengths from `low` to `high`, in micrometres.

    Attributes:
        lines: Those of the file that it comes from, as `file_skip` takes them.
        rows: The wavelengths and values, if it is a table.
    """

    low: float
    high: float
    at: Callable[[Floats], Floats]
    lines: str = ""
    rows: tuple[Floats, Floats] | None = None


class Doubt(NamedTuple):
    """A range of wavelengths, in micrometres, that a table cannot be trusted in."""

    low: float
    high: float
    reason: str


def tabulated(
    wavelengths: Floats, values: Floats, lines: Floats, doubts: Sequence[Doubt] = ()
) -> Curve:
    """Return the curve that is linear in wavelength between rows, given in any order.

    Args:
        lines: The number of each row's line.
    """
    order = np.argsort(wavelengths, kind="stable")
    x, y = wavelengths[order], values[order]
    clashes = np.unique(x[1:][(np.diff(x) == 0) & (np.diff(y) != 0)])
    nodes = np.unique(x)

    def at(wanted: Floats) -> Floats:
        ordered = np.sort(wanted)
        for low, high, reason in doubts:
            if ordered.searchsorted(low) < ordered.searchsorted(high, "right"):
                raise SpecError(reason)
        # A wavelength listed with two values spoils only the intervals on either side of it.
        weights = np.interp(wanted, nodes, np.isin(nodes, clashes))
        if weights.max(initial=0) > 1e-6:
            clash = clashes[np.abs(clashes - wanted[weights.argmax()]).argmin()]
            first, *_, last = lines[wavelengths == clash].astype(int)
            raise SpecError(
                f"lines {first} and {last} list different values at {clash:g} um. To leave one "
                f'out, set file_skip = "{first}" or "{last}"'
            )
        return interpolate(wanted, x, y)

    return Curve(x[0], x[-1], at, f"{lines.min():.0f}-{lines.max():.0f}", (x, y))


@dataclass(frozen=True)
class OpticalConstants:
    """The contents of a material file. Its text is one line that says what was read.

    Attributes:
        path: The file that was read.
        format: Such as "lnk", "Draine" or "table".
        columns: What each column was taken for, in the words of `file_columns`. For
            refractiveindex.info, the kinds of its data.
        unit: The unit of the file's spectral column, such as "nm" or "eV".
        density: The mass density in g/cm³, or None if the file states none.
        warnings: What is odd about the file, but did not stop it from being read.
    """

    path: Path
    format: str
    columns: tuple[str, ...]
    unit: str
    _curves: dict[str, Curve] = field(repr=False)  # without one for k, the material is lossless
    density: float | None = None
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        unit = self.unit if self.unit in MICROMETRES else "um"
        low, high = self.wavelength_range(unit)
        parts = [self.format, ", ".join(self.columns), f"{low:g} to {high:g} {unit}"]
        parts += [f"density {self.density:g} g/cm3"] if self.density else []
        parts += [f"warning: {warning}" for warning in self.warnings]
        return f"{self.path}: {'; '.join(parts)}"

    def wavelength_range(self, unit: str) -> tuple[float, float]:
        """Return the least and the greatest vacuum wavelength, in a length `unit` such as "nm"."""
        size, curves = MICROMETRES[length_unit(unit)], self._curves.values()
        return float(max(c.low for c in curves) / size), float(min(c.high for c in curves) / size)

    def index(
        self, wavelengths: ArrayLike, unit: str, *, gain: bool = False
    ) -> NDArray[np.complex128]:
        """Return the complex refractive index n + ik, in the shape of `wavelengths`.

        Args:
            wavelengths: Vacuum wavelengths, as a number or an array of any shape.
            unit: Their unit of length, such as "nm" or "um".
            gain: Keep a negative k even where it is small enough to be round-off.

        Raises:
            SpecError: The file has no valid value at one of the wavelengths.
        """
        given, unit = np.ravel(wavelengths).astype(float), length_unit(unit)
        wanted, (low, high) = to_micrometres(given, unit), self.wavelength_range(unit)
        for i in np.flatnonzero(~((given >= low * (1 - _SLACK)) & (given <= high * (1 + _SLACK)))):
            raise SpecError(
                f"wavelength = {given[i]:g} {unit} is outside {self.path}, which covers "
                f"{low:.9g} to {high:.9g} {unit}. "
                "Nothing is extrapolated: keep wavelength within that range."
            )
        try:
            with np.errstate(all="ignore"):
                values = {name: curve.at(wanted) for name, curve in self._curves.items()}
        except SpecError as error:
            raise SpecError(f"{self.path}: {error}") from None
        n, k = values["n"], values.get("k", 0 * wanted)
        for i in np.flatnonzero(~((n >= 0) & (np.hypot(n, k) <= 1e6))):
            raise SpecError(
                f"{self.path} gives n = {n[i]:g}, k = {k[i]:g} at {given[i]:g} {unit}: "
                "n must be a real number, zero or above, and neither may exceed 1e6"
            )
        if not gain:
            k = np.where((k < 0) & (k > -ROUND_OFF), 0, k)
        return (n + 1j * k).reshape(np.shape(wavelengths))


def sampled(constants: OpticalConstants) -> dict[str, tuple[Floats, Floats]]:
    """Return wavelengths in micrometres and values to draw: the rows, or points of a formula."""
    found = {}
    for name, curve in constants._curves.items():
        grid = np.geomspace(curve.low, curve.high, _FORMULA_POINTS)
        with np.errstate(all="ignore"):
            found[name] = curve.rows or (grid, curve.at(grid))
    return found


def length_unit(unit: str, key: str = "unit") -> str:
    """Return the unit of length that the value of an argument spells."""
    if (found := unit_named(str(unit))) not in MICROMETRES:
        raise SpecError(f"{key} = {shown(unit)}: it must be one of {', '.join(MICROMETRES)}")
    return str(found)
