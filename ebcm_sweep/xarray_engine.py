"""The engine behind `xarray.open_dataset(store, engine="ebcm")`."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

import ebcm_sweep


class SweepEngine(BackendEntrypoint):
    """Opens a store as `open_sweep` does. xarray finds this class by its entry point."""

    description = "Open the store of a sweep by ebcm-sweep, with the accessor ds.ebcm"

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """Return the store at a path or an s3:// URL, without the variables `drop_variables`."""
        dataset = ebcm_sweep.open_sweep(os.fspath(filename_or_obj))
        for variable in dataset.variables.values():
            if variable.chunks is not None:
                variable.data = indexing.LazilyIndexedArray(_OnDemand(variable.copy(deep=False)))
        return dataset.drop_vars(drop_variables or (), errors="ignore")


class _OnDemand(BackendArray):
    """A variable in Dask chunks, as an array that gives NumPy values, which xarray expects here."""

    def __init__(self, variable: xr.Variable) -> None:
        self.shape, self.dtype, self._variable = variable.shape, variable.dtype, variable

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        return self._variable[key].compute(scheduler="synchronous").values
