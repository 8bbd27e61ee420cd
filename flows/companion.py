"""Child processes that cannot outlive their parent.

The child reads a pipe, which ends when the parent closes it or dies, SIGKILL included. It has a
session of its own, so Ctrl-C reaches only the parent, which first saves its results.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil


@contextlib.contextmanager
def companion(
    title: str, module: str, *arguments: str, env: Mapping[str, str] | None = None
) -> Iterator[dict[str, Any]]:
    """Run a module that makes a `Parent`, and yield what it announces once it is ready."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # Python would otherwise import the user's own flows.py or storage/ in place of ours.
            env={**os.environ, **(env or {}), "PYTHONSAFEPATH": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # that, on Windows
        ) as child,
    ):
        assert child.stdin and child.stdout
        try:
            announcement = child.stdout.readline()
            if not announcement:
                log.seek(0)
                last_lines = log.read().decode(errors="replace").strip().splitlines()[-3:]
                raise ChildProcessError("\n  ".join([f"{title} did not start:", *last_lines]))
            yield json.loads(announcement)
        finally:
            child.communicate(b"goodbye")


class Parent:
    """The parent, as its companion sees it. Make this first, as it takes over the standard streams.

    On Windows, loading NumPy hangs while a thread reads the standard input, in this process or in
    one that shares it. So the pipe is moved elsewhere, and `watch` comes after the imports.

    Attributes:
        was_killed: Whether it ended without dismissing this process.
    """

    def __init__(self) -> None:
        self.was_killed = False
        self._pipe = os.dup(0)
        self._channel = os.fdopen(os.dup(1), "w")
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)

    def announce(self, addresses: dict[str, Any]) -> None:
        with contextlib.suppress(OSError), self._channel:  # it may be gone
            print(json.dumps(addresses), file=self._channel)

    def wait(self) -> None:
        """Return when the parent needs this process no more."""
        self.was_killed = not os.read(self._pipe, 1)

    def watch(self, grace: float) -> threading.Event:
        """Wait in a thread, and return the event that tells this process to stop.

        Args:
            grace: The seconds after that event at which it and its descendants are killed.
        """
        stop = threading.Event()

        def watch() -> None:
            self.wait()
            stop.set()
            time.sleep(grace)
            for process in (*psutil.Process().children(recursive=True), psutil.Process()):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()

        threading.Thread(target=watch, name="ebcm-parent", daemon=True).start()
        return stop
