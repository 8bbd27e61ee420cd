"""Does `solve` keep its promise? Seeded points at tol = 1e-3 and 1e-6, against better answers.

    python -m benchmarks.tolerance [--moderate 2000] [--spheroid 500] ... [--seed 0] [--workers 2]

The reference is a closed form where there is one, and otherwise a much tighter solve. A result is
verifiable if its reference's own estimated error is at most a tenth of the tolerance. Exits with 1
if any result is outside its tolerance.
"""

import argparse
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import aimed_points, closed_forms, coated_points
from benchmarks.random_points import RandomPoint, hard_point, moderate_point
from benchmarks.timing import duration
from ebcm_core import (
    ConvergenceError,
    Efficiencies,
    OrientationAverage,
    PlaneWave,
    Solution,
    solve_at_order,
)
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.choice import SolveRequest
from ebcm_core.errors import GB
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB
from ebcm_core.methods.interface import Problem
from ebcm_core.methods.registry import candidates
from ebcm_core.solutions.modal import converged


class Family(NamedTuple):
    """Points of one kind, and how many to try.

    Attributes:
        methods: Those to name, besides "auto".
        limit_gb: Less than the default where a few huge solves would take most of the time.
        has_plateaus: A tighter solve could stop on a plateau too, so the reference is the surface
            method at a fixed order far above the result's.
    """

    point: Callable[[int, int], RandomPoint]
    count: int
    methods: tuple[str, ...] = ()
    tolerances: tuple[float, ...] = (1e-3, 1e-6)
    limit_gb: float = DEFAULT_MEMORY_LIMIT_GB
    has_plateaus: bool = False


FAMILIES = {
    "resonant": Family(aimed_points.resonant_point, 300, ("surface",)),
    "thin": Family(aimed_points.thin_point, 300, ("surface", "volume")),
    "conductor": Family(aimed_points.conductor_point, 150),
    "plasmon": Family(aimed_points.plasmon_point, 300, has_plateaus=True),
    "needle": Family(aimed_points.needle_point, 300, ("surface",), has_plateaus=True),
    "spheroid": Family(aimed_points.spheroid_point, 500),
    "triaxial": Family(aimed_points.triaxial_point, 150, tolerances=(1e-3,)),
    "moderate": Family(moderate_point, 2000, limit_gb=0.2),
    "hard": Family(hard_point, 500, limit_gb=0.2),
    "coated": Family(coated_points.coated_point, 300, tolerances=(1e-3,)),
    "coated_tight": Family(coated_points.coated_point, 120, tolerances=(1e-6,), limit_gb=0.06),
    "thin_shell": Family(coated_points.thin_shell_point, 100, (), (1e-3,), has_plateaus=True),
    "near": Family(coated_points.near_point, 100, tolerances=(1e-3,)),
}

_THETA, _PHI = np.linspace(0, 180, 25)[:, None], np.arange(0, 360, 30) + 7.0
_CHEAP_GB = 0.15
"""A volume solve within this memory is quick enough to be a reference."""


class Verdict(NamedTuple):
    """One point at one tolerance. `method` is empty if it was refused; `error` NaN if unknown."""

    family: str
    point: int
    tol: float
    asked: str
    method: str
    error: float
    seconds: float


def efficiency_error(got: Efficiencies, true: Efficiencies) -> float:
    """Return the largest error, each against its promised scale."""
    errors = [
        abs(got.Q_ext / true.Q_ext - 1),
        abs(got.Q_sca / true.Q_sca - 1),
        abs(got.Q_abs - true.Q_abs) / true.Q_ext,
        abs(got.Q_f - true.Q_f) / max(true.Q_f, 1e-3 * true.Q_sca),
        abs(got.Q_b - true.Q_b) / max(true.Q_b, 1e-3 * true.Q_sca),
    ]
    return _worst(errors)


def average_error(got: OrientationAverage, true: OrientationAverage) -> float:
    ours, theirs = (Efficiencies(a.Q_ext, a.Q_sca, a.Q_abs, 1, a.Q_b) for a in (got, true))
    ratios = "g", "albedo", "linear_depolarization"
    matrix = true.scattering_matrix(_THETA)
    errors = [
        efficiency_error(ours, theirs),
        *(abs(getattr(got, name) - getattr(true, name)) for name in ratios),
        np.abs(got.scattering_matrix(_THETA) - matrix).max() / matrix.max(),
    ]
    return _worst(errors)


def true_error(result: Solution, reference: Solution, waves: tuple[PlaneWave, ...]) -> float:
    """Return the largest error of the efficiencies and the patterns."""
    errors = []
    for wave in waves:
        true, pattern = reference.efficiencies(wave), reference.Q_D(wave, _THETA, _PHI)
        errors += [
            efficiency_error(result.efficiencies(wave), true),
            abs(result.core_absorption(wave) - reference.core_absorption(wave)) / true.Q_ext,
            np.abs(result.Q_D(wave, _THETA, _PHI) - pattern).max() / max(pattern.max(), true.Q_f),
        ]
    return _worst(errors)


def higher_orders(point: RandomPoint, order: int, step: int, tol: float) -> Iterator[Solution]:
    """Yield solutions at fixed, rising orders and on more nodes, which owe nothing to the search.

    Args:
        order: The order to start from. Each one adds `step` and an eighth to the one before.
    """
    for digits in count(3 - math.log10(tol), 2):
        order += step + order // 8
        yield solve_at_order(
            *point[1:4], order, "surface", quadrature_digits=digits, core=point.core
        )


def judge(family: str, index: int, seed: int = 0) -> list[Verdict]:
    with threadpool_limits(1):
        if family == "near":
            return list(_judge_fields(index, seed))
        point, solved = FAMILIES[family].point(index, seed), {}
        for asked in "auto", *FAMILIES[family].methods:
            for tol in FAMILIES[family].tolerances:
                start = time.process_time()
                result, is_converged = _attempt(point, tol, asked, FAMILIES[family].limit_gb)
                solved[tol, asked] = result if is_converged else None, time.process_time() - start
        reached = [tol for (tol, _), (result, _) in solved.items() if result]
        error_of, own_error = None, np.inf
        if reached and FAMILIES[family].has_plateaus:
            order = max(result._attempt.order for result, _ in solved.values() if result)
            lower, reference = islice(higher_orders(point, order, 16, min(reached)), 2)
            error_of = partial(true_error, reference=reference, waves=point.waves)
            own_error = error_of(lower)
        elif reached:
            error_of, own_error = _reference(point, family, min(reached))
        verdicts = []
        for (tol, asked), (result, seconds) in solved.items():
            error = error_of(result) if result and error_of and own_error <= tol / 10 else np.nan
            method = result.method if result else ""
            verdicts.append(Verdict(family, index, tol, asked, method, error, seconds))
    return verdicts


def _judge_fields(index: int, seed: int) -> Iterator[Verdict]:
    """A set of points and the surface's averages count as refused if any one of them is NaN."""
    family, point = FAMILIES["near"], FAMILIES["near"].point(index, seed)
    where, (wave,) = coated_points.places(point, index, seed), point.waves

    def measured(tol: float, method: str, limit: float) -> tuple[str, np.ndarray]:
        solution, is_converged = _attempt(point, tol, method, limit)
        if not is_converged:
            return "", np.full((len(where) + 3, 6), np.nan)
        means = np.outer(astuple(solution.surface_average(wave)), np.eye(6)[0])
        return solution.method, np.vstack([np.hstack(astuple(solution.fields(wave, where))), means])

    for tol in family.tolerances:
        start = time.process_time()
        method, values = measured(tol, "auto", family.limit_gb)
        seconds = time.process_time() - start
        _, true = measured(tol / 20, "surface", 4 * family.limit_gb)
        scale = np.linalg.norm(true, axis=1).clip([1] * len(where) + [0] * 3)
        errors = np.linalg.norm(values - true, axis=1) / scale
        unknown = np.isnan(errors).any() and not (errors > tol).any()
        error = np.nan if unknown else float(np.nanmax(errors))
        method = method if np.isfinite(values).all() else ""
        yield Verdict("near", index, tol, "auto", method, error, seconds)


def _worst(errors: list[float]) -> float:
    return float(np.nan_to_num(errors, nan=np.inf).max())


def _attempt(
    point: RandomPoint, tol: float, method: str, limit_gb: float
) -> tuple[Solution | None, bool]:
    """Solve as `solve` does, but without Mie's series, so that spheres test the search too."""
    request = SolveRequest(Problem(*point[1:4], point.core), candidates(method), GB * limit_gb)
    try:
        return converged(request, Demand(tol, tuple(point.waves), average=point.average)), True
    except ConvergenceError as error:
        return error.best, False


def _reference(
    point: RandomPoint, family: str, tol: float
) -> tuple[Callable[[Solution], float] | None, float]:
    """Return a function that gives a result's true error, and the reference's own error."""
    known = []
    if family == "thin" or point.kind == "tiny confocal":
        known = [closed_forms.rayleigh(*point[1:4], wave, point.core) for wave in point.waves]
    elif (family in ("resonant", "conductor") or point.core) and point.ellipsoid.aspect_ratio == 1:
        known = [closed_forms.mie(point.k0c, point.material.eps_r, point.core)] * len(point.waves)
    if known:
        pairs = list(zip(point.waves, known, strict=True))
        return lambda s: max(efficiency_error(s.efficiencies(w), true) for w, true in pairs), 0.0

    found, ample = [], 2 * FAMILIES[family].limit_gb
    plans = [(1e-9, "volume", _CHEAP_GB), (tol / 100, "surface", ample), (tol / 10, "auto", ample)]
    if point.core:  # the slowest would take an hour, and stay unverifiable
        plans = [(tol / 20, "surface", min(ample, 0.5))]
    for aim, method, limit in plans:
        solution, _ = _attempt(point, aim, method, limit)
        found += [solution] if solution else []
        if solution and solution.error <= tol / 10:
            break
    if not found:
        return None, np.inf
    reference = min(found, key=lambda solution: solution.error)

    def error_of(result: Solution) -> float:
        errors = [true_error(result, reference, point.waves)]
        if point.average:
            errors.append(average_error(*(s.orientation_average() for s in (result, reference))))
        return max(errors)

    return error_of, reference.error


def report(verdicts: list[Verdict]) -> None:
    print(
        "| points | `method` | tol | outside tol | worst error / tol | refused | unverifiable "
        "| EBCM : surface : volume | median time | longest |"
    )
    print("| --- " * 10 + "|")
    for family, asked, tol in dict.fromkeys((v.family, v.asked, v.tol) for v in verdicts):
        rows = [v for v in verdicts if (v.family, v.asked, v.tol) == (family, asked, tol)]
        errors = np.array([v.error for v in rows if v.method]) / tol
        methods, seconds = Counter(v.method for v in rows), [v.seconds for v in rows]
        print(
            f"| {len(rows)} {family} | {asked} | {tol:g} | {np.sum(errors > 1)} "
            f"| {np.nanmax(errors, initial=0):.2g} | {methods['']} | {np.isnan(errors).sum()} "
            f"| {methods['ebcm']} : {methods['surface']} : {methods['volume']} "
            f"| {duration(np.median(seconds), 2)} | {duration(max(seconds), 2)} |"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, family in FAMILIES.items():
        parser.add_argument(f"--{name}", type=int, help=f"points; {family.count} if none is named")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="print every verdict")
    options = parser.parse_args()
    counts = {name: number for name in FAMILIES if (number := getattr(options, name))}
    counts = counts or {name: family.count for name, family in FAMILIES.items()}
    jobs = [(name, i, options.seed) for name, number in counts.items() for i in range(number)]
    verdicts = []
    with ProcessPoolExecutor(options.workers) as pool:
        for some in pool.map(judge, *zip(*jobs, strict=True)):
            verdicts += some
            for verdict in some:
                if options.verbose or verdict.error > verdict.tol:
                    print(verdict, flush=True)
    report(verdicts)
    return int(any(v.error > v.tol for v in verdicts))


if __name__ == "__main__":
    sys.exit(main())
