"""Which converged points of an earlier solver may be outside their tolerance, or incomplete.

Revision 1 could stop below a degree that resonates, had weights that were slightly off for very
thin shapes, and did not notice round-off on a sharp resonance.

Revisions 1 and 2 had no fields outside a particle but within the sphere through its foci. They also
trusted a single check of round-off, which can agree by chance on a thin particle of high contrast.
"""

import math
from collections.abc import Mapping
from typing import Any

from ebcm_core.convergence.choice import methods
from ebcm_core.methods.interface import Problem
from ebcm_core.methods.resonance import resonances
from storage.store.schema import METHOD_CODES

_ROUND_OFF = 1e-14
_WEIGHTS = 1e-16
"""Times the squared aspect ratio, this bounds the error of the volume method's old weights."""


def lacks_near_fields(attrs: Mapping[str, Any]) -> bool:
    """Return whether a store was made by a solver that left fields close to a particle NaN."""
    return attrs.get("solver_revision", 1) < 3


def is_doubtful(revision: int, problem: Problem, method: int, n_max: int, tol: float) -> bool:
    """Return whether a point of an earlier revision could have one of its faults."""
    stable = tuple(name for name in ("surface", "volume") if METHOD_CODES[name] == method)
    if any(used.most_round_off > tol for used in methods(problem, stable)):
        return True
    if revision > 1:
        return False
    found, error = resonances(problem, tol), _ROUND_OFF
    if method == METHOD_CODES["volume"]:
        response = max(abs(value) for value in problem.principal.eps + problem.principal.mu)
        error += _WEIGHTS * problem.ellipsoid.aspect_ratio**2 * max(response, 1)
        too_low = found.inner_order > max(4, math.ceil(problem.size))  # its order was not stored
    else:
        too_low = found.order > n_max
    return too_low or error > tol * found.width
