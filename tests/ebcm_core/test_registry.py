"""Each registered method does what its class says, and other packages follow the registry."""

import pytest

from ebcm_core import Core, InputError, Material, cross_check, solve, solve_at_order
from ebcm_core.methods.registry import EXACT, METHODS, REGISTRY, SEARCHED, candidates
from ebcm_core.methods.volume.method import Volume
from storage.store.schema import METHOD_CODES
from tests.ebcm_core.cases import KZ_EX, LOSSY, SHAPE, SPHERE
from tests.support.command import ebcm

GLASS, SOOT = Material(2.25), Material(3 + 2j)
each_method = pytest.mark.parametrize("kind", EXACT, ids=lambda kind: kind.name)


def test_stored_codes_stay_and_have_no_gaps():
    names = ["none", "ebcm", "volume", "orthogonalized", "surface", "rays", "mie"]
    assert list(METHOD_CODES)[:7] == names
    assert list(METHOD_CODES.values()) == list(range(len(REGISTRY) + 1))


def test_an_unknown_name_is_an_error_that_lists_the_known_ones():
    with pytest.raises(InputError, match=", ".join(METHODS)):
        candidates("dda")


@pytest.mark.parametrize("command", ["solve", "run"])
def test_the_help_lists_every_method(command):
    _, out, _ = ebcm(command, "--help")
    assert ", ".join(METHODS) in " ".join(out.split())


@each_method
def test_a_method_agrees_with_an_independent_one(kind):
    solution = solve(SPHERE, GLASS, 0.5, [KZ_EX], 1e-4, kind.name)
    assert solution.method == kind.name
    assert 0 < cross_check(solution) < 2e-4


@each_method
def test_a_method_has_internal_coefficients_if_it_says_so(kind):
    solution = solve_at_order(SPHERE, GLASS, 0.5, 4, kind.name)
    if kind not in SEARCHED or kind.has_internal_coefficients:
        assert solution.internal_coefficients(KZ_EX).any()
    else:
        with pytest.raises(InputError, match="does not expand"):
            solution.internal_coefficients(KZ_EX)


@each_method
def test_a_method_takes_a_core_if_it_says_so(kind):
    arguments, core = (SPHERE, GLASS, 0.5, [KZ_EX], 1e-2, kind.name), Core(SOOT, (0.5,) * 3)
    if kind.takes_core:
        assert solve(*arguments, core=core).core_absorption(KZ_EX) > 0
    else:
        with pytest.raises(InputError, match=r"cannot take a core\. Use method 'auto' or"):
            solve(*arguments, core=core)


def test_a_method_that_objects_to_the_shape_is_refused_or_passed_over(monkeypatch):
    solution = solve(SHAPE, LOSSY, 0.5, [KZ_EX], method="volume")
    for kind in set(REGISTRY) - {Volume}:
        monkeypatch.setattr(kind, "shape_objection", lambda problem: "takes only cubes")
    with pytest.raises(InputError, match="'ebcm' takes only cubes"):
        solve(SHAPE, LOSSY, 0.5, method="ebcm")
    assert solve(SHAPE, LOSSY, 0.5, [KZ_EX]).method == solution.method
