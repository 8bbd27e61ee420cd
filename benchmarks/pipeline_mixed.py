"""A sweep of 2,000 cheap points and 6 expensive ones, on two workers.

python -m benchmarks.pipeline_mixed
"""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from benchmarks.large import DUST, DUST_INDEX, GRAIN
from benchmarks.pipeline_workload import WORKERS, run_quietly, warm_cluster
from benchmarks.timing import Row, duration, median_seconds, print_table
from ebcm_core import solve
from storage import open_sweep


def spec(expensive: list[float]) -> dict[str, object]:
    return {
        "k0c": np.linspace(0.05, 3, 2000).tolist() + expensive,
        "geometry": [{"a_over_c": GRAIN.a_over_c, "b_over_c": GRAIN.b_over_c}],
        "material": [{"n": DUST_INDEX.real, "k": DUST_INDEX.imag}],
    }


def best_schedule(cheap: float, expensive: list[float]) -> float:
    """Return the time of these solves, shared out perfectly and for free."""
    splits = (
        np.dot(share, expensive) for share in itertools.product((0, 1), repeat=len(expensive))
    )
    return max((cheap + sum(expensive)) / WORKERS, min(max(s, sum(expensive) - s) for s in splits))


def against_the_best_schedule() -> Iterator[Row]:
    """The target is for a serial loop's times. The run's own show any drift of the machine."""
    expensive = [33, 35, 37, 38, 40, 44]
    with threadpool_limits(1):
        solve(GRAIN, DUST, 1), solve(GRAIN, DUST, 1, method="surface")
        groups = [np.linspace(0.05, 3, 2000), *([k0c] for k0c in expensive)]
        jobs = [
            lambda sizes=sizes: [solve(GRAIN, DUST, k).error for k in sizes] for sizes in groups
        ]
        cheap, *times = median_seconds(*jobs, rounds=1)
    best = best_schedule(cheap, times)
    with tempfile.TemporaryDirectory() as scratch, warm_cluster(Path(scratch)) as client:
        for mode in 1, "auto":
            store = Path(scratch, str(mode))
            ours = run_quietly(spec(expensive), store, client, points_per_task=mode).seconds
            solves = open_sweep(store).seconds.values.ravel()
            own = best_schedule(solves[: -len(expensive)].sum(), solves[-len(expensive) :].tolist())
            yield Row(
                f"2,000 cheap points and 6 expensive ones, `--points-per-task {mode}`",
                duration(ours),
                f"the best schedule: {duration(best)}; of the run's own solves: {duration(own)}",
                f"{ours / best:.2f} times its time",
                "within 1.15 times",
                ours <= 1.15 * best,
            )


def with_memory_for_one() -> Row:
    """Dask would kill the smaller worker on an expensive point, and the larger on two at once."""
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(threads_per_worker=2, memory_limit="0.95GB", **options) as cluster,
        Client(cluster) as client,
    ):
        small = {"nthreads": 1, "memory_limit": "0.5GB"}
        cluster.worker_spec["small"] = {
            **cluster.new_spec,
            "options": cluster.new_spec["options"] | small,
        }
        cluster.scale(2)
        client.wait_for_workers(2)
        before = set(client.nthreads())
        seconds = run_quietly(
            spec([37, 37.1, 37.2, 37.3, 37.4, 37.5]), Path(scratch), client
        ).seconds
        died = len(before - set(client.nthreads()))
    work = "The like, with memory for one expensive point at a time"
    return Row(work, duration(seconds), "", f"{died} workers died", "none dies", not died)


if __name__ == "__main__":
    print_table([*against_the_best_schedule(), with_memory_for_one()])
