"""Points of earlier solvers, with the methods and orders that they stored at tol = 1e-3."""

import pytest

from ebcm_core import Core, Ellipsoid, Material
from ebcm_core.methods.interface import Problem
from storage.store.revisions import is_doubtful
from storage.store.schema import METHOD_CODES, SOLVER_REVISION


@pytest.mark.parametrize(
    ("axes", "eps", "k0c", "method", "n_max", "wrong"),
    [
        ((1, 1), 2.25, 42.1, "ebcm", 55, True),
        ((0.97, 0.97), 2.25, 40.14, "ebcm", 53, True),
        ((1, 1), 12.25, 5.851857827968731, "ebcm", 14, True),
        ((1e-4, 1e-4), -1.123e7 + 1.123e5j, 1e-5, "volume", 3, True),
        ((1e-4, 1e4), 2.25, 1e-9, "volume", 3, True),
        ((1, 1), -2, 1e-7, "ebcm", 5, True),
        ((0.5, 0.7), 2.25, 8, "ebcm", 19, False),
        ((0.02, 0.03), 2.25, 5, "volume", 13, False),
        ((0.25, 0.25), -11 + 1.2j, 0.5, "ebcm", 9, False),
    ],
)
def test_the_wrong_results_are_doubted_and_ordinary_ones_are_not(
    axes, eps, k0c, method, n_max, wrong
):
    problem = Problem(Ellipsoid(*axes), Material(eps), k0c)
    assert is_doubtful(1, problem, METHOD_CODES[method], n_max, 1e-3) == wrong


def test_of_the_second_solver_only_what_round_off_can_reach_is_doubted():
    needle = Problem(Ellipsoid(6.83e-4, 6.83e-4), Material(-306880 + 3432j), 1e-8)
    resonant = Problem(Ellipsoid(1, 1), Material(2.25), 42.1)
    surface = METHOD_CODES["surface"]
    assert is_doubtful(2, needle, surface, 3, 1e-6)  # it was off by 2.5e-6
    assert not is_doubtful(2, needle, surface, 3, 1e-3)
    assert not is_doubtful(2, resonant, surface, 55, 1e-6)


@pytest.mark.parametrize(
    ("a", "material", "k0c", "core", "method", "n_max", "wrong"),
    [
        (1.4, Material(-1.26 + 0.0028j), 6.31, None, "ebcm", 20, True),
        (0.5, Material(-1.49 + 0.001j), 8.72, None, "ebcm", 23, True),
        (1.7, Material(-1.15 + 0.0025j), 2.11, None, "ebcm", 12, True),
        (0.4734, Material(9.51 + 0.004j, -1.487 + 0.006j), 2.343, None, "ebcm", 14, True),
        (1.2357, Material(-2.126 + 0.003j), 34.16, None, "surface", 66, True),
        (32.86, Material(-1649 + 8584j), 0.0569, None, "surface", 9, True),
        (0.15, Material(12), 0.46, (-8.5 + 0.074j, 0.141, 0.991), "surface", 6, True),
        (0.125, Material(-5.9 + 0.16j), 1.5, (2.5, 0.1216, 0.9966), "surface", 8, True),
        (1, Material(-1.26 + 0.0028j), 6.31, None, "ebcm", 22, False),
        (0.25, Material(-11 + 1.2j), 0.5, None, "ebcm", 9, False),
        (2, Material(2.34 + 0.012j), 20, None, "surface", 57, False),
        (1.3, Material(72 + 22j), 0.3, None, "ebcm", 9, False),
    ],
)
def test_of_the_third_solver_what_a_plateau_can_reach_is_doubted(
    a, material, k0c, core, method, n_max, wrong
):
    core = core and Core(Material(core[0]), (core[1], core[1], core[2]))
    problem = Problem(Ellipsoid(a, a), material, k0c, core)
    assert is_doubtful(3, problem, METHOD_CODES[method], n_max, 1e-3) == wrong
    assert not is_doubtful(SOLVER_REVISION, problem, METHOD_CODES[method], n_max, 1e-3)
