"""Deployments that fire by themselves, against a real server and a cluster started apart."""

import json
import signal
from pathlib import Path

import psutil

from tests.support.prefect_api import cancel, deployed_runs, post
from tests.support.processes import wait_for
from tests.support.sweeping import saved, spec_file

DEPLOY = Path(__file__).parents[3] / "deploy"
EVERY_FEW_SECONDS = "* * * * * */4"
EAGER = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_WORKER_QUERY_SECONDS": "1"}


def stores(folder):
    return sorted(saved(store) for store in folder.glob("out/*.zarr"))


def test_served_runs_never_overlap_reread_the_spec_and_can_be_cancelled(
    prefect_server, cluster, launch, tmp_path
):
    (tmp_path / "flows.py").write_text("raise SystemExit('imported from the working folder')")
    cluster.misbehave(hold=[0.04])
    serving = launch(
        *("ebcm", "serve", spec_file(tmp_path), "--cron", EVERY_FEW_SECONDS, "--name", "often"),
        *("--store", "out/{fingerprint}.zarr", "--scheduler", cluster.address),
        env=EAGER,
    )
    wait_for(lambda: stores(tmp_path) == [3], "the first run")
    wait_for(lambda: deployed_runs(prefect_server, "often", "CANCELLED"), "a skipped run")
    (first,) = deployed_runs(prefect_server, "often", "RUNNING")
    (claim,) = tmp_path.glob("out/*/.claims/*.json")
    process = psutil.Process(json.loads(claim.read_text())["pid"])
    assert process in serving.survivors()

    spec_file(tmp_path, 2)
    cancel(prefect_server, first)
    wait_for(lambda: process not in serving.survivors(), "the cancelled run to end")
    assert "Stopped with 3 of 4 points saved" in serving.output
    cluster.misbehave()
    wait_for(lambda: deployed_runs(prefect_server, "often", "COMPLETED"), "the next run")
    assert stores(tmp_path) == [2, 3]

    serving.family()
    serving.popen.send_signal(signal.SIGTERM)
    serving.finish(0)
    wait_for(lambda: not serving.survivors(), "its runs to end", 20)
    assert not list(tmp_path.glob("out/*/.claims"))


def test_prefect_yaml_fills_a_store_from_a_work_pool(prefect_server, cluster, launch, tmp_path):
    recipe = (DEPLOY / "prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(recipe.replace("0 2 * * *", EVERY_FEW_SECONDS))
    launch("python", DEPLOY / "create_work_pool.py").finish(0)
    env = {
        "EBCM_SPEC": str(spec_file(tmp_path)),
        "EBCM_STORES": str(tmp_path / "out"),
        "EBCM_SCHEDULER": cluster.address,
    }
    launch("prefect", "--no-prompt", "deploy", "--all", env=env).finish(0)
    (deployment,) = post(
        prefect_server, "deployments/filter", deployments={"name": {"any_": ["nightly"]}}
    )
    assert deployment["global_concurrency_limit"]["limit"] == 1
    launch("prefect", "worker", "start", "--pool", "ebcm", env=EAGER)
    wait_for(lambda: deployed_runs(prefect_server, "nightly", "COMPLETED"), "a run")
    assert set(stores(tmp_path)) == {4}
