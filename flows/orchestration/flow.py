"""The Prefect flow. Its tasks are the run's coarse stages; the points are plain Dask tasks."""

import os
from pathlib import PurePosixPath
from typing import Any, Literal

from prefect import State, flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Cancelled, Failed

from ebcm_core import InputError
from flows.orchestration.artifacts import publish_flagged, publish_plot, publish_summary
from flows.orchestration.observer import (
    PrefectObserver,
    RunCancelled,
    prefect_observer,
    without_prefect_console,
)
from flows.orchestration.server import few_retries, prefect_server, ui_address
from flows.running.display import Display
from flows.running.request import RunRequest, SpecLike
from flows.running.stages import execute
from flows.running.summary import Summary
from flows.running.workers import Workers
from sweeps import Spec

FLOW_NAME = "ebcm-sweep"


@flow(name=FLOW_NAME, persist_result=False)
def sweep_flow(
    spec: str | os.PathLike | dict[str, Any] | Spec,
    store: str | os.PathLike,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | os.PathLike | None = None,
    tls: list[str | os.PathLike] | None = None,
    cluster_timeout: float | None = None,
    points_per_task: int | Literal["auto"] = 1,
    method: str | None = None,
    retry_failed: bool = False,
    reuse: str | os.PathLike | list[str | os.PathLike] | None = None,
    overwrite: bool = False,
) -> Summary | State:
    """Solve the points of a sweep that its store lacks. Each run reads the spec anew.

    This is the flow to deploy, or to call from a flow of your own. Its arguments are those of
    `run_sweep`, without `prefect` and `dry_run`. They must fit in 512 KiB of JSON, so `scheduler`
    must be an address.

    Returns:
        The `Summary` of the run. After bad input or a fault, Prefect's state Failed with the
        message, and for a run that was cancelled or skipped, the state Cancelled.
    """
    arguments = dict(locals())
    try:
        with (
            Display().live("Checking the spec and the store") as display,
            prefect_observer(display) as observer,
            Workers(request := RunRequest.check(**arguments), display) as connection,
        ):
            summary = _sweep(request, observer, connection)
    except (InputError, OSError) as error:
        Display().say(str(error) if isinstance(error, RunCancelled) else f"Error: {error}")
        return _state_for(error)
    print(summary, flush=True)
    return summary


def run_as_flow(request: RunRequest, spec: SpecLike, display: Display, workers: Workers) -> Summary:
    """Carry out a checked request as a run of the flow, and raise its errors as they are.

    The request stays out of the flow's parameters, which must be small and cannot hold a client.
    """
    outcome: Summary | Exception | None = None

    @flow(name=FLOW_NAME, persist_result=False)
    def checked_sweep(spec: str, store: str, points: int) -> State | None:
        nonlocal outcome
        display.say(f"Prefect UI: {ui_address()}/runs/flow-run/{flow_run.id}")
        try:
            with prefect_observer(display) as observer:
                outcome = _sweep(request, observer, workers)
        except Exception as error:
            outcome = error
            return _state_for(error)
        return None

    source = os.fspath(spec) if isinstance(spec, str | os.PathLike) else "(given in Python)"
    with prefect_server(display), few_retries(), without_prefect_console():
        try:
            checked_sweep(source, request.location.name, request.layout.points)
        except Exception as error:
            if outcome is None:
                raise ConnectionError(f"Prefect did not start the run: {error}") from error
            if isinstance(outcome, Summary):
                display.say(f"The sweep finished, but Prefect did not record that: {error}")
    if not isinstance(outcome, Summary):
        raise outcome or ConnectionError("Prefect did not start the run.")
    return outcome


def _sweep(request: RunRequest, observer: PrefectObserver, workers: Workers) -> Summary:
    """The body of every flow run."""
    observer.name_run(PurePosixPath(request.location.identity).name.removesuffix(".zarr"))
    summary = execute(request, observer, workers)
    observer.stage("report", "Sending Prefect a summary and a plot", lambda: _publish(summary))
    return summary


def _state_for(error: Exception) -> State:
    return (Cancelled if isinstance(error, RunCancelled) else Failed)(message=str(error))


def _publish(summary: Summary) -> None:
    logger = get_run_logger()
    logger.info("%s", summary)
    for publish in (publish_summary, publish_flagged, publish_plot):
        try:
            publish(summary)
        except Exception as error:  # the results are in the store, whatever happens here
            logger.warning("%s failed: %s", publish.__name__, error)
