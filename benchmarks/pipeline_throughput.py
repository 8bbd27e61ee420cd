"""The pipeline, store included, beside bare Dask and beside a serial loop.

python -m benchmarks.pipeline_throughput [--quick]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.pipeline_workload import (
    WORKERS,
    efficiencies,
    many_sizes,
    run_quietly,
    warm_cluster,
)
from ebcm_core import solve
from sweeps.grid import Point, resolve


@dataclass(frozen=True)
class Row:
    """One line of the benchmark's table. Times are medians, in seconds."""

    work: str
    against: str
    ours: float
    theirs: float
    result: str
    target: str
    met: bool


def rows(quick: bool = False, repeats: int = 3) -> list[Row]:
    """Time both comparisons on a warm cluster. `quick` takes a tenth of the points."""
    few, many = (1_000, 10_000) if quick else (10_000, 100_000)
    with tempfile.TemporaryDirectory() as scratch, warm_cluster(Path(scratch)) as client:

        def pipeline(count: int, points_per_task: int | str) -> None:
            store = Path(tempfile.mkdtemp(dir=scratch))
            run_quietly(many_sizes(count), store, client, points_per_task=points_per_task)

        def bare_dask(points: list[Point] = _points(few)) -> None:  # noqa: B008
            client.gather(client.map(efficiencies, points, pure=False))

        def serial_loop(points: list[Point] = _points(many)) -> None:  # noqa: B008
            for point in points:
                solve(point.ellipsoid, point.material, point.k0c)

        def settle() -> None:
            while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
                time.sleep(0.1)

        with threadpool_limits(1):
            serial_loop(_points(400))
            single, bare = _alternate(lambda: pipeline(few, 1), bare_dask, settle, repeats)
            auto, serial = _alternate(lambda: pipeline(many, "auto"), serial_loop, settle, repeats)
    return [
        Row(
            f"{few:,} points, one Dask task each, {WORKERS} workers, store included",
            "bare client.map and gather",
            single,
            bare,
            f"{single / bare:.2f} times its time",
            "within 1.25 times",
            single <= 1.25 * bare,
        ),
        Row(
            f"{many:,} points, --points-per-task auto, {WORKERS} workers, store included",
            "a serial loop of solve",
            auto,
            serial,
            f"{serial / auto:.2f} times faster",
            "at least 1.6 times faster",
            serial >= 1.6 * auto,
        ),
    ]


def _points(count: int) -> list[Point]:
    sweep = resolve(many_sizes(count))
    return [sweep.point(0, 0, size) for size in range(count)]


def _alternate(
    ours: Callable[[], None], theirs: Callable[[], None], settle: Callable[[], None], repeats: int
) -> tuple[float, float]:
    def seconds(work: Callable[[], None]) -> float:
        settle()  # so that neither side pays for releasing the other's tasks
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    first, second = zip(*((seconds(ours), seconds(theirs)) for _ in range(repeats)), strict=True)
    return statistics.median(first), statistics.median(second)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the points")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for row in rows(options.quick, options.repeats):
        print(
            f"{row.work}: {row.ours:.1f} s\n  {row.against}: {row.theirs:.1f} s\n"
            f"  {row.result}; target {row.target}: {'met' if row.met else 'MISSED'}"
        )


if __name__ == "__main__":
    main()
