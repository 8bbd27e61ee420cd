"""The choice among methods, and what to tell the user when none will do."""

import heapq
import math
from typing import NamedTuple

from ebcm_core import limits
from ebcm_core.basis.modes import block_sizes
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.attempt import Attempt
from ebcm_core.convergence.search import Search, SearchEnd, first_guess, memory, search
from ebcm_core.errors import LARGEST_ADVISED, ConvergenceError, TooLargeError, shortage
from ebcm_core.methods.interface import Method, Problem
from ebcm_core.methods.registry import MethodClasses, applicable
from ebcm_core.speed import ALIGNING, AVERAGING

DELICATE = (
    "At this tolerance the result depends on the last digits of the arithmetic, as it does on a "
    "sharp resonance: add some loss, or move the size or the material a little."
)

# These only share out time among the methods.
_TRIFLE = 3e-3
"""Seconds that a method may take before the others are even priced."""
_LAST_HOPE = 1.0
"""Seconds that the others may still take once a method has failed on a sharp resonance."""


class SolveRequest(NamedTuple):
    """A problem, the methods that may solve it, and the bytes that they may take."""

    problem: Problem
    methods: MethodClasses
    memory_limit: float


class Cost(NamedTuple):
    """The seconds on one core and the peak bytes of a solve, and the bytes of its T-matrix.

    Attributes:
        is_refused: No method would make an attempt, so the solve is sure to fail.
        is_approximate: The rays would solve it.
    """

    seconds: float
    bytes: float
    matrix_bytes: float
    is_refused: bool = False
    is_approximate: bool = False


def find(request: SolveRequest, demand: Demand) -> Attempt | dict[str, SearchEnd]:
    """Return the first attempt that converges, or else how each method's search ended.

    The next attempt is always that of the method which will then have cost least in all.
    """
    problem, kinds, limit = request
    waiting = enumerate(applicable(problem, kinds))
    queue: list[tuple[float, int, float, Method, Search]] = []
    ends: dict[str, SearchEnd] = {}
    while True:
        newcomer = None if queue and queue[0][0] < _TRIFLE else next(waiting, None)
        if newcomer:
            (turn, method), spent = newcomer, 0.0
            running = search(method, demand, limit, alone=len(kinds) == 1)
        elif queue:
            _, turn, spent, method, running = heapq.heappop(queue)
            if spent > _LAST_HOPE and any(end.delicate for end in ends.values()):
                continue
        else:
            return {kind.name: ends[kind.name] for kind in kinds if kind.name in ends}
        try:
            seconds = method.seconds(*next(running), demand.needs_t_matrix)
        except StopIteration as stop:
            if stop.value.best and stop.value.best.result:
                return stop.value.best
            ends[method.name] = stop.value
        else:
            entry = _rank(method, spent, seconds), turn, spent + seconds, method, running
            heapq.heappush(queue, entry)


def cost(request: SolveRequest, demand: Demand) -> Cost:
    """Estimate `find` from the attempt that it would make first, which mostly converges."""
    problem, kinds, limit = request
    best, lowest = Cost(_TRIFLE, 0, 0, is_refused=True), math.inf
    for method in applicable(problem, kinds):
        if (first := next(search(method, demand, limit, len(kinds) == 1), None)) is None:
            continue
        seconds, (order, digits) = method.seconds(*first, demand.needs_t_matrix), first
        if (key := _rank(method, 0, seconds)) < lowest:
            # The memory leaves room for a second attempt.
            needed = min(limit, memory(method, demand, order + order // 16, digits))
            entries = block_sizes(method.n_max(*first), method.symmetry)[1]
            axes = len({alignment.axis for alignment in demand.alignments})
            seconds *= 1 + AVERAGING * demand.average + ALIGNING * axes
            best, lowest = Cost(seconds, needed, 16 * entries), key
        if lowest < _TRIFLE:
            break
    return best


def _rank(method: Method, spent: float, seconds: float) -> float:
    """Return the place in the queue of a method's next attempt: the lowest goes first."""
    return (spent + seconds) / (1 if spent else method.head_start)


def refusal(request: SolveRequest, demand: Demand, ends: dict[str, SearchEnd]) -> ConvergenceError:
    """Return the error that says why no method converged, and what to change."""
    findings = "; ".join(f"{name}: {end.reason}" for name, end in ends.items())
    best, advice = best_attempt(ends), []
    if best:
        findings += f". The best estimated error was {best.error:.1e}"
        if 2 * best.error < limits.MAX_TOL:
            advice.append(f"Raise tol to {2 * best.error:.0e}.")
    if len(request.methods) == 1 and not request.problem.core:
        advice.append("Try method 'auto', which has the other methods too.")
    delicate = any(end.delicate for end in ends.values())
    needed = min((end.needed for end in ends.values() if end.needed), default=0)
    limit = request.memory_limit
    if delicate:
        advice.append(DELICATE)
    elif needed:
        options = ["raise memory_limit_gb"] * (needed <= LARGEST_ADVISED)
        k0c = _k0c_that_fits(request, demand)
        options += [f"reduce k0c to about {k0c:.2g}"] if k0c else ["raise tol"] * bool(best)
        remedy = ", or ".join(options) or "reduce the index or the aspect ratio"
        advice.append(f"To go on it {shortage(needed, limit)}: {remedy}.")
    kind = TooLargeError if needed and not delicate else ConvergenceError
    text = " ".join(advice) or "Reduce the size, the aspect ratio or the index."
    return kind(f"tol = {demand.tol:g} was not reached ({findings}). {text}")


def best_attempt(ends: dict[str, SearchEnd]) -> Attempt | None:
    attempts = (end.best for end in ends.values() if end.best)
    return min(attempts, key=lambda attempt: attempt.error, default=None)


def _k0c_that_fits(request: SolveRequest, demand: Demand) -> float | None:
    """Return a smaller size with room for a first attempt and a higher one, if there is any."""
    problem, kinds, limit = request
    for step in range(1, 40):
        k0c = problem.k0c * 0.9**step
        smaller = Problem(problem.ellipsoid, problem.material, k0c, problem.core)
        for method in applicable(smaller, kinds):
            order, digits = first_guess(method, demand)
            hopeful = len(kinds) == 1 or not method.obstacle(order, demand.tol)
            if hopeful and memory(method, demand, order + order // 10, digits) <= limit:
                return k0c
    return None
