"""What the solver accepts."""

from ebcm_core.errors import InputError
from ebcm_core.methods import registry
from ebcm_core.particle import AnyMaterial

METHODS = registry.METHODS
OUTPUTS = ("mueller", "orientation_average", "t_matrix")

MIN_TOL, MAX_TOL = 1e-12, 0.1
MIN_SIZE, MAX_SIZE = 1e-8, max(kind.largest_size for kind in registry.REGISTRY)
"""Bounds on k₀ times the longest semi-axis. Each method has its own `largest_size`."""

DEFAULT_MEMORY_LIMIT_GB = 2.0


def check_method(method: str, material: AnyMaterial, coated: bool = False) -> None:
    """Raise `InputError` unless `method` exists and can take `material`, and a core."""
    registry.candidates(method)
    if method != "auto" and (objection := registry.BY_NAME[method].objection(material, coated)):
        others = (kind.name for kind in registry.AUTOMATIC if not kind.objection(material, coated))
        choices = " or ".join(", ".join(map(repr, ("auto", *others))).rsplit(", ", 1))
        raise InputError(f"method = {method!r} {objection}. Use method {choices}.")
