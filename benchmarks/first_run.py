"""The README's sweep with Prefect, from the command to its end, beside an earlier commit.

A cold run is the first after installing: no kernel is compiled, and Prefect has no database.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.timing import Row, duration, hardware, print_table

ROOT = Path(__file__).resolve().parents[1]
BASELINE = "32fb422"
PACKAGES = ("ebcm_core", "storage", "sweeps", "flows")
MOST_RATIO, MOST_SILENCE = 0.7, 3.0
SPEC = """
tol = 1e-3
k0c = { start = 0.05, stop = 3.0, num = 60 }
geometry = [{ a_over_c = [0.1, 0.5], b_over_c = "2/3" }]
material = [{ eps_r = "2+0.2j" }, { eps = ["2+0.1j", "2.5+0.1j", "3+0.1j"] }]
"""


class Timing(NamedTuple):
    """Seconds: in all, and the longest without a line."""

    wall: float
    silence: float


def timed_run(source: Path, home: Path, verbose: bool = False) -> Timing:
    """Run the sweep with the code in `source`, keeping compiled kernels and Prefect in `home`."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | {
        "PYTHONPATH": str(source),
        "NUMBA_CACHE_DIR": str(home / "kernels"),
        "PREFECT_HOME": str(home / "prefect"),
    }
    entry = "ebcm_sweep" if any(source.glob("ebcm_sweep*")) else "flows.cli"
    command = [sys.executable, "-c", f"from {entry} import main; main()", "run", "spec.toml"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(SPEC)
        times, lines = [time.perf_counter()], []
        with subprocess.Popen(
            [*command, "--store", "out.zarr"],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as run:
            for line in run.stdout or ():
                times.append(time.perf_counter())
                lines.append(f"{times[-1] - times[0]:6.2f} s  {line}")
        times.append(time.perf_counter())
    if run.returncode or "240 converged" not in "".join(lines):
        raise RuntimeError("".join(["The sweep failed:\n", *lines]))
    timing = Timing(times[-1] - times[0], np.diff(times).max())
    if verbose:
        print(f"{source}: {timing}\n{''.join(lines)}", flush=True)
    return timing


def rows(repeats: int = 2, verbose: bool = False) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        old = Path(scratch, BASELINE)
        old.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", BASELINE, *PACKAGES])
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        for package in PACKAGES:  # as an installer does
            for source in ROOT, old:
                compileall.compile_dir(source / package, quiet=1)
        timings: dict[tuple[str, Path], list[Timing]] = {}
        for repeat in range(repeats):
            for state in "cold", "warm":
                for source in ROOT, old:
                    timing = timed_run(source, Path(scratch, f"{source.name}-{repeat}"), verbose)
                    timings.setdefault((state, source), []).append(timing)
    for state in "cold", "warm":
        ours, theirs = (
            Timing(*map(statistics.median, zip(*timings[state, source], strict=True)))
            for source in (ROOT, old)
        )
        ratio, silence = ours.wall / theirs.wall, max(t.silence for t in timings[state, ROOT])
        yield Row(
            f"The README's sweep with Prefect, {state}",
            duration(ours.wall),
            f"{BASELINE}: {duration(theirs.wall)}",
            f"{ratio:.2f} times the time",
            f"at most {MOST_RATIO}",
            ratio <= MOST_RATIO,
        )
        yield Row(
            f"Its longest wait without a line, {state}",
            duration(silence, 2),
            f"{BASELINE}: {duration(theirs.silence, 2)}",
            "",
            f"at most {duration(MOST_SILENCE)}",
            silence <= MOST_SILENCE,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="of each cold and warm run")
    parser.add_argument("--verbose", action="store_true", help="show when each line came")
    arguments = parser.parse_args()
    print(hardware())
    print_table(list(rows(arguments.repeats, arguments.verbose)))
