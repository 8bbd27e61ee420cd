"""Compiling each of the solver's kernels once, however many workers a local cluster has.

A worker locks a kernel while it compiles it, and the others then find it in Numba's cache. The
locks are files in the cluster's scratch folder. A second file says that compiling is going on.
"""

from __future__ import annotations

import collections
import contextlib
import functools
import gc
import os
import pickle
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import locket
from distributed import Client, fire_and_forget
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from ebcm_core.checkpoints import on_checkpoint
from ebcm_core.solver import estimate, solve
from flows.clusters.local import LOCKS
from sweeps.execution.task import Call

if TYPE_CHECKING:
    from sweeps.grid import Point

FOLDERS: weakref.WeakKeyDictionary[Client, Path] = weakref.WeakKeyDictionary()
"""The folder of each local cluster's locks."""

_QUICK_SECONDS = 0.1  # only such points serve for warming up
_WARM_UP_SECONDS = 1.0  # of solving, apart from compiling
_RETRY_SECONDS = 0.1


class _Busy(BaseException):
    """Another worker is compiling the kernel."""


class _Enough(BaseException):
    """The warm-up has taken its time."""


class _Turns(event.Listener):
    """One worker's part in compiling. Numba's own lock keeps its threads apart."""

    def __init__(self) -> None:
        self.folder = Path()
        self.is_patient = True
        self.seconds = 0.0
        self._held: list[Path] = []

    @contextlib.contextmanager
    def turn(self, name: str) -> Iterator[None]:
        """Hold a kernel's lock. Kernels call each other in no circle, so waiting is safe."""
        path, started = self.folder / name, time.monotonic()
        with contextlib.ExitStack() as stack:
            if path not in self._held:
                timeout = None if self.is_patient or self._held else 0
                try:
                    stack.enter_context(locket.lock_file(path, timeout=timeout))
                except locket.LockError:
                    raise _Busy from None
                except OSError:  # a folder without locks only costs time
                    pass
            if not self._held:
                stack.callback(self._finish, path, started)
                gc.disable()  # it would take a tenth of the time
            self._held.append(path)
            stack.callback(self._held.pop)
            yield

    def _finish(self, path: Path, started: float) -> None:
        gc.enable()
        self.seconds += time.monotonic() - started
        with contextlib.suppress(OSError):
            Path(f"{path}.compiling").replace(f"{path}.compiled")

    def on_start(self, _: event.Event) -> None:
        """Numba calls this when it has not found a function in its cache."""
        with contextlib.suppress(OSError, IndexError):
            Path(f"{self._held[0]}.compiling").touch()

    def on_end(self, _: event.Event) -> None:
        pass


_turns = _Turns()


def dask_setup(worker: object) -> None:
    """Make a worker take turns. Dask calls this, as the module is the cluster's `preload`."""
    _turns.folder, compile_alone = Path(os.environ[LOCKS]), Dispatcher.compile

    @functools.wraps(compile_alone)
    def compile_in_turn(kernel: Dispatcher, signature: Any) -> Any:
        function = kernel.py_func
        if not function.__module__.startswith("ebcm_core."):
            return compile_alone(kernel, signature)
        with global_compiler_lock, _turns.turn(f"{function.__module__}.{function.__name__}"):
            return compile_alone(kernel, signature)

    Dispatcher.compile = compile_in_turn  # type: ignore[method-assign,assignment]
    event.register("numba:compile", _turns)


def describe_compiling(client: Client) -> str:
    """Say so if a local cluster is compiling, which is why it gives no results."""
    with contextlib.suppress(KeyError, OSError):
        marks = [path.suffix for path in FOLDERS[client].iterdir()]
        if ".compiling" in marks:
            return f"compiling the solver for its first use (kernel {marks.count('.compiled') + 1})"
    return ""


def submit_warm_up(client: Client, points: list[Point], options: dict[str, Any]) -> None:
    """Have each worker of a local cluster load or compile the kernels that these points need."""
    for turn, worker in enumerate(client.nthreads()):
        first = turn % len(points)
        call = pickle.dumps(Call(_warm_up, (points[first:] + points[:first], options)))
        key = "warm_up", turn
        fire_and_forget(client.submit(pickle.loads, call, key=key, workers=[worker], priority=2))


def _warm_up(points: list[Point], options: dict[str, Any]) -> None:
    """Solve the quick points. One whose kernel another worker is compiling is put off."""
    queue = collections.deque(points)
    deadline = time.monotonic() + _WARM_UP_SECONDS - _turns.seconds

    def check() -> None:
        if time.monotonic() - _turns.seconds > deadline:
            raise _Enough

    token, _turns.is_patient = on_checkpoint.set(check), False
    try:
        while queue:
            point, started = queue.popleft(), time.monotonic() - _turns.seconds
            try:
                check()
                _solve_if_quick(point, options)
            except _Busy:
                queue.append(point)
                time.sleep(_RETRY_SECONDS)
                deadline += time.monotonic() - _turns.seconds - started
    except _Enough:
        pass
    finally:
        _turns.is_patient = True
        on_checkpoint.reset(token)


def _solve_if_quick(point: Point, options: dict[str, Any]) -> None:
    particle = point.ellipsoid, point.material, point.k0c
    with contextlib.suppress(Exception):  # the run itself reports a point's faults
        if estimate(*particle, core=point.core, **options).seconds < _QUICK_SECONDS:
            solve(*particle, core=point.core, **options).efficiencies(options["waves"][0])
