"""E and H at points."""

import numpy as np
import pytest

from ebcm_core import Ellipsoid, Material, depolarization_factors, solve
from tests.ebcm_core.cases import CRYSTAL, GYROTROPIC, KZ_EX, LOSSY, OBLIQUE, SHAPE, SPHERE, TILTED
from tests.ebcm_core.literal import sphere_rule, unit_vectors


@pytest.mark.parametrize(
    ("material", "method"),
    [
        (LOSSY, "ebcm"),
        (TILTED, "ebcm"),
        (CRYSTAL, "volume"),
        (CRYSTAL, "surface"),
        (TILTED, "surface"),
    ],
)
def test_fields_meet_the_boundary_conditions_on_an_anisotropic_sphere(material, method):
    normals = unit_vectors(*sphere_rule(4, 5)[:2])
    solution = solve(SPHERE, material, 1.2, [OBLIQUE], 1e-5, method)
    fields = solution.fields(OBLIQUE, [normals * (1 - 1e-9), normals * (1 + 1e-9)])
    for (inner, outer), tensor in (fields.E, material.eps_tensor), (fields.H, material.mu_tensor):
        assert np.abs(np.cross(normals, inner - outer)).max() < 2e-5
        assert np.abs(((inner @ tensor.T - outer) * normals).sum(axis=1)).max() < 5e-5
    assert np.abs(fields.E[0] - fields.E[1]).max() > 0.1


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
def test_every_point_is_within_tolerance_or_nan(material, k0c, methods):
    x, z = np.meshgrid(np.linspace(0, 1.6, 21), np.linspace(0, 1.6, 21))
    points = np.stack([x, 0.2 * x, z], axis=-1)
    radius, scaled = (np.linalg.norm(points / axes, axis=-1) for axes in (1, SHAPE.semi_axes))

    def field(tol, method):
        fields = solve(SHAPE, material, k0c, [OBLIQUE], tol, method).fields(OBLIQUE, points)
        return np.concatenate([fields.E, fields.H], axis=-1)

    tight = field(1e-6, "ebcm")
    for method in methods:
        rough = field(1e-3, method)
        error = np.linalg.norm(rough - tight, axis=-1) / np.linalg.norm(tight, axis=-1).clip(1)
        assert np.nanmax(error) < 1e-3
        assert np.isfinite(error).mean() > 0.5
        assert np.isfinite(rough[(scaled <= 1) | (radius > 1.25)]).all()
        assert np.isnan(rough[(scaled > 1) & (radius**2 < 0.75)]).all()


@pytest.mark.parametrize("eps", [4, -20 + 1j, 1])
def test_the_surface_methods_field_in_a_spheroid_is_the_ebcms(eps):
    points = [[0, 0, 0], [0.2, -0.1, 0.5], [0.3, 0.39, 0], [0, 0, 1], [1, 1, 2]]
    ebcm, surface = (
        solve(Ellipsoid(0.5, 0.5), Material(eps), 2, [OBLIQUE], 1e-5, name).fields(OBLIQUE, points)
        for name in ("ebcm", "surface")
    )
    np.testing.assert_allclose([surface.E, surface.H], [ebcm.E, ebcm.H], atol=5e-5, equal_nan=False)
