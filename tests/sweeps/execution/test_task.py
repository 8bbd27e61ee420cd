import pickle
import shlex
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ebcm_core import Ellipsoid, Material, TensorMaterial
from storage.store.schema import Status
from sweeps.execution import task, worker
from sweeps.execution.order import in_order
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.grid import Point, resolve
from tests.support.sweeping import small_spec


def solve_all(spec, **changes):
    sweep = resolve(spec)
    layout = plan_layout(sweep)
    job = replace(plan_job(sweep, layout), **changes)
    indices = np.arange(layout.points)
    call = task.Call(task.solve_points, (pickle.dumps(job), indices, sweep.points(indices)))
    return task.decode(job, [pickle.loads(pickle.dumps(call))])


def test_a_point_over_the_memory_limit_is_flagged_with_its_size(monkeypatch):
    monkeypatch.setattr(worker, "TASK_SECONDS", 600)
    records = solve_all(small_spec(k0c=[0.1, 60], memory_limit_gb=0.02))
    assert records.rows["status"].tolist() == [Status.CONVERGED, Status.NOT_CONVERGED]
    assert np.isnan(records.rows["Q_ext"][1]).all()
    reason, replay = records.notes[1]
    assert "the limit is 0.02 GB" in reason
    assert shlex.split(replay)[:2] == ["ebcm", "solve"]
    assert "--memory-limit-gb 0.02" in replay


def test_a_point_that_does_not_converge_keeps_its_best_error_and_no_values():
    needle = [{"a_over_c": 0.03, "b_over_c": 0.02}]
    (row,) = solve_all(small_spec(k0c=2, geometry=needle, method="ebcm", tol=1e-9)).rows
    assert row["status"] == Status.NOT_CONVERGED
    assert row["error"] > 1e-9
    assert np.isnan(row["Q_sca"]).all()


def test_a_fault_after_the_solve_leaves_no_values(monkeypatch):
    monkeypatch.setattr(task, "cross_check", lambda solution: 1 / 0)
    records = solve_all(small_spec(k0c=1, cross_check=True))
    assert records.notes[0][0] == "ZeroDivisionError: division by zero"
    assert np.isnan(records.rows["Q_ext"]).all()


def test_a_worker_of_another_version_solves_nothing():
    with pytest.raises(RuntimeError, match=r"not 0\.0\.0"):
        solve_all(small_spec(), version="0.0.0")


def test_physics_keys_tell_all_inputs_apart_and_nothing_else():
    shape, glass = Ellipsoid(0.5, 0.75), Material(2)
    materials = [
        *(Material(2 + 1j), Material(2, 2), Material(2, 1, 2), Material(2, 1, 1, 2)),
        *(Material(2, euler=(0, 9, 0)), TensorMaterial([2, 2, 3]), TensorMaterial([2, 3, 2])),
        TensorMaterial([2, 2, 3], 2),
    ]
    points = [Point(shape, material, 1.0) for material in (glass, *materials)]
    points += [Point(Ellipsoid(0.75, 0.5), glass, 1.0), Point(shape, glass, 1 + 2e-16)]
    assert len(set(map(task.physics_key, points))) == len(points)
    respelt = Material(complex(2, -0.0), 1, gain=True)
    assert task.physics_key(Point(shape, respelt, 1)) == task.physics_key(points[0])


@pytest.mark.parametrize(
    ("method", "first_geometry"),
    [("auto", [0, 2, 1, 3, 4, 5]), ("volume", [0, 2, 4, 1, 3, 5])],
)
def test_materials_that_share_tables_take_each_size_together(method, first_geometry):
    materials = [{"eps_r": [2, 3]}, {"eps_r": 2, "alpha_x": 1.5}]
    geometries = [{"a_over_c": [0.5, 0.6], "b_over_c": 1}]
    sweep = resolve(small_spec(2, material=materials, geometry=geometries, method=method))
    order = np.concatenate(list(in_order(sweep, np.arange(12) != 7))).tolist()
    assert order == first_geometry + [index + 6 for index in first_geometry if index != 1]


def test_a_worker_needs_neither_xarray_nor_prefect():
    script = "import sys, sweeps.execution.task; print({'xarray', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
