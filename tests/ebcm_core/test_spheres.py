"""Mie's series: against a sum in 60 digits, miepython, and the methods that share none of it."""

import math
import pickle
import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j1

from benchmarks.closed_forms import mie
from benchmarks.spheres import random_spheres, real_error, reference
from ebcm_core import (
    Alignment,
    ConvergenceError,
    Core,
    Ellipsoid,
    InputError,
    Material,
    TensorMaterial,
    TooLargeError,
    cross_check,
    solve,
    solve_at_order,
)
from ebcm_core.basis.expansion import series
from ebcm_core.methods.interface import Problem
from ebcm_core.methods.mie.series import last_degree, sphere_efficiencies
from ebcm_core.methods.resonance import resonances
from ebcm_core.numerics.bessel import degree_beyond
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.solver import estimate
from ebcm_core.waves import spherical_frame
from tests.ebcm_core.cases import CRYSTAL, KZ_EX, LOSSY, OBLIQUE, SPHERE, SPHEROID, reference_cases

WATER, SOOT, GOLD = Material(1.33**2), Material((1.8 + 0.6j) ** 2), Material(-11.7 + 1.26j)
MAGNETIC = Material(2.2 + 0.3j, 1.3 + 0.1j)
PARTICLES = {
    "water": (WATER, None),
    "bubble": (Material(0.56), None),
    "gold": (GOLD, None),
    "conductor": (Material(3 + 2e8j), None),
    "magnetic": (MAGNETIC, None),
    "negative index": (Material(-2 + 0.01j, -1.2 + 0.01j), None),
    "gain": (Material(2.25 - 0.01j, gain=True), None),
    "nearly vacuum": (Material(1 + 1e-11), None),
    "soot in water": (WATER, Core(SOOT, (0.3,) * 3)),
    "gold film": (GOLD, Core(MAGNETIC, (0.99,) * 3)),
    "core in vacuum": (Material(1), Core(SOOT, (0.01,) * 3)),
}


@pytest.mark.parametrize("name", PARTICLES)
@pytest.mark.parametrize("x", [1e-8, 1e-3, 1.0, math.pi, 100.0])
def test_spheres_match_the_sum_in_60_digits(x, name):
    material, core = PARTICLES[name]
    solution = solve(SPHERE, material, x, tol=1e-10, core=core)
    assert solution.method == "mie"
    assert real_error(solution, reference(x, material, core)) <= solution.error <= 1e-10


@pytest.mark.parametrize("case", reference_cases("spheres"), ids=lambda case: f"{case['k0c']:g}")
def test_large_spheres_match_the_recorded_sum_in_60_digits(case):
    def material(source):
        return Material(complex(*source["eps"]), complex(*source["mu"]))

    core = Core(material(case["core"]), case["core"]["semi_axes"]) if "core" in case else None
    solution = solve(SPHERE, material(case), case["k0c"], tol=1e-6, core=core)
    assert real_error(solution, case["expected"]) <= solution.error <= 1e-6
    assert solution.efficiencies(KZ_EX).Q_abs == pytest.approx(case["expected"][2], 1e-6, 1e-40)


def test_the_estimate_bounds_the_error_of_random_spheres():
    for x, material, core in random_spheres(24):
        expected = reference(x, material, core)
        for tol in 1e-2, 1e-9:
            solution = solve(SPHERE, material, x, tol=tol, core=core)
            assert real_error(solution, expected) <= solution.error <= tol


@pytest.mark.parametrize("case", reference_cases("miepython"), ids=lambda case: f"{case['k0c']:g}")
def test_the_largest_spheres_match_miepythons_recorded_output(case):
    q_ext, q_sca, q_b, g = case["expected"]
    x, eps = case["k0c"], complex(*case["index"]) ** 2
    mean = solve(SPHERE, Material(eps), x).orientation_average()
    assert_allclose([mean.Q_ext, mean.Q_sca, mean.g], [q_ext, q_sca, g], rtol=1e-8)
    if (x, eps) == (1e6, 1.33**2):
        q_b = 1.7739323  # from a sum in 50 digits, which miepython's 1.77635 misses
    assert mean.Q_b == pytest.approx(q_b, rel=1e-3)  # miepython's series ends sooner


def test_a_large_spheres_amplitudes_match_miepython():
    miepython = pytest.importorskip("miepython")
    theta = np.array([0, 1, 90, 138, 180])
    s1, s2 = miepython.S1_S2(1.33 - 1e-4j, 1e3, np.cos(np.radians(theta)), "wiscombe")
    s = solve(SPHERE, Material((1.33 + 1e-4j) ** 2), 1e3).amplitude_matrix(KZ_EX, theta, 0)
    assert_allclose([s[:, 1, 1], s[:, 0, 0]], np.conj([s1, s2]), rtol=1e-5)


@pytest.mark.parametrize("loss", [1e-10, 1e-20, 1e-200])
@pytest.mark.parametrize("place", ["sphere", "shell", "core"])
@pytest.mark.parametrize(("eps", "x"), [(4, 1e-6), (4, math.pi / 2), (1.7, 30), (-4, 3)])
def test_a_faint_absorption_keeps_its_digits(eps, x, place, loss):
    def particle(imaginary):
        lossy, inside = Material(complex(eps, imaginary)), (0.5,) * 3
        if place == "core":
            return Material(2.25), Core(lossy, inside)
        return lossy, Core(Material(2.25), inside) if place == "shell" else None

    material, core = particle(1e-20)
    expected = mie(x, material.eps_r, core).Q_abs * loss / 1e-20
    material, core = particle(loss)
    solution = solve(SPHERE, material, x, core=core)
    assert solution.efficiencies(KZ_EX).Q_abs == pytest.approx(expected, rel=1e-6, abs=0)
    if core:
        share = solution.core_absorption() / expected
        assert share == pytest.approx(float(place == "core"), abs=1e-6)


@pytest.mark.parametrize("core", [None, Core(Material(-3), (0.5,) * 3)])
@pytest.mark.parametrize("eps", [2.25, -4])
def test_a_lossless_sphere_absorbs_exactly_nothing(eps, core):
    assert solve(SPHERE, Material(eps), 7.0, core=core).efficiencies(KZ_EX).Q_abs == 0


@pytest.mark.parametrize("core", [None, Core(Material(1), (0.5,) * 3)])
def test_a_sphere_of_vacuum_scatters_nothing(core):
    solution = solve(SPHERE, Material(1), 7.0, tol=1e-12, core=core)
    assert astuple(solution.efficiencies(KZ_EX)) == (0,) * 5
    assert math.isnan(solution.orientation_average().g)


@pytest.mark.parametrize("x", [1e-8, 1e-3, 0.3, 4.0, 90.0, 3e3])
def test_the_series_passes_every_degree_that_can_resonate(x):
    for decay in 8, 25, 50, 75:
        assert last_degree(x, decay) >= degree_beyond(x, decay)
    for eps in 100, 100 + 1e-17j, 100 + 5e-3j, -1.0001, -1.0001 + 5e-5j:
        for tol in 0.1, 1e-7:
            solution = solve(SPHERE, Material(eps), x, tol=tol)
            assert solution._order >= resonances(Problem(SPHERE, Material(eps), x), tol).degree


@pytest.mark.parametrize(
    ("material", "core", "method"),
    [(MAGNETIC, None, "ebcm"), (Material(-3 + 0.3j), Core(MAGNETIC, (0.5,) * 3), "surface")],
)
def test_every_output_matches_another_method(material, core, method):
    theta, phi = [0, 40, 50, 140, 180], [0, 25, 10, 205, 30]
    points = [[0, 0, 0], [0.1, 0.2, -0.1], [0, 0.5, 0], [0.3, -0.6, 0.4], [0, 0, 1], [3, 1, -2]]

    def outputs(solution):
        mean, grains = solution.orientation_average(), solution.aligned(Alignment.gaussian(10), 40)
        yield astuple(solution.efficiencies(OBLIQUE))
        yield solution.far_field(OBLIQUE, theta, phi)
        yield solution.mueller_matrix(OBLIQUE, theta, phi)
        yield mean.Q_ext, mean.Q_abs, mean.Q_b, mean.g, mean.albedo, mean.linear_depolarization
        yield mean.scattering_matrix(theta)
        yield mean.expansion_coefficients(30)
        yield grains.extinction_matrix, grains.backscatter_matrix
        yield grains.absorption_vector
        yield grains.phase_matrix(theta, phi)
        yield astuple(solution.fields(OBLIQUE, points))
        yield astuple(solution.surface_fields(OBLIQUE, theta, phi))
        yield astuple(solution.surface_average(OBLIQUE))
        yield solution.core_absorption(OBLIQUE), solution.core_absorption()
        yield solution.t_matrix.array[:70, :70]
        yield solution.scattered_coefficients(OBLIQUE)[:70]
        if not core:
            yield solution.internal_coefficients(OBLIQUE)[:70]

    ours = solve(SPHERE, material, 1.7, [OBLIQUE], 1e-8, core=core)
    theirs = solve(SPHERE, material, 1.7, [OBLIQUE], 1e-8, method, core=core, outputs="t_matrix")
    for found, expected in zip(
        outputs(pickle.loads(pickle.dumps(ours))), outputs(theirs), strict=True
    ):
        assert_allclose(found, expected, rtol=0, atol=1e-8 * np.abs(expected).max())
    assert 0 < cross_check(ours) < 2e-8
    assert 0 < cross_check(theirs) < 2e-8


@pytest.mark.parametrize("order", [1, 3, 400])
def test_a_fixed_order_cuts_the_series_where_the_ebcm_does(order):
    ours = solve_at_order(SPHERE, MAGNETIC, 2, order, "mie")
    theirs = solve_at_order(SPHERE, MAGNETIC, 2, min(order, 20), "ebcm")
    assert ours.n_max == order
    assert_allclose(astuple(ours.efficiencies(KZ_EX)), astuple(theirs.efficiencies(KZ_EX)), 1e-11)
    assert_allclose(ours.far_field(OBLIQUE, 70, 5), theirs.far_field(OBLIQUE, 70, 5), 1e-11)


def test_the_forward_peak_of_the_largest_sphere_is_airys_pattern():
    x, u = 1e6, np.array([0.01, 1, 2, 5])
    mean = solve(SPHERE, SOOT, x).orientation_average()
    f11 = mean.scattering_matrix([0, *np.degrees(u / x), 180])[:, 0, 0]
    assert_allclose(f11[1:-1] / f11[0], (2 * j1(u) / u) ** 2, rtol=2e-3)
    # A cosine in double precision would miss this fall by its own size.
    assert 1 - f11[1] / f11[0] == pytest.approx(u[0] ** 2 / 4, rel=1e-3)
    assert f11[-1] * mean.Q_sca == pytest.approx(abs((0.8 + 0.6j) / (2.8 + 0.6j)) ** 2, rel=1e-6)


def test_the_expansion_of_a_large_sphere_sums_to_its_matrix():
    mean = solve(SPHERE, WATER, 500.0, tol=1e-8).orientation_average()
    angles = np.array([0.3, 20, 90, 138, 179.5])
    expected = mean.scattering_matrix(angles)
    found = series(mean.expansion_coefficients(), np.cos(np.radians(angles)))
    assert_allclose(found / expected[:, :1, :1], expected / expected[:, :1, :1], atol=1e-6)


def test_a_huge_sphere_has_the_start_of_its_expansion_and_refuses_the_rest():
    mean = solve(SPHERE, SOOT, 1e5).orientation_average()
    assert_allclose(mean.expansion_coefficients(4)[0, :2], [1, 3 * mean.g], rtol=1e-10)
    with pytest.raises(TooLargeError, match=r"set max_degree to at most \d+"):
        mean.expansion_coefficients()


def test_the_fields_of_a_large_coated_sphere_meet_the_boundary_conditions():
    shell, inner = 1.7 + 1e-4j, 4 + 1e-3j
    solution = solve(SPHERE, Material(shell), 2e3, tol=1e-6, core=Core(Material(inner), (0.6,) * 3))
    normal = np.array([2, -3, 6]) / 7
    for radius, step in (1, shell), (0.6, inner / shell):
        fields = solution.fields(OBLIQUE, np.outer([radius, radius * (1 + 1e-11)], normal))
        inside, outside = fields.E
        assert np.linalg.norm(outside) > 0.01
        assert_allclose(inside + (step - 1) * (inside @ normal) * normal, outside, atol=1e-6)
        assert_allclose(*fields.H, atol=1e-6)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-17, reason="it needs extended precision")
def test_the_fields_on_a_sharp_resonance_hold_the_power_that_is_absorbed():
    eps, x = 12.25 + 1e-14j, 5.851857827968731
    (radii, r_weights), (cosines, weights) = gauss_legendre(40), gauss_legendre(24)
    directions = spherical_frame(np.degrees(np.arccos(cosines)), 45)[0]  # |E|² has its mean there
    radii = (radii + 1) / 2
    field = solve(SPHERE, Material(eps), x).fields(KZ_EX, radii[:, None, None] * directions).E
    energy = (r_weights * radii**2) @ (abs(field) ** 2).sum(axis=-1) @ weights
    assert energy > 1e9
    assert x * eps.imag * energy == pytest.approx(mie(x, eps).Q_abs, rel=2e-3)


@pytest.mark.parametrize(
    ("ask", "what"),
    [
        (lambda solution: solution.t_matrix, "The T-matrix needs over 128 GB"),
        (lambda solution: solution.scattered_coefficients(KZ_EX), "series to degree .* needs"),
        (lambda solution: solution.fields(KZ_EX, [0, 0, 0]), "The near field needs about 0.07"),
        (lambda solution: solution.surface_average(KZ_EX), "take surface_fields"),
        (lambda solution: solution.orientation_average().expansion_coefficients(9), "0.03 GB"),
    ],
)
def test_what_does_not_fit_is_refused(ask, what):
    with pytest.raises(TooLargeError, match=what):
        ask(solve(SPHERE, SOOT, 1e5, memory_limit_gb=0.03))


@pytest.mark.parametrize("options", [{"outputs": ["t_matrix"]}, {"memory_limit_gb": 1e-4}])
def test_a_sphere_that_does_not_fit_is_never_approximated(options):
    with pytest.raises(TooLargeError):
        solve(SPHERE, SOOT, 1e4, approximate=True, **options)
    assert _cost(1e4, approximate=True, **options).is_refused


def test_spheres_stay_exact_when_rays_are_allowed():
    options = {"approximate": True, "approximate_above": 10}
    assert solve(SPHERE, SOOT, 1000, **options).method == "mie"
    assert not _cost(1000, **options).is_approximate


@pytest.mark.parametrize("core", [None, Core(WATER, (0.5,) * 3)])
def test_the_estimate_of_memory_is_close_above_the_peak(core):
    solve(SPHERE, SOOT, 1.0, core=core).orientation_average().scattering_matrix(0)
    tracemalloc.start()
    solve(SPHERE, SOOT, 3e4, core=core).orientation_average().scattering_matrix(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < _cost(3e4, core=core).bytes < 2 * peak


def _cost(x, **options):
    usual = {"waves": None, "tol": 1e-3, "method": "auto", "outputs": (), "memory_limit_gb": 2}
    return estimate(SPHERE, SOOT, x, **usual | options)


def test_a_tolerance_below_the_round_off_is_refused():
    with pytest.raises(ConvergenceError, match="last digits") as caught:
        solve(SPHERE, WATER, 3e4, tol=1e-12)
    assert 1e-12 < caught.value.best.error < 1e-6


def test_an_isotropic_tensor_is_taken_as_its_number():
    tensor = solve(SPHERE, TensorMaterial(MAGNETIC.eps_r, MAGNETIC.mu_r, euler=(10, 20, 30)), 600)
    assert tensor.efficiencies(KZ_EX) == solve(SPHERE, MAGNETIC, 600.0).efficiencies(KZ_EX)


@pytest.mark.parametrize(
    ("shape", "material", "core", "reason"),
    [
        (SPHEROID, WATER, None, "only spheres"),
        (Ellipsoid(1, 1 + 1e-15), WATER, None, "only spheres"),
        (SPHERE, LOSSY, None, "only isotropic"),
        (SPHERE, CRYSTAL, None, "only isotropic"),
        (SPHERE, TensorMaterial(0), None, "not zero"),
        (SPHERE, WATER, Core(SOOT, (0.5, 0.5, 0.6)), "only a spherical core"),
        (SPHERE, WATER, Core(LOSSY, (0.5,) * 3), "only an isotropic core"),
    ],
)
def test_other_particles_are_refused_with_the_reason(shape, material, core, reason):
    with pytest.raises(InputError, match=f"'mie' takes .*{reason}"):
        solve(shape, material, 1.0, method="mie", core=core)


@pytest.mark.parametrize("bad", [{"k0c": 2e6}, {"k0c": math.nan}, {"memory_limit_gb": -1.0}])
def test_a_plain_spheres_arguments_are_checked(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        solve(SPHERE, WATER, **{"k0c": 1.0} | bad)


@pytest.mark.parametrize("index", [1.33, 1.5 + 0.1j, 1e4 + 1e4j])
def test_the_rays_spheres_match_the_sum_in_60_digits(index):
    sizes = np.array([0.1, 40])
    for found, x in zip(sphere_efficiencies(index, sizes).T, sizes, strict=True):
        q_ext, q_sca, q_abs, _, _, g = reference(x, Material(index**2), None)
        assert_allclose(found, [q_ext, q_abs, q_ext - g * q_sca], rtol=0, atol=1e-8 * q_ext)
