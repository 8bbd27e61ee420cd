"""Deployments that fire by themselves, against a real server and a cluster started apart."""

import contextlib
import json
import os
import signal
import sqlite3
import time
from pathlib import Path

import psutil

from tests.support.beside import EBCM, PACKAGES, furnish
from tests.support.prefect_api import cancel, deployed_runs, insist, post
from tests.support.processes import answers, free_port, wait_for
from tests.support.sweeping import saved, spec_file

DEPLOY = Path(__file__).parents[3] / "deploy"
EVERY_FEW_SECONDS = "* * * * * */12"
EAGER = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_WORKER_QUERY_SECONDS": "1"}


def stores(folder):
    return sorted(saved(store) for store in folder.glob("out/*.zarr"))


def deployment(api, name):
    named = {"deployments": {"name": {"any_": [name]}}}
    return wait_for(lambda: post(api, "deployments/filter", **named), "the deployment")[0]


def run_now(api, name):
    post(api, f"deployments/{deployment(api, name)['id']}/create_flow_run")


def fire_once(api, name):
    """Remove a schedule when it has fired. On a slow machine its runs would pile up."""
    wait_for(lambda: deployed_runs(api, name, "PENDING", "RUNNING", "COMPLETED"), "the schedule")
    found = deployment(api, name)
    (schedule,) = found["schedules"]
    insist("DELETE", f"{api}/deployments/{found['id']}/schedules/{schedule['id']}")


def test_served_runs_never_overlap_reread_the_spec_and_can_be_cancelled(
    prefect_server, cluster, launch, tmp_path
):
    cluster.misbehave(hold=[0.04])
    serving = launch(
        *(*EBCM, "serve", spec_file(tmp_path), "--cron", EVERY_FEW_SECONDS, "--name", "often"),
        *("--store", "out/{fingerprint}.zarr", "--scheduler", cluster.address),
        env=EAGER | furnish(tmp_path, PACKAGES, on_path=True),
    )
    fire_once(prefect_server, "often")
    wait_for(lambda: stores(tmp_path) == [3], "the first run")
    spec_file(tmp_path, 2)  # which has another store, so that no claim is in the way
    run_now(prefect_server, "often")
    wait_for(lambda: deployed_runs(prefect_server, "often", "CANCELLED"), "a skipped run")
    wait_for(lambda: len(deployed_runs(prefect_server, "often", "PENDING", "RUNNING")) == 1, "one")
    (first,) = deployed_runs(prefect_server, "often", "RUNNING")
    assert (
        f"View at {prefect_server.removesuffix('/api')}/v2/runs/flow-run/{first['id']}"
        in serving.output
    )
    (claim,) = tmp_path.glob("out/*/.claims/*.json")
    process = psutil.Process(json.loads(claim.read_text())["pid"])
    assert process in serving.survivors()

    cancel(prefect_server, first)
    wait_for(lambda: process not in serving.survivors(), "the cancelled run to end")
    assert "Stopped with 3 of 4 points saved" in serving.output
    cluster.misbehave()
    run_now(prefect_server, "often")
    wait_for(lambda: deployed_runs(prefect_server, "often", "COMPLETED"), "the next run")
    assert stores(tmp_path) == [2, 3]

    serving.family()
    serving.popen.send_signal(signal.SIGTERM)
    serving.finish(0)
    assert deployment(prefect_server, "often")["paused"]
    wait_for(lambda: not serving.survivors(), "its runs to end", 20)
    assert not list(tmp_path.glob("out/*/.claims"))


def test_a_served_run_outlasts_a_restart_of_the_server(session_prefect, cluster, launch, tmp_path):
    def start_server():
        server = launch(
            "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", env=env
        )
        wait_for(lambda: answers(f"{api}/health"), "the server", 240)
        return server

    with (  # a copy needs no migration
        contextlib.closing(sqlite3.connect(f"{os.environ['PREFECT_HOME']}/prefect.db")) as shared,
        contextlib.closing(sqlite3.connect(tmp_path / "prefect.db")) as copy,
    ):
        shared.backup(copy)
    api = f"http://127.0.0.1:{(port := free_port())}/api"
    env = EAGER | {
        "PREFECT_HOME": str(tmp_path),
        "PREFECT_API_URL": api,
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    }
    server = start_server()
    cluster.misbehave(hold=[0.04])
    serving = launch(
        *("ebcm", "serve", spec_file(tmp_path), "--cron", "0 0 29 2 *", "--name", "rare"),
        *("--store", "out/a.zarr", "--scheduler", cluster.address),
        env=env,
    )
    run_now(api, "rare")
    wait_for(lambda: stores(tmp_path), "the first points")
    (run,) = deployed_runs(api, "rare", "RUNNING")
    # A lease would be found missing only at its renewal, minutes later.
    assert run["state"]["state_details"]["deployment_concurrency_lease_id"] is None

    server.kill()
    serving.wait_for_output("Waiting for it")
    cluster.misbehave()
    wait_for(lambda: stores(tmp_path) == [4], "the sweep to end without the server")
    time.sleep(4)  # with the start of the server, more than three polls
    server = start_server()
    wait_for(lambda: deployed_runs(api, "rare", "COMPLETED"), "the end to be recorded")
    assert serving.popen.poll() is None

    server.kill()
    serving.popen.send_signal(signal.SIGINT)
    serving.wait_for_output("the schedule is not paused")


def test_prefect_yaml_fills_a_store_from_a_work_pool(prefect_server, cluster, launch, tmp_path):
    recipe = (DEPLOY / "prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(recipe.replace("0 2 * * *", EVERY_FEW_SECONDS))
    furnish(tmp_path, PACKAGES, on_path=False)
    launch("python", DEPLOY / "create_work_pool.py").finish(0)
    env = {
        "EBCM_SPEC": str(spec_file(tmp_path)),
        "EBCM_STORES": str(tmp_path / "out"),
        "EBCM_SCHEDULER": cluster.address,
    }
    launch("prefect", "worker", "start", "--pool", "ebcm", env=EAGER)
    launch("prefect", "--no-prompt", "deploy", "--all", env=env).finish(0)
    assert deployment(prefect_server, "nightly")["global_concurrency_limit"] is None
    fire_once(prefect_server, "nightly")
    wait_for(lambda: deployed_runs(prefect_server, "nightly", "COMPLETED"), "a run")
    assert set(stores(tmp_path)) == {4}
