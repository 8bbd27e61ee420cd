"""How far a run has come, and showing that on a terminal or in a log."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import rich.progress
from rich.console import Console

T = TypeVar("T")

LOG_SECONDS = 10.0


@dataclass(frozen=True)
class Progress:
    """The state of the solving stage.

    Attributes:
        done: The points that need no more work, those of earlier runs included.
        flagged: The points of this run that did not converge or failed.
        seconds_left: None until it can be estimated.
    """

    done: int
    total: int
    flagged: int
    threads: int
    seconds_left: float | None

    @property
    def percent(self) -> int:
        return 100 * self.done // self.total

    def __str__(self) -> str:
        parts = [f"{self.done:,} of {plural(self.total, 'point')} ({self.percent}%)"]
        if self.flagged:
            parts.append(f"{self.flagged:,} flagged")
        if self.done < self.total and not self.threads:
            parts.append("waiting for workers")
        elif self.done < self.total and self.seconds_left is not None:
            parts.append(f"{format_duration(math.ceil(self.seconds_left))} left")
        return ", ".join(parts)


class Observer:
    """Tells the user about a run, on standard error. Prefect's subclass also tells its server."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def stage(self, name: str, work: Callable[[], T]) -> T:
        """Do one of the run's coarse stages."""
        return work()

    @contextlib.contextmanager
    def progress(self) -> Iterator[Callable[[Progress], None]]:
        """Yield a function that takes the latest state, as often as it changes."""
        if not (self._console.is_interactive or self._console.is_jupyter):
            yield self._logger()
            return
        columns = rich.progress.BarColumn(), rich.progress.TextColumn("{task.description}")
        with rich.progress.Progress(*columns, console=self._console, refresh_per_second=4) as bar:
            task = bar.add_task("", total=None)
            yield lambda state: bar.update(
                task, completed=state.done, total=state.total, description=str(state)
            )

    def _logger(self) -> Callable[[Progress], None]:
        logged_at = time.monotonic()

        def log(state: Progress) -> None:
            nonlocal logged_at
            if time.monotonic() - logged_at >= LOG_SECONDS:
                logged_at = time.monotonic()
                self.say(f"{time.strftime('%H:%M:%S')} {state}")

        return log


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min {rest} s"
