"""Behind `ebcm material`: a file's optical constants as text and as a plot."""

from pathlib import Path

import numpy as np

from sweeps import OpticalConstants, SpecError
from sweeps.errors import shown
from sweeps.materials.constants import length_unit, sampled
from sweeps.numerals import number_text
from sweeps.spec.values import POSITIVE
from sweeps.units import MICROMETRES


def unit_of(constants: OpticalConstants, given: str | None) -> str:
    """Return the unit in which to show wavelengths."""
    own = constants.unit if constants.unit in MICROMETRES else "um"
    return length_unit(given, "--length-unit") if given else own


def describe(constants: OpticalConstants, wavelengths: list[str], unit: str) -> str:
    """Return what was read, with the values at the wavelengths or else at one in the middle."""
    low, high = constants.wavelength_range(unit)
    rows = [
        ("File", str(constants.path)),
        ("Format", constants.format),
        ("Columns", ", ".join(constants.columns)),
        ("Unit", constants.unit),
        ("Range", f"{low:.9g} to {high:.9g} {unit}"),
    ]
    rows += [("Density", f"{constants.density:g} g/cm3")] if constants.density else []
    rows += [("Warning", warning) for warning in constants.warnings]
    for wavelength in list(map(_number, wavelengths)) or [_middle(constants, unit)]:
        index = complex(constants.index(wavelength, unit))
        values = f"n = {index.real:.7g}, k = {index.imag:.7g}, eps = {number_text(index**2, 7)}"
        rows.append(("At", f"{wavelength:.9g} {unit}: {values}"))
    return "\n".join(f"{name + ':':<10}{text}" for name, text in rows)


def _number(text: str) -> float:
    try:
        return float(POSITIVE.number(text))
    except ValueError as error:
        raise SpecError(f"--wavelength = {shown(text)}: {error}") from None


def _middle(constants: OpticalConstants, unit: str) -> float:
    low, high = constants.wavelength_range(unit)
    places = np.clip(sampled(constants)["n"][0] / MICROMETRES[unit], low, high)
    return float(places[len(places) // 2])


def draw(constants: OpticalConstants, unit: str, path: Path) -> None:
    """Plot n above k, through the file's own rows."""
    from storage.analysis.plots import labels, style

    style.check_format(path.suffix.removeprefix(".").lower())
    curves = sampled(constants)
    figure, axes = style.panels(len(curves))
    low, high = constants.wavelength_range(unit)
    for ax, name, colour in zip(axes, sorted(curves, reverse=True), style.COLOURS, strict=False):
        wavelengths, values = curves[name]
        marker = "." if len(values) < 100 else ""
        ax.plot(wavelengths / MICROMETRES[unit], values, color=colour, marker=marker)
        ax.set_xscale("log" if high > 20 * low else "linear")
        ax.set_yscale("log" if 0 < 1e3 * values.min() < values.max() else "linear")
        ax.set_ylabel(labels.symbol(name))
        ax.sharex(axes[0])
        style.finish(ax)
    axes[0].set_title(labels.literal(constants.path.name), fontsize="medium")
    axes[-1].set_xlabel(f"Vacuum wavelength ({unit.replace('um', 'µm')})")
    style.save(figure, path)
