"""The order of the points, chosen to keep the workers' caches warm."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Material

if TYPE_CHECKING:
    from sweeps.grid import Point, Sweep

# More materials at one size would spread each flush over more of the store's chunks.
_MATERIALS_TOGETHER = 32


def point_at(sweep: Sweep, index: int) -> Point:
    _, materials, sizes = sweep.shape
    row, size = divmod(index, sizes)
    return sweep.point(*divmod(row, materials), size)


def in_order(sweep: Sweep, wanted: NDArray[np.bool_]) -> Iterator[int]:
    """Yield the indices of the wanted points.

    The EBCM's tables depend on the shape and the alphas, and the volume method's matrix G on the
    shape and the size. So for each geometry, materials that share their alphas take each size
    together, and neighbouring sizes follow each other.
    """
    geometries, materials, sizes = sweep.shape
    groups = list(_material_groups(sweep))
    is_wanted = wanted.tobytes()
    for geometry in range(geometries):
        for first, count in groups:
            start = (geometry * materials + first) * sizes
            for size in range(sizes):
                for index in range(start + size, start + count * sizes, sizes):
                    if is_wanted[index]:
                        yield index


def _material_groups(sweep: Sweep) -> Iterator[tuple[int, int]]:
    """Yield the first material and the length of each group."""

    def tables(position: int) -> tuple[float, ...]:
        material = sweep.point(0, position, 0).material
        if sweep.method == "volume" or not isinstance(material, Material):
            return ()
        return material.alpha_x, material.alpha_y, *material.euler

    for _, members in groupby(range(sweep.shape[1]), tables):
        while group := list(islice(members, _MATERIALS_TOGETHER)):
            yield group[0], len(group)
