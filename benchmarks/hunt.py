"""Hunt for a result that is marked as converged and is wrong, with an optimiser.

    python -m benchmarks.hunt [--minutes 30] [--seed 0] [--only WORDS] [--workers 2]

In each family of `hunting_grounds`, differential evolution maximises the true error over `tol`. The
reference is the surface method at fixed, far higher orders, so it owes nothing to the search that
is on trial. Exits with 1 if any result is outside its tolerance.
"""

import argparse
import contextlib
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits

from benchmarks.hunting_grounds import DIMENSIONS, GROUNDS, Ground
from benchmarks.random_points import RandomPoint
from benchmarks.tolerance import average_error, efficiency_error, higher_orders
from ebcm_core import ConvergenceError, Solution, solve
from ebcm_core.particle import AnyMaterial

_POPULATION = 24
_MEMORY_GB = {"axial": 0.15, "oblique": 0.025, "random": 0.03, "triaxial": 0.13}
"""For each geometry, a limit that refuses the solves which would take most of the time."""
_HIGHER = {"axial": 40, "oblique": 16, "random": 14, "triaxial": 8}
"""The orders that a reference has beyond those of the result."""
_SUSPECT = 0.3
"""An error above this share of `tol` is measured again, until two references agree."""
_FAINTEST = 1e-7
"""Below this share of Q_ext, the reference's Q_abs may be round-off."""


@dataclass
class Catch:
    """What the optimiser found in one family.

    Attributes:
        worst: The largest error over `tol`, and `problem` is the problem that had it.
        unverifiable: The suspect results on which no two references agreed.
    """

    ground: Ground
    solves: int = 0
    refused: int = 0
    outside: int = 0
    unverifiable: int = 0
    worst: float = 0.0
    problem: str = ""
    seconds: float = 0.0


class _OutOfTime(Exception):
    """Ends an optimisation in the middle of a generation."""


def hunt(ground: Ground, seconds: float, seed: int) -> Catch:
    """Maximise the error over `tol` in one family, for some seconds of CPU time."""
    catch, start = Catch(ground), time.process_time()
    rng = np.random.default_rng([seed, GROUNDS.index(ground)])

    def objective(coordinates: np.ndarray) -> float:
        catch.seconds = time.process_time() - start
        if catch.seconds > seconds:
            raise _OutOfTime
        return -math.log(max(trial(*ground.problem(coordinates), catch), 1e-12))

    with threadpool_limits(1), contextlib.suppress(_OutOfTime):
        while True:
            differential_evolution(
                objective,
                [(0, 1)] * DIMENSIONS,
                init=rng.random((_POPULATION, DIMENSIONS)),
                mutation=(0.3, 1),
                maxiter=40,
                tol=0,
                polish=False,
                seed=rng,
            )
    return catch


def trial(point: RandomPoint, tol: float, catch: Catch) -> float:
    """Return the error over `tol` of one solve, and note it in the catch."""
    catch.solves += 1
    try:
        result = _solve(point, tol, catch.ground)
    except ConvergenceError:
        catch.refused += 1
        return 0.0
    # The same attempt may pass a tighter tolerance too, of which its error is a larger share.
    with contextlib.suppress(ConvergenceError):
        if 1e-6 < (tighter := 1.02 * result.error) < tol:
            other = _solve(point, tighter, catch.ground)
            if math.isclose(other.error, result.error, rel_tol=0.02):
                result, tol = other, tighter
    share = _true_share(result, point, tol, _HIGHER[catch.ground.geometry])
    if math.isnan(share):
        catch.unverifiable += 1
        return _SUSPECT / 3
    catch.outside += share > 1
    if share > catch.worst:
        catch.worst, catch.problem = share, f"{_describe(point)}, tol = {tol:.6g}: {result}"
    return share


def _describe(point: RandomPoint) -> str:
    def values(material: AnyMaterial) -> str:
        eps, mu = (t.diagonal().tolist() for t in (material.eps_tensor, material.mu_tensor))
        return f"ε = {eps if len({*eps}) > 1 else eps[0]}, μ = {mu[0]}"

    core = f", core {point.core.semi_axes} of {values(point.core.material)}" if point.core else ""
    return f"{point.ellipsoid}, {values(point.material)}{core}, k0c = {point.k0c}, {point.waves[0]}"


def _solve(point: RandomPoint, tol: float, ground: Ground) -> Solution:
    return solve(
        *point[1:5],
        tol,
        ground.method,
        outputs=["orientation_average"] * point.average,
        memory_limit_gb=_MEMORY_GB[ground.geometry],
        core=point.core,
    )


def _true_share(result: Solution, point: RandomPoint, tol: float, higher: int) -> float:
    """Return the error over `tol`, or NaN if it is suspect and the references do not settle."""
    references, previous = higher_orders(point, result._attempt.order, higher, tol), None
    with contextlib.suppress(ConvergenceError):
        for reference in islice(references, 4):
            share = _share(result, reference, point, tol)
            if share < _SUSPECT and not previous:
                return share
            if previous and _share(previous, reference, point, tol) < max(share, _SUSPECT) / 3:
                return share
            previous = reference
    return math.nan


def _share(result: Solution, reference: Solution, point: RandomPoint, tol: float) -> float:
    """Return the largest difference, as a share of what the promise of `tol` allows."""
    (wave,) = point.waves
    got, true = result.efficiencies(wave), reference.efficiencies(wave)
    in_core = result.core_absorption(wave) - reference.core_absorption(wave)
    errors = [efficiency_error(got, true), abs(in_core) / true.Q_ext]
    if true.Q_abs > _FAINTEST * true.Q_ext:
        errors.append(abs(got.Q_abs / true.Q_abs - 1) * min(1, tol / 0.01))
    if point.average:
        errors.append(average_error(result.orientation_average(), reference.orientation_average()))
    return max(errors) / tol


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="of CPU time, in all")
    parser.add_argument("--only", default="", help="search the families whose names hold this")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    grounds = [ground for ground in GROUNDS if options.only in str(ground)]
    seconds, catches = 60 * options.minutes / len(grounds), []
    print("| family | solves | refused | unverifiable | outside tol | worst error / tol |")
    print("| --- " * 6 + "|")
    with ProcessPoolExecutor(options.workers) as pool:
        for task in [pool.submit(hunt, ground, seconds, options.seed) for ground in grounds]:
            catches.append(found := task.result())
            counts = found.solves, found.refused, found.unverifiable, found.outside
            print("", found.ground, *counts, f"{found.worst:.2g}", "", sep=" | ", flush=True)
    print(f"{sum(found.seconds for found in catches) / 60:.1f} minutes of CPU time")
    for found in catches:
        if found.worst > _SUSPECT:
            print(f"{found.ground}: {found.worst:.2g} of tol for {found.problem}")
    return int(any(found.outside for found in catches))


if __name__ == "__main__":
    sys.exit(main())
