"""What a run would do, and how long it would take."""

from __future__ import annotations

import statistics

import numpy as np

from flows.running.progress import format_duration, plural
from flows.running.request import Request
from flows.running.summary import describe_reuse
from storage.store.reader import Reader
from sweeps.execution.plan import format_bytes, plan_job, store_bytes, time_sample

# What Dask's scheduler and client spend together on one task; see `benchmarks.pipeline_costs`.
_TASK_SECONDS = 1.5e-3


def describe_run(request: Request) -> str:
    """Return the points, the store's size and the time. Writes nothing and starts no server."""
    sweep, layout = request.sweep, request.layout
    status = Reader(request.location).status if request.resumes() else np.zeros(layout.points, "i1")
    wanted = request.wanted(status)
    grid = zip(("geometry", "material", layout.size_dim), layout.shape, strict=True)
    lines = [
        *sweep.files,
        f"Points: {layout.points:,} ({' x '.join(f'{length:,} {dim}' for dim, length in grid)}), "
        f"each with {plural(len(sweep.waves), 'wave')}",
        f"Store: {request.location}, {format_bytes(store_bytes(sweep, layout))} before compression",
    ]
    if request.donors:
        for donor, _, new in request.matches(wanted):
            wanted[new] = False
            lines.append(describe_reuse(donor, len(new)))
    unsolved = int(wanted.sum())
    lines.append(f"To compute: {plural(unsolved, 'point')}")
    if unsolved:
        sample = time_sample(sweep, plan_job(sweep, layout), wanted)
        lines.append(_describe_time(request, unsolved, sample))
    return "\n".join(lines)


def _describe_time(request: Request, points: int, sample: list[float]) -> str:
    mean = statistics.fmean(sample)
    workers = request.cluster.planned_workers or 1
    tasks = 0 if request.points_per_task == "auto" else points / request.points_per_task
    overhead = tasks * _TASK_SECONDS
    seconds = max((points * mean + overhead) / min(workers, points), overhead)
    text = (
        f"Time: about {format_duration(seconds)} on {plural(workers, 'worker')}, plus start-up "
        f"({format_duration(mean)} a point, from a sample of {len(sample)})"
    )
    if overhead > max(points * mean, 5):
        text += "\nTask overhead would dominate. --points-per-task auto would be faster."
    return text
