"""The solver's own speed on one thread, with no peer installed.

python -m benchmarks.solver
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits

from benchmarks.timing import Row, duration, hardware, median_seconds, print_table
from ebcm_core import Ellipsoid, Material, TensorMaterial, solve
from ebcm_core.methods.ebcm import method
from ebcm_core.numerics.cache import cached

SHAPE = Ellipsoid(1 / 2, 2 / 3)


def cold(*arguments: object, sizes: list[float], tol: float = 1e-3) -> Callable[[], object]:
    """Return a job that empties the cache and then solves at each size. It has been run once."""

    def job() -> object:
        cached.clear()
        for k0c in sizes:
            solution = solve(*arguments, k0c, tol=tol)
        return solution

    job()
    return job


def against_linear_algebra() -> Row:
    """Time a large solve beside bare BLAS and LAPACK calls on matrices of the same shapes."""
    job = cold(SHAPE, Material(2 + 0.2j), sizes=[20])
    with mock.patch.object(method, "assemble", wraps=method.assemble) as spy:
        job()
    rng, calls = np.random.default_rng(0), []
    for (layout, outer, *_), _ in spy.call_args_list:
        for n in np.diff(layout.starts):
            tests, trials = (rng.random((2 * n, 2 * outer.radius.size)).T for _ in range(2))
            product = np.empty((2 * n, 2 * n), order="F")
            square = np.asfortranarray(rng.random((n, n)) + 1j)
            calls.append(partial(blas.dgemm, 1, tests, trials, 0, product, 1, overwrite_c=True))
            calls += [partial(lapack.zgetrf, square)] * 2
    ours, bare = median_seconds(job, lambda: [call() is None for call in calls], rounds=7)
    return Row(
        "Triaxial, k0c = 20",
        duration(ours),
        f"its matrix products and LU factorisations: {duration(bare)}",
        f"{ours / bare:.2f} times",
        "within 2 times",
        ours <= 2 * bare,
    )


def budgets() -> Iterator[Row]:
    paper = cold(SHAPE, Material(2 + 0.2j, 1.05, 1.1, 1.2), sizes=list(np.linspace(0.05, 3, 60)))
    crystal = cold(SHAPE, TensorMaterial([2 + 0.1j, 2.5 + 0.1j, 3 + 0.1j]), sizes=[2], tol=1e-6)
    needle = cold(Ellipsoid(0.02, 0.03), Material(2.25), sizes=[5], tol=1e-6)
    point = ["solve", "--a-over-c", "0.5", "--b-over-c", "2/3", "--eps-r", "2+0.2j", "--k0c", "3"]
    for work, job, points, limit in [
        ("The paper's lossy ellipsoid, a point of 60 up to k0c = 3", paper, 60, 4e-3),
        ("Biaxial crystal, k0c = 2, tol = 1e-6", crystal, 1, 0.1),
        ("1:50 needle, k0c = 5, tol = 1e-6", needle, 1, 1.0),
        ("`ebcm solve`, kernels cached", partial(_command, *point), 1, 2.0),
        ("`ebcm --help`", partial(_command, "--help"), 1, 0.5),
    ]:
        seconds = median_seconds(job, rounds=7)[0] / points
        yield Row(work, duration(seconds), "", "", f"within {duration(limit)}", seconds <= limit)


def print_growth() -> None:
    print("| k0c | " + " | ".join(map(str, sizes := [0.1, 1, 3, 5, 10, 15, 20, 25])) + " |")
    print("| --- " * (len(sizes) + 1) + "|")
    for name, shape in ("triaxial", SHAPE), ("spheroid", Ellipsoid(1 / 2, 1 / 2)):
        cells = []
        for k0c in sizes:
            job = partial(solve, shape, Material(2 + 0.2j), k0c)
            order = job().n_max
            cells.append(f"{duration(median_seconds(job, rounds=5)[0])} ({order})")
        print(f"| {name} | " + " | ".join(cells) + " |")


def _command(*words: str) -> None:
    subprocess.run(
        [Path(sys.executable).with_name("ebcm"), *words], check=True, capture_output=True
    )


if __name__ == "__main__":
    print(hardware())
    with threadpool_limits(1):
        print_table([against_linear_algebra(), *budgets()])
        print()
        print_growth()
