"""Averages over a distribution of particles that scatter independently."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ebcm_core import InputError
from storage.analysis.views import EQUAL_VOLUME, masked, unstack, volume_area_ratio

Density = Callable[..., ArrayLike]


def average(
    ds: xr.Dataset,
    over: Sequence[str],
    weights: ArrayLike | xr.DataArray | None = None,
    density: Density | None = None,
) -> xr.Dataset:
    """See `SweepAccessor.average`."""
    ds = unstack(masked(ds), over) if over else ds
    allowed = {dim for name in ("Q_ext", "Q_ext_avg") if name in ds for dim in ds[name].dims}
    if not over or (allowed and not allowed.issuperset(over)):
        raise InputError(f"over = {list(over)}: give sizes, shapes, materials or incident waves")
    number = _number_fractions(ds, over, weights, density)

    def mean(values: xr.Variable) -> xr.Variable:
        # A missing point spoils the average, unless it has no weight.
        return (values * number).where(number > 0, 0).sum(over, skipna=False)

    def weighted(values: xr.Variable, weight: xr.Variable) -> xr.Variable:
        return mean(values * weight) / mean(weight)

    area, given = _area(ds), {str(name): v for name, v in ds.data_vars.variables.items()}
    found = {name: weighted(v, area) for name, v in given.items() if name.startswith("Q_")}
    found |= {name: mean(v) for name, v in given.items() if name[:2] == "C_" or name == "mueller"}
    for name, weight in (
        ("g", "Q_sca_avg"),
        ("scattering_matrix", "Q_sca_avg"),
        ("albedo", "Q_ext_avg"),
    ):
        if name in given and weight in given:
            found[name] = weighted(given[name], given[weight] * area)
    if "linear_depolarization" in given and "Q_b_avg" in given:
        ratio = given["linear_depolarization"]
        co_polarised = given["Q_b_avg"] * area / (1 + ratio)
        found["linear_depolarization"] = weighted(ratio, co_polarised)

    for name, variable in found.items():
        found[name] = variable.transpose(*given[name].dims, ..., missing_dims="ignore")
        found[name].attrs = given[name].attrs
    coords = {name: c for name, c in ds.coords.variables.items() if not set(c.dims) & set(over)}
    result = xr.Dataset(found, coords, ds.attrs)
    return result.assign_coords(mean_area=mean(area))


def _area(ds: xr.Dataset) -> xr.Variable:
    """Return the area that each efficiency is over; in a sweep over k0c, times k0²."""
    if "mean_area" in ds.coords:
        return ds["mean_area"].variable
    area = np.pi * ds["c" if "c" in ds.coords else "k0c"].variable ** 2
    return area * volume_area_ratio(ds) if ds.attrs.get("efficiency_area") == EQUAL_VOLUME else area


def _number_fractions(
    ds: xr.Dataset,
    over: Sequence[str],
    weights: ArrayLike | xr.DataArray | None,
    density: Density | None,
) -> xr.Variable:
    shape = {dim: ds.sizes[dim] for dim in over}
    if density is not None:
        if weights is not None:
            raise InputError("Give weights or density, not both.")
        widths = [_trapezoid_widths(ds[dim]) for dim in over]
        grids = np.meshgrid(*(ds[dim].values for dim in over), indexing="ij")
        weights = density(*grids) * np.prod(np.meshgrid(*widths, indexing="ij"), axis=0)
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
    return number / number.sum(over)


def _trapezoid_widths(coordinate: xr.DataArray) -> np.ndarray:
    values = coordinate.values
    if values.dtype.kind != "f" or len(values) < 2:
        raise InputError(f"density needs two or more real values of {coordinate.name}: use weights")
    order = np.argsort(values)
    edges = np.pad(values[order], 1, mode="edge")
    return ((edges[2:] - edges[:-2]) / 2)[np.argsort(order)]
