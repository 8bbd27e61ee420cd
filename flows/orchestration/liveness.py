"""Telling living flow runs from dead ones, which Prefect leaves as Running for ever.

A living run rewrites its record every few seconds, so the time of the last change, on the server's
own clock, shows whether it is there. That keeps a deployment's runs apart too. Prefect's
concurrency limit cannot: it is a lease in the server's memory, and a restart crashes its holder.
"""

from __future__ import annotations

from importlib.metadata import version
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

SILENT_SECONDS = 60.0
_MARK = "ebcm-sweep "  # starts the version of each run that beats
_VERSION = _MARK + version("ebcm-sweep")


def beat(client: SyncPrefectClient, run_id: UUID) -> FlowRun:
    """Show that a run is alive, and return its record."""
    client.update_flow_run(run_id, flow_version=_VERSION)
    return client.read_flow_run(run_id)


def running(client: SyncPrefectClient) -> list[FlowRun]:
    """Return the sweeps that the server takes to be running."""
    state = FlowRunFilter.model_validate({"state": {"type": {"any_": ["RUNNING"]}}})
    runs = client.read_flow_runs(flow_run_filter=state)
    return [run for run in runs if (run.flow_version or "").startswith(_MARK)]


def crash(client: SyncPrefectClient, run_id: UUID, message: str) -> None:
    """Mark a run as Crashed, if it is still Running."""
    state = client.read_flow_run(run_id).state
    if state and state.is_running():
        client.set_flow_run_state(run_id, Crashed(message=message), force=True)


def roll_call(client: SyncPrefectClient, run_id: UUID) -> FlowRun | None:
    """Mark the silent runs as Crashed, and return a living, earlier run of the same deployment."""
    this, earlier = beat(client, run_id), None
    for run in running(client):
        assert this.updated and run.updated and this.start_time and run.start_time
        if (this.updated - run.updated).total_seconds() > SILENT_SECONDS:
            crash(client, run.id, f"The run has been silent since {run.updated:%F %T %Z}.")
        elif this.deployment_id and run.deployment_id == this.deployment_id:
            earlier = run if run.start_time < this.start_time else earlier
    return earlier
