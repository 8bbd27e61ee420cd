"""Mineral dust at real sizes, on one thread, at tol = 1e-3 and the default memory limit.

python -m benchmarks.large
"""

import multiprocessing
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from benchmarks.timing import Row, duration, hardware, median_seconds, print_table
from ebcm_core import Ellipsoid, Material, OrientationAverage, solve
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB
from ebcm_core.numerics.cache import cached

DUST_INDEX = 1.53 + 0.004j
DUST, GRAIN = Material(DUST_INDEX**2), Ellipsoid(1 / 2.2, 1.4 / 2.2)


def average(shape: Ellipsoid, k0c: float, tol: float = 1e-3) -> OrientationAverage:
    """Solve for the six waves and the average, with all tables."""
    cached.clear()
    return solve(shape, DUST, k0c, tol=tol, outputs=["orientation_average"]).orientation_average()


def rows() -> Iterator[Row]:
    square = np.asfortranarray(np.random.default_rng(0).random((1400, 2800)).view(complex))
    lu = partial(lapack.zgetrf, square)
    average(GRAIN, 12)
    ours, *bare = median_seconds(partial(average, GRAIN, 30), *[lu] * 5, rounds=1)
    ratio = ours / np.median(bare)
    yield Row(
        "Random dust grain, size 30",
        duration(ours),
        f"one 1400×1400 complex LU: {duration(np.median(bare))}",
        f"{ratio:.0f} times",
        "within 100 times",
        ratio <= 100,
    )
    for work, *job in [
        ("Random dust grain, size 50", GRAIN, 50, True),
        ("Random spheroid, a/c = 0.5, size 150", Ellipsoid(0.5, 0.5), 150, True),
        ("Random spheroid, a/c = 2, size 150", Ellipsoid(2, 2), 75, True),
        ("Fixed spheroid, a/c = 0.5, size 300", Ellipsoid(0.5, 0.5), 300, False),
    ]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, peak = fresh.submit(_time_and_memory, *job).result()
        limit = DEFAULT_MEMORY_LIMIT_GB
        yield Row(
            work, duration(seconds), "", f"{peak:.2f} GB", f"within {limit:g} GB", peak <= limit
        )


def _time_and_memory(shape: Ellipsoid, k0c: float, averaged: bool) -> tuple[float, float]:
    """Return the seconds, and the peak GB of the whole process."""
    with threadpool_limits(1):
        start = time.perf_counter()
        average(shape, k0c) if averaged else solve(shape, DUST, k0c)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9


if __name__ == "__main__":
    print(hardware())
    with threadpool_limits(1):
        print_table(rows())
