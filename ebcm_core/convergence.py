"""The policy that picks the order and the quadrature, for any method.

An attempt at order N solves one assembly at N, N − 2 and N − 4, which shows the truncation error:
odd and even orders improve in pairs, so the paper's step of one stops too early. A second assembly,
on fewer nodes, is solved at one of the lower orders. It shares no node and no rounding with the
first, so their difference shows the quadrature error and round-off that all three orders have in
common. What the top orders add of either is part of the step to N.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core.accuracy import Demand, Gauge
from ebcm_core.basis.modes import Symmetry, mode_count
from ebcm_core.methods.interface import Method, System

_LONG_LADDER = 8
"""From this order on, N − 4 holds enough of the solution for the check to be made there."""
_SLOWEST_RATE = 0.8
_NOISE_SAFETY = 2.0
_AVERAGE_MARGIN = 10
"""Averages are judged by a cruder bound than single waves, so their first guess aims lower."""
_PATIENCE = 5
"""Raises of the order, without a better result, after which the search ends."""


class Attempt(NamedTuple):
    """One assembly and its estimated errors.

    Attributes:
        steps: The differences between orders N and N − 2, and between N − 2 and N − 4.
        noise: The quadrature error and round-off.
    """

    method: Method
    system: System
    gauge: Gauge
    digits: float
    steps: tuple[float, float]
    noise: float
    error: float


class Outcome(NamedTuple):
    """The best attempt, and unless it converged, why the search ended.

    Attributes:
        needed: The bytes of the attempt that the memory limit forbade, or zero.
    """

    best: Attempt | None
    reason: str = ""
    needed: float = 0.0


def truncation_error(last: float, before: float) -> float:
    """Estimate the error that is left from the last two steps of a sequence.

    It is at least twice the last step, which is the error of the term before, or of round-off in
    the last. If the steps shrink slowly it is thrice their geometric tail, and a last step that is
    oddly small is not believed.
    """
    if not (last < math.inf and before < math.inf):
        return math.inf
    rate = last / before if last < _SLOWEST_RATE * before else _SLOWEST_RATE
    return max(last * max(2.0, 3 * rate / (1 - rate)), min(before, 1.0) ** 2 / 10)


def truncation_errors(last: ArrayLike, before: ArrayLike) -> NDArray[np.float64]:
    return np.vectorize(truncation_error, otypes=[float])(last, before)


class Effort(Enum):
    """When a search that is failing gives up."""

    FIRST_GUESS = "after one attempt"
    WHILE_HOPEFUL = "once it is clear that no order will do"
    FIND_BEST = "once it has found the best order"


def converge(
    method: Method, demand: Demand, k0c: float, memory_limit: float, effort: Effort
) -> Outcome:
    """Search for an order and a quadrature that meet the demand within `memory_limit` bytes."""
    tol = demand.tol
    aim = tol / _AVERAGE_MARGIN if demand.average else tol
    order, digits = method.first_order(aim), 1 - math.log10(aim)
    best: Attempt | None = None
    noise_before, enough, fruitless = math.inf, digits, 0
    while True:
        needed = memory(method, demand, order, digits)
        if needed > memory_limit:
            return Outcome(best, f"order {order} is over the memory limit", needed)
        attempt = _attempt(method, demand, k0c, order, digits)
        if attempt.error <= tol:
            return Outcome(attempt)
        if attempt.error == math.inf:
            return Outcome(best, f"its numbers overflow at order {order}")
        improved = best is None or attempt.error < best.error
        best = attempt if best is None or improved else best
        if effort is Effort.FIRST_GUESS:
            return Outcome(best, f"order {order} did not converge")

        last, before = attempt.steps
        if attempt.noise > tol / 3 and (attempt.noise > last / 100 or last > before):
            if attempt.noise > noise_before / 10:  # more nodes did not help, so it is round-off
                break
            noise_before, enough, digits = attempt.noise, digits, 1.5 * digits + 1
            continue
        fruitless = 0 if improved else fruitless + 1
        if fruitless >= _PATIENCE:
            return Outcome(best, f"raising the order to {order} brought no improvement")
        order, noise_before = order + _raise_by(attempt, tol), math.inf

    # Round-off grows with the order, so the only hope left is below.
    reason, seek_best = f"round-off takes over by order {order}", effort is Effort.FIND_BEST
    while order > method.lowest_order(tol) and (seek_best or attempt.steps[1] < 30 * tol):
        order, previous = order - 1, attempt.error
        attempt = _attempt(method, demand, k0c, order, enough)
        if attempt.error <= tol:
            return Outcome(attempt)
        best = min(best, attempt, key=lambda candidate: candidate.error)
        if attempt.error > 3 * previous and attempt.noise < previous / 10:
            break
    return Outcome(best, reason)


def memory(method: Method, demand: Demand, order: int, digits: float) -> float:
    """Return the peak bytes of an attempt, with the best one so far still held."""
    n_max = method.n_max(order, digits)
    modes = mode_count(n_max)
    fields, matrices = float(len(demand.waves)), 0.0
    if demand.t_matrix or demand.average:
        block = {Symmetry.AXIAL: n_max, Symmetry.MIRRORS: modes / 8, Symmetry.INVERSION: modes / 2}
        fields += block[method.symmetry]
        matrices += demand.t_matrix * 16 * modes**2
        matrices += demand.average * (900 * modes * block[method.symmetry] + 2000 * n_max**3)
    return 2 * method.memory(order, digits) + 200 * fields * modes + matrices


def _attempt(method: Method, demand: Demand, k0c: float, order: int, digits: float) -> Attempt:
    with np.errstate(all="ignore"):  # an overflow comes out as an infinite error
        system = method.assemble(order, digits)
        gauge = Gauge(demand, system, (order, order - 2, order - 4), k0c)
        top, middle, bottom = gauge.responses
        steps = gauge.distance(top, middle), gauge.distance(middle, bottom)
        low, nested = (order - 4, bottom) if order >= _LONG_LADDER else (order - 2, middle)
        (check,) = method.assemble(low, digits, rough=True).respond(gauge.incident, (low,))
        noise = _NOISE_SAFETY * gauge.distance(nested, check)
    error = max(truncation_error(*steps) + noise, 1e-15)
    return Attempt(method, system, gauge, digits, steps, noise, error)


def _raise_by(attempt: Attempt, tol: float) -> int:
    """Return the orders still needed if the present rate holds, within cautious bounds."""
    last, before = attempt.steps
    most = max(2, attempt.system.order // 4)
    if not 0 < last < before / 2:
        return max(2, most // 2)
    return max(1, min(most, math.ceil(2 * math.log(tol / attempt.error) / math.log(last / before))))
