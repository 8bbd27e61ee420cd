"""Keeping an eye on a cluster without ever waiting for it."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple

from distributed import Client

from sweeps.execution.task import DISTRIBUTION

_PROBE_SECONDS = 0.5


class ClusterError(ConnectionError):
    """The cluster cannot be reached or used. The store keeps what was finished."""


def in_background(client: Client, call: Callable[..., Awaitable], *args: Any, **kw: Any) -> Future:
    """Start one of the client's methods on its event loop, where it does not block."""

    async def run() -> Any:
        return await call(*args, **kw)

    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)


class Worker(NamedTuple):
    threads: int
    memory_limit: int
    host: str


class ClusterWatch:
    """Counts a cluster's threads, checks its versions, and notices when it is gone.

    Args:
        timeout: How many seconds the scheduler may be silent, or have no running worker.

    Attributes:
        threads: The number of threads on running workers.
        is_vetted: Whether the workers that were there at first are checked.
    """

    def __init__(self, client: Client, timeout: float) -> None:
        self.threads = 0
        self.workers: dict[str, Worker] = {}
        self.is_vetted = False
        self._client = client
        self._timeout = timeout
        self._address = client.scheduler.address
        self._version = version(DISTRIBUTION)
        self._vetted: set[str] = set()
        self._asked_at = self._staffed_at = time.monotonic()
        self._probe = in_background(client, client.scheduler.ncores_running)
        self._vetting: Future | None = None

    def check(self) -> None:
        """Raise ClusterError if the run cannot go on. Call it often."""
        now = time.monotonic()
        if self._client.status != "running" or (self._probe.done() and self._probe.exception()):
            raise self.lost()
        if self._vetting and self._vetting.done():
            vetting, self._vetting = self._vetting, None
            vetting.result()
        if not self._probe.done():
            if now - self._asked_at > self._timeout:
                raise ClusterError(
                    f"The Dask scheduler at {self._address} has not answered for "
                    f"{self._timeout:g} s."
                )
            return
        workers = self._probe.result()
        self.workers = {name: Worker(n, 0, name.rpartition(":")[0]) for name, n in workers.items()}
        self.threads = sum(workers.values())
        if workers:
            self._staffed_at = self._asked_at
        elif self._asked_at - self._staffed_at > self._timeout:
            raise ClusterError(
                f"The Dask cluster at {self._address} has had no running workers for "
                f"{self._timeout:g} s. Start some, or raise --cluster-timeout."
            )
        is_due = now - self._asked_at > _PROBE_SECONDS
        if not self._vetting and (not self.is_vetted or (is_due and workers.keys() - self._vetted)):
            self._vetting = in_background(self._client, self._vet, workers.keys() - self._vetted)
        if is_due:
            self._asked_at = now
            self._probe = in_background(self._client, self._client.scheduler.ncores_running)

    def lost(self) -> ClusterError:
        return ClusterError(f"Lost the connection to the Dask scheduler at {self._address}.")

    async def _vet(self, workers: set[str]) -> None:
        # `version` is the standard library's, so it runs where this package is not installed.
        try:
            answers = await asyncio.wait_for(
                self._client.run(version, DISTRIBUTION, workers=list(workers), on_error="return"),
                timeout=10,
            )
        except OSError:  # a timeout too: they are asked again, and each task checks as well
            answers = {}
        for address, found in answers.items():
            if found == self._version:
                self._vetted.add(address)
            elif isinstance(found, str | PackageNotFoundError):
                has = f"{DISTRIBUTION} {found}" if isinstance(found, str) else f"no {DISTRIBUTION}"
                raise ClusterError(
                    f"The Dask worker at {address} has {has}, and this run has {self._version}. "
                    "Install the same version on every worker."
                )
        self.is_vetted = True
