"""The points that have no result yet, and which of them go next."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweeps.execution.costs import Costs
from sweeps.execution.order import in_order

if TYPE_CHECKING:
    from sweeps.grid import Sweep

PointsPerTask = int | Literal["auto"]
Indices = NDArray[np.int64]

AUTO_SECONDS = 0.8  # the work in one task of automatic size
_LEAST_SECONDS = 0.05  # and the least that it shrinks to
_MOST_POINTS = 4000  # in one task of automatic size
_TASK_BYTES = 2**24
_NO_POINTS = np.zeros(0, np.int64)


class Backlog(NamedTuple):
    """The points without a result, and the seconds that they would take on one core."""

    points: int
    seconds: float


class Work:
    """The estimated seconds left of one kind of point, and how true such estimates have been.

    Attributes:
        scale: Real over estimated seconds, or None before the first result.
    """

    def __init__(self, estimates: NDArray[np.float64]) -> None:
        self.points, self._left = len(estimates), float(estimates.sum())
        self.scale: float | None = None

    @property
    def seconds(self) -> float:
        return max(self._left, 0) * (self.scale or 1)

    def finish(self, estimates: NDArray[np.float64], seconds: NDArray[np.float64]) -> None:
        self.points -= len(estimates)
        self._left -= float(estimates.sum())
        if (spent := float(np.nansum(seconds))) > 0:
            # The geometric mean soon forgets the first solve, which loads the compiled kernels.
            self.scale = (spent / float(estimates.sum()) * (self.scale or 1)) ** 0.5


class Queue:
    """Hands out the cheap points in tasks, and counts what is left of all points.

    Attributes:
        missing: Which points have no result yet, by index.
    """

    def __init__(
        self, sweep: Sweep, costs: Costs, wanted: NDArray[np.bool_], per_task: PointsPerTask
    ) -> None:
        self.missing = wanted.copy()
        self._costs, self._per_task = costs, per_task
        self._is_cheap = wanted.copy()
        self._is_cheap[costs.expensive] = False
        self.cheap, self.expensive = (
            Work(costs.seconds(i)) for i in (self._is_cheap, costs.expensive)
        )
        self._fresh = in_order(sweep, self._is_cheap)
        self._ready: deque[Indices] = deque()
        self._singly: deque[int] = deque()

    @property
    def backlog(self) -> Backlog:
        return Backlog(
            self.cheap.points + self.expensive.points, self.cheap.seconds + self.expensive.seconds
        )

    @property
    def tasks_left(self) -> float:
        if self._per_task == "auto":
            return self.cheap.seconds / AUTO_SECONDS
        return self.cheap.points / self._per_task

    @property
    def is_handed_out(self) -> bool:
        """Whether no cheap point waits for a task."""
        while not (self._ready and len(self._ready[0])):
            if self._ready:
                self._ready.popleft()
            elif (batch := next(self._fresh, None)) is None:
                return not self._singly
            else:
                self._ready.append(batch)
        return False

    def tasks_in_flight(self, threads: int) -> int:
        """Return how many tasks keep the workers busy between two turns of the dispatcher."""
        if self._per_task == "auto":
            return 4 * threads if self.cheap.scale is None else 8 * threads
        return max(32 * threads, 512 // self._per_task)

    def next_task(self, threads: int) -> Indices:
        """Return the points of one more task; none if all cheap points are handed out."""
        if self._singly:
            return np.array([self._singly.popleft()])
        if self.is_handed_out:
            return _NO_POINTS
        batch = self._ready[0]
        size = self._task_size(batch, threads)
        self._ready[0] = batch[size:]
        return batch[:size]

    def give_back(self, indices: Indices, singly: bool = False) -> None:
        if singly:
            self._singly += indices.tolist()
        elif len(indices):
            self._ready.appendleft(indices)

    def mark_done(self, rows: NDArray[np.void]) -> NDArray[np.void]:
        """Return the rows that are new. Others came early, from a task that was held up."""
        is_new = self.missing[rows["index"]]
        rows = rows if is_new.all() else rows[is_new]
        self.missing[rows["index"]] = False
        estimates, is_cheap = self._costs.seconds(rows["index"]), self._is_cheap[rows["index"]]
        for work, chosen in (self.cheap, is_cheap), (self.expensive, ~is_cheap):
            work.finish(estimates[chosen], rows["seconds"][chosen])
        return rows

    def _task_size(self, batch: Indices, threads: int) -> int:
        if self._per_task == 1 or (self._per_task == "auto" and self.cheap.scale is None):
            return 1
        candidates = batch[: _MOST_POINTS if self._per_task == "auto" else self._per_task]
        fits = self._costs.result_bytes(candidates).cumsum() <= _TASK_BYTES
        if self._per_task == "auto":
            # Towards the end tasks shrink, so that all workers finish together.
            seconds = min(AUTO_SECONDS, max(_LEAST_SECONDS, self.cheap.seconds / (10 * threads)))
            fits &= self._costs.seconds(candidates).cumsum() * (self.cheap.scale or 1) <= seconds
        return max(1, int(fits.sum()))
