"""What a sweep asks of the store and of the workers, and what it will cost."""

from __future__ import annotations

import functools
import json
import platform
import secrets
import time
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
from numba.core import event
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ebcm_core import InputError
from storage.store.layout import Layout
from storage.store.schema import Coordinate, Records
from sweeps.execution.build import DISTRIBUTION, build
from sweeps.execution.costs import Costs
from sweeps.execution.task import Job, solve_here
from sweeps.limits import MAX_STORE_BYTES

if TYPE_CHECKING:
    from sweeps.grid import Sweep

_LIBRARIES = (DISTRIBUTION, "numpy", "scipy", "numba", "xarray", "zarr", "dask", "prefect")
_SAMPLE_POINTS = 200
_SAMPLE_SECONDS = 4.0


def plan_layout(sweep: Sweep) -> Layout:
    """Return the layout of the sweep's store.

    Raises:
        InputError: The store would be too large.
    """
    layout = Layout(
        shape=sweep.shape,
        size_dim=sweep.size_dim,
        sweep_coords={**sweep.coords, **_identifying_coordinates(sweep)},
        results=(*sweep.outputs.results, *["cross_check"] * sweep.cross_check),
        provenance={
            "spec": json.dumps(sweep.resolved),
            "fingerprint": sweep.fingerprint,
            "tol": sweep.tol,
            "requested_method": sweep.method,
            "versions": json.dumps(_versions()),
        },
        area=sweep.area,
        length_unit=sweep.length_unit,
    )
    if (total := store_bytes(sweep, layout)) > MAX_STORE_BYTES:
        raise InputError(
            f"The store would take about {format_bytes(total)}; the limit is "
            f"{format_bytes(MAX_STORE_BYTES)}. Ask for fewer outputs, such as t_matrix, or split "
            "the sweep."
        )
    return layout


def plan_job(sweep: Sweep, layout: Layout) -> Job:
    return Job(
        run_id=f"0{secrets.token_hex(4)}",  # Dask would show a suffix that looks like a word
        version=build(),
        waves=dict(sweep.waves),
        solve_options=sweep.solve_options,
        cross_check=sweep.cross_check,
        outputs=sweep.outputs,
        row_dtype=layout.row_dtype,
    )


def store_bytes(sweep: Sweep, layout: Layout) -> int:
    """Return the size of the full store before compression. T-matrices count by their blocks."""
    per_point = float(sum(map(layout.point_bytes, layout.variables)))
    if "t_matrix" in sweep.outputs.names:
        sample = np.random.default_rng(0).integers(layout.points, size=_SAMPLE_POINTS)
        wanted = np.zeros(layout.points, bool)
        wanted[sample] = True
        # Complex modes have up to twice the non-zero entries of the solver's real ones.
        per_point += 2 * Costs(sweep, plan_job(sweep, layout), wanted).matrix_bytes(sample).mean()
    coordinates = sum(values.nbytes for _, values, _ in layout.coords.values())
    return int(per_point * layout.points) + coordinates


def time_sample(sweep: Sweep, job: Job, indices: NDArray[np.int64]) -> NDArray[np.void]:
    """Solve a seeded sample of these points for a few seconds, and return their rows.

    Like a worker, this uses one thread. A point for which Numba had to compile or load a kernel is
    timed again, since a run pays for that only once.
    """
    chosen = np.random.default_rng(0).choice(len(indices), min(len(indices), _SAMPLE_POINTS), False)

    def timed(position: int) -> tuple[Records, float]:
        started = time.monotonic()
        # In a run, the point before it has warmed the caches.
        for one in indices[[max(position - 1, 0)]], indices[[position]]:
            records = solve_here(job, one, sweep.points(one))
        return records, time.monotonic() - started

    sample, spent = [], 0.0
    with threadpool_limits(1):
        for position in chosen.tolist():
            with event.install_recorder("numba:compiler_lock") as compiling:
                records, seconds = timed(position)
            if compiling.buffer:
                records, seconds = timed(position)
            sample.append(records)
            if (spent := spent + seconds) > _SAMPLE_SECONDS:
                break
    return Records.join(sample).rows


def format_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


@functools.cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def _identifying_coordinates(sweep: Sweep) -> dict[str, Coordinate]:
    """Return the vectors by which a later run recognises this one's waves and field points."""
    waves = sweep.waves.values()
    vectors = {
        "k_hat": ("incidence", [wave.k_hat for wave in waves], "direction of incidence"),
        "e_hat": ("incidence", [wave.e_hat for wave in waves], "incident polarisation"),
        "field_position": ("field_point", sweep.outputs.field_points, "position over c"),
    }
    return {
        name: ((dim, "component"), np.asarray(values), {"long_name": long_name, "units": "1"})
        for name, (dim, values, long_name) in vectors.items()
        if values is not None
    }
