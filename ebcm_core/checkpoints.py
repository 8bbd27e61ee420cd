"""Places in a long solve at which its caller gets a turn, to end it or to give it more cores."""

from collections.abc import Callable
from contextvars import ContextVar

on_checkpoint: ContextVar[Callable[[], None] | None] = ContextVar("on_checkpoint", default=None)


def checkpoint() -> None:
    """Call this between steps, at least every few seconds. The caller's function may raise."""
    if callback := on_checkpoint.get():
        callback()
