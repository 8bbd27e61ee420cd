"""Sweeps that mix points of a millisecond with points of minutes, on real workers."""

import re
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from dask.system import CPU_COUNT
from distributed import Client
from threadpoolctl import threadpool_info

from flows import run_sweep
from flows.running.dry_run import describe_run
from flows.running.request import RunRequest
from sweeps.execution import costs, dispatch, task, window
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.execution.watch import ClusterWatch
from sweeps.grid import resolve
from tests.support.processes import DaskCluster, wait_for
from tests.support.sweeping import saved, small_spec, spec_file

CHEAP = (np.arange(1, 41) / 100).tolist()
MINUTES = {"k0c": 48, "material": [{"eps_r": "2.3+0.01j"}]}


@pytest.fixture
def expensive_from_k0c_6(monkeypatch):
    monkeypatch.setattr(costs, "EXPENSIVE_SECONDS", 3e-3)


def executing(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executing_count).values())


def blas_threads(client):
    pools = client.run(threadpool_info).values()
    return sorted(max(pool["num_threads"] for pool in worker) for worker in pools)


def test_an_expensive_point_starts_first_and_holds_up_no_other(
    cluster, client, tmp_path, expensive_from_k0c_6
):
    cluster.misbehave(hold=[8, 0.01, 0.02])
    spec, store = small_spec(k0c=[*CHEAP, 8]), tmp_path / "a.zarr"
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_sweep, spec, store, scheduler=client, prefect=False)
        try:
            wait_for(
                lambda: 8 in cluster.started(), "the expensive point, which is last in the grid"
            )
            assert len(cluster.solved()) < 10
            cluster.misbehave(hold=[8])
            wait_for(lambda: saved(store) == 40, "the cheap points")
        finally:
            cluster.misbehave()
    assert run.result().converged == 41


def test_with_memory_for_one_expensive_point_they_take_turns(cluster, client, expensive_from_k0c_6):
    def most_at_once(points_that_fit):
        cluster.misbehave(pause=0.7)
        sweep = resolve(small_spec(k0c=[7, 7.01, 7.02]))
        job, wanted = plan_job(sweep, plan_layout(sweep)), np.ones(3, bool)
        budget = (points_that_fit + 0.5) * costs.Costs(sweep, job, wanted).exact(0).bytes
        watch = ClusterWatch(client, 60)
        results = dispatch.Dispatcher(client, watch, sweep, job, wanted, 1, budget).results()
        most = max(executing(client) for _ in results)
        assert cluster.solved() == [7, 7.01, 7.02]
        return most

    assert [most_at_once(fit) for fit in (0, 1, 2)] == [1, 1, 2]


def test_a_point_that_kills_workers_is_retried_while_the_other_workers_go_on(
    launch, tmp_path, expensive_from_k0c_6
):
    cluster, store = DaskCluster(launch), tmp_path / "a.zarr"
    cluster.misbehave(hold=[9], kill=[7])
    spec = small_spec(k0c=[7, 9])
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_sweep, spec, store, scheduler=cluster.address, prefect=False)
        try:
            wait_for(lambda: saved(store) == 1, "the verdict on the killer", 120)
            assert cluster.started().count(9) == 1
        finally:
            cluster.misbehave()
    assert (run.result().converged, run.result().failed) == (1, 1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_lone_point_borrows_idle_cores_and_stops_with_its_run(launch, cluster, tmp_path, number):
    spec = spec_file(tmp_path, **MINUTES)
    run = launch(
        "ebcm", "run", spec, "--store", "a", "--no-prefect", "--scheduler", cluster.address
    )
    with Client(cluster.address, set_as_default=False) as client:
        cores = min(2, CPU_COUNT)
        wait_for(lambda: cluster.solved() == [48] and blas_threads(client)[-1] == cores, "cores")
        run.popen.send_signal(number)
        wait_for(lambda: not executing(client), "the worker to be free", 40)
        assert blas_threads(client) == [1, 1]


EXPENSIVE_OUTPUTS = [  # each makes seconds of a solve that takes milliseconds
    {"fields": {"x": {"start": -2, "stop": 2, "num": 41}}},
    {"surface_average": True},
    {"aligned": {"theta": {"start": 0, "stop": 180, "num": 91}, "phi": [0, 45, 90, 135]}},
]


@pytest.mark.parametrize("outputs", EXPENSIVE_OUTPUTS)
def test_a_dry_run_solves_no_point_whose_outputs_are_expensive(tmp_path, monkeypatch, outputs):
    solved = []
    monkeypatch.setattr(task, "solve", lambda *a, **k: solved.append(a))
    spec = small_spec(k0c=15, geometry={"aspect_ratio": 2}, **outputs)
    assert "Most expensive point" in describe_run(RunRequest.check(spec, tmp_path / "a"))
    assert not solved


def test_a_dry_run_solves_no_expensive_point(tmp_path, monkeypatch):
    sizes, solve = [], task.solve
    monkeypatch.setattr(task, "solve", lambda *a, **k: sizes.append(a[2]) or solve(*a, **k))
    spec = small_spec(**MINUTES | {"k0c": [0.1, 0.2, 48]})
    text = describe_run(RunRequest.check(spec, tmp_path / "a", workers=4))
    assert set(sizes) == {0.1, 0.2}
    time, costliest = re.findall(r"(?:Time|Most expensive point): about (.*?) (?:on|and)", text)
    assert time == costliest  # four workers cannot share one point
    assert "B of memory" in text


def test_t_matrices_count_against_the_window(cluster, client, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "_WINDOW_BYTES", 1_000_000)
    held, submit = [], window.Window.submit

    def counting(self, tasks):
        submit(self, tasks)
        held.append(len(self))

    monkeypatch.setattr(window.Window, "submit", counting)
    spec = small_spec(k0c={"start": 3, "stop": 3.1, "num": 30}, t_matrix=True)  # 0.16 MB each
    assert run_sweep(spec, tmp_path / "a", scheduler=client, prefect=False).converged == 30
    assert 2 < max(held) < 10
