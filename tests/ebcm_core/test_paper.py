"""The paper's formulas and statements, as they come out when computed."""

from functools import cache
from math import factorial

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from ebcm_core import CANONICAL_WAVES, Material, solve, solve_at_order
from ebcm_core.basis.modes import mode_count
from ebcm_core.basis.wavefunctions import superpose
from tests.ebcm_core.cases import KZ_EX, KZ_EY, LOSSLESS, LOSSY, SHAPE, SPHEROID
from tests.ebcm_core.literal import papers_wavefunctions, unit_vectors

SIZES = np.linspace(0.05, 3, 60)
UNIAXIAL = Material(2 + 0.2j, 1.05, 1.1, 1.1)


@cache
def solved(k0c, material=LOSSY, shape=SHAPE):
    return solve(shape, material, k0c, tol=1e-6)


def curve(name, wave, material=LOSSY, shape=SHAPE, sizes=SIZES):
    return np.array([getattr(solved(x, material, shape).efficiencies(wave), name) for x in sizes])


@pytest.mark.parametrize(("n", "m"), [(n, m) for n in (1, 2, 5) for m in range(-n, n + 1)])
def test_the_long_wavefunction_formulas_are_stretched_spherical_waves(n, m):
    k, alphas, r, theta, phi = 1.7 + 0.3j, (0.7, 1.6), 0.9, 115.0, 230.0
    coefficients = np.zeros(mode_count(n), complex)
    coefficients[2 * (n * (n + 1) + m - 1) + 1] = 1
    stretch = np.array([*alphas, 1])
    point = (stretch * r * unit_vectors(theta, phi))[:, None]
    ours = stretch * superpose(coefficients, k, point, False)[..., 0]
    theirs = papers_wavefunctions(m >= 0, abs(m), n, k, *alphas, r, *np.radians([theta, phi]))
    d_mn = (2 - (m == 0)) * (2 * n + 1) / (4 * n * (n + 1))
    d_mn *= factorial(n - abs(m)) / factorial(n + abs(m))
    np.testing.assert_allclose(ours, np.sqrt(d_mn / np.pi) * np.array(theirs), atol=1e-14)


@pytest.mark.parametrize("wave", [KZ_EX, KZ_EY])
def test_absorption_exceeds_scattering_along_z(wave):
    assert (curve("Q_sca", wave) < curve("Q_abs", wave)).all()


@pytest.mark.parametrize("label", CANONICAL_WAVES)
def test_forward_scattering_rises_monotonically(label):
    assert (np.diff(curve("Q_f", CANONICAL_WAVES[label])) > 0).all()


@pytest.mark.parametrize(
    ("material", "shape", "low", "high"),
    [
        (LOSSY, SHAPE, 1, np.inf),
        (LOSSY, SPHEROID, 1, np.inf),
        (UNIAXIAL, SHAPE, 0, 1),
        (UNIAXIAL, SPHEROID, 1 - 1e-9, 1 + 1e-9),
    ],
    ids=["fig 8", "fig 9", "fig 10", "fig 11"],
)
def test_which_polarisation_scatters_more_back(material, shape, low, high):
    x, y = (curve("Q_b", w, material, shape, np.linspace(1.6, 2.4, 5)) for w in (KZ_EX, KZ_EY))
    assert ((low < x / y) & (x / y < high)).all()


@pytest.mark.parametrize(("wave", "size"), [(KZ_EX, 2.15), (KZ_EY, 2.16)])
def test_backscattering_along_z_nearly_vanishes_a_little_above_two(wave, size):
    found = minimize_scalar(lambda x: solved(x).efficiencies(wave).Q_b, bounds=(1.8, 2.5))
    assert found.x == pytest.approx(size, abs=0.006)
    assert found.fun < 0.02 * curve("Q_b", wave).max()


@pytest.mark.parametrize(("wave", "size"), [(KZ_EX, 1.13), (KZ_EY, 1.31)])
def test_where_scattering_overtakes_absorption_at_higher_index(wave, size):
    def excess(k0c):
        got = solved(k0c, Material(4 + 0.4j, 1.1, 1.1, 1.2)).efficiencies(wave)
        return got.Q_sca - got.Q_abs

    assert brentq(excess, 0.5, 2, xtol=1e-4) == pytest.approx(size, abs=0.006)


def test_the_isotropic_ellipsoid_scatters_more_but_not_at_every_size():
    isotropic = Material(1.68 + 0.168j, 0.882)
    assert (curve("Q_sca", KZ_EY, isotropic) > curve("Q_sca", KZ_EY)).all()
    more = curve("Q_sca", KZ_EX, isotropic) > curve("Q_sca", KZ_EX)
    assert not more[SIZES < 1.1].any()
    assert more[SIZES > 1.3].all()


@pytest.mark.parametrize(("wave", "phi", "angle"), [(KZ_EX, 0, 76.7), (KZ_EY, 90, 85.1)])
def test_the_magnetic_dipole_moves_the_small_particles_null_from_ninety_degrees(wave, phi, angle):
    theta = np.arange(60, 120, 0.01)
    pattern = solved(0.01, LOSSLESS).Q_D(wave, theta, phi)
    assert min(theta[pattern.argmin()], 180 - theta[pattern.argmin()]) == pytest.approx(
        angle, abs=0.06
    )


def test_broadside_backscattering_is_not_monotonic():
    wave = CANONICAL_WAVES["ky_ex"]
    q_b = curve("Q_b", wave)
    assert SIZES[q_b.argmax()] == pytest.approx(1.8, abs=0.1)
    assert SIZES[SIZES > 2][q_b[SIZES > 2].argmin()] == pytest.approx(2.8, abs=0.1)
    assert solved(1.8).Q_D(wave, 90, 270) == pytest.approx(solved(1.8).efficiencies(wave).Q_b)


def test_the_papers_stopping_rule_stops_falsely_and_ours_does_not():
    true = solved(3.0).efficiencies(KZ_EX).Q_b
    five, six = (solve_at_order(SHAPE, LOSSY, 3, n).efficiencies(KZ_EX).Q_b for n in (5, 6))
    assert six == pytest.approx(five, rel=1e-3)
    assert abs(six / true - 1) == pytest.approx(0.010, abs=0.001)
    ours = solve(SHAPE, LOSSY, 3, [KZ_EX], 1e-3).efficiencies(KZ_EX).Q_b
    assert ours == pytest.approx(true, rel=1e-3)


def test_order_nine_is_too_low_for_the_papers_largest_pattern():
    nine, true = solve_at_order(SHAPE, LOSSLESS, 5, 9), solved(5, LOSSLESS)
    worst = max(
        abs(nine.efficiencies(w).Q_b / true.efficiencies(w).Q_b - 1) for w in (KZ_EX, KZ_EY)
    )
    assert worst > 1.5e-3
