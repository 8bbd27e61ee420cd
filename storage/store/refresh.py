"""Bringing the description of a resumed store up to date.

The fingerprint covers only what decides the results. A density from a material file, a label or a
variable's attributes can change while it stays the same.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from storage.store.inputs import ROUND_OFF
from storage.store.layout import ARRAYS, Layout
from storage.store.lifecycle import consolidate, create_coordinate, write_values
from storage.store.location import Location
from storage.store.ownership import delete_array, own_arrays


def refresh(location: Location, layout: Layout) -> list[str]:
    """Give a store the coordinates and attributes that a new store of its sweep would have.

    The results stay, and so do the attributes that say which solver began the store. The store is
    compared as readers see it, so the next run completes a refresh that was cut short.

    Returns:
        The names of the coordinates whose values were added, corrected or removed.
    """
    seen = zarr.open_group(location.store, mode="r", zarr_format=3)  # as last consolidated
    arrays, own = dict(seen.arrays()), own_arrays(location)
    # The writer keeps the coordinates of the T-matrix's modes, which grow.
    coords = {name: each for name, each in layout.coords.items() if each[0] != ("mode_out",)}
    added = coords.keys() - arrays.keys()
    removed = {
        name
        for name in own.difference(layout.arrays)
        if name not in arrays or "parameter_of" in arrays[name].attrs
    }
    corrected = {
        name for name in coords.keys() - added if not _agree(arrays[name][...], coords[name][1])
    }
    described = {name: coords[name][2] for name in coords.keys() - added}
    described |= {name: layout.variable_attrs(name) for name in layout.variables}
    updates = {name: _changes(arrays[name].attrs, attrs, own) for name, attrs in described.items()}
    of_root = {key: layout.attrs[key] for key in ("conventions", "coordinates")}
    updates[""] = _changes(seen.attrs, of_root, own)
    if not (added or removed or corrected or any(updates.values())):
        return []

    def update(path: str, attrs: dict[str, Any]) -> None:
        zarr.open(location.store, path=path, mode="r+", zarr_format=3).update_attributes(attrs)

    update("", {ARRAYS: " ".join(sorted(own | added))})
    for name in added:
        delete_array(location, name)  # what a run that was killed may have left
        create_coordinate(location, name, coords[name])
    for name in corrected:
        write_values(zarr.open_array(location.store, path=name, mode="r+"), coords[name][1])
    for path, attrs in updates.items():
        if attrs:
            update(path, attrs)
    consolidate(location, without=removed)
    for name in removed:
        delete_array(location, name)
    update("", {ARRAYS: " ".join(sorted(own.union(added) - removed))})
    return sorted(added | removed | corrected)


def _agree(stored: Any, wanted: NDArray) -> bool:
    """Round-off does not count: the stored numbers are those that the results were solved for."""
    if wanted.dtype.kind in "fc":
        return np.allclose(stored, wanted, rtol=ROUND_OFF, atol=0, equal_nan=True)
    return bool(np.asarray(stored).tolist() == wanted.tolist())


def _changes(
    stored: Mapping[str, Any], wanted: Mapping[str, Any], own: Collection[str]
) -> dict[str, Any]:
    """Return the attributes to write. Coordinates that the user has added stay listed."""
    if "coordinates" in wanted:
        theirs = [name for name in stored.get("coordinates", "").split() if name not in own]
        names = dict.fromkeys([*wanted["coordinates"].split(), *theirs])
        wanted = {**wanted, "coordinates": " ".join(names)}
    return {key: value for key, value in wanted.items() if stored.get(key) != value}
