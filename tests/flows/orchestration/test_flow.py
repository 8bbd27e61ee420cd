import base64
import contextvars
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from flows import ClusterError, run_sweep, sweep_flow
from flows.orchestration import flow, liveness
from flows.running.stages import execute
from sweeps import load_spec
from tests.support.prefect_api import artifacts, cancel, flow_runs, post
from tests.support.processes import free_port, wait_for
from tests.support.sweeping import saved, small_spec, spec_file


def test_a_run_has_a_name_stages_and_artifacts(prefect_server, cluster, client, tmp_path):
    cluster.misbehave(fail=[0.02])
    assert run_sweep(small_spec(), tmp_path / "named.zarr", scheduler=client).failed == 1
    (run,) = flow_runs(prefect_server, "named")
    assert run["state_type"] == "COMPLETED"
    shown = artifacts(prefect_server, run)
    assert shown["progress"]["data"] == 100
    assert "4 points, 3 converged, 1 failed" in shown["summary"]["data"]
    assert "ZeroDivisionError" in shown["flagged-points"]["data"]
    assert base64.b64decode(shown["plot"]["data"].partition(",")[2]).startswith(b"\x89PNG")

    def stages():
        tasks = post(prefect_server, "task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"] for task in tasks}

    wait_for(lambda: stages() == {"prepare store", "solve points", "report"}, "the stages")


def test_the_flow_takes_a_spec_a_dict_or_a_path(prefect_server, cluster, tmp_path):
    specs = [load_spec(small_spec(2)), small_spec(2), spec_file(tmp_path, 2)]
    store = tmp_path / "a.zarr"
    computed = [sweep_flow(spec, store, scheduler=cluster.address).computed for spec in specs]
    assert computed == [2, 0, 0]
    for name, reuse in (("b", store), ("c", str(store))):
        assert (
            sweep_flow(specs[0], tmp_path / name, scheduler=cluster.address, reuse=reuse).reused
            == 2
        )


def test_a_fault_fails_the_run_with_its_message(prefect_server, tmp_path):
    nowhere = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(ClusterError):
        run_sweep(small_spec(), tmp_path / "lonely", scheduler=nowhere, cluster_timeout=0.5)
    (run,) = flow_runs(prefect_server, "lonely")
    assert run["state_type"] == "FAILED"
    assert nowhere in run["state"]["message"]


def test_cancelling_in_prefect_stops_a_run_and_saves_it(prefect_server, cluster, client, tmp_path):
    cluster.misbehave(hold=[0.04])
    store = tmp_path / "unwanted"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            contextvars.copy_context().run, run_sweep, small_spec(), store, scheduler=client
        )
        try:
            wait_for(lambda: saved(store), "the first points")
            cancel(prefect_server, flow_runs(prefect_server, "unwanted")[0])
            assert "cancelled in Prefect" in str(running.exception(60))
        finally:
            cluster.misbehave()
    assert flow_runs(prefect_server, "unwanted")[0]["state_type"] == "CANCELLED"
    assert run_sweep(small_spec(), store, scheduler=client, prefect=False).computed < 4


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_flow_run_too(prefect_server, cluster, launch, tmp_path, number):
    cluster.misbehave(hold=[0.04])
    name = number.name
    run = launch(
        "ebcm", "run", spec_file(tmp_path), "--store", name, "--scheduler", cluster.address
    )
    wait_for(lambda: saved(tmp_path / name), "the first points")
    run.popen.send_signal(number)
    assert "to resume" in run.finish(128 + number)
    assert flow_runs(prefect_server, name)[0]["state_type"] == "CRASHED"
    assert not (tmp_path / name / ".claims").exists()


def test_a_killed_run_does_not_stay_running(
    prefect_server, cluster, client, launch, tmp_path, monkeypatch
):
    def state(name):
        return flow_runs(prefect_server, name)[0]["state"]

    cluster.misbehave(hold=[0.01])
    command = ("ebcm", "run", spec_file(tmp_path, 1), "--scheduler", cluster.address, "--store")
    killed = launch(*command, "killed")
    killed.wait_for_output("Solving")
    killed.kill()
    cluster.misbehave()
    run_sweep(small_spec(1), tmp_path / "next", scheduler=client)
    assert state("killed")["type"] == "RUNNING"

    # Its silence passes the limit during the next sweep, as when a killed run is resumed at once.
    def solve_for_long(*arguments):
        monkeypatch.setattr(liveness, "SILENT_SECONDS", 0)
        return execute(*arguments)

    monkeypatch.setattr(flow, "execute", solve_for_long)
    run_sweep(small_spec(1), tmp_path / "next", scheduler=client)
    wait_for(lambda: state("killed")["type"] == "CRASHED", "the mark", 20)
    assert "silent since" in state("killed")["message"]


def test_the_sweep_outlives_its_prefect_server(cluster, launch, tmp_path):
    cluster.misbehave(hold=[0.04])
    run = launch("ebcm", "run", spec_file(tmp_path), "--store", "a", "--scheduler", cluster.address)
    wait_for(lambda: saved(tmp_path / "a"), "the first points")
    (server,) = (
        p for p in run.survivors() if "flows.orchestration.temporary_server" in p.cmdline()
    )
    server.kill()
    cluster.misbehave()
    wait_for(lambda: not (tmp_path / "a" / ".claims").exists(), "the end of the sweep")
    assert saved(tmp_path / "a") == 4
