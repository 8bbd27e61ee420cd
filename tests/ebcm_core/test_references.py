"""Values computed by other programs."""

import numpy as np
import pytest

from ebcm_core import ConvergenceError, solve
from tests.ebcm_core.cases import reference_cases, reference_problem

TOL = 1e-6


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


def assert_met(case, method):
    *problem, waves = reference_problem(case)
    solution = solve(*problem, waves, TOL, method)
    allowed = max(TOL, 10 * case["agreement"])
    assert solution.error <= TOL
    for wave, known in zip(waves, case["waves"], strict=True):
        got = solution.efficiencies(wave)
        for name in known.keys() & {"Q_ext", "Q_sca", "Q_abs", "Q_f", "Q_b"}:
            scale = known["Q_ext"] if name == "Q_abs" else max(known[name], 1e-3 * known["Q_sca"])
            assert abs(getattr(got, name) - known[name]) <= allowed * scale, name
        if "Q_D" in known:
            theta, phi, values = np.transpose(known["Q_D"])
            peak = max(known["Q_f"], known["Q_b"], *values)
            assert np.abs(solution.Q_D(wave, theta, phi) - values).max() <= allowed * peak


STOUT_PEERS = [case for case in reference_cases("peers") if case["a_over_c"] >= 1 / 3]
SLENDER_PEERS = [case for case in reference_cases("peers") if case["a_over_c"] < 1 / 3]


@each(reference_cases("ebcm") + STOUT_PEERS)
def test_the_ebcm_meets_every_moderate_case(case):
    assert_met(case, "ebcm")


@each(reference_cases("ebcm") + reference_cases("peers"))
def test_auto_meets_every_case_in_the_papers_material(case):
    assert_met(case, "auto")


@each(reference_cases("slender") + reference_cases("tensor"))
def test_auto_meets_every_slender_and_tensor_case(case):
    assert_met(case, "auto")


@each([case for case in reference_cases("ebcm") if case["k0c"] <= 3] + SLENDER_PEERS)
def test_the_volume_method_meets_cases_of_other_methods(case):
    assert_met(case, "volume")


@each([c for c in reference_cases("ebcm") + STOUT_PEERS if not c["eps_r"][1] and c["k0c"] <= 5])
def test_reinforced_orthogonalisation_meets_the_lossless_cases(case):
    assert_met(case, "orthogonalized")


@pytest.mark.parametrize("method", ["ebcm", "orthogonalized"])
def test_a_needle_beyond_the_ebcm_is_refused_with_the_best_attempt(method):
    case = reference_cases("slender")[1]
    *problem, waves = reference_problem(case)
    with pytest.raises(ConvergenceError, match=r"round-off.*Raise tol.*'auto'") as caught:
        solve(*problem, waves, 1e-8, method)
    best = caught.value.best
    true_error = abs(best.efficiencies(waves[0]).Q_sca / case["waves"][0]["Q_sca"] - 1)
    assert true_error <= best.error < 1e-2
