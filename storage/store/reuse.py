"""Taking the matching points of an old store into a new one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.interface import Problem
from ebcm_core.particle import encloses
from storage.store.blocks import read_points
from storage.store.inputs import ROUND_OFF, Difference, Floats, Indices, Inputs, look_up
from storage.store.layout import Layout
from storage.store.reader import Reader
from storage.store.revisions import is_doubtful, lacks_near_fields
from storage.store.schema import (
    ERRORS,
    IDENTIFYING_COORDINATES,
    METHOD_CODES,
    SOLVER_REVISION,
    VARIABLES,
    Records,
    Status,
    blank_rows,
    clear_errors,
)
from storage.store.sensitivity import sensitivity
from storage.store.t_matrices import StoredMatrix

_BATCH_BYTES = 2**24
_SHARE_OF_TOL = 0.1
"""The most that round-off in the inputs may move a result that is reused."""
_ANGLE_PER_TOL = 1e-6
"""Angles and unit vectors this close, times tol, give the same result at any size that we solve."""
_LAST_BITS = 1e-14

Problems = Callable[[Indices], Iterator[Problem]]
"""Yields the problems at some indices of the new sweep."""


class Verdict(IntEnum):
    """Whether an old store can give a point, or why it cannot."""

    REUSED = 0
    ABSENT = 1
    PENDING = 2
    FLAGGED = 3
    OTHER_METHOD = 4
    DOUBTFUL = 5
    SENSITIVE = 6
    APPROXIMATE = 7


@dataclass(frozen=True)
class Match:
    """The points that an old store can give, and why it cannot give the others.

    Attributes:
        old, new: The indices of those points in the old store and in the new one.
        keys: Their physics keys in the new store.
        added_error: How far the difference of their inputs could move their results.
        counts: The number of wanted points with each verdict.
        differences: The inputs by which the absent points differ from those of the old store.
    """

    donor: Donor
    old: Indices
    new: Indices
    keys: NDArray[np.int64]
    added_error: Floats
    counts: dict[Verdict, int]
    differences: list[Difference]

    def records(self) -> Iterator[Records]:
        """Yield the points for the new store.

        Their `error` includes `added_error`, so that copies of copies cannot drift past `tol`.
        """
        done = 0
        for records in self.donor.records(self.old, self.new) if len(self.new) else ():
            batch = slice(done, done + len(records.rows))
            records.rows["physics_key"] = self.keys[batch]
            records.rows["error"] += self.added_error[batch]
            done = batch.stop
            yield records


class Donor:
    """An old store, and what it can give to a new one.

    Attributes:
        obstacle: Why it can give nothing, or None.
    """

    def __init__(self, reader: Reader, layout: Layout) -> None:
        self.location = reader.location
        self._reader = reader
        self._layout = layout
        self._positions: dict[str, list[int]] = {}
        with self.location.access("read"):
            self.obstacle = self._find_obstacle()

    def match(self, new: Indices, keys: NDArray[np.int64], problems: Problems) -> Match:
        """Look for the points `new` of the new sweep, which have these physics keys."""
        if self.obstacle or not len(new):
            return Match(self, new[:0], new[:0], keys[:0], np.zeros(0), {}, [])
        with self.location.access("read"):
            own_keys, methods, n_max, errors = (
                np.ravel(self._reader[name][...])
                for name in ("physics_key", "method", "n_max", "error")
            )
            inputs, own_inputs = Inputs.planned(self._layout), self._reader.inputs()
        own_verdicts = self._own_verdicts(methods)
        usable = np.flatnonzero(own_verdicts == Verdict.REUSED)
        old = look_up(keys, own_keys[usable], usable)
        if (is_inexact := old < 0).any():
            usable_first = np.argsort(own_verdicts, kind="stable")
            old[is_inexact] = inputs.find_in(own_inputs, new[is_inexact], usable_first)
        verdicts = np.where(old < 0, Verdict.ABSENT, own_verdicts[old])

        tol = self._layout.attrs["tol"]
        if (revision := self._reader.attrs.get("solver_revision", 1)) < SOLVER_REVISION:
            found = np.flatnonzero(verdicts == Verdict.REUSED)
            for i, problem in zip(found.tolist(), problems(new[found]), strict=True):
                if is_doubtful(revision, problem, methods[old[i]], n_max[old[i]], tol):
                    verdicts[i] = Verdict.DOUBTFUL
        if "E" in self._layout.results and lacks_near_fields(self._reader.attrs):
            found = np.flatnonzero(verdicts == Verdict.REUSED)
            for records in self.records(old[found], found) if len(found) else ():
                has_gaps = np.isnan(records.rows["E"]).any(axis=(1, 2, 3))
                verdicts[records.rows["index"][has_gaps]] = Verdict.DOUBTFUL

        added = np.zeros(len(new))
        near = np.flatnonzero(is_inexact & (verdicts == Verdict.REUSED))
        added[near] = self._added_error(inputs, own_inputs, new[near], old[near], problems)
        room = np.minimum(_SHARE_OF_TOL * tol, tol - errors[old[near]])
        verdicts[near[added[near] > room]] = Verdict.SENSITIVE

        taken = verdicts == Verdict.REUSED
        counts = {verdict: int(np.count_nonzero(verdicts == verdict)) for verdict in Verdict}
        differences = inputs.absent_from(own_inputs, new[old < 0])
        return Match(self, old[taken], new[taken], keys[taken], added[taken], counts, differences)

    def records(self, old: NDArray[np.int64], new: NDArray[np.int64]) -> Iterator[Records]:
        """Yield the points `old` of this store as the points `new` of the new one."""
        dtype = self._layout.row_dtype
        with_t_matrices = "t_matrix" in self._layout.results
        arrays = {
            name: self._reader[name] for name in (dtype.names or ())[1:] if name not in ERRORS
        }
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
            clear_errors(records.rows)
            yield records

    def _own_verdicts(self, methods: NDArray[np.int8]) -> NDArray[np.int8]:
        """Judge each point of this store by its status and its method alone."""
        status, method = self._reader.status, self._layout.attrs["requested_method"]
        verdicts = np.full(len(status), Verdict.REUSED, np.int8)
        if method != "auto":
            verdicts[methods != METHOD_CODES[method]] = Verdict.OTHER_METHOD
        verdicts[status != Status.CONVERGED] = Verdict.FLAGGED
        verdicts[status == Status.APPROXIMATE] = Verdict.APPROXIMATE
        verdicts[status == Status.PENDING] = Verdict.PENDING
        return verdicts

    def _added_error(
        self, inputs: Inputs, own_inputs: Inputs, new: Indices, old: Indices, problems: Problems
    ) -> Floats:
        """Estimate the relative difference of the results of points whose inputs nearly agree."""
        # The keys differ, so the inputs differ in a last bit even where the coordinates agree.
        distance = inputs.distance(own_inputs, new, old) + np.finfo(float).eps
        tol, farthest = self._layout.attrs["tol"], 0.0
        if "E" in self._layout.results:
            places = self._layout.coords["field_position"][1].T
            farthest = float(np.linalg.norm(places, axis=0).max())
            # The field jumps at a surface, so no field point may have changed sides.
            geometries = np.array([inputs.geometry_of(new), own_inputs.geometry_of(old)])
            for here, there in np.unique(geometries, axis=1).T.tolist():
                surfaces = zip(inputs.semi_axes(here), own_inputs.semi_axes(there), strict=True)
                if any((encloses(a, places) != encloses(b, places)).any() for a, b in surfaces):
                    distance[geometries[0] == here] = np.inf
        factors = (sensitivity(problem, tol, farthest) for problem in problems(new))
        return distance * np.fromiter(factors, float, len(new))

    def _find_obstacle(self) -> str | None:
        old_tol, new_tol = self._reader.attrs["tol"], self._layout.attrs["tol"]
        if old_tol > new_tol:
            return f"its tol, {old_tol:g}, is looser than {new_tol:g}"
        results = [name for name in self._layout.results if name not in ERRORS]
        if missing := [name for name in results if name not in self._reader]:
            return f"it does not hold {', '.join(missing)}"
        needed = {dim for name in self._layout.results for dim in VARIABLES[name].dims}
        of_angles = np.clip(_ANGLE_PER_TOL * new_tol, _LAST_BITS, ROUND_OFF)
        for dim, names in IDENTIFYING_COORDINATES.items():
            if dim in needed:
                old = [np.asarray(self._reader[name][...]) for name in names]
                gaps, positions = _nearest(old, [self._layout.coords[name][1] for name in names])
                if gaps.max() > (_LAST_BITS if dim == "field_point" else of_angles):
                    text = f"it does not hold every {dim.replace('_', ' ')} that is asked for"
                    if np.isfinite(gaps.max()):
                        text += f" (one is {gaps.max():.2g} from the nearest there)"
                    return text
                self._positions[dim] = positions
        return None


def _nearest(old: Sequence[NDArray], new: Sequence[NDArray]) -> tuple[Floats, list[int]]:
    """Return the distance from each new entry of a dimension to the nearest old one, and its place.

    Args:
        old, new: The coordinates that identify the entries. Unequal labels are infinitely far.
    """
    if new[0].dtype.kind in "OT":
        where = {label: i for i, label in enumerate(old[0].tolist())}
        positions = [where.get(label, -1) for label in new[0].tolist()]
        return np.where(np.array(positions) < 0, np.inf, 0.0), positions

    from scipy.spatial import KDTree  # only when needed: it would slow the start of every run

    def rows(coordinates: Sequence[NDArray]) -> Floats:
        columns = np.column_stack([values.reshape(len(values), -1) for values in coordinates])
        return np.hstack([columns.real, columns.imag])

    gaps, nearest = KDTree(rows(old)).query(rows(new), p=np.inf)
    return gaps, nearest.tolist()
