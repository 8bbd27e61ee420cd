"""Chunk shapes, and reading and writing scattered points one chunk at a time."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numcodecs import Zstd
from numpy.typing import NDArray
from zarr.codecs import BytesCodec, ZstdCodec
from zarr.core.buffer import cpu

from storage.store.disk import DiskStore
from storage.store.layout import Layout
from storage.store.schema import VARIABLES

_RUN_BYTES = 2**19
_RUN_POINTS = 8192
_UNCUT_BYTES = 2**14
_PLAIN_CODECS = [(BytesCodec(endian=order), ZstdCodec()) for order in ("little", None)]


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
    is_plain = _is_plain(array)
    for region, within, members in _by_chunk(array, indices):
        if is_plain:
            _update_file(array, region, within, values[members])
            continue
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


def _is_plain(array: zarr.Array) -> bool:
    """Whether a point's numbers are in one local file, and that is compressed as we create it."""
    cut = {axis for axis, length in enumerate(array.shape) if array.chunks[axis] < length}
    metadata: Any = array.metadata
    return (
        isinstance(array.store, DiskStore)
        and metadata.codecs in _PLAIN_CODECS
        and cut <= set(_point_axes(array))
    )


def _update_file(array: zarr.Array, region: Any, within: Any, values: NDArray) -> None:
    """Do what `array[region]` would. Zarr's threads and event loop cost more than the writing."""
    store: Any = array.store
    place = tuple((part.start or 0) // n for part, n in zip(region, array.chunks, strict=True))
    key = f"{array.path}/{array.metadata.encode_chunk_key(place)}"
    dtype = array.dtype.newbyteorder("<")
    if (old := store.get_sync(key)) is None:
        block = np.full(array.chunks, array.fill_value, dtype)
    else:
        block = np.frombuffer(Zstd().decode(old.to_bytes()), dtype).reshape(array.chunks).copy()
    block[within] = values
    store.set_sync(key, cpu.Buffer.from_bytes(Zstd().encode(block)))


def _point_axes(array: zarr.Array) -> tuple[int, int, int]:
    return 0, 1, 3 if dimensions(array)[2] == "incidence" else 2


def _by_chunk(array: zarr.Array, indices: NDArray[np.int64]) -> Iterator[tuple[Any, Any, NDArray]]:
    """Yield a chunk's region, where its points are within it, and where they are in `indices`."""
    axes = _point_axes(array)
    grid, lengths = (tuple(sizes[axis] for axis in axes) for sizes in (array.shape, array.chunks))
    for corner, offsets, members in _grouped(indices.astype(np.int64).tobytes(), grid, lengths):
        region: list[Any] = [slice(None)] * array.ndim
        within = region.copy()
        for axis, start, length, offset in zip(axes, corner, lengths, offsets, strict=True):
            region[axis], within[axis] = slice(start, start + length), offset
        yield tuple(region), tuple(within), members


@functools.lru_cache(maxsize=1)  # most arrays of a flush are cut alike
def _grouped(
    indices: bytes, grid: tuple[int, ...], lengths: tuple[int, ...]
) -> list[tuple[list[int], NDArray, NDArray]]:
    """Return each chunk's first point, its points' offsets from that, and their positions."""
    places = np.stack(np.unravel_index(np.frombuffer(indices, np.int64), grid), axis=1)
    offsets = places % lengths
    corners = places - offsets
    number = np.ravel_multi_index(tuple(corners.T), grid)
    order = np.argsort(number, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(number[order])) + 1) if indices else []
    return [(corners[each[0]].tolist(), offsets[each].T.copy(), each) for each in groups]
