"""T-matrices in a store. They go in and out a window at a time, and are never dense as a whole.

To a reader, `t_matrix` is a dense array in tiles. The zeros between a matrix's blocks compress to
almost nothing, and Zarr's sharding puts many tiles in one file. No file holds two points, since a
reader opens a shard more than once and must not find it replaced. Stores with a file for each tile
are read and written by the same code.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from ebcm_core.basis.modes import highest_degree, mode_count
from storage.store.location import Location
from storage.store.schema import Matrix

TILE = 160  # the rows of a T-matrix of degree 8
_SHARD = 16 * TILE  # 105 MB when dense
FILES: dict[str, Any] = {"chunks": (1, 1, 1, TILE, TILE), "shards": (1, 1, 1, _SHARD, _SHARD)}


class StoredMatrix:
    """The T-matrix of a converged point, read on demand.

    Attributes:
        nbytes: Its dense size, which is what copying it moves.
    """

    def __init__(self, location: Location, array: zarr.Array, index: int) -> None:
        self._location, self._array, self._point = location, array, _position(array, index)
        modes = int(np.isfinite(array[*self._point, 0]).sum())
        self.n_max, self.nbytes = highest_degree(modes), 16 * modes**2

    def window(self, rows: slice, columns: slice) -> NDArray[np.complex128]:
        with self._location.access("read"):
            return np.asarray(self._array[*self._point, rows, columns])


def write(array: zarr.Array, index: int, matrix: Matrix | None) -> None:
    """Put a matrix in the corner of a point, in place of what a killed run may have left there."""
    point = _position(array, index)
    if np.isfinite(array[*point, 0, 0]):  # the first window is written first, and cleared last
        for window in reversed(list(windows(array.shape[-1], _SHARD))):
            array[*point, *window] = array.fill_value
    if matrix is not None:
        for window in windows(mode_count(matrix.n_max), _SHARD):
            array[*point, *window] = matrix.window(*window)


def writers(modes: int) -> int:
    """Return how many matrices to write at once, so that together they hold one shard at most."""
    return min(8, max(1, _SHARD**2 // modes**2))


def windows(modes: int, side: int) -> Iterator[tuple[slice, slice]]:
    """Yield the rows and columns of squares that cover a matrix."""
    spans = [slice(start, min(start + side, modes)) for start in range(0, modes, side)]
    return product(spans, spans)


def _position(array: zarr.Array, index: int) -> Any:
    return tuple(map(int, np.unravel_index(index, array.shape[:3])))
