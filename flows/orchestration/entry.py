"""Running a sweep from Python. `ebcm run` is this function."""

from __future__ import annotations

import time
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from _ebcm_imports import clashes_explained
from flows.collector import collector_paused
from flows.running.display import Display
from flows.signals import exit_on_signals

# The rest takes seconds to import, so it is imported while the display says so.
if TYPE_CHECKING:
    from distributed import Client

    from flows.running.request import PathLike, RunRequest, SpecLike
    from flows.running.summary import Summary
    from sweeps.execution.backlog import PointsPerTask

_FOR_THE_REPORT = "storage.analysis.overview", "storage.analysis.accessor", "dask.array"


def run_sweep(
    spec: SpecLike,
    store: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
    tls: Sequence[PathLike] | None = None,
    cluster_timeout: float | None = None,
    points_per_task: PointsPerTask = 1,
    method: str | None = None,
    retry_failed: bool = False,
    reuse: PathLike | Sequence[PathLike] | None = None,
    overwrite: bool = False,
    prefect: bool = True,
    dry_run: bool = False,
) -> Summary:
    """Solve the points of a sweep that its store lacks, and print progress and a summary.

    Args:
        spec: A `Spec`, a dict of its keys, or the path of a spec file.
        store: The Zarr store's path or s3:// URL. It may hold `{date}` and `{fingerprint}`.
        workers: How many local workers to start. By default, one for each core that memory allows.
        scheduler: The address of a running Dask scheduler, or a client, which is left open.
        cluster: The path of a cluster settings file.
        tls: The CA file, the certificate and the key for a tls:// scheduler.
        cluster_timeout: For how many seconds the cluster may be silent or have no workers.
            The default is 60, or 3600 with `cluster`. Time in SLURM's queue does not count.
        points_per_task: The most points in one Dask task, or "auto".
        method: Takes the place of the spec's `method`.
        retry_failed: Also solve the points that did not converge or failed.
        reuse: Old stores, whose matching points are copied and not solved.
        overwrite: Replace a store of ours, whatever sweep it holds.
        prefect: Run as a Prefect flow, on a temporary server if none is configured.
        dry_run: Only print the points, the store's size and an estimate of the time.

    Returns:
        The counts of the store's points, and the work of this run. Points that did not converge
        or failed raise no error. After a dry run, the counts are those of the store as it stands.

    Raises:
        InputError: The spec, a store or an argument is not allowed. Nothing was written.
        OSError: The cluster (`ClusterError`) or the store failed. Calling again resumes.
    """
    options = {key: value for key, value in locals().items() if key not in ("prefect", "dry_run")}
    with exit_on_signals(), Display().live("Loading the solver") as display:
        with collector_paused(), clashes_explained():
            from flows.running.request import RunRequest

        display.show("Checking the spec and the store")
        request = RunRequest.check(**options)
        if dry_run:
            summary, report = _dry_run(request, display)
        else:
            summary = _run(request, spec, display, prefect)
            report = str(summary)
    print(report, flush=True)
    return summary


def _dry_run(request: RunRequest, display: Display) -> tuple[Summary, str]:
    from flows.running.dry_run import describe_run
    from flows.running.summary import summarise

    display.show("Timing a sample of the points; the first time, this compiles the solver")
    started, report = time.monotonic(), describe_run(request)
    work = {"computed": 0, "reused": 0, "seconds": time.monotonic() - started}
    return summarise(request.location.name, request.status(), **work), report


def _run(request: RunRequest, spec: SpecLike, display: Display, prefect: bool) -> Summary:
    """Start the cluster, its compiling, Prefect's server and our own imports side by side."""
    from flows.running.progress import Observer
    from flows.running.stages import execute
    from flows.running.workers import Workers

    request.refuse_if_in_use()
    with Workers(request, display) as workers:
        workers.start_early()
        if not prefect:
            return execute(request, Observer(display), workers)
        display.show("Loading Prefect")
        with collector_paused(), clashes_explained():
            from flows.orchestration.server import start_server

            start_server(display)
            from flows.orchestration.flow import run_as_flow

            for module in _FOR_THE_REPORT:  # while the server starts
                import_module(module)
        return run_as_flow(request, spec, display, workers)
