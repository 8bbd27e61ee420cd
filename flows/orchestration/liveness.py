"""Telling living flow runs from dead ones, which Prefect leaves as Running for ever.

A living run sends a heartbeat: it rewrites its record every few seconds. So the time of the last
change, on the server's own clock, shows whether the run is alive. This also keeps a deployment's
runs from overlapping. Prefect's concurrency limit cannot do that, because Prefect loses its
concurrency leases when it restarts, and then marks the run as crashed.
"""

from __future__ import annotations

from importlib.metadata import version
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

SILENT_SECONDS = 60.0
_MARK = "ebcm-sweep "  # starts the version of each run that sends heartbeats
_VERSION = _MARK + version("ebcm-sweep")
_RUNNING = FlowRunFilter.model_validate({"state": {"type": {"any_": ["RUNNING"]}}})


def heartbeat(client: SyncPrefectClient, run_id: UUID) -> FlowRun:
    """Show that a run is alive, and return its record."""
    client.update_flow_run(run_id, flow_version=_VERSION)
    return client.read_flow_run(run_id)


def check_other_runs(client: SyncPrefectClient, this: FlowRun) -> FlowRun | None:
    """Mark the silent sweeps as Crashed, and return a living, earlier run of `this` deployment."""
    earlier = None
    for run in client.read_flow_runs(flow_run_filter=_RUNNING):
        if not (run.flow_version or "").startswith(_MARK):
            continue
        assert this.updated and run.updated and this.start_time and run.start_time
        if (this.updated - run.updated).total_seconds() > SILENT_SECONDS:
            message = f"The run has been silent since {run.updated:%F %T %Z}."
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)
        elif this.deployment_id and run.deployment_id == this.deployment_id:
            earlier = run if run.start_time < this.start_time else earlier
    return earlier
