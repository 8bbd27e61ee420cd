"""One attempt at an order, and the estimate of its error: Eqs. (9.7) and (10.1) to (10.3).

Every constant here guards accuracy. After changing one, run `benchmarks.hunt`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core.arrays import Real
from ebcm_core.convergence.accuracy import Demand, Gauge, Reading
from ebcm_core.methods.interface import Method, System
from ebcm_core.methods.resonance import unresolved

NOISE_SHARE = 1 / 3
"""The part of `tol` that quadrature and round-off may take before nodes are added."""
MORE_CHECKS, _ROUND_OFF_SAFETY = 3, 4.0
"""Round-off is random, so where it is as large as `tol`, about one check in twenty agrees with a
wrong result. A wary attempt makes more checks, which must all agree, and better."""
_NOISE_SAFETY = 2.0
_LONG_LADDER = 8
"""From this order on, N − 4 holds enough of the solution for the check to be made there."""
_UNSETTLED = 3.0
"""An order that has not converged magnifies the error of its quadrature. So noise of less than this
times that order's own step is measured again at the top order."""
_SLOWEST_RATE = 0.8
"""Steps that shrink more slowly than this are taken to shrink by this."""
_SWAYING = 0.45
"""With a core, the error sways about zero as it falls, and steps are small at each crest. The sway
slows as the order grows, so the steps count this many times for each order past `_LONG_LADDER`."""
_TERRACE_ASPECT, _UNRESOLVED, _TERRACE_SAFETY = 3.0, 2.5, 5.0
"""See `has_terraces`. Among 1,900 conducting spheroids, terraces misled from an aspect ratio of 5,
and from an electrical size of 3.6 orders."""
_HIDING_SAFETY = 2.0
_LEAST_STEP = 1e-13
"""Steps as small as this are round-off, and say nothing of a wave that is not resolved."""


class Result(NamedTuple):
    """What a converged attempt found. `probes` are those of the demand's waves."""

    system: System
    reading: Reading
    probes: Real


class Attempt(NamedTuple):
    """One assembly and its estimated errors. It holds no memory unless it converged.

    Attributes:
        steps: The differences between orders N and N − 2, and between N − 2 and N − 4.
        noise: The quadrature error and round-off.
        hidden: What a guided wave that the order does not resolve can add.
    """

    method: Method
    order: int
    digits: float
    steps: tuple[float, float] = (math.nan, math.nan)
    noise: float = math.nan
    hidden: float = math.nan
    error: float = math.nan
    result: Result | None = None


def attempt(method: Method, demand: Demand, order: int, digits: float, wary: bool) -> Attempt:
    """Solve at an order, and estimate the error.

    Args:
        wary: Round-off may be near `tol`, so it is checked several times.
    """
    tol = demand.tol
    with np.errstate(all="ignore"):  # an overflow comes out as an infinite error
        system = method.assemble(order, digits)
        gauge = Gauge(demand, system.n_max)
        top, middle, bottom, *far = gauge.read(system, compared_orders(method, order))
        stride = gauge.distance(top, far.pop()) if far else 0.0
        steps = gauge.distance(top, middle), gauge.distance(middle, bottom)
        low, nested = (order - 4, bottom) if order >= _LONG_LADDER else (order - 2, middle)
        del middle, bottom
        slowest = max(_SLOWEST_RATE, 1 - 1 / order) if stride else _SLOWEST_RATE
        truncation = truncation_error(*steps, slowest)
        step = sum(steps) if method.problem.core else truncation / 2
        hidden = hidden_error(method, order, tol, step)
        swaying = step * max(1, _SWAYING * (order - _LONG_LADDER)) if method.problem.core else 0.0
        truncation = max(truncation, _TERRACE_SAFETY * stride, swaying, hidden)

        def checked(reading: Reading, at: int, aim: float) -> float:
            (check,) = gauge.read(method.assemble(at, aim, check=True), (at,))
            return gauge.distance(reading, check)

        noise = _NOISE_SAFETY * checked(nested, low, digits)
        if method.stable and NOISE_SHARE * tol < noise < _UNSETTLED * steps[1]:
            noise = _NOISE_SAFETY * checked(top, order, digits)
        noise += method.least_error
        # The EBCM's top order has no nodes to spare. Elsewhere more digits would raise `n_max`.
        change = -1 if method.stable else 1
        for i in range(1, 1 + MORE_CHECKS * wary):
            if truncation + noise <= tol:
                noise = max(noise, _ROUND_OFF_SAFETY * checked(top, order, digits + i * change))
    error = truncation + noise
    result = Result(system, top, gauge.probes) if error <= tol else None
    return Attempt(method, order, digits, steps, noise, hidden, error, result)


def compared_orders(method: Method, order: int) -> tuple[int, ...]:
    """Return the orders to solve at. On terraces, one lies a third of the way down to the size."""
    orders = order, order - 2, order - 4
    if not has_terraces(method, order):
        return orders
    return *orders, order - max(6, 2 * round((order - method.problem.size) / 6))


def has_terraces(method: Method, order: int) -> bool:
    """Return whether the particle is a slender conductor, whose skin the order cannot resolve.

    The skin at the rim or the tips is then far finer than any harmonic. The error falls in
    terraces, which widen with the order and can outlast both steps, or it falls as slowly as 1/N.
    """
    return method.stable and any(
        layer.ellipsoid.aspect_ratio > _TERRACE_ASPECT
        and layer.size * max(map(abs, layer.principal.indices)) >= _UNRESOLVED * order
        for layer in method.problem.layers
    )


def truncation_error(last: float, before: float, slowest: float = _SLOWEST_RATE) -> float:
    """Estimate the error that is left from the last two steps of a sequence: Eq. (10.2)."""
    if not (last < math.inf and before < math.inf):
        return math.inf
    rate = last / before if last < slowest * before else slowest
    return max(last * max(2.0, 3 * rate / (1 - rate)), min(before, 1.0) ** 2 / 10)


def truncation_errors(last: ArrayLike, before: ArrayLike) -> Real:
    return np.vectorize(truncation_error, otypes=[float])(last, before)


def hidden_error(method: Method, order: int, tol: float, step: float) -> float:
    """Return what the guided waves that an order does not resolve can add: Eq. (9.7)."""
    waves = unresolved(method, order, tol)
    return _HIDING_SAFETY * max(waves)[0] * max(step - _LEAST_STEP, 0) if waves else 0.0
