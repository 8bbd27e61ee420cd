"""How far a small change of a point's inputs can move its results."""

from ebcm_core.methods.interface import Problem
from ebcm_core.methods.resonance import resonances

_INTERFERENCE = 100.0
"""A result near a minimum of interference changes this much faster than the phase does."""


def sensitivity(problem: Problem, tol: float, farthest: float = 0.0) -> float:
    """Return a cautious estimate of a result's relative change over that of an input.

    It has a term for each way in which results can change fast: the flank of the sharpest
    resonance, the phase of a wave across the particle, and a small difference of two inputs to
    which results are proportional or quadratic. Those are a material's contrast with the medium,
    and the thickness of a shell.

    Args:
        farthest: The largest distance of a field point from the centre, in units of c.
    """
    phase, smallest = max(1.0, problem.size, problem.k0c * farthest), 1.0
    for layer in problem.layers:
        eps, mu, indices, _ = layer.principal
        phase = max(phase, layer.size * max([abs(index.real) for index in indices]))
        smallest = min(smallest, max([abs(value - 1) for value in eps + mu]) or 1.0)
    if problem.core:
        pairs = zip(problem.core.semi_axes, problem.ellipsoid.semi_axes, strict=True)
        smallest = min(smallest, *(1 - inner / outer for inner, outer in pairs))
    width = max(resonances(problem, tol).width, 1e-300)  # it can underflow to zero
    return 2 / width + _INTERFERENCE * phase + 2 / smallest
