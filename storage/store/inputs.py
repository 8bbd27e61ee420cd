"""The solver's inputs at every point of a store, for comparing two stores by value.

A physics key tells only whether two points agree to the last bit. The coordinates, which stores of
every release hold, also tell how far apart they are.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray

from storage.parameters import CORE, CORE_RATIOS, MATERIAL_PARAMETERS
from storage.store.layout import Layout

ROUND_OFF = 1e-9
"""Inputs that differ by no more than this share count as one number, rounded in two ways.

A range is rounded to 12 digits of its larger end, and a steep spectrum magnifies that rounding.
"""

_OF_GEOMETRY = ("a_over_c", "b_over_c", *CORE_RATIOS)
_OF_MATERIAL = tuple(prefix + name for prefix in ("", CORE) for name in MATERIAL_PARAMETERS)
_COORDINATES = ("k0c", "medium_index", *_OF_GEOMETRY, *_OF_MATERIAL)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, and 2⁶⁴ over the golden ratio
_ABSENT = np.zeros((1, 1, 1))

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Difference(NamedTuple):
    """An input whose value at some points is nowhere in another store.

    Attributes:
        least, most: The range of the relative distances to the nearest value there.
    """

    name: str
    points: int
    least: float
    most: float


class Inputs:
    """The shape, materials and k0c of each point, relative to the medium.

    Each input is a real array that broadcasts to (geometry, material, size), so most work is done
    once for each distinct value. An input that a point lacks is zero. Real and imaginary parts
    are separate inputs, because a faint loss decides the absorption however large the real part is.
    """

    def __init__(self, shape: tuple[int, ...], coordinates: Mapping[str, NDArray]) -> None:
        self._shape = shape
        medium = np.reshape(coordinates.get("medium_index", 1.0), (1, 1, -1))
        self._columns = {"k0c": coordinates["k0c"].reshape(-1, 1, shape[2]) * medium}
        for name, values in coordinates.items():
            if name in _OF_GEOMETRY:
                self._columns[name] = values.reshape(-1, 1, 1)
            elif name in _OF_MATERIAL:
                values = np.where(np.isnan(values), 0, values).reshape(1, shape[1], -1)
                scale = medium * medium if name.removeprefix(CORE).startswith("eps") else 1
                self._columns[name] = values.real / scale
                if values.imag.any():
                    self._columns[f"Im {name}"] = values.imag / scale

    @classmethod
    def planned(cls, layout: Layout) -> Inputs:
        """Return the inputs of a sweep that is about to run."""
        names = (name for name in _COORDINATES if name in layout.coords)
        return cls(layout.shape, {name: layout.coords[name][1] for name in names})

    @classmethod
    def stored(cls, group: zarr.Group) -> Inputs:
        """Return the inputs of an existing store."""
        arrays: dict[str, Any] = {name: group[name] for name in _COORDINATES if name in group}
        status: Any = group["status"]
        return cls(status.shape, {name: np.asarray(array[...]) for name, array in arrays.items()})

    def agree_with(self, other: Inputs) -> bool:
        """Return whether both are the same grid, apart from round-off."""
        return self._shape == other._shape and all(
            _relative_difference(own, theirs).max() <= ROUND_OFF
            for _, own, theirs in self._paired(other)
        )

    def find_in(self, other: Inputs, indices: Indices, candidates: Indices) -> Indices:
        """Return for each of some points one in `other` that differs only by round-off, or -1.

        Args:
            candidates: The points of `other` to choose from, the preferred ones first.
        """
        labels = [np.zeros((1, 1, 1), np.uint64)] * 2
        for _, *columns in self._paired(other):
            for side, groups in enumerate(_groups(*columns)):
                mixed = (labels[side] + groups) * _HASH_MULTIPLIER
                labels[side] = mixed ^ (mixed >> np.uint64(32))
        wanted, offered = self._at(labels[0], indices), other._at(labels[1], candidates)
        found = look_up(wanted, offered, candidates)
        # Equal labels are no proof: a group can be a long chain of close values.
        pairs = np.flatnonzero(found >= 0)
        for difference in self._differences(other, indices[pairs], found[pairs]):
            found[pairs[difference > ROUND_OFF]] = -1
        return found

    def distance(self, other: Inputs, indices: Indices, others: Indices) -> Floats:
        """Return the sum of the relative differences of all inputs, for each pair of points."""
        return sum(self._differences(other, indices, others), np.zeros(len(indices)))

    def absent_from(self, other: Inputs, indices: Indices) -> list[Difference]:
        """Return the inputs that keep some points from matching, those of the most points first."""
        found = []
        for name, own, theirs in self._paired(other):
            known = np.unique(theirs)
            above = np.searchsorted(known, own)
            neighbours = known.take([above - 1, above], mode="clip")
            gaps = self._at(_relative_difference(own, neighbours).min(axis=0), indices)
            if len(gaps := gaps[gaps > ROUND_OFF]):
                found.append(Difference(name, len(gaps), gaps.min(), gaps.max()))
        return sorted(found, key=lambda difference: -difference.points)

    def semi_axes(self, geometry: int) -> list[tuple[float, ...]]:
        """Return the semi-axes of a geometry's outer surface and of any core, in units of c."""
        a, b, *core = (self._columns[k].item(geometry) for k in _OF_GEOMETRY if k in self._columns)
        return [(a, b, 1.0), tuple(core)] if core else [(a, b, 1.0)]

    def geometry_of(self, indices: Indices) -> Indices:
        """Return the position of each point along the geometry dimension."""
        return indices // (self._shape[1] * self._shape[2])

    def _paired(self, other: Inputs) -> Iterator[tuple[str, Floats, Floats]]:
        for name in self._columns | other._columns:
            yield name, self._columns.get(name, _ABSENT), other._columns.get(name, _ABSENT)

    def _differences(self, other: Inputs, indices: Indices, others: Indices) -> Iterator[Floats]:
        for _, own, theirs in self._paired(other):
            yield _relative_difference(self._at(own, indices), other._at(theirs, others))

    def _at(self, column: NDArray, indices: Indices) -> NDArray:
        return np.broadcast_to(column, self._shape).ravel()[indices]


def look_up(wanted: NDArray, offered: NDArray, indices: Indices) -> Indices:
    """Return for each wanted label the index that goes with its first equal in `offered`, or -1."""
    if not len(offered):
        return np.full(len(wanted), -1)
    labels, first = np.unique(offered, return_index=True)
    nearest = np.searchsorted(labels, wanted).clip(max=len(labels) - 1)
    return np.where(labels[nearest] == wanted, indices[first[nearest]], -1)


def _relative_difference(first: Floats, second: Floats) -> Floats:
    larger = np.maximum(np.abs(first), np.abs(second))
    return np.abs(first - second) / np.where(larger == 0, 1, larger)


def _groups(*columns: Floats) -> list[NDArray[np.uint64]]:
    """Number the values of some arrays, giving one number to those that differ by round-off.

    Groups end at the gaps between the sorted values. Rounding to fewer digits would not do, since
    it separates two close values whenever a boundary falls between them.
    """
    values = np.unique(np.concatenate([column.ravel() for column in columns]))
    is_gap = _relative_difference(values[:-1], values[1:]) > ROUND_OFF
    numbers = np.concatenate([[0], np.cumsum(is_gap)]).astype(np.uint64)
    return [numbers[np.searchsorted(values, column)] for column in columns]
