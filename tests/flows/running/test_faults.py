"""What clusters and people do to a run, with real processes."""

import os
import random
import shutil
import signal
import time

import psutil
import pytest

from flows import run_sweep
from storage import open_sweep
from tests.support.manual import ROOT
from tests.support.processes import DaskCluster, wait_for
from tests.support.sweeping import assert_same_results, saved, small_spec, spec_file

KILLS = int(os.environ.get("EBCM_TEST_KILLS", "3"))  # 20 is a thorough check
PATTERN = {"theta": {"start": 0, "stop": 180, "num": 181}, "phi": [0, 30, 60, 90]}


def start(launch, spec, *options, store="a.zarr"):
    return launch("ebcm", "run", spec, "--store", store, "--no-prefect", *options)


def assert_resumes(spec, store, client, cluster):
    before = saved(store)
    cluster.misbehave()
    summary = run_sweep(spec, store, scheduler=client, prefect=False)
    assert summary.converged == summary.points
    assert summary.computed == summary.points - before


def test_a_run_killed_at_any_moment_resumes_to_the_same_store(launch, cluster, client, tmp_path):
    spec = spec_file(tmp_path, 150, pattern=PATTERN, t_matrix=True)

    def claimed_run(store):
        cluster.misbehave(pause=0.04)
        run = start(launch, spec, "--scheduler", cluster.address, store=store)
        wait_for(store.exists, "the claim")
        return run, time.monotonic()

    whole, started = claimed_run(tmp_path / "whole.zarr")
    whole.wait_for_output("150 converged")
    duration = time.monotonic() - started
    for seed in range(KILLS):
        run, _ = claimed_run(store := tmp_path / f"{seed}.zarr")
        time.sleep(duration * (seed + random.Random(seed).random()) / KILLS)
        run.kill()
        print(f"Killed with {saved(store)} points saved")
        assert_resumes(spec, store, client, cluster)
        assert_same_results(store, tmp_path / "whole.zarr")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process_and_a_resumable_store(launch, tmp_path, number):
    spec, store = spec_file(tmp_path, k0c={"start": 0.1, "stop": 1, "num": 50_000}), "a.zarr"
    run = start(launch, spec, "--workers", 1)
    wait_for(lambda: saved(tmp_path / store), "the first points")
    assert len(run.family()) >= 2
    os.killpg(run.popen.pid, number)  # as a terminal does
    if number == signal.SIGKILL:
        run.finish(-number)
        wait_for(lambda: not run.survivors(), "the cluster to notice")
    else:
        output = run.finish(128 + number)
        assert f"Stopped with {saved(tmp_path / store):,} of 50,000 points" in output
        assert not (tmp_path / store / ".claims").exists()
        wait_for(lambda: not run.survivors(), "the last process to end", 5)


def test_a_killed_worker_loses_nothing_and_a_killer_point_is_recorded(launch, tmp_path):
    env = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}  # spares nine restarts
    cluster = DaskCluster(launch, env=env)
    cluster.misbehave(pause=0.05, kill=[0.33])
    run = start(
        launch, spec_file(tmp_path, 40), "--scheduler", cluster.address, "--points-per-task", 4
    )
    wait_for(cluster.solved, "the first points")
    max(cluster.workers[0].family(), key=lambda process: process.memory_info().rss).kill()
    assert "39 converged, 1 failed" in run.finish(3)
    assert saved(tmp_path / "a.zarr") == 40
    assert "worker died" in open_sweep(tmp_path / "a.zarr").reason.sel(k0c=0.33).values.item()


@pytest.mark.parametrize(
    ("victim", "number", "message"),
    [
        ("scheduler", signal.SIGKILL, "Lost the connection to the Dask scheduler"),
        ("scheduler", signal.SIGSTOP, "has not answered for 4 s"),
        ("worker", signal.SIGKILL, "has had no running workers for 4 s"),
    ],
)
def test_a_broken_cluster_ends_the_run(launch, cluster, client, tmp_path, victim, number, message):
    doomed, spec = DaskCluster(launch, 1, nanny=False), spec_file(tmp_path, 6)
    doomed.misbehave(hold=[0.04])
    run = start(launch, spec, "--scheduler", doomed.address, "--cluster-timeout", 4)
    wait_for(lambda: saved(tmp_path / "a.zarr"), "the first points")
    (doomed.scheduler if victim == "scheduler" else doomed.workers[0]).popen.send_signal(number)
    assert message in run.finish(1)
    assert "Run the same command again to resume" in run.output
    assert_resumes(spec, tmp_path / "a.zarr", client, cluster)


def test_a_disk_that_takes_no_more_ends_the_run(launch, cluster, client, tmp_path):
    spec = spec_file(tmp_path, 6, pattern=PATTERN)
    cluster.misbehave(hold=[0.06])
    run = start(launch, spec, "--scheduler", cluster.address)
    wait_for(lambda: saved(tmp_path / "a.zarr") == 5, "the first points")
    psutil.Process(run.popen.pid).rlimit(psutil.RLIMIT_FSIZE, (4096, 4096))
    cluster.misbehave()
    assert "Error: Could not write to a.zarr: File too large" in run.finish(1)
    assert "Stopped with 5 of 6 points saved" in run.output
    assert_resumes(spec, tmp_path / "a.zarr", client, cluster)


def test_a_worker_with_another_solver_under_the_same_version_is_refused(launch, tmp_path):
    other = tmp_path / "other" / "ebcm_core"
    shutil.copytree(ROOT / "ebcm_core", other, ignore=shutil.ignore_patterns("__pycache__"))
    original = (limits := other / "limits.py").read_text()
    limits.write_text(f"{original}MIN_TOL = 1e-5\n")
    cluster = DaskCluster(launch, 1, nanny=False, env={"PYTHONPATH": str(other.parent)})
    limits.write_text(original)  # too late, as the worker has imported the other solver
    with pytest.raises(OSError, match=r"has ebcm-sweep (\S+)\+\w+, and this run has \1\+\w+"):
        run_sweep(small_spec(), tmp_path / "a.zarr", scheduler=cluster.address, prefect=False)
    assert saved(tmp_path / "a.zarr") == 0


def test_a_worker_of_another_version_is_refused(launch, tmp_path):
    metadata = tmp_path / "old" / "ebcm_sweep-0.0.1.dist-info" / "METADATA"
    metadata.parent.mkdir(parents=True)
    metadata.write_text("Metadata-Version: 2.1\nName: ebcm-sweep\nVersion: 0.0.1\n")
    old = DaskCluster(launch, 1, nanny=False, env={"PYTHONPATH": str(tmp_path / "old")})
    with pytest.raises(OSError, match=r"worker at tcp://.* has ebcm-sweep 0\.0\.1"):
        run_sweep(small_spec(), tmp_path / "a.zarr", scheduler=old.address, prefect=False)
    assert saved(tmp_path / "a.zarr") == 0
