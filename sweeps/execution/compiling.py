"""Telling someone at a terminal or in a notebook why a solve in their process is slow at first."""

import contextlib
import sys

from numba.core import event


class _Notice(event.Listener):
    def __init__(self) -> None:
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        self._is_due = in_notebook or bool(sys.stderr and sys.stderr.isatty())

    def on_start(self, _: event.Event) -> None:
        if self._is_due:
            self._is_due = False
            print("Compiling the solver for its first use, which takes seconds.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


def compiling_announced() -> contextlib.AbstractContextManager:
    """Print one line if the block needs a kernel that Numba's cache lacks."""
    return event.install_listener("numba:compile", _Notice())
