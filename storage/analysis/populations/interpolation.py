"""Quadrature along one parameter, on whatever values a sweep has.

The particles' properties are interpolated between the nodes, and the interpolant is integrated
against the distribution itself. So the grid need not resolve the distribution, nor end where it
does.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from ebcm_core import InputError
from ebcm_core.arrays import Real
from storage.analysis.populations.rule import Check, Rule, Samples, difference
from storage.analysis.populations.sizes import SizeDistribution, sample

_POINTS = 6, 4, 2
"""The nodes that a polynomial may go through."""
_MOST_GAIN = 3.0
"""The mean factor by which an interpolant may amplify ripples. Even steps stay below it."""
_SOUND = 0.5
"""The largest logarithmic error in model cross sections of a scheme that is taken at once."""
_WINDOWS, _FURTHER = 4, 0.3
"""The runs of nodes that show a cell's error, since one alone can be small by chance; and how much
less a run counts for each step further off."""
_NOISE_FACTOR = 8.0
"""On even steps, a remainder is about this many times smaller than the noise that causes it."""
_SMOOTH_SHARE = 0.3
"""The error on smooth values is at most this share of the standard error that `scatter` gives."""
_NOISE_SHARE = 0.7
"""The share of the estimate of noise that is still needed beside the estimate of the ripple."""
_SAFETY = 2.0
"""The factor on the difference from a rule of higher order."""


class Scheme(NamedTuple):
    """Values over x^power are polynomials, through `points` nodes, in x or else in ln x."""

    points: int
    power: float
    logarithmic: bool

    def weights(self, nodes: Real, at: Real, numbers: Real) -> tuple[Real, float]:
        """Return the nodes' weights for samples of a distribution, and the interpolant's gain."""
        t, x = self._scaled(nodes), self._scaled(at)
        first = _first(nodes, at, self.points)
        stencils = first[:, None] + np.arange(self.points)
        gaps = x[:, None] - t[stencils]
        gaps[gaps == 0] = np.finfo(float).eps * np.diff(t).min()
        lagrange = gaps.prod(axis=1, keepdims=True) / gaps * _differences(t, self.points)[first]
        shares = numbers * at**self.power
        sums = np.bincount(stencils.ravel(), (lagrange * shares[:, None]).ravel(), nodes.size)
        return sums / nodes**self.power, np.abs(lagrange).sum(axis=1) @ shares / shares.sum()

    def residuals(self, nodes: Real, at: Real, numbers: Real) -> sparse.csr_array:
        """Return the matrix that gives the remainders of interpolation in each cell."""
        t, cells = self._scaled(nodes), np.arange(nodes.size - 1)
        count = min(self.points + 1, max(3, nodes.size + 1 - _WINDOWS), nodes.size)
        stencils = _first(nodes, at, count - 1)[:, None] + np.arange(count - 1)
        remainder = np.abs((self._scaled(at)[:, None] - t[stencils]).prod(axis=1))
        sizes = np.bincount(_first(nodes, at, 2), remainder * numbers * at**self.power, cells.size)
        windows = min(_WINDOWS, nodes.size + 1 - count)
        first = np.clip(cells + 1 - (count + windows - 1) // 2, 0, nodes.size + 1 - count - windows)
        first = first[:, None] + np.arange(windows)
        own = np.clip(cells + 1 - (count - 1) // 2, 0, nodes.size + 1 - count)[:, None]
        trust = _FURTHER ** np.maximum(first - own, own - first - 1)
        trust, first = trust / np.linalg.norm(trust, axis=1, keepdims=True), first.ravel()
        columns = first[:, None] + np.arange(count)
        scale = _NOISE_FACTOR * (sizes[:, None] * trust).ravel()
        values = scale[:, None] * _differences(t, count)[first] / nodes[columns] ** self.power
        places = np.repeat(np.arange(first.size), count), columns.ravel()
        return sparse.csr_array((values.ravel(), places), (first.size, nodes.size))

    def checks(self, nodes: Real, at: Real, numbers: Real, weights: Real) -> tuple[Check, Check]:
        """Return the checks of a rule with these weights: for smooth values, and for noise.

        A rule of higher order shows the error on smooth values, and the remainders at higher orders
        show the noise. Where the grid is too coarse for them, this scheme's remainders limit both.
        """
        higher, highest = (self._replace(points=min(self.points + k, nodes.size)) for k in (2, 4))
        better, own = higher.weights(nodes, at, numbers)[0], self.residuals(nodes, at, numbers)
        plain = self.weights(nodes, at, numbers)[0]
        cautious = sparse.vstack([_SAFETY * difference(weights, plain), 3 * own], "csr")
        second, third = (each.residuals(nodes, at, numbers) for each in (higher, highest))
        noise = 0.85 * own, 1.05 * second, 1.25 * third
        return (_SAFETY * difference(weights, better), cautious), noise

    def scatter(self, nodes: Real, weights: Real) -> sparse.csr_array:
        """Return the matrix whose residuals' norm is the standard error of a rule on noisy values.

        The noise at each node is taken from the fourth difference of the values around it.
        """
        first = np.clip(np.arange(nodes.size) - 2, 0, nodes.size - 5)
        columns, rows = first[:, None] + np.arange(5), _differences(self._scaled(nodes), 5)
        rows = (rows / np.linalg.norm(rows, axis=1, keepdims=True))[first]
        values = weights[:, None] * rows * (nodes[:, None] / nodes[columns]) ** self.power
        places = np.repeat(np.arange(nodes.size), 5), columns.ravel()
        return sparse.csr_array((values.ravel(), places), (nodes.size, nodes.size))

    def _scaled(self, values: Real) -> Real:
        return np.log(values) if self.logarithmic else values


def _first(nodes: Real, at: Real, points: int) -> NDArray[np.int64]:
    """Return where the run of nodes around each place starts."""
    return np.clip(np.searchsorted(nodes, at) - points // 2, 0, nodes.size - points)


def _differences(t: Real, points: int) -> Real:
    """Return the coefficients of the highest divided difference on each run of nodes."""
    runs = np.lib.stride_tricks.sliding_window_view(t, points)
    return 1 / (runs[:, :, None] - runs[:, None, :] + np.eye(points)).prod(axis=2)


def distribution_rule(
    dim: str, values: Real, distribution: SizeDistribution, growth: float, has_ripple: bool = False
) -> Rule:
    """Return the rule for the part of a distribution that lies between the values.

    Args:
        growth: The power of the parameter that the particles' size goes as.
        has_ripple: `with_ripple` will add what the grid misses, so the checks can be less cautious.
    """
    order = np.argsort(values)
    nodes = values[order]
    at, numbers = sample(distribution, nodes)
    inside = (nodes[0] <= at) & (at <= nodes[-1])
    if not numbers[inside].any():
        raise InputError(
            f"The distribution has no particles with {dim} from {nodes[0]:g} to {nodes[-1]:g}, "
            "where the sweep has them. Is it in the sweep's unit?"
        )
    everything, covered = Samples(at, numbers), numbers[inside].sum()

    used = _span(nodes, distribution)
    samples = nodes[used], at[inside], numbers[inside] / covered
    scheme, weights = best_scheme(*samples, growth)
    # A second sampling shows kinks and steps of the distribution itself.
    at, numbers = sample(distribution, nodes, per_cell=5)
    inside = (nodes[0] <= at) & (at <= nodes[-1])
    other = scheme.weights(nodes[used], at[inside], numbers[inside] / numbers[inside].sum())[0]
    place = sparse.eye_array(nodes.size, format="csr")[order[used]]
    smooth, noise = scheme.checks(*samples, weights)
    if has_ripple:
        scatter = scheme.scatter(nodes[used], weights)
        smooth = (*smooth, _SMOOTH_SHARE * scatter)
        noise = tuple(_NOISE_SHARE * matrix for matrix in (*noise, scatter))
    own = smooth, noise, (difference(weights, other),)
    checks = tuple(tuple(matrix @ place for matrix in check) for check in own)
    weighted = xr.Variable(dim, weights @ place)
    return Rule((dim,), weighted, checks, samples={dim: everything}, normalised=False)


def best_scheme(nodes: Real, at: Real, numbers: Real, growth: float) -> tuple[Scheme, Real]:
    """Return the scheme that suits the nodes and the samples, and its weights.

    Powers of a size from r² up make areas, volumes and Rayleigh scattering exact. A grid with wide
    logarithmic steps needs polynomials in ln r, which keep the volume exact. Of the stable schemes,
    the first wins that is sound on cross sections that turn from r⁶ to r² anywhere, or else
    the soundest.
    """
    ends = np.sort(abs(nodes[[0, -1]]) ** growth)
    transitions = np.geomspace(ends[0], 10 * ends[1], 12 if growth else 0)[:, None]

    def models(values: Real) -> Real:
        size = abs(values) ** growth
        return size**2 / (1 + (transitions / size) ** 4)

    found, exact = [], models(at) @ numbers
    for points, logarithmic in product(_POINTS, (False, True) if nodes[0] > 0 else (False,)):
        scheme = Scheme(min(points, nodes.size), growth * (2 + logarithmic), logarithmic)
        weights, gain = scheme.weights(nodes, at, numbers)
        if gain <= _MOST_GAIN:
            ratios = models(nodes) @ weights / exact
            miss = np.abs(np.log(ratios)).max(initial=0) if (ratios > 0).all() else np.inf
            found.append((miss, scheme, weights))
            if miss < _SOUND:
                break
    return min(found, key=lambda entry: entry[0])[1:]


def _span(nodes: Real, distribution: SizeDistribution) -> slice:
    """Return the nodes that bracket the distribution, and more if those are too few to check."""
    first = max(int(np.searchsorted(nodes, distribution.low * (1 + 1e-12), "right")) - 1, 0)
    stop = min(int(np.searchsorted(nodes, distribution.high * (1 - 1e-12))) + 1, nodes.size)
    lacking = max(0, _POINTS[0] + _WINDOWS - (stop - first))
    first = max(0, min(first - lacking // 2, nodes.size - _POINTS[0] - _WINDOWS))
    return slice(first, max(stop, first + _POINTS[0] + _WINDOWS))
