"""What the solver accepts."""

from ebcm_core.errors import InputError
from ebcm_core.material_forms import is_lossless, stretched_medium
from ebcm_core.particle import AnyMaterial

METHODS = ("auto", "ebcm", "surface", "volume", "orthogonalized")
OUTPUTS = ("mueller", "orientation_average", "t_matrix")

MIN_TOL, MAX_TOL = 1e-12, 0.1
MIN_SIZE, MAX_SIZE = 1e-8, 500.0
"""Bounds on k₀ times the longest semi-axis."""

DEFAULT_MEMORY_LIMIT_GB = 2.0


def check_method(method: str, material: AnyMaterial, coated: bool = False) -> None:
    """Raise `InputError` unless `method` exists and can take `material`, and a core."""
    if method not in METHODS:
        raise InputError(f"method = {method!r}: it must be one of {', '.join(METHODS)}")
    if coated and method not in ("auto", "surface"):
        raise InputError(f"method = {method!r} cannot take a core. Use method 'auto' or 'surface'.")
    if method in ("ebcm", "orthogonalized") and stretched_medium(material) is None:
        raise InputError(
            f"method = {method!r} needs eps and mu to be multiples of one real, positive tensor, "
            "and this material's are not. Use method 'auto', 'surface' or 'volume'."
        )
    if method == "orthogonalized" and not is_lossless(material):
        raise InputError(
            "method = 'orthogonalized' forces energy conservation, so it takes lossless materials "
            "only, and this one has an imaginary part. Use method 'auto'."
        )
