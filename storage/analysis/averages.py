"""Averages over a distribution of particles that scatter independently."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from storage.analysis.populations import measures, quality
from storage.analysis.populations.measures import ERROR
from storage.analysis.populations.rule import Rule
from storage.analysis.populations.weights import Density, Weights, find_rule
from storage.analysis.views import is_efficiency, masked

_RATIOS = {
    "g": "Q_sca_avg",
    "scattering_matrix": "Q_sca_avg",
    "expansion_coefficients": "Q_sca_avg",
    "albedo": "Q_ext_avg",
    "lidar_ratio": "Q_b_avg",
    "linear_depolarization": "Q_b_avg",
    "extinction_polarization": "Q_ext_aligned",
    "emission_polarization": "Q_abs_aligned",
}
"""Each ratio of cross sections, and the efficiency in its denominator."""
_RIPPLE, _SMOOTH_RIPPLE = 1.0, 0.1
"""The share of a quantity that can be a ripple in size: in one direction, and summed over all."""
_SMOOTH = (
    *(f"{kind}_{part}" for kind in ("Q", "C", "kappa") for part in ("ext", "sca", "abs")),
    *("g", "albedo", "extinction_matrix", "absorption_vector"),
)
_SMALL = 2**28
"""Bytes that are read at once. A larger sweep stays lazy, which takes longer."""
_MEASURES = {
    "mean_area": ("mean area that efficiencies are over", 2),
    "mean_volume": ("mean volume of a particle", 3),
    "effective_radius": ("effective equal-volume radius", 1),
}


def average(
    ds: xr.Dataset, over: Sequence[str], weights: Weights = None, density: Density | None = None
) -> xr.Dataset:
    """See `SweepAccessor.average`."""
    ds = ds.drop_vars([name for name in ds if not _is_needed(str(name))])
    ds = masked(ds.compute() if ds.nbytes < _SMALL else ds)
    result = mixture(*find_rule(ds, over, weights, density))
    quality.warn(result.variables)
    return result


def mixture(ds: xr.Dataset, rule: Rule) -> xr.Dataset:
    """Return the means of all that has one, with their errors and the rule's coverage."""
    if "mean_mass" not in ds.coords and measures.has_mass(ds):
        ds = measures.opacities(ds, None, None)
    own = _measures(ds)
    given = {str(name): v for name, v in ds.data_vars.variables.items()} | own
    if "lidar_ratio" not in given and {"Q_ext_avg", "Q_b_avg"} <= given.keys():
        given["lidar_ratio"] = 4 * np.pi * given["Q_ext_avg"] / given["Q_b_avg"]
        given["lidar_ratio"].attrs = {"long_name": "lidar ratio", "units": "sr"}
    found: dict[str, xr.Variable] = {}
    for name, factors in _denominators(given).items():
        for key, result in weighted_mean(rule, given, name, factors).items():
            found[key] = result.transpose(*given[name].dims, ..., missing_dims="ignore")
            found[key].attrs = dict(given[name].attrs)
            if key != name:
                words = given[name].attrs.get("long_name", name)
                found[key].attrs["long_name"] = f"quadrature error of the {words}"
    found |= quality.coverages(ds, rule)
    found["quadrature_error"] = quality.largest_error(found, found["area_coverage"])
    means = {name: found.pop(name) for name in own}
    return xr.Dataset(found, coordinates_left(ds, rule.dims) | means, ds.attrs)


def coordinates_left(ds: xr.Dataset, gone: Sequence[str]) -> dict[str, xr.Variable]:
    """Return the coordinates that are along none of these dimensions."""
    return {str(name): c for name, c in ds.coords.variables.items() if not set(c.dims) & set(gone)}


def _is_needed(name: str) -> bool:
    prefixes = ("C_", "kappa_", "mean_", "mueller", "status", "effective_radius", "core_", *_RATIOS)
    return is_efficiency(name) or name.startswith(prefixes) or name.endswith("_coverage")


def _measures(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Return what a mixture keeps as coordinates."""
    lengths = [name for name in ("wavelength", "c", "effective_radius") if name in ds.coords]
    unit = ds[lengths[0]].attrs.get("units", "1") if lengths else "1"
    found = {}
    for (name, (words, power)), measure in zip(
        _MEASURES.items(), (measures.area, measures.volume, measures.radius), strict=True
    ):
        units = unit if unit == "1" or power == 1 else f"{unit}^{power}"
        values = measure(ds)
        found[name] = xr.Variable(values.dims, values.data, {"long_name": words, "units": units})
    for name in {"mean_mass", "core_fraction"} & set(ds.coords):
        found[name] = ds[name].variable.to_base_variable().copy()
        found[name].attrs.pop("swept", None)
    return found


def _denominators(given: dict[str, xr.Variable]) -> dict[str, tuple[str, ...]]:
    """Return each variable that has a mean, and the factors of what it is a ratio to."""
    found: dict[str, tuple[str, ...]] = {}
    for name in given:
        if name.endswith(ERROR):
            continue
        if name.startswith(("C_", "mean_")) or name == "mueller":
            found[name] = ()
        elif is_efficiency(name):
            found[name] = ("mean_area",)
        elif name.startswith("kappa_") and "mean_mass" in given:
            found[name] = ("mean_mass",)
        elif name in ("effective_radius", "core_fraction"):
            found[name] = ("mean_volume",)
        elif _RATIOS.get(name) in given:
            found[name] = ("mean_area", _RATIOS[name])
    return found


def weighted_mean(
    rule: Rule, given: dict[str, xr.Variable], name: str, factors: tuple[str, ...]
) -> dict[str, xr.Variable]:
    """Return a variable's mean, weighted by its denominator, and its error if it has any."""
    values, weight = given[name], xr.Variable((), 1.0)
    for factor in factors:
        weight = weight * given[factor]
    if name == "linear_depolarization":
        weight = weight / (1 + values)  # the co-polarised part
    elif name == "effective_radius":
        weight = weight / values
    total = rule.mean(weight) if factors else weight
    mean = rule.mean(values * weight if factors else values) / total
    if not rule.checks and name + ERROR not in given:
        return {name: mean}
    offset = values - mean if factors or rule.normalised else values
    error = rule.error(offset * weight)
    if rule.blind is not None and not name.startswith(("mean_", "effective_", "core_")):
        ripple = _SMOOTH_RIPPLE if name.startswith(_SMOOTH) else _RIPPLE
        error = error + ripple * rule.spread(abs(values * weight) * rule.blind)
    if name + ERROR in given:
        inherited = given[name + ERROR]
        for factor in (factor for factor in factors if factor + ERROR in given):
            inherited = inherited + abs(offset * given[factor + ERROR] / given[factor])
        error = error + rule.spread(inherited * abs(weight))
    return {name: mean, name + ERROR: error / abs(total)}
