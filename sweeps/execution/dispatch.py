"""Feeding points to a Dask cluster through a bounded window, and collecting their records.

Nothing here waits for the cluster. One loop polls, so it can always notice a fault.
"""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from distributed import Client
from numpy.typing import NDArray

from storage.store.schema import Records
from sweeps.execution.backlog import Backlog, PointsPerTask, Queue
from sweeps.execution.costs import Costs, duration
from sweeps.execution.order import point_at
from sweeps.execution.placement import Placement
from sweeps.execution.task import Job, failure
from sweeps.execution.watch import ClusterWatch, in_background
from sweeps.execution.window import PartialResults, Task, TaskOutcome, Window
from sweeps.execution.worker import lend_cores

if TYPE_CHECKING:
    from sweeps.grid import Sweep

_POLL_SECONDS = 0.05
_LAZY_POLLS = 4  # are skipped at once while the workers have seconds of automatic tasks in hand
_WINDOW_BYTES = 2**27
_WORKER_DIED = (
    "Its worker died each time it was tried, also in an isolated retry. "
    "The likely cause is a worker with less memory than memory_limit_gb."
)


class Dispatcher:
    """Solves the wanted points of a sweep.

    Args:
        wanted: Which points to solve, by index.
        watch: Of the client's cluster.
        memory_budget: See `Placement`.

    Attributes:
        solve_seconds: The time that the workers spent on the points.
        thread_seconds: The time that they had for it.
    """

    def __init__(
        self,
        client: Client,
        watch: ClusterWatch,
        sweep: Sweep,
        job: Job,
        wanted: NDArray[np.bool_],
        points_per_task: PointsPerTask,
        memory_budget: float | None,
    ) -> None:
        self.solve_seconds = self.thread_seconds = 0.0
        self._client, self._watch, self._sweep, self._job = client, watch, sweep, job
        self._costs = Costs(sweep, job, wanted)
        self._queue = Queue(sweep, self._costs, wanted, points_per_task)
        self._placement = Placement(
            self._costs.expensive.tolist(), self._costs.exact, memory_budget
        )
        name = "solve_point" if points_per_task == 1 else "solve_points"
        self._window = Window(client, watch, sweep, job, name)
        self._partial = None if points_per_task == 1 else PartialResults(client, job)
        self._is_automatic = points_per_task == "auto"
        self._lent: dict[str, int] = {}

    @property
    def backlog(self) -> Backlog:
        return self._queue.backlog

    def seconds_left(self) -> float | None:
        """Estimate the time to the end on the workers that there are, once a result is in."""
        if self._queue.cheap.points and self._queue.cheap.scale is None:
            return None
        queue, now, longest, done = self._queue, time.monotonic(), 0.0, 0.0
        for placed in self._placement.placed.values():
            whole, spent = placed.cost.seconds * (queue.expensive.scale or 1), now - placed.started
            longest, done = max(longest, whole - spent), done + min(whole, spent)
        seconds = max(queue.backlog.seconds - done, 0)
        return duration(seconds, longest, queue.tasks_left, self._watch.threads)

    def results(self) -> Generator[Records | None]:
        """Yield each point's record once, in batches, and None at every turn of the loop."""
        try:
            while self.backlog.points:
                started = time.monotonic()
                self._watch.check()
                for outcome in self._window.outcomes():
                    yield from self._settle(outcome)
                yield from map(self._account, self._partial.records() if self._partial else ())
                if self._watch.is_verified:
                    self._place()
                    self._fill_window()
                    self._lend_cores()
                yield None
                if self.backlog.points:
                    time.sleep(_POLL_SECONDS * (_LAZY_POLLS if self._has_long_queue else 1))
                self.thread_seconds += self._watch.threads * (time.monotonic() - started)
        finally:
            self._window.close()

    @property
    def _has_long_queue(self) -> bool:
        queue = self._queue
        is_sized = self._is_automatic and queue.cheap.scale is not None
        return (
            is_sized and not queue.expensive.points and queue.tasks_left > 10 * self._watch.threads
        )

    def _task(self, indices: NDArray[np.int64], worker: str | None = None) -> Task:
        return Task(indices, float(self._costs.result_bytes(indices).sum()), worker)

    def _place(self) -> None:
        # Isolated retries wait until no cheap task is left that could share their workers.
        may_isolate = len(self._window) == len(self._placement.placed) and self._queue.is_handed_out
        for index, worker in self._placement.place(self._watch.workers, may_isolate):
            self._window.submit([self._task(np.array([index]), worker)])

    def _fill_window(self) -> None:
        threads = max(1, self._watch.threads)
        most = self._queue.tasks_in_flight(threads)
        room = most - len(self._window) + len(self._placement.placed)
        if room < max(1, most // 8):
            return  # each call to the scheduler has a fixed cost
        tasks: list[Task] = []
        weight = self._window.bytes
        while len(tasks) < room and (weight < _WINDOW_BYTES or most - room + len(tasks) < threads):
            if not len(indices := self._queue.next_task(threads)):
                break
            tasks.append(self._task(indices))
            weight += self._window.weight(tasks[-1])
        if tasks:
            self._window.submit(tasks)

    def _lend_cores(self) -> None:
        """Once only placed points are running, let them use the cores of the idle workers."""
        is_alone = len(self._window) == len(self._placement.placed)
        shares = self._placement.cores(self._watch.workers) if is_alone else {}
        for worker in (shares.keys() | self._lent.keys()) & self._watch.workers.keys():
            cores = shares.get(worker, 1)
            if cores != self._lent.get(worker, 1):
                arguments = lend_cores, self._job.run_id, cores
                in_background(self._client, self._client.run, *arguments, workers=[worker])
        self._lent = shares

    def _settle(self, outcome: TaskOutcome) -> Iterator[Records]:
        if outcome.records is not None:
            yield self._account(outcome.records)
        for task in outcome.tasks:
            left = task.indices[self._queue.missing[task.indices]]
            if outcome.records is not None and task.worker:
                self._placement.finish(int(task.indices[0]))
            elif outcome.records is not None or len(left) != 1:
                self._queue.give_back(left, singly=outcome.records is None)
            elif not self._placement.retry_isolated(index := int(left[0])):
                point = point_at(self._sweep, index)
                yield self._account(failure(self._job, index, point, _WORKER_DIED))

    def _account(self, records: Records) -> Records:
        rows = self._queue.mark_done(records.rows)
        self.solve_seconds += float(np.nansum(rows["seconds"]))
        return replace(records, rows=rows)
