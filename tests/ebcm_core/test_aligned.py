"""Partly aligned particles."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from ebcm_core import (
    Alignment,
    Core,
    Ellipsoid,
    InputError,
    Material,
    PlaneWave,
    TensorMaterial,
    cross_check,
    polarizability,
    solve,
    solve_at_order,
)
from ebcm_core.alignment import moments
from ebcm_core.waves import spherical_frame
from tests.ebcm_core.cases import (
    CRYSTAL,
    GYROTROPIC,
    LOSSY,
    SHAPE,
    SPHERE,
    SPHEROID,
    TILTED,
    reference_cases,
    value,
)

PUBLISHED = Path(__file__).parents[3] / "shared" / "published" / "mishchenko_1991.json"
WATER = Material((8.633 + 1.289j) ** 2)
# Mishchenko's Stokes parameters, as forms on (E_θ, E_φ).
PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, -1], [-1, 0]], [[0, 1j], [-1j, 0]]])


def mueller(left, right):
    return np.einsum("iab,...bc,jcd,...ad->...ij", PAULI, left, PAULI, right.conj()) / 2


def brute_force(solution, k0c, axis, tilts, weights, zenith, theta, phi, nodes):
    """Turn the particle, light it twice at each orientation, and add up in the laboratory."""
    upright = Rotation.align_vectors([[0, 0, 1]], [axis])[0]
    turns = 360 * np.arange(nodes) / nodes
    incoming = spherical_frame(zenith, 0)
    outgoing = spherical_frame([zenith, *theta], [0, *phi])
    extinction, phase, absorption = 0, 0, 0
    for tilt, weight in zip(tilts, weights, strict=True):
        for alpha, gamma in np.stack(np.meshgrid(turns, turns), -1).reshape(-1, 2):
            turn = (Rotation.from_euler("ZYZ", [alpha, tilt, gamma], True) * upright).as_matrix()
            (k_hat, *e_hats), (r_hats, *across) = incoming @ turn, outgoing @ turn
            polar, azimuth = np.arccos(r_hats[:, 2].clip(-1, 1)), np.arctan2(*r_hats.T[1::-1])
            waves = [PlaneWave(k_hat, e_hat) for e_hat in e_hats]
            fields = [solution.far_field(w, np.degrees(polar), np.degrees(azimuth)) for w in waves]
            s, one, share = np.einsum("adi,bdi->dab", across, fields), np.eye(2), weight / nodes**2
            extinction += share * 4 / k0c * mueller(-1j * s[0], one).real
            phase += share * 4 * mueller(s[1:], s[1:]).real
            absorption += share * np.array([solution.efficiencies(w).Q_abs for w in waves])
    return extinction, phase, absorption


@pytest.mark.parametrize(
    ("shape", "material", "method", "order", "axis", "nodes"),
    [
        (SHAPE, CRYSTAL, "volume", 2, (1, 0, 0), 9),
        (SHAPE, TensorMaterial(GYROTROPIC.eps, euler=(20, 40, 0)), "volume", 2, (0, 0, 1), 9),
        (SHAPE, TILTED, "ebcm", 7, (0, 1, 0), 12),
        (SHAPE, LOSSY, "ebcm", 7, (1, -2, 3), 12),
        (SPHEROID, Material(3 + 0.2j), "ebcm", 7, (0, 1, 0), 12),
    ],
    ids=["crystal", "tilted gyrotropic", "tilted", "oblique axis", "tumbling spheroid"],
)
def test_averages_match_brute_force(shape, material, method, order, axis, nodes):
    k0c, tilts, weights = 0.4 if method == "volume" else 0.9, [25, 110], [0.7, 0.3]
    solution = solve_at_order(shape, material, k0c, order, method)
    theta, phi = [120, 60, 0, 100], [180, 0, 30, 65]
    extinction, phase, absorption = brute_force(
        solution, k0c, axis, tilts, weights, 60, theta, phi, nodes
    )
    grains = solution.aligned(Alignment.discrete(tilts, weights, axis), zenith=60)
    close = {"rtol": 0, "atol": 2e-7 * phase.max()}
    np.testing.assert_allclose(grains.backscatter_matrix, phase[0], **close)
    np.testing.assert_allclose(grains.phase_matrix(theta, phi), phase, **close)
    close["atol"] = 2e-7 * extinction[0, 0]
    np.testing.assert_allclose(grains.extinction_matrix, extinction, **close)
    np.testing.assert_allclose([grains.Q_abs_theta, grains.Q_abs_phi], absorption, rtol=1e-4)


@pytest.mark.parametrize("case", reference_cases("pytmatrix")["canted"], ids=["1°", "20°"])
def test_canted_spheroids_match_pytmatrix(case):
    shape, k0c = Ellipsoid(case["a_over_c"], case["a_over_c"]), case["k0c"]
    solution = solve(shape, Material(value(case, "index") ** 2), k0c, tol=1e-6)
    grains = solution.aligned(Alignment.gaussian(case["tilt_std"]), case["zenith"])
    for ours, known in zip(grains.phase_matrix(case["theta"], case["phi"]), case["Z"], strict=True):
        np.testing.assert_allclose(ours, 4 * np.array(known), rtol=0, atol=1e-5 * ours[0, 0])
    extinction = 4 / k0c * mueller(-1j * value(case, "forward_S"), np.eye(2)).real
    np.testing.assert_allclose(grains.extinction_matrix, extinction, atol=1e-5 * extinction[0, 0])


@pytest.mark.skipif(not PUBLISHED.exists(), reason="the published table is not ours to ship")
@pytest.mark.parametrize(("kind", "ratio", "p2"), [("oblate", 2, 0.4), ("prolate", 0.5, -0.2)])
def test_interstellar_grains_match_mishchenko_1991(kind, ratio, p2):
    published, tilts = json.loads(PUBLISHED.read_text()), np.linspace(0, 180, 181)
    cases = {
        "ia": Alignment.tabulated(
            tilts, (1 + 5 * p2 * eval_legendre(2, np.cos(np.radians(tilts)))).clip(0)
        ),
        "pdg": Alignment.perfect("z" if kind == "oblate" else "x"),
        "ro": Alignment.tabulated([0, 180], [1, 1]),
    }
    for wavelength, eps in published["eps_by_wavelength_um"].items():
        area = ratio ** (4 / 3)
        k0c = 2 * np.pi * 0.2 / np.sqrt(area) / float(wavelength)
        problem = Ellipsoid(ratio, ratio), Material(complex(*eps)), k0c, ()
        solution = solve(*problem, alignments=cases.values(), zeniths=[0, 30, 60, 90])
        for name, alignment in cases.items():
            rows = [
                row for row in published["tables"][f"{kind}_{name}"] if row[1] == float(wavelength)
            ]
            assert rows
            for zenith, _, *known in rows:
                k = solution.aligned(alignment, zenith or 0).extinction_matrix / area
                ours, known = k[[0, 0, 2], [0, 1, 3]], np.array(known)
                if (kind, name, zenith, wavelength) == ("prolate", "ia", 60, "5.0"):
                    known[1:] *= 0.75  # the table repeats its row for 90°; both go as sin²
                rounding = 0.005 * 10 ** np.floor(np.log10(np.abs(known) + 1e-30))
                assert (np.abs(ours - known) <= 0.01 * known[0] + rounding).all()


@pytest.mark.parametrize(
    "alignment", [Alignment.tabulated([0, 180], [3, 3], "x"), Alignment.gaussian(1e9)]
)
def test_uniform_tilt_is_random_orientation(alignment):
    solution = solve_at_order(SHAPE, TILTED, 2, 12)
    grains, random = solution.aligned(alignment, [0, 50]), solution.orientation_average()
    angles = np.array([0, 20, 100, 130])
    np.testing.assert_allclose(grains.extinction_matrix, [random.Q_ext * np.eye(4)] * 2, atol=1e-8)
    np.testing.assert_allclose(grains.Q_abs_phi, random.Q_abs, rtol=1e-6)
    expected = random.Q_sca * random.scattering_matrix([*angles, 180])
    np.testing.assert_allclose(grains.phase_matrix(50 + angles, 0)[1], expected[:-1], atol=1e-11)
    np.testing.assert_allclose(grains.backscatter_matrix[0], expected[-1], atol=1e-11)


@pytest.mark.parametrize("std", [1e-300, 1e-3, 0.5, 10, 70, 500])
def test_gaussian_moments_match_adaptive_quadrature(std):
    sigma, degrees = np.radians(std), [0, 1, 2, 37, 200]

    def integral(l):
        def integrand(u):
            return (
                np.exp(-(u**2) / 2)
                * u
                * np.sinc(sigma * u / np.pi)
                * eval_legendre(l, np.cos(sigma * u))
            )

        return quad(integrand, 0, min(12, np.pi / sigma), limit=500, epsabs=1e-13)[0]

    expected = np.array([integral(l) for l in degrees])
    ours = moments(Alignment.gaussian(std), 200)[degrees]
    np.testing.assert_allclose(ours, expected / expected[0], atol=1e-10)


def differences(grains):
    k, z = grains.extinction_matrix, grains.backscatter_matrix
    return np.array([k[0, 1], k[2, 3], z[0, 1], z[0, 0] - z[1, 1], grains.absorption_vector[1]])


@pytest.mark.parametrize(("ratio", "k0c"), [(1.02, 0.06), (1.02, 0.4), (1.7, 0.35)])
def test_small_differences_of_drops_are_within_tol_of_themselves(ratio, k0c):
    drop, canting = (Ellipsoid(ratio, ratio), WATER, k0c, ()), Alignment.gaussian(10)
    loose = solve(*drop, 1e-3, alignments=[canting]).aligned(canting)
    tight = solve(*drop, 1e-8, "surface", alignments=[canting]).aligned(canting)
    np.testing.assert_allclose(differences(loose), differences(tight), rtol=1e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_nulls_converge(tol):
    sphere = solve(SPHERE, WATER, 0.5, tol=tol, method="ebcm").aligned(Alignment.gaussian(10))
    upright = solve(SPHEROID, Material(2), 1, tol=tol).aligned(Alignment.perfect(), [0, 90])
    assert np.abs(differences(sphere)).max() < 1e-12
    z = upright.backscatter_matrix
    np.testing.assert_allclose(z[:, 0, 0], z[:, 1, 1], rtol=1e-12)
    assert not upright.absorption_vector.any()


def test_a_tiny_lossless_grain_keeps_its_extinction():
    material, k0c = TensorMaterial([2, 3, 4]), 1e-5
    k = solve(SHAPE, material, k0c, tol=1e-6).aligned(Alignment.perfect("x")).extinction_matrix
    along, *across = np.abs(np.diag(polarizability(SHAPE, material))) ** 2
    ratio = (along - np.mean(across)) / (along + np.mean(across))
    assert k[0, 1] / k[0, 0] == pytest.approx(ratio, rel=1e-6)


def test_a_coated_grain_scatters_what_it_does_not_absorb():
    core = Core(Material(-3 + 1j), (0.2, 0.2, 0.6))
    grains = solve(SPHEROID, Material(2), 1, tol=1e-5, core=core).aligned(
        Alignment.gaussian(30), 70
    )
    x, weights = np.polynomial.legendre.leggauss(8)
    z = grains.phase_matrix(np.degrees(np.arccos(x))[:, None], np.arange(0, 360, 30))
    scattered = weights @ z[:, :, 0].mean(axis=1) / 2
    lost = grains.extinction_matrix[0] - grains.absorption_vector
    np.testing.assert_allclose(scattered, lost, atol=1e-5 * lost[0])
    assert grains.absorption_vector[0] > lost[0]


def test_what_solve_was_asked_for_comes_from_its_own_t_matrix():
    canting = Alignment.gaussian(15, "y")
    solution = solve(SHAPE, LOSSY, 1, (), alignments=[canting], zeniths=[90, 20, 45])
    same = solve_at_order(
        SHAPE, LOSSY, 1, solution.n_max, quadrature_digits=solution._attempt.digits
    )
    ours, fixed = (each.aligned(canting, [[45], [90]]) for each in (solution, same))
    assert ours.extinction_matrix.shape == (2, 1, 4, 4)
    np.testing.assert_allclose(ours.backscatter_matrix, fixed.backscatter_matrix, atol=1e-14)
    assert cross_check(solution) < 1e-3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Alignment.gaussian(-1), "not negative"),
        (lambda: Alignment.perfect("w"), "axis = 'w'"),
        (lambda: Alignment.perfect((0, 0, 0)), "not all zero"),
        (lambda: Alignment.tabulated([10, 5], [1, 1]), "rising"),
        (lambda: Alignment.tabulated([0, 190], [1, 1]), "0 to 180"),
        (lambda: Alignment.discrete([0, 10], [1]), "one length"),
        (lambda: Alignment.discrete([0], [0]), "all zero"),
        (lambda: solve(SPHERE, LOSSY, 1).aligned(10), "must be an Alignment"),
        (lambda: solve(SPHERE, LOSSY, 1).aligned(Alignment.perfect(), -5), "zenith = -5"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
