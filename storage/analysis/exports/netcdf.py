"""netCDF-4, with nothing in it that the standard library of the format cannot read."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from storage.analysis.exports.output import optional_module, portable, whole_file
from storage.analysis.populations.quality import SUMMARY
from storage.analysis.views import masked, require, with_errors


def write(ds: xr.Dataset, path: Path, overwrite: bool, variables: Sequence[str]) -> list[Path]:
    """Write these variables, or all. Lazy ones are written chunk by chunk."""
    for package in ("h5py", "h5netcdf"):
        optional_module(package, "Export to netCDF")
    if names := with_errors(ds, [str(require(ds, name).name) for name in variables]):
        ds = ds[[*dict.fromkeys(names + [name for name in ("status", *SUMMARY) if name in ds])]]
    result = portable(masked(ds))
    result.attrs = {
        key: value if isinstance(value, str | int | float) else json.dumps(value)
        for key, value in result.attrs.items()
    }
    for variable in result.variables.values():
        if variable.dtype.kind == "O" and variable.chunks is not None:
            variable.load()  # xarray must see the objects to know that they are text
        if "flag_values" in variable.attrs:
            flags = np.array(variable.attrs["flag_values"], variable.dtype)
            variable.attrs = variable.attrs | {"flag_values": flags}
    packed = {name: {"zlib": True} for name, v in result.items() if v.ndim and v.dtype.kind == "f"}
    with whole_file(path, overwrite) as partial:
        result.to_netcdf(partial, engine="h5netcdf", encoding=packed)
    return [path]
