"""Coated particles."""

from dataclasses import astuple

import numpy as np
import pytest

from benchmarks import closed_forms
from benchmarks.coated_points import coated_point
from benchmarks.tolerance import efficiency_error, true_error
from ebcm_core import (
    CANONICAL_WAVES,
    Core,
    Ellipsoid,
    InputError,
    Material,
    PlaneWave,
    TensorMaterial,
    TooLargeError,
    cross_check,
    solve,
    solve_at_order,
)
from tests.ebcm_core.cases import (
    CRYSTAL,
    GYROTROPIC,
    KZ_EX,
    LOSSY,
    OBLIQUE,
    SHAPE,
    SPHERE,
    SPHEROID,
)
from tests.ebcm_core.literal import sphere_rule, unit_vectors

GOLD = Material(-12 + 1j)


@pytest.mark.parametrize(
    ("shell", "filling", "radius", "x"),
    [
        (2.25, -12 + 1j, 0.7, 1),
        (-12 + 1j, 2.25, 0.98, 0.5),  # the plasmons of a thin film
        (1.7, 9, 0.9, 8),
        (72 + 22j, 3.17 + 0.007j, 0.95, 3),
        (1e6j, 4, 0.999, 1),  # a conductor, thinner than its skin
        (2, 1e8j, 0.5, 2),
        (2.25, 4 + 1e-7j, 0.01, 2),
    ],
)
@pytest.mark.parametrize("method", ["surface", "mie"])
def test_a_coated_sphere_meets_its_series(shell, filling, radius, x, method):
    core = Core(Material(filling), (radius,) * 3)
    got = solve(SPHERE, Material(shell), x, [OBLIQUE], 1e-6, method, core=core).efficiencies(
        OBLIQUE
    )
    known = closed_forms.mie(x, shell, core)
    assert efficiency_error(got, known) < 1e-6
    assert got.Q_abs == pytest.approx(known.Q_abs, rel=1e-2, abs=1e-30)


@pytest.mark.parametrize("shape", [SHAPE, Ellipsoid(0.05, 0.05), Ellipsoid(8, 3)])
@pytest.mark.parametrize(("shell", "filling"), [(Material(2.1), GOLD), (GOLD, Material(2.1))])
def test_a_tiny_confocal_particle_meets_rayleighs_formula(shape, shell, filling):
    axes = np.array(shape.semi_axes)
    core = Core(filling, np.sqrt(axes**2 - 0.3 * axes.min() ** 2))
    solution = solve(shape, shell, 1e-5, tol=1e-6, core=core)
    for wave in CANONICAL_WAVES.values():
        known = closed_forms.rayleigh(shape, shell, 1e-5, wave, core)
        assert efficiency_error(solution.efficiencies(wave), known) < 1e-6


def test_an_error_that_sways_through_zero_does_not_pass_for_convergence():
    """Orders 8 and 10 of this coated gold disc agree to 2e-4, and both are off by 1e-3."""
    point = coated_point(62)
    got = solve(*point[1:5], 1e-3, core=point.core)
    true = solve_at_order(*point[1:4], 20, "surface", quadrature_digits=6, core=point.core)
    assert true_error(got, true, point.waves) < 1e-3


def assert_alike(one, other, c):
    """`other` has lengths in units of `c`."""
    scaled = np.multiply(astuple(other.efficiencies(OBLIQUE)), c**2)
    np.testing.assert_allclose(astuple(one.efficiencies(OBLIQUE)), scaled, rtol=2e-5)
    points = np.outer(np.linspace(0.01, 2.3, 12), [0.3, 0.2, 0.6])
    fields = astuple(one.fields(OBLIQUE, points)), astuple(other.fields(OBLIQUE, points / c))
    np.testing.assert_allclose(*fields, atol=1e-4, equal_nan=False)


@pytest.mark.parametrize("material", [LOSSY, GYROTROPIC])
def test_a_core_of_the_shells_material_changes_nothing(material):
    coated = solve(SHAPE, material, 1, [OBLIQUE], 1e-5, core=Core(material, (0.4, 0.3, 0.7)))
    assert_alike(coated, solve(SHAPE, material, 1, [OBLIQUE], 1e-5), 1)


@pytest.mark.parametrize("material", [CRYSTAL, GOLD])
def test_a_shell_of_vacuum_changes_nothing(material):
    coated = solve(SHAPE, Material(1), 1, [OBLIQUE], 1e-5, core=Core(material, (0.4, 0.48, 0.8)))
    assert_alike(coated, solve(Ellipsoid(0.5, 0.6), material, 0.8, [OBLIQUE], 1e-5), 0.8)


def test_the_cores_absorption_is_the_loss_of_the_field_in_it():
    core, (theta, phi, weights) = Core(GOLD, (0.3, 0.3, 0.8)), sphere_rule(8, 12)
    radii, radial_weights = (part[6:] for part in np.polynomial.legendre.leggauss(12))
    points = radii[:, None, None] * unit_vectors(theta, phi) * core.semi_axes
    solution = solve(SPHEROID, Material(2 + 0.5j), 0.7, [OBLIQUE], 1e-5, core=core)
    loss = (np.abs(solution.fields(OBLIQUE, points).E) ** 2).sum(axis=-1)
    known = 4 * 0.7 * np.prod(core.semi_axes) * (radial_weights * radii**2) @ loss @ weights
    assert solution.core_absorption(OBLIQUE) == pytest.approx(known, rel=1e-4)
    assert known < 0.9 * solution.efficiencies(OBLIQUE).Q_abs


@pytest.mark.parametrize("shape", [SPHEROID, SHAPE])
def test_averages_are_those_of_waves_from_all_sides(shape):
    theta, phi, weights = sphere_rule(8, 12)
    waves = [
        PlaneWave.from_angles(*at, e)
        for at in zip(theta, phi, strict=True)
        for e in ((1, 0), (0, 1))
    ]
    arguments, core = (shape, Material(2 + 0.5j), 0.9), Core(GOLD, (0.3, 0.3, 0.8))
    each = solve(*arguments, waves, 1e-5, core=core)
    whole = solve(*arguments, waves[:1], 1e-5, outputs=["orientation_average"], core=core)
    rows = [(*astuple(each.efficiencies(w))[:3], each.core_absorption(w)) for w in waves]
    mean = whole.orientation_average()
    got = mean.Q_ext, mean.Q_sca, mean.Q_abs, whole.core_absorption()
    np.testing.assert_allclose(got, np.average(rows, 0, np.repeat(weights, 2)), rtol=2e-5)
    assert whole.core_absorption(waves[0]) == pytest.approx(rows[0][3], rel=1e-4)
    assert each.core_absorption() == pytest.approx(got[3], rel=1e-4)


def test_a_lossless_gyrotropic_shell_conserves_energy():
    shell = TensorMaterial([[3, 0.8j, 0], [-0.8j, 3, 0], [0, 0, 2]])
    core = Core(TensorMaterial([2, 4, 6], euler=(10, 40, 70)), (0.3, 0.5, 0.6))
    solution = solve(SHAPE, shell, 1.5, [OBLIQUE], 1e-5, core=core)
    forward = np.vdot(OBLIQUE.e_hat, solution.far_field(OBLIQUE, 40, 25))
    assert 4 / 1.5 * forward.imag == pytest.approx(solution.efficiencies(OBLIQUE).Q_sca, rel=2e-5)
    assert np.isnan(cross_check(solution))  # no other method takes a core


@pytest.mark.parametrize(
    ("semi_axes", "method", "message"),
    [
        ((0.5, 0.3, 0.5), "auto", "touches the shell: its semi-axis a"),
        ((0.3, 0.3, 1.2), "auto", "leaves the shell: its semi-axis c is 1.2"),
        ((0.3, 0.3), "auto", "three positive lengths"),
        ((0.3, -0.3, 0.3), "auto", "three positive lengths"),
        ((0.3, 0.3, 0.3), "ebcm", "cannot take a core"),
    ],
)
def test_a_core_that_cannot_be_solved_is_refused_with_the_reason(semi_axes, method, message):
    with pytest.raises(InputError, match=message):
        solve(SHAPE, LOSSY, 1, [KZ_EX], method=method, core=Core(GOLD, semi_axes))


@pytest.mark.parametrize("method", ["ebcm", "auto"])
def test_a_core_at_a_fixed_order_is_sent_to_the_only_method_that_takes_it(method):
    with pytest.raises(InputError, match=r"at a fixed order\. Use 'surface'"):
        solve_at_order(SHAPE, LOSSY, 1, 6, method, core=Core(GOLD, (0.3, 0.3, 0.3)))


def test_no_core_absorbs_nothing_even_where_an_average_would_not_fit():
    solution = solve(SPHEROID, LOSSY, 1, [KZ_EX], memory_limit_gb=1.5e-3)
    with pytest.raises(TooLargeError):
        solution.orientation_average()
    assert solution.core_absorption() == 0
