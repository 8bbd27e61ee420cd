"""What runs on a worker: points in, records out.

Arguments and results travel as bytes. A solve can take under a millisecond, and Dask would spend
longer than that searching and sizing nested objects.
"""

from __future__ import annotations

import functools
import hashlib
import math
import pickle
import struct
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that its threads get limited too)
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from _ebcm_imports import call_pickled
from ebcm_core import ConvergenceError, InputError, Material, PlaneWave, TMatrix, cross_check, solve
from ebcm_core.particle import AnyMaterial
from storage.store.schema import METHOD_CODES, Records, Status, blank_rows, clear_errors
from sweeps.execution.build import DISTRIBUTION, build
from sweeps.execution.worker import running
from sweeps.grid.outputs import OUTPUTS
from sweeps.replay import solve_command

if TYPE_CHECKING:
    from sweeps.grid import Outputs, Point
    from sweeps.grid.points import Points

_BOOKKEEPING = ("index", "status", "seconds", "n_max", "error", "method")


@dataclass(frozen=True)
class Job:
    """What all points of one run have in common.

    Attributes:
        solve_options: The arguments of `solve`, apart from the particle.
    """

    run_id: str
    version: str
    waves: Mapping[str, PlaneWave]
    solve_options: dict[str, Any]
    cross_check: bool
    outputs: Outputs
    row_dtype: np.dtype

    @functools.cached_property
    def blank_row(self) -> NDArray[np.void]:
        return blank_rows(self.row_dtype, 1)


class _Results:
    """The results of a task so far. They become rows all at once, which costs far less."""

    def __init__(self, job: Job) -> None:
        self.notes: dict[int, tuple[str, str]] = {}
        self.t_matrices: dict[int, TMatrix] = {}
        self._job = job
        self._points: list[tuple[Point, tuple[float, ...], dict[str, Any]]] = []

    def add(self, point: Point, bookkeeping: tuple[float, ...], values: dict[str, Any]) -> None:
        """Add a point's values of `_BOOKKEEPING`, and its results unless it is flagged."""
        self._points.append((point, bookkeeping, values))

    def encode(self) -> bytes | None:
        if not self._points:
            return None
        records = self.records()
        return pickle.dumps((records.rows.tobytes(), records.notes, records.t_matrices))

    def records(self) -> Records:
        added = self._points.copy()  # another thread may be adding to them
        rows = self._job.blank_row.repeat(len(added))
        rows["physics_key"] = [physics_key(point) for point, _, _ in added]
        columns = zip(*(bookkeeping for _, bookkeeping, _ in added), strict=True)
        for name, column in zip(_BOOKKEEPING, columns, strict=True):
            rows[name] = column
        for status in Status.CONVERGED, Status.APPROXIMATE:
            chosen = np.flatnonzero(rows["status"] == status)
            solved = [added[row][2] for row in chosen.tolist()]
            for name in solved[0] if solved else ():
                rows[name][chosen] = [values[name] for values in solved]
        clear_errors(rows)
        return Records(rows, self.notes.copy(), dict(self.t_matrices))


@dataclass(frozen=True)
class Call:
    """A call that happens when it is unpickled.

    A Dask task is `pickle.loads` of one of these, so the scheduler sees only bytes and the standard
    library, and needs neither this package nor the time and memory to import it.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return call_pickled, (pickle.dumps((self.function, self.arguments)),)


def solve_points(job_bytes: bytes, indices: NDArray[np.int64], points: Points) -> bytes | None:
    """Solve points for a pickled `Job`, and return records for `decode`."""
    job = _load_job(job_bytes)
    results = _Results(job)
    with running(job.run_id, results.encode) as task:
        for index, point in zip(indices.tolist(), points.each(), strict=True):
            _solve_point(job, index, point, results)
            if task.is_overdue:
                break
    return results.encode()


def solve_here(job: Job, indices: NDArray[np.int64], points: Points) -> Records:
    """Solve points in this process, however long they take."""
    results = _Results(job)
    for index, point in zip(indices.tolist(), points.each(), strict=True):
        _solve_point(job, index, point, results)
    return results.records()


def decode(job: Job, results: Sequence[bytes]) -> Records:
    """Join the results of one task or more."""
    rows, notes, t_matrices = zip(*map(pickle.loads, results), strict=True)
    return Records(
        np.frombuffer(b"".join(rows), job.row_dtype),
        {index: note for part in notes for index, note in part.items()},
        {index: matrix for part in t_matrices for index, matrix in part.items()},
    )


def failure(job: Job, index: int, point: Point, reason: str) -> Records:
    """Return the record of a point that never came back from its workers."""
    rows = job.blank_row.copy()
    rows["index"], rows["status"], rows["physics_key"] = index, Status.FAILED, physics_key(point)
    return Records(rows, {index: _note(job, point, reason)})


def physics_key(point: Point) -> int:
    """Digest what the solver is given. Stores keep it for reuse, so it must never change."""
    numbers = [point.ellipsoid.a_over_c, point.ellipsoid.b_over_c, point.k0c]
    numbers += _numbers(point.material)
    if point.core:  # the marker says where the shell's numbers end, as none of them is infinite
        numbers += [math.inf, *point.core.semi_axes, *_numbers(point.core.material)]
    digest = hashlib.blake2b(struct.pack(f"<{len(numbers)}d", *numbers), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def _numbers(material: AnyMaterial) -> list[float]:
    if isinstance(material, Material):
        entries = [material.eps_r, material.mu_r, material.alpha_x, material.alpha_y]
    else:
        entries = np.ravel([material.eps, material.mu]).tolist()
    parts = (part for entry in entries for part in (entry.real, entry.imag))
    return [number + 0.0 for number in (*material.euler, *parts)]  # which turns -0.0 into 0.0


@functools.lru_cache(maxsize=4)
def _load_job(job_bytes: bytes) -> Job:
    job: Job = pickle.loads(job_bytes)
    if build() != job.version:
        raise RuntimeError(f"a worker has {DISTRIBUTION} {build()}, not {job.version}")
    threadpool_limits(1)  # a worker without a nanny would use every core for each solve
    return job


def _solve_point(job: Job, index: int, point: Point, results: _Results) -> None:
    started = time.perf_counter()
    values: dict[str, Any] = {}
    solution, status, reason = None, Status.CONVERGED, ""
    try:
        particle = point.ellipsoid, point.material, point.k0c
        solution = solve(*particle, core=point.core, **job.solve_options)
        values = job.outputs.measure(solution, job.solve_options["waves"])
        checked = values["Q_ext"] + values["Q_sca"]
        if solution.is_approximate:  # rays give no backscatter of one wave, and no T-matrix
            status = Status.APPROXIMATE
        else:
            checked += values["Q_b"]
        if not math.isfinite(sum(checked)):
            raise FloatingPointError("the efficiencies are not finite")
        if job.cross_check:
            values["cross_check"] = cross_check(solution)
        if "t_matrix" in job.outputs.names and not solution.is_approximate:
            results.t_matrices[index] = solution.t_matrix
    except ConvergenceError as error:
        solution, status, reason = error.best, Status.NOT_CONVERGED, str(error)
    except InputError as error:
        status, reason = Status.FAILED, str(error)
    except Exception as error:  # one point must not end the sweep
        status, reason = Status.FAILED, f"{type(error).__name__}: {error}"
    if status in (Status.NOT_CONVERGED, Status.FAILED):
        results.notes[index], values = _note(job, point, reason), {}
    attempt = (0, math.nan, METHOD_CODES["none"])
    if solution is not None:
        attempt = solution.n_max, solution.error, METHOD_CODES[solution.method]
    seconds = time.perf_counter() - started
    results.add(point, (index, status.value, seconds, *attempt), values)


def _note(job: Job, point: Point, reason: str) -> tuple[str, str]:
    outputs, options = job.outputs, job.solve_options
    return reason, solve_command(
        point,
        job.waves,
        options["tol"],
        options["method"],
        outputs=options["outputs"]
        + tuple(name for name in outputs.names if OUTPUTS[name].is_printed),
        aligned=outputs.aligned.keys if outputs.aligned else {},
        memory_limit_gb=options["memory_limit_gb"],
        cross_check=job.cross_check,
        approximate=options["approximate"],
        approximate_above=options["approximate_above"],
    )
