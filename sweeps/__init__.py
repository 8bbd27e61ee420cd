"""What to compute: the spec, its material files, and its expansion into points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from _ebcm_imports import SharedPath, clashes_explained, public_name

if TYPE_CHECKING:
    import xarray as xr

    from sweeps.errors import SpecError
    from sweeps.materials.constants import OpticalConstants
    from sweeps.spec.file_keys import load_material
    from sweeps.spec.load import SpecSource, load_spec
    from sweeps.spec.model import Spec

__all__ = ["OpticalConstants", "Spec", "SpecError", "compute", "load_material", "load_spec"]
__path__ = SharedPath(__name__)  # type: ignore[assignment]

_MODULES = {
    "OpticalConstants": "sweeps.materials.constants",
    "Spec": "sweeps.spec.model",
    "SpecError": "sweeps.errors",
    "load_material": "sweeps.spec.file_keys",
    "load_spec": "sweeps.spec.load",
}


def __getattr__(name: str) -> Any:
    return public_name(__name__, name, _MODULES)


def compute(spec: SpecSource) -> xr.Dataset:
    """Solve a sweep in this process, and return the dataset that its store would hold.

    It starts no server or cluster and writes no file, so it suits a notebook or an optimiser.
    Points that do not converge are NaN, as in a store, and a warning counts them.

    Args:
        spec: The path of a spec file, a dict or a `Spec`.

    Returns:
        The dataset, in memory and with the accessor `ebcm`. Its dimensions are `geometry`,
        `material`, `incidence`, and `k0c` or `wavelength`. Each variable states its `units`.

    Raises:
        SpecError: With the key, the value and what is allowed.
        InputError: The results would take more than the spec's `memory_limit_gb`.
    """
    with clashes_explained():
        import storage.analysis.accessor  # noqa: F401  (registers ds.ebcm)
        from sweeps.execution.in_process import solve_sweep
        from sweeps.grid import resolve

    return solve_sweep(resolve(spec))
