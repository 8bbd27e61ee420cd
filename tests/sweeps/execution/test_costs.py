import tracemalloc

import numpy as np
import pytest

from ebcm_core import solve
from ebcm_core.convergence.choice import Cost
from sweeps.execution.costs import Costs
from sweeps.execution.order import point_at
from sweeps.execution.placement import Placement
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.execution.watch import Worker
from sweeps.grid import resolve
from tests.support.sweeping import small_spec

GB = 10**9


def costs_of(spec):
    sweep = resolve(spec)
    job = plan_job(sweep, layout := plan_layout(sweep))
    return sweep, job, Costs(sweep, job, np.ones(layout.points, bool))


def test_a_class_costs_about_what_each_of_its_points_does():
    materials = [
        {"eps_r": [1.7, "2.3+0.01j", "15+0.1j", "-12+1j"]},
        {"eps": [2, 2, 3]},
        {"eps": [2, 2.5, 3], "euler": [0, 30, 0]},
    ]
    geometries = [{"a_over_c": [0.1, 0.5, 2], "b_over_c": [0.5, 2]}]
    k0c = {"start": 0.1, "stop": 8, "num": 80}
    *_, costs = costs_of(small_spec(k0c=k0c, material=materials, geometry=geometries))
    indices = np.random.default_rng(0).choice(36 * 80, 300, replace=False)
    ratios = costs.seconds(indices) / [costs.exact(index).seconds for index in indices]
    assert np.mean((ratios > 0.4) & (ratios < 2.5)) > 0.97
    assert 0 < len(costs.expensive) < 36 * 40
    assert (np.diff(costs.seconds(costs.expensive)) <= 0).all()


def test_a_class_of_coated_points_costs_about_what_each_of_them_does():
    shapes = {"a_over_c": [0.3, 0.8], "b_over_c": 0.8, "core_fraction": [0.01, 0.5, 0.95]}
    material = {"eps_r": 2, "core": {"eps_r": ["3+0.1j", "-30+2j"]}}
    k0c = {"start": 0.1, "stop": 3, "num": 40}
    *_, costs = costs_of(small_spec(k0c=k0c, geometry=shapes, material=material))
    indices = np.random.default_rng(0).choice(12 * 40, 100, replace=False)
    ratios = costs.seconds(indices) / [costs.exact(index).seconds for index in indices]
    assert np.mean((ratios > 0.4) & (ratios < 2.5)) > 0.97


@pytest.mark.parametrize("keys", [{"k0c": 12}, {"k0c": 8, "orientation_average": True}])
def test_the_estimate_of_memory_covers_the_solve(keys):
    sweep, job, costs = costs_of(small_spec(**keys))
    point = point_at(sweep, 0)
    for _ in range(2):  # the first loads the kernels
        tracemalloc.start()
        solve(point.ellipsoid, point.material, point.k0c, **job.solve_options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < costs.exact(0).bytes < 10 * peak


def test_a_point_waits_for_a_worker_with_room_and_a_smaller_one_takes_its_turn():
    needs = {0: 2 * GB, 1: 2 * GB, 2: 0.3 * GB, 3: 50 * GB}
    placement = Placement(needs, lambda index: Cost(60, needs[index], 0), None)
    workers = {"small": Worker(1, GB, "a"), "large": Worker(2, 4 * GB, "b")}
    assert dict(placement.place(workers, False)) == {0: "large", 2: "large"}
    placement.finish(2)
    assert dict(placement.place(workers, False)) == {}
    placement.finish(0)
    assert dict(placement.place(workers, False)) == {1: "large"}
    assert placement.cores(workers) == {"large": 2}
    placement.finish(1)
    assert dict(placement.place(workers, False)) == {3: "large"}  # it fits nowhere, so it is alone
