"""The solver's entry points, and the choice of method."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import astuple
from functools import partial

from ebcm_core import limits
from ebcm_core._checks import positive, within
from ebcm_core.accuracy import NULL_FLOOR, Demand
from ebcm_core.convergence import Effort, Outcome, converge, memory
from ebcm_core.errors import ConvergenceError, InputError, TooLargeError
from ebcm_core.methods.ebcm.method import Ebcm
from ebcm_core.methods.ebcm.orthogonalized import Orthogonalized
from ebcm_core.methods.interface import Method, Problem
from ebcm_core.methods.volume.method import Volume
from ebcm_core.observables.polarimetry import polarisation_pair
from ebcm_core.particle import AnyMaterial, Ellipsoid, stretched_medium
from ebcm_core.solution import Promise, Solution, checked_wave
from ebcm_core.waves import CANONICAL_WAVES, PlaneWave

_CANONICAL = tuple(CANONICAL_WAVES.values())
_GB = 1e9
_SLENDER = 15
"""Past this aspect ratio, a second EBCM attempt costs more than a whole volume solve."""


def solve(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    waves: Iterable[PlaneWave] | None = None,
    tol: float = 1e-3,
    method: str = "auto",
    *,
    outputs: Collection[str] = (),
    memory_limit_gb: float = limits.DEFAULT_MEMORY_LIMIT_GB,
) -> Solution:
    """Solve for scattering by an ellipsoid in vacuum, to a tolerance.

    Args:
        k0c: The vacuum wavenumber times the semi-axis c.
        waves: The incident waves to converge for; by default the six canonical ones.
        tol: The largest relative error of Q_ext, Q_sca, Q_f and Q_b, with truncation, quadrature
            and round-off all counted. Q_f and Q_b are judged against at least 1e-3·Q_sca, Q_abs
            against Q_ext, and Q_D against the pattern's peak.
        method: "ebcm", "volume", "orthogonalized", or "auto" for the EBCM where it applies and
            converges, and otherwise the volume method.
        outputs: What else to converge now: "mueller", "orientation_average", "t_matrix".
        memory_limit_gb: No attempt is made that would need more.

    Raises:
        InputError: An argument is not allowed.
        ConvergenceError: `tol` could not be reached; a `TooLargeError` if memory was the cause.
    """
    problem = _problem(ellipsoid, material, k0c, method)
    demand = _demand(within("tol", tol, limits.MIN_TOL, limits.MAX_TOL), waves, outputs)
    return _solve(problem, _GB * positive("memory_limit_gb", memory_limit_gb), method, demand)


def solve_at_order(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    order: int,
    method: str = "ebcm",
    *,
    quadrature_digits: float = 12.0,
    memory_limit_gb: float = limits.DEFAULT_MEMORY_LIMIT_GB,
) -> Solution:
    """Solve at a fixed order, with no estimate of the error and no promise.

    Args:
        order: The paper's N for the EBCM; the polynomials' degree for the volume method.
        quadrature_digits: The accuracy that the number of nodes aims at.
    """
    problem = _problem(ellipsoid, material, k0c, method)
    if method == "auto":
        raise InputError("method = 'auto' needs a tolerance: name a method, or call solve()")
    if within("order", order, 1, 1000) % 1:
        raise InputError(f"order = {order!r}: it must be a whole number")
    digits = within("quadrature_digits", quadrature_digits, 1, 100)
    chosen, limit = _method(problem, method), _GB * positive("memory_limit_gb", memory_limit_gb)
    needed = memory(chosen, Demand(1.0, ()), int(order), digits)
    if needed > limit:
        raise TooLargeError(f"Order {order} is too large: {_memory_advice(needed, limit)}")
    return Solution(problem, method, chosen.assemble(int(order), digits), math.nan)


def cross_check(solution: Solution) -> float:
    """Solve again by the independent method, and return the largest difference in efficiencies.

    The difference is relative, as `tol` is, over the waves and averages that were converged for.
    It is NaN if the other method does not apply or does not converge.
    """
    problem, promise = solution._problem, solution._promise
    if promise is None:
        raise InputError("cross_check needs a converged solution, from solve()")
    demand = promise.demand._replace(t_matrix=False)
    name = "ebcm" if solution.method == "volume" else "volume"
    if name == "ebcm" and not isinstance(next(_candidates(problem, "auto", demand.tol))[0], Ebcm):
        return math.nan
    try:
        other = _solve(problem, promise.memory_limit, name, demand)
    except ConvergenceError:
        return math.nan

    def rows(source: Solution) -> Iterator[tuple[float, ...]]:
        yield from (astuple(source.efficiencies(wave)) for wave in demand.waves)
        if demand.average:
            mean = source.orientation_average()
            yield mean.Q_ext, mean.Q_sca, mean.Q_abs, mean.Q_b

    differences = []
    for ours, theirs in zip(rows(solution), rows(other), strict=True):
        q_ext, q_sca, _, *along = ours
        scales = abs(q_ext), q_sca, abs(q_ext), *(max(q, NULL_FLOOR * q_sca) for q in along)
        differences += [abs(a - b) / (s or 1) for a, b, s in zip(ours, theirs, scales, strict=True)]
    return max(differences, default=math.nan)


def _problem(ellipsoid: Ellipsoid, material: AnyMaterial, k0c: float, method: str) -> Problem:
    if not isinstance(ellipsoid, Ellipsoid):
        raise InputError(f"ellipsoid = {ellipsoid!r}: it must be an Ellipsoid")
    if not isinstance(material, AnyMaterial):
        raise InputError(f"material = {material!r}: it must be a Material or a TensorMaterial")
    limits.check_method(method, material)
    problem = Problem(ellipsoid, material, positive("k0c", k0c))
    if not limits.MIN_SIZE <= problem.size <= limits.MAX_SIZE:
        raise InputError(
            f"k0c = {k0c!r}: k0 times the longest semi-axis is {problem.size:g}, "
            f"and must be from {limits.MIN_SIZE:g} to {limits.MAX_SIZE:g}"
        )
    return problem


def _demand(tol: float, waves: Iterable[PlaneWave] | None, outputs: Collection[str]) -> Demand:
    outputs = (outputs,) if isinstance(outputs, str) else outputs
    for output in outputs:
        if output not in limits.OUTPUTS:
            raise InputError(f"outputs holds {output!r}: choose from {', '.join(limits.OUTPUTS)}")
    if waves is None:
        chosen = _CANONICAL
    elif isinstance(waves, Mapping):
        chosen = tuple(map(checked_wave, waves.values()))
    else:
        chosen = tuple(map(checked_wave, waves if isinstance(waves, Iterable) else [waves]))
    if "mueller" in outputs:
        pairs = (one for wave in chosen for one in polarisation_pair(wave))
        chosen = tuple(dict.fromkeys((*chosen, *pairs)))
    demand = Demand(tol, chosen, "t_matrix" in outputs, "orientation_average" in outputs)
    if not (demand.waves or demand.t_matrix or demand.average):
        raise InputError(
            "waves is empty: give a wave, or ask for an orientation average in outputs"
        )
    return demand


def _method(problem: Problem, name: str) -> Method:
    medium = stretched_medium(problem.material)
    if name == "volume" or medium is None:
        return Volume(problem)
    return (Orthogonalized if name == "orthogonalized" else Ebcm)(problem, medium)


def _candidates(problem: Problem, name: str, tol: float) -> Iterator[tuple[Method, Effort]]:
    """Yield the methods to try, in turn."""
    first = _method(problem, name)
    if name != "auto" or not isinstance(first, Ebcm):
        yield first, Effort.WHILE_HOPEFUL if name == "auto" else Effort.FIND_BEST
        return
    if not first.is_hopeless(tol):
        slender = problem.ellipsoid.aspect_ratio > _SLENDER
        yield first, Effort.FIRST_GUESS if slender else Effort.WHILE_HOPEFUL
    yield Volume(problem), Effort.WHILE_HOPEFUL


def _solve(problem: Problem, limit: float, name: str, demand: Demand) -> Solution:
    outcomes: dict[str, Outcome] = {}
    for method, effort in _candidates(problem, name, demand.tol):
        outcome = converge(method, demand, problem.k0c, limit, effort)
        outcomes[method.name] = outcome
        if outcome.best is not None and not outcome.reason:
            attempt = outcome.best
            promise = Promise(demand, attempt, limit, name, partial(_solve, problem, limit))
            return Solution(problem, method.name, attempt.system, attempt.error, promise)
    raise _failure(problem, name, limit, demand.tol, outcomes)


def _failure(
    problem: Problem, name: str, limit: float, tol: float, outcomes: dict[str, Outcome]
) -> ConvergenceError:
    findings = "; ".join(f"{method}: {outcome.reason}" for method, outcome in outcomes.items())
    attempts = [outcome.best for outcome in outcomes.values() if outcome.best is not None]
    needed = min((outcome.needed for outcome in outcomes.values() if outcome.needed), default=0)
    best, advice = None, []
    if attempts:
        attempt = min(attempts, key=lambda candidate: candidate.error)
        best = Solution(problem, attempt.method.name, attempt.system, attempt.error)
        findings += f". The best estimated error was {best.error:.1e}"
        if 2 * best.error < limits.MAX_TOL:
            advice.append(f"Raise tol to {2 * best.error:.0e}.")
    if name not in ("auto", "volume"):
        advice.append("Try method 'auto', which also has the volume method.")
    if needed:
        advice.append(f"To go on {_memory_advice(needed, limit)}")
    if not advice:
        advice.append("Reduce the size, the aspect ratio or the index.")
    kind = TooLargeError if needed else ConvergenceError
    return kind(f"tol = {tol:g} was not reached ({findings}). {' '.join(advice)}", best)


def _memory_advice(needed: float, limit: float) -> str:
    return (
        f"it needs about {needed / _GB:.3g} GB, and the limit is {limit / _GB:.3g} GB: "
        "raise memory_limit_gb, or reduce the size."
    )
