"""The tasks that are on the cluster: submitting them, and fetching their results."""

from __future__ import annotations

import concurrent.futures
import pickle
import time
from collections.abc import Iterator
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from distributed import Client, Future, KilledWorker
from numpy.typing import NDArray

from storage.store.schema import Records
from sweeps.execution.task import Call, Job, decode, solve_points
from sweeps.execution.watch import ClusterError, ClusterWatch, in_background
from sweeps.execution.worker import TASK_SECONDS, held_up_results

if TYPE_CHECKING:
    from sweeps.grid import Sweep

_FETCH_SECONDS = 1.0  # each fetch costs milliseconds, so small ones are combined


class Task(NamedTuple):
    """Some points, the bytes of their results, and the worker that must take them, if any."""

    indices: NDArray[np.int64]
    result_bytes: float
    worker: str | None = None


class TaskOutcome(NamedTuple):
    """What became of some tasks: their records, or None if their workers died."""

    tasks: list[Task]
    records: Records | None


class Window:
    """The tasks on the cluster.

    Attributes:
        bytes: The size of their arguments and results, until the results are handed on.
    """

    def __init__(
        self, client: Client, watch: ClusterWatch, sweep: Sweep, job: Job, name: str
    ) -> None:
        self.bytes = 0.0
        self._client, self._watch, self._sweep, self._job = client, watch, sweep, job
        self._job_bytes = pickle.dumps(job)
        # The dashboard shows what comes before the dash. The rest keeps runs apart.
        self._keys = ((f"{name}-{job.run_id}", serial) for serial in count())
        self._tasks: dict[Future, Task] = {}
        self._running: list[Future] = []
        self._fetches: list[tuple[concurrent.futures.Future, list[Future]]] = []
        self._fetched_at = time.monotonic()

    def __len__(self) -> int:
        return len(self._tasks)

    def weight(self, task: Task) -> float:
        return task.result_bytes + len(self._job_bytes)

    def submit(self, tasks: list[Task]) -> None:
        """Submit tasks that share their `worker`. One that has a worker goes before the others."""
        indices, worker = [task.indices for task in tasks], tasks[0].worker
        calls = [
            Call(solve_points, (self._job_bytes, some, self._sweep.points(some)))
            for some in indices
        ]
        futures = self._client.map(
            pickle.loads,
            [pickle.dumps(call) for call in calls],
            key=[next(self._keys) for _ in tasks],
            pure=False,
            workers=worker and [worker],
            priority=1 if worker else 0,
        )
        self._tasks.update(zip(futures, tasks, strict=True))
        self._running += futures
        self.bytes += sum(map(self.weight, tasks))

    def outcomes(self) -> Iterator[TaskOutcome]:
        """Yield what has become of tasks since the last call. They leave the window."""
        yield from self._fetched()
        running, finished = [], []
        for future in self._running:
            status, worker = future.status, self._tasks[future].worker
            if status == "finished":
                finished.append(future)
            elif status == "cancelled":
                self._watch.check()
                raise ClusterError("The Dask scheduler cancelled the tasks. Was it restarted?")
            elif status == "error" and not isinstance(error := future.exception(), KilledWorker):
                raise ClusterError(f"A task could not run: {type(error).__name__}: {error}")
            elif status == "error" or (worker and worker not in self._watch.workers):
                yield TaskOutcome([self._retire(future)], None)
            else:
                running.append(future)
        is_due = time.monotonic() - self._fetched_at > _FETCH_SECONDS
        is_due |= 4 * len(finished) >= len(running) or any(self._tasks[f].worker for f in finished)
        if not (finished and is_due):
            self._running = running + finished
            return
        self._running, self._fetched_at = running, time.monotonic()
        by_position = dict(enumerate(finished))  # so that a failed one comes back as None
        fetch = in_background(self._client, self._client.gather, by_position, errors="skip")
        self._fetches.append((fetch, finished))

    def close(self) -> None:
        """Drop all tasks. Those that are running notice, and stop."""
        for fetch, _ in self._fetches:
            fetch.cancel()
        for future in self._tasks:
            future.release()

    def _fetched(self) -> Iterator[TaskOutcome]:
        for entry in list(self._fetches):
            fetch, futures = entry
            if not fetch.done():
                # A fetch would wait for ever for a result that is lost and bound to its worker.
                if any(future.status in ("lost", "pending") for future in futures):
                    fetch.cancel()
                    self._fetches.remove(entry)
                    self._running += futures
                continue
            self._fetches.remove(entry)
            if fetch.exception():
                raise self._watch.lost()
            answers = {futures[i]: result for i, result in fetch.result().items() if result}
            self._running += [future for future in futures if future not in answers]
            if answers:
                records = decode(self._job, list(answers.values()))
                yield TaskOutcome(list(map(self._retire, answers)), records)

    def _retire(self, future: Future) -> Task:
        task = self._tasks.pop(future)
        future.release()
        self.bytes -= self.weight(task)
        return task


class PartialResults:
    """Asks the workers, now and then, for finished points that share a task with a slow one."""

    def __init__(self, client: Client, job: Job) -> None:
        self._client, self._job = client, job
        self._answer: concurrent.futures.Future | None = None
        self._asked_at = time.monotonic()

    def records(self) -> Iterator[Records]:
        if self._answer and self._answer.done():
            answer, self._answer = self._answer, None
            for results in () if answer.exception() else answer.result().values():
                if isinstance(results, list) and results:
                    yield decode(self._job, results)
        if not self._answer and time.monotonic() - self._asked_at > TASK_SECONDS:
            self._asked_at = time.monotonic()
            self._answer = in_background(
                self._client, self._client.run, held_up_results, self._job.run_id, on_error="return"
            )
