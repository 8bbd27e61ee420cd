"""Tidy CSV: a row for each observation, a column for each parameter and variable."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ebcm_core import InputError
from storage.analysis.exports.output import portable, whole_file
from storage.analysis.populations.quality import SUMMARY
from storage.analysis.views import masked, require, with_errors
from storage.store.schema import BOOKKEEPING, VARIABLES

_ROWS_AT_ONCE = 200_000
_MOST_ROWS = 500_000_000
_PLAIN_DIMS = {"incidence", "alignment", "zenith"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write(ds: xr.Dataset, path: Path, overwrite: bool, variables: Sequence[str]) -> list[Path]:
    """Write the table in blocks, so that its size is not limited by memory."""
    ds = masked(ds)
    names = with_errors(ds, variables) or _plain_variables(ds)
    notes = ["status"] if variables else ["status", "method", "n_max", "error", "seconds", "reason"]
    notes += SUMMARY
    widest = sorted((require(ds, name).dims for name in names), key=len, reverse=True)
    names += [name for name in notes if name in ds and name not in names]
    if not names:
        raise InputError("Name the variables to export: none has one value per point or wave.")
    table = ds[names]
    dims = [str(dim) for dim in dict.fromkeys([*(d for own in widest for d in own), *table.dims])]
    if (rows := math.prod(table.sizes.values())) > _MOST_ROWS:
        raise InputError(
            f"The table would have {rows:,} rows; the limit is {_MOST_ROWS:,}. Select a part, or "
            "export netCDF."
        )
    with (
        whole_file(path, overwrite) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        for i, block in enumerate(_blocks(table, dims)):
            _frame(block, dims, names).to_csv(file, index=False, header=not i, lineterminator="\n")
    return [path]


def _plain_variables(ds: xr.Dataset) -> list[str]:
    """Return the results that have one value for each point, wave or aligned view."""
    own = {dim for variable in VARIABLES.values() for dim in variable.dims} - _PLAIN_DIMS
    first = (name for name, each in VARIABLES.items() if not each.error_of)
    held = [name for name in dict.fromkeys([*first, *map(str, ds)]) if name in ds.data_vars]
    return [
        name
        for name in held
        if name not in BOOKKEEPING
        and own.isdisjoint(VARIABLES[name].dims if name in VARIABLES else ds[name].dims)
    ]


def _blocks(ds: xr.Dataset, dims: list[str]) -> Iterator[xr.Dataset]:
    """Cut a dataset into blocks that follow one another in row order."""
    rows = math.prod(ds.sizes[dim] for dim in dims)
    if rows <= _ROWS_AT_ONCE:
        yield ds
        return
    length = ds.sizes[dims[0]]
    step = max(_ROWS_AT_ONCE * length // rows, 1)
    for start in range(0, length, step):
        part = ds.isel({dims[0]: slice(start, start + step)})
        yield from _blocks(part, dims[1:]) if step == 1 else [part]


def _frame(block: xr.Dataset, dims: list[str], names: list[str]) -> pd.DataFrame:
    def place(name: str) -> tuple[int, bool, str]:
        """Put each dimension's label first, then its parameters."""
        return max(map(dims.index, map(str, block[name].dims)), default=-1), name not in dims, name

    block = block.compute()
    sizes = {dim: block.sizes[dim] for dim in dims}
    columns: dict[str, object] = {}
    for name in [*sorted(map(str, block.coords), key=place), *names]:
        for key, variable in portable(xr.Dataset({"": block[name].variable})).variables.items():
            values = _as_text(variable) if variable.dtype.kind in "OU" else variable.values
            if meanings := variable.attrs.get("flag_meanings"):
                values = np.array(meanings.split(), dtype=object)[np.nan_to_num(values).astype(int)]
            columns[f"{name}{key}"] = (
                xr.Variable(variable.dims, values).set_dims(sizes).values.ravel()
            )
    if "wavelength" in block.coords:
        columns["length_unit"] = block["wavelength"].attrs.get("units", "")
    if "efficiency_area" in block.attrs:
        columns["efficiency_area"] = block.attrs["efficiency_area"]
    return pd.DataFrame(columns)


def _as_text(variable: xr.Variable) -> np.ndarray:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    texts = [str(text) for text in variable.values.ravel()]
    safe = ["'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text for text in texts]
    return np.array(safe, dtype=object).reshape(variable.shape)
