"""Work that was finished once is not done again."""

import datetime
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from flows import ClusterError, run_sweep
from storage import StoreError, open_sweep
from sweeps import load_spec
from sweeps.execution import window
from sweeps.grid import resolve
from tests.support.processes import free_port, wait_for
from tests.support.sweeping import assert_same_results, saved, small_spec

FORMAT_1 = Path(__file__).parents[2] / "data" / "format1"


@pytest.fixture
def run(cluster, client):
    return partial(run_sweep, scheduler=client, prefect=False)


def test_a_failed_point_is_recorded_and_is_redone_only_on_request(run, cluster, place):
    cluster.misbehave(fail=[0.02])
    summary = run(small_spec(), store := f"{place}/a.zarr")
    assert (summary.converged, summary.failed, summary.exit_status) == (3, 1, 3)
    failed = open_sweep(store).sel(k0c=0.02).load()
    assert failed.reason.item().startswith("ZeroDivisionError")
    assert failed.Q_ext.isnull().all()

    cluster.misbehave()
    assert run(small_spec(), store).exit_status == 3
    assert cluster.solved() == []
    assert run(small_spec(), store, retry_failed=True).exit_status == 0
    assert cluster.solved() == [0.02]


def test_raising_the_memory_limit_continues_the_same_store(run, tmp_path):
    spec, store = small_spec(k0c=[0.1, 6]), tmp_path / "a.zarr"
    assert run(spec | {"memory_limit_gb": 0.001}, store).not_converged >= 1
    assert run(spec, store, retry_failed=True).converged == 2


@pytest.mark.parametrize("points_per_task", [1, 3])
def test_finished_points_are_saved_while_a_slow_one_goes_on(
    run, cluster, tmp_path, points_per_task
):
    cluster.misbehave(hold=[0.06])  # the last of its task, and of the sweep
    store = tmp_path / "a.zarr"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, small_spec(6), store, points_per_task=points_per_task)
        try:
            wait_for(lambda: saved(store) == 5, "the other points")
            assert not running.done()
            with pytest.raises(StoreError, match="in use by another run"):
                run(small_spec(6), store, overwrite=True)
        finally:
            cluster.misbehave()
    assert running.result().converged == running.result().computed == 6


def test_a_task_that_runs_out_of_time_returns_its_other_points(run, cluster, tmp_path):
    cluster.misbehave(pause=0.7)
    assert run(small_spec(5), tmp_path / "a.zarr", points_per_task=100).converged == 5
    assert cluster.solved() == [0.01, 0.02, 0.03, 0.04, 0.05]


def test_the_scheduler_holds_a_bounded_number_of_tasks(run, client, tmp_path, monkeypatch):
    held, submit = [], window.Window.submit

    def counting(self, tasks):
        submit(self, tasks)
        held.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))

    monkeypatch.setattr(window.Window, "submit", counting)
    spec = small_spec(k0c={"start": 0.01, "stop": 0.1, "num": 1500})
    summary = run(spec, tmp_path / "a.zarr")
    assert summary.converged == 1500
    assert 100 < max(held) < 1024


def test_refining_a_grid_costs_only_the_new_points(run, cluster, place):
    run(small_spec(k0c=[0.01, 0.03], tol=1e-4), f"{place}/odd.zarr")
    renamed = [{"name": "glass", "eps_r": [5, "2+0.2j"]}]
    run(small_spec(k0c=0.04, material=renamed), f"{place}/other.zarr")
    cluster.misbehave()
    olds = [f"{place}/odd.zarr", f"{place}/other.zarr"]
    summary = run(small_spec(), f"{place}/a.zarr", reuse=olds)
    assert (summary.reused, summary.computed, cluster.solved()) == (3, 1, [0.02])
    new, old = (open_sweep(f"{place}/{name}.zarr").Q_b.sel(k0c=0.04) for name in ("a", "other"))
    assert (new.values[0, 0] == old.values[0, 1]).all()


def test_points_that_are_not_good_enough_are_not_reused(run, cluster, tmp_path, capsys):
    cluster.misbehave(fail=[0.02])
    run(small_spec(2, incidence=["kz_ex"]), old := tmp_path / "old.zarr")
    cluster.misbehave()
    changes = [
        ({}, "1 matching point"),
        ({"tol": 1e-4}, "its tol, 0.001, is looser than 0.0001"),
        ({"orientation_average": True}, "it does not hold Q_ext_avg"),
        ({"incidence": ["kz_ey"]}, "it does not hold every incidence"),
        ({"method": "volume"}, "0 matching points"),
        ({"material": [{"eps_r": "2+0.2j", "mu_r": 1.01}]}, "0 matching points"),
    ]
    for i, (change, message) in enumerate(changes):
        summary = run(small_spec(2, incidence=["kz_ex"]) | change, tmp_path / str(i), reuse=old)
        assert summary.reused == (0 if change else 1)
        assert message in capsys.readouterr().err


def test_a_point_that_the_first_solver_may_have_got_wrong_is_not_reused(run, tmp_path, capsys):
    spec = small_spec(k0c=1e-4, geometry=[{"a_over_c": 1, "b_over_c": 1}])
    spec["material"] = [{"eps_r": [-2, 2.25]}]
    run(spec, old := tmp_path / "old.zarr")
    assert run(spec, tmp_path / "a.zarr", reuse=old).reused == 2
    root = json.loads((old / "zarr.json").read_text())
    del root["attributes"]["solver_revision"]
    (old / "zarr.json").write_text(json.dumps(root))
    summary = run(spec, tmp_path / "b.zarr", reuse=old)
    assert (summary.reused, summary.computed) == (1, 1)
    assert "Not 1 more, which an earlier solver" in capsys.readouterr().err


def test_a_different_sweep_replaces_a_store_only_when_asked(run, tmp_path):
    run(small_spec(), store := tmp_path / "a.zarr")
    with pytest.raises(StoreError, match=r"k0c\.num: 4 in the store, 2 now"):
        run(small_spec(2), store)
    with pytest.raises(StoreError, match="both the store and one to reuse"):
        run(small_spec(2), store, reuse=f"{tmp_path}/./a.zarr/", overwrite=True)
    nowhere = {"scheduler": f"tcp://127.0.0.1:{free_port()}", "cluster_timeout": 0.5}
    with pytest.raises(ClusterError, match="Could not connect"):
        run(small_spec(2), store, overwrite=True, **nowhere)
    assert saved(store) == 4
    assert run(load_spec(small_spec(2)), store, overwrite=True).computed == saved(store) == 2


def test_an_edited_material_file_cannot_be_resumed(run, tmp_path):
    table = tmp_path / "glass.csv"
    spec = {
        "wavelength": [500, 550],
        "length_unit": "nm",
        "geometry": [{"a_over_c": 1, "b_over_c": 1, "c": 20}],
        "material": [{"file": str(table)}],
    }
    table.write_text("wavelength (nm),n,k\n400,1.5,0\n600,1.7,0\n")
    run(spec, tmp_path / "a.zarr")
    assert open_sweep(tmp_path / "a.zarr").eps_r.values[0] == pytest.approx([1.6**2, 1.65**2])
    table.write_text("wavelength (nm),n,k\n400,1.5,0\n500,1.6,0\n600,1.8,0\n")
    with pytest.raises(StoreError, match=r"material\[0\]\.optical_constants"):
        run(spec, tmp_path / "a.zarr")


def test_the_stores_path_may_hold_the_date_and_the_fingerprint(run, tmp_path):
    summary = run(small_spec(2), tmp_path / "{date}" / "{fingerprint}.zarr")
    (store,) = tmp_path.glob("*/*")
    assert summary.store == str(store)
    assert store.stem == resolve(small_spec(2)).fingerprint
    assert 0 <= (datetime.date.today() - datetime.date.fromisoformat(store.parent.name)).days <= 1


def test_a_store_of_format_1_opens_resumes_and_gives_its_points(run, cluster, tmp_path):
    """`ebcm run` 0.1.0 wrote the store, with one point made to fail, until stopped by Ctrl-C."""
    store = shutil.copytree(FORMAT_1 / "store.zarr", tmp_path / "old.zarr")
    before = open_sweep(store).load()
    assert before.format_version == 1
    assert before.status.values.ravel().tolist() == [1, 3, 1, 0]

    assert run(FORMAT_1 / "spec.toml", tmp_path / "reused.zarr", reuse=store).reused == 2
    cluster.misbehave()
    assert run(FORMAT_1 / "spec.toml", store, retry_failed=True).converged == 4
    assert cluster.solved() == [0.2, 0.4]
    assert open_sweep(store).Q_D.sel(k0c=0.3).equals(before.Q_D.sel(k0c=0.3))
    assert_same_results(store, tmp_path / "reused.zarr")
    assert open_sweep(store).method.flag_meanings.split()[4] == "surface"
