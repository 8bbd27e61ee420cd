"""The Zarr store of a sweep, and what reads it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from _ebcm_imports import SharedPath, clashes_explained, public_name

if TYPE_CHECKING:
    import xarray as xr

    from storage.analysis.populations.rain import Rain
    from storage.analysis.populations.shapes import ShapeDistribution
    from storage.analysis.populations.sizes import SizeDistribution
    from storage.store.errors import AverageWarning, StoreError

__all__ = [
    "AverageWarning",
    "Rain",
    "ShapeDistribution",
    "SizeDistribution",
    "StoreError",
    "open_sweep",
]
__path__ = SharedPath(__name__)  # type: ignore[assignment]

_MODULES = {
    "AverageWarning": "storage.store.errors",
    "Rain": "storage.analysis.populations.rain",
    "ShapeDistribution": "storage.analysis.populations.shapes",
    "SizeDistribution": "storage.analysis.populations.sizes",
    "StoreError": "storage.store.errors",
}


def __getattr__(name: str) -> Any:
    return public_name(__name__, name, _MODULES)


def open_sweep(store: str | os.PathLike[str]) -> xr.Dataset:
    """Return the `store` at a path or an s3:// URL as a lazy dataset with the accessor `ebcm`.

    The store may be in use by a run. `status` is read at once and the rest on demand, so every
    point that the dataset shows as converged has its values.

    Raises:
        StoreError: There is no store of ours there, or a newer release wrote it.
    """
    with clashes_explained():
        import storage.analysis.accessor  # noqa: F401  (registers ds.ebcm)
        from storage.store.reader import open_dataset

    return open_dataset(store)
