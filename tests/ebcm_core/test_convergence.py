"""The promise of `tol`, the choice of method, and refusals."""

import pickle
import re
import tracemalloc
from dataclasses import astuple
from itertools import combinations
from unittest import mock

import numpy as np
import pytest

from benchmarks.random_points import hard_point, moderate_point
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
from ebcm_core.convergence import search
from ebcm_core.numerics.cache import cached
from tests.ebcm_core.cases import (
    CRYSTAL,
    KZ_EX,
    LOSSLESS,
    LOSSY,
    OBLIQUE,
    SHAPE,
    SPHERE,
    SPHEROID,
    TILTED,
)


@pytest.mark.parametrize(("family", "count"), [("moderate", 80), ("hard", 40)])
def test_no_random_point_is_refused_or_outside_its_tolerance(family, count):
    quick = [i for i in range(count) if FAMILIES[family].point(i, 0).electrical_size <= 5]
    assert len(quick) > count / 2
    assert [v for i in quick for v in judge(family, i) if not v.error <= v.tol] == []


def test_the_three_methods_agree_on_random_inputs():
    points = (moderate_point(index, seed=9) for index in range(60))
    small = [p for p in points if p.electrical_size < 4 and p.ellipsoid.aspect_ratio < 3.5]
    assert len(small) >= 20
    for point in small:
        solutions = [solve(*point[1:5], 1e-5, name) for name in ("ebcm", "surface", "volume")]
        for one, other in combinations(solutions, 2):
            assert true_error(one, other, point.waves) < 1e-5


def test_the_surface_and_volume_methods_agree_on_random_tensors_and_slender_shapes():
    small = [p for p in (hard_point(i, seed=9) for i in range(50)) if p.electrical_size < 3]
    assert len(small) >= 20
    for point in small:
        surface, volume = (solve(*point[1:5], 1e-5, name) for name in ("surface", "volume"))
        assert true_error(surface, volume, point.waves) < 1e-5


@pytest.mark.parametrize(
    ("shape", "material", "k0c", "tol", "methods"),
    [
        (SHAPE, LOSSY, 2, 1e-5, "ebcm"),
        (SHAPE, TILTED, 2, 1e-5, "ebcm"),
        (SHAPE, TensorMaterial(TILTED.eps_tensor, TILTED.mu_tensor), 2, 1e-5, "ebcm"),
        (SHAPE, TensorMaterial(2 + 0.1j), 2, 1e-5, "ebcm"),
        (Ellipsoid(1.5, 1.5), Material(1.72), 46, 1e-3, "ebcm"),
        (SHAPE, TensorMaterial([2, 2, 2 + 1e-15j]), 2, 1e-5, "volume"),
        (SHAPE, CRYSTAL, 2, 1e-5, "surface volume"),
        (SHAPE, CRYSTAL, 8, 1e-3, "surface"),
        (Ellipsoid(0.02, 0.03), LOSSY, 2, 1e-5, "surface volume"),
        (Ellipsoid(0.2, 0.2), Material(2.25), 30, 1e-3, "surface"),
    ],
)
def test_auto_takes_the_ebcm_where_it_works_and_else_the_cheapest(
    shape, material, k0c, tol, methods
):
    assert solve(shape, material, k0c, tol=tol).method in methods.split()


@pytest.mark.parametrize(
    ("shape", "eps", "k0c"),
    [(Ellipsoid(0.33, 0.58), -11.7 + 1.26j, 6), (Ellipsoid(0.2, 0.45), 15 + 0.15j, 5)],
)
def test_failing_attempts_cost_no_more_than_the_one_that_succeeds(shape, eps, k0c):
    with mock.patch.object(search, "attempt", wraps=search.attempt) as spy:
        solve(shape, Material(eps), k0c)
    *failed, last = (call.args[0].seconds(*call.args[2:4]) for call in spy.call_args_list)
    assert sum(failed) <= 3 * last


def test_cross_check_reports_the_difference_from_an_independent_method():
    rough = solve(SHAPE, CRYSTAL, 2, [OBLIQUE], 1e-2, "surface")
    other = solve(SHAPE, CRYSTAL, 2, [OBLIQUE], 1e-2, "volume")
    in_q_b = abs(other.efficiencies(OBLIQUE).Q_b / rough.efficiencies(OBLIQUE).Q_b - 1)
    assert 0 < in_q_b <= cross_check(rough) * (1 + 1e-6) < 1e-2
    assert 0 < cross_check(solve(SHAPE, LOSSY, 1, [], 1e-6, outputs=["orientation_average"])) < 1e-6
    assert 0 < cross_check(solve(Ellipsoid(0.02, 0.03), LOSSY, 3)) < 1e-3
    assert 0 < cross_check(solve(SPHEROID, Material(1.7), 30)) < 1e-3
    assert np.isnan(cross_check(solve(Ellipsoid(0.1, 0.1), Material(2.25), 40)))


def test_auto_gives_internal_coefficients_whichever_method_it_took():
    problem = Ellipsoid(0.01, 0.02), Material(2.25), 0.6
    solution, by_ebcm = solve(*problem), solve(*problem, [KZ_EX], method="ebcm")
    assert solution.method != "ebcm"
    got = solution.internal_coefficients(KZ_EX)
    assert got.shape == solution.t_matrix.degree.shape
    np.testing.assert_array_equal(got[:30], by_ebcm.internal_coefficients(KZ_EX)[:30])


def test_a_wave_that_was_not_asked_for_is_converged_on_demand():
    needle = Ellipsoid(0.03, 0.03)  # end-on needs twice the order of broadside
    broadside = solve(needle, Material(2.25), 5, [OBLIQUE.from_angles(90, 0)], 1e-6)
    tight = solve(needle, Material(2.25), 5, [KZ_EX], 1e-8)
    assert true_error(broadside, tight, (KZ_EX,)) < 1e-6


@pytest.mark.parametrize("method", ["auto", "ebcm", "surface", "volume"])
def test_a_problem_too_large_is_refused_before_memory_is_spent(method):
    tracemalloc.start()
    with pytest.raises(
        TooLargeError, match=r"needs (about|over) [\d.]+ GB.*limit is 2 GB"
    ) as caught:
        solve(Ellipsoid(0.95, 0.9), LOSSY, 150, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert caught.value.best is None
    assert peak < 1e7


def test_the_advice_of_a_refusal_can_be_followed():
    def advice(k0c, limit):
        with pytest.raises(TooLargeError) as caught:
            solve(SHAPE, Material(2.25 + 0.01j), k0c, memory_limit_gb=limit)
        return str(caught.value)

    assert "raise memory_limit_gb" not in advice(400, 2)
    text = advice(14, 0.02)
    needed, k0c = map(float, re.findall(r"about (\d+\.?\d*)", text))
    assert solve(SHAPE, Material(2.25 + 0.01j), 14, memory_limit_gb=1.01 * needed).error < 1e-3
    assert solve(SHAPE, Material(2.25 + 0.01j), k0c, memory_limit_gb=0.02).error < 1e-3


@pytest.mark.parametrize("outputs", [(), ("t_matrix",)])
def test_a_t_matrix_keeps_to_the_memory_limit_and_is_dense_only_on_request(outputs):
    solution = solve(SPHEROID, Material(1.7), 30, outputs=outputs, memory_limit_gb=0.1)
    assert solution.t_matrix.n_max > 35
    with pytest.raises(TooLargeError, match=r"dense T-matrix.*limit is 0.1 GB"):
        _ = solution.t_matrix.array
    with pytest.raises(TooLargeError, match=r"The T-matrix needs"):
        _ = solve_at_order(
            SPHEROID, Material(1.7), 120, 170, "surface", memory_limit_gb=0.1
        ).t_matrix


@pytest.mark.parametrize(
    ("shape", "material", "k0c", "method", "outputs"),
    [
        (SHAPE, LOSSY, 12, "ebcm", ()),
        (SHAPE, TILTED, 5, "ebcm", ("t_matrix",)),
        (SHAPE, LOSSY, 7, "ebcm", ("orientation_average",)),
        (SPHERE, Material(2), 30, "ebcm", ("t_matrix",)),
        (SHAPE, LOSSY, 12, "surface", ()),
        (SHAPE, TILTED, 5, "surface", ("orientation_average",)),
        (SPHEROID, Material(2), 20, "surface", ("t_matrix",)),
        (SHAPE, LOSSLESS, 4, "volume", ()),
        (SHAPE, TILTED, 3, "volume", ("orientation_average",)),
    ],
)
def test_a_limit_below_the_memory_really_used_is_a_refusal(
    shape, material, k0c, method, outputs, monkeypatch
):
    def run(**limit):
        solution = solve(shape, material, k0c, method=method, outputs=outputs, **limit)
        if "orientation_average" in outputs:
            return solution.orientation_average()
        return solution.t_matrix if outputs else solution

    run()
    cached.clear()
    monkeypatch.setattr(cached, "capacity", 0)  # the cache has a bound of its own
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with pytest.raises(TooLargeError):
        run(memory_limit_gb=peak / 1e9)


def test_an_index_beyond_the_precision_of_its_phase_is_refused_not_answered():
    for shape, method in (SHAPE, "auto"), (SPHERE, "ebcm"), (SPHERE, "surface"):
        with pytest.raises(ConvergenceError):
            solve(shape, Material(1e12, 1e12), 5, method=method)
    with pytest.raises(ConvergenceError):
        solve(SPHERE, Material(1e12, 1e12), 5, tol=1e-8)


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


@pytest.mark.parametrize("method", ["ebcm", "surface", "volume"])
def test_a_pickled_solution_solves_its_equations_as_the_original_does(method):
    solution = solve(SPHEROID, LOSSLESS, 1, [KZ_EX], method=method)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.t_matrix.array == pytest.approx(solution.t_matrix.array, abs=1e-12)


@pytest.mark.parametrize("method", ["ebcm", "surface", "volume", "orthogonalized"])
def test_fixed_orders_approach_the_converged_answer(method):
    true = solve(SHAPE, LOSSLESS, 1.5, [OBLIQUE], 1e-9)
    fixed = [solve_at_order(SHAPE, LOSSLESS, 1.5, order, method) for order in (1, 3, 5, 7)]
    errors = [true_error(solution, true, (OBLIQUE,)) for solution in fixed]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 1e-2 > 1e-4 > errors[-1]
    assert np.isnan(fixed[0].error)
