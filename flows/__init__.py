"""Running sweeps: the Prefect flow, Dask clusters, progress, and the `ebcm` command."""

from typing import TYPE_CHECKING, Any

from _ebcm_imports import SharedPath, public_name

if TYPE_CHECKING:
    from flows.orchestration.entry import run_sweep
    from flows.orchestration.flow import sweep_flow
    from flows.running.summary import Summary
    from sweeps.execution.watch import ClusterError

__all__ = ["ClusterError", "Summary", "run_sweep", "sweep_flow"]
__path__ = SharedPath(__name__)  # type: ignore[assignment]

_MODULES = {
    "ClusterError": "sweeps.execution.watch",
    "Summary": "flows.running.summary",
    "run_sweep": "flows.orchestration.entry",
    "sweep_flow": "flows.orchestration.flow",
}


def __getattr__(name: str) -> Any:
    return public_name(__name__, name, _MODULES)
