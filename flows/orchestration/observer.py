"""Showing a run in Prefect's UI. No fault of Prefect's server may stop or slow the solving."""

from __future__ import annotations

import contextlib
import contextvars
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar
from uuid import UUID

from prefect import get_client, get_run_logger, task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from flows.running.progress import Observer, Progress

T = TypeVar("T")

_UPDATE_SECONDS = 2.0


class RunCancelled(OSError):
    """Someone cancelled the flow run in Prefect."""


class PrefectObserver(Observer):
    """Makes each stage a task, and keeps a progress artifact up to date. Create it in a flow."""

    def __init__(self) -> None:
        super().__init__()
        self._run_logger = get_run_logger()
        self._run_id = UUID(flow_run.get_id())
        self._latest: Progress | None = None
        self._is_cancelled = False

    def say(self, message: str) -> None:
        super().say(message)
        self._run_logger.info("%s", message)

    def stage(self, name: str, work: Callable[[], T]) -> T:
        @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        def stage() -> T:
            return work()

        return stage()

    @contextlib.contextmanager
    def progress(self) -> Iterator[Callable[[Progress], None]]:
        finished = threading.Event()
        publisher = threading.Thread(
            target=contextvars.copy_context().run, args=(self._publish, finished), daemon=True
        )

        def update(state: Progress) -> None:
            self._latest = state
            show(state)
            if self._is_cancelled:
                raise RunCancelled("The run was cancelled in Prefect.")

        publisher.start()
        try:
            with super().progress() as show:
                yield update
        finally:
            finished.set()
            publisher.join(timeout=3)

    def _publish(self, finished: threading.Event) -> None:
        artifact: Any = None
        is_last = False
        while not is_last:
            is_last = finished.wait(_UPDATE_SECONDS if artifact else 0.2)
            if (state := self._latest) is None:
                continue
            with contextlib.suppress(Exception):  # tried again at the next turn
                if artifact:
                    update_progress_artifact(artifact, state.percent, str(state))
                else:
                    artifact = create_progress_artifact(state.percent, "progress", str(state))
                # Prefect ends the process of a deployed run, but only marks any other.
                with get_client(sync_client=True) as client:
                    run = client.read_flow_run(self._run_id)
                if run.state and (run.state.is_cancelling() or run.state.is_cancelled()):
                    self._is_cancelled = True


@contextlib.contextmanager
def without_prefect_console() -> Iterator[None]:
    """Keep Prefect's own log lines and tracebacks off the terminal. Its UI still gets them."""
    loggers = (logging.getLogger(name) for name in ("", "prefect", "prefect.flow_runs"))
    levels = {h: h.level for logger in loggers for h in logger.handlers if h.name == "console"}
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)
