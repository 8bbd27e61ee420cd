"""Several panels in one figure, with the title and the legend that they share."""

import math
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from storage.analysis.plots import labels, style
from storage.analysis.plots.slices import Omission

Panel = Callable[[Axes], object]

MOST_COLUMNS = 4
_CHARACTERS_PER_INCH = 11


@dataclass(frozen=True)
class FigureLayout:
    """A figure that is yet to be drawn.

    Attributes:
        groups: Each has the same kinds of panel for another slice, and gets a heading of its own.
        size: Of one panel, in inches.
    """

    groups: Sequence[Sequence[Panel]]
    omitted: Sequence[Omission] = ()
    size: tuple[float, float] = (3.7, 2.8)
    options: dict[str, Any] = field(default_factory=dict)

    def draw(self) -> Figure:
        count = len(self.groups[0])
        columns = 2 if count == 4 and len(self.groups) == 1 else count
        columns = math.ceil(columns / math.ceil(columns / MOST_COLUMNS))
        rows = math.ceil(count / columns)
        # Narrow groups stand side by side.
        across = min(len(self.groups), max(1, MOST_COLUMNS // columns))
        across = 2 if len(self.groups) == 4 and across > 2 else across
        down = math.ceil(len(self.groups) / across)
        width, height = self.size[0] * columns * across, (self.size[1] * rows + 0.3) * down
        figure = Figure((width + 0.6, height + 0.4), layout="constrained")
        parts: list[Any] = [figure]
        if len(self.groups) > 1:
            parts = list(figure.subfigures(down, across, squeeze=False).flat)
        groups = []
        for part, panels in zip(parts, self.groups, strict=False):
            grid = part.add_gridspec(rows, columns, hspace=0.08, wspace=0.05)
            groups.append([part.add_subplot(grid[i], **self.options) for i in range(count)])
            for draw, ax in zip(panels, groups[-1], strict=True):
                draw(ax)
        if len(groups) * count > 1:
            _share_titles(figure, parts, groups, self.size[0])
            _share_legend(figure, [ax for group in groups for ax in group])
        else:
            figure.set_size_inches(style.SINGLE_PANEL)
        if self.omitted:
            counts = [f"{o.count:,} of {o.total:,} of {labels.symbol(o.dim)}" for o in self.omitted]
            note = labels.wrapped(f"Values not shown: {'; '.join(counts)}", _characters(width))
            figure.supxlabel(note, fontsize="small", color="0.3")
        return figure


def _share_titles(
    figure: Figure, parts: list[Any], groups: list[list[Axes]], inches: float
) -> None:
    """Move what all titles say to the figure, and what a group's titles say to its heading."""
    titles = {
        ax: ax.get_title().replace(",\n", ", ").replace("\n", "; ").split("; ")
        for group in groups
        for ax in group
    }
    headed = [(figure, list(titles), figure.get_figwidth())]
    if len(groups) > 1 and len(groups[0]) > 1:
        width = inches * min(len(groups[0]), 3)
        headed += [(part, group, width) for part, group in zip(parts, groups, strict=False)]
    for part, axes, width in headed:
        shared = [text for text in titles[axes[0]] if all(text in titles[ax] for ax in axes)]
        part.suptitle(labels.wrapped("; ".join(shared), _characters(width)), fontsize="medium")
        titles |= {ax: [text for text in titles[ax] if text not in shared] for ax in axes}
    for i, (ax, own) in enumerate(titles.items()):
        letter = f"({string.ascii_lowercase[i]}) " if len(titles) <= 26 else ""
        ax.set_title("")
        title = labels.wrapped(letter + "; ".join(own), _characters(inches))
        ax.set_title(title, loc="left", fontsize="medium")


def _share_legend(figure: Figure, axes: list[Axes]) -> None:
    """Replace the legends of lines by one. A line looks the same in each panel that has it."""
    handles: dict[str, Any] = {}
    for ax in axes:
        if ax.lines and (legend := ax.get_legend()):
            texts = [text.get_text() for text in legend.get_texts()]
            handles |= dict(zip(texts, legend.legend_handles, strict=True))
            legend.remove()
    if handles:
        texts = [labels.wrapped(label, 36) for label in handles]
        figure.legend(handles.values(), texts, loc="outside right center", frameon=False)
        figure.set_figwidth(figure.get_figwidth() + 1.8)


def _characters(inches: float) -> int:
    return round(_CHARACTERS_PER_INCH * inches)
