import json
import shlex

import pytest

from tests.support import command
from tests.support.beside import EBCM, PACKAGES, furnish
from tests.support.processes import wait_for
from tests.support.sweeping import saved, spec_file


@pytest.fixture
def ebcm(monkeypatch, tmp_path):
    """Run a command line in `tmp_path`, and return its exit status and all its output."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        status, out, err = command.ebcm(*shlex.split(line))
        return status, out + err

    return call


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml", "absent.toml"),
        ("run spec.json --method fast", "fast"),
        ("run spec.json --workers 0", "workers = 0: give a whole number"),
        ("run spec.json --workers 2 --scheduler 127.0.0.1:1", "each choose a cluster"),
        ("run spec.json --scheduler localhost", "give tcp://HOST:PORT"),
        ("run spec.json --scheduler http://127.0.0.1:1", "give tcp://HOST:PORT"),
        ("run spec.json --scheduler tls://127.0.0.1:1 --tls-cert spec.json", "three files"),
        ("run spec.json --points-per-task many", "points_per_task = 'many'"),
        ("run spec.json --points-per-task 0", "points_per_task = 0"),
        ("run spec.json --cluster-timeout nan", "cluster_timeout = nan"),
        ("run spec.json --cluster absent.toml", "Cannot read the cluster settings"),
        ("run spec.json --reuse absent.zarr", "There is no store at absent.zarr"),
        ("run spec.json --store spec.json", "is a file"),
        ("run spec.json --store . --overwrite", "not an ebcm-sweep store"),
        ("run spec.json --store {today}.zarr", "not {today}"),
        ("serve spec.json --cron nightly", "cron = 'nightly'"),
        ("serve spec.json --cron '0 2 * * *' --timezone Mars", "timezone = 'Mars'"),
        ("serve spec.json --cron '0 2 * * *' --name a/b", "--name"),
        ("serve absent.toml --cron '0 2 * * *'", "absent.toml"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(ebcm, tmp_path, line, message):
    spec_file(tmp_path)
    status, output = ebcm(line if "--store" in line else f"{line} --store a.zarr")
    assert status == 2
    assert output.startswith("Error: ")
    assert message in output
    assert [path.name for path in tmp_path.iterdir()] == ["spec.json"]


def test_status_gives_counts_reasons_and_a_command_that_replays(ebcm, cluster, tmp_path):
    spec_file(tmp_path, k0c=[0.1, 50, 60], memory_limit_gb=0.02)
    status, output = ebcm(f"run spec.json --store 'a b' --no-prefect --scheduler {cluster.address}")
    assert status == 3
    assert "ebcm status 'a b'" in output

    status, output = ebcm("status 'a b' --limit 1")
    assert status == 0
    assert "3 points, 1 converged, 2 not converged" in output
    assert "k0c=50.0\n  not converged: tol = 0.001 was not reached" in output
    assert "And 1 more" in output

    report = json.loads(ebcm("status 'a b' --json")[1])
    assert (report["pending"], report["not_converged"], report["claimed_by"]) == (0, 2, [])
    point = report["flagged"][1]
    status, output = ebcm(point["replay"].removeprefix("ebcm "))
    assert status == 3
    assert point["reason"] in " ".join(output.split())


def test_a_dry_run_counts_what_is_left_and_writes_nothing(ebcm, cluster, tmp_path):
    spec_file(tmp_path, 3)
    ebcm(f"run spec.json --store old.zarr --no-prefect --scheduler {cluster.address}")
    assert "To compute: 0 points" in ebcm("run spec.json --store old.zarr --dry-run")[1]
    spec_file(tmp_path, 100, pattern={"theta": {"start": 0, "stop": 180, "num": 1000}, "phi": 0})
    status, output = ebcm("run spec.json --store a.zarr --dry-run --workers 3")
    assert status == 0
    assert "Points: 100 " in output
    assert "4.84 MB" in output  # Q_D is 100 × 6 × 1000 × 8 bytes
    assert "on 3 workers" in output
    spec_file(tmp_path, 5)
    assert "To compute: 2 " in ebcm("run spec.json --store a.zarr --dry-run --reuse old.zarr")[1]
    assert not (tmp_path / "a.zarr").exists()


def test_with_nothing_configured_it_starts_and_stops_its_own_servers(launch, tmp_path):
    """The folder holds modules with the names of our packages, as a user's may."""
    env = furnish(tmp_path, PACKAGES, on_path=True)
    run = launch(*EBCM, "run", spec_file(tmp_path), "--store", "a.zarr", env=env)
    output = run.finish(0)
    assert "Starting a temporary Prefect server" in output
    assert "Prefect UI: http://127.0.0.1:" in output
    assert "Dask dashboard: http://127.0.0.1:" in output
    assert "4 points, 4 converged" in output
    assert saved(tmp_path / "a.zarr") == 4
    assert len(run.family()) >= 3
    wait_for(lambda: not run.survivors(), "the last process to end", 5)
