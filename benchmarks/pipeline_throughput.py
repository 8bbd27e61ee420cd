"""The pipeline, store included, beside bare Dask and beside a serial loop.

python -m benchmarks.pipeline_throughput [--quick]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.pipeline_workload import (
    WORKERS,
    efficiencies,
    many_sizes,
    run_quietly,
    warm_cluster,
)
from benchmarks.timing import Row, duration, median_seconds, print_table
from ebcm_core import solve
from sweeps.grid import Point, resolve


def rows(quick: bool = False, repeats: int = 3) -> list[Row]:
    """Time both comparisons on a warm cluster. `quick` takes a tenth of the points."""
    few, many = (1_000, 10_000) if quick else (10_000, 100_000)
    few_points, many_points = _points(few), _points(many)
    with tempfile.TemporaryDirectory() as scratch, warm_cluster(Path(scratch)) as client:

        def pipeline(count: int, points_per_task: int | str) -> None:
            store = Path(tempfile.mkdtemp(dir=scratch))
            run_quietly(many_sizes(count), store, client, points_per_task=points_per_task)

        def bare_dask() -> None:
            client.gather(client.map(efficiencies, few_points, pure=False))

        def serial_loop(points: list[Point] = many_points) -> None:
            for point in points:
                solve(point.ellipsoid, point.material, point.k0c)

        def settle() -> None:
            while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
                time.sleep(0.1)

        with threadpool_limits(1):
            serial_loop(_points(400))
            # Settling in between keeps each side from paying for the release of the other's tasks.
            single, _, bare, _ = median_seconds(
                lambda: pipeline(few, 1), settle, bare_dask, settle, rounds=repeats
            )
            auto, serial = median_seconds(
                lambda: pipeline(many, "auto"), serial_loop, rounds=repeats
            )
    return [
        Row(
            f"{few:,} points, one Dask task each, {WORKERS} workers, store included",
            duration(single),
            f"bare `client.map` and `gather`: {duration(bare)}",
            f"{single / bare:.2f} times its time",
            "within 1.25 times",
            single <= 1.25 * bare,
        ),
        Row(
            f"{many:,} points, `--points-per-task auto`, {WORKERS} workers, store included",
            duration(auto),
            f"a serial loop of `solve`: {duration(serial)}",
            f"{serial / auto:.2f} times faster",
            "1.7 times faster",
            serial >= 1.7 * auto,
        ),
    ]


def _points(count: int) -> list[Point]:
    return list(resolve(many_sizes(count)).points(np.arange(count)).each())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the points")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_table(rows(options.quick, options.repeats))


if __name__ == "__main__":
    main()
