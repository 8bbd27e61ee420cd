"""The sweeps that the pipeline's benchmarks run, and ways to run and weigh them."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from distributed import Client

from ebcm_core import CANONICAL_WAVES, Efficiencies, solve
from flows import Summary, run_sweep
from flows.clusters.connection import ClusterChoice
from sweeps.grid import Point

WORKERS = 2
_MATERIAL = {"eps_r": "2+0.2j", "mu_r": 1.05, "alpha_x": 1.1, "alpha_y": 1.2}


def many_sizes(points: int) -> dict[str, Any]:
    """The paper's lossy ellipsoid, six waves, tol = 1e-3, at k0c from 0.05 to 3."""
    return {
        "k0c": {"start": 0.05, "stop": 3.0, "num": points},
        "geometry": [{"a_over_c": 0.5, "b_over_c": "2/3"}],
        "material": [_MATERIAL],
    }


def many_geometries(points: int) -> dict[str, Any]:
    """The same material at k0c = 0.5, in a multiple of 100 shapes."""
    a_over_c = {"start": 0.5, "stop": 1.0, "num": points // 100}
    b_over_c = {"start": 0.5, "stop": 1.0, "num": 100}
    geometry = {"a_over_c": a_over_c, "b_over_c": b_over_c}
    return {"k0c": 0.5, "geometry": [geometry], "material": [_MATERIAL]}


def efficiencies(point: Point) -> list[Efficiencies]:
    """What a user of bare Dask would send to the workers."""
    solution = solve(point.ellipsoid, point.material, point.k0c)
    return [solution.efficiencies(wave) for wave in CANONICAL_WAVES.values()]


def run_quietly(spec: dict[str, Any], store: Path, client: Client, **options: Any) -> Summary:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        summary = run_sweep(spec, store, scheduler=client, prefect=False, **options)
    if summary.computed != summary.points or summary.exit_status:
        raise RuntimeError(f"The benchmark's sweep did not converge: {summary}")
    return summary


@contextlib.contextmanager
def warm_cluster(folder: Path) -> Iterator[Client]:
    """Yield the default local cluster, with the solver loaded on each worker."""
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])  # for `efficiencies`
    with ClusterChoice(workers=WORKERS).connect() as client:
        run_quietly(many_sizes(400), folder / "warm-up.zarr", client)
        yield client


@dataclass
class Footprint:
    """One whole `ebcm run`: its seconds, and the peak resident bytes of its processes."""

    seconds: float
    output: str
    flow: int
    scheduler: int
    worker: int
    prefect: int


def weigh_command(spec: dict[str, Any], store: Path, *options: str) -> Footprint:
    """Run the command with its own Prefect server and cluster. Needs Linux."""
    spec_file, log = store.with_suffix(".json"), store.with_suffix(".log")
    spec_file.write_text(json.dumps(spec))
    command = [Path(sys.executable).with_name("ebcm"), "run", spec_file, "--store", store]
    env = os.environ | {"PREFECT_HOME": str(store.parent / "prefect"), "PREFECT_API_URL": ""}
    peaks = dict.fromkeys(("flow", "scheduler", "worker", "prefect"), 0)
    roles = {"clusters.local": "scheduler", "forkserver": "worker", "temporary_server": "prefect"}
    started = time.perf_counter()
    with log.open("w") as file:
        run = psutil.Popen(
            [*command, "--workers", str(WORKERS), *options], stdout=file, stderr=file, env=env
        )
    while run.poll() is None:
        with contextlib.suppress(psutil.Error, OSError, IndexError):  # a process ended meanwhile
            peaks["flow"] = _peak_bytes(run.pid)
            for child in run.children(recursive=True):
                for role in (roles[sign] for sign in roles if sign in " ".join(child.cmdline())):
                    peaks[role] = max(peaks[role], _peak_bytes(child.pid))
        with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            run.wait(0.25)
    if run.returncode:
        raise RuntimeError(log.read_text())
    return Footprint(time.perf_counter() - started, log.read_text(), **peaks)


def _peak_bytes(pid: int) -> int:
    """Return the kernel's high-water mark, which no sampling interval can miss."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
