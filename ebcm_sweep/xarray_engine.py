"""The engine behind `xarray.open_dataset(store, engine="ebcm")`."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

import ebcm_sweep


class SweepEngine(BackendEntrypoint):
    """Opens a store as `open_sweep` does. xarray finds this class by its entry point."""

    description = "Open the store of a sweep by ebcm-sweep, with the accessor ds.ebcm"

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """Return the store at a path or an s3:// URL, without the variables `drop_variables`."""
        dataset = ebcm_sweep.open_sweep(os.fspath(filename_or_obj))
        return dataset.drop_vars(drop_variables or (), errors="ignore")
