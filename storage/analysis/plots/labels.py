"""The labels of a plot: symbols, units, values and captions."""

import re
import textwrap
from collections.abc import Hashable, Iterable
from fractions import Fraction

import xarray as xr

from storage.analysis.views import EQUAL_VOLUME, LABELLED
from storage.parameters import COMPONENTS, UNNAMED
from storage.store.quantities import AREA, quantity_of

SIZES = ("frequency", "wavelength", "k0c")
_SYMBOLS = {
    "k0c": "k_0c",
    "wavelength": r"\lambda",
    "frequency": "f",
    "radius": "r[eq]",
    "scattering_angle": r"\Theta",
    "n_max": "n[max]",
    "tilt_std": r"\sigma[tilt]",
    "eps_inf": r"\varepsilon[inf]",
    **{f"eps_{part}": rf"\varepsilon[{part}]" for part in ("r", *COMPONENTS)},
    **{f"mu_{part}": rf"\mu[{part}]" for part in ("r", *COMPONENTS)},
    **{f"alpha_{axis}": rf"\alpha[{axis}]" for axis in "xy"},
    **{angle: f"\\{angle}" for angle in ("theta", "phi")},
    **{f"incidence_{angle}": f"\\{angle}[inc]" for angle in ("theta", "phi")},
    **{f"{axis}_over_c": f"{axis}/c" for axis in "ab"},
    **{f"core_{axis}_over_c": f"{axis}[core]/c" for axis in "abc"},
    **{f"core_{axis}": f"{axis}[core]" for axis in "abc"},
    **{name: name for name in "abcnk"},
}
_AXIS_LABELS = {
    "wavelength": "Vacuum wavelength",
    "frequency": "Frequency",
    "radius": "Equal-volume radius",
    "scattering_angle": "Scattering angle",
    "zenith": "Zenith angle",
}
_UNITS = {"1": "", "degree": "°", "degree/km": "deg/km", "angstrom": "Å", "cm-1": "cm⁻¹"}
_DETAILS = {
    "geometry": ("a_over_c", "b_over_c", "c"),
    "incidence": ("incidence_theta", "incidence_phi", "incidence_polarization"),
}
_LARGEST_TERM = 20  # of a fraction that is shown as one
_LABEL_PRECISION = 5e-6  # a store's labels have six digits


def literal(text: object) -> str:
    """Return a user's text so that Matplotlib shows it as it is, and does not hide it."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def symbol(name: Hashable) -> str:
    """Return the symbol of a variable or parameter, or else its name in words."""
    text, quantity = str(name), quantity_of(name)
    if quantity.error_of and quantity.symbol:
        return f"error of {symbol(quantity.error_of)}"
    if tex := _SYMBOLS.get(text) or quantity.symbol:
        return "$" + tex.replace("[", r"_\mathrm{").replace("]", "}") + "$"
    if text.startswith("core_"):
        return f"core {symbol(text.removeprefix('core_'))}"
    return literal(text.replace("euler_", "Euler angle ").replace("_", " "))


def unit_of(array: xr.DataArray) -> str:
    """Return an array's unit for display, or nothing if it has none."""
    unit = str(array.attrs.get("units", ""))
    return _UNITS.get(unit, re.sub(r"^um\b", "µm", unit).replace("^2", "²"))


def axis_label(array: xr.DataArray) -> str:
    """Return the label of an axis or colour bar, with its unit."""
    name, unit = str(array.name), unit_of(array)
    label = _AXIS_LABELS.get(name) or quantity_of(name).axis or symbol(name)
    if quantity_of(name).per == AREA:
        is_equal_volume = EQUAL_VOLUME in array.attrs.get("long_name", "")
        square = r"r_\mathrm{eq}^2" if is_equal_volume else "c^2"
        square = rf"\langle {square}\rangle" if "mean_area" in array.coords else square
        unit = rf"over $\pi {square}$"
    if name == "frequency" and unit.endswith(("eV", "⁻¹")):
        label = "Photon energy" if unit.endswith("eV") else "Wavenumber"
    label = label[:1].upper() + label[1:]
    return f"{label} ({'deg' if unit == '°' else unit})" if unit else label


def wave_label(label: str) -> str:
    """Return a wave's label, with a canonical one in symbols."""
    if axes := re.fullmatch("k([xyz])_e([xyz])", label):
        return rf"$\hat{{k}}=\hat{{{axes[1]}}}$, $\hat{{e}}=\hat{{{axes[2]}}}$"
    return literal(label)


def _wave_by_angles(label: str) -> str:
    """Return a label such as "theta=40 phi=0 polarization=lcp" in symbols."""
    text = re.sub(
        r"\b(theta|phi)=(-?[\d.]+) ?",
        lambda found: _equation(f"incidence_{found[1]}", found[2], "°") + ", ",
        literal(label),
    )
    return text.replace("polarization=", "polarisation ").removesuffix(", ")


def _alignment(label: str) -> str:
    """Return a label such as "axis=z tilt_std=10" in words."""
    if not (parts := re.fullmatch(r"axis=([\w,.+-]+) (\w+)=([\w.+-]+)", label)):
        return literal(label)
    tilt = _equation("tilt_std", parts[3], "°") if parts[2] == "tilt_std" else "tabulated tilts"
    return f"spinning about {parts[1]}, {tilt}"


def value_labels(coordinate: xr.DataArray) -> list[str]:
    """Return the label of each value of a dimension. Beside 1/3, 0.5 is written 1/2."""
    if coordinate.dtype.kind == "f" and not unit_of(coordinate):
        values = coordinate.values.tolist()
        if any(map(_recurs, values)):
            texts = [f"{value:.4g}" for value in values]
            ratios = [ratio for value in values if (ratio := _fraction(value)) is not None]
            if len(ratios) == len(values):
                texts = [
                    str(ratio) if ratio.numerator == 1 or _recurs(float(ratio)) else text
                    for ratio, text in zip(ratios, texts, strict=True)
                ]
            return [_equation(coordinate.name, text, "") for text in texts]
    return [value_label(item) for item in coordinate]


def value_label(coordinate: xr.DataArray) -> str:
    """Return the label of one value of a coordinate, such as "λ = 500 nm"."""
    value = coordinate.values.item()
    if isinstance(value, str):
        if coordinate.name in ("incidence", "incidence_name"):
            return wave_label(value) if "=" not in value else _wave_by_angles(value)
        if coordinate.name in LABELLED or str(coordinate.name).endswith("_name"):
            return _named(value, coordinate)
        if coordinate.name == "alignment":
            return _alignment(value)
        if coordinate.name == "incidence_polarization":
            return f"polarisation {literal(value)}"
        return f"{symbol(coordinate.name)} {literal(value)}"
    number = f"{value if value.imag else value.real:.4g}"
    if not value.imag and not unit_of(coordinate) and _recurs(value.real):
        number = str(_fraction(value.real))
    return _equation(coordinate.name, number, unit_of(coordinate))


def _fraction(value: float) -> Fraction | None:
    """Return the fraction of small numbers that a value stands for, if there is one."""
    if not abs(value) <= _LARGEST_TERM:
        return None
    ratio = Fraction(value).limit_denominator(_LARGEST_TERM)
    is_near = abs(ratio - value) <= _LABEL_PRECISION * abs(value)
    return ratio if is_near and abs(ratio.numerator) <= _LARGEST_TERM else None


def _recurs(value: float) -> bool:
    """Tell whether a value is a fraction, such as 2/3, that no short decimal gives."""
    ratio = _fraction(value)
    return ratio is not None and 10**4 % ratio.denominator != 0


def _equation(name: Hashable, number: str, unit: str) -> str:
    number = re.sub(r"(?<=\d)j", "i", re.sub(r"-(?=\d)", "−", number))
    return f"{symbol(name)} = {number}{unit if unit in '°' else ' ' + unit}"


def _named(label: str, point: xr.DataArray) -> str:
    """Return a label such as "rod a_over_c=0.5" with its parameters as symbols."""
    name, *pairs = re.split(r"(?:^| )([a-z][a-z_0-9]*)=(\S+)", label)
    if any(pairs[2::3]):
        return literal(label)
    parts = []
    for key, text in zip(pairs[::3], pairs[1::3], strict=True):
        unit = unit_of(point[key]) if key in point.coords else ""
        if not unit and re.fullmatch(r"-?\d+\.\d+", text) and _recurs(float(text)):
            text = str(_fraction(float(text)))
        parts.append(_equation(key, literal(text), unit))
    return ", ".join(filter(None, [literal(name), *parts]))


def caption(array: xr.DataArray | xr.Dataset, skip: Iterable[Hashable] = ()) -> str:
    """Return what is held fixed in a plot of `array`."""
    size = next((name for name in SIZES if name in array.coords), None)
    fixed = {name: c for name, c in array.coords.items() if c.size == 1 and name not in skip}
    parts = []
    for dim in LABELLED:
        if dim in fixed:
            parts.append(_described(dim, fixed))
        elif dim in array.coords and dim not in array.dims:  # its parameters are dimensions
            own = [n for n in fixed if fixed[n].attrs.get("parameter_of") == dim]
            named = [n for n in own if n == f"{dim}_name" and fixed[n].values.item() != UNNAMED]
            parts += [
                value_label(fixed[n]) for n in own if n in named or fixed[n].attrs.get("swept")
            ]
    others = size, "alignment", "zenith", "theta", "phi"
    parts += [value_label(fixed[name]) for name in others if name in fixed]
    return "; ".join(parts)


def _described(dim: str, fixed: dict[Hashable, xr.DataArray]) -> str:
    """Return a label, and where it is a bare name of a shape or wave, what that stands for."""
    label = value_label(fixed[dim])
    if label != literal(fixed[dim].values.item()):
        return label
    details = [value_label(fixed[name]) for name in _DETAILS.get(dim, ()) if name in fixed]
    return f"{label} ({', '.join(details)})" if details else label


def wrapped(text: str, width: int) -> str:
    """Break a caption into lines at its semicolons, and a long part of it at its commas."""
    lines = [""]
    for part in text.split("; "):
        if "$" not in part:
            part = textwrap.fill(part, width)
        elif _length(part) > width and ", " in part:
            part = wrapped(part.replace(", ", "; "), width).replace("; ", ", ").replace("\n", ",\n")
        joined = f"{lines[-1]}; {part}" if lines[-1] else part
        if lines[-1] and _length(joined) > width:
            lines.append(part)
        else:
            lines[-1] = joined
    return "\n".join(lines)


def _length(text: str) -> int:
    return len(re.sub(r"\$.*?\$", "xxx", text))
