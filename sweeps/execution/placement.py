"""Choosing workers for the points that need one of their own.

An expensive point must not share a worker's memory, or wait behind another expensive point. A point
whose worker died gets an isolated retry, on a worker that does nothing else. Dask blames every task
that a dying worker held, so only an isolated retry shows that this point was the cause.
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
"""The memory of a worker with the solver loaded and its tables full."""
_USABLE = 0.9
"""The share of a worker's memory limit that we use. Dask kills the worker at 0.95."""
_LOOK_AHEAD = 32
"""How far down the list to look for a point that fits where the first does not."""
_SETTLE_SECONDS = 2.0
"""After a worker has died, the list of workers needs this long to be right again."""


class Placed(NamedTuple):
    worker: str
    cost: Cost
    is_isolated: bool
    started: float


class Placement:
    """Keeps the points that wait for a worker, and those that have one.

    Args:
        expensive: The expensive points' indices, the most expensive first.
        budget: The bytes that all workers' solves may take together, if they share a machine.

    Attributes:
        placed: The points that have a worker, by index.
    """

    def __init__(
        self, expensive: Iterable[int], cost_of: Callable[[int], Cost], budget: float | None
    ) -> None:
        self.placed: dict[int, Placed] = {}
        self._cost_of, self._budget = cost_of, budget
        self._expensive = deque(expensive)
        self._to_retry: deque[int] = deque()
        self._costs: dict[int, Cost] = {}
        self._settled_at = 0.0

    def place(self, workers: Mapping[str, Worker], may_isolate: bool) -> Iterator[tuple[int, str]]:
        """Yield each point that can start now, and its worker.

        Args:
            may_isolate: Whether all tasks on the cluster were placed here, as isolation needs.
        """
        if time.monotonic() < self._settled_at:
            return
        for waiting, is_isolated in (self._expensive, False), (self._to_retry, True):
            for index in list(islice(waiting, max(_LOOK_AHEAD, len(workers)))):
                if is_isolated and not may_isolate:
                    break
                if not (free := self._free(workers, is_isolated)):
                    break
                if index not in self._costs:
                    self._costs[index] = self._cost_of(index)
                if worker := self._choose(workers, free, self._costs[index].bytes):
                    waiting.remove(index)
                    cost = self._costs.pop(index)
                    self.placed[index] = Placed(worker, cost, is_isolated, time.monotonic())
                    yield index, worker

    def finish(self, index: int) -> None:
        del self.placed[index]

    def retry_isolated(self, index: int) -> bool:
        """Queue an isolated retry of a point whose worker died. Return False if it has had one."""
        self._settled_at = time.monotonic() + _SETTLE_SECONDS
        if (placed := self.placed.pop(index, None)) and placed.is_isolated:
            return False
        self._to_retry.append(index)
        return True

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
                points[placed.worker] += float("inf") if placed.is_isolated else 1
        return {
            name: taken[name]
            for name, worker in workers.items()
            if points[name] < (1 if alone else worker.threads) and not worker.is_paused
        }

    def _choose(self, workers: Mapping[str, Worker], free: dict[str, float], needed: float) -> str:
        """Return the free worker with most room, if the point fits there.

        Estimates are cautious, so a point that fits nowhere is tried alone on the largest worker.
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
