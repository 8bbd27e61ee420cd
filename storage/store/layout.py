"""The dimensions, coordinates and attributes of one sweep's store."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.store.quantities import FIXED_DIMENSIONS
from storage.store.schema import (
    BOOKKEEPING,
    CROSS_SECTIONS,
    FORMAT_VERSION,
    NOTES,
    SOLVER_REVISION,
    VARIABLES,
    Coordinate,
    Records,
    is_flagged,
    mode_coordinates,
)

ARRAYS = "arrays"
"""The root's attribute that lists the store's own arrays. See `ownership`."""

_CONVENTIONS = (
    "Time dependence exp(-i omega t), so loss is a positive imaginary part. "
    "Semi-axes a, b, c lie along x, y, z. Efficiencies are cross sections over pi c^2. "
    "Angles are in degrees, on the ellipsoid's axes. "
    "Amplitude and Mueller matrices follow Bohren and Huffman; T-matrices follow tmat.h5 v1."
)


@dataclass(frozen=True)
class Layout:
    """Everything that defines one store.

    Attributes:
        shape: The numbers of geometries, materials and sizes.
        results: The variables to store besides the bookkeeping and the cross sections.
        area: πc² of each geometry in `length_unit` squared, or None for a sweep over k0c.
        provenance: The attributes `spec`, `fingerprint`, `tol`, `requested_method` and `versions`.
    """

    shape: tuple[int, int, int]
    size_dim: str
    sweep_coords: Mapping[str, Coordinate]
    results: tuple[str, ...]
    provenance: Mapping[str, Any]
    area: NDArray[np.float64] | None = None
    length_unit: str | None = None

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        derived = [c for c, q in CROSS_SECTIONS.items() if q in self.results]
        return (*BOOKKEEPING, *self.results, *(derived if self.area is not None else ()))

    @cached_property
    def coords(self) -> dict[str, Coordinate]:
        used = {dim for name in self.results for dim in VARIABLES[name].dims} | {"component"}
        fixed: dict[str, Coordinate] = {
            dim: ((dim,), np.array(labels), {"long_name": long_name, "units": "1"})
            for dim, (labels, long_name) in FIXED_DIMENSIONS.items()
            if dim in used
        }
        modes = mode_coordinates(1) if "t_matrix" in self.results else {}
        return {**self.sweep_coords, **fixed, **modes}

    @property
    def arrays(self) -> tuple[str, ...]:
        """The names of all variables and coordinates."""
        return (*self.variables, *self.coords)

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension in a new store."""
        sizes = {
            dim: length
            for dims, values, _ in self.coords.values()
            for dim, length in zip(dims, values.shape, strict=True)
        }
        return sizes | ({"mode_in": sizes["mode_out"]} if "mode_out" in sizes else {})

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "format": "ebcm-sweep",
            "format_version": FORMAT_VERSION,
            "solver_revision": SOLVER_REVISION,
            "conventions": _CONVENTIONS,
            "coordinates": self._auxiliary_coordinates(self.sizes),
            ARRAYS: " ".join(sorted(self.arrays)),
            **self.provenance,
        }

    def dims(self, name: str) -> tuple[str, ...]:
        own = VARIABLES[name].dims
        waves = 1 if own[:1] == ("incidence",) else 0
        return ("geometry", "material", *own[:waves], self.size_dim, *own[waves:])

    def point_shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of one point's share of a variable."""
        return tuple(self.sizes[dim] for dim in VARIABLES[name].dims)

    def point_bytes(self, name: str) -> int:
        return VARIABLES[name].point_bytes(self.sizes)

    def meaning(self, name: str) -> dict[str, Any]:
        """Return the attributes that a variable has in a dataset."""
        return VARIABLES[name].attrs(self.length_unit)

    def variable_attrs(self, name: str) -> dict[str, Any]:
        """Return those that it has in a store."""
        return self.meaning(name) | {"coordinates": self._auxiliary_coordinates(self.dims(name))}

    def _auxiliary_coordinates(self, dims: Collection[str]) -> str:
        """Name the arrays along `dims` that xarray is to take for coordinates."""
        return " ".join(
            name
            for name, (along, _, _) in self.coords.items()
            if along != (name,) and set(along) <= set(dims)
        )

    @cached_property
    def row_dtype(self) -> np.dtype:
        """The type of a row of `Records`: the index, and each variable of fixed size."""
        names = (n for n in (*BOOKKEEPING, *self.results) if n not in (*NOTES, "t_matrix"))
        return np.dtype(
            [("index", "<i8"), *((n, VARIABLES[n].dtype, self.point_shape(n)) for n in names)]
        )

    def column(self, records: Records, name: str) -> NDArray:
        """Return a variable's values at the points of some records, T-matrix aside."""
        rows = records.rows
        if name in NOTES:
            texts = np.full(len(rows), "", np.dtypes.StringDType())
            for row in np.flatnonzero(is_flagged(rows["status"])):
                texts[row] = records.notes[rows["index"][row]][NOTES.index(name)]
            return texts
        if name in CROSS_SECTIONS and self.area is not None:
            geometry = rows["index"] // math.prod(self.shape[1:])
            return (rows[CROSS_SECTIONS[name]].T * self.area[geometry]).T
        return rows[name]
