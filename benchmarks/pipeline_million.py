"""One `ebcm run` of a million points, with Prefect: its time, peak memory and store size.

python -m benchmarks.pipeline_million [--points N]

The sweep is 10 shapes, 100 permittivities, and sizes from k0c = 0.05 to 3, with six waves.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.pipeline_workload import WORKERS, many_sizes, weigh_command
from storage import open_sweep


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000, help="a multiple of 1,000")
    spec = many_sizes(parser.parse_args().points // 1000)
    spec["geometry"] = [{"a_over_c": {"start": 0.5, "stop": 0.95, "num": 10}, "b_over_c": "2/3"}]
    permittivities = [f"{real:.2f}+0.2j" for real in np.linspace(1.5, 2.49, 100)]
    spec["material"] = [spec["material"][0] | {"eps_r": permittivities}]
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "million.zarr")
        run = weigh_command(spec, store, "--points-per-task", "auto")
        files = [path for path in store.rglob("*") if path.is_file()]
        size = sum(path.stat().st_size for path in files)
        seconds = open_sweep(store).seconds.load()
    print(*run.output.replace(f"{scratch}/", "").splitlines()[-2:], sep="\n")
    print(f"The whole command, start-up included, on {WORKERS} workers: {run.seconds:.0f} s")
    print(
        f"Peak memory: flow {run.flow / 1e6:.0f} MB, scheduler {run.scheduler / 1e6:.0f} MB, "
        f"largest worker {run.worker / 1e6:.0f} MB, Prefect server {run.prefect / 1e6:.0f} MB"
    )
    print(f"Store: {size / 1e6:.0f} MB in {len(files):,} files")
    for k0c in (0.05, 0.5, 1, 2, 3):
        median = seconds.sel(k0c=k0c, method="nearest").median().item()
        print(f"Median time of a point near k0c = {k0c}: {median * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
