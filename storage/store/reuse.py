"""Taking the matching points of an old store into a new one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.interface import Problem
from storage.store.blocks import read_points
from storage.store.layout import Layout
from storage.store.reader import Reader
from storage.store.revisions import is_doubtful, lacks_near_fields
from storage.store.schema import (
    IDENTIFYING_COORDINATES,
    METHOD_CODES,
    SOLVER_REVISION,
    VARIABLES,
    Records,
    Status,
    blank_rows,
)
from storage.store.t_matrices import StoredMatrix

_BATCH_BYTES = 2**24


class Donor:
    """An old store, and what it can give to a new one.

    Attributes:
        obstacle: Why it can give nothing, or None.
        doubtful: How many points the last `match` held back, as an earlier solver's.
    """

    def __init__(self, reader: Reader, layout: Layout) -> None:
        self.location = reader.location
        self.doubtful = 0
        self._reader = reader
        self._layout = layout
        self._positions: dict[str, list[int]] = {}
        with self.location.access("read"):
            self.obstacle = self._find_obstacle()

    def match(
        self, keys: NDArray[np.int64], problem_at: Callable[[int], Problem]
    ) -> NDArray[np.int64]:
        """Return for each physics key the index of a usable point here, or -1.

        Args:
            problem_at: Gives the problem that has the key at a position.
        """
        self.doubtful = 0
        usable = (self._reader.status == Status.CONVERGED) & (self.obstacle is None)
        method = self._layout.attrs["requested_method"]
        with self.location.access("read"):
            methods, n_max = (np.ravel(self._reader[name][...]) for name in ("method", "n_max"))
            if method != "auto":
                usable &= methods == METHOD_CODES[method]
            indices = np.flatnonzero(usable)
            own = np.ravel(self._reader["physics_key"][...])[indices]
        if not len(own):
            return np.full(len(keys), -1)
        order = np.argsort(own)
        nearest = order[np.searchsorted(own, keys, sorter=order).clip(max=len(own) - 1)]
        old = np.where(own[nearest] == keys, indices[nearest], -1)
        if (revision := self._reader.attrs.get("solver_revision", 1)) < SOLVER_REVISION:
            tol = self._layout.attrs["tol"]
            bad = [
                i
                for i in np.flatnonzero(old >= 0).tolist()
                if is_doubtful(revision, problem_at(i), methods[old[i]], n_max[old[i]], tol)
            ]
            old[bad], self.doubtful = -1, len(bad)
        if "E" in self._layout.results and lacks_near_fields(self._reader.attrs):
            positions = np.flatnonzero(old >= 0)
            for records in self.records(old[positions], positions) if len(positions) else ():
                has_gaps = np.isnan(records.rows["E"]).any(axis=(1, 2, 3))
                old[records.rows["index"][has_gaps]] = -1
                self.doubtful += int(has_gaps.sum())
        return old

    def records(self, old: NDArray[np.int64], new: NDArray[np.int64]) -> Iterator[Records]:
        """Yield the points `old` of this store as the points `new` of the new one."""
        dtype = self._layout.row_dtype
        with_t_matrices = "t_matrix" in self._layout.results
        arrays = {name: self._reader[name] for name in (dtype.names or ())[1:]}
        point_bytes = sum(array.nbytes for array in arrays.values()) // len(self._reader.status)
        step = 16 if with_t_matrices else max(1, _BATCH_BYTES // point_bytes)
        for start in range(0, len(old), step):
            source, target = old[start : start + step], new[start : start + step]
            records = Records(blank_rows(dtype, len(source)))
            records.rows["index"] = target
            with self.location.access("read"):
                for name, array in arrays.items():
                    values = read_points(array, source)
                    for axis, dim in enumerate(VARIABLES[name].dims, start=1):
                        if dim in self._positions:
                            values = values.take(self._positions[dim], axis)
                    records.rows[name] = values
                if with_t_matrices:
                    array = self._reader["t_matrix"]
                    matrices = (StoredMatrix(self.location, array, i) for i in source.tolist())
                    records.t_matrices.update(zip(target.tolist(), matrices, strict=True))
            yield records

    def _find_obstacle(self) -> str | None:
        old_tol, new_tol = self._reader.attrs["tol"], self._layout.attrs["tol"]
        if old_tol > new_tol:
            return f"its tol, {old_tol:g}, is looser than {new_tol:g}"
        if missing := [name for name in self._layout.results if name not in self._reader]:
            return f"it does not hold {', '.join(missing)}"
        needed = {dim for name in self._layout.results for dim in VARIABLES[name].dims}
        for dim, names in IDENTIFYING_COORDINATES.items():
            if dim in needed:
                old = _entries([np.asarray(self._reader[name][...]) for name in names])
                new = _entries([self._layout.coords[name][1] for name in names])
                where = {entry: i for i, entry in enumerate(old)}
                if not where.keys() >= set(new):
                    return f"it does not hold every {dim.replace('_', ' ')} that is asked for"
                self._positions[dim] = [where[entry] for entry in new]
        return None


def _entries(coordinates: Sequence[NDArray]) -> list[Hashable]:
    """Return one hashable entry for each position, free of the round-off of trigonometry."""
    if coordinates[0].dtype.kind in "OT":
        return coordinates[0].tolist()
    columns = np.column_stack([values.reshape(len(values), -1) for values in coordinates])
    return [tuple(row) for row in columns.round(14).tolist()]
