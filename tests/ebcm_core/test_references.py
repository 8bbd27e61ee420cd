"""Values computed by other programs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import eval_jacobi

from ebcm_core import ConvergenceError, Ellipsoid, Material, solve
from tests.ebcm_core.cases import (
    KZ_EX,
    SHAPE,
    TILTED,
    reference_cases,
    reference_core,
    reference_problem,
)

TOL = 1e-6
PUBLISHED = Path(__file__).parents[3] / "shared" / "published" / "ganesh_hawkins_2025.json"


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


def assert_met(case, method):
    *problem, waves = reference_problem(case)
    solution = solve(*problem, waves, TOL, method, core=reference_core(case))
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


@each([case for name in ("ebcm", "peers", "slender", "tensor") for case in reference_cases(name)])
def test_the_surface_method_meets_cases_of_other_methods(case):
    assert_met(case, "surface")


SPHEROIDS = reference_cases("spheroids")


@each(reference_cases("large") + [case for case in SPHEROIDS if "average" not in case])
def test_auto_meets_every_large_case(case):
    assert_met(case, "auto")


@each(reference_cases("coated"))
def test_auto_meets_every_coated_case(case):
    assert_met(case, "auto")


@each([case for case in SPHEROIDS if "average" in case])
def test_auto_meets_the_randomly_oriented_spheroids(case):
    problem = reference_problem(case | {"waves": []})
    got = solve(*problem, TOL, outputs=["orientation_average"]).orientation_average()
    known, allowed = case["average"], 10 * case["agreement"]
    for name in "Q_ext", "Q_sca", "g":
        assert getattr(got, name) == pytest.approx(known[name], rel=allowed)
    f11 = got.scattering_matrix([0, 90, 180])[:, 0, 0]
    np.testing.assert_allclose(f11, known["F11_at_0_90_180"], rtol=allowed)

    rows = got.expansion_coefficients(len(known["expansion"][0]) - 1)
    np.testing.assert_allclose(rows, known["expansion"], atol=allowed)


def test_expansion_coefficients_sum_back_to_the_scattering_matrix():
    mean = solve(SHAPE, TILTED, 3, (), outputs=["orientation_average"]).orientation_average()
    a1, a2, a3, a4, b1, b2 = rows = mean.expansion_coefficients()
    angles = np.array([0, 17, 90, 141, 180])
    x, l = np.cos(np.radians(angles)), np.arange(2, rows.shape[1])[:, None]
    d00 = eval_jacobi(np.arange(rows.shape[1])[:, None], 0, 0, x)
    d22 = (1 + x) ** 2 / 4 * eval_jacobi(l - 2, 0, 4, x)
    d2m2 = (1 - x) ** 2 / 4 * eval_jacobi(l - 2, 4, 0, x)
    d02 = np.sqrt((l + 1) * (l + 2) / (l * (l - 1))) * (1 - x**2) / 4 * eval_jacobi(l - 2, 2, 2, x)
    f = mean.scattering_matrix(angles).transpose(1, 2, 0)
    sums = (
        a1 @ d00,
        a4 @ d00,
        (a2 + a3)[2:] @ d22,
        (a2 - a3)[2:] @ d2m2,
        -b1[2:] @ d02,
        -b2[2:] @ d02,
    )
    elements = f[0, 0], f[3, 3], f[1, 1] + f[2, 2], f[1, 1] - f[2, 2], f[0, 1], f[2, 3]
    np.testing.assert_allclose(sums, elements, atol=1e-12)
    assert a1[:2] == pytest.approx([1, 3 * mean.g])


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_rayleigh_sphere_has_its_textbook_coefficients_and_lidar_ratio(method):
    mean = solve(Ellipsoid(1, 1), Material(2), 1e-4, None, 1e-8, method).orientation_average()
    expected = np.zeros((6, 41))
    expected[[0, 0, 1, 3, 4], [0, 2, 2, 1, 2]] = 1, 0.5, 3, 1.5, np.sqrt(6) / 2
    np.testing.assert_allclose(mean.expansion_coefficients(40), expected, atol=1e-7)
    assert mean.lidar_ratio == pytest.approx(8 * np.pi / 3)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="the published table is not ours to ship")
def test_auto_meets_the_amplitudes_of_ganesh_and_hawkins():
    (cases,) = (v for v in json.loads(PUBLISHED.read_text()).values() if isinstance(v, list))
    assert len(cases) == 10
    for case in cases:
        shape, k0c = Ellipsoid(*[case["a_over_c"]] * 2), case["k0c"]
        solution = solve(shape, Material(complex(*case["m"]) ** 2), k0c, [KZ_EX], TOL)
        ours = solution.amplitude_matrix(KZ_EX, case["theta_deg"], 0) / (-1j * case["x_max"])
        known = np.array([case["S_parallel"], case["S_perpendicular"]]) @ [1, 1j]
        assert np.abs(ours[:, [0, 1], [0, 1]].T - known).max() < 1e-4 * np.abs(known).max()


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
