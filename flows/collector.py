"""Importing large libraries without the garbage collector, which takes a quarter of the time."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused(for_good: bool = False) -> Iterator[None]:
    """Collect nothing in a block.

    Args:
        for_good: Nor ever look again at what exists by its end. Only for a process of our own.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if for_good:
            gc.freeze()
        elif not gc.get_freeze_count():  # this makes it all old, which spares two passes over it
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
