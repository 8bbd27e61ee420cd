"""A task's life on its worker: giving early results, borrowing cores, and stopping when dropped."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from ebcm_core.checkpoints import on_checkpoint

TASK_SECONDS = 2.0
"""A task of many points returns after this long, and its other points are handed out again."""


class Dropped(BaseException):
    """Nobody waits for the task any more. Not an `Exception`, which would be a point's fault."""


class Running:
    """A task that is being solved.

    Args:
        so_far: Returns the records of the points that are finished, or None if there are none.
    """

    def __init__(self, run_id: str, so_far: Callable[[], bytes | None]) -> None:
        self.run_id, self.so_far = run_id, so_far
        self.started = self._checked = time.monotonic()
        self.cores = 1

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self.started > TASK_SECONDS

    def check(self) -> None:
        """Called at the solver's checkpoints, in its own thread."""
        if time.monotonic() - self._checked < 0.1:
            return
        from distributed import get_worker  # not above, as `compute` does without Dask

        self._checked = time.monotonic()
        try:
            worker = get_worker()
        except ValueError:  # the task was called outside a worker
            return
        task = worker.state.tasks.get(worker.get_current_task())
        if task is not None and task.state == "cancelled":
            raise Dropped
        if (cores := _lent.get(self.run_id, 1)) != self.cores:
            self.cores = cores
            threadpool_limits(cores)


_running: dict[int, Running] = {}  # by thread
_lent: dict[str, int] = {}  # cores, by run


@contextlib.contextmanager
def running(run_id: str, so_far: Callable[[], bytes | None]) -> Iterator[Running]:
    task = _running[threading.get_ident()] = Running(run_id, so_far)
    token = on_checkpoint.set(task.check)
    try:
        with contextlib.suppress(Dropped):
            yield task
    finally:
        on_checkpoint.reset(token)
        del _running[threading.get_ident()]
        if task.cores != 1:
            threadpool_limits(1)


def held_up_results(run_id: str) -> list[bytes]:
    """Return the finished points of this worker's tasks that are stuck on a slow point."""
    tasks = [task for task in list(_running.values()) if task.run_id == run_id and task.is_overdue]
    return [result for task in tasks if (result := task.so_far())]


def lend_cores(run_id: str, cores: int) -> None:
    """Let a run's matrix products on this worker use more cores, as far as it may have them."""
    from dask.system import CPU_COUNT

    _lent.clear()
    _lent[run_id] = min(cores, CPU_COUNT)
