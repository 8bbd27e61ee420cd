"""One run per store.

A run puts a file of its own in the store and then looks for those of others, which needs no
locking from the file system and so works on NFS and S3 alike. It rewrites the file every few
seconds. A claim is dead when its process is gone or, if it was made on another machine, when it
has stopped changing. No two machines' clocks are compared.
"""

from __future__ import annotations

import contextlib
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psutil

from storage.store.errors import StoreAccessError, StoreError
from storage.store.location import Location

CLAIMS = ".claims"
RENEW_SECONDS = 3.0
EXPIRY_SECONDS = 45.0


class Claim:
    """The right to write a store, held for the length of a `with` block.

    Args:
        say: Takes a message when the claim has to wait for another to expire.
    """

    def __init__(self, location: Location, say: Callable[[str], None] = lambda _: None) -> None:
        self._location = location
        self._say = say
        self._key = f"{CLAIMS}/{uuid.uuid4().hex}.json"
        self._content: dict[str, Any] = {
            "host": socket.gethostname(),
            "processes": _process_space(),
            "pid": os.getpid(),
            "started": _start_time(psutil.Process()),
            "beat": 0,
        }
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="ebcm-claim", daemon=True)

    def __enter__(self) -> Self:
        try:
            with self._location.access("write to"):
                self._announce()
                self._renewer.start()
                self._outlast_others()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with contextlib.suppress(StoreAccessError), self._location.access("write to"):
            self._location.delete(self._key)  # if this fails, the claim dies with the process
            self._location.prune(CLAIMS)

    def verify(self) -> None:
        """Make sure that no other run has taken this one for dead."""
        if self._location.read_json(self._key) is None:
            raise StoreAccessError(
                f"This run lost its claim on {self._location}: the store was removed, or another "
                "run took it over while this one was paused."
            )

    def _others(self) -> dict[str, dict[str, Any]]:
        return {k: claim for k, claim in _claims(self._location).items() if k != self._key}

    def _announce(self) -> None:
        # Two runs that start together see each other. Both step back, for different times.
        for _ in range(4):
            refuse_if_in_use(self._location)
            self._location.write_json(self._key, self._content)
            rivals = [claim for claim in self._others().values() if _is_alive(claim)]
            if not rivals:
                return
            self._location.delete(self._key)
            time.sleep(random.uniform(0.02, 0.4))
        raise _in_use(self._location, rivals[0])

    def _outlast_others(self) -> None:
        first_seen = self._others()
        remote = [key for key, claim in first_seen.items() if _is_alive(claim) is None]
        if remote:
            self._say(
                f"A run on {first_seen[remote[0]].get('host')} claimed this store. "
                f"Watching for up to {EXPIRY_SECONDS:g} s to see whether it is alive."
            )
        deadline = time.monotonic() + EXPIRY_SECONDS
        while remote and time.monotonic() < deadline:
            time.sleep(RENEW_SECONDS / 6)
            now = self._others()
            remote = [key for key in remote if key in now]
            for key in remote:
                if now[key] != first_seen[key]:
                    raise _in_use(self._location, now[key])
        for key in first_seen:
            self._location.delete(key)

    def _renew(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            # The writer meets the same fault, and reports it.
            with contextlib.suppress(StoreAccessError), self._location.access("write to"):
                self.verify()
                self._content["beat"] += 1
                self._location.write_json(self._key, self._content)


def refuse_if_in_use(location: Location) -> None:
    """Raise StoreError if a living process of this machine has claimed the store."""
    for claim in _claims(location).values():
        if _is_alive(claim):
            raise _in_use(location, claim)


def claimants(location: Location) -> list[str]:
    """Describe the runs that have claimed the store and are not known to be dead."""
    claims = _claims(location).values()
    return [_describe(claim) for claim in claims if _is_alive(claim) is not False]


def _claims(location: Location) -> dict[str, dict[str, Any]]:
    keys = [f"{CLAIMS}/{name}" for name in location.names(CLAIMS) if name.endswith(".json")]
    return {key: claim for key in keys if (claim := location.read_json(key))}


def _is_alive(claim: dict[str, Any]) -> bool | None:
    """Return whether the claim's process runs, or None if it cannot be seen from here."""
    if claim.get("processes") != _process_space():
        return None
    try:
        process = psutil.Process(claim["pid"])
        is_same = abs(_start_time(process) - claim["started"]) < 2
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None


def _start_time(process: psutil.Process) -> float:
    """Return when a process started, counted from boot so that setting the clock is harmless."""
    return process.create_time() - psutil.boot_time()


def _process_space() -> str:
    """Name the set of processes that this one can see. Containers may share a host name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _describe(claim: dict[str, Any]) -> str:
    return f"process {claim.get('pid')} on {claim.get('host')}"


def _in_use(location: Location, claim: dict[str, Any]) -> StoreError:
    return StoreError(
        f"{location} is in use by another run ({_describe(claim)}). "
        "Wait for it, stop it, or choose another store."
    )
