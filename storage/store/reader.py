"""Opening a store, and reporting how far it has come."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import NDArray

from storage.store.blocks import dimensions, read_points
from storage.store.errors import StoreError
from storage.store.inputs import Inputs
from storage.store.lifecycle import existing_attrs
from storage.store.location import Location
from storage.store.revisions import lacks_near_fields
from storage.store.schema import NOTES, VARIABLES, Status, is_flagged

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class FlaggedPoint:
    """A point that did not converge or failed.

    Attributes:
        where: Its coordinates, as `Dataset.sel` takes them.
    """

    where: dict[str, Any]
    status: str
    reason: str
    replay: str

    @property
    def label(self) -> str:
        return point_label(self.where)


def point_label(where: Mapping[str, Any]) -> str:
    """Return a point's coordinates as the arguments of `Dataset.sel`."""
    return ", ".join(f"{dim}={value!r}" for dim, value in where.items())


class Reader:
    """The arrays of an existing store, with `status` as it was on opening."""

    def __init__(self, location: Location) -> None:
        self.location = location
        with location.access("read"):
            if existing_attrs(location) is None:
                raise StoreError(f"There is no store at {location}. `ebcm run` makes one.")
            self._group = zarr.open_group(location.store, mode="r", zarr_format=3)
            self.status: NDArray[np.int8] = np.array(self["status"][...]).ravel()
        self.attrs: dict[str, Any] = dict(self._group.attrs)

    def __contains__(self, name: str) -> bool:
        return name in self._group

    def __getitem__(self, name: str) -> zarr.Array:
        array = self._group[name]
        assert isinstance(array, zarr.Array)
        return array

    def inputs(self) -> Inputs:
        """Return the solver's inputs at every point."""
        return Inputs.stored(self._group)

    @property
    def advice(self) -> str | None:
        """What to know about a store that an earlier solver began."""
        if "E" not in self or not lacks_near_fields(self.attrs):
            return None
        return (
            "An earlier release began this store, and left E and H as NaN close to the particle. "
            "To fill them, run into a new store and give this one as reuse (--reuse)."
        )

    def flagged(self, limit: int | None = None) -> list[FlaggedPoint]:
        """Return the first `limit` points that did not converge or failed."""
        indices = np.flatnonzero(is_flagged(self.status))[:limit]
        if not len(indices):
            return []
        with self.location.access("read"):
            reasons, replays = (read_points(self[name], indices).tolist() for name in NOTES)
        statuses = [Status(code).text for code in self.status[indices]]
        return list(map(FlaggedPoint, self._places(indices), statuses, reasons, replays))

    def approximate(self, limit: int | None = None) -> list[dict[str, Any]]:
        """Return the coordinates of the first `limit` approximate points."""
        indices = np.flatnonzero(self.status == Status.APPROXIMATE)[:limit]
        return self._places(indices) if len(indices) else []

    def _places(self, indices: NDArray[np.intp]) -> list[dict[str, Any]]:
        """Return the coordinates of some points, as `Dataset.sel` takes them."""
        with self.location.access("read"):
            status = self["status"]
            dims, positions = dimensions(status), np.unravel_index(indices, status.shape)
            labels = [
                np.asarray(self[dim].oindex[position]).tolist()
                for dim, position in zip(dims, positions, strict=True)
            ]
        return [dict(zip(dims, place, strict=True)) for place in zip(*labels, strict=True)]


def open_dataset(store: str | os.PathLike[str]) -> xr.Dataset:
    """See `storage.open_sweep`."""
    import xarray as xr

    from storage.store.derived import derived

    reader = Reader(Location(store))
    # Opened after `status` was read, so its mode dimensions fit every converged point.
    with reader.location.access("read"):
        dataset = xr.open_zarr(reader.location.store, zarr_format=3)
    for name in {"H", "surface_H"}.intersection(dataset):  # release 0.1 names the wrong impedance
        dataset[name].attrs["long_name"] = VARIABLES[name].long_name
    status = dataset["status"]
    dataset["status"] = status.copy(data=reader.status.reshape(status.shape))
    return dataset.assign(derived(dataset.variables))
