"""Points, one at a time and in bulk."""

import cmath
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Core, Ellipsoid
from ebcm_core.methods.interface import Problem
from ebcm_core.particle import AnyMaterial
from storage.parameters import material_from


@dataclass(frozen=True, slots=True)
class Point:
    """The arguments of one solve. The materials and k0c are relative to the medium."""

    ellipsoid: Ellipsoid
    material: AnyMaterial
    k0c: float
    core: Core | None = None

    @property
    def problem(self) -> Problem:
        return Problem(self.ellipsoid, self.material, self.k0c, self.core)


class Materials(NamedTuple):
    """Some materials, as columns of their parameters; NaN where one has no such parameter."""

    columns: Mapping[str, NDArray]
    gain: NDArray[np.bool_]
    medium_index: NDArray[np.float64]

    def at(self, row: int) -> AnyMaterial:
        cells = tuple((key, column.item(row)) for key, column in self.columns.items())
        return material_of(cells, self.gain.item(row), self.medium_index.item(row))


class Points(NamedTuple):
    """Many points as arrays, which cost next to nothing to make and to send.

    Attributes:
        material: Each point's row of `materials`, and of `cores`.
        core_axes: Shape (points, 3), in units of c.
    """

    a_over_c: NDArray[np.float64]
    b_over_c: NDArray[np.float64]
    k0c: NDArray[np.float64]
    material: NDArray[np.intp]
    materials: Materials
    cores: Materials | None = None
    core_axes: NDArray[np.float64] | None = None

    def each(self) -> Iterator[Point]:
        ellipsoid, material = lru_cache(1)(Ellipsoid), lru_cache(256)(self.materials.at)
        cores: Iterable[Core | None] = [None] * len(self.k0c)
        if self.cores is not None and self.core_axes is not None:
            fillings = map(lru_cache(256)(self.cores.at), self.material.tolist())
            cores = map(Core, fillings, self.core_axes.tolist())
        columns = (column.tolist() for column in self[:4])
        for a, b, k0c, row, core in zip(*columns, cores, strict=True):
            yield Point(ellipsoid(a, b), material(row), k0c, core)


def material_of(
    cells: tuple[tuple[str, complex], ...], gain: bool, medium_index: float
) -> AnyMaterial:
    """Return the material with these parameters, relative to the medium."""
    return _material(tuple(cell for cell in cells if not cmath.isnan(cell[1])), gain, medium_index)


@lru_cache(maxsize=256)
def _material(row: tuple[tuple[str, complex], ...], gain: bool, medium_index: float) -> AnyMaterial:
    return material_from(dict(row), gain, medium_index)
