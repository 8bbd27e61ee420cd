"""Servers in child processes that cannot outlive their parent.

The child reads its standard input, which ends when the parent closes it or dies, SIGKILL included.
It has a session of its own, so Ctrl-C reaches only the parent, which first saves its results.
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
from collections.abc import Callable, Iterator
from typing import Any

import psutil


@contextlib.contextmanager
def companion(title: str, module: str, *arguments: str) -> Iterator[dict[str, Any]]:
    """Run a module that calls `tie_to_parent`, and yield what it announces once it is ready."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # Python would otherwise import the user's own flows.py or storage/ in place of ours.
            env=os.environ | {"PYTHONSAFEPATH": "1"},
            start_new_session=True,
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
            child.stdin.close()
            child.wait()


def tie_to_parent(grace: float) -> tuple[Callable[[dict[str, Any]], None], threading.Event]:
    """Return, in the child, the function that announces it, and the event that tells it to stop.

    Args:
        grace: The seconds after that event at which the child and its descendants are killed.
    """
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    stop = threading.Event()

    def announce(addresses: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError), channel:
            print(json.dumps(addresses), file=channel)

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()
        time.sleep(grace)
        for process in (*psutil.Process().children(recursive=True), psutil.Process()):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()

    threading.Thread(target=watch, daemon=True).start()
    return announce, stop
