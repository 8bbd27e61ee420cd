"""Averages over a distribution of particles that scatter independently."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from storage.analysis.populations import coverage, measures, quality
from storage.analysis.populations.rule import Rule
from storage.analysis.populations.weights import Density, Weights, find_rule
from storage.analysis.views import masked, require
from storage.store.derived import derived_values
from storage.store.quantities import ERROR, QUANTITIES, quantity_of
from storage.store.schema import VARIABLES

_SMALL = 2**28
"""Bytes that are read at once. A larger sweep stays lazy, which takes longer."""


def average(
    ds: xr.Dataset,
    over: Sequence[str],
    weights: Weights,
    density: Density | None,
    warn_about: Sequence[str] | None,
) -> xr.Dataset:
    """See `SweepAccessor.average`."""
    meanless = [name for name in ds if quantity_of(name).per is None]
    declared = {*QUANTITIES, *VARIABLES, *quality.SUMMARY}
    unknown = ", ".join(str(n) for n in meanless if n not in declared and warn_about is None)
    ds = ds.drop_vars([name for name in meanless if name not in ("status", *quality.SUMMARY)])
    ds = masked(ds.compute() if ds.nbytes < _SMALL else ds)
    result = mixture(*find_rule(ds, over, weights, density))
    for name in warn_about or ():
        require(result, name)
    left_out = unknown and f"The mixture leaves out {unknown}: there is no rule to average by."
    quality.warn([left_out, *quality.problems(result, warn_about)])
    return result


def mixture(ds: xr.Dataset, rule: Rule) -> xr.Dataset:
    """Return the means of all that has one, with their errors and the rule's coverage."""
    if "mean_mass" not in ds.coords and measures.has_mass(ds):
        ds = measures.opacities(ds, None, None)
    own = _measures(ds)
    given = {str(name): v for name, v in ds.data_vars.variables.items()} | own
    for name, values in derived_values(given).items():
        given[name] = xr.Variable(values.dims, values.data, QUANTITIES[name].attrs())
    found: dict[str, xr.Variable] = {}
    for name, values in given.items():
        each = quantity_of(name)
        if each.per is not None and not each.error_of and given.keys() >= set(each.per):
            for key, result in weighted_mean(rule, given, name).items():
                found[key] = result.transpose(*values.dims, ..., missing_dims="ignore")
                text = values.attrs.get("long_name", each.long_name)
                text = quantity_of(key).long_name.replace(each.long_name, text)
                found[key].attrs = values.attrs | {"long_name": text}
    found |= coverage.coverages(ds, rule)
    if share := coverage.approximate_share(ds, rule):
        found |= share
        _account_for_rays(found, given, rule)
    errors = quality.relative_errors(found, quality.main_names(found)).values()
    earlier = ds["quadrature_error"].attrs.get("averaged_over") if "quadrature_error" in ds else ""
    over = " or ".join(filter(None, [*rule.dims, earlier]))
    found["quadrature_error"] = quality.largest_error(errors, found["area_coverage"], over)
    means = {name: found.pop(name) for name in own}
    return xr.Dataset(found, coordinates_left(ds, rule.dims) | means, ds.attrs)


def _account_for_rays(
    found: dict[str, xr.Variable], given: dict[str, xr.Variable], rule: Rule
) -> None:
    """Note on the errors in `found` how large the part is that a finer grid would not lessen."""
    # The large errors of backscatter would count twice: in each lidar ratio, and in its weight.
    key, parts = "lidar_ratio" + ERROR, ("Q_ext_avg", "Q_b_avg")
    if found.keys() >= {key, *(part + ERROR for part in parts)}:
        bound = found["lidar_ratio"] * sum(found[part + ERROR] / found[part] for part in parts)
        found[key] = found[key].copy(data=found[key].clip(max=abs(bound)).data)
    inherited = replace(rule, checks=(), unseen=None)
    for name in found:
        if name + ERROR in given and not quantity_of(name).efficiency:
            means = weighted_mean(inherited, given, name)
            worst = float(quality.relative_errors(means, [name])[name].fillna(0).max())
            earlier = given[name + ERROR].attrs.get(quality.FROM_RAYS, worst)
            found[name + ERROR].attrs[quality.FROM_RAYS] = min(worst, earlier)


def coordinates_left(ds: xr.Dataset, gone: Sequence[str]) -> dict[str, xr.Variable]:
    """Return the coordinates that are along none of these dimensions."""
    return {str(name): c for name, c in ds.coords.variables.items() if not set(c.dims) & set(gone)}


def _measures(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Return what a mixture keeps as coordinates."""
    lengths = [name for name in ("wavelength", "c", "effective_radius") if name in ds.coords]
    unit = ds[lengths[0]].attrs.get("units") if lengths else None
    sizes = {"mean_area": measures.area(ds), "mean_volume": measures.volume(ds)}
    sizes["effective_radius"] = measures.radius(ds)
    found = {k: xr.Variable(v.dims, v.data, QUANTITIES[k].attrs(unit)) for k, v in sizes.items()}
    for name in {"mean_mass", "core_fraction"} & set(ds.coords):
        found[name] = ds[name].variable.to_base_variable().copy()
        found[name].attrs.pop("swept", None)
    return found


def weighted_mean(rule: Rule, given: dict[str, xr.Variable], name: str) -> dict[str, xr.Variable]:
    """Return a quantity's mean, weighted by its denominator, and its error if it has any."""
    quantity, values, weight = quantity_of(name), given[name], xr.Variable((), 1.0)
    for factor in (factors := quantity.per or ()):
        weight = weight * given[factor]
    if quantity.divisor:
        weight = weight / quantity.divisor(values)
    total = rule.mean(weight) if factors else weight
    mean = rule.mean(values * weight if factors else values) / total
    if not rule.checks and name + ERROR not in given:
        return {name: mean}
    offset = values - mean if factors or rule.normalised else values
    error = rule.error(offset * weight)
    if rule.unseen:
        fading = 1 - values / quantity.ripple_ends if quantity.ripple_ends < np.inf else 1
        error = error + rule.unseen(rule, quantity, abs(values * fading * weight))
    if name + ERROR in given:
        inherited = given[name + ERROR]
        for factor in (factor for factor in factors if factor + ERROR in given):
            inherited = inherited + abs(offset * given[factor + ERROR] / given[factor])
        error = error + rule.spread(inherited * abs(weight))
    return {name: mean, name + ERROR: error / abs(total)}
