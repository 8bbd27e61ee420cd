"""A whole sweep in this process, with no server, cluster or store."""

import warnings

import numpy as np
import xarray as xr

from ebcm_core import InputError
from ebcm_core.errors import GB
from storage.store.memory import as_dataset, dense_bytes
from storage.store.schema import Records
from sweeps.execution.compiling import compiling_announced
from sweeps.execution.order import in_order
from sweeps.execution.plan import format_bytes, plan_job, plan_layout, store_bytes
from sweeps.execution.task import solve_here
from sweeps.grid import Sweep


def solve_sweep(sweep: Sweep) -> xr.Dataset:
    """See `sweeps.compute`."""
    layout = plan_layout(sweep)
    _check_room(sweep, store_bytes(sweep, layout))
    job, batches = plan_job(sweep, layout), in_order(sweep, np.ones(layout.points, bool))
    with compiling_announced():
        records = Records.join([solve_here(job, batch, sweep.points(batch)) for batch in batches])
    if "t_matrix" in sweep.outputs.names:
        _check_room(sweep, dense_bytes(records))
    if records.notes:
        warnings.warn(
            f"{len(records.notes):,} of {layout.points:,} points have no values; see the variables "
            f"status and reason. The first: {records.notes[min(records.notes)][0]}",
            stacklevel=3,
        )
    if missed := sum(records.missed()):
        warnings.warn(
            f"{missed:,} of the field points and surface values missed the tolerance, and are NaN.",
            stacklevel=3,
        )
    return as_dataset(layout, records)


def _check_room(sweep: Sweep, needed: int) -> None:
    if needed > GB * sweep.memory_limit_gb:
        raise InputError(
            f"The results take about {format_bytes(needed)}, and compute holds them in memory. "
            f"Raise memory_limit_gb from {sweep.memory_limit_gb:g}, or write a store with "
            "flows.run_sweep."
        )
