"""Running sweeps: the Prefect flow, Dask clusters, progress, and the `ebcm` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.orchestration.flow import sweep_flow
    from flows.run import run_sweep
    from flows.running.summary import Summary
    from sweeps.execution.watch import ClusterError

__all__ = ["ClusterError", "Summary", "run_sweep", "sweep_flow"]

# Imported on first use, so that `ebcm --help` loads neither Dask nor Prefect.
_MODULES = {
    "ClusterError": "sweeps.execution.watch",
    "Summary": "flows.running.summary",
    "run_sweep": "flows.run",
    "sweep_flow": "flows.orchestration.flow",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
