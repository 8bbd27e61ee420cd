"""The look of every plot."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ebcm_core import InputError
from storage.analysis.plots.labels import wrapped
from storage.store.schema import Status

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.")
MISSING = "#DDDDDD"
# Why a point has no value, and the colour that says so.
GAPS = {
    Status.PENDING: ("pending", "#999999"),
    Status.NOT_CONVERGED: ("not converged", "#E69F00"),
    Status.FAILED: ("failed", "#B2182B"),
    Status.CONVERGED: ("no value within the tolerance", "#000000"),
    Status.APPROXIMATE: ("not given by rays", "#CC79A7"),
}
APPROXIMATE = "approximate (rays)"
SINGLE_PANEL = (5.6, 4.0)
FORMATS = ("png", "pdf", "svg")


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
    """Return "log" for values that span a factor of 3, and are more evenly spread on that scale."""
    ordered = np.sort(values)
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < 3 * ordered[0]:
        return "linear"
    linear, log = (np.diff(x).max() / np.ptp(x) for x in (ordered, np.log(ordered)))
    return "log" if log < linear else "linear"


def plain_log_ticks(ax: Axes) -> None:
    """Label a logarithmic axis of few decades with plain numbers."""
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis.get_scale() == "log" and high < 1000 * low:
            steps = (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
            axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axis.set_minor_formatter(ticker.NullFormatter())


def explain_grey(ax: Axes, statuses: Any, others: Iterable[Patch] = ()) -> None:
    """Say under a map why it has grey cells, given the status behind each of them.

    Args:
        others: Further entries of that legend.
    """
    found = set(np.unique(statuses).tolist())
    reasons = " or ".join(reason for status, (reason, _) in GAPS.items() if status in found)
    grey = [Patch(facecolor=MISSING, edgecolor="0.5", label=reasons)] if reasons else []
    if handles := [*grey, *others]:
        legend_below(ax, handles)


def legend_below(ax: Axes, handles: list[Patch]) -> None:
    """Put a legend under the label of the x axis, whatever the height of the axes."""
    place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
    ax.legend(handles=handles, frameon=False, fontsize="small", ncols=len(handles), **place)


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """Return a figure that needs no pyplot, and its axes row by row."""
    size = 3.7 * columns + 0.6, 2.8 * rows + 0.7
    figure = Figure(figsize=SINGLE_PANEL if rows == columns == 1 else size, layout="constrained")
    options: dict[str, Any] = {"gridspec_kw": {"hspace": 0.1, "wspace": 0.05}, "squeeze": False}
    return figure, list(figure.subplots(rows, columns, **options).flat)


def check_format(name: str) -> None:
    """Refuse a picture format that is not offered."""
    if name not in FORMATS:
        raise InputError(f"format = {name!r}: it must be one of {', '.join(FORMATS)}")


def save(figure: Figure, path: Path) -> None:
    """Write a figure at print resolution, with fonts that journals accept."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=200, bbox_inches="tight")
