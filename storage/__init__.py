"""The Zarr store of a sweep, and what reads it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from storage.store.errors import StoreError

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["StoreError", "open_sweep"]


def open_sweep(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open a store, by path or s3:// URL, as a lazy dataset with the accessor `ebcm`.

    The store may be in use by a run. `status` is read at once and the rest on demand, so every
    point that the dataset shows as converged has its values.

    Raises:
        StoreError: There is no store of ours there, or a newer release wrote it.
    """
    # Workers import this package for the schema alone, and should not pay for xarray.
    from storage.store.reader import open_dataset

    return open_dataset(store)
