"""Closed forms, conservation laws and symmetries."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from ebcm_core import (
    CANONICAL_WAVES,
    Ellipsoid,
    Material,
    PlaneWave,
    TensorMaterial,
    depolarization_factors,
    equivalent_sphere,
    magnetizability,
    polarizability,
    solve,
)
from tests.ebcm_core.cases import (
    CRYSTAL,
    GYROTROPIC,
    KZ_EX,
    KZ_EY,
    LOSSLESS,
    LOSSY,
    OBLIQUE,
    SHAPE,
    SPHERE,
    SPHEROID,
    TILTED,
)
from tests.ebcm_core.literal import angles_of, mie_efficiencies, sphere_rule

METHODS = ("ebcm", "surface", "volume")
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize(
    ("eps", "mu", "x"),
    [
        (2 + 0.2j, 1.5 + 0.1j, 2),
        (2.25, 1, np.pi),  # j_0 has a zero here
        (-10 + 1.2j, 1, 1),
        (-3, 1, 0.7),
        (3, -1.4, 0.7),
        (-3, -1.4, 0.7),  # where the paper's √(eps/mu) is on the wrong branch
        (1, 3 + 0.5j, 1.5),
    ],
)
def test_magnetic_spheres_follow_lorenz_mie_at_any_incidence(eps, mu, x, method):
    waves = [KZ_EX, OBLIQUE, PlaneWave.from_angles(180, 0, "lcp"), PlaneWave.from_angles(97, 300)]
    solution = solve(SPHERE, Material(eps, mu), x, waves, 1e-7, method)
    for wave in waves:
        for name, value in mie_efficiencies(x, eps, mu).items():
            assert getattr(solution.efficiencies(wave), name) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_large_sphere_follows_lorenz_mie(method):
    got = solve(SPHERE, Material(1.77 + 0.01j), 80, [OBLIQUE], 1e-6, method).efficiencies(OBLIQUE)
    for name, value in mie_efficiencies(80, 1.77 + 0.01j).items():
        assert getattr(got, name) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_sharp_resonance_beyond_the_outer_size_is_not_missed(method):
    sizes = np.linspace(3.0, 3.6, 601)  # a high-index sphere's whispering-gallery modes
    for x in sizes:
        got = solve(SPHERE, Material(12), x, [KZ_EX], 1e-3, method).efficiencies(KZ_EX)
        assert got.Q_sca == pytest.approx(mie_efficiencies(x, 12)["Q_sca"], rel=1e-3)


def test_depolarisation_factors_equal_their_defining_integrals():
    axes = np.array([0.2, 3.0, 1.0])
    for factor, own in zip(depolarization_factors(Ellipsoid(0.2, 3)), axes, strict=True):
        integral = quad(
            lambda q, own=own: 1 / ((q + own**2) * np.sqrt(np.prod(q + axes**2))), 0, np.inf
        )
        assert factor == pytest.approx(axes.prod() / 2 * integral[0], rel=1e-8)


@pytest.mark.parametrize("k0c", [1e-2, 1e-3, 1e-4, 1e-7])
@pytest.mark.parametrize(
    ("material", "method"),
    [(m, method) for m in (LOSSY, LOSSLESS, TILTED) for method in METHODS]
    + [(GYROTROPIC, "volume"), (GYROTROPIC, "surface"), (Material(-6), "ebcm")],
)
def test_a_small_particle_scatters_as_two_dipoles(material, method, k0c):
    solution = solve(SHAPE, material, k0c, [OBLIQUE], 1e-8, method)
    k, e = np.array(OBLIQUE.k_hat), np.array(OBLIQUE.e_hat)
    h = np.cross(k, e)
    p, m = polarizability(SHAPE, material) @ e, magnetizability(SHAPE, material) @ h
    q_sca = k0c**4 / (6 * np.pi**2) * (np.vdot(p, p) + np.vdot(m, m)).real
    q_abs = k0c / np.pi * (np.vdot(e, p) + np.vdot(h, m)).imag
    forward, backward = (
        k0c**4 / (4 * np.pi**2) * np.linalg.norm(np.cross(k, p) + sign * (m - k * (k @ m))) ** 2
        for sign in (1, -1)
    )
    got, accuracy = solution.efficiencies(OBLIQUE), max(10 * k0c**2, 1e-8)
    assert got.Q_sca == pytest.approx(q_sca, rel=accuracy, abs=0)
    assert got.Q_abs == pytest.approx(q_abs, rel=accuracy, abs=1e-15 * k0c)
    assert (got.Q_f, got.Q_b) == pytest.approx((forward, backward), rel=accuracy, abs=0)


def test_a_small_isotropic_ellipsoid_scatters_like_its_equivalent_anisotropic_sphere():
    material = Material(3 + 0.4j, 1.7)
    radius, sphere_material = equivalent_sphere(SHAPE, material)
    ellipsoid = solve(SHAPE, material, 1e-3, [OBLIQUE], 1e-7).efficiencies(OBLIQUE)
    sphere = solve(SPHERE, sphere_material, 1e-3 * radius, [OBLIQUE], 1e-7).efficiencies(OBLIQUE)
    np.testing.assert_allclose(np.array(astuple(sphere)) * radius**2, astuple(ellipsoid), rtol=1e-5)


@pytest.mark.parametrize(
    ("material", "method"),
    [(m, method) for m in (LOSSY, LOSSLESS, TILTED) for method in METHODS]
    + [
        (GYROTROPIC, "volume"),
        (GYROTROPIC, "surface"),
        *((Material(2 - 0.1j, gain=True), m) for m in METHODS),
    ],
)
def test_energy_is_conserved(material, method):
    """The forward amplitude takes out of the wave what the pattern and the loss account for."""
    k0c = 2.0
    solution = solve(SHAPE, material, k0c, [OBLIQUE], 1e-7, method)
    forward = solution.far_field(OBLIQUE, 40, 25)
    extinction = 4 / k0c * np.vdot(OBLIQUE.e_hat, forward).imag
    theta, phi, weights = sphere_rule(20, 40)
    scattering = weights @ solution.Q_D(OBLIQUE, theta, phi)
    got = solution.efficiencies(OBLIQUE)
    assert scattering == pytest.approx(got.Q_sca, rel=1e-12)
    assert extinction == pytest.approx(scattering + got.Q_abs, rel=1e-7)


@pytest.mark.parametrize(
    ("material", "method"),
    [
        (LOSSY, "ebcm"),
        (TILTED, "ebcm"),
        (CRYSTAL, "volume"),
        (GYROTROPIC, "volume"),
        (GYROTROPIC, "surface"),
    ],
)
def test_scattering_is_reciprocal_with_the_tensors_transposed(material, method):
    other = PlaneWave.from_angles(110, 200, (0.3j, 1))
    transposed = TensorMaterial(material.eps_tensor.T, material.mu_tensor.T)

    def amplitude(medium, source, detector):
        solution = solve(SHAPE, medium, 2, [source], 1e-7, method)
        return solution.far_field(source, *angles_of(-np.array(detector.k_hat))) @ detector.e_hat

    there = amplitude(material, OBLIQUE, other)
    assert there == pytest.approx(amplitude(transposed, other, OBLIQUE), rel=1e-6)
    if material is GYROTROPIC:
        assert there != pytest.approx(amplitude(material, other, OBLIQUE), rel=1e-2)


@pytest.mark.parametrize("method", ["auto", *METHODS, "orthogonalized"])
def test_an_invisible_particle_converges_to_zero(method):
    solution = solve(SHAPE, Material(1, 1), 3, tol=1e-6, method=method)
    assert astuple(solution.efficiencies(KZ_EX)) == (0, 0, 0, 0, 0)
    assert solution.orientation_average().Q_ext == 0


@pytest.mark.parametrize("contrast", [1e-6, 1e-10, 1e-14])
def test_a_nearly_invisible_particle_follows_the_born_approximation(contrast):
    eps, k0c = 1 + contrast, 3
    got = solve(SHAPE, Material(eps), k0c, [KZ_EX], 1e-5).efficiencies(KZ_EX)
    forward = (2 / 3 * k0c**2 * (eps - 1) * np.prod(SHAPE.semi_axes)) ** 2
    u = 2 * k0c
    form_factor = 3 * (np.sin(u) - u * np.cos(u)) / u**3
    np.testing.assert_allclose([got.Q_f, got.Q_b], [forward, forward * form_factor**2], rtol=1e-4)


@each_method
def test_an_impedance_matched_spheroid_scatters_nothing_back_along_its_axis(method):
    solution = solve(SPHEROID, Material(2 + 0.3j, 2 + 0.3j, 1.2, 1.2), 2, tol=1e-6, method=method)
    for wave in KZ_EX, KZ_EY:
        assert solution.efficiencies(wave).Q_b < 1e-14 * solution.efficiencies(wave).Q_f
    assert solution.efficiencies(CANONICAL_WAVES["kx_ey"]).Q_b > 1e-4


@pytest.mark.parametrize("method", ["auto", "ebcm", "volume"])
@pytest.mark.parametrize("k0c", [1e-3, 2.5])
@pytest.mark.parametrize("eps", [3, -4])
@pytest.mark.parametrize("shape", [SHAPE, SPHEROID])
def test_faint_absorption_is_proportional_to_the_loss(shape, eps, k0c, method):
    def q_abs(loss, tol, method):
        solution = solve(shape, Material(eps + 1j * loss), k0c, [OBLIQUE], tol, method)
        return solution.efficiencies(OBLIQUE).Q_abs

    slope = q_abs(1e-5, 1e-5, "volume") / 1e-5
    assert slope > 0
    for loss in 1e-8, 1e-14:
        assert q_abs(loss, 1e-2, method) == pytest.approx(slope * loss, rel=1e-2, abs=0)
    assert q_abs(0, 1e-3, method) == 0


@pytest.mark.parametrize("method", ["ebcm", "surface"])
def test_faint_absorption_of_a_sphere_follows_lorenz_mie(method):
    known = mie_efficiencies(4, 2.25 + 1e-8j)
    got = solve(SPHERE, Material(2.25 + 1e-8j), 4, method=method).efficiencies(KZ_EX)
    assert got.Q_abs == pytest.approx(known["Q_ext"] - known["Q_sca"], rel=1e-4)


def test_a_turned_lossless_tensor_absorbs_exactly_nothing():
    hermitian = TensorMaterial([[3, 0.4j, 0], [-0.4j, 3, 0], [0, 0, 2]], euler=(10, 20, 30))
    assert solve(SHAPE, hermitian, 1).efficiencies(KZ_EX).Q_abs == 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("material", [LOSSY, CRYSTAL, GYROTROPIC])
def test_a_turned_tensor_on_a_sphere_matches_a_turned_wave(material, seed):
    euler = tuple(np.random.default_rng(seed).uniform(0, 180, 3))
    back = Rotation.from_euler("ZYZ", euler, degrees=True).as_matrix().T
    wave = PlaneWave(back @ OBLIQUE.k_hat, back @ OBLIQUE.e_hat)
    turned = solve(SPHERE, replace(material, euler=euler), 1.3, [OBLIQUE], 1e-7)
    straight = solve(SPHERE, material, 1.3, [wave], 1e-7)
    np.testing.assert_allclose(
        astuple(turned.efficiencies(OBLIQUE)), astuple(straight.efficiencies(wave)), rtol=2e-7
    )
