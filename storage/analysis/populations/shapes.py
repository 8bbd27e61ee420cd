"""The continuous distributions of ellipsoids, and their quadrature on any set of shapes.

A shape is a point of the triangle L_a + L_b + L_c = 1 of its depolarisation factors. A small
grain's absorption is a sum of three functions, each of one factor, and sharp at a resonance. So
properties are interpolated by a kernel that is mostly such a sum, which lets every shape resolve
each of the three.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse, spatial, special

from ebcm_core import Ellipsoid, InputError, depolarization_factors
from ebcm_core._checks import within
from ebcm_core.arrays import Real
from storage.analysis.populations import measures
from storage.analysis.populations.rule import Rule, difference
from storage.store.quantities import Quantity

FEWEST_SHAPES, MOST_SHAPES = 6, 2000
_LEAST_FACTOR = 0.01
"""That of the shapes we propose: a needle of 16:1, or a disc of 77:1."""
_SAMPLES = 96
_GOLDEN = (np.sqrt(5) - 1) / 2
_LENGTH, _JOINT_SHARE, _NUGGET = 0.5, 0.1, 1e-9
"""The kernel's range in L, the weight of its part that is no sum, and its allowance for noise."""
_RESIDUAL_SHARE = 0.6
"""The weight in an error of the amounts by which the other shapes fail to predict each one."""
_SAFETY = 1.5
"""The factor on the error that the rule makes on dipoles, and on the cost of positive weights."""
_NEIGHBOUR, _REACH = 6, 1.5
"""A shape stands for those within this many times the distance to that neighbour."""


@dataclass(frozen=True)
class ShapeDistribution:
    """A continuous distribution of ellipsoids (CDE), over their depolarisation factors.

    Attributes:
        power: The share of the volume per area of the triangle is (L_a·L_b·L_c)^power.
        ordered: Keep only the shapes with a ≥ b ≥ c, so that z is the short axis. That is the whole
            distribution for an isotropic material. A crystal needs every order.
    """

    power: float
    ordered: bool = False

    @classmethod
    def cde(cls, ordered: bool = False) -> ShapeDistribution:
        """Return the CDE, which is uniform in the depolarisation factors. See `ordered`."""
        return cls(0, ordered)

    @classmethod
    def cde2(cls, ordered: bool = False) -> ShapeDistribution:
        """Return CDE2, whose density is the product of the three factors. See `ordered`."""
        return cls(1, ordered)

    def geometry(self, count: int) -> dict[str, Any]:
        """Return a spec's geometry with `count` shapes, from 6 to 2000, that sample it well.

        It has the lists `a_over_c` and `b_over_c`, and the key `zip` that pairs them.
        """
        if within("count", count, FEWEST_SHAPES, MOST_SHAPES) % 1:
            raise InputError(f"count = {count!r}: it must be a whole number")
        factors = _LEAST_FACTOR + (1 - 3 * _LEAST_FACTOR) * _lattice(int(count))
        a, b = np.array(
            [axis_ratios(row) for row in (np.sort(factors) if self.ordered else factors)]
        ).T
        return {"a_over_c": a.tolist(), "b_over_c": b.tolist(), "zip": ["a_over_c", "b_over_c"]}


def _lattice(count: int) -> Real:
    """Return factors that are spread evenly over the triangle, shape (count, 3).

    That suits CDE2 too, whose few needles and discs make the wings of its bands.
    """
    steps = np.arange(count) + 0.5
    rest, share = np.sqrt(steps / count), steps * _GOLDEN % 1
    return np.column_stack([1 - rest, rest * share, rest * (1 - share)])


def shape_rule(
    ds: xr.Dataset,
    shapes: ShapeDistribution,
    a_over_c: xr.Variable,
    b_over_c: xr.Variable,
    volume: xr.Variable,
) -> Rule:
    """Return the rule for the part of the distribution that is near these shapes."""
    nodes = np.array([*map(_factors, a_over_c.values.flat, b_over_c.values.flat)])
    if not FEWEST_SHAPES <= len(nodes) <= MOST_SHAPES:
        raise InputError(
            f"A distribution of shapes takes {FEWEST_SHAPES} to {MOST_SHAPES} of them, and the "
            f"sweep has {len(nodes)}. ShapeDistribution's geometry(count) proposes some."
        )
    if shapes.ordered and (np.diff(nodes) < -1e-9).any():
        raise InputError("An ordered distribution takes only shapes with a ≥ b ≥ c")
    (samples, masses), tree = _samples(shapes), spatial.KDTree(nodes)
    distance, nearest = tree.query(samples)
    masses *= distance <= _REACH * tree.query(nodes, [_NEIGHBOUR + 1])[0][nearest, 0]
    if not (covered := float(masses.sum())):
        raise InputError("The sweep's shapes are too alike to sample a distribution of shapes")
    means = np.array([_kernel(node[None], samples)[0] @ masses for node in nodes]) / covered
    root = linalg.cholesky(_kernel(nodes, nodes) + _NUGGET * np.eye(len(nodes)))
    target = linalg.solve_triangular(root, means, trans="T")
    shares = optimize.nnls(root, target, maxiter=50 * len(nodes))[0]
    inverse = linalg.cho_solve((root, False), np.eye(len(nodes)))
    cells = np.bincount(nearest, masses, len(nodes)) / covered
    residuals = (_RESIDUAL_SHARE * np.maximum(shares, cells) / inverse.diagonal())[
        :, None
    ] * inverse
    per_volume = 1 / volume.values.ravel() / (shares / volume.values.ravel()).sum()
    weights = xr.Variable(volume.dims, (shares * per_volume).reshape(volume.shape))
    # The second check shows what it costs to keep the weights positive.
    checks = (
        (sparse.csr_array(residuals * per_volume),),
        (_SAFETY * difference(shares * per_volume, inverse @ means * per_volume),),
    )
    misses = _dipole_errors(shapes, nodes, shares, measures.permittivities(ds))

    def unseen(rule: Rule, quantity: Quantity, terms: xr.Variable) -> xr.Variable:
        is_ratio = len(quantity.per or ()) > 1  # in which most of the error cancels
        miss = abs(misses[0] - misses[1]) if is_ratio else abs(misses).max("process")
        return _SAFETY * bool(quantity.process) * rule.spread(terms * miss)

    share: xr.Variable | float = covered
    advice = "Sweep the shapes that the distribution's geometry(count) gives."
    if shapes.ordered and (is_crystal := measures.is_anisotropic(ds)).any():
        share = covered / (1 + 5 * is_crystal)
        advice = "A crystal needs all six orders of a, b and c, so use ordered=False."
    return Rule(tuple(map(str, volume.dims)), weights, checks, unseen, share=share, advice=advice)


def _dipole_errors(
    shapes: ShapeDistribution, nodes: Real, shares: Real, eps: xr.Variable
) -> xr.Variable:
    """Return a rule's relative errors on small grains' absorption and scattering, along `process`.

    Their exact means are integrals over one factor. So this finds what no shape of the sweep
    shows: a resonance between two shapes, or a conductor's absorption in the thinnest needles.
    """
    factors = special.expit(np.linspace(-20, 10, 3000))
    masses = factors ** (shapes.power + 1) * (1 - factors) ** (2 * shapes.power + 2)

    def errors(diagonal: NDArray[np.complex128]) -> Real:
        chi = diagonal[:, None] - 1
        ours = abs(chi / (1 + nodes.T * chi)) ** 2 @ shares / shares.sum()
        exact = abs(chi / (1 + factors * chi)) ** 2 @ masses / masses.sum()
        by_axis = np.array([abs((1 / chi[:, 0]).imag), np.ones(3)])  # Im α = −Im(1/χ)·|α|²
        return np.nan_to_num(by_axis @ exact / (by_axis @ ours) - 1)

    with np.errstate(all="ignore"):
        return xr.Variable(("process", *eps.dims[1:]), np.apply_along_axis(errors, 0, eps.values))


def _samples(shapes: ShapeDistribution) -> tuple[Real, Real]:
    """Return the factors and the weights of a fine Gauss rule for the distribution."""
    nodes, widths = special.roots_sh_legendre(_SAMPLES)
    u, v = (each.ravel() for each in np.meshgrid(nodes, nodes))
    corners = np.array([[0, 0, 1], [0, 1 / 2, 1 / 2], [1 / 3] * 3]) if shapes.ordered else np.eye(3)
    factors = np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)]) @ corners
    masses = np.outer(widths, widths).ravel() * (1 - u) * factors.prod(axis=1) ** shapes.power
    return factors, masses / masses.sum()


def _factors(a_over_c: float, b_over_c: float) -> Real:
    return depolarization_factors(Ellipsoid(a_over_c, b_over_c))


def axis_ratios(factors: Real) -> Real:
    """Return a/c and b/c of the ellipsoid with these depolarisation factors."""

    def logs(values: Real) -> Real:
        return np.log(values[:2] / values[2])

    found = optimize.root(lambda x: logs(_factors(*np.exp(x))) - logs(factors), -logs(factors))
    return np.exp(found.x)


def _kernel(one: Real, other: Real) -> Real:
    gaps = np.abs(one[:, None] - other) / _LENGTH
    return _matern(gaps).sum(axis=2) + _JOINT_SHARE * _matern(np.linalg.norm(gaps, axis=2))


def _matern(distance: Real) -> Real:
    """Return the kernel of a cubic spline."""
    return (1 + distance) * np.exp(-distance)
