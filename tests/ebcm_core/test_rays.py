"""The rays: against exact results, closed forms and their own consistency."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks import large_references as references
from ebcm_core import (
    Alignment,
    Core,
    Ellipsoid,
    InputError,
    Material,
    PlaneWave,
    TensorMaterial,
    TooLargeError,
    solve,
)
from ebcm_core.methods.rays.beam import beam, random_frames
from ebcm_core.methods.rays.sphere import incidence, sphere_rays
from ebcm_core.methods.rays.tracing import trace

OBLATE, TRIAXIAL, SPHERE = Ellipsoid(2, 2), Ellipsoid(0.45, 0.65), Ellipsoid(1, 1)
DUST = 1.53 + 0.004j
WAVE = PlaneWave.from_angles(50, 20, "theta")


def rays(shape, index, size, **more):
    return solve(shape, Material(index**2), size / max(shape.semi_axes), method="rays", **more)


def means(solution):
    return solution.orientation_average(), solution.errors.orientation_average()


def test_real_errors_are_within_the_stated_ones_on_particles_that_were_not_fitted():
    within = {}
    for particle, exact in itertools.islice(references.each("check"), 60):
        solution = solve(*particle.problem, method="rays")
        found = references.results(solution, particle.waves)
        stated = references.results(solution.errors, particle.waves)
        for name, value in found.items():
            is_within = np.abs(value - exact[name]) <= stated[name] + 1e-9
            within.setdefault(name, []).append(is_within.mean())
    assert len(within["g"]) == 60
    assert {name for name, shares in within.items() if np.mean(shares) < 0.95} == set()


def test_the_stored_references_are_those_of_the_exact_methods():
    particle, stored = min(references.each("check"), key=lambda pair: pair[0].size)
    exact = solve(*particle.problem, waves=particle.waves)
    found = [exact.efficiencies(wave).Q_ext for wave in particle.waves]
    assert found == pytest.approx(stored["fixed"][:, 0], rel=3e-3)


@pytest.mark.parametrize(
    ("index", "extinction", "absorption", "g"),
    [(1.7 + 0.03j, 0.003, 0.004, 0.005), (DUST, 0.003, 0.016, 0.008)],
)
def test_a_stout_grain_of_size_40_is_close_to_the_exact_result(index, extinction, absorption, g):
    exact = solve(OBLATE, Material(index**2), 20, [], outputs=["orientation_average"])
    true, ours = exact.orientation_average(), rays(OBLATE, index, 40).orientation_average()
    assert ours.Q_ext == pytest.approx(true.Q_ext, rel=extinction)
    assert ours.Q_abs == pytest.approx(true.Q_abs, rel=absorption)
    assert ours.g == pytest.approx(true.g, abs=g)


def test_the_typical_stated_errors_from_size_40_are_small():
    large = (particle for particle, _ in references.each("check") if particle.size >= 40)
    pairs = [means(solve(*particle.problem, method="rays")) for particle in large]
    assert np.median([stated.Q_ext / ours.Q_ext for ours, stated in pairs]) < 0.015
    assert np.median([stated.Q_abs / ours.Q_abs for ours, stated in pairs if ours.Q_abs]) < 0.015
    assert np.median([stated.g for _, stated in pairs]) < 0.015


@pytest.mark.parametrize("index", [1.33 + 1e-3j, 2.5 + 1e-3j, 0.8 + 1e-3j, 0.3 + 3j])
def test_traced_rays_in_a_sphere_add_up_to_the_geometric_series(index):
    axes = np.full(3, 200.0)
    traced, area = trace(axes, index, beam(axes, random_frames(2**14))), np.pi * 200**2
    q_abs, q_pr = sphere_rays(index, axes[:1])[:, 0]
    assert traced.absorbed.trace().real / (2 * area) == pytest.approx(q_abs, rel=2e-3)
    pressure = 1 - incidence(index).reflected_momentum - traced.momentum / area
    assert pressure == pytest.approx(q_pr, abs=1e-3)


@pytest.mark.parametrize("size", [300, 3e3, 1e5])
@pytest.mark.parametrize("index", [1.33 + 1e-3j, 1.7 + 0.1j, 0.3 + 3j, 1.0001 + 1e-5j])
def test_huge_spheres_match_miepython_within_the_stated_errors(index, size):
    miepython = pytest.importorskip("miepython", reason="miepython is an optional peer")
    q_ext, q_sca, _, g = miepython.efficiencies_mx(index.conjugate(), size)
    ours, stated = means(rays(SPHERE, index, size))
    assert abs(ours.Q_ext - q_ext) <= stated.Q_ext
    assert abs(ours.Q_abs - (q_ext - q_sca)) <= stated.Q_abs
    assert abs(ours.g - g) <= stated.g


def test_a_huge_opaque_particle_takes_twice_its_shadow_and_reflects_as_fresnel_says():
    index = 1.7 + 0.1j

    def absorbed(cosine):
        q = np.sqrt(index**2 - 1 + cosine**2)
        return cosine * sum(1 - abs((c - q) / (c + q)) ** 2 for c in (cosine, index**2 * cosine))

    eccentricity = np.sqrt(3) / 2
    shadow = (8 + 2 * np.arctanh(eccentricity) / eccentricity) / 4  # Cauchy's quarter of the area
    solution = rays(OBLATE, index, 1e6)
    mean = solution.orientation_average()
    assert mean.Q_ext == pytest.approx(2 * shadow, rel=1e-3)
    assert mean.Q_abs == pytest.approx(shadow * quad(absorbed, 0, 1)[0], rel=1e-3)
    assert mean.Q_b == pytest.approx(shadow * abs((index - 1) / (index + 1)) ** 2, rel=0.01)
    assert mean.linear_depolarization == pytest.approx(0, abs=1e-6)
    face_on = solution.efficiencies(PlaneWave.from_angles(0, 0, "theta"))
    assert face_on.Q_ext == pytest.approx(8, rel=1e-3)


def test_the_rainbow_of_a_large_drop_is_where_descartes_put_it_and_is_polarised():
    angles = np.arange(132, 150, 0.25)
    matrix = rays(SPHERE, 1.333, 1e4).orientation_average().scattering_matrix(angles)
    peak = matrix[:, 0, 0].argmax()
    assert angles[peak] == pytest.approx(138.5, abs=0.8)
    assert 0.8 < -matrix[peak, 0, 1] / matrix[peak, 0, 0] < 0.93  # Descartes's ray alone has 0.92.


@pytest.mark.parametrize(
    ("shape", "index", "size"),
    [
        (OBLATE, DUST, 60),
        (TRIAXIAL, 1.31, 2e3),
        (OBLATE, 1.7 + 0.03j, 1e6),
        (TRIAXIAL, 1000 + 1000j, 300),
        (Ellipsoid(0.05, 0.05), 1.001 + 1e-4j, 25),
        (OBLATE, 0.9999 + 1e-5j, 1e5),
        (TRIAXIAL, 3j, 100),
    ],
)
def test_the_matrix_is_a_possible_one_and_has_its_own_scattering_and_g(shape, index, size):
    mean = rays(shape, index, size).orientation_average()
    half = np.concatenate([[0], np.geomspace(0.01 / size, np.pi / 2, 3000)])
    angles = np.concatenate([half, np.pi - half[-2::-1]])
    matrix = mean.scattering_matrix(np.degrees(angles))
    power = matrix[:, 0, 0] * np.sin(angles) / 2
    assert np.trapezoid(power, angles) == pytest.approx(1, abs=2e-4)
    deflection = np.trapezoid(power * (1 - np.cos(angles)), angles)
    assert deflection == pytest.approx(1 - mean.g, rel=2e-3)
    assert (np.abs(matrix) <= matrix[:, :1, :1] * (1 + 1e-4)).all()
    assert mean.expansion_coefficients(1)[0] == pytest.approx([1, 3 * mean.g], abs=1e-5)
    assert mean.Q_b == pytest.approx(matrix[-1, 0, 0] * mean.Q_sca)
    assert mean.Q_ext == pytest.approx(mean.Q_sca + mean.Q_abs)


def test_the_whole_expansion_sums_to_the_matrix():
    mean = rays(OBLATE, DUST, 60).orientation_average()
    angles = np.array([2.0, 30, 100, 170])
    f11 = np.polynomial.legendre.legval(
        np.cos(np.radians(angles)), mean.expansion_coefficients()[0]
    )
    assert f11 == pytest.approx(mean.scattering_matrix(angles)[:, 0, 0], rel=0.01)
    with pytest.raises(TooLargeError, match="Give a lower degree"):
        rays(OBLATE, DUST, 1e5).orientation_average().expansion_coefficients()


def test_aligned_grains_match_the_exact_ones_and_absorb_with_their_polarisation():
    canted, zeniths, index = Alignment.gaussian(15), [0, 50, 90], 1.7 + 0.3j
    exact = solve(OBLATE, Material(index**2), 15, [], alignments=[canted], zeniths=zeniths)
    solution = rays(OBLATE, index, 30)
    true, ours, stated = (s.aligned(canted, zeniths) for s in (exact, solution, solution.errors))
    for name in ("absorption_vector", "Q_abs_theta", "Q_abs_phi"):
        real = np.abs(getattr(ours, name) - getattr(true, name))
        assert (real <= getattr(stated, name) + 1e-9).all()
    real = np.abs(ours.extinction_matrix - true.extinction_matrix)
    assert (real[:, :2] <= stated.extinction_matrix[:, :2] + 1e-9).all()
    assert 0.5 < ours.absorption_vector[2, 1] / true.absorption_vector[2, 1] < 1
    assert np.isnan(ours.extinction_matrix[:, 2, 3]).all()


def test_a_crystal_takes_the_mean_of_its_indices_with_their_spread_in_the_error():
    indices = 1.5 + 0.01j, 1.5 + 0.01j, 1.7 + 0.03j
    crystal = TensorMaterial(np.diag(np.square(indices)))
    ours, stated = means(solve(OBLATE, crystal, 15, method="rays"))
    each = [rays(OBLATE, index, 30).orientation_average().Q_abs for index in indices]
    assert ours.Q_abs == pytest.approx(np.mean(each))
    assert stated.Q_abs > np.abs(each - np.mean(each)).max()
    assert ours.expansion_coefficients(1)[0, 1] == pytest.approx(3 * ours.g, abs=1e-5)
    true = solve(OBLATE, crystal, 15, [], outputs=["orientation_average"]).orientation_average()
    for name in ("Q_ext", "Q_abs", "g", "Q_b"):
        assert abs(getattr(ours, name) - getattr(true, name)) <= getattr(stated, name)


def test_results_do_not_depend_on_what_was_asked_before():
    first, second = rays(TRIAXIAL, DUST, 500), rays(TRIAXIAL, DUST, 500)
    matrix = first.orientation_average().scattering_matrix([10, 180])
    assert first.efficiencies(WAVE).Q_abs == second.efficiencies(WAVE).Q_abs
    assert np.array_equal(second.orientation_average().scattering_matrix([10, 180]), matrix)


def test_what_rays_cannot_give_is_nan_or_refused():
    solution = rays(OBLATE, DUST, 500)
    assert solution.is_approximate
    assert np.isnan(solution.efficiencies(WAVE).Q_b)
    assert np.isnan(solution.Q_D(WAVE, [0, 10], 0)).all()
    assert np.isnan(solution.fields(WAVE, [[0, 0, 3]]).E).all()
    phase_matrix = solution.aligned(Alignment.gaussian(5), [10, 20]).phase_matrix([1, 2, 3], 0)
    assert phase_matrix.shape == (2, 3, 4, 4)
    assert np.isnan(phase_matrix).all()
    with pytest.raises(InputError, match="no T-matrix"):
        solution.scattered_coefficients(WAVE)


@pytest.mark.parametrize(
    ("shape", "material", "core", "cause"),
    [
        (OBLATE, Material(2, 1.5), None, "magnetic"),
        (OBLATE, Material(2 - 0.1j, gain=True), None, "gain"),
        (OBLATE, Material(1), None, "differs from 1"),
        (Ellipsoid(1e-3, 1e-3), Material(2), None, "shortest semi-axis"),
        (OBLATE, Material(2 + 1e-3j), Core(Material(4), (1, 1, 0.5)), "opaque shell"),
    ],
)
def test_particles_that_rays_cannot_take_are_refused_with_the_cause(shape, material, core, cause):
    with pytest.raises(InputError, match=cause):
        solve(shape, material, 300, method="rays", core=core)


def test_an_opaque_shell_hides_its_core():
    coated = rays(OBLATE, 1.5 + 0.1j, 600, core=Core(Material(4), (1, 1, 0.5)))
    bare = rays(OBLATE, 1.5 + 0.1j, 600)
    assert coated.orientation_average().Q_abs == bare.orientation_average().Q_abs
    assert coated.core_absorption() == 0


def test_auto_uses_rays_only_when_it_is_allowed_and_they_are_needed():
    glass = Material(DUST**2)
    for k0c in (400, 1e5):
        with pytest.raises((InputError, TooLargeError), match="approximate = true"):
            solve(TRIAXIAL, glass, k0c)
        assert solve(TRIAXIAL, glass, k0c, approximate=True).method == "rays"
    assert not solve(OBLATE, glass, 2, approximate=True).is_approximate
    assert solve(OBLATE, glass, 2, approximate=True, approximate_above=3).is_approximate
    assert not solve(OBLATE, glass, 2, approximate=True, approximate_above=5).is_approximate
