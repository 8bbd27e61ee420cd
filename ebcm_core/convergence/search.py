"""The search for the order and the quadrature, for any one method.

It chooses which attempts to make, and `attempt` judges them. The constants here cost time if they
are poor, or cause a refusal, but never accuracy. The exception is `_NEAR_ROUND_OFF`.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

from ebcm_core.basis.modes import block_sizes, mode_count
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.attempt import (
    MORE_CHECKS,
    NOISE_SHARE,
    Attempt,
    attempt,
    compared_orders,
    has_terraces,
)
from ebcm_core.methods.interface import Method
from ebcm_core.methods.resonance import resonances, unresolved
from ebcm_core.observables.average import average_bytes

_NEAR_ROUND_OFF = 30
"""Attempts are wary where round-off can come within this factor of `tol`."""
_NOISE_BESIDE_STEP = 0.01
"""Noise below this share of the last step is not what holds the search back."""
_GAIN_FROM_NODES, _FULL_DIGITS = 10, 14.0
"""Noise that falls by less than this factor on more nodes is round-off, once the nodes aim at this
many digits. Until then it may be a quadrature error that the equations magnify."""
_WORTH_LOWERING = 30
"""After round-off, lower orders are tried if the step before last was within this times `tol`."""
_AVERAGE_MARGIN = 3
"""An average is judged on waves from all sides, so its first guess aims lower by this factor."""
_LOWEST_ON_TERRACES = 9
"""Below this order, there is no room for the fourth order that terraces need."""
_DELICATE = 1e-12
"""Round-off is put down to a resonance if one can have a relative width below this over `tol`."""
_EXPENSIVE = 5.0
"""Seconds of an attempt that is not made if the search is bound to end at the memory limit."""
_STRIDE = 1.5
"""The factor by which the order grows on the plateau of a wave that it does not resolve."""
_PATIENCE = 8
"""Raises of the order, without halving the error, after which the search ends."""


class SearchEnd(NamedTuple):
    """The best attempt, and unless it converged, why the search ended.

    Attributes:
        needed: The bytes of the attempt that the memory limit forbade, or zero.
        delicate: A sharp resonance seems to be the cause, so that no other method will do better.
    """

    best: Attempt | None
    reason: str = ""
    needed: float = 0.0
    delicate: bool = False


Search = Generator[tuple[int, float], None, SearchEnd]
"""It pauses before each attempt, and gives that attempt's order and digits."""


def first_guess(method: Method, demand: Demand) -> tuple[int, float]:
    """Return the order and the digits of the first attempt."""
    aim = demand.tol / _AVERAGE_MARGIN if demand.average or demand.alignments else demand.tol
    order = max(method.first_order(aim), _lowest_order(method, aim))
    for quality, resolving in unresolved(method, order, aim):
        # The wave must be resolved, or else the steps must be that much smaller.
        order = max(order, min(resolving, method.first_order(aim / quality)))
    if order < _LOWEST_ON_TERRACES and has_terraces(method, order):
        order = _LOWEST_ON_TERRACES
    return order, 1 - math.log10(aim)


def search(method: Method, demand: Demand, memory_limit: float, alone: bool) -> Search:
    """Search for an order and a quadrature that meet the demand within `memory_limit` bytes.

    Args:
        alone: No other method will be tried, so the EBCM finds its best order even if it must fail.
    """
    tol, (order, digits) = demand.tol, first_guess(method, demand)
    best: Attempt | None = None
    ladder: list[Attempt] = []  # those that failed for their order
    wary, noise_before, enough = False, math.inf, digits
    while True:
        if not alone and (obstacle := method.obstacle(order, tol)):
            return SearchEnd(best, obstacle)
        if not wary and _NEAR_ROUND_OFF * method.round_off(order) > tol:
            wary, digits = True, digits + MORE_CHECKS * method.stable  # for the checks to take off
        needed = memory(method, demand, order, digits)
        if needed > memory_limit:
            return SearchEnd(best, f"order {order} is over the memory limit", needed)
        yield order, digits
        tried = attempt(method, demand, order, digits, wary)
        if tried.result:
            return SearchEnd(tried)
        if tried.error == math.inf:
            return SearchEnd(best, f"its numbers overflow at order {order}")
        best = tried if best is None or tried.error < best.error else best

        (last, before), noise = tried.steps, tried.noise
        wary |= last > before and not method.stable  # its round-off has begun to show
        if noise > NOISE_SHARE * tol and (noise > _NOISE_BESIDE_STEP * last or last > before):
            if noise < noise_before / _GAIN_FROM_NODES:
                noise_before, enough, digits = noise, digits, 1.5 * digits + 1
            elif digits < _FULL_DIGITS:
                noise_before, digits = noise, _FULL_DIGITS
            else:
                break
            continue
        noise_before = math.inf
        if tried.hidden > tol and not last < before / 2:
            # On a plateau the steps promise nothing, so the search strides towards its end.
            _, end = max(unresolved(method, order, tol))
            order, ladder = min(end, math.ceil(_STRIDE * order)), []
            continue
        ladder.append(tried)
        if len(ladder) > _PATIENCE and best.error > min(a.error for a in ladder[:-_PATIENCE]) / 2:
            return SearchEnd(best, f"raising the order to {order} brought too little improvement")
        order += _raise_by(tried, tol)
        if len(ladder) > 2 and method.seconds(order, digits, demand.needs_t_matrix) > _EXPENSIVE:
            goal = _order_at_this_rate(ladder, tol)
            if (needed := memory(method, demand, goal, digits)) > memory_limit:
                return SearchEnd(best, f"it converges slowly, and would need order {goal}", needed)

    reason = f"round-off takes over by order {order}"
    if method.stable:
        width = resonances(method.problem, tol).width
        return SearchEnd(best, reason, delicate=width * tol < _DELICATE)
    # Round-off grows with the order, so the only hope left is below.
    while order > _lowest_order(method, tol) and (alone or tried.steps[1] < _WORTH_LOWERING * tol):
        order, previous = order - 1, tried.error
        yield order, enough
        tried = attempt(method, demand, order, enough, wary=True)
        if tried.result:
            return SearchEnd(tried)
        best = min(best, tried, key=lambda candidate: candidate.error)
        if tried.error > 3 * previous and tried.noise < previous / 10:
            break  # truncation has taken over again
    return SearchEnd(best, reason)


def memory(method: Method, demand: Demand, order: int, digits: float) -> float:
    """Return the peak bytes of an attempt, and of what the demand makes of it."""
    n_max, symmetry = method.n_max(order, digits), method.symmetry
    waves = 200 * len(demand.waves) * mode_count(n_max)
    if not demand.needs_t_matrix:
        return waves + method.memory(order, digits)
    matrix = 16 * block_sizes(n_max, symmetry)[1]
    solving = len(compared_orders(method, order)) * matrix + method.memory(order, digits, True)
    averages = demand.average or bool(demand.alignments)
    afterwards = matrix + averages * average_bytes(n_max, symmetry)
    return waves + max(solving, method.kept_memory(order, digits) + afterwards)


def _lowest_order(method: Method, tol: float) -> int:
    """Return the order below which agreement between orders must not be trusted at all."""
    return max(method.lowest_order(tol), resonances(method.problem, tol).degree)


def _raise_by(failed: Attempt, tol: float) -> int:
    """Return the orders still needed if the present rate holds, within cautious bounds."""
    last, before = failed.steps
    most = max(2, failed.order // 4)
    if not 0 < last < before / 2:
        return max(2, most // 2)
    return max(1, min(most, math.ceil(2 * math.log(tol / failed.error) / math.log(last / before))))


def _order_at_this_rate(ladder: list[Attempt], tol: float) -> int:
    """Return the order that meets `tol` if the error goes on falling by as much for each order."""
    first, last = ladder[0], ladder[-1]
    gained, wanted = math.log(first.error / last.error), math.log(last.error / tol)
    more = (last.order - first.order) * wanted / gained if gained > 0 else 0
    return last.order + math.ceil(min(more, 10 * last.order))
