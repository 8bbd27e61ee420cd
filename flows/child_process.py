"""Child processes that cannot outlive their parent.

The child reads a pipe, which ends when the parent closes it or dies, SIGKILL included. It has a
session of its own, so Ctrl-C reaches only the parent, which first saves its results.
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

from _ebcm_imports import child_environment


@contextlib.contextmanager
def child_process(
    title: str, module: str, *arguments: str
) -> Iterator[Callable[[], dict[str, Any]]]:
    """Run a module that makes a `Parent`. Yield a function that waits for what it announces."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, **child_environment()},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # that, on Windows
        ) as child,
    ):

        @functools.cache
        def announcement() -> dict[str, Any]:
            assert child.stdout
            if line := child.stdout.readline():
                return json.loads(line)
            log.seek(0)
            last_lines = log.read().decode(errors="replace").strip().splitlines()[-3:]
            raise ChildProcessError("\n  ".join([f"{title} did not start:", *last_lines]))

        try:
            yield announcement
        finally:
            child.communicate(b"goodbye")


class Parent:
    """A child process's link to its parent. Make it first: it takes over the standard streams.

    On Windows, loading NumPy hangs while a thread reads the standard input, in this process or in
    one that shares it. So the pipe is moved elsewhere, and `watch` comes after the imports.
    """

    def __init__(self) -> None:
        self._pipe = os.dup(0)
        self._channel = os.fdopen(os.dup(1), "w")
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)

    def announce(self, addresses: dict[str, Any]) -> None:
        with contextlib.suppress(OSError), self._channel:  # it may be gone
            print(json.dumps(addresses), file=self._channel)

    def watch(self, grace: float) -> threading.Event:
        """Return an event that is set when the parent has ended, or needs this process no more.

        Args:
            grace: The seconds after that event at which it and its descendants are killed.
        """
        stop = threading.Event()

        def watch() -> None:
            os.read(self._pipe, 1)
            stop.set()
            time.sleep(grace)
            for process in (*psutil.Process().children(recursive=True), psutil.Process()):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()

        threading.Thread(target=watch, name="ebcm-parent", daemon=True).start()
        return stop
