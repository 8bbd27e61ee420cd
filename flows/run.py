"""Running a sweep from Python. `ebcm run` is this function."""

from __future__ import annotations

from collections.abc import Sequence

from distributed import Client

from flows.running.progress import Observer
from flows.running.request import PathLike, Request, SpecLike
from flows.running.stages import execute
from flows.running.summary import Summary
from flows.signals import exit_on_signals
from sweeps.execution.backlog import PointsPerTask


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
) -> Summary:
    """Solve the points of a sweep that its store lacks, and print progress and a summary.

    Args:
        spec: A `Spec`, a dict of its keys, or the path of a spec file.
        store: A path or an s3:// URL. It may hold `{date}` and `{fingerprint}`.
        workers: The size of the local cluster. By default, one for each core that memory allows.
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

    Raises:
        InputError: The spec, a store or an argument is not allowed. Nothing was written.
        OSError: The cluster (`ClusterError`) or the store failed. Calling again resumes.
    """
    request = Request.check(**{key: value for key, value in locals().items() if key != "prefect"})
    request.refuse_if_in_use()
    with exit_on_signals():
        if prefect:
            from flows.orchestration.flow import run_as_flow

            summary = run_as_flow(request, spec)
        else:
            summary = execute(request, Observer())
    print(summary, flush=True)
    return summary
