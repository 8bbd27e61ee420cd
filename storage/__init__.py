"""The Zarr store of a sweep, and what reads it."""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

from storage.store.errors import AverageWarning, StoreError

if TYPE_CHECKING:
    import xarray as xr

    from storage.analysis.populations.rain import Rain
    from storage.analysis.populations.shapes import ShapeDistribution
    from storage.analysis.populations.sizes import SizeDistribution

__all__ = [
    "AverageWarning",
    "Rain",
    "ShapeDistribution",
    "SizeDistribution",
    "StoreError",
    "open_sweep",
]

_ON_FIRST_USE = {"Rain": "rain", "ShapeDistribution": "shapes", "SizeDistribution": "sizes"}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(
        importlib.import_module(f"storage.analysis.populations.{_ON_FIRST_USE[name]}"), name
    )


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
