"""Curves against one parameter: spectra and scattering matrices."""

import math
import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from ebcm_core import InputError
from storage.analysis.plots import labels, style
from storage.analysis.plots.lines import FEW_POINTS, draw_lines
from storage.analysis.views import masked, require, statuses, unstack

_LOG_ABOVE = 100  # the ratio of values from which a linear axis hides too much
_MOST_DECADES = 10


def plottable(ds: xr.Dataset, variable: str, *axes: str) -> xr.DataArray:
    """Return a real variable with `axes`, and all swept parameters, as dimensions.

    It has the coordinate `status`, if there is one, which explains missing and approximate values.
    """
    if require(ds, variable).dtype.kind not in "fi":
        raise InputError(f"{variable} is not a real number, so it cannot be plotted this way.")
    if "status" not in ds and (status := statuses(ds)) is not None:
        ds = ds.assign(status=status)
    ds = masked(ds[[name for name in dict.fromkeys((variable, "status")) if name in ds]])
    ds = unstack(unstack(by_frequency(ds, axes), axes))
    array = ds[variable]
    if "status" in ds and set(ds["status"].dims) <= set(array.dims):
        array = array.assign_coords(status=ds["status"].variable)
    for dim in axes:
        if dim not in array.dims:
            others = ", ".join(map(str, array.dims))
            raise InputError(f"{variable} does not vary with {dim}, only with {others}.")
    return array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim not in axes])


def by_frequency(ds: xr.Dataset, axes: Sequence[str] = ()) -> xr.Dataset:
    """Make frequency the dimension of a sweep that has it, unless `axes` name the wavelength."""
    if "frequency" in ds.coords and "wavelength" in ds.dims and "wavelength" not in axes:
        return ds.swap_dims(wavelength="frequency")
    return ds


def best_axis(array: xr.DataArray | xr.Dataset) -> str:
    """Return the dimension to plot against: the size if it has enough values, or the longest."""

    def merit(dim: Hashable) -> tuple[bool, bool, int]:
        count = array.sizes[dim]
        return count > 3 and dim in labels.SIZES, count > 1 and style.is_numeric(array[dim]), count

    if not array.dims:
        raise InputError("There is only one value, and nothing to plot it against.")
    return str(max(array.dims, key=merit))


def spectrum(
    ds: xr.Dataset, ax: Axes, variable: str, x: str | None = None, log: bool | None = None
) -> Axes:
    """Draw a variable against one dimension or parameter. `log` is by default chosen to suit."""
    x = x or best_axis(unstack(by_frequency(require(ds, variable).to_dataset(name="y")))["y"])
    array = plottable(ds, variable, x)
    if style.is_numeric(array[x]):
        array = array.sortby(x)
        positions = array[x].values
        ax.set_xscale(style.scale_of(positions))
        # The whole range, so that points without a value show as gaps.
        ax.update_datalim([(positions[0], 0), (positions[-1], 0)], updatey=False)
        ax.margins(x=0 if len(positions) > FEW_POINTS else 0.04)
        values = draw_lines(ax, array, x, positions)
    else:
        positions = np.arange(array.sizes[x])
        values = draw_lines(ax, array, x, positions, joined=False)
        shown = positions[:: math.ceil(len(positions) / FEW_POINTS)]
        texts = labels.value_labels(array[x][shown])
        ax.set_xticks(shown, texts, rotation=30, ha="right", rotation_mode="anchor")
        ax.set_xlim(-0.5, len(positions) - 0.5)
    _scale_values(ax, values[np.isfinite(values)], log)
    style.plain_log_ticks(ax)
    ax.set(xlabel=labels.axis_label(array[x]), ylabel=labels.axis_label(array))
    return style.finish(ax, labels.caption(array, skip=[x]))


def _scale_values(ax: Axes, values: np.ndarray, log: bool | None) -> None:
    """Choose a logarithmic y axis if half of the values would lie flat on a linear one.

    Over a logarithmic x axis a wide range is enough, as power laws are then straight.
    """
    positive = values[values > 0]
    if log is None and len(positive) and (values >= 0).all():
        typical = positive.min() if ax.get_xscale() == "log" else np.median(positive)
        log = positive.max() > _LOG_ABOVE * typical
    if log and len(positive):
        ax.set_yscale("log", nonpositive="mask")
        if (floor := positive.max() / 10**_MOST_DECADES) > positive.min():
            ax.set_ylim(floor, 3 * positive.max())
        return
    if 0 <= ax.dataLim.y0 < 0.5 * ax.dataLim.y1:
        ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True, useOffset=False)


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
    draw_lines(ax, array, "scattering_angle", angles.values)
    ax.margins(x=0)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 1.5, 3, 6, 10]))
    ax.set(xlabel=labels.axis_label(angles), ylabel=f"${label}$")
    style.plain_log_ticks(ax)
    return style.finish(ax, labels.caption(array))
