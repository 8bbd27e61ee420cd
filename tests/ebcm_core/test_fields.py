"""E and H at points."""

import json
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from miepython.field import eh_near_cartesian

from ebcm_core import CANONICAL_WAVES, Core, Ellipsoid, Material, depolarization_factors, solve
from tests.ebcm_core.cases import (
    CRYSTAL,
    GYROTROPIC,
    KZ_EX,
    LOSSY,
    OBLIQUE,
    SHAPE,
    SPHERE,
    TILTED,
    reference_cases,
    reference_problem,
    value,
)
from tests.ebcm_core.literal import sphere_rule, unit_vectors

SMARTIES = Path(__file__).parents[3] / "shared" / "published" / "smarties.json"
UNITS = np.concatenate([unit_vectors(*sphere_rule(4, 5)[:2]), np.eye(3)])


@pytest.mark.parametrize("case", reference_cases("fields"), ids=lambda case: case["name"])
def test_close_fields_and_surface_means_meet_the_reference(case):
    *problem, (wave,) = reference_problem(case)
    solution, known = solve(*problem, [wave], 1e-6), value(case, "E")
    errors = np.linalg.norm(solution.fields(wave, case["points"]).E - known, axis=1)
    assert (errors < 1e-6 * np.linalg.norm(known, axis=1)).all()
    means = astuple(solution.surface_average(wave))[:2]
    assert means == pytest.approx((case["surface_mean_E2"], case["surface_mean_E4"]), rel=1e-6)


@pytest.mark.skipif(not SMARTIES.exists(), reason="the published table is not ours to ship")
def test_surface_means_meet_those_of_smarties():
    case, wave = json.loads(SMARTIES.read_text())["cases"][2], CANONICAL_WAVES["kx_ez"]
    shape, gold = Ellipsoid(*[case["a"] / case["c"]] * 2), Material(complex(*case["m"]) ** 2)
    got = solve(shape, gold, case["k"] * case["c"], [wave], 1e-6).surface_average(wave)
    known = case["kx_ez"]["surface_mean_E2"], case["kx_ez"]["surface_mean_E4"]
    assert astuple(got)[:2] == pytest.approx(known, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "core"),
    [
        ("mie", None),
        ("ebcm", None),
        ("surface", None),
        ("auto", Core(Material(2.24 + 0.3j), (0.3, 0.5, 0.8))),
    ],
)
def test_the_fields_of_a_sphere_are_mies(method, core):
    k0c, index = 2.0, 1.5 + 0.1j
    points = np.concatenate([r * UNITS[:-1] for r in (0.2, 0.7, 1 - 1e-7, 1 + 1e-7, 1.05, 3)])
    known = eh_near_cartesian(2 * np.pi / k0c, 2.0, index.conjugate(), 1.0, *points.T, n_pole=25)
    solution = solve(SPHERE, Material(index**2), k0c, [KZ_EX], 1e-5, method, core=core)
    np.testing.assert_allclose(
        astuple(solution.fields(KZ_EX, points)), np.array(known).mT, atol=1e-5
    )


@pytest.mark.parametrize(
    ("material", "method", "core"),
    [
        (TILTED, "ebcm", None),
        (CRYSTAL, "volume", None),
        (Material(-8 + 1j), "surface", None),
        (CRYSTAL, "auto", Core(Material(-8 + 1j), (0.4, 0.5, 0.85))),
        (GYROTROPIC, "auto", Core(TILTED, (0.3, 0.3, 0.5))),
    ],
)
def test_fields_meet_the_boundary_conditions_on_each_surface(material, method, core):
    solution = solve(SHAPE, material, 0.8, [OBLIQUE], 1e-4, method, core=core)
    faces = [(SHAPE.semi_axes, material, Material(1))]
    faces += [(core.semi_axes, core.material, material)] if core else []
    points = [[UNITS * face[0] * (1 + gap) for gap in (-1e-9, 1e-9)] for face in faces]
    fields = solution.fields(OBLIQUE, points)
    for (axes, within, around), e, h in zip(faces, fields.E, fields.H, strict=True):
        normals = UNITS / axes / np.linalg.norm(UNITS / axes, axis=1, keepdims=True)
        allowed = 1e-4 * np.linalg.norm([e, h], axis=(0, 3)).clip(1).sum(axis=0)
        for (inner, outer), name in (e, "eps_tensor"), (h, "mu_tensor"):
            one, other = getattr(within, name), getattr(around, name)
            assert (np.linalg.norm(np.cross(normals, inner - outer), axis=1) < allowed).all()
            jump = np.abs(((inner @ one.T - outer @ other.T) * normals).sum(axis=1))
            assert (jump < allowed * np.abs([one, other]).max()).all()
        assert np.abs(e[0] - e[1]).max() > 0.1


def test_a_point_on_the_surface_is_inside_and_surface_fields_are_outside():
    theta, phi = np.arange(0, 181, 7.5), np.arange(25) * 41.0
    rays = unit_vectors(theta, phi)
    points = rays / np.linalg.norm(rays / SHAPE.semi_axes, axis=1, keepdims=True)
    assert (((points / SHAPE.semi_axes) ** 2).sum(axis=1) > 1).any()  # by round-off
    solution = solve(SHAPE, Material(-8 + 1j), 0.3, [OBLIQUE], 1e-5)
    on, below, above = solution.fields(OBLIQUE, [points * (1 + d) for d in (0, -1e-9, 1e-9)]).E
    np.testing.assert_allclose(on, below, atol=1e-4, equal_nan=False)
    outside = solution.surface_fields(OBLIQUE, theta, phi).E
    np.testing.assert_allclose(outside, above, atol=1e-3, equal_nan=False)
    assert np.abs(outside - on).max() > 1


@pytest.mark.parametrize(("axes", "along"), [((0.02, 0.02), 2), ((30, 0.9), 0), ((40, 20), 1)])
def test_the_peak_on_a_tiny_particle_is_eps_times_its_inner_field(axes, along):
    shape, eps = Ellipsoid(*axes), -12 + 1j
    wave = CANONICAL_WAVES[("kz_ex", "kz_ey", "kx_ez")[along]]
    solution = solve(shape, Material(eps), 1e-6 / max(*axes, 1), [wave], 1e-5)
    peak = abs(eps / (1 + depolarization_factors(shape)[along] * (eps - 1))) ** 2
    assert solution.surface_average(wave).E2_max == pytest.approx(peak, rel=1e-5)
    tip = np.eye(3)[along] * shape.semi_axes * (1 + 1e-11)
    assert np.linalg.norm(solution.fields(wave, tip).E) ** 2 == pytest.approx(peak, rel=2e-5)


def test_the_peak_is_found_among_many_on_a_large_particle():
    solution = solve(SHAPE, Material(2.25), 8, [OBLIQUE], 1e-4)
    dense = solution.surface_fields(
        OBLIQUE, np.arange(0, 181, 1.5)[:, None], np.arange(0, 360, 1.5)
    )
    sampled = (np.abs(dense.E) ** 2).sum(axis=-1).max()
    assert sampled * (1 - 3e-4) < solution.surface_average(OBLIQUE).E2_max < 1.02 * sampled


@pytest.mark.parametrize(
    ("material", "method"),
    [
        (Material(2 + 0.2j, 1.05 + 0.1j, 1.1, 1.2), "ebcm"),
        (Material(2 + 0.2j, 1.05 + 0.1j, 1.1, 1.2), "volume"),
        (GYROTROPIC, "volume"),
        (GYROTROPIC, "surface"),
    ],
)
def test_the_internal_fields_loss_is_the_absorption(material, method):
    k0c, (theta, phi, weights) = 1.5, sphere_rule(10, 20)
    radii, radial_weights = (part[8:] for part in np.polynomial.legendre.leggauss(16))
    points = radii[:, None, None] * unit_vectors(theta, phi) * SHAPE.semi_axes
    solution = solve(SHAPE, material, k0c, [OBLIQUE], 1e-5, method)
    fields = solution.fields(OBLIQUE, points)
    loss = sum(
        np.einsum("...i,ij,...j->...", f.conj(), tensor, f).imag
        for f, tensor in ((fields.E, material.eps_tensor), (fields.H, material.mu_tensor))
    )
    q_abs = 4 * k0c * np.prod(SHAPE.semi_axes) * (radial_weights * radii**2) @ loss @ weights
    assert q_abs == pytest.approx(solution.efficiencies(OBLIQUE).Q_abs, rel=1e-5)


@pytest.mark.parametrize("shape", [SHAPE, Ellipsoid(0.02, 0.05)])
def test_the_field_in_a_tiny_ellipsoid_is_uniform(shape):
    eps = -5 + 1j
    inside = solve(shape, Material(eps), 1e-6, tol=1e-5).fields(KZ_EX, [[0, 0, 0], [0, 0.01, 0.9]])
    expected = 1 / (1 + depolarization_factors(shape)[0] * (eps - 1))
    np.testing.assert_allclose(inside.E, [[expected, 0, 0]] * 2, atol=2e-5)


@pytest.mark.parametrize("method", ["ebcm", "surface", "volume"])
def test_the_distant_field_is_the_incident_wave_plus_the_far_field(method):
    k0c, r, direction = 2, 1e6, unit_vectors(70, 200)
    solution = solve(SHAPE, LOSSY, k0c, [OBLIQUE], 1e-6, method)
    incident = np.array(OBLIQUE.e_hat) * np.exp(1j * k0c * (OBLIQUE.k_hat @ (r * direction)))
    scattered = solution.fields(OBLIQUE, r * direction).E - incident
    far = solution.far_field(OBLIQUE, 70, 200)
    np.testing.assert_allclose(
        scattered * r * np.exp(-1j * k0c * r), far, atol=1e-3 * abs(far).max()
    )


@pytest.mark.parametrize(
    ("material", "k0c", "methods"),
    [(LOSSY, 2, ["ebcm", "surface"]), (Material(-8 + 1j), 0.3, ["ebcm", "volume"])],
)
def test_every_point_is_within_tolerance(material, k0c, methods):
    x, z = np.meshgrid(np.linspace(0, 1.6, 21), np.linspace(0, 1.6, 21))
    points = np.stack([x, 0.2 * x, z], axis=-1)

    def field(tol, method):
        fields = solve(SHAPE, material, k0c, [OBLIQUE], tol, method).fields(OBLIQUE, points)
        return np.concatenate([fields.E, fields.H], axis=-1)

    tight = field(1e-6, "ebcm")
    for method in methods:
        rough = field(1e-3, method)
        error = np.linalg.norm(rough - tight, axis=-1) / np.linalg.norm(tight, axis=-1).clip(1)
        assert error.max() < 1e-3


@pytest.mark.parametrize("eps", [4, -20 + 1j, 1])
def test_the_surface_methods_field_in_a_spheroid_is_the_ebcms(eps):
    points = [[0, 0, 0], [0.2, -0.1, 0.5], [0.3, 0.39, 0], [0, 0, 1], [1, 1, 2]]
    ebcm, surface = (
        solve(Ellipsoid(0.5, 0.5), Material(eps), 2, [OBLIQUE], 1e-5, name).fields(OBLIQUE, points)
        for name in ("ebcm", "surface")
    )
    np.testing.assert_allclose([surface.E, surface.H], [ebcm.E, ebcm.H], atol=5e-5, equal_nan=False)
