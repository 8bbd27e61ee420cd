"""What every export shares: a safe target, optional packages, and complex numbers in two parts."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import xarray as xr

from ebcm_core import InputError


def optional_module(name: str, purpose: str) -> ModuleType:
    """Import a package of the extra `export`, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {name}. Run: pip install h5py h5netcdf"
        ) from None


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse a path that is taken."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or ask to overwrite it.")


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only once it is written in full."""
    check_target(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name[-100:]}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def portable(ds: xr.Dataset) -> xr.Dataset:
    """Return `ds` with real numbers and plain text only, and without Zarr's encoding."""
    data: dict[str, xr.Variable] = {}
    coords: dict[str, xr.Variable] = {}
    for name, variable in ds.drop_vars("physics_key", errors="ignore").variables.items():
        variable = variable.to_base_variable().drop_encoding()
        parts = {str(name): variable.astype(object) if variable.dtype.kind == "T" else variable}
        if variable.dtype.kind == "c":
            parts = {
                f"{name}_{part}": getattr(variable, part).where(variable.notnull())
                for part in ("real", "imag")
            }
        (coords if name in ds.coords else data).update(parts)
    return xr.Dataset(data, coords, ds.attrs)
