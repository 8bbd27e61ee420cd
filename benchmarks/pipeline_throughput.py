"""The pipeline, store included, beside bare Dask and beside a serial loop.

python -m benchmarks.pipeline_throughput [--quick]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client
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


def rows(quick: bool = False, repeats: int = 3, only: str | None = None) -> Iterator[Row]:
    """Time both comparisons on a warm cluster. `quick` takes a tenth of the points."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        warm_cluster(Path(scratch)) as client,
        threadpool_limits(1),
    ):

        def pipeline(count: int, points_per_task: int | str) -> None:
            store = Path(tempfile.mkdtemp(dir=scratch))
            run_quietly(many_sizes(count), store, client, points_per_task=points_per_task)

        if only != "auto":
            yield _against_dask(pipeline, client, 1_000 if quick else 10_000, repeats)
        if only != "1":
            yield _against_a_loop(pipeline, 10_000 if quick else 100_000, repeats)


def _against_dask(pipeline: Callable, client: Client, count: int, repeats: int) -> Row:
    points = _points(count)

    def bare_dask() -> None:
        client.gather(client.map(efficiencies, points, pure=False))

    def settle() -> None:
        while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            time.sleep(0.1)

    # Settling in between keeps each side from paying for the release of the other's tasks.
    jobs = lambda: pipeline(count, 1), settle, bare_dask, settle
    single, _, bare, _ = median_seconds(*jobs, rounds=repeats)
    return Row(
        f"{count:,} points, one Dask task each, {WORKERS} workers, store included",
        duration(single),
        f"bare `client.map` and `gather`: {duration(bare)}",
        f"{single / bare:.2f} times its time",
        "within 1.25 times",
        single <= 1.25 * bare,
    )


def _against_a_loop(pipeline: Callable, count: int, repeats: int) -> Row:
    def serial_loop(points: list[Point]) -> None:
        for point in points:
            solve(point.ellipsoid, point.material, point.k0c)

    serial_loop(_points(400))
    jobs = partial(pipeline, count, "auto"), partial(serial_loop, _points(count))
    auto, serial = median_seconds(*jobs, rounds=repeats)
    return Row(
        f"{count:,} points, `--points-per-task auto`, {WORKERS} workers, store included",
        duration(auto),
        f"a serial loop of `solve`: {duration(serial)}",
        f"{serial / auto:.2f} times faster",
        "1.7 times faster",
        serial >= 1.7 * auto,
    )


def _points(count: int) -> list[Point]:
    return list(resolve(many_sizes(count)).points(np.arange(count)).each())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the points")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=["1", "auto"], help="this many points a task")
    options = parser.parse_args()
    print_table(rows(options.quick, options.repeats, options.only))


if __name__ == "__main__":
    main()
