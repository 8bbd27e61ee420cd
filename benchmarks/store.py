"""What a large T-matrix costs each process and the disk. Needs Linux.

python -m benchmarks.store
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pipeline_workload import weigh_command
from storage import open_sweep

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


def large_t_matrix(folder: Path) -> float:
    """Store, reuse and export the spheroid's T-matrix, and return the highest peak in MB."""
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
    return max(peaks.values()) / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(large_t_matrix(Path(scratch)) > TARGET_MB)


if __name__ == "__main__":
    main()
