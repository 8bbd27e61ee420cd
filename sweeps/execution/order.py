"""The order in which cheap points are handed out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.registry import candidates
from storage.parameters import EULER

if TYPE_CHECKING:
    from sweeps.grid import Point, Sweep

# More would spread the points of one flush over too many chunks.
_MATERIALS_TOGETHER = 16
_BATCH = 2**16


def point_at(sweep: Sweep, index: int) -> Point:
    return next(sweep.points(np.array([index])).each())


def in_order(sweep: Sweep, wanted: NDArray[np.bool_]) -> Iterator[NDArray[np.int64]]:
    """Yield the indices of the wanted points, in batches.

    The EBCM's tables depend on the shape and the alphas, and the volume method's matrix G on the
    shape and the size. So for each geometry, materials that share their alphas take each size
    together, and neighbouring sizes follow each other.
    """
    _, materials, sizes = sweep.shape
    groups = _material_groups(sweep) if materials > 1 else [np.zeros(1, np.int64)]
    within = np.concatenate([(np.arange(sizes)[:, None] + sizes * g).ravel() for g in groups])
    for start in range(0, len(wanted), _BATCH):
        geometry, turn = np.divmod(np.arange(start, min(start + _BATCH, len(wanted))), len(within))
        indices = geometry * materials * sizes + within[turn]
        yield indices[wanted[indices]]


def _material_groups(sweep: Sweep) -> Iterator[NDArray[np.int64]]:
    _, materials, sizes = sweep.shape
    columns = sweep.points(np.arange(materials) * sizes).materials.columns
    by_material = any(kind.tables_depend_on_material for kind in candidates(sweep.method))
    shared = columns.keys() & {"alpha_x", "alpha_y", *EULER} if by_material else []
    tables = np.nan_to_num([np.zeros(materials), *(columns[key] for key in shared)])
    for run in np.split(np.arange(materials), 1 + np.flatnonzero(np.diff(tables).any(axis=0))):
        yield from np.split(run, range(_MATERIALS_TOGETHER, len(run), _MATERIALS_TOGETHER))
