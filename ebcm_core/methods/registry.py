"""The one list of methods. Each says in its class what it supports: see `interface`."""

from collections.abc import Iterator

from ebcm_core.errors import InputError
from ebcm_core.methods.ebcm.method import Ebcm, Orthogonalized
from ebcm_core.methods.interface import Method, MethodBase, Problem
from ebcm_core.methods.mie.method import Mie
from ebcm_core.methods.rays.method import Rays
from ebcm_core.methods.surface.method import Surface
from ebcm_core.methods.volume.method import Volume

MethodClasses = tuple[type[Method], ...]

REGISTRY: tuple[type[MethodBase], ...] = (Mie, Ebcm, Surface, Volume, Orthogonalized, Rays)
"""In the order in which "auto" considers them."""

EXACT = tuple(kind for kind in REGISTRY if kind is not Rays)
SEARCHED: MethodClasses = tuple(kind for kind in REGISTRY if issubclass(kind, Method))
"""Those whose order the convergence policy searches for."""
AUTOMATIC = tuple(kind for kind in SEARCHED if kind.automatic)
BY_NAME = {kind.name: kind for kind in REGISTRY}
METHODS = ("auto", *BY_NAME)
"""The values of the argument `method`."""


def candidates(method: str) -> MethodClasses:
    """Return the searched methods that a value of `method` allows, or raise `InputError`."""
    if method not in METHODS:
        raise InputError(f"method = {method!r}: it must be one of {', '.join(METHODS)}")
    return AUTOMATIC if method == "auto" else tuple(k for k in SEARCHED if k.name == method)


def applicable(problem: Problem, kinds: MethodClasses) -> Iterator[Method]:
    """Yield those of the methods that can take the particle, each set up for it."""
    return (kind(problem) for kind in kinds if not kind.any_objection(problem))
