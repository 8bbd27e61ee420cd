"""Telling a store's own arrays from what its user has put beside them.

The root's attribute `arrays` lists our arrays. A name enters the list before its array is made, and
leaves it after the array is deleted. Nothing outside the list is ever changed or deleted.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from storage.store.errors import StoreError
from storage.store.layout import ARRAYS
from storage.store.location import Location
from storage.store.schema import IDENTIFYING_COORDINATES, VARIABLES

METADATA = "zarr.json"
_ARRAY_FILE = re.compile(r"zarr\.json|c(\.\d+)*|(zarr|c(\.\d+)*)\.[0-9a-f]{32}\.partial")


def own_arrays(location: Location) -> set[str]:
    """Return the names of the arrays that runs have made in a store, complete or not."""
    attrs = (location.read_json(METADATA) or {}).get("attributes", {})
    return set(attrs[ARRAYS].split()) if ARRAYS in attrs else _recognised_arrays(location, attrs)


def refuse_if_taken(location: Location, needed: Collection[str]) -> None:
    """Raise StoreError if something of the user's has one of the names that a run needs."""
    present = set(location.names()) & set(needed)
    if taken := sorted(present and present - own_arrays(location)):
        raise StoreError(
            f"{location} holds {', '.join(taken)}, which no run of ebcm-sweep wrote, and this "
            "sweep needs the same name for an array. Rename or move what is yours, or choose "
            "another store. Nothing was changed."
        )


def delete_array(location: Location, name: str) -> None:
    """Delete an array's metadata and chunks. Any other file in its folder stays."""
    files = location.names(name)
    ours = [file for file in files if _ARRAY_FILE.fullmatch(file)]
    if ours == files:
        location.delete_folder(name)
        return
    for file in ours:
        if location.names(f"{name}/{file}"):  # the chunks of a coordinate
            location.delete_folder(f"{name}/{file}")
        else:
            location.delete(f"{name}/{file}")


def misfits(location: Location) -> set[str]:
    """Return the user's arrays that xarray could not open in one dataset with ours."""
    own = own_arrays(location)
    theirs = {name: _array_metadata(location, name) for name in set(location.names()) - own}
    if not any(theirs.values()):
        return set()
    sizes: dict[str | None, int] = {}
    for name in own:
        sizes |= _sizes(_array_metadata(location, name))
    return {
        name
        for name, metadata in theirs.items()
        if any(
            dim is None or sizes.setdefault(dim, length) != length
            for dim, length in _sizes(metadata).items()
        )
    }


def _array_metadata(location: Location, name: str) -> dict[str, Any]:
    """Return the metadata of an array, and nothing for a group, a folder or a file."""
    metadata = location.read_json(f"{name}/{METADATA}") or {}
    return metadata if metadata.get("node_type") == "array" else {}


def _sizes(metadata: Mapping[str, Any]) -> dict[str | None, int]:
    """Return the length of each dimension of an array. One without a name has the key None."""
    shape = metadata.get("shape", ())
    return dict(zip(metadata.get("dimension_names") or [None] * len(shape), shape, strict=False))


def _recognised_arrays(location: Location, attrs: Mapping[str, Any]) -> set[str]:
    """Find our arrays in a store of release 0.1, which has no list of them.

    An array is ours if it has one of our names, or one by which our variables call a coordinate,
    and if it is described as we describe arrays. xarray would have given it a `_FillValue`.
    """

    def is_like_ours(metadata: Mapping[str, Any], *keys: str) -> bool:
        described = metadata.get("attributes", {})
        return all(key in described for key in keys) and "_FillValue" not in described

    present, variables = set(location.names()), set()
    named = {"component", *attrs.get("coordinates", "").split()}
    named.update(*IDENTIFYING_COORDINATES.values())
    for name in present & VARIABLES.keys():
        metadata = _array_metadata(location, name)
        if is_like_ours(metadata, "long_name", "units", "coordinates"):
            variables.add(name)
            named.update(metadata["attributes"]["coordinates"].split(), _sizes(metadata))

    def is_half_made(name: str) -> bool:
        files = location.names(name)
        return bool(files) and all(file.endswith(".partial") for file in files)

    found = variables | {
        name
        for name in present & named
        if is_like_ours(_array_metadata(location, name), "long_name")
    }
    return found | set(filter(is_half_made, present - found if attrs.get("incomplete") else ()))
