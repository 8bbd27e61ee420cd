"""How far a run has come, and who is told of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from flows.running.display import Display

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """The state of the solving stage.

    Attributes:
        done: The points that need no more work, those of earlier runs included.
        flagged: The points of this run that did not converge or failed.
        seconds_left: None until it can be estimated.
        may_compile: Whether the run waits for its first result, which compiling can delay.
    """

    done: int
    total: int
    flagged: int
    threads: int
    seconds_left: float | None
    may_compile: bool = False

    @property
    def percent(self) -> int:
        return 100 * self.done // self.total

    def __str__(self) -> str:
        parts = [f"{self.done:,} of {plural(self.total, 'point')} ({self.percent}%)"]
        if self.flagged:
            parts.append(f"{self.flagged:,} flagged")
        if self.done < self.total and not self.threads:
            parts.append("waiting for workers")
        elif self.may_compile:
            parts.append("no result yet (a new installation first compiles the solver)")
        elif self.done < self.total and self.seconds_left is not None:
            parts.append(f"{format_duration(math.ceil(self.seconds_left))} left")
        return ", ".join(parts)


class Observer:
    """Tells the user about a run. Prefect's subclass also tells its server."""

    def __init__(self, display: Display) -> None:
        self.display = display

    def say(self, message: str) -> None:
        self.display.say(message)

    def stage(self, name: str, activity: str, work: Callable[[], T]) -> T:
        """Do one of the run's coarse stages."""
        self.display.show(activity)
        return work()

    def progress(self, state: Progress) -> None:
        """Take the latest state of the solving, as often as it changes."""
        self.display.show(str(state), state.done / state.total)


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
