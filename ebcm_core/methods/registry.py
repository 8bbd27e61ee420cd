"""The one list of methods. Each says in its class what it supports: see `interface`."""

from collections.abc import Iterator

from ebcm_core.errors import InputError
from ebcm_core.methods.ebcm.method import Ebcm, Orthogonalized
from ebcm_core.methods.interface import Method, MethodBase, Problem
from ebcm_core.methods.rays.method import Rays
from ebcm_core.methods.surface.method import Surface
from ebcm_core.methods.volume.method import Volume

MethodClasses = tuple[type[Method], ...]

REGISTRY: tuple[type[MethodBase], ...] = (Ebcm, Surface, Volume, Orthogonalized, Rays)
"""In the order in which "auto" considers them."""

EXACT: MethodClasses = tuple(kind for kind in REGISTRY if issubclass(kind, Method))
AUTOMATIC = tuple(kind for kind in EXACT if kind.automatic)
BY_NAME = {kind.name: kind for kind in REGISTRY}
METHODS = ("auto", *BY_NAME)
"""The values of the argument `method`."""


def candidates(method: str) -> MethodClasses:
    """Return the exact methods that a value of `method` allows, or raise `InputError`."""
    if method not in METHODS:
        raise InputError(f"method = {method!r}: it must be one of {', '.join(METHODS)}")
    return AUTOMATIC if method == "auto" else tuple(k for k in EXACT if k.name == method)


def applicable(problem: Problem, kinds: MethodClasses) -> Iterator[Method]:
    """Yield those of the methods that can take the particle, each set up for it."""
    return (kind(problem) for kind in kinds if not kind.any_objection(problem))
