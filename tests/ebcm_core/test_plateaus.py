"""Where orders agree on a wrong answer, and where a right answer was taken for a failure."""

import numpy as np
import pytest

from benchmarks import hunt
from benchmarks.closed_forms import mie
from benchmarks.hunting_grounds import GROUNDS, Ground
from benchmarks.tolerance import efficiency_error, judge
from ebcm_core import (
    ConvergenceError,
    Core,
    Ellipsoid,
    Material,
    polarizability,
    solve,
    solve_at_order,
)
from ebcm_core.convergence import attempt, search
from tests.ebcm_core.cases import KZ_EX, SPHERE

FILM = (
    Ellipsoid(0.125, 0.125),
    Material(-5.9 + 0.16j),
    1.5,
    Core(Material(2.5), (0.1216, 0.1216, 0.9966)),
)
SOOT = Material((1.9 + 0.75j) ** 2)


@pytest.mark.parametrize("method", ["auto", "surface"])
@pytest.mark.parametrize(
    ("a", "eps", "k0c", "tol", "right"),
    [  # by an independent program
        (1.4, -1.26 + 0.0028j, 6.31, 1e-3, {"Q_abs": 0.00684674, "Q_b": 3.90415}),
        (0.5, -1.49 + 0.001j, 8.72, 1e-3, {"Q_abs": 4.0897e-4, "Q_b": 0.0816289}),
        (1.7, -1.15 + 0.0025j, 2.11, 1e-2, {"Q_abs": 0.0463351}),
    ],
)
def test_a_short_plasmon_does_not_hide_above_the_last_order(a, eps, k0c, tol, right, method):
    got = solve(Ellipsoid(a, a), Material(eps), k0c, [KZ_EX], tol, method).efficiencies(KZ_EX)
    for name, value in right.items():
        assert getattr(got, name) == pytest.approx(value, rel=1e-2 if name == "Q_abs" else tol)


def test_the_plasmon_of_a_thin_shell_does_not_hide_above_the_last_order():
    metal = Core(Material(-8.5 + 0.074j), (0.141, 0.141, 0.991))
    coated = solve(Ellipsoid(0.15, 0.15), Material(12), 0.46, [KZ_EX], core=metal)
    assert coated.efficiencies(KZ_EX).Q_ext == pytest.approx(1.52901e-4, rel=1e-3)
    film = solve(*FILM[:3], [KZ_EX], core=FILM[3])
    assert film.efficiencies(KZ_EX).Q_ext == pytest.approx(2.205317e-4, rel=1e-4)


def test_a_thin_shell_converges_past_the_range_of_floating_point():
    """At these orders its outgoing functions grow by more than 1e600 from the lowest degree."""
    lower, higher = (
        solve_at_order(*FILM[:3], order, "surface", core=FILM[3], quadrature_digits=6)
        .efficiencies(KZ_EX)
        .Q_ext
        for order in (180, 196)
    )
    assert lower == pytest.approx(higher, rel=1e-6)
    assert higher == pytest.approx(2.2074e-4, rel=1e-3)  # order 124, which needs no such range


@pytest.mark.parametrize(
    ("a", "material", "k0c", "core", "tol"),
    [  # found by `benchmarks.hunt`
        (0.4733565, Material(9.514444 + 0.004375j, -1.486845 + 0.006015j), 2.343325, None, 1e-2),
        (1.2357378, Material(-2.1261736 + 0.0030732j), 34.1640575, None, 3.5e-5),
        (32.863, Material(-1649.2 + 8583.5j), 0.056862, None, 1.05e-2),
        (
            0.101,
            Material(3.127 + 0.006j),
            2.1,
            Core(Material(-20.77 + 0.017j), (0.085, 0.085, 0.984)),
            1e-6,
        ),
    ],
)
def test_other_plateaus_are_not_taken_for_convergence(a, material, k0c, core, tol):
    particle = Ellipsoid(a, a), material, k0c
    true = solve_at_order(*particle, 90, "surface", core=core).efficiencies(KZ_EX)
    got = solve(*particle, [KZ_EX], tol, core=core).efficiencies(KZ_EX)
    assert efficiency_error(got, true) < tol
    assert got.Q_abs == pytest.approx(true.Q_abs, rel=max(tol, 1e-2))


@pytest.mark.parametrize("method", ["auto", "surface"])
def test_a_long_needle_is_not_refused_for_round_off(method):
    needle = solve(Ellipsoid(0.02, 0.02), Material(1.76**2), 44.7, [KZ_EX], method=method)
    assert needle.efficiencies(KZ_EX).Q_ext == pytest.approx(0.0641148099, rel=1e-3)


@pytest.mark.parametrize("method", ["surface", "mie"])
def test_a_large_sphere_with_a_small_core_follows_lorenz_mie(method):
    core, x = Core(SOOT, (0.004,) * 3), 60 * np.pi
    true = mie(x, 1.34**2, core)
    assert true.Q_ext == pytest.approx(2.03798599, rel=1e-8)
    got = solve(SPHERE, Material(1.34**2), x, [KZ_EX], 1e-3, method, core=core).efficiencies(KZ_EX)
    assert efficiency_error(got, true) < 1e-3
    assert got.Q_abs == pytest.approx(true.Q_abs, rel=1e-3)


@pytest.mark.parametrize(
    ("shell", "k0c", "core"),
    [((0.5, 0.5), 45, (1, 1, 20)), ((2, 2), 22, (30, 30, 1)), ((0.5, 0.7), 3, (1, 2, 3))],
)
def test_a_tiny_core_of_any_shape_absorbs_as_its_dipole_does(shell, k0c, core):
    """That is in proportion to the field of the bare shell at its centre."""
    shape, water, axes = Ellipsoid(*shell), Material(1.34**2), 2e-8 * np.array(core)
    field = solve(shape, water, k0c, [KZ_EX], 1e-4).fields(KZ_EX, [0, 0, 0]).E
    inner = Ellipsoid(*axes[:2] / axes[2])
    alpha = axes[2] ** 3 * polarizability(inner, Material(SOOT.eps_r / water.eps_r))[0, 0]
    true = k0c / np.pi * (water.eps_r * alpha).imag * abs(field[0]) ** 2
    got = solve(shape, water, k0c, [KZ_EX], core=Core(SOOT, axes)).efficiencies(KZ_EX)
    assert got.Q_abs == pytest.approx(true, rel=1e-2)


@pytest.mark.parametrize("ask", ["efficiencies", "scattered_coefficients", "internal_coefficients"])
def test_an_overflow_at_a_fixed_order_is_an_error_and_not_nan(ask):
    solution = solve_at_order(Ellipsoid(0.5, 0.5), Material(2), 1e-6, 60)
    with np.errstate(all="ignore"), pytest.raises(ConvergenceError, match="overflow at order 60"):
        getattr(solution, ask)(KZ_EX)


@pytest.mark.parametrize(("family", "count"), [("plasmon", 6), ("needle", 3), ("thin_shell", 2)])
def test_no_point_of_the_families_with_plateaus_is_refused_or_wrong(family, count):
    verdicts = [verdict for index in range(count) for verdict in judge(family, index)]
    assert [v for v in verdicts if not v.error <= v.tol] == []


def test_the_hunt_reports_a_plateau_if_the_solver_is_fooled_by_it(monkeypatch):
    ground = Ground("axial", "metal")
    point = ground.problem(np.zeros(20))[0]._replace(
        ellipsoid=Ellipsoid(1.4, 1.4), material=Material(-1.26 + 0.0028j), k0c=6.31
    )
    assert hunt.trial(point, 1e-3, hunt.Catch(ground)) < 1
    for module in attempt, search:
        monkeypatch.setattr(module, "unresolved", lambda *_: [])
    fooled = hunt.Catch(ground)
    assert hunt.trial(point, 1e-3, fooled) > 1 and fooled.outside == 1


@pytest.mark.parametrize("ground", GROUNDS, ids=str)
def test_each_corner_of_a_hunting_ground_is_a_valid_problem(ground):
    for share in 0.0, 1.0:
        point, tol = ground.problem(np.full(20, share))
        assert tol == pytest.approx(0.1 if share else 1e-6)
        if point.core:
            point.core.check_fit(point.ellipsoid)
