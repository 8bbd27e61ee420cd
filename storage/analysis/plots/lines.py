"""A family of lines, with a legend of those that are there and marks for what is missing."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ebcm_core import InputError
from storage.analysis.plots import labels, style
from storage.store.schema import Status

FEW_POINTS = 12
_MOST_LINES = 48
_SAME = 2e-3  # lines this close cover each other
_DOTS_ALONG = 8
_MOST_RINGS = 40


def draw_lines(
    ax: Axes, array: xr.DataArray, x: str, positions: Any, joined: bool = True
) -> np.ndarray:
    """Draw a line for each combination of the other dimensions, and return their values.

    The shortest of two or more dimensions goes to the dashes, and the rest to the colours.
    """
    dims = sorted((dim for dim in array.dims if dim != x), key=lambda dim: -array.sizes[dim])
    if (count := math.prod(array.sizes[dim] for dim in dims)) > _MOST_LINES:
        raise InputError(
            f"That would be {count:,} lines; the most is {_MOST_LINES}. First select fewer values "
            f"of {', '.join(map(str, dims))}."
        )
    array = array.transpose(*dims, x).compute()
    dashed = dims[-1:] if len(dims) > 1 and array.sizes[dims[-1]] <= len(style.DASHES) else []
    coloured = dims[: len(dims) - len(dashed)]
    colour_labels, dash_labels = _combinations(array, coloured), _combinations(array, dashed)
    is_ordered = len(coloured) == 1 and style.is_numeric(array[coloured[0]])
    colours = _colours(len(colour_labels), is_ordered)
    marks: list[dict[str, Any]] = [
        {
            "linestyle": dash if joined else "",
            "marker": marker if len(positions) <= FEW_POINTS or not joined else "",
        }
        for dash, marker in zip(style.DASHES, "os^D", strict=True)
    ]
    values = array.values.reshape(len(colour_labels), len(dash_labels), -1)
    lines = [
        ax.plot(positions, line, color=colour, linewidth=1.4, markersize=4, **mark)[0]
        for colour, family in zip(colours, values, strict=False)
        for mark, line in zip(marks, family, strict=False)
    ]
    drawn = np.isfinite(values).any(axis=2)
    handles = [
        Line2D([], [], color=colours[i], label=colour_labels[i], **marks[0])
        for i in np.flatnonzero(drawn.any(axis=1) & bool(coloured))
    ]
    handles += [
        Line2D([], [], color="0.3", label=dash_labels[i], **marks[i])
        for i in np.flatnonzero(drawn.any(axis=0) & bool(dashed))
    ]
    handles += _reveal(ax, lines)
    handles += _mark_approximate(ax, lines, array)
    handles += mark_gaps(ax, array, positions)
    if handles:
        is_polar = ax.name == "polar"
        beside = {"loc": "center left", "bbox_to_anchor": (1.12 if is_polar else 1.01, 0.5)}
        place: Any = beside if is_polar or len(handles) > 4 else {}
        columns = math.ceil(len(handles) / 16)
        ax.legend(handles=handles, frameon=False, fontsize="small", ncols=columns, **place)
    return values


def mark_gaps(ax: Axes, array: xr.DataArray, positions: Any) -> list[Line2D]:
    """Mark on the axis where values are missing, and why. The last dimension lies along it."""
    missing = array.isnull()
    for dim in {"geometry", "material"} & set(array.coords):
        missing = missing & (array[dim].variable != "")  # combinations that the sweep lacks
    status = array.coords.get("status", Status.CONVERGED)
    handles = []
    for code, (reason, colour) in style.GAPS.items():
        where = (missing & (status == code)).values.reshape(-1, len(positions)).any(axis=0)
        if where.any():
            look: dict[str, Any] = {"marker": "x", "color": colour, "linestyle": ""}
            if ax.name != "polar":
                foot, along = np.full(where.sum(), 0.025), ax.get_xaxis_transform()
                ax.add_artist(Line2D(positions[where], foot, transform=along, ms=4, **look))
            handles.append(Line2D([], [], label=f"missing: {reason}", ms=4, **look))
    return handles


def _mark_approximate(ax: Axes, lines: list[Line2D], array: xr.DataArray) -> list[Line2D]:
    """Put rings on the approximate values. The lines run along the array's last dimension."""
    marked = array.notnull() & (array.coords.get("status", 0) == Status.APPROXIMATE)
    look: dict[str, Any] = {"marker": "o", "ms": 4, "mfc": "white", "mew": 0.9, "ls": ""}
    for line, row in zip(lines, marked.values.reshape(len(lines), -1), strict=True):
        # On a dense line some are left out, but never those at which the method changes.
        padded, is_kept = (
            np.pad(row, 1),
            np.arange(len(row)) % math.ceil(len(row) / _MOST_RINGS) == 0,
        )
        if (rings := row & (is_kept | ~padded[:-2] | ~padded[2:])).any():
            x, y = (np.asarray(each)[rings] for each in line.get_data())
            ax.add_artist(Line2D(x, y, color=line.get_color(), zorder=3, **look))
    return [Line2D([], [], color="0.3", label=style.APPROXIMATE, **look)] if marked.any() else []


def _reveal(ax: Axes, lines: list[Line2D]) -> list[Line2D]:
    """Put dots where a line would not be seen: on lone points, and under a line that covers it."""
    values = [np.asarray(line.get_ydata(), float) for line in lines]
    covered = False
    for i, (line, own) in enumerate(zip(lines, values, strict=True)):
        known = np.pad(np.isfinite(own), 1)
        dots = known[1:-1] & ~known[:-2] & ~known[2:] & (not line.get_marker())
        above = sum(np.allclose(own, other, _SAME, 0, equal_nan=True) for other in values[i + 1 :])
        if above and known.any():
            step = max(len(own) // _DOTS_ALONG, above + 1)
            dots[above * max(step // 3, 1) % step :: step] = covered = True
        if dots.any():
            along = np.asarray(line.get_xdata())[dots]
            look: dict[str, Any] = {"marker": "o", "ms": 3.5, "linestyle": "", "zorder": 3}
            ax.add_artist(Line2D(along, own[dots], color=line.get_color(), **look))
    hint = Line2D([], [], color="0.3", marker="o", ms=3.5, ls="", label="a line under another")
    return [hint] if covered else []


def _colours(count: int, is_ordered: bool) -> Any:
    if is_ordered and count > 3:
        return colormaps["viridis"](np.linspace(0, 0.9, count))
    if count > len(style.COLOURS):
        return colormaps["turbo"](np.linspace(0, 0.9, count))
    return style.COLOURS


def _combinations(array: xr.DataArray, dims: list[Hashable]) -> list[str]:
    texts = [labels.value_labels(array[dim]) for dim in dims]
    return [
        ", ".join(own[i] for own, i in zip(texts, place, strict=True))
        for place in np.ndindex(*map(len, texts))
    ]
