"""Recognising, creating and replacing a store, so that a kill at any moment is harmless.

The root's metadata is written first, with the attribute `incomplete`, and loses it last. A store
that has the attribute holds no results, and the next run builds it again.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import AsyncIterator, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.storage import WrapperStore

from storage.store import t_matrices
from storage.store.blocks import chunk_shape
from storage.store.claim import CLAIMS
from storage.store.errors import StoreError
from storage.store.inputs import Inputs
from storage.store.layout import ARRAYS, Layout
from storage.store.location import Location
from storage.store.ownership import (
    METADATA,
    delete_array,
    misfits,
    own_arrays,
    refuse_if_taken,
)
from storage.store.schema import FORMAT_VERSION, VARIABLES, Coordinate

_HALF_WRITTEN_ROOT = re.compile(r"zarr\.[0-9a-f]{32}\.partial")
_COORDINATE_CHUNK = 2**16
_DIFFERENCES_SHOWN = 12
_ABSENT = object()


def existing_attrs(location: Location) -> dict[str, Any] | None:
    """Return the attributes of the store, or None if the place is free for a new one.

    Raises:
        StoreError: Something else is there, or a store of a newer format.
    """
    # Listed first: a run that creates the store meanwhile writes the root before anything else.
    names = location.names()
    attrs = (location.read_json(METADATA) or {}).get("attributes")
    if not isinstance(attrs, dict) or attrs.get("format") != "ebcm-sweep":
        if all(name == CLAIMS or _HALF_WRITTEN_ROOT.fullmatch(name) for name in names):
            return None
        raise StoreError(
            f"{location} is not empty and is not an ebcm-sweep store. It was left as it is."
        )
    version = attrs.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise StoreError(
            f"{location} has store format {version}, and this release of ebcm-sweep knows formats "
            f"up to {FORMAT_VERSION}. Install a newer release to use it."
        )
    return None if attrs.get("incomplete") else attrs


def can_resume(location: Location, layout: Layout) -> bool:
    """Return whether this sweep's store is there already.

    Raises:
        StoreError: The store is that of another sweep. The message shows the difference.
    """
    attrs = existing_attrs(location)
    if attrs is None or attrs.get("fingerprint") == layout.attrs["fingerprint"]:
        return attrs is not None
    specs = json.loads(attrs["spec"]), json.loads(layout.attrs["spec"])
    if _differ_only_in_digests(*specs):
        # An earlier release took these digests of values whose last bits varied by processor.
        stored = Inputs.stored(zarr.open_group(location.store, mode="r", zarr_format=3))
        if stored.agree_with(Inputs.planned(layout)):
            return True
    lines = list(islice(_differences(*specs), _DIFFERENCES_SHOWN + 1))
    lines[_DIFFERENCES_SHOWN:] = ["and more"] * (len(lines) > _DIFFERENCES_SHOWN)
    shown = "".join(f"\n  {line}" for line in lines or ["the values in a material file changed"])
    raise StoreError(
        f"{location} holds a different sweep:{shown}\n"
        "Name a new store, and give this one as reuse (--reuse) to keep the points that match. "
        "Or replace it with overwrite=True (--overwrite)."
    )


def create(location: Location, layout: Layout) -> None:
    """Write the metadata and coordinates of an empty store, in place of any earlier one of ours.

    The user's own files, arrays and groups stay.

    Raises:
        StoreError: One of those has a name that the store needs. Nothing was written.
    """
    refuse_if_taken(location, layout.arrays)
    old = own_arrays(location)
    root = {"zarr_format": 3, "node_type": "group"}
    marks = {"incomplete": True, ARRAYS: " ".join(sorted(old.union(layout.arrays)))}
    location.write_json(METADATA, root | {"attributes": layout.attrs | marks})
    for name in old.intersection(location.names()):
        delete_array(location, name)

    def create_variable(name: str) -> None:
        dims = layout.dims(name)
        files = t_matrices.FILES if name == "t_matrix" else {"chunks": chunk_shape(layout, name)}
        zarr.create_array(
            location.store,
            name=name,
            shape=tuple(layout.sizes[dim] for dim in dims),
            **files,
            chunk_key_encoding={"name": "default", "separator": "."},  # no folder for each chunk
            dtype=VARIABLES[name].dtype,
            fill_value=VARIABLES[name].fill,
            dimension_names=dims,
            attributes=layout.variable_attrs(name),
            zarr_format=3,
        )

    with ThreadPoolExecutor(8) as pool:  # hides the latency of object storage
        list(pool.map(create_variable, layout.variables))
        list(pool.map(lambda item: create_coordinate(location, *item), layout.coords.items()))
    consolidate(location)
    location.write_json(
        METADATA, (location.read_json(METADATA) or root) | {"attributes": layout.attrs}
    )


class _WithHiddenNames(WrapperStore):
    """A store whose root does not list some of its members."""

    def __init__(self, store: Store, hidden: Collection[str] = ()) -> None:
        super().__init__(store)
        self._hidden = hidden

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        async for name in super().list_dir(prefix):
            if prefix or name not in self._hidden:
                yield name


def consolidate(location: Location, without: Collection[str] = ()) -> None:
    """Copy the arrays' metadata into the root's, where xarray looks for it.

    The arrays `without` are left out, and so are the user's that would keep xarray from opening
    the store.
    """
    store = _WithHiddenNames(location.store, misfits(location).union(without))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        zarr.consolidate_metadata(store, zarr_format=3)


def create_coordinate(location: Location, name: str, coordinate: Coordinate) -> None:
    """Write a coordinate that the store does not have."""
    dims, values, attrs = coordinate
    is_text = values.dtype.kind in "UOT"
    chunks = values.shape
    if dims == ("mode_out",):  # these grow
        chunks = (1024,)
    elif dims:
        rows = max(1, min(len(values), _COORDINATE_CHUNK // values[:1].size))
        chunks = (rows, *values.shape[1:])
    array = zarr.create_array(
        location.store,
        name=name,
        shape=values.shape,
        chunks=chunks,
        dtype="str" if is_text else values.dtype,
        dimension_names=dims,
        attributes=attrs,
        zarr_format=3,
    )
    write_values(array, values)


def write_values(array: zarr.Array, values: NDArray) -> None:
    """Replace all values of a coordinate."""
    is_text = values.dtype.kind in "UOT"
    array[...] = values.astype(np.dtypes.StringDType(), copy=False) if is_text else values


def _differ_only_in_digests(old: Any, new: Any) -> bool:
    """Return whether two specs differ in the digests of their files' values, and nothing else."""

    def without_digests(table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key != "optical_constants"}

    first, second = (json.loads(json.dumps(s), object_hook=without_digests) for s in (old, new))
    return bool(old != new and first == second)


def _differences(old: Any, new: Any, path: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            inner = f"{path}.{key}" if path else key
            yield from _differences(old.get(key, _ABSENT), new.get(key, _ABSENT), inner)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], f"{path}[{position}]")
    elif old != new:
        yield f"{path}: {_brief(old)} in the store, {_brief(new)} now"


def _brief(value: Any) -> str:
    if value is _ABSENT or value is None:
        return "not set"
    text = json.dumps(value, ensure_ascii=False)
    if len(text) <= 80:
        return text
    count = f" ({len(value)} entries)" if isinstance(value, list) else ""
    return f"{text[:48]} ... {text[-24:]}{count}"
