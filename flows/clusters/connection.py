"""From the user's choice of cluster to a connected client."""

from __future__ import annotations

import contextlib
import os
import ssl
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, Security
from distributed.comm import get_address_host_port, parse_address

from ebcm_core import InputError
from flows.child_process import child_process
from flows.clusters.local import SHORT_HISTORY
from flows.clusters.logs import brief_dask_logs
from flows.clusters.memory import RUN_BYTES, WORKER_BYTES, available_bytes
from flows.clusters.settings import ClusterSettings
from sweeps.execution.watch import ClusterError

_TIMEOUT = 60.0
_QUEUE_TIMEOUT = 3600.0  # a batch system may keep workers waiting
_CONNECT_TIMEOUT = 20.0
_MOST_LOCAL_WORKERS = 1024
_TLS_FILES = "tls=(ca_file, cert, key), or --tls-ca-file, --tls-cert and --tls-key"


@dataclass
class ClusterChoice:
    """Which cluster to use. It checks itself, and starts nothing. See `flows.run_sweep`."""

    workers: int | None = None
    scheduler: str | Client | None = None
    cluster: str | os.PathLike[str] | None = None
    tls: Sequence[str | os.PathLike[str]] | None = None
    cluster_timeout: float | None = None
    settings: ClusterSettings | None = field(init=False, default=None)
    _points: int | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        names = ("workers", "scheduler", "cluster")
        if len(given := [name for name in names if getattr(self, name) is not None]) > 1:
            raise InputError(f"{' and '.join(given)} each choose a cluster. Give one of them.")
        if self.workers is not None and (
            type(self.workers) is not int or not 1 <= self.workers <= _MOST_LOCAL_WORKERS
        ):
            raise InputError(
                f"workers = {self.workers!r}: give a whole number from 1 to {_MOST_LOCAL_WORKERS}"
            )
        if self.cluster_timeout is not None and not self.cluster_timeout > 0:
            raise InputError(f"cluster_timeout = {self.cluster_timeout}: give seconds, above zero")
        if self.scheduler is not None and not isinstance(self.scheduler, Client):
            _check_address(self.scheduler)
        if self.tls is not None:
            self._check_tls(self.tls)
        if self.cluster is not None:
            self.settings = ClusterSettings.read(self.cluster)

    @property
    def is_local(self) -> bool:
        return self.scheduler is None and self.settings is None

    @property
    def timeout(self) -> float:
        return self.cluster_timeout or (_QUEUE_TIMEOUT if self.settings else _TIMEOUT)

    @property
    def planned_workers(self) -> int | None:
        """How many workers there will be, if that is known without asking a scheduler."""
        if self.settings:
            return self.settings.most_workers
        if self.scheduler:
            return None
        fitting = max(1, int(self._free_bytes // WORKER_BYTES))
        return self.workers or min(CPU_COUNT, fitting, self._points or CPU_COUNT)

    @property
    def memory_budget(self) -> float | None:
        """The bytes that the local workers' solves may take together. None for other clusters."""
        if not self.is_local:
            return None
        return max(0.0, self._free_bytes - (self.planned_workers or 0) * WORKER_BYTES)

    @cached_property
    def _free_bytes(self) -> float:
        """Measured once, before the workers take their share."""
        return available_bytes() - RUN_BYTES

    @contextlib.contextmanager
    def connect(self, points: int | None = None) -> Iterator[Client]:
        """Yield a client, and close whatever this started. `points` caps the default workers."""
        if isinstance(self.scheduler, Client):
            yield self.scheduler
            return
        with contextlib.ExitStack() as stack:
            stack.enter_context(brief_dask_logs())
            target: object = self.scheduler
            if self.settings:
                stack.enter_context(dask.config.set(SHORT_HISTORY))
                target = stack.enter_context(self.settings.start())
            elif self.scheduler is None:
                self._points = points
                workers = str(self.planned_workers)
                local = child_process("The local Dask cluster", "flows.clusters.local", workers)
                target = stack.enter_context(local)()["scheduler"]
            client = self._client(target)
            try:
                yield client
            finally:
                with contextlib.suppress(OSError):  # the scheduler may be gone
                    client.close(timeout=5)

    def _client(self, target: object) -> Client:
        security = None
        if self.tls:
            ca_file, cert, key = (os.fspath(file) for file in self.tls)
            security = Security(
                tls_ca_file=ca_file,
                tls_client_cert=cert,
                tls_client_key=key,
                require_encryption=True,
            )
        timeout = min(self.timeout, _CONNECT_TIMEOUT)
        try:
            with dask.config.set(SHORT_HISTORY):
                return Client(target, security=security, timeout=timeout, set_as_default=False)
        except (OSError, TypeError, RuntimeError) as error:
            cause = str(error.__cause__ or error) or "it did not answer"
            if "SSLContext" in cause:
                cause = f"a tls:// address needs {_TLS_FILES}"
            raise ClusterError(
                f"Could not connect to the Dask scheduler at {target}: {cause}"
            ) from error

    def _check_tls(self, files: Sequence[str | os.PathLike[str]]) -> None:
        if len(files) != 3 or not all(files):
            raise InputError(f"TLS needs three files: {_TLS_FILES}")
        if not (isinstance(self.scheduler, str) and self.scheduler.startswith("tls://")):
            raise InputError("TLS files need a scheduler whose address starts with tls://")
        for file in files:
            if not Path(file).is_file():
                raise InputError(f"The TLS file {file} does not exist")
        try:
            ssl.create_default_context(cafile=files[0]).load_cert_chain(files[1], files[2], "")
        except OSError as error:
            raise InputError(
                f"The TLS files are not a CA, a certificate and its key in PEM format: {error}"
            ) from None


def _check_address(address: object) -> None:
    try:
        assert isinstance(address, str)
        parse_address(address)
        is_valid = 0 < get_address_host_port(address)[1] < 2**16
    except (AssertionError, ValueError, NotImplementedError):
        is_valid = False
    if not is_valid:
        raise InputError(f"scheduler = {address!r}: give tcp://HOST:PORT or tls://HOST:PORT")
