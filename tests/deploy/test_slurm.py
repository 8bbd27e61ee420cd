"""The SLURM recipe as it is shipped, but for its addresses and sizes."""

import os
import re
import sys
import time
from pathlib import Path

import pytest
from distributed import Client

from flows.clusters.connection import ClusterChoice
from flows.clusters.scaling import Scaler
from tests.deploy import fake_slurm
from tests.support.processes import FAULTS, wait_for
from tests.support.sweeping import saved, spec_file

RECIPE = Path(__file__).parents[2] / "deploy" / "slurm.toml"
LOOPBACK = '"--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"'


@pytest.fixture(autouse=True)
def slurm(tmp_path, monkeypatch):
    for name in ("sbatch", "squeue", "scancel"):
        script = f'#!/bin/sh\nexec "{sys.executable}" -IS "{fake_slurm.__file__}" {name} "$@"\n'
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    yield
    for job in jobs():
        fake_slurm.end(fake_slurm.JOBS / job)


def jobs(mark="pid"):
    return sorted(file.parent.name for file in Path("jobs").glob(f"*/{mark}"))


def recipe(*changes):
    text = RECIPE.read_text()
    for theirs, ours in (
        ("= 16", "= 2"),
        ("48GB", "6GB"),
        ('interface = "ib0"', 'host = "127.0.0.1"'),
        ('["--life', f'[{LOOPBACK}, "--life'),
        ("127.0.0.1:8787", "127.0.0.1:0"),
        *changes,
    ):
        assert theirs in text
        text = text.replace(theirs, ours)
    Path("slurm.toml").write_text(text)
    return "slurm.toml"


def start(launch, settings, timeout):
    return launch(
        *("ebcm", "run", spec_file(launch.folder), "--store", "a.zarr", "--no-prefect"),
        *("--cluster", settings, "--cluster-timeout", timeout),
    )


def test_a_sweep_goes_through_a_queue_and_past_the_lifetime_of_a_job(launch, tmp_path, monkeypatch):
    (tmp_path / "storage").mkdir()
    (tmp_path / "storage" / "__init__.py").write_text("raise SystemExit('the wrong storage')")
    (faults := tmp_path / "faults.json").write_text('{"hold": [0.04]}')
    monkeypatch.setenv("FAULTS", str(faults))
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PRELOAD", repr([str(FAULTS)]))
    (hold := tmp_path / "hold").touch()
    run = start(launch, recipe(("maximum = 128", "maximum = 2")), 600)
    run.wait_for_output("Job 1 is waiting in SLURM's queue: Priority")

    # A lifetime on the clock could end before a slow machine has begun, so end it on cue.
    hold.unlink()
    wait_for(lambda: saved(tmp_path / "a.zarr"), "the first points")
    hold.touch()
    address = re.search(r"tcp://\S+", (tmp_path / "jobs/1/script").read_text())[0]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        client.run(
            lambda dask_worker: (
                dask_worker.loop.call_later(0.5, dask_worker.close_gracefully) and None
            )
        )
        wait_for(lambda: not client.nthreads(), "the workers to leave")
    faults.with_suffix(".new").write_text("{}")
    faults.with_suffix(".new").replace(faults)
    wait_for(lambda: "2" in jobs(), "the next job")
    hold.unlink()
    assert "4 converged" in run.finish(0)
    assert jobs() == jobs("ended") == ["1", "2"]
    assert "1" not in jobs("cancelled")
    script = (tmp_path / "jobs/2/script").read_text()
    for part in ("-p normal", "-t 02:00:00", "--nthreads 1", "--nworkers 2", "--lifetime 110m"):
        assert part in script


def test_only_time_outside_the_queue_counts_and_a_failed_job_is_named(launch, tmp_path):
    (hold := tmp_path / "hold").touch()
    run = start(launch, recipe(("export PYTHONSAFEPATH=1", "exit 1")), 4)
    run.wait_for_output("waiting in SLURM's queue")
    time.sleep(5)  # longer than the timeout, and than Dask's `adapt` would keep the job
    assert (run.popen.poll(), jobs("ended")) == (None, [])
    hold.unlink()
    output = run.finish(1)
    assert "Job 1 ended before any of its workers joined" in output
    assert "no running workers for 4 s" in output
    assert jobs() == ["1"]


def test_a_job_that_slurm_refuses_is_reported_once(launch, tmp_path):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 'invalid partition' >&2\nexit 1")
    output = start(launch, recipe(), 3).finish(1)
    assert output.count("invalid partition") == 1
    assert "no running workers" in output


def follow(scaler, points, seconds, until):
    wait_for(lambda: (scaler.follow(points, seconds), until())[1], "the cluster to follow")


def for_a_while():
    end = time.monotonic() + 1.1
    return lambda: time.monotonic() > end


def test_jobs_follow_the_work_left_and_queued_ones_are_kept(tmp_path):
    (tmp_path / "hold").touch()
    choice = ClusterChoice(
        cluster=recipe(("cores = 2", "cores = 16"), ("processes = 2", "processes = 16"))
    )
    with choice.connect() as client:
        scaler = Scaler(client, choice.settings, print)
        for points, seconds, count in (
            (10_000, 60, 1),
            (20, 10_800, 2),
            (10_000, 10_800, 8),
            (1, 1, 8),
        ):
            follow(scaler, points, seconds, lambda count=count: len(jobs()) >= count)
            follow(scaler, points, seconds, for_a_while())
            assert (len(jobs()), jobs("ended")) == (count, [])
    assert len(jobs("cancelled")) == 8


def test_a_job_is_given_back_only_when_all_its_workers_are_idle(tmp_path):
    def wait(path):
        while not path.exists():
            time.sleep(0.05)
        return os.getpid()

    choice = ClusterChoice(cluster=recipe())
    with choice.connect() as client:
        scaler = Scaler(client, choice.settings, print)
        wait_for(jobs, "the first job")
        follow(scaler, 4, 10_800, lambda: len(client.nthreads()) == 4)
        workers = client.scheduler_info()["workers"]
        first = min(workers, key=lambda address: workers[address]["name"])
        pid = client.run(os.getpid)[first]
        busy = client.submit(wait, tmp_path / "go", workers=[first])
        wait_for(lambda: client.processing()[first], "the task")
        follow(scaler, 1, 10_800, lambda: "2" in jobs("ended"))
        follow(scaler, 1, 10_800, for_a_while())
        assert (jobs(), jobs("ended"), len(client.nthreads())) == (["1", "2"], ["2"], 2)
        (tmp_path / "go").touch()
        assert busy.result(60) == pid


def for_two_more_polls():
    def polls():
        return Path("squeue.calls").read_text().count("\n") if Path("squeue.calls").exists() else 0

    end = polls() + 2
    return lambda: polls() >= end


def test_a_job_on_another_cluster_is_followed_and_cancelled_there(tmp_path):
    (tmp_path / "hold").touch()
    directive = 'job_extra_directives = ["--clusters=east,west"]\nqueue ='
    choice, said = ClusterChoice(cluster=recipe(("queue =", directive))), []
    with choice.connect() as client:
        scaler = Scaler(client, choice.settings, said.append)
        follow(scaler, 1, 1, for_two_more_polls())
        assert said == ["Job 1 is waiting in SLURM's queue: Priority"]
        assert scaler.has_queued_jobs
    assert jobs() == jobs("cancelled") == ["1"]


def test_a_job_has_ended_only_if_it_was_listed_before_it_went(tmp_path):
    for name in "hold", "hide":
        (tmp_path / name).touch()
    choice, said = ClusterChoice(cluster=recipe()), []
    with choice.connect() as client:
        scaler = Scaler(client, choice.settings, said.append)
        follow(scaler, 1, 1, for_two_more_polls())
        assert (said, jobs(), jobs("ended")) == ([], ["1"], [])
        (tmp_path / "hide").unlink()
        follow(scaler, 1, 1, lambda: scaler.has_queued_jobs)
        (tmp_path / "hide").touch()
        follow(scaler, 1, 1, lambda: "Job 1 ended before" in said[-1])


def test_a_job_that_fails_before_the_first_look_at_the_queue_is_named():
    choice, said = ClusterChoice(cluster=recipe(("export PYTHONSAFEPATH=1", "exit 1"))), []
    with choice.connect() as client:
        wait_for(lambda: jobs("ended"), "the job to fail")
        follow(Scaler(client, choice.settings, said.append), 1, 1, lambda: said)
    assert said == ["Job 1 ended before any of its workers joined. See its log."]
