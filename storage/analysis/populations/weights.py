"""From what a user says about a population to a rule on the sweep's particles."""

from collections.abc import Callable, Sequence
from dataclasses import replace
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
from storage.analysis.populations.rule import COVERAGES, Rule, difference_check
from storage.analysis.populations.shapes import ShapeDistribution, shape_rule
from storage.analysis.populations.sizes import SizeDistribution, from_scipy, sample
from storage.analysis.views import SIZES, SWEPT_RANGE, equal_volume, unstack

Density = Callable[..., ArrayLike] | SizeDistribution | ShapeDistribution | Any
Weights = ArrayLike | xr.DataArray | None

_BLIND_STEP, _EVEN = 0.5, 0.01
"""Steps in size parameter above this, and equal within this share, can hide a ripple."""
_BEYOND = 1e4
"""The factor past each end of the grid to which a plain function is followed."""
_ENDLESS = 1e-6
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
        rule = distribution_rule(over[0], _nodes(ds[over[0]]), density, over[0] in SIZES)
        return ds, replace(rule, blind=_blind(ds, over))
    if not callable(density):
        raise InputError(
            f"density = {density!r}: give a distribution or a function. "
            "A density in g/cm³ goes to opacities()."
        )
    return ds, replace(_trapezoid_rule(ds, tuple(over), density), blind=_blind(ds, over))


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


def _blind(ds: xr.Dataset, over: Sequence[str]) -> xr.Variable | None:
    """Mark the sizes whose steps can hide a ripple. Without a wavelength there is no telling."""
    dim = next((dim for dim in over if dim in SIZES and ds.sizes[dim] > 2), None)
    if dim is None or (dim != "k0c" and "wavelength" not in ds.coords):
        return None
    sizes = ds.variables[dim].values
    gaps = np.pad(np.abs(np.diff(sizes)), 1, mode="reflect")
    steps = xr.Variable(dim, gaps[1:] * (np.abs(np.diff(gaps)) < _EVEN * gaps[1:]))
    if dim != "k0c":
        steps = steps * 2 * np.pi / measures.wavelength(ds)
    return steps > _BLIND_STEP if steps.values.max() > _BLIND_STEP else None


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
    return ds, shape_rule(density, a.variable, b.variable, volume)


def _trapezoid_rule(ds: xr.Dataset, over: tuple[str, ...], density: Callable[..., Any]) -> Rule:
    """A plain function is known at the nodes only. A higher rule on them shows the error."""
    grids = [_nodes(ds[dim]) for dim in over]
    plain, higher, residuals = zip(*map(_along, grids), strict=True)
    widths = reduce(np.multiply.outer, plain)
    values = density(*np.meshgrid(*grids, indexing="ij")) * np.ones(widths.shape)
    weights = _fractions(ds, over, values * widths)
    values = values.ravel() / (values * widths).sum()
    checks = [difference_check(weights.values.ravel(), values * reduce(np.kron, higher))]
    for i, along in enumerate(residuals):
        parts = [along if j == i else sparse.diags_array(own) for j, own in enumerate(plain)]
        checks.append(sparse.csr_array(reduce(sparse.kron, parts) @ sparse.diags_array(values)))
    coverage = dict.fromkeys(COVERAGES, 1.0)
    for i in (i for i, dim in enumerate(over) if dim in SIZES):

        def marginal(sizes: Real, i: int = i) -> Real:
            axes, others = (
                [*grids[:i], sizes, *grids[i + 1 :]],
                [*plain[:i], np.ones(sizes.size), *plain[i + 1 :]],
            )
            numbers = density(*np.meshgrid(*axes, indexing="ij")) * reduce(
                np.multiply.outer, others
            )
            return np.moveaxis(numbers, i, 0).reshape(sizes.size, -1).sum(axis=1)

        coverage = _function_coverage(marginal, ds[over[i]])
    return Rule(over, weights, tuple(checks), coverage)


def _along(values: Real) -> tuple[Real, Real, sparse.csr_array]:
    """Return the trapezoid rule's widths, those of a higher rule, and that rule's check."""
    order = np.argsort(values)
    nodes, back = values[order], np.argsort(order)
    edges = np.pad(nodes, 1, mode="edge")
    at, widths = sample(SizeDistribution(np.ones_like, nodes[0], nodes[-1]), nodes)
    scheme, higher = best_scheme(nodes, at, widths, size=False)
    return (
        ((edges[2:] - edges[:-2]) / 2)[back],
        higher[back],
        scheme.residuals(nodes, at, widths)[:, back],
    )


def _function_coverage(number: Callable[[Real], Real], sizes: xr.DataArray) -> dict[str, float]:
    """Follow a function past the grid. An endless one, as a power law is, ends with the sweep."""
    low, high = float(sizes.min()), float(sizes.max())
    swept = sizes.attrs.get(SWEPT_RANGE, (low, high))
    for ends in (low / _BEYOND, high * _BEYOND), swept:
        try:
            with np.errstate(all="ignore"):
                at, numbers = sample(SizeDistribution(number, *ends), [low, high, *swept])
        except (ValueError, TypeError, IndexError, ArithmeticError):  # it has no values there
            continue
        moments = {name: numbers * at**power for name, power in COVERAGES.items()}
        if ends is not swept:
            area, volume = moments["area"], moments["volume"]
            below = area[at < 10 * ends[0]].sum() > _ENDLESS * area.sum()
            above = volume[at > ends[1] / 10].sum() > _ENDLESS * volume.sum()
            if below or above:
                continue
        inside = (low <= at) & (at <= high)
        return {name: float(each[inside].sum() / each.sum()) for name, each in moments.items()}
    return dict.fromkeys(COVERAGES, np.nan)
