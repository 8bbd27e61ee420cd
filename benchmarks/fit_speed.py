"""Fit the solver's guesses of speed again: `python -m benchmarks.fit_speed [POINTS]`.

It prints each fit beside today's value, and changes nothing. Run it with one BLAS thread.
Each attempt is timed with an empty cache, so the making of its tables counts.
No constant that guards accuracy is fitted here: `benchmarks.hunt` tests those.
"""

import math
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from scipy.optimize import nnls

from benchmarks.random_points import moderate_point
from benchmarks.timing import hardware, median_seconds
from ebcm_core import Alignment, ConvergenceError, Ellipsoid, Material, speed
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.attempt import Attempt, attempt
from ebcm_core.convergence.choice import SolveRequest
from ebcm_core.convergence.search import first_guess
from ebcm_core.methods.interface import Method, Problem
from ebcm_core.methods.registry import AUTOMATIC
from ebcm_core.numerics.cache import cached
from ebcm_core.solutions.modal import converged
from ebcm_core.solver import solve

TOL, MEMORY_LIMIT = 1e-3, 3e8
_LEAST_POINTS = 4


def accepted_attempts(kind: type[Method], points: int) -> Iterator[tuple[Attempt, Demand]]:
    """Yield the attempt at which one method converges on each random point that it can solve."""
    for index in range(points):
        point = moderate_point(index)
        shape, material = point.ellipsoid, point.material
        if index % 3 == 1:  # so that every symmetry has its share of the points
            shape, material = Ellipsoid(shape.a_over_c, shape.a_over_c), Material(material.eps_r)
        elif index % 3 == 2:
            material = replace(material, euler=(20, 30, 0))
        problem, demand = Problem(shape, material, point.k0c), Demand(TOL, point.waves)
        try:
            yield converged(SolveRequest(problem, (kind,), MEMORY_LIMIT), demand)._attempt, demand
        except ConvergenceError:
            continue


def sample(found: Attempt, demand: Demand) -> tuple[float, float, float, float]:
    """Return the guessed overhead and operations, the seconds, and the error of the first order."""
    method, order, digits = found.method, found.order, found.digits
    with mock.patch.dict(speed.FLOPS, {method.symmetry: math.inf}):
        overhead = method.seconds(order, digits)
    operations = (method.seconds(order, digits) - overhead) * speed.FLOPS[method.symmetry]
    cached.clear()
    start = time.process_time()
    attempt(method, demand, order, digits, wary=False)
    seconds = time.process_time() - start
    return overhead, operations, seconds, order - first_guess(method, demand)[0]


def print_methods(points: int) -> None:
    """Fit the two terms of each method's `seconds`, by least squares of the relative error."""
    print(
        "| method | symmetry | points | FLOPS today | FLOPS fitted | factor on the overhead "
        "| mean orders above the first guess |\n" + "| --- " * 7 + "|"
    )
    for kind in AUTOMATIC:
        groups = defaultdict(list)
        for found, demand in accepted_attempts(kind, points):
            groups[found.method.symmetry].append(sample(found, demand))
        for symmetry, rows in groups.items():
            if len(rows) < _LEAST_POINTS:
                continue
            overhead, operations, seconds, missed = np.transpose(rows)
            terms = np.transpose([overhead, operations / speed.FLOPS[symmetry]] / seconds)
            (factor, slowness), _ = nnls(terms, np.ones(len(rows)))
            today = speed.FLOPS[symmetry]
            print(
                f"| {kind.name} | {symmetry.name} | {len(rows)} | {today:.1e} "
                f"| {today / slowness if slowness else math.inf:.1e} | {factor:.2f} "
                f"| {missed.mean():.2f} |",
                flush=True,
            )


def print_averages() -> None:
    """Time each kind of average, as a share of a solve for the T-matrix alone."""
    shares = defaultdict(list)
    for k0c in 3, 10, 20:
        run = partial(solve, Ellipsoid(0.6, 0.6), Material(2.3 + 0.02j), k0c, [], TOL)
        alone, random, aligned = median_seconds(
            partial(run, outputs=["t_matrix"]),
            lambda run=run: run(outputs=["orientation_average"]).orientation_average(),
            partial(run, alignments=[Alignment.gaussian(10)]),
            rounds=5,
            clock=time.process_time,
        )
        shares["AVERAGING"].append(random / alone - 1)
        shares["ALIGNING"].append(aligned / alone - 1)
    for name, values in shares.items():
        print(f"{name}: {getattr(speed, name)} today, {statistics.median(values):.2f} fitted")


if __name__ == "__main__":
    print(hardware())
    print_methods(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    print_averages()
