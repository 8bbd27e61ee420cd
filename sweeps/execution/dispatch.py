"""Feeding points to a Dask cluster through a bounded window, and collecting their records.

Nothing here waits for the cluster. One loop polls, so it can always notice a fault.
"""

from __future__ import annotations

import concurrent.futures
import pickle
import time
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count, islice
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from distributed import Client, Future, KilledWorker
from numpy.typing import NDArray

from storage.store.schema import Records
from sweeps.execution.order import in_order, point_at
from sweeps.execution.task import TASK_SECONDS, Call, Job, decode, failure, held_up_results
from sweeps.execution.watch import ClusterError, ClusterWatch, in_background

if TYPE_CHECKING:
    from sweeps.grid import Sweep

PointsPerTask = int | Literal["auto"]

_POLL_SECONDS = 0.05
_FETCH_SECONDS = 0.3  # each fetch costs milliseconds, so small ones wait for company
AUTO_SECONDS = 0.4  # the work in one task of automatic size
_MOST_POINTS = 2000  # in one task of automatic size
_TASK_BYTES = 2**24
_WINDOW_BYTES = 2**28
_KILLER = (
    "Its worker died each time it was tried, alone too. "
    "The likely cause is a worker with less memory than memory_limit_gb."
)


class Backlog(NamedTuple):
    """The points without a result, and the seconds that one core would need for them."""

    points: int
    seconds: float


class Dispatcher:
    """Solves the wanted points of a sweep.

    Args:
        wanted: Which points to solve, by index.
        timeout: See `ClusterWatch`.

    Attributes:
        solve_seconds: The time that the workers spent on the points.
        thread_seconds: The time that they had for it.
    """

    def __init__(
        self,
        client: Client,
        sweep: Sweep,
        job: Job,
        wanted: NDArray[np.bool_],
        points_per_task: PointsPerTask,
        timeout: float,
    ) -> None:
        self.solve_seconds = 0.0
        self.thread_seconds = 0.0
        self.watch = ClusterWatch(client, timeout)
        self._client = client
        self._sweep = sweep
        self._job = job
        self._job_bytes = pickle.dumps(job)
        self._points_per_task = points_per_task
        self._missing = wanted.copy()
        self._left = int(wanted.sum())
        self._fresh = in_order(sweep, wanted)
        self._returned: deque[int] = deque()  # points that a task had no time for
        self._singly: deque[int] = deque()  # the points of tasks that lost their workers
        self._suspects: deque[int] = deque()  # single points that lost their workers
        self._on_trial: int | None = None  # the suspect that has the cluster to itself
        self._points: dict[Future, list[int]] = {}  # every task in the window
        self._running: list[Future] = []
        self._fetches: list[tuple[concurrent.futures.Future, list[Future]]] = []
        self._peek: concurrent.futures.Future | None = None
        self._peeked_at = self._fetched_at = time.monotonic()
        self._serial = count()
        self._seconds_per_point: float | None = None
        self._bytes_per_point = job.row_dtype.itemsize

    @property
    def backlog(self) -> Backlog:
        return Backlog(self._left, self._left * (self._seconds_per_point or 0.0))

    def results(self) -> Generator[Records | None]:
        """Yield each point's record once, in batches, and None at every turn of the loop."""
        try:
            while self._left:
                started = time.monotonic()
                self.watch.check()
                for records in (*self._fetched(), *self._sort_finished(), *self._held_up()):
                    yield self._account(records)
                if self.watch.is_vetted:
                    self._fill_window()
                yield None
                if self._left:
                    time.sleep(_POLL_SECONDS)
                self.thread_seconds += self.watch.threads * (time.monotonic() - started)
        finally:
            for fetch, _ in self._fetches:
                fetch.cancel()
            for future in self._points:
                future.release()

    def _task_size(self) -> int:
        fits = max(1, _TASK_BYTES // self._bytes_per_point)
        if self._points_per_task != "auto":
            return min(self._points_per_task, fits)
        if self._seconds_per_point is None:
            return 1
        fair_share = self._left // (8 * max(1, self.watch.threads))
        timely = int(AUTO_SECONDS / self._seconds_per_point)
        return max(1, min(timely, fair_share, fits, _MOST_POINTS))

    def _window(self, task_size: int) -> int:
        """Return how many tasks to keep on the cluster. Adaptive clusters grow by that backlog."""
        threads = max(1, self.watch.threads)
        if self._seconds_per_point is None and self._points_per_task == "auto":
            return 4 * threads
        wanted = max(32 * threads, 512 // task_size)
        return max(2 * threads, min(wanted, _WINDOW_BYTES // (task_size * self._bytes_per_point)))

    def _fill_window(self) -> None:
        size = self._task_size()
        window = self._window(size)
        room = window - len(self._points)
        if room < max(1, window // 8):
            return  # each call to the scheduler has a price of its own
        tasks: list[list[int]] = []
        while len(tasks) < room and len(tasks) * size < 4 * _MOST_POINTS:
            if not (indices := self._next_task(size)):
                break
            tasks.append(indices)
        if not tasks and not self._points and self._suspects:
            self._on_trial = self._suspects.popleft()
            tasks = [[self._on_trial]]
        if tasks:
            self._submit(tasks)

    def _next_task(self, size: int) -> list[int]:
        if self._singly:
            return [self._singly.popleft()]
        if self._returned:
            return [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
        return list(islice(self._fresh, size))

    def _submit(self, tasks: list[list[int]]) -> None:
        # The dashboard shows what comes before the dash. The rest keeps runs apart.
        name = "solve_point" if self._points_per_task == 1 else "solve_points"
        points = ([(index, point_at(self._sweep, index)) for index in task] for task in tasks)
        futures = self._client.map(
            pickle.loads,
            [pickle.dumps(Call(self._job_bytes, each)) for each in points],
            key=[(f"{name}-{self._job.run_id}", next(self._serial)) for _ in tasks],
            pure=False,
        )
        self._points.update(zip(futures, tasks, strict=True))
        self._running += futures

    def _sort_finished(self) -> Iterator[Records]:
        """Start to fetch the finished tasks, and yield the points that proved to kill workers."""
        running, finished = [], []
        for future in self._running:
            status = future.status
            if status == "finished":
                finished.append(future)
            elif status == "error":
                yield from self._handle_error(future)
            elif status == "cancelled":
                self.watch.check()
                raise ClusterError("The Dask scheduler cancelled the tasks. Was it restarted?")
            else:
                running.append(future)
        is_due = time.monotonic() - self._fetched_at > _FETCH_SECONDS
        if not (finished and (is_due or 4 * len(finished) >= len(running))):
            self._running = running + finished
        else:
            self._running, self._fetched_at = running, time.monotonic()
            by_position = dict(enumerate(finished))  # so that a failed one comes back as None
            fetch = in_background(self._client, self._client.gather, by_position, errors="skip")
            self._fetches.append((fetch, finished))

    def _handle_error(self, future: Future) -> Iterator[Records]:
        # Dask blames every task that a dying worker held, so only a point that ran alone is guilty.
        error = future.exception()
        if not isinstance(error, KilledWorker):
            raise ClusterError(f"A task could not run: {type(error).__name__}: {error}")
        indices = self._retire(future)
        if indices == [self._on_trial]:
            yield failure(self._job, indices[0], point_at(self._sweep, indices[0]), _KILLER)
        elif len(indices) == 1:
            self._suspects += indices
        else:
            self._singly += indices

    def _fetched(self) -> Iterator[Records]:
        for entry in [entry for entry in self._fetches if entry[0].done()]:
            self._fetches.remove(entry)
            fetch, futures = entry
            if fetch.exception():
                raise self.watch.lost()
            answers = [(futures[i], result) for i, result in fetch.result().items()]
            self._running += [future for future, result in answers if result is None]
            if results := [result for _, result in answers if result is not None]:
                records = decode(self._job, results)
                given = [i for future, result in answers if result for i in self._retire(future)]
                arrived = set(records.rows["index"].tolist())
                self._returned += [index for index in given if index not in arrived]
                yield records

    def _held_up(self) -> Iterator[Records]:
        """Yield finished points that share a task with a slow one."""
        if self._peek and self._peek.done():
            peek, self._peek = self._peek, None
            for results in () if peek.exception() else peek.result().values():
                if isinstance(results, list) and results:
                    yield decode(self._job, results)
        is_due = time.monotonic() - self._peeked_at > TASK_SECONDS
        if is_due and self._points_per_task != 1 and not self._peek:
            self._peeked_at = time.monotonic()
            self._peek = in_background(
                self._client, self._client.run, held_up_results, self._job.run_id, on_error="return"
            )

    def _retire(self, future: Future) -> list[int]:
        """Drop a task, and return those of its points that have no record yet."""
        indices = self._points.pop(future)
        future.release()
        return [index for index in indices if self._missing[index]]

    def _account(self, records: Records) -> Records:
        """Tick the points off, without those that came early, and learn what a point costs."""
        rows = records.rows[self._missing[records.rows["index"]]]
        self._missing[rows["index"]] = False
        self._left -= len(rows)
        if len(rows):
            seconds = float(np.nansum(rows["seconds"]))
            self.solve_seconds += seconds
            latest = max(seconds / len(rows), 1e-6)
            # The geometric mean soon forgets the first solve, which loads the compiled kernels.
            self._seconds_per_point = (latest * (self._seconds_per_point or latest)) ** 0.5
            self._bytes_per_point = records.nbytes // len(records.rows)
        return replace(records, rows=rows)
