"""Where a wrong answer can pass for a converged one: resonances, thin shapes and conductors."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest

from benchmarks.closed_forms import mie, rayleigh
from benchmarks.tolerance import efficiency_error, judge
from ebcm_core import (
    CANONICAL_WAVES,
    ConvergenceError,
    Ellipsoid,
    Material,
    solve,
    solve_at_order,
)
from tests.ebcm_core.cases import KZ_EX, SPHERE

KX_EY, KX_EZ = CANONICAL_WAVES["kx_ey"], CANONICAL_WAVES["kx_ez"]
COPPER = Material(-75e3 + 1.5e6j)
NEARLY_A_SPHERE = Ellipsoid(1 + 2**-52, 1 + 2**-52)  # so that Mie's series does not take it


@pytest.mark.parametrize(
    ("eps", "x", "name", "value"),
    [
        (2.25, 42.1, "Q_b", 0.689717),
        (12.25, 5.851857827968731, "Q_ext", 4.971),
        (-2, 1e-7, "Q_ext", 4.167),
    ],
)
def test_a_sphere_on_a_sharp_resonance_follows_lorenz_mie(eps, x, name, value):
    true = mie(x, eps)
    assert getattr(true, name) == pytest.approx(value, rel=2e-4)
    if eps != 2.25 and np.finfo(np.longdouble).eps > 1e-17:
        pytest.skip("these two are refused on a processor with no extended precision")
    assert efficiency_error(solve(SPHERE, Material(eps), x).efficiencies(KZ_EX), true) < 1e-3


@pytest.mark.parametrize("method", ["ebcm", "surface"])
def test_a_resonance_above_the_last_order_is_found(method):
    sphere = solve(SPHERE, Material(2.25), 42.1, [KZ_EX], method=method)
    assert sphere.efficiencies(KZ_EX).Q_b == pytest.approx(0.689717, rel=1e-3)
    spheroid = solve(Ellipsoid(0.97, 0.97), Material(2.25), 40.14, [KX_EY], method=method)
    assert spheroid.efficiencies(KX_EY).Q_b == pytest.approx(5.3416, rel=1e-3)


def test_the_volume_method_does_not_stop_below_a_resonance():
    x = 2.4823547  # the magnetic mode of degree 6, which is 1e-5 wide
    true = mie(x, 14.0)
    assert true.Q_b > 3 * mie(x * 1.001, 14.0).Q_b
    got = solve(SPHERE, Material(14.0), x, [KZ_EX], 1e-2, "volume").efficiencies(KZ_EX)
    assert efficiency_error(got, true) < 1e-2


@pytest.mark.parametrize("method", ["auto", "ebcm", "surface", "volume"])
def test_round_off_on_a_pole_is_refused_with_its_cause(method):
    with pytest.raises(ConvergenceError, match="round-off") as caught:
        solve(NEARLY_A_SPHERE, Material(-2), 1e-7, method=method)
    assert method == "ebcm" or "add some loss" in str(caught.value)
    assert caught.value.best.error > 0.1


@pytest.mark.parametrize("method", ["auto", "volume"])
@pytest.mark.parametrize(
    ("shape", "eps", "k0c", "wave"),
    [
        (Ellipsoid(1e-4, 1e-4), -1.123e7 + 1.123e5j, 1e-5, KX_EZ),
        (Ellipsoid(1e-4, 1e4), 2.25, 1e-9, KX_EY),
    ],
)
def test_a_very_thin_particle_follows_rayleigh(shape, eps, k0c, wave, method):
    got = solve(shape, Material(eps), k0c, [wave], 1e-4, method).efficiencies(wave)
    assert efficiency_error(got, rayleigh(shape, Material(eps), k0c, wave)) < 1e-4


@pytest.mark.parametrize(
    ("method", "axes", "eps", "tols"),
    [
        ("ebcm", (5, 5), 1e-6 + 4e-7j, (1e-5, 3e-5, 1e-4, 3e-4)),
        ("ebcm", (6, 6), 1e-6 + 4e-7j, (3e-5, 1e-4, 3e-4, 1e-2)),
        ("surface", (7e-4, 7e-4), 1e6j, (1e-6, 2e-6, 4e-6, 1e-4)),
        ("volume", (1891, 1e-4), -1e8 + 4.5e6j, (4e-7, 1e-4)),
    ],
)
def test_round_off_as_large_as_the_tolerance_does_not_pass_by_chance(method, axes, eps, tols):
    """Each shape rounds anew. With a single check, some of them would pass and be wrong."""
    material, shares = Material(eps), []
    for stretch, tol in product(np.linspace(1, 1.01, 100), tols):
        shape = Ellipsoid(*np.multiply(axes, stretch))
        particle = shape, material, 1.1e-8 / max(shape.semi_axes)
        with suppress(ConvergenceError):
            got = solve(*particle, [KZ_EX], tol, method).efficiencies(KZ_EX)
            shares.append(efficiency_error(got, rayleigh(*particle, KZ_EX)) / tol)
    assert len(shares) >= 100 and max(shares) < 1


def test_copper():
    for shape in SPHERE, NEARLY_A_SPHERE:
        sphere = solve(shape, COPPER, 0.6, tol=1e-8).efficiencies(KZ_EX)
        assert sphere.Q_ext == pytest.approx(0.45158995, rel=2e-8)
    wire = solve(Ellipsoid(0.01, 0.01), COPPER, 0.3, [KX_EZ], 1e-6).efficiencies(KX_EZ)
    assert wire.Q_ext == pytest.approx(3.84565e-4, rel=2e-6)


@pytest.mark.parametrize("x", [0.01, 30])
@pytest.mark.parametrize("eps", [2e8j, -1e9 + 1e9j, -1e7])
def test_a_conducting_sphere_follows_lorenz_mie(eps, x):
    got = solve(SPHERE, Material(eps), x, [KZ_EX], 1e-8, "surface").efficiencies(KZ_EX)
    assert efficiency_error(got, mie(x, eps)) < 1e-8


@pytest.mark.parametrize("tol", [1e-2, 1e-3, 1e-4])
def test_a_terrace_in_a_flat_conductors_convergence_is_not_taken_for_its_end(tol):
    problem = Ellipsoid(49.3, 49.3), Material(-2.4e6 + 9e6j), 0.0691 / 49.3
    true = solve_at_order(*problem, 70, "surface").efficiencies(KX_EY)
    assert efficiency_error(solve(*problem, [KX_EY], tol).efficiencies(KX_EY), true) < tol


@pytest.mark.parametrize(
    ("family", "points"),
    [
        ("resonant", range(4, 24)),
        ("thin", [*range(20), 91, 102, 114]),
        ("conductor", range(12)),
        ("spheroid", [1, 4, 5, 6]),
    ],
)
def test_no_aimed_point_is_outside_its_tolerance(family, points):
    verdicts = [verdict for index in points for verdict in judge(family, index)]
    assert [v for v in verdicts if v.error > v.tol] == []
    usual = [v.error <= v.tol for v in verdicts if (v.asked, v.tol) == ("auto", 1e-3)]
    assert np.mean(usual) >= 0.85
