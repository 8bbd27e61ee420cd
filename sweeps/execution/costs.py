"""What each point of a sweep will cost, from the solver's own estimate.

An estimate can take as long as a small solve. So the points are sorted into classes of like size,
shape and material, and the solver is asked about one of each.
"""

from __future__ import annotations

import bisect
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ebcm_core.convergence.choice import Cost
from ebcm_core.errors import GB
from ebcm_core.solver import estimate
from storage.parameters import COMPONENTS, DIAGONAL, EPS, EULER, MU
from sweeps.execution.order import point_at
from sweeps.grid.outputs import OUTPUTS

if TYPE_CHECKING:
    from sweeps.execution.task import Job
    from sweeps.grid import Sweep
    from sweeps.grid.points import Materials, Point, Points

TASK_OVERHEAD = 1.5e-3
"""The seconds that Dask's scheduler and client spend on a task; see `benchmarks.pipeline_costs`."""
EXPENSIVE_SECONDS, EXPENSIVE_BYTES = 1.0, 2.5e8
"""A point that passes either is expensive: it starts early, on a worker with room for it."""

_BATCH = 2**17
_CLASSES_PER_E = 12
"""Sizes within 9% are alike, and so times within a factor of 1.6."""
_NEAR_LIMIT = 0.5
"""A class that needs this share of the memory limit may hold points that need more than all."""
_SMALL = 0.5
"""All sizes below this cost the same."""


class Costs:
    """The estimates for the wanted points.

    Attributes:
        expensive: The indices of the expensive points, the most expensive first.
    """

    def __init__(self, sweep: Sweep, job: Job, wanted: NDArray[np.bool_]) -> None:
        self._sweep, self._job = sweep, job
        self._class = np.zeros(len(wanted), np.int32)
        numbers: dict[int, int] = {}
        table = [Cost(0, 0, 0)]  # for the points that are not wanted
        for start in range(0, len(wanted), _BATCH):
            indices = start + np.flatnonzero(wanted[start : start + _BATCH])
            keys = self._features(indices)[0]
            found, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
            for key, index in zip(found.tolist(), indices[first].tolist(), strict=True):
                if numbers.setdefault(key, len(table)) == len(table):
                    table.append(self.exact(index))
            self._class[indices] = np.array([numbers[key] for key in found.tolist()])[inverse]
        self._split_at_limits(table)
        self._seconds, memory, self._matrix_bytes, self._is_refused, self._is_approximate = (
            np.array(table).T
        )
        is_expensive = (self._seconds > EXPENSIVE_SECONDS) | (memory > EXPENSIVE_BYTES)
        expensive = np.flatnonzero(is_expensive[self._class])
        self.expensive = expensive[
            np.lexsort((-self._features(expensive)[1], -self.seconds(expensive)))
        ]

    def _split_at_limits(self, table: list[Cost]) -> None:
        """Divide each class within which the solver turns to rays, or to refusing."""

        def outcome(cost: Cost) -> tuple[bool, bool]:
            return cost.is_refused, cost.is_approximate

        near = _NEAR_LIMIT * GB * self._sweep.memory_limit_gb
        is_suspect = np.array([any(outcome(cost)) or cost.bytes > near for cost in table])
        suspects = np.flatnonzero(is_suspect[self._class])
        if not len(suspects):
            return
        sizes = self._features(suspects)[1]
        suspects = suspects[np.lexsort((sizes, self._class[suspects]))]
        for members in np.split(suspects, 1 + np.flatnonzero(np.diff(self._class[suspects]))):
            if len(members) == 1:
                continue
            smallest, largest = (outcome(self.exact(members[end])) for end in (0, -1))
            if smallest == largest:
                continue
            first = bisect.bisect_left(
                members, True, key=lambda i: outcome(self.exact(i)) == largest
            )
            is_like_largest = outcome(table[self._class[members[0]]]) == largest
            others = members[:first] if is_like_largest else members[first:]
            self._class[others] = len(table)
            table.append(self.exact(others[-1]))

    def _features(self, indices: NDArray) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        return _features(self._sweep.points(indices), self._sweep.spec.approximate_above)

    def exact(self, index: int) -> Cost:
        """Return the estimate for this very point, not for its class."""
        point, job = point_at(self._sweep, index), self._job
        particle = point.ellipsoid, point.material, point.k0c
        cost = estimate(*particle, core=point.core, **job.solve_options)
        if cost.is_refused or cost.is_approximate:
            return cost
        seconds = cost.seconds * (1 + job.cross_check) + _measuring_seconds(job, point)
        return cost._replace(seconds=seconds)

    def seconds(self, indices: NDArray) -> NDArray[np.float64]:
        return self._seconds[self._class[indices]]

    def is_refused(self, indices: NDArray) -> NDArray[np.bool_]:
        """Return which of the points the solver is expected to refuse without an attempt."""
        return self._is_refused[self._class[indices]] > 0

    def is_approximate(self, indices: NDArray) -> NDArray[np.bool_]:
        """Return which of the points are expected to go to the rays without another attempt."""
        return self._is_approximate[self._class[indices]] > 0

    def result_bytes(self, indices: NDArray) -> NDArray[np.float64]:
        return self._job.row_dtype.itemsize + self.matrix_bytes(indices)

    def matrix_bytes(self, indices: NDArray) -> NDArray[np.float64]:
        """Return the size of the blocks of each point's T-matrix, if the sweep stores it."""
        return ("t_matrix" in self._job.outputs.names) * self._matrix_bytes[self._class[indices]]


def duration(seconds: float, longest: float, tasks: float, threads: int) -> float:
    """Return the time that some work takes on a cluster, if one point takes `longest`."""
    overhead = tasks * TASK_OVERHEAD
    return max((seconds + overhead) / max(threads, 1), longest, overhead)


def _measuring_seconds(job: Job, point: Point) -> float:
    """Estimate fields and phase matrices, which can take a thousand times as long as the solve.

    They grow as the fourth power of the order: a fit up to size 15, good to a factor of three.
    """
    outputs, (a, b, _) = job.outputs, point.ellipsoid.semi_axes
    seconds = sum(OUTPUTS[name].seconds(outputs.lengths, a == b) for name in outputs.names)
    size = point.k0c * max(a, b, 1)
    order = size + 4 * size ** (1 / 3) + 2  # Wiscombe's
    return seconds * ((order + 8) / (11 + 8)) ** 4


def _kinds(materials: Materials) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return each material's class, below 128, and roughly its index, 1 at least."""
    columns, _, medium_index = materials

    def column(key: str, default: float = 0) -> NDArray:
        return np.nan_to_num(columns.get(key, np.full(len(medium_index), default)), nan=default)

    def largest(*keys: str) -> NDArray:
        values = np.array([column(key) for key in keys])
        return np.take_along_axis(values, np.abs(values).argmax(axis=0)[None], 0)[0] + 0j

    alphas = column("alpha_x", 1), column("alpha_y", 1)
    index = np.sqrt(largest("eps_r", *EPS)) * np.sqrt(largest("mu_r", *MU)) / medium_index
    index /= np.minimum(np.minimum(*alphas), alphas[0] * alphas[1])
    skew = [f"{name}_{key}" for name in ("eps", "mu") for key in COMPONENTS if key not in DIAGONAL]
    tilted = np.any([column(key) for key in (*EULER, *skew)], axis=0)
    biaxial = alphas[0] != alphas[1]
    uniaxial = alphas[0] != 1
    for name in "eps", "mu":
        biaxial |= column(f"{name}_xx") != column(f"{name}_yy")
        uniaxial |= column(f"{name}_xx") != column(f"{name}_zz")
    # Decades of loss, down to none, since the less there is the more degrees can resonate.
    loss = np.log10(np.abs(np.sin(np.angle(index))).clip(1e-7, 0.99)).astype(np.int64) + 7
    symmetry = 4 * tilted + np.where(biaxial, 2, uniaxial)
    return 16 * loss + 8 * (column("eps_r") == 0) + symmetry, np.abs(index).clip(1)


def _features(points: Points, above: float | None) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return each point's class, and roughly its size in internal wavenumbers.

    No class has points on both sides of the size `above`, or spheres beside other shapes.
    """
    kind, index = (values[points.material] for values in _kinds(points.materials))
    a, b = points.a_over_c, points.b_over_c
    longest = np.maximum(np.maximum(a, b), 1)
    size, ratio = points.k0c * longest, longest / np.minimum(np.minimum(a, b), 1)
    keys, inner = 4 * kind + (a == b) + (ratio == 1), size * index
    keys = 2 * keys + (size > (above or np.inf))
    scales = [size / _SMALL, ratio ** (1 / 3)]
    if points.cores is not None and points.core_axes is not None:
        kind, index = (values[points.material] for values in _kinds(points.cores))
        axes = points.core_axes.T
        keys = 512 * keys + 4 * kind + (axes[0] == axes[1]) + (np.ptp(axes, axis=0) == 0)
        inner = np.maximum(inner, points.k0c * axes.max(axis=0) * index)
        gap = np.min([a - axes[0], b - axes[1], 1 - axes[2]], axis=0)
        scales += [(longest / gap) ** (1 / 3), (axes.max(axis=0) / axes.min(axis=0)) ** (1 / 3)]
    for value in (inner / _SMALL, *scales):
        keys = 256 * keys + (_CLASSES_PER_E * np.log(value.clip(1, 1e9))).astype(np.int64)
    return keys, inner
