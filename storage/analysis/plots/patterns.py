"""Scattering patterns on polar axes."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from ebcm_core import InputError
from storage.analysis.plots import labels, style
from storage.analysis.plots.curves import plottable
from storage.analysis.plots.lines import draw_lines

_DECADES = 5
_ARROW = "0.35"


def pattern(
    ds: xr.Dataset, ax: Axes, log: bool = True, scale_from: np.ndarray | None = None
) -> Axes:
    """Draw Q_D on polar axes: against θ with +z up, or against φ if there is only one θ.

    Args:
        scale_from: The values that the radial scale must hold, if it is shared with other panels.
    """
    if not isinstance(ax, PolarAxes):
        raise InputError('A pattern needs polar axes: make them with projection="polar".')
    array = plottable(ds, "Q_D")
    along = "theta" if "theta" in array.dims else "phi"
    if along not in array.dims:
        raise InputError("A pattern needs more than one value of theta or of phi.")
    array, is_full_circle = array.sortby(along), True
    if along == "theta":
        array, is_full_circle = _joined_halves(array)
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
        if not is_full_circle:
            ax.set_thetalim(0, np.pi)
        ticks = np.arange(0, 360 if is_full_circle else 181, 30)
        ax.set_xticks(np.radians(ticks), [f"{min(t, 360 - t)}°" for t in ticks])
    array = array.compute()
    known = array.values if scale_from is None else scale_from
    known = known[known > 0]
    if log and len(known):
        top = math.ceil(math.log10(known.max()))
        bottom = min(max(math.floor(math.log10(known.min())), top - _DECADES), top - 1)
        array = array.copy(data=np.log10(array.values.clip(10.0**bottom)))
        ax.set_ylim(bottom, top)
        ax.set_yticks(decades := range(bottom, top + 1), [f"$10^{{{d}}}$" for d in decades])
    elif len(known):
        ax.set_ylim(0, 1.05 * known.max())
        ax.set_yticks([t for t in MaxNLocator(4).tick_values(0, known.max()) if t <= known.max()])
    draw_lines(ax, array, along, np.radians(array[along].values))
    ax.tick_params(labelsize="small")
    ax.grid(color="0.5", alpha=0.3)
    _label_radius(ax, labels.axis_label(ds["Q_D"]), is_full_circle)
    _mark_incidence(ax, array, along, is_full_circle)
    cut = _cut(array, along, is_full_circle)
    return style.finish(ax, "; ".join(filter(None, [labels.caption(array, skip=["phi"]), cut])))


def _cut(array: xr.DataArray, along: str, is_full_circle: bool) -> str:
    """Return the words for the angle round the rim, and the plane that it lies in."""
    rim = f"{labels.symbol(along)} round the rim"
    if along == "phi" or "phi" in array.dims:
        return rim
    phi = array["phi"]
    if not is_full_circle:
        return f"{labels.value_label(phi)}; {rim}"
    return f"{labels.value_label(phi)} right, {(phi.item() + 180) % 360:g}° left; {rim}"


def _label_radius(ax: Axes, label: str, is_full_circle: bool) -> None:
    """Keep the radial scale off the curves: beside a half circle, and under a whole one."""
    if not is_full_circle:
        ax.set_xlabel(label)
        return
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    texts = ax.yaxis.get_major_formatter().format_ticks(ticks)
    if len(ticks) > 4:
        texts[-2::-2] = [""] * (len(ticks) // 2)
    ax.tick_params(axis="y", labelleft=False)
    ruler = ax.inset_axes((0.5, -0.15, 0.5, 1e-6), xlim=(low, high), yticks=[])
    ruler.set_xticks(ticks, texts, fontsize="small")
    ruler.text(-0.14, 0, label, ha="right", va="top", transform=ruler.transAxes, fontsize="small")


def _mark_incidence(ax: Axes, array: xr.DataArray, along: str, is_full_circle: bool) -> None:
    """Draw an arrow along each incident direction, or along its projection on the plane."""
    if "incidence_theta" not in array.coords:
        return
    names = "incidence_theta", "incidence_phi", "phi" if along == "theta" else "theta"
    theta, phi, cut = (
        np.radians(a.values.ravel()) for a in xr.broadcast(*(array[name] for name in names))
    )
    if along == "theta":
        up, right = np.cos(theta), np.sin(theta) * np.cos(phi - cut)
    else:
        up, right = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    low, high = ax.get_ylim()
    handles = {}
    arrows = np.round([np.hypot(up, right), np.arctan2(right, up)], 6).T
    for length, angle in set(map(tuple, arrows)):
        label = "incident direction" + ("" if length == 1 else ", projected")
        if length == 0:  # at right angles to the plane
            look: dict[str, Any] = {"marker": r"$\odot$", "ms": 9, "ls": "", "color": _ARROW}
            ax.add_artist(Line2D([0], [low], mew=0.3, clip_on=False, zorder=4, **look))
            label = "incident direction, across the plane"
        else:
            ends = [(angle + shift) % (2 * np.pi) for shift in (np.pi, 0)]
            tail, head = (
                (end, low + length * (high - low) if is_full_circle or np.sin(end) > -1e-5 else low)
                for end in ends
            )
            look = {"color": _ARROW, "lw": 1, "ls": "-" if length == 1 else "--"}
            arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
            ax.annotate("", head, tail, arrowprops=arrow | look, annotation_clip=False, zorder=1.8)
            look |= {"marker": ">", "ms": 4}
        handles[label] = Line2D([], [], label=label, **look)
    legend = ax.get_legend()
    earlier: list[Any] = legend.legend_handles if legend else []
    place: Any = {"loc": "center left", "bbox_to_anchor": (1.12, 0.5)}
    ax.legend(handles=[*earlier, *handles.values()], frameon=False, fontsize="small", **place)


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
