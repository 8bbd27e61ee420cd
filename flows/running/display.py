"""Telling the user what is going on: on a terminal, in a notebook or in a log."""

from __future__ import annotations

import contextlib
import html
import threading
import time
from collections.abc import Callable, Iterator

import rich.progress
from rich.console import Console

Draw = Callable[[str, float | None], None]

# A log gets a line after this long without one: often at first, and less so as a run goes on.
EARLY_LOG_SECONDS, LOG_SECONDS = 2.3, 10.0
_EARLY_SECONDS = 60.0
_TICK_SECONDS = 0.2


class Display:
    """Lines that stay, and one line of state that changes. Both go to standard error."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._state: tuple[str, float | None] = "", None
        self._started = self._said = time.monotonic()
        self._draw: Draw | None = None

    def say(self, message: str) -> None:
        self._said = time.monotonic()
        self._console.print(message, soft_wrap=True)

    def show(self, activity: str, fraction: float | None = None) -> None:
        """Set what is being done, and how much of it is done if that is known."""
        self._state = activity, fraction
        if fraction == 1:
            self._refresh()

    @contextlib.contextmanager
    def live(self, activity: str) -> Iterator[Display]:
        """Keep the state on show, from a thread, since most waits are inside libraries."""
        finished = threading.Event()

        def tick() -> None:
            with contextlib.suppress(OSError):  # the terminal may be gone
                while not finished.wait(_TICK_SECONDS):
                    self._refresh()

        self.show(activity)
        with self._canvas() as self._draw:
            ticker = threading.Thread(target=tick, name="ebcm-display", daemon=True)
            ticker.start()
            try:
                yield self
            finally:
                finished.set()
                ticker.join()
                self._draw = None

    def _refresh(self) -> None:
        if draw := self._draw:
            draw(*self._state)

    def _canvas(self) -> contextlib.AbstractContextManager[Draw]:
        if self._console.is_jupyter:
            return _notebook_bar()
        if self._console.is_interactive:
            return _terminal_bar(self._console)
        return contextlib.nullcontext(self._log)

    def _log(self, text: str, _: float | None) -> None:
        now = time.monotonic()
        is_early = now - self._started < _EARLY_SECONDS
        if now - self._said >= (EARLY_LOG_SECONDS if is_early else LOG_SECONDS):
            self.say(f"{time.strftime('%H:%M:%S')} {text}")


@contextlib.contextmanager
def _terminal_bar(console: Console) -> Iterator[Draw]:
    columns = rich.progress.BarColumn(20), rich.progress.TextColumn("{task.description}")
    with rich.progress.Progress(
        *columns, console=console, auto_refresh=False, transient=True
    ) as bar:
        task = bar.add_task("", total=None)

        def draw(text: str, fraction: float | None) -> None:
            bar.tasks[0].total = None if fraction is None else 1  # without one, the bar pulses
            bar.update(task, completed=fraction or 0, description=text, refresh=True)

        yield draw


@contextlib.contextmanager
def _notebook_bar() -> Iterator[Draw]:
    """Use HTML's own bar. Rich's needs ipywidgets, and warns if that is missing."""
    from IPython.display import display

    handle, shown = display({"text/plain": ""}, raw=True, display_id=True), ""

    def draw(text: str, fraction: float | None) -> None:
        nonlocal shown
        value = "" if fraction is None else f' value="{fraction:.3f}"'
        if shown != (shown := f"<progress{value}></progress> {html.escape(text)}"):
            handle.update({"text/html": shown, "text/plain": text}, raw=True)

    try:
        yield draw
    finally:
        handle.update({"text/plain": ""}, raw=True)
