"""Points, one at a time and in bulk."""

import cmath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Ellipsoid
from ebcm_core.particle import AnyMaterial
from storage.parameters import material_from


@dataclass(frozen=True, slots=True)
class Point:
    """The arguments of one solve. The material and k0c are relative to the medium."""

    ellipsoid: Ellipsoid
    material: AnyMaterial
    k0c: float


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
        material: Each point's row of `materials`.
    """

    a_over_c: NDArray[np.float64]
    b_over_c: NDArray[np.float64]
    k0c: NDArray[np.float64]
    material: NDArray[np.intp]
    materials: Materials

    def each(self) -> Iterator[Point]:
        ellipsoid, material = lru_cache(1)(Ellipsoid), lru_cache(256)(self.materials.at)
        for a, b, k0c, row in zip(*(column.tolist() for column in self[:4]), strict=True):
            yield Point(ellipsoid(a, b), material(row), k0c)


def material_of(
    cells: tuple[tuple[str, complex], ...], gain: bool, medium_index: float
) -> AnyMaterial:
    """Return the material with these parameters, relative to the medium."""
    return _material(tuple(cell for cell in cells if not cmath.isnan(cell[1])), gain, medium_index)


@lru_cache(maxsize=256)
def _material(row: tuple[tuple[str, complex], ...], gain: bool, medium_index: float) -> AnyMaterial:
    return material_from(dict(row), gain, medium_index)
