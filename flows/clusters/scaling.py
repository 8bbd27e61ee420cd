"""Sizing a cluster from the work that is left, in whole jobs.

Dask's `adapt` sees only the tasks in the window. It also counts workers but cancels jobs, queued
and busy ones among them, and does not replace a job of several workers that has ended.
"""

from __future__ import annotations

import inspect
import math
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, SpecCluster, Status

from flows.clusters.settings import ClusterSettings
from flows.clusters.slurm_queue import ENDED, QueueEntry, read_queue
from sweeps.execution.watch import ClusterError, in_background

_STEP_SECONDS = 0.5
_WORTHWHILE_SECONDS = 30.0  # the work that justifies one more thread
_FIRST_PAUSE_SECONDS = 10.0  # before a failed job is replaced; it doubles with each round
_SLOWEST_POLL_SECONDS = 30.0  # of the batch system, which others share


@dataclass
class _Job:
    """What the cluster starts and stops as one: a batch job, or else a single worker.

    Attributes:
        workers: The addresses of its workers now.
        vacant_since: When it was submitted, or last had a worker.
        entry: Its latest line in the queue, if the batch system can be asked.
        was_listed: Whether the queue has ever shown it. If not, its absence there proves nothing.
    """

    workers: list[str] = field(default_factory=list)
    has_joined: bool = False
    vacant_since: float = field(default_factory=time.monotonic)
    entry: QueueEntry | None = None
    was_listed: bool = False


class Scaler:
    """Keeps the cluster that `settings` started, and `client` is connected to, at the right size.

    Attributes:
        has_queued_jobs: Whether the batch system says that a job is waiting for its turn.
    """

    def __init__(
        self, client: Client, settings: ClusterSettings, say: Callable[[str], None]
    ) -> None:
        self.has_queued_jobs = False
        self._client = client
        self._cluster: Any = client.cluster
        self._say = say
        self._jobs: dict[Any, _Job] = defaultdict(_Job)
        self._step: Future | None = None
        self._stepped_at = self._polled_at = self._paused_until = -math.inf
        self._pause = _FIRST_PAUSE_SECONDS
        self._reasons: set[str] = set()
        self._size = settings.first_workers or 0

        specs = getattr(self._cluster, "worker_spec", {})
        self._has_jobs = isinstance(self._cluster, SpecCluster) and bool(self._cluster.new_spec)
        sample = None
        if job_class := getattr(self._cluster, "job_cls", None):  # dask-jobqueue's
            # This job is never submitted. It shows the size of a job, with the user's defaults.
            sample = job_class(client.scheduler.address, **self._cluster.new_spec["options"])
        self._threads = sample.worker_cores if sample else 1
        self._fewest = self._most = len(specs) if self._has_jobs else self._size
        if adapt := settings.adapt:
            workers = sample.worker_processes if sample else 1
            self._fewest = max(1, math.ceil(adapt.minimum / workers))
            self._most = max(self._fewest, adapt.maximum // workers)

    def follow(self, points: int, seconds: float) -> None:
        """Take the points left and their time on one core. Call it often: it never waits."""
        if not points or time.monotonic() - self._stepped_at < _STEP_SECONDS:
            return
        if self._step:
            if not self._step.done():
                return
            if error := self._step.exception():
                raise ClusterError(f"Could not scale the cluster: {error}") from error
        # The cluster grows as far as the work is worth it, but shrinks only when threads would
        # outnumber the points. So a wavering estimate starts and stops nothing.
        wanted = self._jobs_for(min(points, seconds / _WORTHWHILE_SECONDS))
        step = self._manage_jobs if self._has_jobs else self._resize
        self._stepped_at = time.monotonic()
        self._step = in_background(self._client, step, wanted, self._jobs_for(points))

    def _jobs_for(self, threads: float) -> int:
        return min(max(math.ceil(threads / self._threads), self._fewest), self._most)

    async def _resize(self, wanted: int, usable: int) -> None:
        """Scale a cluster that picks and replaces its own workers, as Kubernetes does."""
        size = min(max(self._size, wanted), usable)
        if size != self._size:
            self._size = size
            if inspect.isawaitable(scaling := self._cluster.scale(size)):
                await scaling

    async def _manage_jobs(self, wanted: int, usable: int) -> None:
        cluster, jobs = self._cluster, self._jobs
        await self._survey()
        ended = [name for name in jobs if self._has_ended(name)]
        self._pause_after([name for name in ended if not jobs[name].has_joined])
        dropped = ended + await self._retire_idle(usable)
        # Dask would cancel a new job for the lost worker of an old job with the same name.
        # Asking for a name now moves the cluster's counter past all names that are in use.
        cluster.new_worker_spec()
        for name in dropped:
            del jobs[name]
            cluster.worker_spec.pop(name, None)
        self.has_queued_jobs = any(
            job.entry and job.entry.is_queued and not job.workers for job in jobs.values()
        )
        missing = max(0, wanted - len(jobs)) if time.monotonic() >= self._paused_until else 0
        if (dropped or missing) and cluster.status == Status.running:
            for _ in range(missing):
                cluster.worker_spec.update(cluster.new_worker_spec())
            SpecCluster.scale(cluster, len(cluster.worker_spec))  # submits and cancels to match

    async def _survey(self) -> None:
        """Find each job's workers, and ask the batch system about the jobs that have none."""
        now = time.monotonic()
        for name in self._cluster.worker_spec:
            self._jobs[name].workers = []
        for address, worker in self._cluster.scheduler_info["workers"].items():
            name = worker["name"]  # that of its job, with a number after it if there are several
            if job := self._jobs.get(name) or self._jobs.get(str(name).rpartition("-")[0]):
                if not job.has_joined:
                    self._pause = _FIRST_PAUSE_SECONDS
                job.workers.append(address)
                job.has_joined, job.vacant_since, job.entry = True, now, None
        vacant = {
            (submitted.slurm_cluster, submitted.job_id): self._jobs[name]
            for name, submitted in self._cluster.workers.items()
            if hasattr(submitted, "slurm_cluster") and submitted.job_id
            if name in self._jobs and not self._jobs[name].workers
        }
        if not vacant:
            return
        quiet_for = now - max(job.vacant_since for job in vacant.values())
        if now - self._polled_at > min(1 + quiet_for / 4, _SLOWEST_POLL_SECONDS):
            self._polled_at = now
            await self._read_entries(vacant)

    async def _read_entries(self, jobs: dict[tuple[str, str], _Job]) -> None:
        """Look for jobs, given by SLURM's cluster and number, each in its own cluster's queue."""
        queues = {name: await read_queue(name) for name in {name for name, _ in jobs}}
        for (name, job_id), job in jobs.items():
            if (queue := queues[name]) is None or not (job_id in queue or job.was_listed):
                continue
            job.entry, job.was_listed = queue.get(job_id, ENDED), True
            if (reason := job.entry.reason) and reason not in self._reasons:
                self._reasons.add(reason)
                self._say(f"Job {job_id} is waiting in SLURM's queue: {reason}")

    def _has_ended(self, name: Any) -> bool:
        job, submitted = self._jobs[name], self._cluster.workers.get(name)
        if job.workers:
            return False
        if submitted is None:  # not submitted yet, or Dask has closed it
            return job.has_joined
        if submitted.status != Status.running:  # refused
            return True
        if job.entry:
            return job.entry.has_ended
        restart = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        return job.has_joined and time.monotonic() - job.vacant_since > restart

    def _pause_after(self, failed: list[Any]) -> None:
        """Hold back new jobs, since whatever kept these from starting would meet them too."""
        for name in failed:
            if job_id := getattr(self._cluster.workers[name], "job_id", None):
                self._say(f"Job {job_id} ended before any of its workers joined. See its log.")
        if failed and time.monotonic() >= self._paused_until:
            self._paused_until = time.monotonic() + self._pause
            self._pause *= 2

    async def _retire_idle(self, usable: int) -> list[Any]:
        """Return the surplus jobs whose workers were all idle, and have handed on their results."""
        running = {name: job.workers for name, job in self._jobs.items() if job.workers}
        if len(running) <= usable:
            return []
        scheduler = self._cluster.scheduler_comm
        tasks = await scheduler.processing(workers=None)
        idle = [name for name, workers in running.items() if not any(map(tasks.get, workers))]
        idle = idle[: len(running) - usable]
        if not idle:
            return []
        addresses = [address for name in idle for address in running[name]]
        retired = await scheduler.retire_workers(workers=addresses, close_workers=True)
        return [name for name in idle if all(address in retired for address in running[name])]
