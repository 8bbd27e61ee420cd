"""The check of a solution by an independent method."""

import math
from collections.abc import Iterator
from dataclasses import astuple

from ebcm_core.convergence import choice
from ebcm_core.convergence.accuracy import NULL_FLOOR
from ebcm_core.errors import ConvergenceError, InputError
from ebcm_core.solution import Solution, converged


def cross_check(solution: Solution) -> float:
    """Solve again by an independent method, and return the largest difference in efficiencies.

    That method is the cheapest other one that converges. The difference is relative, as `tol` is,
    over the waves and averages that were converged for. It is NaN if no other method converges,
    and so for every coated particle, which only the surface method takes.
    """
    if solution._promise is None:
        raise InputError("cross_check needs a converged solution, from solve()")
    demand = solution._promise._replace(t_matrix=False)
    own = "ebcm" if solution.method == "orthogonalized" else solution.method
    try:
        other = converged(solution._request._replace(names=choice.INDEPENDENT).without(own), demand)
    except ConvergenceError:
        return math.nan

    def rows(source: Solution) -> Iterator[tuple[float, ...]]:
        yield from (astuple(source.efficiencies(wave)) for wave in demand.waves)
        if demand.average:
            mean = source.orientation_average()
            yield mean.Q_ext, mean.Q_sca, mean.Q_abs, mean.Q_b
        for alignment in demand.alignments:
            for zenith in demand.zeniths:
                grains = source.aligned(alignment, zenith)
                q_ext, q_abs = grains.extinction_matrix[0, 0], grains.absorption_vector[0]
                yield q_ext, q_ext - q_abs, q_abs, grains.backscatter_matrix[0, 0]

    differences = []
    for ours, theirs in zip(rows(solution), rows(other), strict=True):
        q_ext, q_sca, _, *along = ours
        scales = abs(q_ext), q_sca, abs(q_ext), *(max(q, NULL_FLOOR * q_sca) for q in along)
        differences += [abs(a - b) / (s or 1) for a, b, s in zip(ours, theirs, scales, strict=True)]
    return max(differences, default=math.nan)
