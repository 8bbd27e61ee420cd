"""The promise of `tol`, the choice of method, and refusals."""

import pickle
import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest

from benchmarks.random_points import moderate_point
from benchmarks.tolerance import FAMILIES, judge, true_error
from ebcm_core import (
    ConvergenceError,
    Ellipsoid,
    Material,
    TensorMaterial,
    TooLargeError,
    cross_check,
    solve,
    solve_at_order,
)
from ebcm_core.numerics.cache import cached
from tests.ebcm_core.cases import CRYSTAL, KZ_EX, LOSSLESS, LOSSY, OBLIQUE, SHAPE, SPHERE, TILTED


@pytest.mark.parametrize(("family", "count"), [("moderate", 80), ("hard", 40)])
def test_no_random_point_is_refused_or_outside_its_tolerance(family, count):
    quick = [i for i in range(count) if FAMILIES[family](i).electrical_size <= 5]
    assert len(quick) > count / 2
    assert [v for i in quick for v in judge(family, i) if not v.error <= v.tol] == []


def test_the_two_methods_agree_on_random_inputs():
    points = (moderate_point(index, seed=9) for index in range(60))
    small = [p for p in points if p.electrical_size < 4 and p.ellipsoid.aspect_ratio < 3.5]
    assert len(small) >= 20
    for point in small:
        ebcm, volume = (solve(*point[1:], 1e-5, method) for method in ("ebcm", "volume"))
        assert true_error(ebcm, volume, point.waves) < 1e-5


@pytest.mark.parametrize(
    ("shape", "material", "method"),
    [
        (SHAPE, LOSSY, "ebcm"),
        (SHAPE, TILTED, "ebcm"),
        (SHAPE, TensorMaterial(TILTED.eps_tensor, TILTED.mu_tensor), "ebcm"),
        (SHAPE, TensorMaterial(2 + 0.1j), "ebcm"),
        (SHAPE, TensorMaterial([2, 2, 2 + 1e-15j]), "volume"),
        (SHAPE, CRYSTAL, "volume"),
        (Ellipsoid(0.02, 0.03), LOSSY, "volume"),
    ],
)
def test_auto_takes_the_ebcm_where_it_applies_and_converges(shape, material, method):
    assert solve(shape, material, 2, tol=1e-5).method == method


def test_cross_check_reports_the_difference_between_the_methods():
    rough = solve(SHAPE, LOSSY, 2, [OBLIQUE], 1e-2)
    other = solve(SHAPE, LOSSY, 2, [OBLIQUE], 1e-2, "volume")
    in_q_b = abs(other.efficiencies(OBLIQUE).Q_b / rough.efficiencies(OBLIQUE).Q_b - 1)
    assert 0 < in_q_b <= cross_check(rough) * (1 + 1e-6) < 1e-2
    assert cross_check(solve(SHAPE, LOSSY, 1, [], 1e-6, outputs=["orientation_average"])) < 1e-6
    assert np.isnan(cross_check(solve(SHAPE, CRYSTAL, 1)))
    assert np.isnan(cross_check(solve(Ellipsoid(0.02, 0.03), LOSSY, 3)))


def test_a_wave_that_was_not_asked_for_is_converged_on_demand():
    needle = Ellipsoid(0.03, 0.03)  # end-on needs twice the order of broadside
    broadside = solve(needle, Material(2.25), 5, [OBLIQUE.from_angles(90, 0)], 1e-6)
    tight = solve(needle, Material(2.25), 5, [KZ_EX], 1e-8)
    assert true_error(broadside, tight, (KZ_EX,)) < 1e-6


@pytest.mark.parametrize("method", ["auto", "ebcm", "volume"])
def test_a_problem_too_large_is_refused_before_memory_is_spent(method):
    tracemalloc.start()
    with pytest.raises(TooLargeError, match=r"needs about [\d.e+]+ GB.*limit is 2 GB") as caught:
        solve(Ellipsoid(0.95, 0.9), LOSSY, 150, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert caught.value.best is None
    assert peak < 1e7


@pytest.mark.parametrize(
    ("shape", "material", "k0c", "method", "outputs"),
    [
        (SHAPE, LOSSY, 12, "ebcm", ()),
        (SHAPE, TILTED, 5, "ebcm", ("t_matrix",)),
        (SHAPE, LOSSY, 7, "ebcm", ("orientation_average",)),
        (SPHERE, Material(2), 30, "ebcm", ("t_matrix",)),
        (SHAPE, LOSSLESS, 4, "volume", ()),
        (SHAPE, TILTED, 3, "volume", ("orientation_average",)),
    ],
)
def test_a_limit_below_the_memory_really_used_is_a_refusal(
    shape, material, k0c, method, outputs, monkeypatch
):
    def run(**limit):
        solution = solve(shape, material, k0c, method=method, outputs=outputs, **limit)
        return solution.t_matrix.array if "t_matrix" in outputs else solution

    run()
    cached.clear()
    monkeypatch.setattr(cached, "capacity", 0)  # the cache has a bound of its own
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with pytest.raises(TooLargeError):
        run(memory_limit_gb=peak / 1e9)


@pytest.mark.parametrize("material", [Material(1e12, 1e12), Material(-1e9 + 1e9j)])
def test_an_extreme_index_is_refused_not_answered(material):
    for shape in SHAPE, SPHERE:
        with pytest.raises(ConvergenceError):
            solve(shape, material, 5)


def test_results_do_not_depend_on_what_was_solved_before():
    def run():
        return [astuple(solve(SHAPE, m, 2).efficiencies(KZ_EX)) for m in (LOSSY, CRYSTAL)]

    cached.clear()
    cold = run()
    for k0c in 3, 1, 2:
        solve(SHAPE, LOSSLESS, k0c, tol=1e-5)
        solve(SHAPE, TensorMaterial([2, 3, 4]), k0c)
    assert run() == cold


def test_solutions_and_refusals_survive_pickling():
    solution = solve(SHAPE, LOSSY, 1)
    assert pickle.loads(pickle.dumps(solution)).efficiencies(OBLIQUE) == solution.efficiencies(
        OBLIQUE
    )
    with pytest.raises(ConvergenceError) as caught:
        solve(Ellipsoid(0.1, 0.1), Material(2), 3, tol=1e-9, method="ebcm")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy) == str(caught.value)
    assert copy.best.efficiencies(KZ_EX) == caught.value.best.efficiencies(KZ_EX)


@pytest.mark.parametrize("method", ["ebcm", "volume", "orthogonalized"])
def test_fixed_orders_approach_the_converged_answer(method):
    true = solve(SHAPE, LOSSLESS, 1.5, [OBLIQUE], 1e-9)
    fixed = [solve_at_order(SHAPE, LOSSLESS, 1.5, order, method) for order in (1, 3, 5, 7)]
    errors = [true_error(solution, true, (OBLIQUE,)) for solution in fixed]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 1e-2 > 1e-4 > errors[-1]
    assert np.isnan(fixed[0].error)
