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

from flows.orchestration.liveness import check_other_runs, heartbeat
from flows.running.display import Display
from flows.running.progress import Observer, Progress

T = TypeVar("T")

_UPDATE_SECONDS = 2.0


class RunCancelled(OSError):
    """Someone cancelled the flow run in Prefect, or it fell due during another."""


class PrefectObserver(Observer):
    """Makes each stage a task, and keeps a progress artifact up to date."""

    def __init__(self, display: Display, run_id: UUID) -> None:
        super().__init__(display)
        self._run_logger = get_run_logger()
        self._run_id = run_id
        self._latest: Progress | None = None
        self._is_cancelled = False

    def name_run(self, name: str) -> None:
        with contextlib.suppress(Exception), get_client(sync_client=True) as client:
            client.update_flow_run(self._run_id, name=name)

    def say(self, message: str) -> None:
        super().say(message)
        self._run_logger.info("%s", message)

    def stage(self, name: str, activity: str, work: Callable[[], T]) -> T:
        @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        def stage() -> T:
            return work()

        return super().stage(name, activity, stage)

    def progress(self, state: Progress) -> None:
        self._latest = state
        super().progress(state)
        if self._is_cancelled:
            raise RunCancelled("The run was cancelled in Prefect.")

    def send_updates(self, finished: threading.Event) -> None:
        """Send the server heartbeats and progress until the run is finished, and once more."""
        artifact: Any = None
        is_last = False
        while not is_last:
            is_last = finished.wait(_UPDATE_SECONDS)
            # Whatever fails is tried again at the next turn.
            with contextlib.suppress(Exception), get_client(sync_client=True) as client:
                # Prefect ends the process of a deployed run, but only marks any other.
                run = heartbeat(client, self._run_id)
                if run.state and (run.state.is_cancelling() or run.state.is_cancelled()):
                    self._is_cancelled = True
                if (state := self._latest) and artifact:
                    update_progress_artifact(artifact, state.percent, str(state))
                elif state:
                    artifact = create_progress_artifact(state.percent, "progress", str(state))
                if is_last:  # a run that died just before this one began is silent by now
                    check_other_runs(client, run)


@contextlib.contextmanager
def prefect_observer(display: Display) -> Iterator[PrefectObserver]:
    """Observe the current flow run. Raises RunCancelled if its deployment is running already."""
    run_id, earlier = UUID(flow_run.get_id()), None
    # If this check fails, the claim on the store still keeps two runs from writing to it.
    with contextlib.suppress(Exception), get_client(sync_client=True) as client:
        earlier = check_other_runs(client, heartbeat(client, run_id))
    if earlier:
        raise RunCancelled(f"Skipped, since the run {earlier.name} has not finished.")
    observer, finished = PrefectObserver(display, run_id), threading.Event()
    messenger = threading.Thread(
        target=contextvars.copy_context().run, args=(observer.send_updates, finished), daemon=True
    )
    with without_prefect_console():
        messenger.start()
        try:
            yield observer
        finally:
            finished.set()
            messenger.join(timeout=3)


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
