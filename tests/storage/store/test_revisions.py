"""Points of the first solver, with the methods and orders that it stored at tol = 1e-3."""

import pytest

from ebcm_core import Ellipsoid, Material
from ebcm_core.methods.interface import Problem
from storage.store.revisions import is_doubtful
from storage.store.schema import METHOD_CODES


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
