"""Side-by-side timing, and the table that `make bench` prints."""

import platform
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    other: str
    result: str
    target: str
    met: bool


def median_seconds(
    *jobs: Callable[[], object], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Run the jobs in turn, `rounds` times over, and return the median time of each."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, record in zip(jobs, times, strict=True):
            start = clock()
            job()
            record.append(clock() - start)
    return [statistics.median(record) for record in times]


def duration(seconds: float, digits: int = 3) -> str:
    rounded = float(f"{seconds:.{digits}g}")
    return f"{rounded:g} s" if rounded >= 1 else f"{1e3 * rounded:g} ms"


def print_table(rows: Iterable[Row]) -> None:
    print("| work | ebcm-sweep | against | result | target | met |\n" + "| --- " * 6 + "|")
    for *cells, met in rows:
        print("| " + " | ".join([*cells, "yes" if met else "**no**"]) + " |", flush=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = f"{len(names)} × {names[0]}" if names else platform.processor()
    return f"{processor}, Python {platform.python_version()}"
