"""The look of every plot, and the words on it."""

import re
import textwrap
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ebcm_core import InputError
from storage.analysis.views import LABELLED
from storage.parameters import UNNAMED

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.")
MISSING = "#DDDDDD"
SINGLE_PANEL = (5.6, 4.0)
FORMATS = ("png", "pdf", "svg")

_SYMBOLS = {
    "k0c": "k_0c",
    "a_over_c": "a/c",
    "b_over_c": "b/c",
    "wavelength": r"\lambda",
    "radius": r"r_\mathrm{eq}",
    "theta": r"\theta",
    "phi": r"\phi",
    "scattering_angle": r"\Theta",
    "incidence_theta": r"\theta_\mathrm{inc}",
    "incidence_phi": r"\phi_\mathrm{inc}",
    "n_max": r"n_\mathrm{max}",
    **{name: name for name in "cnkg"},
}
_STEMS = {"eps": r"\varepsilon", "mu": r"\mu", "alpha": r"\alpha", "Q": "Q", "C": "C"}
_AXIS_WORDS = {
    "wavelength": "Vacuum wavelength",
    "radius": "Equal-volume radius",
    "scattering_angle": "Scattering angle",
    "g": "Asymmetry parameter",
    "albedo": "Single-scattering albedo",
    "linear_depolarization": "Linear depolarisation ratio",
}
_UNITS = {"1": "", "degree": "°", "um": "µm", "um^2": "µm²", "angstrom": "Å", "cm-1": "cm⁻¹"}


def literal(text: object) -> str:
    """Return a user's text so that Matplotlib shows it as it is, and does not hide it."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def symbol(name: Hashable) -> str:
    """Return the symbol of a variable or parameter, or else its name in words."""
    text = str(name)
    if text in _SYMBOLS:
        return f"${_SYMBOLS[text]}$"
    if parts := re.fullmatch(r"(eps|mu|alpha|Q|C)_([a-zA-Z]+)(_avg)?", text):
        plain = rf"{_STEMS[parts[1]]}_\mathrm{{{parts[2]}}}"
        return rf"$\langle {plain}\rangle$" if parts[3] else f"${plain}$"
    return literal(text.replace("euler_", "Euler angle ").replace("_", " "))


def unit_of(array: xr.DataArray) -> str:
    """Return an array's unit for display, or nothing if it has none."""
    unit = str(array.attrs.get("units", ""))
    return _UNITS.get(unit, unit.replace("^2", "²"))


def axis_label(array: xr.DataArray) -> str:
    """Return the label of an axis or colour bar, with its unit."""
    name, unit = str(array.name), unit_of(array)
    label = _AXIS_WORDS.get(name) or symbol(name)
    if "equal-volume sphere" in array.attrs.get("long_name", ""):
        unit = r"over $\pi r_\mathrm{eq}^2$"
    label = label[:1].upper() + label[1:]
    return f"{label} ({'deg' if unit == '°' else unit})" if unit else label


def wave_label(label: str) -> str:
    """Return a wave's label, with a canonical one in symbols."""
    if axes := re.fullmatch("k([xyz])_e([xyz])", label):
        return rf"$\hat{{k}}=\hat{{{axes[1]}}}$, $\hat{{e}}=\hat{{{axes[2]}}}$"
    return literal(label)


def value_label(coordinate: xr.DataArray) -> str:
    """Return the words for one value of a coordinate, such as "λ = 500 nm"."""
    value = coordinate.values.item()
    if isinstance(value, str):
        if coordinate.name in ("incidence", "incidence_name"):
            return wave_label(value)
        if coordinate.name in LABELLED or str(coordinate.name).endswith("_name"):
            return _named(value, coordinate)
        return f"{symbol(coordinate.name).removeprefix('incidence ')} {literal(value)}"
    number = f"{value if value.imag else value.real:.4g}"
    return _equation(coordinate.name, number, unit_of(coordinate))


def _equation(name: Hashable, number: str, unit: str) -> str:
    number = re.sub(r"(?<=\d)j", "i", re.sub(r"-(?=\d)", "−", number))
    return f"{symbol(name)} = {number}{unit if unit in '°' else ' ' + unit}"


def _named(label: str, point: xr.DataArray) -> str:
    """Return a label such as "rod a_over_c=0.5" with its parameters as symbols."""
    name, *pairs = re.split(r"(?:^| )([a-z][a-z_0-9]*)=(\S+)", label)
    if any(pairs[2::3]):
        return literal(label)
    words = [
        _equation(key, literal(text), unit_of(point[key]) if key in point.coords else "")
        for key, text in zip(pairs[::3], pairs[1::3], strict=True)
    ]
    return ", ".join(filter(None, [literal(name), *words]))


def caption(array: xr.DataArray | xr.Dataset, skip: Iterable[Hashable] = ()) -> str:
    """Return what is held fixed in a plot of `array`."""
    size = "wavelength" if "wavelength" in array.coords else "k0c"
    fixed = {name: c for name, c in array.coords.items() if c.size == 1 and name not in skip}
    words = []
    for dim in LABELLED:
        if dim in fixed:
            words.append(value_label(fixed[dim]))
        elif dim in array.coords and dim not in array.dims:  # its parameters are dimensions
            own = [n for n in fixed if fixed[n].attrs.get("parameter_of") == dim]
            named = [n for n in own if n == f"{dim}_name" and fixed[n].values.item() != UNNAMED]
            words += [
                value_label(fixed[n]) for n in own if n in named or fixed[n].attrs.get("swept")
            ]
    words += [value_label(fixed[name]) for name in (size, "theta", "phi") if name in fixed]
    return "; ".join(words)


def wrapped(text: str, width: int) -> str:
    """Break a caption into lines at its semicolons, counting a symbol as two characters."""
    lines = [""]
    for part in text.split("; "):
        if "$" not in part:
            part = textwrap.fill(part, width)
        joined = f"{lines[-1]}; {part}" if lines[-1] else part
        if lines[-1] and len(re.sub(r"\$.*?\$", "xx", joined)) > width:
            lines.append(part)
        else:
            lines[-1] = joined
    return "\n".join(lines)


def finish(ax: Axes, title: str = "") -> Axes:
    """Give axes their ticks and title."""
    ax.set_title(wrapped(title, 60), fontsize="medium")
    if ax.name != "polar":
        ax.tick_params(which="both", direction="in", top=True, right=True)
    return ax


def is_numeric(coordinate: xr.DataArray) -> bool:
    """Tell whether a coordinate can be laid along an axis."""
    return coordinate.dtype.kind in "fi"


def scale_of(values: Any) -> str:
    """Return "log" for values that are spaced geometrically over a factor of 3 or more."""
    ordered = np.sort(values)
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < 3 * ordered[0]:
        return "linear"
    steps = np.diff(np.log(ordered))
    return "log" if steps.max() < 1.5 * steps.min() else "linear"


def panels(rows: int = 1, columns: int = 1, *, polar: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure that needs no pyplot, and its axes row by row."""
    size = 3.7 * columns + 0.6, (4.0 if polar else 2.8) * rows + 0.7
    figure = Figure(figsize=SINGLE_PANEL if rows == columns == 1 else size, layout="constrained")
    options: dict[str, Any] = {"gridspec_kw": {"hspace": 0.1, "wspace": 0.05}, "squeeze": False}
    grid = figure.subplots(rows, columns, subplot_kw={"polar": polar}, **options)
    return figure, list(grid.flat)


def check_format(name: str) -> None:
    """Refuse a picture format that is not offered."""
    if name not in FORMATS:
        raise InputError(f"format = {name!r}: it must be one of {', '.join(FORMATS)}")


def save(figure: Figure, path: Path) -> None:
    """Write a figure at print resolution, with fonts that journals accept."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=200, bbox_inches="tight")
