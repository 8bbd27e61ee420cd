"""Quadrature along one parameter, on whatever values a sweep has.

The particles' properties are interpolated between the nodes, and the interpolant is integrated
against the distribution itself. So the grid need not resolve the distribution, nor end where it
does.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from ebcm_core import InputError
from storage.analysis.populations.rule import COVERAGES, Rule, difference_check
from storage.analysis.populations.sizes import SizeDistribution

Real = NDArray[np.float64]

_POINTS = 6, 4, 2
"""The nodes that a polynomial goes through: the most that the grid can bear."""
_MOST_GAIN = 3.0
"""The mean factor by which an interpolant may amplify ripples. Even steps stay below it."""


class Scheme(NamedTuple):
    """Values over x^power are polynomials, through `points` nodes, in x or else in ln x."""

    points: int
    power: float
    logarithmic: bool

    def basis(self, nodes: Real, stencils: NDArray[np.int64], at: Real) -> Real:
        """Return the weights with which the nodes of each row predict the value at its place."""
        t, x = (np.log(nodes), np.log(at)) if self.logarithmic else (nodes, at)
        own = np.eye(stencils.shape[1], dtype=bool)
        near = t[stencils]
        gaps = near[:, :, None] - near[:, None, :] + own
        lagrange = np.where(own, 1, (x[:, None] - near)[:, None, :] / gaps).prod(axis=2)
        return lagrange * (at[:, None] / nodes[stencils]) ** self.power if self.power else lagrange

    def weights(self, nodes: Real, at: Real, numbers: Real) -> tuple[Real, float]:
        """Return the nodes' weights, and the mean gain of the interpolant."""
        first = np.clip(np.searchsorted(nodes, at) - self.points // 2, 0, nodes.size - self.points)
        stencils = first[:, None] + np.arange(self.points)
        basis = self.basis(nodes, stencils, at)
        gain = np.abs(self._replace(power=0).basis(nodes, stencils, at)).sum(axis=1)
        weights = np.bincount(stencils.ravel(), (basis * numbers[:, None]).ravel(), nodes.size)
        return weights, float(np.average(gain, weights=numbers * at**self.power))

    def residuals(self, nodes: Real, weights: Real) -> sparse.csr_array:
        """Return a check of `Rule`. Nodes near an end take the nearest one that has two sides."""
        count, rows = min(self.points + 1, nodes.size), np.arange(nodes.size)
        stencils = np.clip(rows - count // 2, 0, nodes.size - count)[:, None] + np.arange(count)
        middle, others = stencils[:, count // 2], np.delete(stencils, count // 2, axis=1)
        values = np.insert(-self.basis(nodes, others, nodes[middle]), count // 2, 1, axis=1)
        # An end lies outside that stencil, where its error is larger.
        scale = np.abs(weights) * (1 + np.abs(rows - middle))
        values *= (scale * (nodes / nodes[middle]) ** self.power if self.power else scale)[:, None]
        places = np.repeat(rows, count), stencils.ravel()
        return sparse.csr_array((values.ravel(), places), (nodes.size, nodes.size))


def distribution_rule(dim: str, values: Real, distribution: SizeDistribution, size: bool) -> Rule:
    """Return the rule for the part of a distribution that lies between the values.

    Args:
        size: The parameter is a length, so that cross sections go as a power of it.
    """
    if size and distribution.low <= 0 < distribution.high:
        distribution = distribution.between(1e-12 * distribution.high, distribution.high)
    order = np.argsort(values)
    nodes = values[order]
    at, numbers = distribution.samples(nodes)
    inside = (nodes[0] <= at) & (at <= nodes[-1])
    if not numbers[inside].any():
        raise InputError(
            f"The distribution has no particles with {dim} from {nodes[0]:g} to {nodes[-1]:g}, "
            "where the sweep has them. Is it in the sweep's unit?"
        )
    moments = {name: numbers * at ** (power * size) for name, power in COVERAGES.items()}
    coverage = {name: float(each[inside].sum() / each.sum()) for name, each in moments.items()}
    covered, total = numbers[inside].sum(), numbers.sum()

    used = _span(nodes, distribution)
    scheme, weights = best_scheme(nodes[used], at[inside], numbers[inside] / covered, size)
    # A second sampling shows kinks and steps of the distribution itself.
    at, numbers = distribution.samples(nodes, per_cell=5)
    inside = (nodes[0] <= at) & (at <= nodes[-1])
    other = scheme.weights(nodes[used], at[inside], numbers[inside] / numbers[inside].sum())[0]
    place = sparse.eye_array(nodes.size, format="csr")[order[used]]
    checks = (
        scheme.residuals(nodes[used], weights) @ place,
        difference_check(weights, other) @ place,
    )
    return Rule(
        (dim,), xr.Variable(dim, weights @ place), checks, coverage, False, (covered, total)
    )


def best_scheme(nodes: Real, at: Real, numbers: Real, size: bool) -> tuple[Scheme, Real]:
    """Return the highest scheme that is stable on the nodes, and its weights for these samples.

    Powers of a size from r² up make areas, volumes and Rayleigh scattering exact. A grid with wide
    logarithmic steps needs polynomials in ln r, which keep the volume exact.
    """
    for points in _POINTS:
        for logarithmic in (False, True) if nodes[0] > 0 else (False,):
            scheme = Scheme(min(points, nodes.size), size * (2 + logarithmic), logarithmic)
            weights, gain = scheme.weights(nodes, at, numbers)
            if gain <= _MOST_GAIN:
                return scheme, weights
    raise AssertionError("a straight line has a gain of 1")


def _span(nodes: Real, distribution: SizeDistribution) -> slice:
    """Return the nodes that bracket the distribution, and more if those are too few to check."""
    first = max(int(np.searchsorted(nodes, distribution.low * (1 + 1e-12), "right")) - 1, 0)
    stop = min(int(np.searchsorted(nodes, distribution.high * (1 - 1e-12))) + 1, nodes.size)
    lacking = max(0, _POINTS[0] + 1 - (stop - first))
    first = max(0, min(first - lacking // 2, nodes.size - _POINTS[0] - 1))
    return slice(first, max(stop, first + _POINTS[0] + 1))
