"""The search for the order and the quadrature, for any one method.

An attempt at order N solves one assembly at N, N − 2 and N − 4, which shows the truncation error:
odd and even orders improve in pairs, so the paper's step of one stops too early. A second assembly,
on fewer nodes and with a nudged material, is solved at one of the lower orders. It shares no node
and no rounding with the first, so their difference shows the quadrature error and round-off that
all three orders have in common. What the top orders add of either is part of the step to N.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core.basis.modes import block_sizes, mode_count
from ebcm_core.convergence.accuracy import Demand, Gauge, Reading
from ebcm_core.methods.interface import Method, System
from ebcm_core.methods.resonance import resonances
from ebcm_core.observables.average import average_bytes

_LONG_LADDER = 8
"""From this order on, N − 4 holds enough of the solution for the check to be made there."""
_SLOWEST_RATE = 0.8
"""Steps that shrink more slowly than this are taken to shrink by this."""
_NOISE_SAFETY = 2.0
_NEAR_ROUND_OFF, _MORE_CHECKS, _ROUND_OFF_SAFETY = 30, 3, 4.0
"""Round-off is random, so where it is as large as `tol`, about one check in twenty agrees with a
wrong result. Where it can come within this factor of `tol`, more checks must agree, and better."""
_NOISE_SHARE = 1 / 3
"""The part of `tol` that quadrature and round-off may take before nodes are added."""
_NOISE_BESIDE_STEP = 0.01
"""Noise below this share of the last step is not what holds the search back."""
_GAIN_FROM_NODES = 10
"""Noise that falls by less than this factor on more nodes is round-off."""
_WORTH_LOWERING = 30
"""After round-off, lower orders are tried if the step before last was within this times `tol`."""
_AVERAGE_MARGIN = 3
"""An average is judged on waves from all sides, so its first guess aims lower by this factor."""
_TERRACE_ASPECT, _UNRESOLVED, _TERRACE_SAFETY = 3.0, 2.5, 3.0
"""See `_orders`. Among 1,900 conducting spheroids, terraces misled from an aspect ratio of 5, and
from an electrical size of 3.6 orders. With this safety, the worst error was 0.8 of `tol`."""
_DELICATE = 1e-12
"""Round-off is put down to a resonance if one can have a relative width below this over `tol`."""
_DEAR = 5.0
"""Seconds of an attempt that is not made if the search is bound to end at the memory limit."""
_PATIENCE = 8
"""Raises of the order, without halving the error, after which the search ends."""


class Result(NamedTuple):
    """What a converged attempt found. `probes` are those of the demand's waves."""

    system: System
    reading: Reading
    probes: NDArray[np.float64]


class Attempt(NamedTuple):
    """One assembly and its estimated errors. It holds no memory unless it converged.

    Attributes:
        steps: The differences between orders N and N − 2, and between N − 2 and N − 4.
        noise: The quadrature error and round-off.
    """

    method: Method
    order: int
    digits: float
    steps: tuple[float, float]
    noise: float
    error: float
    result: Result | None


class Outcome(NamedTuple):
    """The best attempt, and unless it converged, why the search ended.

    Attributes:
        needed: The bytes of the attempt that the memory limit forbade, or zero.
        delicate: A sharp resonance seems to be the cause, so that no other method will do better.
    """

    best: Attempt | None
    reason: str = ""
    needed: float = 0.0
    delicate: bool = False


Search = Generator[tuple[int, float], None, Outcome]
"""It pauses before each attempt, and gives that attempt's order and digits."""


def truncation_error(last: float, before: float, slowest: float = _SLOWEST_RATE) -> float:
    """Estimate the error that is left from the last two steps of a sequence.

    It is at least twice the last step, which is the error of the term before, or of round-off in
    the last. If the steps shrink slowly it is thrice their geometric tail, and a last step that is
    oddly small is not believed.
    """
    if not (last < math.inf and before < math.inf):
        return math.inf
    rate = last / before if last < slowest * before else slowest
    return max(last * max(2.0, 3 * rate / (1 - rate)), min(before, 1.0) ** 2 / 10)


def truncation_errors(last: ArrayLike, before: ArrayLike) -> NDArray[np.float64]:
    return np.vectorize(truncation_error, otypes=[float])(last, before)


def first_guess(method: Method, demand: Demand) -> tuple[int, float]:
    """Return the order and the digits of the first attempt."""
    aim = demand.tol / _AVERAGE_MARGIN if demand.average or demand.alignments else demand.tol
    return method.first_order(aim), 1 - math.log10(aim)


def search(method: Method, demand: Demand, memory_limit: float, alone: bool) -> Search:
    """Search for an order and a quadrature that meet the demand within `memory_limit` bytes.

    Args:
        alone: No other method will be tried, so the EBCM finds its best order even if it must fail.
    """
    tol, (order, digits) = demand.tol, first_guess(method, demand)
    best: Attempt | None = None
    ladder: list[Attempt] = []  # those that failed for their order
    if wary := _NEAR_ROUND_OFF * method.most_round_off > tol:
        digits += _MORE_CHECKS  # for the checks to take off again
    noise_before, enough = math.inf, digits
    while True:
        if (method.stable or not alone) and (obstacle := method.obstacle(order, tol)):
            return Outcome(best, obstacle)
        needed = memory(method, demand, order, digits)
        if needed > memory_limit:
            return Outcome(best, f"order {order} is over the memory limit", needed)
        yield order, digits
        attempt = _attempt(method, demand, order, digits, wary)
        if attempt.result:
            return Outcome(attempt)
        if attempt.error == math.inf:
            return Outcome(best, f"its numbers overflow at order {order}")
        best = attempt if best is None or attempt.error < best.error else best

        (last, before), noise = attempt.steps, attempt.noise
        wary |= last > before and not method.stable  # its round-off has begun to show
        if noise > _NOISE_SHARE * tol and (noise > _NOISE_BESIDE_STEP * last or last > before):
            if noise > noise_before / _GAIN_FROM_NODES:
                break
            noise_before, enough, digits = noise, digits, 1.5 * digits + 1
            continue
        ladder.append(attempt)
        if len(ladder) > _PATIENCE and best.error > min(a.error for a in ladder[:-_PATIENCE]) / 2:
            return Outcome(best, f"raising the order to {order} brought too little improvement")
        order, noise_before = order + _raise_by(attempt, tol), math.inf
        if len(ladder) > 2 and method.seconds(order, digits, demand.whole) > _DEAR:
            goal = _order_at_this_rate(ladder, tol)
            if (needed := memory(method, demand, goal, digits)) > memory_limit:
                return Outcome(best, f"it converges slowly, and would need order {goal}", needed)

    reason = f"round-off takes over by order {order}"
    if method.stable:
        width = resonances(method.problem, tol).width
        return Outcome(best, reason, delicate=width * tol < _DELICATE)
    # Round-off grows with the order, so the only hope left is below.
    while order > method.lowest_order(tol) and (alone or attempt.steps[1] < _WORTH_LOWERING * tol):
        order, previous = order - 1, attempt.error
        yield order, enough
        attempt = _attempt(method, demand, order, enough, wary=True)
        if attempt.result:
            return Outcome(attempt)
        best = min(best, attempt, key=lambda candidate: candidate.error)
        if attempt.error > 3 * previous and attempt.noise < previous / 10:
            break  # truncation has taken over again
    return Outcome(best, reason)


def memory(method: Method, demand: Demand, order: int, digits: float) -> float:
    """Return the peak bytes of an attempt, and of what the demand makes of it."""
    n_max, symmetry = method.n_max(order, digits), method.symmetry
    waves = 200 * len(demand.waves) * mode_count(n_max)
    if not demand.whole:
        return waves + method.memory(order, digits)
    matrix = 16 * block_sizes(n_max, symmetry)[1]
    solving = len(_orders(method, order)) * matrix + method.memory(order, digits, True)
    averages = demand.average or bool(demand.alignments)
    afterwards = matrix + averages * average_bytes(n_max, symmetry)
    return waves + max(solving, method.kept_memory(order, digits) + afterwards)


def _orders(method: Method, order: int) -> tuple[int, ...]:
    """Return the orders to compare.

    On a slender conductor, the skin at the rim or the tips is far finer than any order resolves.
    The error then falls in terraces, which widen with the order and can outlast both steps, or as
    slowly as 1/N. So a fourth order, a third of the way down to the size, must agree too.
    """
    orders = order, order - 2, order - 4
    if not method.stable or not any(
        layer.ellipsoid.aspect_ratio > _TERRACE_ASPECT
        and layer.size * max(map(abs, layer.principal.indices)) >= _UNRESOLVED * order
        for layer in method.problem.layers
    ):
        return orders
    return *orders, order - max(4, 2 * round((order - method.problem.size) / 6))


def _attempt(method: Method, demand: Demand, order: int, digits: float, wary: bool) -> Attempt:
    with np.errstate(all="ignore"):  # an overflow comes out as an infinite error
        system = method.assemble(order, digits)
        gauge = Gauge(demand, system.n_max)
        top, middle, bottom, *far = gauge.read(system, _orders(method, order))
        stride = gauge.distance(top, far.pop()) if far else 0.0
        steps = gauge.distance(top, middle), gauge.distance(middle, bottom)
        low, nested = (order - 4, bottom) if order >= _LONG_LADDER else (order - 2, middle)
        del middle, bottom
        slowest = max(_SLOWEST_RATE, 1 - 1 / order) if stride else _SLOWEST_RATE
        # With a core the error sways about zero as it falls, so one step can be small by chance.
        swaying = sum(steps) if method.problem.core else 0.0
        truncation = max(truncation_error(*steps, slowest), _TERRACE_SAFETY * stride, swaying)

        def checked(reading: Reading, at: int, aim: float) -> float:
            (check,) = gauge.read(method.assemble(at, aim, check=True), (at,))
            return gauge.distance(reading, check)

        noise = _NOISE_SAFETY * checked(nested, low, digits) + method.least_error
        # The EBCM's top order has no nodes to spare. Elsewhere more digits would raise `n_max`.
        step = -1 if method.stable else 1
        for i in range(1, 1 + _MORE_CHECKS * wary):
            if truncation + noise <= demand.tol:
                noise = max(noise, _ROUND_OFF_SAFETY * checked(top, order, digits + i * step))
    error = truncation + noise
    result = Result(system, top, gauge.probes) if error <= demand.tol else None
    return Attempt(method, order, digits, steps, noise, error, result)


def _raise_by(attempt: Attempt, tol: float) -> int:
    """Return the orders still needed if the present rate holds, within cautious bounds."""
    last, before = attempt.steps
    most = max(2, attempt.order // 4)
    if not 0 < last < before / 2:
        return max(2, most // 2)
    return max(1, min(most, math.ceil(2 * math.log(tol / attempt.error) / math.log(last / before))))


def _order_at_this_rate(ladder: list[Attempt], tol: float) -> int:
    """Return the order that meets `tol` if the error goes on falling by as much for each order."""
    first, last = ladder[0], ladder[-1]
    gained, wanted = math.log(first.error / last.error), math.log(last.error / tol)
    more = (last.order - first.order) * wanted / gained if gained > 0 else 0
    return last.order + math.ceil(min(more, 10 * last.order))
