"""How far an average can be trusted: its error of quadrature, and what the sweep covers."""

import warnings
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from storage.analysis.populations import measures
from storage.analysis.populations.rule import COVERAGES, Rule
from storage.store.errors import AverageWarning
from storage.store.quantities import ERROR, QUANTITIES, STOKES
from storage.store.schema import Status

SUMMARY = ("quadrature_error", "area_coverage", "volume_coverage")
LARGEST_ERROR = {"long_name": "largest estimated relative error of quadrature", "units": "1"}
POOR = 0.01
"""A larger relative error, or a larger share left out, gets a warning."""
COVERAGE_NAMES = tuple(f"{key}_coverage" for key in COVERAGES)


def coverages(ds: xr.Dataset, rule: Rule) -> dict[str, xr.Variable]:
    """Return the share of each moment of the population that converged points stand for."""
    found, radius, volume = {}, measures.radius(ds), measures.volume(ds)
    good = ds.variables["status"] == Status.CONVERGED if "status" in ds else xr.Variable((), True)
    for key, power in COVERAGES.items():
        name = f"{key}_coverage"
        if key == "reflectivity" and "backscatter_matrix" not in ds:
            continue
        before = ds.variables.get(name, good).compute()
        if (before.values == 1).all():
            whole = {dim: size for dim, size in before.sizes.items() if dim not in rule.dims}
            share = xr.Variable(whole, np.full(list(whole.values()), rule.coverage[key]))
        else:
            moment = (volume * radius ** (power - 3)).fillna(0)
            share = rule.coverage[key] * rule.spread(before * moment) / rule.spread(moment)
        text = f"share of the population's {key} that converged points cover"
        found[name] = xr.Variable(share.dims, share.values, {"long_name": text, "units": "1"})
    return found


def largest_error(found: dict[str, xr.Variable], like: xr.Variable) -> xr.Variable:
    """Return the largest relative error among the main cross sections, on the dimensions of `like`.

    Those of single waves count only where there is no average over orientation.
    """
    main = [name for name, each in QUANTITIES.items() if each.is_main and name in found]
    names = [name for name in main if "incidence" not in QUANTITIES[name].dims] or main
    shares = [xr.zeros_like(like, float)]
    for name in (name for name in names if name + ERROR in found):
        first = dict.fromkeys(STOKES, 0)
        value, error = (
            found[key].isel(first, missing_dims="ignore") for key in (name, name + ERROR)
        )
        share = error / abs(value).where(error != 0, 1)
        shares.append(
            share.max([dim for dim in share.dims if dim in ("incidence", "zenith")], skipna=False)
        )
    worst = reduce(
        lambda one, other: xr.apply_ufunc(np.maximum, one, other, dask="allowed"), shares
    )
    return xr.Variable(worst.dims, worst.values, LARGEST_ERROR)


def warn(mixture: Mapping[Any, xr.Variable], covered: Iterable[str] = ("area", "volume")) -> None:
    """Warn the caller of the accessor about a poor coverage or a poor error."""
    shares = {key: np.min(mixture[f"{key}_coverage"].values) for key in covered}
    if min(shares.values()) < 1 - POOR:
        text = " and ".join(f"{share:.1%} of its {key}" for key, share in shares.items())
        warnings.warn(
            f"The converged particles cover too little of the distribution: as little as {text}. "
            "The average is of that part alone, or NaN where a point with weight has not "
            "converged. Widen the sweep, or cut the distribution on purpose.",
            AverageWarning,
            stacklevel=4,
        )
    if (error := np.nanmax(mixture["quadrature_error"].values, initial=0)) > POOR:
        warnings.warn(
            f"The grid is too coarse for this average: its quadrature error may reach {error:.1%}. "
            f"Each variable's own is in NAME{ERROR}. Sweep more sizes or shapes.",
            AverageWarning,
            stacklevel=4,
        )
