"""Does `solve` keep its promise? Random points at tol = 1e-3 and 1e-6, against much tighter solves.

    python -m benchmarks.tolerance [--moderate 2000] [--hard 500] [--seed 0] [--workers 2]

A result is verifiable if a reference could be had whose own estimated error is at most a tenth of
the tolerance. Exits with 1 if any result is outside its tolerance.

A few huge volume solves would take most of the time. So only the points that must converge, those
of electrical size up to 12 at 1e-3, get the default memory limit; the others get --memory-limit-gb.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.random_points import RandomPoint, hard_point, moderate_point
from ebcm_core import ConvergenceError, PlaneWave, Solution, solve
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB

TOLERANCES = (1e-3, 1e-6)
FAMILIES = {"moderate": moderate_point, "hard": hard_point}

_REQUIRED_SIZE = 12
_THETA, _PHI = np.linspace(0, 180, 25)[:, None], np.arange(0, 360, 30) + 7.0


class Verdict(NamedTuple):
    """One point at one tolerance. `method` is empty if it was refused; `error` NaN if unknown."""

    family: str
    point: int
    tol: float
    method: str
    error: float
    electrical_size: float
    seconds: float


def true_error(result: Solution, reference: Solution, waves: tuple[PlaneWave, ...]) -> float:
    """Return the largest error of anything that `tol` covers, each against its promised scale."""
    errors = []
    for wave in waves:
        got, true = result.efficiencies(wave), reference.efficiencies(wave)
        pattern = reference.Q_D(wave, _THETA, _PHI)
        errors += [
            abs(got.Q_ext / true.Q_ext - 1),
            abs(got.Q_sca / true.Q_sca - 1),
            abs(got.Q_abs - true.Q_abs) / true.Q_ext,
            abs(got.Q_f - true.Q_f) / max(true.Q_f, 1e-3 * true.Q_sca),
            abs(got.Q_b - true.Q_b) / max(true.Q_b, 1e-3 * true.Q_sca),
            np.abs(result.Q_D(wave, _THETA, _PHI) - pattern).max() / max(pattern.max(), true.Q_f),
        ]
    return float(np.nan_to_num(errors, nan=np.inf).max())


def judge(family: str, index: int, seed: int = 0, limit_gb: float = 0.4) -> list[Verdict]:
    point = FAMILIES[family](index, seed)
    results: dict[float, Solution] = {}
    seconds = {}
    with threadpool_limits(1):
        for tol in TOLERANCES:
            start = time.process_time()
            required = tol == 1e-3 and point.electrical_size <= _REQUIRED_SIZE
            limit = DEFAULT_MEMORY_LIMIT_GB if required else limit_gb
            result, converged = _attempt(point, tol, "auto", limit)
            seconds[tol] = time.process_time() - start
            if result and converged:
                results[tol] = result
        reference = _reference(point, min(results), 3 * limit_gb) if results else None
        verdicts = []
        for tol in TOLERANCES:
            result, error = results.get(tol), np.nan
            if result and reference and reference.error <= tol / 10:
                error = true_error(result, reference, point.waves)
            method = result.method if result else ""
            verdicts.append(
                Verdict(family, index, tol, method, error, point.electrical_size, seconds[tol])
            )
    return verdicts


def _attempt(
    point: RandomPoint, tol: float, method: str, memory_limit_gb: float
) -> tuple[Solution | None, bool]:
    try:
        return solve(*point[1:], tol, method, memory_limit_gb=memory_limit_gb), True
    except ConvergenceError as error:
        return error.best, False


def _reference(point: RandomPoint, tol: float, limit_gb: float) -> Solution | None:
    """Return the tightest solution to be had at a fair cost; by the volume method if cheap."""
    plans = [(1e-9, "volume", 0.12), (tol / 100, "auto", 0.12), (tol / 10, "auto", limit_gb)]
    found = []
    for aim, method, limit in plans:
        solution, _ = _attempt(point, aim, method, limit)
        found += [solution] if solution else []
        if solution and solution.error <= tol / 10:
            break
    return min(found, key=lambda solution: solution.error, default=None)


def report(verdicts: list[Verdict]) -> None:
    print(
        "| points | tol | outside tol | worst error / tol | refused | unverifiable "
        "| EBCM : volume | converged, electrical size ≤ 12 | median time |"
    )
    print("| --- " * 9 + "|")
    for family, tol in dict.fromkeys((v.family, v.tol) for v in verdicts):
        rows = [v for v in verdicts if (v.family, v.tol) == (family, tol)]
        errors = np.array([v.error for v in rows if v.method]) / tol
        methods = Counter(v.method for v in rows)
        small = [bool(v.method) for v in rows if v.electrical_size <= _REQUIRED_SIZE]
        print(
            f"| {len(rows)} {family} | {tol:g} | {np.sum(errors > 1)} | {np.nanmax(errors):.2f} "
            f"| {methods[''] / len(rows):.1%} | {np.isnan(errors).sum() / len(rows):.1%} "
            f"| {methods['ebcm']} : {methods['volume']} | {sum(small)} of {len(small)} "
            f"| {1e3 * np.median([v.seconds for v in rows]):.0f} ms |"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moderate", type=int, default=2000)
    parser.add_argument("--hard", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory-limit-gb", type=float, default=0.4)
    parser.add_argument("--verbose", action="store_true", help="print every verdict")
    options = parser.parse_args()
    jobs = [
        (f, i, options.seed, options.memory_limit_gb)
        for f in FAMILIES
        for i in range(getattr(options, f))
    ]
    verdicts = []
    with ProcessPoolExecutor(options.workers) as pool:
        for pair in pool.map(judge, *zip(*jobs, strict=True)):
            verdicts += pair
            for verdict in pair:
                if options.verbose or verdict.error > verdict.tol:
                    print(verdict, flush=True)
    report(verdicts)
    return int(any(v.error > v.tol for v in verdicts))


if __name__ == "__main__":
    sys.exit(main())
