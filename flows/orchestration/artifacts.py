"""What Prefect's UI shows of a finished run: a summary, the flagged points and a plot."""

from __future__ import annotations

import base64
import io
import re

from prefect.artifacts import create_image_artifact, create_markdown_artifact

from flows.running.summary import Summary
from storage import open_sweep
from storage.store.location import Location
from storage.store.reader import Reader

_FLAGGED_SHOWN = 100


def publish_summary(summary: Summary) -> None:
    lines = "\n\n".join(map(_literal, str(summary).splitlines()))
    create_markdown_artifact(lines, "summary", "The outcome of the sweep")


def publish_flagged(summary: Summary) -> None:
    flagged = Reader(Location(summary.store)).flagged(_FLAGGED_SHOWN)
    if not flagged:
        return
    rows = [(point.label, point.status, point.reason, point.replay) for point in flagged]
    lines = ["| point | status | reason | replay |", "| --- | --- | --- | --- |"]
    lines += [f"| {' | '.join(map(_literal, row))} |" for row in rows]
    total = summary.not_converged + summary.failed
    create_markdown_artifact(
        "\n".join(lines), "flagged-points", f"{len(flagged)} of {total:,} flagged points"
    )


def publish_plot(summary: Summary) -> None:
    """Embed the picture in the artifact, since the UI cannot reach the store."""
    from storage.analysis.overview import overview_figure

    picture = io.BytesIO()
    overview_figure(open_sweep(summary.store)).savefig(picture, format="png", dpi=90)
    url = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    create_image_artifact(url, "plot", "A first look at the results")


def _literal(text: str) -> str:
    """Return Markdown that shows the text as it is, on one line."""
    return re.sub(r"[!-+/:<-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
