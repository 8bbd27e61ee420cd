"""Chunk shapes, and reading and writing scattered points one chunk at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from storage.store.layout import Layout
from storage.store.schema import VARIABLES

_RUN_BYTES = 2**19
_RUN_POINTS = 8192
_UNCUT_BYTES = 2**14


def chunk_shape(layout: Layout, name: str) -> tuple[int, ...]:
    """Return chunks that hold runs of consecutive points, so that a flush touches few of them.

    A run of patterns or fields is cut along its waves, and then along its angles or places, so
    that reading one of those for all points takes a small part of the store.
    """
    lengths, run_bytes = dict(layout.sizes), max(layout.point_bytes(name), 1)
    room = min(_RUN_POINTS, _RUN_BYTES // run_bytes)
    for dim in (layout.size_dim, "material", "geometry"):
        lengths[dim] = max(1, min(layout.sizes[dim], room))
        room //= layout.sizes[dim]
        run_bytes *= lengths[dim]
    own = VARIABLES[name].dims
    # The square root shares the cost between the files written and the bytes read.
    pieces = 1 if own == ("incidence",) else math.ceil(math.sqrt(run_bytes / _UNCUT_BYTES))
    for dim in own:
        lengths[dim] = math.ceil(layout.sizes[dim] / pieces)
        pieces = math.ceil(pieces / layout.sizes[dim])
    return tuple(lengths[dim] for dim in layout.dims(name))


def write_points(array: zarr.Array, indices: NDArray[np.int64], values: NDArray) -> None:
    """Put `values[i]` at the point `indices[i]`."""
    axes = _point_axes(array)
    for region, within, members in _by_chunk(array, indices):
        shape = [len(range(length)[part]) for length, part in zip(array.shape, region, strict=True)]
        covered = np.zeros([shape[axis] for axis in axes], bool)
        covered[*(within[axis] for axis in axes)] = True
        is_text = values.dtype.kind == "T"
        must_read = is_text or not covered.all()
        block = np.asarray(array[region]) if must_read else np.empty(shape, values.dtype)
        if is_text and (block[within] == values[members]).all():
            continue  # texts are nearly always empty, and slow to encode
        block[within] = values[members]
        array[region] = block


def read_points(array: zarr.Array, indices: NDArray[np.int64]) -> NDArray:
    """Return the values at some points, with the points along the first axis."""
    axes = _point_axes(array)
    shape = [length for axis, length in enumerate(array.shape) if axis not in axes]
    values = np.empty((len(indices), *shape), array.dtype)
    for region, within, members in _by_chunk(array, indices):
        values[members] = np.asarray(array[region])[within]
    return values


def dimensions(array: zarr.Array) -> tuple[str, ...]:
    metadata: Any = array.metadata
    return metadata.dimension_names


def _point_axes(array: zarr.Array) -> tuple[int, int, int]:
    return 0, 1, 3 if dimensions(array)[2] == "incidence" else 2


def _by_chunk(array: zarr.Array, indices: NDArray[np.int64]) -> Iterator[tuple[Any, Any, NDArray]]:
    """Yield a chunk's region, where its points are within it, and where they are in `indices`."""
    if not len(indices):
        return
    axes = _point_axes(array)
    grid = [array.shape[axis] for axis in axes]
    lengths = np.array([array.chunks[axis] for axis in axes])
    chunk, offset = np.divmod(np.stack(np.unravel_index(indices, grid), axis=1), lengths)
    number = np.ravel_multi_index(tuple(chunk.T), grid)
    order = np.argsort(number, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
        region: list[Any] = [slice(None)] * array.ndim
        within = region.copy()
        for i, (axis, start) in enumerate(zip(axes, chunk[members[0]] * lengths, strict=True)):
            region[axis] = slice(int(start), int(start + lengths[i]))
            within[axis] = offset[members, i]
        yield tuple(region), tuple(within), members
