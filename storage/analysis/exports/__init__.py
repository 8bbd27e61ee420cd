"""Files for other tools. `EXPORTS` lists each format once, and imports no writer until it runs."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr


class Export(NamedTuple):
    """One format of file.

    Attributes:
        module: The module here whose `write(ds, path, overwrite, variables)` returns the paths.
        refuses: The flags of `ebcm export` that do not apply to it.
        holds: The variables whose errors and coverage matter in it, if it holds only some.
        missing: What becomes of the points that have not converged.
        approximate: What becomes of the approximate points.
    """

    suffix: str
    module: str
    refuses: tuple[str, ...] = ()
    holds: tuple[str, ...] | None = None
    missing: str = "without values"
    approximate: str = "marked by status, or in a mixture by approximate_share"

    def write(self, ds: xr.Dataset, path: Any, overwrite: bool, names: Sequence[str] = ()) -> Any:
        """Write a sweep or a mixture, or only the variables named, and return the files' paths."""
        return import_module(f"{__name__}.{self.module}").write(ds, Path(path), overwrite, names)


EXPORTS = {
    "csv": Export(".csv", "table"),
    "netcdf": Export(".nc", "netcdf"),
    "tmat": Export(
        ".tmat.h5",
        "tmat",
        ("--variable", "--equal-volume", "--sizes", "--shapes"),
        missing="left out",
        approximate="left out, since rays give no T-matrix",
    ),
    "radmc3d": Export(
        ".inp",
        "radmc3d",
        ("--variable",),
        ("kappa_abs_avg", "kappa_sca_avg", "g"),
        approximate="noted in each header",
    ),
}
