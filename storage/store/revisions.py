"""Which converged points of an earlier solver may be outside their tolerance, or incomplete.

Each rule is frozen. It reads only what a store holds, and nothing of today's solver, so tuning the
solver changes no verdict. The rules are cautious: a point that is held back only costs a solve.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any

from ebcm_core.methods.interface import Problem
from storage.store.schema import METHOD_CODES


def lacks_near_fields(attrs: Mapping[str, Any]) -> bool:
    """Return whether a store was made by a solver that left fields close to a particle NaN."""
    return attrs.get("solver_revision", 1) < 3


def is_doubtful(revision: int, problem: Problem, method: int, n_max: int, tol: float) -> bool:
    """Return whether a point of an earlier revision could have one of its faults."""
    return any(rule(problem, method, n_max, tol) for rule in _RULES[revision - 1 :])


def _up_to_revision_1(problem: Problem, method: int, n_max: int, tol: float) -> bool:
    """It could miss a narrow resonance, or round-off on one, and had inexact volume weights."""
    eps, mu, indices, _ = problem.principal
    order = n_max
    if method == METHOD_CODES["volume"]:
        order = max(4, math.ceil(problem.size))  # its own order was not stored
        if 1e-15 * problem.ellipsoid.aspect_ratio**2 * max(1, *map(abs, eps + mu)) > tol:
            return True
    if any(value.real < 0 and abs(value.imag) < 0.05 * abs(value) for value in eps + mu):
        return True
    reach = problem.size * max(abs(n.real) * (abs(n.imag) < 0.1 * abs(n)) for n in indices)
    _, middle, long = sorted(problem.ellipsoid.semi_axes)
    guides = reach > 2 and reach * middle / long > 0.3
    return guides and reach + 3 * reach ** (1 / 3) > order


def _up_to_revision_2(problem: Problem, method: int, n_max: int, tol: float) -> bool:
    """It trusted one check of round-off, which can agree by chance at a high contrast."""
    sizes = [1.0, *map(abs, problem.principal.eps + problem.principal.mu)]
    slenderness = problem.ellipsoid.aspect_ratio**2
    if method == METHOD_CODES["volume"]:
        return 1e-13 * min(max(sizes) + 1, slenderness) > tol
    lost = 4e-15 * max(1, slenderness / 12) * max(sizes) / max(min(sizes), 1e-12)
    return method == METHOD_CODES["surface"] and lost > tol


def _up_to_revision_3(problem: Problem, method: int, n_max: int, tol: float) -> bool:
    """It could take a plateau for convergence, or the EBCM's round-off at its last order.

    The plateaus were those of a plasmon above the last order, of a core, and of a thin conductor.
    """
    eps, mu = problem.principal[:2]
    x, (short, middle, long) = problem.size, sorted(problem.ellipsoid.semi_axes)
    if problem.core or (long > 10 * short and x**2 * max(map(abs, eps + mu)) > 100):
        return True
    by_ebcm = method not in (METHOD_CODES["surface"], METHOD_CODES["volume"])
    if by_ebcm and n_max * math.log(long / short) > math.log(tol / 1e-14):
        return True
    for own, other in (eps, mu), (mu, eps):
        if x < 0.01 or all(abs(cmath.phase(-value)) > 1 for value in own if value):
            continue
        if len(set(own)) > 1:
            return True
        size, gap = abs(own[0]), abs(own[0] + 1) or 1e-16
        flat = math.sqrt(size * (size + max(map(abs, other))) / ((size + 1) * gap))
        curved = long * middle / short**2 * math.sqrt(size) / gap
        if short < long and x * flat + curved > x + x ** (1 / 3) + 2:
            return True
    return False


_RULES = _up_to_revision_1, _up_to_revision_2, _up_to_revision_3
