"""Amplitude and Mueller matrices, the T-matrix, and averages over orientation."""

import miepython
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y, spherical_jn

from ebcm_core import Ellipsoid, Material, PlaneWave, TensorMaterial, solve, solve_at_order
from tests.ebcm_core.cases import (
    CRYSTAL,
    GYROTROPIC,
    KZ_EX,
    LOSSY,
    OBLIQUE,
    SHAPE,
    SPHERE,
    SPHEROID,
    TILTED,
)
from tests.ebcm_core.literal import angles_of, mie_coefficients, sphere_rule, unit_vectors

ANGLES = np.array([0, 20, 75, 90, 130, 180.0])


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_spheres_mueller_matrix_matches_miepython(method):
    index, x = 1.5 + 0.1j, 3.0
    solution = solve(SPHERE, Material(index**2), x, [KZ_EX], 1e-8, method, outputs=["mueller"])
    theirs = miepython.phase_matrix(index.conjugate(), x, np.cos(np.radians(ANGLES)), "wiscombe")
    # miepython's amplitudes are the conjugates of Bohren and Huffman's, which reverses V.
    theirs = np.moveaxis(theirs, -1, 0) * np.outer([1, 1, 1, -1], [1, 1, 1, -1])
    s1, s2 = miepython.S1_S2(index.conjugate(), x, np.cos(np.radians(ANGLES)), "wiscombe")
    amplitudes = solution.amplitude_matrix(KZ_EX, ANGLES, 30)
    np.testing.assert_allclose(amplitudes[:, [1, 0], [1, 0]].T, np.conj([s1, s2]), atol=1e-7)
    for phi in 0, 130:
        ours = solution.mueller_matrix(KZ_EX, ANGLES, phi)
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * theirs.max())
    average = solution.orientation_average()
    q_ext, q_sca, q_b, g = miepython.efficiencies_mx(index.conjugate(), x)
    got = average.Q_ext, average.Q_sca, average.Q_b, average.g, average.albedo
    assert got == pytest.approx((q_ext, q_sca, q_b, g, q_sca / q_ext), rel=1e-6)
    assert average.linear_depolarization == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_spheres_amplitudes_are_bohren_and_huffmans(method):
    a, b = mie_coefficients(0.9, 3 + 1j, 1.3, 12)
    weight = np.arange(1, 13) + 0.5
    forward, backward = weight @ (a + b), weight @ ((-1) ** np.arange(12) * (a - b))
    solution = solve(SPHERE, Material(3 + 1j, 1.3), 0.9, tol=1e-9, method=method)
    expected = [forward * np.eye(2), backward * np.diag([-1, 1])]
    np.testing.assert_allclose(solution.amplitude_matrix(KZ_EX, [0, 180], 0), expected, atol=1e-9)
    oblique = solution.amplitude_matrix(OBLIQUE, [40, 140], [25, 205])
    np.testing.assert_allclose(oblique, expected, atol=1e-9)


def test_a_tilted_spheroids_mueller_matrix_matches_pytmatrix():
    tmatrix = pytest.importorskip("pytmatrix.tmatrix", reason="pytmatrix is not installed")
    index, k0c, alpha, beta = 1.5 + 0.05j, 3.0, 25.0, 40.0
    to_particle = Rotation.from_euler("ZY", [alpha, beta], degrees=True).as_matrix().T
    wave = PlaneWave(to_particle[:, 2], to_particle[:, 0])
    solution = solve(SPHEROID, Material(index**2), k0c, [wave], 1e-7, outputs=["mueller"])
    peer = tmatrix.Scatterer(
        radius=0.25 ** (1 / 3), wavelength=2 * np.pi / k0c, m=index, axis_ratio=0.5, ddelt=1e-8
    )
    for theta, phi in (30, 0), (70, 110), (150, 250):
        peer.set_geometry((0, theta, phi, phi, alpha, beta))
        theirs = k0c**2 * peer.get_Z()
        ours = solution.mueller_matrix(wave, *angles_of(to_particle @ unit_vectors(theta, phi)))
        np.testing.assert_allclose(ours, theirs, atol=1e-5 * theirs[0, 0])


@pytest.mark.parametrize(
    ("shape", "material", "method"),
    [
        (SHAPE, LOSSY, "ebcm"),
        (SHAPE, TILTED, "ebcm"),
        (SPHEROID, Material(3 + 0.3j), "ebcm"),
        (SHAPE, GYROTROPIC, "volume"),
        (SPHEROID, TensorMaterial([2 + 0.1j, 2 + 0.1j, 3]), "surface"),
    ],
)
def test_orientation_averages_match_brute_force(shape, material, method):
    k0c = 1.2
    average = solve(shape, material, k0c, [], 1e-6, method, outputs=["orientation_average"])
    average = average.orientation_average()
    fixed = solve_at_order(shape, material, k0c, 6 if method == "volume" else 10, method)
    cosines, weights = np.polynomial.legendre.leggauss(10)
    scattering_angles = np.append(np.degrees(np.arccos(cosines)), ANGLES)
    sums, matrices = np.zeros(4), 0
    for theta, phi, weight in zip(*sphere_rule(8, 13), strict=True):
        waves = [PlaneWave.from_angles(theta, phi, p) for p in ("theta", "phi")]
        for q in map(fixed.efficiencies, waves):
            sums += weight / 2 * np.array([q.Q_ext, q.Q_sca, q.Q_abs, q.Q_b])
        frame = np.real([waves[0].e_hat, waves[1].e_hat, waves[0].k_hat])
        # Just off the axis, so that each azimuth has its own scattering plane.
        polar, azimuth = np.meshgrid(scattering_angles.clip(1e-5, 180 - 1e-5), np.arange(15) * 24)
        directions = angles_of(unit_vectors(polar, azimuth) @ frame)
        matrices += weight * fixed.mueller_matrix(waves[0], *directions).mean(axis=0)

    matrices *= 4 / (k0c**2 * sums[1])
    got = average.Q_ext, average.Q_sca, average.Q_abs, average.Q_b
    assert got == pytest.approx(sums, rel=1e-6)
    assert average.g == pytest.approx(weights * cosines @ matrices[:10, 0, 0] / 2, abs=1e-6)
    np.testing.assert_allclose(average.scattering_matrix(ANGLES), matrices[10:], atol=2e-6)
    f11, f22 = matrices[-1, 0, 0], matrices[-1, 1, 1]
    assert average.linear_depolarization == pytest.approx((f11 - f22) / (f11 + f22), abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "material", "k0c"),
    [
        (SHAPE, LOSSY, 4),
        (Ellipsoid(2, 2), Material(4), 2),
        (Ellipsoid(0.05, 0.05), Material(-20 + 1j), 1),
        (SHAPE, CRYSTAL, 1e-3),
        (SHAPE, TensorMaterial([-4 + 0.5j, 2.5, 3]), 2),
    ],
)
@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_averages_and_mueller_matrices_keep_their_tolerance(shape, material, k0c, tol):
    outputs = ["orientation_average", "mueller"]
    rough, tight = (solve(shape, material, k0c, [OBLIQUE], t, outputs=outputs) for t in (tol, 1e-6))
    got, true = rough.orientation_average(), tight.orientation_average()
    for name in "Q_ext", "Q_sca", "Q_b":
        assert getattr(got, name) == pytest.approx(getattr(true, name), rel=tol, abs=0)
    for name in "g", "albedo", "linear_depolarization":
        assert getattr(got, name) == pytest.approx(getattr(true, name), abs=tol)
    for ours, exact in (
        (got.scattering_matrix(ANGLES), true.scattering_matrix(ANGLES)),
        (rough.mueller_matrix(OBLIQUE, ANGLES, 25), tight.mueller_matrix(OBLIQUE, ANGLES, 25)),
    ):
        assert np.abs(ours - exact).max() <= tol * exact.max()


@pytest.mark.parametrize("method", ["ebcm", "mie"])
def test_a_spheres_t_matrix_holds_the_mie_coefficients(method):
    t = solve(SPHERE, Material(3 + 1j, 1.3), 2, None, 1e-9, method, outputs=["t_matrix"]).t_matrix
    a, b = mie_coefficients(2, 3 + 1j, 1.3, t.n_max)
    expected = -np.where(t.polarization == "electric", a[t.degree - 1], b[t.degree - 1])
    np.testing.assert_allclose(t.array, np.diag(expected), atol=1e-10)
    assert list(t.order[:8]) == [-1, -1, 0, 0, 1, 1, -2, -2]


@pytest.mark.parametrize("name", ["surface", "volume"])
@pytest.mark.parametrize(
    ("shape", "material"), [(SHAPE, LOSSY), (SHAPE, TILTED), (SPHEROID, Material(3 + 0.3j))]
)
def test_all_methods_give_one_t_matrix(shape, material, name):
    one, other = (
        solve(shape, material, 1.5, [], 1e-6, method, outputs=["t_matrix"]).t_matrix.array
        for method in ("ebcm", name)
    )
    size = min(len(one), len(other))
    assert np.linalg.norm(one[:size, :size] - other[:size, :size]) < 1e-6 * np.linalg.norm(one)


def radial_field(t_matrix, coefficients, k, point):
    """Return r·E of a sum of regular waves: only N contributes, with i·√(n(n+1))·j_n·Y_nm/k."""
    n, electric = t_matrix.degree, t_matrix.polarization == "electric"
    harmonic = sph_harm_y(n, t_matrix.order, *np.radians(angles_of(point)))
    terms = 1j * np.sqrt(n * (n + 1)) * spherical_jn(n, k * np.linalg.norm(point)) * harmonic / k
    return (coefficients * terms)[electric].sum()


def test_coefficients_expand_their_fields_in_the_documented_modes():
    k0c, point = 1.5, np.array([0.2, -0.3, 0.4])
    solution = solve(SHAPE, LOSSY, k0c, [OBLIQUE], 1e-8)
    t, incident = solution.t_matrix, solution.incident_coefficients(OBLIQUE)
    plane_wave = point @ OBLIQUE.e_hat * np.exp(1j * k0c * point @ OBLIQUE.k_hat)
    assert radial_field(t, incident, k0c, point) == pytest.approx(plane_wave, abs=1e-9)

    scattered = solution.scattered_coefficients(OBLIQUE)
    np.testing.assert_allclose(scattered, t.array @ incident, atol=1e-13)
    q_sca = np.linalg.norm(scattered) ** 2 / (np.pi * k0c**2)
    assert q_sca == pytest.approx(solution.efficiencies(OBLIQUE).Q_sca)

    k = k0c * np.sqrt((2 + 0.2j) * 1.05) / (1.1 * 1.2)
    inside = radial_field(t, solution.internal_coefficients(OBLIQUE), k, point * [1.1, 1.2, 1])
    by_volume = solve(SHAPE, LOSSY, k0c, [OBLIQUE], 1e-5, "volume").fields(OBLIQUE, point).E
    assert inside == pytest.approx(point @ by_volume, abs=1e-5)


def test_a_spheres_closed_form_is_the_limit_of_the_integrals():
    exact, integrated = (
        solve_at_order(Ellipsoid(a, a), Material(9, 1.2), 3, 12) for a in (1, 1 + 1e-13)
    )
    for name in "internal_coefficients", "scattered_coefficients":
        np.testing.assert_allclose(
            *(getattr(s, name)(OBLIQUE) for s in (exact, integrated)), atol=1e-8
        )
