"""Monitoring a cluster without blocking."""

from __future__ import annotations

import asyncio
import pickle
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple

from distributed import Client

from sweeps.execution.build import DISTRIBUTION, build
from sweeps.execution.task import Call

_PROBE_SECONDS = 0.5
_COMPUTING = ("executing", "long-running", "cancelled", "resumed")  # states that hold a thread


class ClusterError(ConnectionError):
    """The cluster cannot be reached or used. The store keeps what was finished."""


def in_background(client: Client, call: Callable[..., Awaitable], *args: Any, **kw: Any) -> Future:
    """Start one of the client's methods on its event loop, where it does not block."""

    async def run() -> Any:
        return await call(*args, **kw)

    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)


class Worker(NamedTuple):
    """A living worker. `memory_limit` is in bytes, and 0 if it has none."""

    threads: int
    memory_limit: int
    host: str
    is_paused: bool = False


class ClusterWatch:
    """Lists a cluster's workers, checks their versions, and notices when it is gone.

    Args:
        timeout: How many seconds the scheduler may be silent, or have no worker that can work.

    Attributes:
        workers: The living workers by address, with those that Dask has paused for memory.
        threads: The number of their threads.
        is_verified: Whether the workers that were there at first are checked.
        has_queued_jobs: Set this while workers wait in a queue. That time is not counted.
    """

    def __init__(self, client: Client, timeout: float) -> None:
        self.workers: dict[str, Worker] = {}
        self.threads = 0
        self.is_verified = False
        self.has_queued_jobs = False
        self._client = client
        self._timeout = timeout
        self._address = client.scheduler.address
        self._verified: set[str] = set()
        self._asked_at = time.monotonic()
        self._stalled_for = 0.0
        self._probe = in_background(client, self._survey)
        self._verifying: Future | None = None

    def check(self) -> None:
        """Raise ClusterError if the run cannot go on. Call it often."""
        now = time.monotonic()
        if self._client.status != "running" or (self._probe.done() and self._probe.exception()):
            raise self.lost()
        if self._verifying and self._verifying.done():
            verifying, self._verifying = self._verifying, None
            verifying.result()
        if not self._probe.done():
            if now - self._asked_at > self._timeout:
                raise ClusterError(
                    f"The Dask scheduler at {self._address} has not answered for "
                    f"{self._timeout:g} s."
                )
            return
        self.workers, can_work = self._probe.result()
        self.threads = sum(worker.threads for worker in self.workers.values())
        if can_work:
            self._stalled_for = 0.0
        elif self._stalled_for > self._timeout:
            raise self._stalled()
        is_due = now - self._asked_at > _PROBE_SECONDS
        unverified = self.workers.keys() - self._verified
        if not self._verifying and (not self.is_verified or (is_due and unverified)):
            self._verifying = in_background(self._client, self._verify, unverified)
        if is_due:
            if not (can_work or self.has_queued_jobs):
                self._stalled_for += now - self._asked_at
            self._asked_at = now
            self._probe = in_background(self._client, self._survey)

    def lost(self) -> ClusterError:
        return ClusterError(f"Lost the connection to the Dask scheduler at {self._address}.")

    def _stalled(self) -> ClusterError:
        if self.workers:
            return ClusterError(
                f"Every worker of the Dask cluster at {self._address} has been idle and paused for "
                f"lack of memory for {self._timeout:g} s. Raise their memory limit."
            )
        return ClusterError(
            f"The Dask cluster at {self._address} has had no running workers for "
            f"{self._timeout:g} s. Start some, or raise cluster_timeout (--cluster-timeout)."
        )

    async def _survey(self) -> tuple[dict[str, Worker], bool]:
        """Return the living workers, and whether any of them takes tasks or is still computing."""
        running = await self._client.scheduler.ncores_running()
        none_paused = not any(worker.is_paused for worker in self.workers.values())
        if running and running.keys() == self.workers.keys() and none_paused:
            return self.workers, True  # the full report is long
        reports = (await self._client.scheduler.identity())["workers"]
        workers = {
            address: Worker(
                report["nthreads"],
                report["memory_limit"] or 0,
                report["host"],
                report["status"] == "paused",
            )
            for address, report in reports.items()
            if report["status"] in ("running", "paused")
        }
        return workers, any(
            report["status"] == "running"
            or any(map(report["metrics"].get("task_counts", {}).get, _COMPUTING))
            for report in reports.values()
        )

    async def _verify(self, workers: set[str]) -> None:
        # `version` is the standard library's, so it runs where this package is not installed.
        release = build().partition("+")[0]
        workers = await self._agreeing(workers, release, version, DISTRIBUTION)
        call = pickle.dumps(Call(build, ()))
        self._verified |= await self._agreeing(workers, build(), pickle.loads, call)
        self.is_verified = True

    async def _agreeing(
        self, workers: set[str], expected: str, question: Callable[[Any], str], argument: Any
    ) -> set[str]:
        """Return the workers that name the expected version. Raise if one names another."""
        if not workers:
            return set()
        try:
            answers = await asyncio.wait_for(
                self._client.run(question, argument, workers=list(workers), on_error="return"),
                timeout=10,
            )
        except OSError:  # a timeout too: they are asked again, and each task checks as well
            return set()
        for address, found in answers.items():
            if found != expected and isinstance(found, str | ModuleNotFoundError):
                has = f"{DISTRIBUTION} {found}"
                if isinstance(found, ModuleNotFoundError):  # an older one lacks some of our modules
                    is_absent = isinstance(found, PackageNotFoundError)
                    has = f"{'no' if is_absent else 'another'} {DISTRIBUTION}"
                raise ClusterError(
                    f"The Dask worker at {address} has {has}, and this run has {expected}. "
                    "Install the same version, from the same source, on every worker, and "
                    "restart the workers."
                )
        return {address for address, found in answers.items() if found == expected}
