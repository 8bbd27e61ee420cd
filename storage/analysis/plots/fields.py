"""The intensity of E or H on a plane or along a line, with the particle's outline."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.patches import Ellipse, Patch

from ebcm_core import InputError
from storage.analysis.plots import labels, style
from storage.analysis.plots.lines import mark_gaps
from storage.analysis.plots.maps import require_only
from storage.analysis.views import masked, require
from storage.parameters import CORE_RATIOS
from storage.store.schema import Status

_LABELS = {"E": r"$|\mathbf{E}|^2/E_0^2$", "H": r"$|\eta_0\mathbf{H}|^2/E_0^2$"}
_H_IN_A_MEDIUM = r"$|\eta_\mathrm{medium}\mathbf{H}|^2/E_0^2$"
_LOG_ABOVE = 20  # the ratio of the largest intensity to the median
_MOST_DECADES = 4
_BAR_WIDTH = 0.045  # of the map's longer side
_SHADES = {"particle": "#FBEFD0", "core": "#F2D394"}


def intensity(ds: xr.Dataset, ax: Axes, variable: str = "E", log: bool | None = None) -> Axes:
    """Draw the squared magnitude of a field. `log` is by default chosen to suit."""
    if variable not in _LABELS:
        raise InputError(f"variable = {variable!r}: it must be E or H")
    require_only(require(ds, variable), "field_point", "component")
    label = _H_IN_A_MEDIUM if variable == "H" and _has_medium(ds) else _LABELS[variable]
    values = _squared(ds, variable)
    status = int(ds["status"].values.item()) if "status" in ds else Status.CONVERGED
    c, unit = (ds["c"].values.item(), labels.unit_of(ds["c"])) if "c" in ds.coords else (1, "")
    points = c * ds["field_position"].transpose("field_point", "component").values
    ticks = [np.unique(column) for column in points.T]
    axes = [i for i in range(3) if len(ticks[i]) > 1]
    if len(axes) == 3 and np.prod([len(tick) for tick in ticks]) == len(points):
        axes.remove(across := min(axes, key=lambda i: (len(ticks[i]), i != 1)))
        plane = points[:, across] == ticks[across][np.abs(ticks[across]).argmin()]
        points, values = points[plane], values[plane]
    log = (suits_log(ds, variable) if log is None else log) and bool((values > 0).any())
    sections = _sections(c * _semi_axes(ds), points[0], axes)
    if len(axes) == 2:
        _plane(ax, points[:, axes], values, sections, label, log)
        style.explain_grey(ax, [status] if np.isnan(values).any() else [])
    else:
        along = points[:, axes[0]] if len(axes) == 1 else np.arange(len(points))
        curve = xr.DataArray(values, coords={"status": status}, dims="along")[np.argsort(along)]
        _line(ax, np.sort(along), curve, sections if len(axes) == 1 else None)
        ax.set(xlabel="Field point", ylabel=label, yscale="log" if log else "linear")
    names = [f"${name}$" if unit else f"${name}/c$" for name in "xyz"]
    for axis, i in zip((ax.xaxis, ax.yaxis), axes if len(axes) < 3 else (), strict=False):
        axis.set_label_text(f"{names[i]} ({unit})" if unit else names[i])
    held = [f"{names[i]} = {points[0, i]:.4g} {unit}".strip() for i in range(3) if i not in axes]
    style.finish(ax, "; ".join([labels.caption(ds[variable]), *held]))
    if len(axes) == 2:
        ax.tick_params(which="both", direction="out", top=False, right=False)
    return ax


def suits_log(ds: xr.Dataset, variable: str) -> bool:
    """Return whether a field has peaks that would leave the rest dark on a linear scale."""
    values = _squared(ds, variable)
    known = values[values > 0]
    return len(known) > 0 and known.max() > _LOG_ABOVE * np.median(known)


def panel_size(ds: xr.Dataset) -> tuple[float, float]:
    """Return the inches that suit the plot, its labels and its colour bar."""
    spans = np.ptp(ds["field_position"].transpose("field_point", "component").values, axis=0)
    if np.count_nonzero(spans) != 2:
        return 4.2, 3.3
    width, height = np.maximum(3.2 * spans[spans > 0] / spans.max(), 1)
    return width + 1.5, height + 0.7


def _has_medium(ds: xr.Dataset) -> bool:
    """Look in the spec too, since a selection can drop the coordinate."""
    return "medium_index" in ds.coords or '"medium_index":' in ds.attrs.get("spec", "")


def _squared(ds: xr.Dataset, variable: str) -> np.ndarray:
    return (abs(masked(ds)[variable]) ** 2).sum("component", skipna=False).values.ravel()


def _semi_axes(ds: xr.Dataset) -> np.ndarray:
    """Return a row of semi-axes over c for the particle, and one for its core if it has one."""
    rows = [[ds["a_over_c"].values.item(), ds["b_over_c"].values.item(), 1]]
    if CORE_RATIOS[0] in ds.coords:
        rows.append([ds[name].values.item() for name in CORE_RATIOS])
    return np.array([row for row in rows if row[0] > 0])


def _sections(bodies: np.ndarray, point: np.ndarray, axes: list[int]) -> dict[str, np.ndarray]:
    """Return each body's semi-axes in the line or plane along `axes` through `point`."""
    left = 1 - (np.delete(point / bodies, axes, axis=1) ** 2).sum(axis=1)
    return {
        name: np.sqrt(share) * body[axes]
        for name, body, share in zip(("particle", "core"), bodies, left, strict=False)
        if share > 0
    }


def _plane(
    ax: Axes,
    points: np.ndarray,
    values: np.ndarray,
    sections: dict[str, np.ndarray],
    label: str,
    log: bool,
) -> None:
    (x, column), (y, row) = (np.unique(along, return_inverse=True) for along in points.T)
    norm, is_cut_off = colors.Normalize(vmin=0), False
    if log:
        least, floor = values[values > 0].min(), np.nanmax(values) / 10**_MOST_DECADES
        norm, is_cut_off = colors.LogNorm(vmin=max(least, floor)), least < floor
        values = np.maximum(values, least)  # a node of the field is dark, not missing
    look: dict[str, Any] = {"cmap": colormaps["inferno"].with_extremes(bad=style.MISSING)}
    drawn: Collection
    if len(x) * len(y) == len(points):
        image = np.full((len(y), len(x)), np.nan)
        image[row, column] = values
        drawn = ax.pcolormesh(x, y, image, rasterized=True, norm=norm, **look)
    else:
        drawn = ax.scatter(x[column], y[row], c=values, plotnonfinite=True, norm=norm, **look)
    edge = [patheffects.withStroke(linewidth=1.5, foreground="black", alpha=0.4)]
    for name, (across, up) in sections.items():
        line: dict[str, Any] = {"lw": 0.8, "ls": "--" if name == "core" else "-", "label": name}
        ax.add_artist(
            Ellipse((0, 0), 2 * across, 2 * up, fill=False, color="w", path_effects=edge, **line)
        )
    ax.set_aspect("equal")
    width = _BAR_WIDTH * max(1, np.ptp(y) / np.ptp(x))
    bar = ax.inset_axes((1 + 0.8 * width, 0, width, 1))
    ax.figure.colorbar(drawn, cax=bar, label=label, extend="min" if is_cut_off else "neither")


def _line(
    ax: Axes, along: np.ndarray, curve: xr.DataArray, sections: dict[str, np.ndarray] | None
) -> None:
    """Draw along a line that crosses `sections`, or without them at unrelated points."""
    ax.plot(along, curve, "o" if sections is None else "-", color=style.COLOURS[0])
    ax.update_datalim([(along[0], 0), (along[-1], 0)], updatey=False)
    ax.set_xlim(ax.get_xlim())
    handles: list[Any] = []
    for name, (half,) in (sections or {}).items():
        if -half < along[-1] and along[0] < half:
            ax.axvspan(-half, half, color=_SHADES[name], linewidth=0, zorder=0)
            handles.append(Patch(color=_SHADES[name], label=name))
    if handles := handles + mark_gaps(ax, curve, along):
        ax.legend(handles=handles, frameon=False, fontsize="small")
