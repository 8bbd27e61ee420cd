"""Other views of a sweep: converged points only, parameters as dimensions, another area."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ebcm_core import InputError
from storage.store.quantities import AREA, ERROR, quantity_of
from storage.store.schema import BOOKKEEPING, Status, has_values

LABELLED = ("geometry", "material", "incidence")
EQUAL_VOLUME = "the equal-volume sphere's area"
SWEPT_RANGE = "swept_range"
"""The attribute of a size or shape that keeps its ends once `converged` has dropped some."""
SHARE = "approximate_share"
"""The variable of a mixture that gives the share of its extinction that rays have solved."""
_MARKED_SHARE = 0.01
_MOST_CELLS_PER_ITEM = 4


def is_geometric(parameter: xr.DataArray) -> bool:
    """Whether a coordinate is a size or a ratio of sizes, and so is above zero."""
    is_of_geometry = parameter.attrs.get("parameter_of") == "geometry"
    return parameter.name == "k0c" or (is_of_geometry and parameter.dtype.kind == "f")


def require(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return a variable or coordinate, or say which there are."""
    if name not in ds.variables:
        names = ", ".join(sorted(str(key) for key in ds.data_vars if key != "physics_key"))
        raise InputError(f"The sweep has no {name!r}. Its variables are {names}.")
    return ds[name]


def require_aligned(ds: xr.Dataset) -> None:
    if "extinction_matrix" not in ds:
        raise InputError("The sweep has no aligned particles: add the table [aligned] to its spec.")


def masked(ds: xr.Dataset) -> xr.Dataset:
    """Return `ds` with NaN for the results of each point that is pending or flagged.

    A run writes `status` last, so a store in use can hold values of points still shown as pending.
    """
    return _only(ds, has_values(ds.variables["status"])) if "status" in ds else ds


def statuses(ds: xr.Dataset) -> xr.Variable | None:
    """Return the status of each point, or of each mixture that may hold approximate points.

    A mixture counts as approximate if rays give more than 1% of its extinction.
    """
    if "status" in ds or SHARE not in ds:
        return ds.variables.get("status")
    share = ds.variables[SHARE].compute()
    codes = np.where(share.values > _MARKED_SHARE, Status.APPROXIMATE, Status.CONVERGED)
    return xr.Variable(share.dims, codes)


def with_errors(ds: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Return these names, each followed by that of its error if points may be approximate."""
    suffixes = ("", ERROR) if "status" in ds or SHARE in ds else ("",)
    found = (name + end for name in names for end in suffixes if not end or name + end in ds)
    return list(dict.fromkeys(found))


def _only(ds: xr.Dataset, good: xr.Variable) -> xr.Dataset:
    """Return `ds` with NaN for the results of all other points."""
    results = [name for name in ds.data_vars if name not in BOOKKEEPING]
    return ds if good.all() else ds.assign({n: _filled(ds[n].variable, good) for n in results})


def converged(ds: xr.Dataset) -> xr.Dataset:
    """Mask the other points, and drop each label and size that has no converged point."""
    good = require(ds, "status").variable.compute() == Status.CONVERGED
    kept = {dim: good.any([d for d in good.dims if d != dim]).values for dim in good.dims}
    result, status = _only(ds, good), ds.variables["status"]
    if (status == Status.APPROXIMATE).any():  # without their values, they are as if pending
        result["status"] = status.copy(data=_filled(status, status != Status.APPROXIMATE).data)
    result = result.isel(kept)
    for name in ds.coords:
        if not is_geometric(ds[name]) or result[name].size == ds[name].size:
            continue
        ends = {SWEPT_RANGE: [float(ds[name].min()), float(ds[name].max())]}
        result = result.assign_coords(
            {name: result[name].assign_attrs(ends | ds[name].attrs).variable}
        )
    return result


def equal_volume(ds: xr.Dataset) -> xr.Dataset:
    """Return `ds` with efficiencies over the area of the sphere of equal volume."""
    if ds.attrs.get("efficiency_area") == EQUAL_VOLUME:
        return ds
    if "a_over_c" not in ds.coords or "b_over_c" not in ds.coords:
        raise InputError("The shapes are gone: call equal_volume() before averaging over them.")
    ratio = volume_area_ratio(ds)
    result = ds.assign_attrs(efficiency_area=EQUAL_VOLUME)
    for name, variable in ds.data_vars.variables.items():
        if quantity_of(name).per == AREA:
            result[name] = (variable / ratio).transpose(*variable.dims)
            long_name = f"{variable.attrs.get('long_name', name)} over {EQUAL_VOLUME}"
            result[name].attrs = variable.attrs | {"long_name": long_name}
    if "mean_area" in ds.coords:
        result.coords["mean_area"] = ds["mean_area"].variable * ratio
    if "mean_area_error" in ds:
        result["mean_area_error"] = ds["mean_area_error"].variable * ratio
    return result


def volume_area_ratio(ds: xr.Dataset) -> xr.Variable:
    """Return the equal-volume sphere's area over πc²."""
    return (ds.variables["a_over_c"] * ds.variables["b_over_c"]) ** (2 / 3)


def unstack(ds: xr.Dataset, names: Sequence[str] = ()) -> xr.Dataset:
    """Replace labelled dimensions by the parameters that vary along them.

    Args:
        names: Parameters that must become dimensions. Only their dimensions are then replaced.
    """
    if empty := [str(dim) for dim, size in ds.sizes.items() if not size]:
        raise InputError(f"The selection is empty: it has no {empty[0]}.")
    wanted: dict[str, list[str]] = {dim: [] for dim in LABELLED if dim in ds.dims and not names}
    for name in names:
        if name not in ds.dims:
            wanted.setdefault(_dimension_of(ds, name), []).append(name)
    for dim, required in wanted.items():
        if parameters := _choose(ds, dim, required):
            ds = _spread(ds, dim, parameters)
    return ds


def _dimension_of(ds: xr.Dataset, name: str) -> str:
    for dim in LABELLED:
        if name in ds.coords and dim in ds.dims and (values := _along(ds, name, dim)) is not None:
            if values.dtype.kind in "fc" and np.isnan(values).any():
                raise InputError(f"Not every {dim} has {name}: first select those that do.")
            return dim
    known = [key for dim in LABELLED for key in _parameters(ds, dim)]
    raise InputError(f"{name!r} is not a parameter of this sweep. Those are {', '.join(known)}.")


def _parameters(ds: xr.Dataset, dim: str) -> dict[str, NDArray]:
    found = {str(name): _along(ds, str(name), dim) for name in sorted(ds.coords, key=str)}
    return {name: values for name, values in found.items() if values is not None and name != dim}


def _along(ds: xr.Dataset, name: str, dim: str) -> NDArray | None:
    """Return a coordinate's values if it depends on `dim` and nothing else."""
    variable = ds.variables[name]
    if dim not in variable.dims:
        return None
    variable = _collapsed(variable, [str(d) for d in variable.dims if d != dim])
    if variable.ndim > 1:
        return None
    values = variable.values
    if values.dtype.kind == "c" and not values.imag.any():
        return values.real
    return values.astype(object) if values.dtype.kind == "T" else values


def _choose(ds: xr.Dataset, dim: str, required: list[str]) -> dict[str, NDArray]:
    """Return few parameters that tell the labels apart, or none if those make no sound grid."""
    values, count = _parameters(ds, dim), ds.sizes[dim]
    swept = [
        name
        for name, column in values.items()
        if ds.variables[name].attrs.get("swept") and not (column != column).any()
    ]
    if not swept and not required:
        return {}
    codes = {name: np.unique(column, return_inverse=True)[1] for name, column in values.items()}

    def distinct(keys: Iterable[str]) -> int:
        joint = np.zeros(count, int)
        for key in keys:
            joint = np.unique(joint * count + codes[key], return_inverse=True)[1]
        return joint.max() + 1

    # Entries stay apart by name, even where their parameters would tell them apart.
    entry = [name for name in [f"{dim}_name"] if name in values and codes[name].any()]
    chosen = list(dict.fromkeys(entry + required if swept else required))
    # One parameter that settles everything comes first: the others are zipped with it. A shape
    # that is zipped with a size follows from that size.
    swept.sort(key=lambda name: name == "aspect_ratio")
    swept.sort(key=lambda name: (distinct([*chosen, name]) < count, codes[name].max()))
    for name in swept + entry:
        if distinct([*chosen, name]) > distinct(chosen):
            chosen.append(name)
    cells = math.prod(int(codes[name].max()) + 1 for name in chosen)
    most = max(_MOST_CELLS_PER_ITEM * count, 1000) if required else count
    if distinct(chosen) < count or cells > most:
        if required:
            raise InputError(
                f"{', '.join(required)} and the swept parameters do not form a grid that tells "
                f"each {dim} apart. Select one entry first, or use the dimension {dim} itself."
            )
        return {}
    if chosen == entry:
        return {}
    # The parameter that varies slowest comes first, as in the spec.
    chosen.sort(key=lambda name: -int(np.argmax(codes[name] != codes[name][0])))
    return {name: values[name] for name in chosen}


def _spread(ds: xr.Dataset, dim: str, parameters: dict[str, NDArray]) -> xr.Dataset:
    levels = {name: np.unique(column, return_inverse=True) for name, column in parameters.items()}
    source = np.full([len(level) for level, _ in levels.values()], -1)
    source[tuple(code for _, code in levels.values())] = np.arange(ds.sizes[dim])
    index = xr.Variable(list(levels), source)
    found = {name: xr.Variable(name, level, ds[name].attrs) for name, (level, _) in levels.items()}
    taken, coords = index.copy(data=source.clip(0)), set(ds.coords)
    for name, variable in ds.variables.items():
        if name in levels:
            continue
        if dim in variable.dims:
            variable = variable.to_base_variable().isel({dim: taken})
            if (source < 0).any():
                variable = _filled(variable, index >= 0)
            if name in coords:
                variable = _collapsed(variable, list(levels))
        found[str(name)] = variable
    data = {name: found.pop(str(name)) for name in ds.data_vars}
    indexes = {name: each for name, each in ds.xindexes.items() if name != dim}
    new = xr.Coordinates({name: found.pop(name) for name in levels})
    kept = xr.Coordinates(found | dict(new.variables), indexes | dict(new.xindexes))
    return xr.Dataset(data, kept, ds.attrs)


def _filled(variable: xr.Variable, keep: xr.Variable) -> xr.Variable:
    """Put what a pending point holds wherever `keep` is false."""
    if variable.dtype.kind in "TUO":
        variable, fill = variable.astype(object), ""
    else:
        fill = variable.dtype.type(0 if variable.dtype.kind == "i" else np.nan)
    return variable.where(keep, fill)


def _collapsed(variable: xr.Variable, dims: Iterable[str]) -> xr.Variable:
    """Drop those of `dims` along which nothing changes."""
    variable = variable.compute()
    for dim in dims:
        values = np.moveaxis(variable.values, variable.get_axis_num(dim), 0)
        if ((values == values[:1]) | ((values != values) & (values[:1] != values[:1]))).all():
            variable = variable.isel({dim: 0})
    return variable
