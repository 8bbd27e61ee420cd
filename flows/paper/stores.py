"""Running the paper's bundled specs."""

import contextlib
from pathlib import Path

import xarray as xr

from flows.clusters.connection import ClusterChoice
from flows.orchestration.entry import run_sweep
from flows.running.display import Display
from flows.signals import exit_on_signals
from storage import open_sweep

SPECS = Path(__file__).with_name("specs")


def fill_stores(
    folder: Path, *, workers: int | None, prefect: bool, overwrite: bool
) -> tuple[dict[str, xr.Dataset], int]:
    """Run every spec on one cluster. Return the stores by name, and the worst exit status."""
    folder.mkdir(parents=True, exist_ok=True)
    stores, status = {}, 0
    with exit_on_signals(), contextlib.ExitStack() as stack:
        with Display().live("Starting the Dask cluster"):
            client = stack.enter_context(ClusterChoice(workers).connect())
        for spec in sorted(SPECS.glob("*.toml")):
            path = folder / f"{spec.stem}.zarr"
            summary = run_sweep(
                spec,
                path,
                scheduler=client,
                points_per_task="auto",
                prefect=prefect,
                overwrite=overwrite,
            )
            stores[spec.stem], status = open_sweep(path), max(status, summary.exit_status)
    return stores, status
