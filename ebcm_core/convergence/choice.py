"""The choice among methods, and what to tell the user when none will do."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from ebcm_core import limits
from ebcm_core.basis.modes import block_sizes
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.attempt import Attempt
from ebcm_core.convergence.search import Outcome, Search, first_guess, memory, search
from ebcm_core.errors import LARGEST_ADVISED, ConvergenceError, TooLargeError, shortage
from ebcm_core.material_forms import stretched_medium
from ebcm_core.methods.ebcm.method import Ebcm, Orthogonalized
from ebcm_core.methods.interface import Method, Problem
from ebcm_core.methods.surface.method import Surface
from ebcm_core.methods.volume.method import Volume

INDEPENDENT = ("ebcm", "surface", "volume")
"""The methods of "auto". No two share their equations."""

_TRIFLE = 3e-3
"""Seconds that a method may take before the others are even priced."""
_HEAD_START = 3
"""The EBCM's first attempt goes first unless it costs this many times another's."""
_AVERAGING = 0.35
"""The time of an orientation average, as a share of its solve's."""
_ALIGNING = 1.5
"""The same for the aligned averages about one spin axis, which each order needs."""
_LAST_HOPE = 1.0
"""Seconds that the others may still take once a method has failed on a sharp resonance."""


class Request(NamedTuple):
    """A problem, the methods that may solve it, and the bytes that they may take."""

    problem: Problem
    names: tuple[str, ...]
    memory_limit: float

    def without(self, name: str) -> "Request":
        return self._replace(names=tuple(other for other in self.names if other != name))


class Cost(NamedTuple):
    """The seconds on one core and the peak bytes of a solve, and the bytes of its T-matrix.

    Attributes:
        is_refused: No method would make an attempt, so the solve is sure to fail.
    """

    seconds: float
    bytes: float
    matrix_bytes: float
    is_refused: bool = False


def methods(problem: Problem, names: tuple[str, ...]) -> Iterator[Method]:
    """Yield those of the named methods that can take the particle."""
    for name in names:
        if name == "surface":
            yield Surface(problem)
        elif problem.core:
            continue
        elif name == "volume":
            yield Volume(problem)
        elif medium := stretched_medium(problem.material):
            yield Ebcm(problem, medium) if name == "ebcm" else Orthogonalized(problem, medium)


def find(request: Request, demand: Demand) -> Attempt | dict[str, Outcome]:
    """Return the first attempt that converges, or else how each method's search ended.

    The searches take turns. The next attempt is always that of the method which will then have cost
    least in all, so a failing method never costs much more than the one that succeeds.
    """
    problem, names, limit = request
    waiting = enumerate(methods(problem, names))
    queue: list[tuple[float, int, float, Method, Search]] = []
    outcomes: dict[str, Outcome] = {}
    while True:
        newcomer = None if queue and queue[0][0] < _TRIFLE else next(waiting, None)
        if newcomer:
            (turn, method), spent = newcomer, 0.0
            running = search(method, demand, limit, alone=len(names) == 1)
        elif queue:
            _, turn, spent, method, running = heapq.heappop(queue)
            if spent > _LAST_HOPE and any(outcome.delicate for outcome in outcomes.values()):
                continue
        else:
            return {name: outcomes[name] for name in names if name in outcomes}
        try:
            seconds = method.seconds(*next(running), demand.whole)
        except StopIteration as end:
            if end.value.best and end.value.best.result:
                return end.value.best
            outcomes[method.name] = end.value
        else:
            entry = _rank(method, spent, seconds), turn, spent + seconds, method, running
            heapq.heappush(queue, entry)


def cost(request: Request, demand: Demand) -> Cost:
    """Estimate `find` from the attempt that it would make first, which mostly converges."""
    problem, names, limit = request
    best, lowest = Cost(_TRIFLE, 0, 0, is_refused=True), math.inf
    for method in methods(problem, names):
        if (first := next(search(method, demand, limit, len(names) == 1), None)) is None:
            continue
        seconds, (order, digits) = method.seconds(*first, demand.whole), first
        if (key := _rank(method, 0, seconds)) < lowest:
            # The memory leaves room for a second attempt.
            needed = min(limit, memory(method, demand, order + order // 16, digits))
            entries = block_sizes(method.n_max(*first), method.symmetry)[1]
            axes = len({alignment.axis for alignment in demand.alignments})
            seconds *= 1 + _AVERAGING * demand.average + _ALIGNING * axes
            best, lowest = Cost(seconds, needed, 16 * entries), key
        if lowest < _TRIFLE:
            break
    return best


def _rank(method: Method, spent: float, seconds: float) -> float:
    """Return the place in the queue of a method's next attempt: the lowest goes first."""
    return (spent + seconds) / (_HEAD_START if method.name == "ebcm" and not spent else 1)


def refusal(request: Request, demand: Demand, outcomes: dict[str, Outcome]) -> ConvergenceError:
    """Return the error that says why no method converged, and what to change."""
    findings = "; ".join(f"{name}: {outcome.reason}" for name, outcome in outcomes.items())
    best, advice = best_attempt(outcomes), []
    if best:
        findings += f". The best estimated error was {best.error:.1e}"
        if 2 * best.error < limits.MAX_TOL:
            advice.append(f"Raise tol to {2 * best.error:.0e}.")
    if len(request.names) == 1 and not request.problem.core:
        advice.append("Try method 'auto', which has the other methods too.")
    delicate = any(outcome.delicate for outcome in outcomes.values())
    needed = min((outcome.needed for outcome in outcomes.values() if outcome.needed), default=0)
    limit = request.memory_limit
    if delicate:
        advice.append(
            "At this tolerance the result depends on the last digits of the arithmetic, as it "
            "does on a sharp resonance: add some loss, or move the size or the material a little."
        )
    elif needed:
        options = ["raise memory_limit_gb"] * (needed <= LARGEST_ADVISED)
        k0c = _k0c_that_fits(request, demand)
        options += [f"reduce k0c to about {k0c:.2g}"] if k0c else ["raise tol"] * bool(best)
        remedy = ", or ".join(options) or "reduce the index or the aspect ratio"
        advice.append(f"To go on it {shortage(needed, limit)}: {remedy}.")
    kind = TooLargeError if needed and not delicate else ConvergenceError
    text = " ".join(advice) or "Reduce the size, the aspect ratio or the index."
    return kind(f"tol = {demand.tol:g} was not reached ({findings}). {text}")


def best_attempt(outcomes: dict[str, Outcome]) -> Attempt | None:
    attempts = (outcome.best for outcome in outcomes.values() if outcome.best)
    return min(attempts, key=lambda attempt: attempt.error, default=None)


def _k0c_that_fits(request: Request, demand: Demand) -> float | None:
    """Return a smaller size with room for a first attempt and a higher one, if there is any."""
    problem, names, limit = request
    for step in range(1, 40):
        k0c = problem.k0c * 0.9**step
        smaller = Problem(problem.ellipsoid, problem.material, k0c, problem.core)
        for method in methods(smaller, names):
            order, digits = first_guess(method, demand)
            hopeful = len(names) == 1 or not method.obstacle(order, demand.tol)
            if hopeful and memory(method, demand, order + order // 10, digits) <= limit:
                return k0c
    return None
