"""Families of curves: spectra, polar patterns and scattering matrices."""

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes

from ebcm_core import InputError
from storage.analysis.plots import style
from storage.analysis.views import masked, require, unstack

_MOST_LINES = 48
_MOST_TICKS = 12
_DECADES = 5
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}


def plottable(ds: xr.Dataset, variable: str, *axes: str) -> xr.DataArray:
    """Return a real variable with `axes`, and all swept parameters, as dimensions."""
    if require(ds, variable).dtype.kind not in "fi":
        raise InputError(f"{variable} is not a real number, so it cannot be plotted this way.")
    ds = masked(ds[[name for name in dict.fromkeys((variable, "status")) if name in ds]])
    array = unstack(unstack(ds, axes))[variable]
    for dim in axes:
        if dim not in array.dims:
            raise InputError(
                f"{variable} does not vary with {dim}, only with {_listed(array.dims)}."
            )
    return array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim not in axes])


def best_axis(array: xr.DataArray | xr.Dataset) -> str:
    """Return the dimension to plot against: the size if it has enough values, or the longest."""

    def merit(dim: Hashable) -> tuple[bool, bool, int]:
        count = array.sizes[dim]
        return (
            count > 3 and dim in ("k0c", "wavelength"),
            count > 1 and style.is_numeric(array[dim]),
            count,
        )

    if not array.dims:
        raise InputError("There is only one value, and nothing to plot it against.")
    return str(max(array.dims, key=merit))


def spectrum(ds: xr.Dataset, ax: Axes, variable: str, x: str | None = None) -> Axes:
    """Draw a variable against one dimension or parameter."""
    x = x or best_axis(unstack(require(ds, variable).to_dataset(name="values"))["values"])
    array = plottable(ds, variable, x)
    if style.is_numeric(array[x]):
        array = array.sortby(x)
        positions = array[x].values
        ax.set_xscale(style.scale_of(positions))
        # The whole range, so that points without a value show as gaps.
        ax.update_datalim([(positions[0], 0), (positions[-1], 0)], updatey=False)
        ax.margins(x=0 if len(positions) > _MOST_TICKS else 0.04)
        _lines(ax, array, x, positions)
        plain_log_ticks(ax)
    else:
        positions = np.arange(array.sizes[x])
        _lines(ax, array, x, positions, joined=False)
        shown = positions[:: math.ceil(len(positions) / _MOST_TICKS)]
        labels = [style.value_label(array[x][i]) for i in shown]
        ax.set_xticks(shown, labels, rotation=30, ha="right", rotation_mode="anchor")
        ax.set_xlim(-0.5, len(positions) - 0.5)
    if 0 <= ax.dataLim.y0 < 0.5 * ax.dataLim.y1:
        ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True, useOffset=False)
    ax.set(xlabel=style.axis_label(array[x]), ylabel=style.axis_label(array))
    return style.finish(ax, style.caption(array, skip=[x]))


def plain_log_ticks(ax: Axes) -> None:
    """Label a logarithmic axis of few decades with plain numbers."""
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis.get_scale() == "log" and high < 1000 * low:
            steps = (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
            axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axis.set_minor_formatter(ticker.NullFormatter())


def pattern(ds: xr.Dataset, ax: Axes, log: bool = True) -> Axes:
    """Draw Q_D on polar axes: against θ with +z up, or against φ if there is only one θ."""
    if not isinstance(ax, PolarAxes):
        raise InputError('A pattern needs polar axes: make them with projection="polar".')
    array = plottable(ds, "Q_D")
    along = "theta" if "theta" in array.dims else "phi"
    if along not in array.dims:
        raise InputError("A pattern needs more than one value of theta or of phi.")
    array = array.sortby(along)
    title, both_halves = style.caption(array), False
    if along == "theta":
        array, both_halves = _joined_halves(array)
        if both_halves and "phi" not in array.dims:
            title = style.caption(array) + " (right)"
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
        if not both_halves:
            ax.set_thetalim(0, np.pi)
        ticks = np.arange(0, 360 if both_halves else 181, 30)
        ax.set_xticks(np.radians(ticks), [f"{min(t, 360 - t)}°" for t in ticks])
    array = array.compute()
    peak = float(array.max())
    if log and peak > 0:
        top = math.ceil(math.log10(peak))
        least = math.log10(float(array.where(array > 0).min()))
        bottom = min(max(math.floor(least), top - _DECADES), top - 1)
        array = array.copy(data=np.log10(array.values.clip(10.0**bottom)))
        decades = range(bottom + 1, top + 1)
        ax.set_ylim(bottom, top)
        labels = [f"$10^{{{d}}}$" if len(decades) < 4 or (top - d) % 2 else "" for d in decades]
        ax.set_yticks(decades, labels, bbox=_BACKING)
    _lines(ax, array, along, np.radians(array[along].values), outside=True)
    ax.set_rlabel_position(225 if both_halves else 15)
    ax.set_axisbelow(False)
    ax.tick_params(labelsize="small")
    ax.grid(color="0.5", alpha=0.3)
    ax.set_xlabel(f"{style.axis_label(ds['Q_D'])} against {style.symbol(along)}")
    return style.finish(ax, title)


def _joined_halves(array: xr.DataArray) -> tuple[xr.DataArray, bool]:
    """If the azimuths pair up 180° apart, continue each first one through θ = 360°."""
    azimuths = np.atleast_1d(array["phi"].values)
    right, left = np.nonzero(np.isclose(azimuths[:, None] + 180, azimuths))
    right, left = right[~np.isin(right, left)], left[~np.isin(right, left)]
    if not len(right) or not np.isin(azimuths % 360, azimuths[[*right, *left]] % 360).all():
        return array, False
    other = array.isel(phi=left, theta=slice(None, None, -1))
    other = other.assign_coords(phi=array["phi"][right], theta=360 - other["theta"])
    whole = xr.concat([array.isel(phi=right), other], "theta", coords="minimal", compat="override")
    return whole.squeeze("phi") if len(right) == 1 else whole, True


def scattering_matrix(ds: xr.Dataset, ax: Axes, element: str = "F11") -> Axes:
    """Draw F11, or another element over F11; F12 is negated, as the degree of polarisation."""
    indices = re.fullmatch("F([1-4])([1-4])", element)
    if not indices:
        raise InputError(f"element = {element!r}: it must be one of F11, F12, ..., F44")
    matrix = plottable(ds, "scattering_matrix", "scattering_angle").sortby("scattering_angle")
    array = matrix.isel(stokes_out=int(indices[1]) - 1, stokes_in=int(indices[2]) - 1)
    label = f"F_{{{element[1:]}}}"
    if element == "F11":
        ax.set_yscale("log")
    else:
        sign = "-" if element in ("F12", "F21") else ""
        ratio = array.variable / matrix.isel(stokes_out=0, stokes_in=0).variable
        array, label = array.copy(data=(-ratio if sign else ratio).data), f"{sign}{label}/F_{{11}}"
    angles = array["scattering_angle"]
    _lines(ax, array, "scattering_angle", angles.values)
    ax.margins(x=0)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 1.5, 3, 6, 10]))
    ax.set(xlabel=style.axis_label(angles), ylabel=f"${label}$")
    plain_log_ticks(ax)
    return style.finish(ax, style.caption(array))


def _lines(
    ax: Axes,
    array: xr.DataArray,
    x: str,
    positions: Any,
    joined: bool = True,
    outside: bool = False,
) -> None:
    """Draw a line for each combination of the other dimensions, with a legend.

    The shortest of two or more dimensions goes to the dashes, and the rest to the colours.
    """
    dims = sorted((dim for dim in array.dims if dim != x), key=lambda dim: -array.sizes[dim])
    if (count := math.prod(array.sizes[dim] for dim in dims)) > _MOST_LINES:
        raise InputError(
            f"That would be {count:,} lines; the most is {_MOST_LINES}. First select fewer values "
            f"of {_listed(dims)}."
        )
    dashed = dims[-1:] if len(dims) > 1 and array.sizes[dims[-1]] <= len(style.DASHES) else []
    coloured = dims[: len(dims) - len(dashed)]
    colour_labels, dash_labels = _combinations(array, coloured), _combinations(array, dashed)
    ordered = len(coloured) == 1 and style.is_numeric(array[coloured[0]]) and len(colour_labels) > 3
    colours: Any = style.COLOURS
    if ordered or len(colour_labels) > len(colours):
        colours = colormaps["viridis" if ordered else "turbo"](
            np.linspace(0, 0.9, len(colour_labels))
        )
    marks: list[dict[str, Any]] = [
        {
            "linestyle": dash if joined else "",
            "marker": marker if len(positions) <= _MOST_TICKS or not joined else "",
        }
        for dash, marker in zip(style.DASHES, "os^D", strict=True)
    ]
    values = array.transpose(*dims, x).values.reshape(len(colour_labels), len(dash_labels), -1)
    for colour, family in zip(colours, values, strict=False):
        for mark, line in zip(marks, family, strict=False):
            ax.plot(positions, line, color=colour, linewidth=1.4, markersize=4, **mark)
    handles = [
        Line2D([], [], color=colour, label=label, **marks[0])
        for colour, label in zip(colours, colour_labels, strict=False)
        if coloured
    ]
    handles += [
        Line2D([], [], color="0.3", label=label, **mark)
        for mark, label in zip(marks, dash_labels, strict=False)
        if dashed
    ]
    if handles:
        beside = {"loc": "center left", "bbox_to_anchor": (1.12 if outside else 1.01, 0.5)}
        place: Any = beside if outside or len(handles) > 4 else {}
        columns = math.ceil(len(handles) / 16)
        ax.legend(handles=handles, frameon=False, fontsize="small", ncols=columns, **place)


def _combinations(array: xr.DataArray, dims: list[Hashable]) -> list[str]:
    return [
        ", ".join(style.value_label(array[dim][i]) for dim, i in zip(dims, place, strict=True))
        for place in np.ndindex(*(array.sizes[dim] for dim in dims))
    ]


def _listed(dims: Any) -> str:
    return ", ".join(map(str, dims))
