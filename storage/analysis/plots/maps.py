"""Colour maps over two parameters."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ebcm_core import InputError
from storage.analysis.plots import labels, style
from storage.analysis.plots.curves import best_axis, by_frequency, plottable
from storage.analysis.views import require, unstack
from storage.store.schema import Status

_MOST_CELLS = 400
_MOST_TICKS = 16
_MOST_SHADES = 256
# From the mildest to the worst.
_FLAGS = {Status.APPROXIMATE: style.GAPS[Status.APPROXIMATE][1], Status.PENDING: style.MISSING} | {
    flag: style.GAPS[flag][1] for flag in (Status.NOT_CONVERGED, Status.FAILED)
}


def parameter_map(
    ds: xr.Dataset, ax: Axes, variable: str, x: str, y: str, log: bool = False
) -> Axes:
    """Draw a variable over two parameters. Points without a value are grey.

    Approximate points are hatched.
    """
    if x == y:
        raise InputError(f"A map needs two different parameters, but both are {x}.")
    array = plottable(ds, variable, x, y)
    require_only(array, x, y)
    array = _ordered(array, x, y)
    values, edges = array.transpose(y, x).values, _frame(ax, array, x, y)
    norm = colors.LogNorm() if log and (values > 0).any() else None
    mesh = ax.pcolormesh(*edges, values, norm=norm, rasterized=True)
    ax.set_facecolor(style.MISSING)
    ax.figure.colorbar(mesh, ax=ax, label=labels.axis_label(array))
    if "status" in array.coords:
        status, is_missing = (
            array["status"].broadcast_like(array).transpose(y, x).values,
            np.isnan(values),
        )
        hatched = _hatch(ax, edges, (status == Status.APPROXIMATE) & ~is_missing)
        style.explain_grey(ax, status[is_missing], hatched)
    return _finish(ax, labels.caption(array, skip=[x, y]))


def _hatch(ax: Axes, edges: list[np.ndarray], cells: np.ndarray) -> list[Patch]:
    """Hatch the approximate cells of a map, and return the legend's entry if there are any."""
    if not cells.any():
        return []
    x, y = edges
    look: dict[str, Any] = {"hatch": "xx", "facecolor": "none", "edgecolor": "0.6", "linewidth": 0}
    rows, columns = np.nonzero(np.diff(np.pad(cells, [(0, 0), (1, 1)])))
    runs = zip(y[rows[::2]], y[rows[::2] + 1], x[columns[::2]], x[columns[1::2]], strict=True)
    boxes = [[(a, low), (b, low), (b, high), (a, high)] for low, high, a, b in runs]
    ax.add_collection(PolyCollection(boxes, **look), autolim=False)
    return [Patch(label=style.APPROXIMATE, **look)]


def require_only(array: xr.DataArray, *dims: str) -> None:
    """Refuse an array that varies along more than `dims`."""
    if others := [str(dim) for dim in array.dims if dim not in dims and array.sizes[dim] > 1]:
        raise InputError(f"{array.name} also varies with {', '.join(others)}: select one of each.")


def convergence(ds: xr.Dataset, ax: Axes, x: str | None = None, y: str | None = None) -> Axes:
    """Draw n_max where every point behind a cell converged, and the worst status elsewhere."""
    names = [require(ds, name).name for name in ("status", "n_max")]
    ds = ds[names].fillna(0).astype(np.int32).compute()  # xarray's `where` makes them floats
    counts = np.bincount(ds["status"].values.ravel(), minlength=len(Status))
    named = [name for name in (x, y) if name]
    ds = unstack(unstack(by_frequency(ds, named), named))
    status = ds["status"]
    x = x or best_axis(status.isel({y: 0}) if y else status)
    y = y or best_axis(status.isel({x: 0}))
    # One number orders every outcome: the orders first, and above them the flags.
    above = int(ds["n_max"].max()) + 1
    rank = np.zeros(len(Status), np.int32)
    rank[list(_FLAGS)] = above + np.arange(len(_FLAGS))
    outcome = status.copy(data=np.maximum(rank[status.values], ds["n_max"].values))
    for dim in {"geometry", "material"} & set(ds.coords):
        outcome = outcome.where(ds[dim].variable != "", 0)  # combinations that the sweep lacks
    others = [dim for dim in outcome.dims if dim not in (x, y)]
    outcome = _ordered(outcome.max(others), x, y)
    for dim in (x, y):
        starts = np.arange(0, outcome.sizes[dim], math.ceil(outcome.sizes[dim] / _MOST_CELLS))
        worst = np.maximum.reduceat(outcome.values, starts, outcome.get_axis_num(dim))
        outcome = outcome.isel({dim: starts}).copy(data=worst)

    values, edges = outcome.transpose(y, x).values, _frame(ax, outcome, x, y)
    orders = np.ma.masked_where((values < 1) | (values >= above), values)
    if orders.count():
        low, high = int(orders.min()), int(orders.max())
        shades = colormaps["GnBu"](np.linspace(0.3, 1, min(high - low + 1, _MOST_SHADES)))
        scale: Any = {"cmap": colors.ListedColormap(shades), "vmin": low - 0.5, "vmax": high + 0.5}
        mesh = ax.pcolormesh(*edges, orders, rasterized=True, **scale)
        ticks = ticker.MaxNLocator(integer=True, min_n_ticks=1)
        ax.figure.colorbar(mesh, ax=ax, ticks=ticks, label=f"Order {labels.symbol('n_max')}")
    flags = colors.ListedColormap(list(_FLAGS.values()))
    limits: Any = {"vmin": above - 0.5, "vmax": above + len(_FLAGS) - 0.5}
    ax.pcolormesh(*edges, np.ma.masked_less(values, above), cmap=flags, rasterized=True, **limits)
    handles = [
        Patch(color=colour, label=f"{flag.text} ({counts[flag]:,})")
        for flag, colour in _FLAGS.items()
        if counts[flag]
    ]
    if handles:
        style.legend_below(ax, handles)
    title = f"{counts[Status.CONVERGED]:,} of {counts.sum():,} points converged"
    if hidden := [labels.symbol(dim) for dim in others if status.sizes[dim] > 1]:
        title += f"; worst over {', '.join(hidden)}"
    return _finish(ax, title)


def _ordered(array: xr.DataArray, *dims: str) -> xr.DataArray:
    numeric = [dim for dim in dims if style.is_numeric(array[dim])]
    return array.sortby(numeric) if numeric else array


def _frame(ax: Axes, array: xr.DataArray, x: str, y: str) -> list[np.ndarray]:
    """Label both axes, and return the edges of the cells along each."""
    edges = []
    for axis, set_scale, dim in ((ax.xaxis, ax.set_xscale, x), (ax.yaxis, ax.set_yscale, y)):
        axis.set_label_text(labels.axis_label(array[dim]))
        if style.is_numeric(array[dim]) and array.sizes[dim] > 3:
            values = array[dim].values
            set_scale(scale := style.scale_of(values))
            edges.append(np.exp(_edges(np.log(values))) if scale == "log" else _edges(values))
        else:
            edges.append(_label_cells(axis, array[dim]))
    return edges


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _label_cells(axis: Axis, coordinate: xr.DataArray) -> np.ndarray:
    shown = range(0, len(coordinate), math.ceil(len(coordinate) / _MOST_TICKS))
    texts = labels.value_labels(coordinate[list(shown)])
    if style.is_numeric(coordinate):
        axis.set_ticks(shown, [label.partition(" = ")[2].split()[0] for label in texts])
    else:
        rotated: Any = {"rotation": 30, "ha": "right"} if axis is axis.axes.xaxis else {}
        texts = [labels.wrapped(label, 30) for label in texts]
        axis.set_ticks(shown, texts, fontsize="small", **rotated)
    return np.arange(len(coordinate) + 1) - 0.5


def _finish(ax: Axes, title: str) -> Axes:
    style.plain_log_ticks(ax)
    style.finish(ax, title)
    ax.tick_params(which="both", direction="out", top=False, right=False)
    return ax
