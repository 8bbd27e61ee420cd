import contextlib
import signal

import pytest

from flows.signals import exit_on_signals, stop_if_signalled


def test_a_signal_that_a_library_swallows_still_stops_the_run():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with exit_on_signals():
            with contextlib.suppress(SystemExit):
                signal.raise_signal(signal.SIGTERM)
            with pytest.raises(SystemExit, match="143"):
                stop_if_signalled()
        stop_if_signalled()
    finally:
        signal.signal(signal.SIGTERM, before)
