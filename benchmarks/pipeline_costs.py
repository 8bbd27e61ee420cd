"""What a point costs each process, and so how many workers each mode can keep busy.

python -m benchmarks.pipeline_costs [--quick]

The figures are CPU time, less what each process uses when idle. The flow and the scheduler are
one Python process each, so the slower of the two sets the most points a second.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from distributed import Client

from benchmarks.pipeline_workload import efficiencies, many_sizes, run_quietly, warm_cluster
from benchmarks.timing import median_seconds
from storage.store import lifecycle
from storage.store.claim import Claim
from storage.store.location import Location
from storage.store.schema import Records, Status, blank_rows
from storage.store.writer import Writer
from sweeps.execution.backlog import AUTO_SECONDS
from sweeps.execution.plan import plan_layout
from sweeps.grid import resolve


def cpu_seconds(client: Client) -> np.ndarray:
    """Return the CPU time so far of the flow, the scheduler, and the workers together."""
    own = psutil.Process().cpu_times()
    workers = sum(client.run(time.process_time).values())
    return np.array([own.user + own.system, client.run_on_scheduler(time.process_time), workers])


def speed_up_of_two_workers(client: Client) -> float:
    """Return what the machine gives with no pipeline: two plain loops at once against one alone."""
    sweep = resolve(many_sizes(2000))
    points = [sweep.point(0, 0, size) for size in range(2000)]

    def loop() -> None:
        for point in points:
            efficiencies(point)

    workers = list(client.nthreads())
    alone, together = median_seconds(
        lambda: client.run(loop, workers=workers[:1]), lambda: client.run(loop), rounds=11
    )
    return len(workers) * alone / together


def writer_seconds(folder: Path, points: int, per_flush: int) -> float:
    """Return the writer's CPU time for one point, with values that do not compress."""
    layout, location = plan_layout(resolve(many_sizes(points))), Location(folder)
    rows = blank_rows(layout.row_dtype, points)
    rows["index"], rows["status"] = np.arange(points), Status.CONVERGED
    for name in (*layout.results, "error", "seconds"):
        rows[name] = np.random.default_rng(0).random(rows[name].shape)
    with Claim(location) as claim:
        lifecycle.create(location, layout)
        started = time.process_time()
        for start in range(0, points, per_flush):
            with Writer(location, layout, claim) as writer:
                writer.add(Records(rows[start : start + per_flush]))
        return (time.process_time() - started) / points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fifth of the points")
    scale = 1 if parser.parse_args().quick else 5
    print("CPU per point (µs)     flow  scheduler  worker | workers kept busy, at a solve of")
    print(f"{'':47}|  this sweep's   10 ms   100 ms")
    with tempfile.TemporaryDirectory() as scratch, warm_cluster(Path(scratch)) as client:
        before = cpu_seconds(client)
        time.sleep(5)
        idle = (cpu_seconds(client) - before) / 5
        for mode, points in ((1, 2_000 * scale), ("auto", 20_000 * scale)):
            before, store = cpu_seconds(client), Path(scratch, str(mode))
            seconds = run_quietly(many_sizes(points), store, client, points_per_task=mode).seconds
            flow, scheduler, worker = (cpu_seconds(client) - before - idle * seconds) / points
            if mode == 1:  # a task costs the scheduler this much, whatever it holds
                most = AUTO_SECONDS / scheduler
            busy = [min(solve / max(flow, scheduler), most) for solve in (worker, 0.01, 0.1)]
            print(
                f"points-per-task {mode!s:<5}{flow * 1e6:6.0f} {scheduler * 1e6:10.0f} "
                f"{worker * 1e6:7.0f} | {busy[0]:13.0f} {busy[1]:7.0f} {busy[2]:8.0f}"
            )
        print(f"Two plain loops at once: {speed_up_of_two_workers(client):.2f} times one alone")
        for per_flush in (1_000, 20_000):
            cost = writer_seconds(Path(scratch, f"w{per_flush}"), per_flush * 4 * scale, per_flush)
            print(f"The writer alone, {per_flush:,} points a flush: {cost * 1e6:.1f} µs a point")


if __name__ == "__main__":
    main()
