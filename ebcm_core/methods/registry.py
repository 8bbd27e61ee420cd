"""The one list of methods. Each says in its class what it supports: see `interface.Method`."""

from collections.abc import Iterator

from ebcm_core.errors import InputError
from ebcm_core.methods.ebcm.method import Ebcm, Orthogonalized
from ebcm_core.methods.interface import Method, Problem
from ebcm_core.methods.surface.method import Surface
from ebcm_core.methods.volume.method import Volume

MethodClasses = tuple[type[Method], ...]

REGISTRY: MethodClasses = (Ebcm, Surface, Volume, Orthogonalized)
"""In the order in which "auto" considers them."""

AUTOMATIC = tuple(kind for kind in REGISTRY if kind.automatic)
METHODS = ("auto", *(kind.name for kind in REGISTRY))
"""The values of the argument `method`."""


def candidates(method: str) -> MethodClasses:
    """Return the methods that a value of `method` allows, or raise `InputError`."""
    if method not in METHODS:
        raise InputError(f"method = {method!r}: it must be one of {', '.join(METHODS)}")
    return AUTOMATIC if method == "auto" else (REGISTRY[METHODS.index(method) - 1],)


def applicable(problem: Problem, kinds: MethodClasses) -> Iterator[Method]:
    """Yield those of the methods that can take the particle, each set up for it."""
    for kind in kinds:
        objection = kind.objection(problem.material, problem.core is not None)
        if not (objection or kind.shape_objection(problem)):
            yield kind(problem)
