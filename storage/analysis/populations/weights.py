"""From what a user says about a population to a rule on the sweep's particles."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from ebcm_core import InputError
from ebcm_core.arrays import Real
from storage.analysis.populations import measures
from storage.analysis.populations.interpolation import best_scheme, distribution_rule
from storage.analysis.populations.rain import Rain, in_unit
from storage.analysis.populations.ripple import with_ripple
from storage.analysis.populations.rule import Check, Rule, Samples, difference
from storage.analysis.populations.shapes import ShapeDistribution, shape_rule
from storage.analysis.populations.sizes import SizeDistribution, from_scipy, sample
from storage.analysis.views import SWEPT_RANGE, equal_volume, is_geometric, unstack

Density = Callable[..., ArrayLike] | SizeDistribution | ShapeDistribution | Any
Weights = ArrayLike | xr.DataArray | None

_BEYOND = 1e8
"""The factor past each end of the grid to which a plain function is followed."""
_ENDLESS = 1e-3
"""A function that has this share of a moment in the last decade followed has no end of its own."""


def find_rule(
    ds: xr.Dataset, over: Sequence[str], weights: Weights, density: Density | None
) -> tuple[xr.Dataset, Rule]:
    """Return the sweep with what is averaged over as dimensions, and the rule along them."""
    if density is not None and weights is not None:
        raise InputError("Give weights or density, not both.")
    if isinstance(density, ShapeDistribution):
        if list(over) != ["shape"]:
            raise InputError(f"over = {list(over)}: a distribution of shapes goes over 'shape'")
        return _shape_rule(ds, density)
    ds = unstack(ds, over) if over else ds
    allowed = {
        dim for name in ("Q_ext", "Q_ext_avg") if name in ds for dim in ds.variables[name].dims
    }
    if not over or (allowed and not allowed.issuperset(over)):
        raise InputError(f"over = {list(over)}: give sizes, shapes, materials or incident waves")
    if density is None:
        return ds, Rule(tuple(over), _fractions(ds, over, weights))
    if isinstance(density, Rain):
        if list(over) != ["radius"]:
            raise InputError(f"over = {list(over)}: raindrops are counted by their 'radius'")
        density = in_unit(density, measures.length_unit(ds, "mm"))
    elif hasattr(density, "ppf"):
        density = from_scipy(density)
    if isinstance(density, SizeDistribution):
        if len(over) > 1:
            raise InputError(f"over = {list(over)}: a distribution goes over one, so average twice")
        if is_geometric(ds[over[0]]) and density.low <= 0 < density.high:
            density = density.between(1e-12 * density.high, density.high)
        return ds, with_ripple(ds, _interpolating_rule(ds, over[0], density))
    if not callable(density):
        raise InputError(
            f"density = {density!r}: give a distribution or a function. "
            "A density in g/cm³ goes to opacities()."
        )
    return ds, with_ripple(ds, _trapezoid_rule(ds, tuple(over), density))


def _interpolating_rule(ds: xr.Dataset, dim: str, distribution: SizeDistribution) -> Rule:
    nodes, growth = _nodes(ds[dim]), measures.growth(ds, dim)
    # The estimate of the ripple is that of one shape at many sizes.
    has_ripple = growth == 1 and nodes.size > 5 and measures.wavenumber(ds) is not None
    return distribution_rule(dim, nodes, distribution, growth, has_ripple)


def _fractions(ds: xr.Dataset, over: Sequence[str], weights: Weights) -> xr.Variable:
    shape = {dim: ds.sizes[dim] for dim in over}
    if isinstance(weights, xr.DataArray):
        try:
            labels = {dim: ds[dim] for dim in weights.dims if dim in weights.indexes}
            number = weights.sel({dim: at.values for dim, at in labels.items()}).variable
            number = number * xr.Variable(over, np.ones(list(shape.values())))
        except (KeyError, ValueError):
            raise InputError(f"weights must have a value for each {' and '.join(over)}") from None
    else:
        values = np.ones(list(shape.values())) if weights is None else np.asarray(weights)
        if values.shape != tuple(shape.values()):
            raise InputError(f"weights has shape {values.shape}, but the sweep has {shape}")
        number = xr.Variable(over, values)
    sound = number.dtype.kind in "biuf" and (np.isfinite(number) & (number >= 0)).all()
    if not sound or not number.sum(over).all():
        raise InputError("weights and densities must be finite, not negative, and not all zero")
    return (number / number.sum(over)).compute()


def _nodes(coordinate: xr.DataArray) -> Real:
    values = coordinate.values
    if values.dtype.kind != "f" or len(values) < 2:
        raise InputError(f"density needs two or more real values of {coordinate.name}: use weights")
    return values


def _shape_rule(ds: xr.Dataset, density: ShapeDistribution) -> tuple[xr.Dataset, Rule]:
    if "a_over_c" not in ds.coords or "b_over_c" not in ds.coords:
        raise InputError("The shapes are gone: they have been averaged over already.")
    ds = equal_volume(ds)  # the mean of πc² would hang on the most extreme shapes
    if "geometry" in ds.dims:
        pairs = np.column_stack([ds["a_over_c"].values, ds["b_over_c"].values])
        codes = np.unique(pairs, axis=0, return_inverse=True)[1]
        ds = unstack(ds.assign_coords(shape=("geometry", codes, {"swept": 1})), ["shape"])
    a, b = xr.broadcast(ds["a_over_c"], ds["b_over_c"])
    volume = measures.volume(ds) * xr.ones_like(a.variable)
    volume = volume.isel({dim: 0 for dim in volume.dims if dim not in a.dims}).transpose(*a.dims)
    if volume.isnull().any():
        raise InputError("A distribution of shapes needs every shape at each of the sizes.")
    return ds, shape_rule(ds, density, a.variable, b.variable, volume)


def _trapezoid_rule(ds: xr.Dataset, over: tuple[str, ...], density: Callable[..., Any]) -> Rule:
    """Return the trapezoid rule for a plain function. A rule of higher order shows its error."""
    grids = [_nodes(ds[dim]) for dim in over]
    plain, checks_along = zip(*map(_along, grids), strict=True)
    widths = reduce(np.multiply.outer, plain)
    values = density(*np.meshgrid(*grids, indexing="ij")) * np.ones(widths.shape)
    weights = _fractions(ds, over, values * widths)
    values = values.ravel() / (values * widths).sum()
    checks, samples, share = [], {}, 1.0
    for i, dim in enumerate(over):

        def on_grid(matrix: sparse.csr_array, i: int = i) -> sparse.csr_array:
            parts = [matrix if j == i else _across(own, matrix) for j, own in enumerate(plain)]
            return sparse.csr_array(reduce(sparse.kron, parts) @ sparse.diags_array(values))

        def marginal(sizes: Real, i: int = i) -> Real:
            axes, others = (
                [*grids[:i], sizes, *grids[i + 1 :]],
                [*plain[:i], np.ones(sizes.size), *plain[i + 1 :]],
            )
            numbers = density(*np.meshgrid(*axes, indexing="ij")) * reduce(
                np.multiply.outer, others
            )
            return np.moveaxis(numbers, i, 0).reshape(sizes.size, -1).sum(axis=1)

        checks += [tuple(map(on_grid, check)) for check in checks_along[i]]
        if is_geometric(ds[dim]):
            if found := _followed(marginal, ds[dim], measures.growth(ds, dim)):
                samples[dim] = found
            else:
                share = np.nan
    if len(over) == 1 and samples:
        # The function has values between the nodes too, and with them a far better rule is known.
        ends = grids[0].min(), grids[0].max()
        known = SizeDistribution(lambda at: marginal(at).clip(0), *ends)
        better = _interpolating_rule(ds, dim, known)
        checks = [(1.5 * difference(weights.values, better.weights.values),), *better.checks]
        return Rule(over, weights, tuple(checks), samples=samples, normalised=False)
    return Rule(over, weights, tuple(checks), samples=samples, share=share)


def _across(widths: Real, matrix: sparse.csr_array) -> sparse.sparray:
    """Return how a check of one parameter takes another: a signed sum, or a residual at each."""
    return sparse.csr_array(widths[None]) if matrix.shape[0] == 1 else sparse.diags_array(widths)


def _along(values: Real) -> tuple[Real, list[Check]]:
    """Return the trapezoid rule's widths along one parameter, and their checks."""
    order = np.argsort(values)
    nodes, back = values[order], np.argsort(order)
    edges = np.pad(nodes, 1, mode="edge")
    widths = (edges[2:] - edges[:-2]) / 2
    flat = nodes, *sample(SizeDistribution(np.ones_like, nodes[0], nodes[-1]), nodes)
    checks = best_scheme(*flat, growth=0)[0].checks(*flat, widths)
    return widths[back], [tuple(matrix[:, back] for matrix in check) for check in checks]


def _followed(
    number: Callable[[Real], Real], parameter: xr.DataArray, growth: float
) -> Samples | None:
    """Sample a plain function beyond the grid, or return None if it has values only at the nodes.

    Each end is judged by itself. The function ends with the sweep on a side where it goes on as a
    pure power, or where its area or volume has no finite total.
    """

    def clipped(values: Real) -> Real:
        return np.nan_to_num(number(values) * np.ones_like(values), posinf=1e100).clip(0)

    nodes = parameter.values
    low, high = parameter.attrs.get(SWEPT_RANGE, (nodes.min(), nodes.max()))
    near = 1 + np.geomspace(1e-3, 10, 24)
    for reach in _BEYOND, 1:
        try:
            with np.errstate(all="ignore"):
                whole = SizeDistribution(clipped, low / reach, high * reach)
                at, numbers = sample(whole, [*nodes, low, high, *low / near, *high * near])
                probes = [
                    end * reach ** (np.arange(3) / sign) for end, sign in ((low, -2), (high, 2))
                ]
                bends = [np.diff(np.log(clipped(each)), 2).item() for each in probes]
        except (ValueError, TypeError, IndexError, ArithmeticError):  # it has no values there
            continue
        counted = np.ones_like(at)
        tails = (at < low, at < 10 * whole.low), (at > high, at > whole.high / 10)
        for (tail, far), bend in zip(tails, bends, strict=True):
            moments = numbers * at ** (growth * np.array([[0], [2], [3]]))
            endless = moments @ far > _ENDLESS * (moments @ (tail | (low <= at) & (at <= high)))
            numbers[tail] *= not (abs(bend) < 1e-6 or endless[1:].any())
            counted[tail] = not endless[0]
        return Samples(at, numbers, counted)
    return None
