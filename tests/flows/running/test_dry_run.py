import re
import time

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from flows import run_sweep
from flows.running.dry_run import describe_run
from flows.running.request import RunRequest
from sweeps import compute
from sweeps.execution import costs, task
from sweeps.execution.plan import format_bytes, plan_job, plan_layout, time_sample
from sweeps.grid import resolve
from tests.support.sweeping import small_spec


def dust(radii, **keys):
    return {
        "wavelength": 0.5,
        "length_unit": "um",
        "geometry": {"a_over_c": 0.5, "b_over_c": 0.75, "radius": list(radii)},
        "material": {"n": 1.53, "k": 0.008},
    } | keys


@pytest.mark.parametrize("step", [1, -1])
def test_refused_points_are_counted_and_none_of_them_is_the_most_expensive(tmp_path, step):
    spec = dust(np.geomspace(1.5, 13, 120)[::step])  # so close that classes straddle the limit
    sweep = resolve(spec)
    estimates = costs.Costs(sweep, plan_job(sweep, plan_layout(sweep)), np.ones(120, bool))
    tried = [cost for cost in map(estimates.exact, range(120)) if cost.bytes]
    assert 20 < len(tried) < 100
    text = describe_run(RunRequest.check(spec, tmp_path / "a"))
    assert f"Will be refused: about {120 - len(tried)} points" in text
    assert re.search(r"The first is geometry='.*radius=.*the limit is 2 GB", text)
    assert f"and {format_bytes(max(tried).bytes)} of memory" in text


def test_the_points_said_to_be_refused_are_those_that_a_run_refuses(tmp_path):
    spec = dust([0.01, 0.05, 9, 11, 13])
    assert "Will be refused: about 3 points" in describe_run(RunRequest.check(spec, tmp_path / "a"))
    with pytest.warns(UserWarning, match="3 of 5 points have no values"):
        compute(spec)
    assert "refused" not in describe_run(RunRequest.check(dust([0.01]), tmp_path / "a"))


def test_compiling_counts_neither_in_the_sample_nor_against_its_length(monkeypatch):
    kernels = {k0c: numba.njit(lambda: 1) for k0c in (0.1, 0.2, 0.3)}
    now, solve = [0.0], task.solve

    def solve_with_a_kernel_of_its_own(ellipsoid, material, k0c, **options):
        now[0] += 0.25 if kernels[k0c].signatures else 100
        kernels[k0c]()
        return solve(ellipsoid, material, k0c, **options)

    sweep = resolve(small_spec(k0c=list(kernels)))
    job = plan_job(sweep, plan_layout(sweep))
    monkeypatch.setattr(task, "solve", solve_with_a_kernel_of_its_own)
    for clock in "perf_counter", "monotonic":
        monkeypatch.setattr(time, clock, lambda: now[0])
    assert time_sample(sweep, job, np.arange(3))["seconds"].tolist() == [0.25] * 3


def test_the_sample_runs_on_one_thread_and_the_caller_keeps_its_own(tmp_path, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    during, solve = set(), task.solve
    monkeypatch.setattr(task, "solve", lambda *a, **k: during.update(threads()) or solve(*a, **k))
    with threadpool_limits(2):
        run_sweep(small_spec(2), tmp_path / "a", dry_run=True)
        assert (during, threads()) == ({1}, {2})
