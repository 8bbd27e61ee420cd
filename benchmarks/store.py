"""What the store costs: a large T-matrix, one angle of many patterns, and syncing. Needs Linux.

python -m benchmarks.store [--only t-matrix|angle|sync]
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import zarr

from benchmarks.pipeline_workload import many_sizes, weigh_command
from benchmarks.timing import duration, median_seconds
from storage import open_sweep
from storage.store import lifecycle
from storage.store.claim import Claim
from storage.store.location import Location
from storage.store.schema import Records, Status, blank_rows
from storage.store.writer import Writer
from sweeps.execution.plan import plan_layout
from sweeps.grid import resolve

TARGET_MB = 700
SPHEROID = {
    "k0c": 40,
    "t_matrix": True,
    "geometry": [{"a_over_c": 0.5, "b_over_c": 0.5}],
    "material": [{"eps_r": "1.77+0.01j"}],
}


def weigh_export(store: Path, out: Path) -> int:
    """Return the peak resident bytes of `ebcm export`."""
    command = [Path(sys.executable).with_name("ebcm"), "export", store, "--out", out]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    print(f"{out.name}: {out.stat().st_size / 1e6:.1f} MB, {time.perf_counter() - started:.0f} s")
    return 1024 * usage.ru_maxrss


def large_t_matrix(folder: Path) -> None:
    """Store, reuse and export the spheroid's T-matrix."""
    store = folder / "spheroid.zarr"
    run = weigh_command(SPHEROID, store)
    stored = open_sweep(store).t_matrix
    sizes = [path.stat().st_size for path in (store / "t_matrix").glob("c*")]
    print(
        f"T-matrix of {stored.shape[-1]:,} rows, {stored.nbytes / 1e6:.0f} MB dense: "
        f"{sum(sizes) / 1e6:.1f} MB in {len(sizes)} files, {run.seconds:.0f} s"
    )
    peaks = {role: getattr(run, role) for role in ("flow", "worker", "scheduler", "prefect")}
    peaks["flow, reusing it"] = weigh_command(SPHEROID, folder / "b", "--reuse", str(store)).flow
    for name in ("spheroid.tmat.h5", "spheroid.nc"):
        peaks[f"export to {name}"] = weigh_export(store, folder / name)
    for role, peak in peaks.items():
        print(f"{role:<28}{peak / 1e6:6.0f} MB at its peak (target {TARGET_MB})")
    if max(peaks.values()) > 1e6 * TARGET_MB:
        sys.exit("The target is missed.")


def flush_of_noise(spec: dict[str, Any], store: Path, points: int) -> Callable[[], None]:
    """Create the store, and return a call that writes its next points, which do not compress."""
    layout, location = plan_layout(resolve(spec)), Location(store)
    lifecycle.create(location, layout)
    rows = blank_rows(layout.row_dtype, points)
    rows["index"], rows["status"] = np.arange(points), Status.CONVERGED
    for name in (*layout.results, "error", "seconds"):
        rows[name] = np.random.default_rng(0).random(rows[name].shape)

    def flush() -> None:
        with Claim(location) as claim, Writer(location, layout, claim) as writer:
            writer.add(Records(rows))
        rows["index"] += points

    return flush


def one_angle(folder: Path) -> None:
    """Write 40 Mueller patterns of six waves, and read one number of each."""
    angles = {"theta": list(range(181)), "phi": list(range(0, 360, 5)), "mueller": True}
    flush = flush_of_noise(many_sizes(40) | {"pattern": angles}, folder, 4)
    started = time.process_time()
    for _ in range(10):
        flush()
    print(f"Writing Mueller matrices: {duration((time.process_time() - started) / 40)} CPU a point")
    mueller = open_sweep(folder).mueller
    chosen = mueller.isel(incidence=0, theta=90, phi=0, stokes_out=0, stokes_in=0)
    chunks = zarr.open_array(folder / "mueller").chunks
    read = 8 * math.prod(chunks) * chosen.data.npartitions
    one, whole = median_seconds(chosen.compute, mueller.compute, rounds=3)
    print(
        f"One angle: {read / 1e6:.1f} MB decompressed in {duration(one)}. "
        f"All: {mueller.nbytes / 1e6:.0f} MB in {duration(whole)}."
    )


def syncing(folder: Path) -> None:
    """Time flushes with and without fsync, in turn."""
    for points in (10, 20_000):
        flush = flush_of_noise(many_sizes(30 * points), folder / str(points), points)
        unsynced = mock.patch("storage.store.disk._sync", lambda _: None)(flush)
        times = map(duration, median_seconds(flush, unsynced, rounds=15))
        print("A flush of {:,} points: {} with fsync, {} without".format(points, *times))


def main() -> None:
    parts = {"t-matrix": large_t_matrix, "angle": one_angle, "sync": syncing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
