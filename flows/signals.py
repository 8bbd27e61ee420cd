"""Stopping a run on Ctrl-C, SIGTERM and SIGHUP."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_received: list[int] = []


@contextlib.contextmanager
def exit_on_signals() -> Iterator[None]:
    """Make SIGTERM and SIGHUP unwind the stack, as Ctrl-C does, and remember all three."""

    def leave(number: int, _: FrameType | None) -> None:
        _received.append(number)
        stop_if_signalled()

    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    before = {
        number: handler
        for number in numbers
        if threading.current_thread() is threading.main_thread()
        and (handler := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler)
    }
    for number in before:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if before:
            _received.clear()


def stop_if_signalled() -> None:
    """Raise for a signal that has arrived. Loops call this, as libraries can swallow the first."""
    if _received:
        number = _received[-1]
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)
