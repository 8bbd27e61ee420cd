"""What a run would do, and how long it would take."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from flows.running.progress import format_duration, plural
from flows.running.request import RunRequest
from flows.running.summary import BATCHING_ADVICE, describe_reuse
from storage.store.reader import point_label
from sweeps.execution.costs import TASK_OVERHEAD, Costs, duration
from sweeps.execution.plan import format_bytes, plan_job, store_bytes, time_sample
from sweeps.execution.task import Job, solve_here
from sweeps.grid import Sweep

_QUICK_SECONDS = 0.2


def describe_run(request: RunRequest) -> str:
    """Return the points, the store's size and the time. Writes nothing and starts no server."""
    sweep, layout = request.sweep, request.layout
    wanted = request.wanted(request.status())
    grid = zip(("geometry", "material", layout.size_dim), layout.shape, strict=True)
    lines = [
        *sweep.files,
        f"Points: {layout.points:,} ({' x '.join(f'{length:,} {dim}' for dim, length in grid)}), "
        f"each with {plural(len(sweep.waves), 'wave')}",
        f"Store: {request.location}, {format_bytes(store_bytes(sweep, layout))} before compression",
    ]
    if request.donors:
        for match in request.matches(wanted):
            wanted[match.new] = False
            lines.append(describe_reuse(match))
    unsolved = int(wanted.sum())
    lines.append(f"To compute: {plural(unsolved, 'point')}")
    if unsolved:
        lines.append(_describe_time(request, wanted))
    return "\n".join(lines)


def _describe_time(request: RunRequest, wanted: NDArray[np.bool_]) -> str:
    job = plan_job(request.sweep, request.layout)
    costs, indices = Costs(request.sweep, job, wanted), np.flatnonzero(wanted)
    seconds, refused = costs.seconds(indices), costs.is_refused(indices)
    # Quick points are timed, since outputs and this machine's overheads weigh most in those.
    quick, source = (seconds < _QUICK_SECONDS) & ~refused, "estimated"
    if quick.any():
        rows = time_sample(request.sweep, job, indices[quick])
        seconds[quick] *= rows["seconds"].sum() / costs.seconds(rows["index"]).sum()
        source = f"estimated, with a timed sample of {len(rows)}"
    workers, per_task = request.cluster.planned_workers or 1, request.points_per_task
    tasks = 0 if per_task == "auto" else len(indices) / per_task
    total = duration(seconds.sum(), seconds.max(), tasks, workers)
    text = (
        f"Time: about {format_duration(total)} on {plural(workers, 'worker')}, plus start-up "
        f"({format_duration(seconds.mean())} a point; {source})"
    )
    if costliest := next((c for c in map(costs.exact, costs.expensive) if not c.is_refused), None):
        text += (
            f"\nMost expensive point: about {format_duration(costliest.seconds)} "
            f"and {format_bytes(costliest.bytes)} of memory"
        )
    if tasks * TASK_OVERHEAD > max(seconds.sum(), 5):
        text += f"\nTask overhead would dominate. {BATCHING_ADVICE}"
    if (approximate := indices[costs.is_approximate(indices)]).size:
        text += (
            f"\nWill be approximate: about {plural(len(approximate), 'point')}, by rays"
            f"\n  The first is {_label(request.sweep, approximate[0])}"
        )
    if refused.any():
        text += "\n" + _describe_refusals(request.sweep, job, costs, indices[refused])
    return text


def _describe_refusals(sweep: Sweep, job: Job, costs: Costs, refused: NDArray[np.intp]) -> str:
    """Count the points that no method will try, and give the solver's reason for the first."""
    text = f"Will be refused: about {plural(len(refused), 'point')}, which no method can try"
    # A refusal takes no time, but a point that only resembles the refused ones could take hours.
    index = next((index for index in refused.tolist() if costs.exact(index).is_refused), None)
    if index is None:
        return text
    one = np.array([index])
    reason, _ = solve_here(job, one, sweep.points(one)).notes[index]
    return f"{text}\n  The first is {_label(sweep, index)}: {reason}"


def _label(sweep: Sweep, index: int) -> str:
    dims = "geometry", "material", sweep.size_dim
    positions = zip(dims, np.unravel_index(index, sweep.shape), strict=True)
    return point_label({dim: sweep.coords[dim][1].item(at) for dim, at in positions})
