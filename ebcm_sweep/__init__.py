"""Light scattering by ellipsoids. `import ebcm_sweep as ebcm` gives every public name.

Use `ebcm.solve` for one particle, `ebcm.compute` for a sweep in this process, `ebcm.run_sweep` for
a sweep on a cluster, and `ebcm.open_sweep` to read its store. Each name is imported on first use.
"""

import gc as _gc
from typing import TYPE_CHECKING

import _ebcm_imports

_NAMES = {
    "ebcm_core": """
        CANONICAL_WAVES AlignedAverage Alignment ConvergenceError Core Efficiencies Ellipsoid Fields
        InputError Material OrientationAverage PlaneWave Solution SurfaceAverage TMatrix
        TensorMaterial TooLargeError cross_check depolarization_factors equivalent_sphere
        magnetizability polarizability solve solve_at_order""",
    "storage": "AverageWarning Rain ShapeDistribution SizeDistribution StoreError open_sweep",
    "sweeps": "OpticalConstants Spec SpecError compute load_material load_spec",
    "flows": "ClusterError Summary run_sweep sweep_flow",
}
_PACKAGES = {name: package for package, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from ebcm_core import *  # noqa: F403
    from flows import *  # noqa: F403
    from storage import *  # noqa: F403
    from sweeps import *  # noqa: F403

    __version__: str
else:  # hidden from type checkers, so that they report a misspelt name
    __all__ = sorted(_PACKAGES)

    def __getattr__(name: str) -> object:
        if name == "sweep_flow":  # a deployment's entry point, which must work in any folder
            _ebcm_imports.prefer_ours()
        return _ebcm_imports.public_name(__name__, name, _PACKAGES)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


def main() -> None:
    """Run the `ebcm` command with the arguments in `sys.argv`, and exit with its status."""
    _ebcm_imports.prefer_ours()
    import flows.cli

    try:
        flows.cli.main()
    finally:
        _gc.freeze()  # or Python would spend a second at exit on collecting what it imported
