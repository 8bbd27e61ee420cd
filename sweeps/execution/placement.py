"""Choosing workers for the points that need one of their own.

Those are the dear points, which must not share a worker's memory or wait behind each other, and the
suspects, which may have killed a worker. Dask blames every task that a dying worker held, so only a
point that had its worker to itself can be found guilty.
"""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from ebcm_core.convergence.choice import Cost
from sweeps.execution.watch import Worker

_IDLE_BYTES = 5e8
"""Of a worker with the solver loaded and its tables full."""
_USABLE = 0.9
"""Of a worker's memory limit. Dask kills it at 0.95."""
_LOOK_AHEAD = 32
"""How far down the list to look for a point that fits where the dearest does not."""
_SETTLE_SECONDS = 2.0
"""After a worker has died, the list of workers needs this long to be right again."""


class Placed(NamedTuple):
    worker: str
    cost: Cost
    on_trial: bool
    started: float


class Placement:
    """Keeps the points that wait for a worker, and those that have one.

    Args:
        dear: The dear points' indices, the dearest first.
        budget: The bytes that all workers' solves may take together, if they share a machine.

    Attributes:
        placed: The points that have a worker, by index.
    """

    def __init__(
        self, dear: Iterable[int], cost_of: Callable[[int], Cost], budget: float | None
    ) -> None:
        self.placed: dict[int, Placed] = {}
        self._cost_of, self._budget = cost_of, budget
        self._dear = deque(dear)
        self._suspects: deque[int] = deque()
        self._costs: dict[int, Cost] = {}
        self._settled_at = 0.0

    def place(self, workers: Mapping[str, Worker], may_try: bool) -> Iterator[tuple[int, str]]:
        """Yield each point that can start now, and its worker.

        Args:
            may_try: Whether all tasks on the cluster were placed here, as a trial needs.
        """
        if time.monotonic() < self._settled_at:
            return
        for waiting, on_trial in (self._dear, False), (self._suspects, True):
            for index in list(islice(waiting, max(_LOOK_AHEAD, len(workers)))):
                if on_trial and not may_try:
                    break
                if not (free := self._free(workers, on_trial)):
                    break
                if index not in self._costs:
                    self._costs[index] = self._cost_of(index)
                if worker := self._choose(workers, free, self._costs[index].bytes):
                    waiting.remove(index)
                    cost = self._costs.pop(index)
                    self.placed[index] = Placed(worker, cost, on_trial, time.monotonic())
                    yield index, worker

    def finish(self, index: int) -> None:
        del self.placed[index]

    def is_guilty(self, index: int) -> bool:
        """Note that a single point has lost its worker. Unless it was on trial, it will be."""
        self._settled_at = time.monotonic() + _SETTLE_SECONDS
        if (placed := self.placed.pop(index, None)) and placed.on_trial:
            return True
        self._suspects.append(index)
        return False

    def cores(self, workers: Mapping[str, Worker]) -> dict[str, int]:
        """Return the cores of each busy worker, if those of a machine share all of its cores."""
        busy = {placed.worker for placed in self.placed.values()} & workers.keys()
        points = Counter(workers[p.worker].host for p in self.placed.values() if p.worker in busy)
        threads: Counter[str] = Counter()
        for worker in workers.values():
            threads[worker.host] += worker.threads
        return {name: threads[workers[name].host] // points[workers[name].host] for name in busy}

    def _free(self, workers: Mapping[str, Worker], alone: bool) -> dict[str, float]:
        """Return the workers that have a thread to spare, and the bytes that each has taken on."""
        taken, points = dict.fromkeys(workers, 0.0), dict.fromkeys(workers, 0.0)
        for placed in self.placed.values():
            if placed.worker in workers:
                taken[placed.worker] += placed.cost.bytes
                points[placed.worker] += float("inf") if placed.on_trial else 1
        return {
            name: taken[name]
            for name, worker in workers.items()
            if points[name] < (1 if alone else worker.threads) and not worker.is_paused
        }

    def _choose(self, workers: Mapping[str, Worker], free: dict[str, float], needed: float) -> str:
        """Return the free worker with most room, if the point fits there.

        Estimates are cautious. So a point that fits nowhere still gets its turn, with all there is.
        """
        in_use = sum(placed.cost.bytes for placed in self.placed.values())
        if in_use and self._budget is not None and in_use + needed > self._budget:
            return ""

        def room(name: str) -> float:
            return _USABLE * (workers[name].memory_limit or 1e15) - _IDLE_BYTES

        best = max(free, key=lambda name: room(name) - free[name])
        busy = {placed.worker for placed in self.placed.values()} & workers.keys()
        needed = min(needed, max(map(room, busy | free.keys())))
        return best if needed <= room(best) - free[best] else ""
