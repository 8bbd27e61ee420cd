"""Compiling the solver on one local worker while the rest of a run is still starting.

The other workers then find the compiled kernels in Numba's cache.
"""

import contextlib
import pickle
import time
from typing import Any

from distributed import Client, fire_and_forget
from numba.core import event

from ebcm_core.checkpoints import on_checkpoint
from ebcm_core.solver import estimate, solve
from flows.collector import collector_paused
from sweeps.execution.task import Call
from sweeps.execution.worker import Dropped
from sweeps.grid import Point

_QUICK_SECONDS = 0.1  # only points that are estimated to take less are solved
_IDLE_SECONDS = 1.0  # the warm-up ends when it has compiled nothing for this long


class _Deadline(event.Listener):
    """A time limit that starts again whenever Numba has compiled a kernel."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def on_start(self, _: event.Event) -> None:
        pass

    def on_end(self, _: event.Event) -> None:
        self._started = time.monotonic()

    def check(self) -> None:
        if time.monotonic() - self._started > _IDLE_SECONDS:
            raise Dropped


def submit_warm_up(client: Client, points: list[Point], options: dict[str, Any]) -> None:
    """Have one worker solve the quick ones among `points`, with these options of `solve`."""
    call = pickle.dumps(Call(_warm_up, (points, options)))
    fire_and_forget(client.submit(pickle.loads, call, key="warm_up", priority=2))


def _warm_up(points: list[Point], options: dict[str, Any]) -> None:
    deadline = _Deadline()
    token = on_checkpoint.set(deadline.check)
    with (
        event.install_listener("numba:compile", deadline),
        collector_paused(),
        contextlib.suppress(Dropped),
    ):
        for point in points:
            deadline.check()
            particle = point.ellipsoid, point.material, point.k0c
            with contextlib.suppress(Exception):  # the run itself reports a point's faults
                if estimate(*particle, core=point.core, **options).seconds < _QUICK_SECONDS:
                    solve(*particle, core=point.core, **options).efficiencies(options["waves"][0])
    on_checkpoint.reset(token)
