"""The intensity of E or H on a plane or along a line."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.patches import Ellipse

from ebcm_core import InputError
from storage.analysis.plots import style
from storage.analysis.plots.maps import require_only
from storage.analysis.views import masked, require

_LABELS = {"E": r"$|\mathbf{E}|^2/E_0^2$", "H": r"$|\eta_0\mathbf{H}|^2/E_0^2$"}
_LOG_ABOVE = 50


def intensity(ds: xr.Dataset, ax: Axes, variable: str = "E") -> Axes:
    """Draw the squared magnitude of a field. Where it has no value, the map is grey."""
    if variable not in _LABELS:
        raise InputError(f"variable = {variable!r}: it must be E or H")
    require_only(require(ds, variable), "field_point", "component")
    field = masked(ds)[variable]
    values = (abs(field) ** 2).sum("component", skipna=False).values.ravel()
    points = ds["field_position"].transpose("field_point", "component").values
    ticks = [np.unique(column) for column in points.T]
    axes = [i for i in range(3) if len(ticks[i]) > 1]
    title = style.caption(field)
    if len(axes) == 3 and np.prod([len(tick) for tick in ticks]) == len(points):
        axes.remove(across := min(axes, key=lambda i: (len(ticks[i]), i != 1)))
        plane = points[:, across] == ticks[across][np.abs(ticks[across]).argmin()]
        points, values = points[plane], values[plane]
    title += "".join(f"; ${'xyz'[i]}/c$ = {points[0, i]:.4g}" for i in range(3) if i not in axes)
    if len(axes) == 2:
        _plane(ax, ds, points, values, axes, _LABELS[variable])
    else:
        along = points[:, axes[0]] if len(axes) == 1 else np.arange(len(points))
        order = np.argsort(along)
        ax.plot(along[order], values[order], "-" if len(axes) == 1 else "o", color=style.COLOURS[0])
        ax.set_xlabel(f"${'xyz'[axes[0]]}/c$" if len(axes) == 1 else "Field point")
        ax.set_ylabel(_LABELS[variable])
    return style.finish(ax, title)


def _plane(
    ax: Axes, ds: xr.Dataset, points: np.ndarray, values: np.ndarray, axes: list[int], label: str
) -> None:
    (x, column), (y, row) = (np.unique(points[:, i], return_inverse=True) for i in axes)
    known = values[values > 0]
    strong = len(known) and known.max() > _LOG_ABOVE * np.median(known)
    look: dict[str, Any] = {
        "cmap": colormaps["inferno"].with_extremes(bad=style.MISSING),
        "norm": colors.LogNorm() if strong else colors.Normalize(vmin=0),
    }
    drawn: Collection
    if len(x) * len(y) == len(points):
        image = np.full((len(y), len(x)), np.nan)
        image[row, column] = values
        drawn = ax.pcolormesh(x, y, image, rasterized=True, **look)
    else:
        drawn = ax.scatter(x[column], y[row], c=values, plotnonfinite=True, **look)
    ax.figure.colorbar(drawn, ax=ax, label=label)
    semi_axes = np.array([ds["a_over_c"].values.item(), ds["b_over_c"].values.item(), 1])
    across = 3 - sum(axes)
    if (cut := 1 - (points[0, across] / semi_axes[across]) ** 2) > 0:
        width, height = 2 * np.sqrt(cut) * semi_axes[axes]
        ax.add_artist(Ellipse((0, 0), width, height, fill=False, color="#56B4E9", linewidth=1))
    ax.set(aspect="equal", xlabel=f"${'xyz'[axes[0]]}/c$", ylabel=f"${'xyz'[axes[1]]}/c$")
