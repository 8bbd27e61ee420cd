"""The T-matrix data format tmat.h5, version 1 (Asadova et al., arXiv:2408.10727).

A file holds one particle at any number of frequencies.
"""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ebcm_core import InputError
from ebcm_core.basis.modes import mode_count
from ebcm_core.methods.registry import REGISTRY
from storage.analysis.exports.output import check_target, optional_module, whole_file
from storage.parameters import CORE, CORE_RATIOS, MATERIAL_PARAMETERS, material_from
from storage.store.schema import Status, mode_coordinates
from storage.store.t_matrices import TILE, windows

SUFFIX = ".tmat.h5"

_METHODS = {kind.code: kind.title for kind in REGISTRY}
_HOMOGENEOUS = "A homogeneous ellipsoid with its semi-axes along x, y and z."
_COATED = (
    "A coated ellipsoid with its semi-axes along x, y and z. scatterer_0 is the shell's outer "
    "surface and material, and scatterer_1 the concentric core that replaces its middle."
)
_MOST_FILES = 10_000
_WINDOW = 8 * TILE  # the side of the part of a matrix that is in memory at once


def write(ds: xr.Dataset, path: Path, overwrite: bool, variables: Sequence[str]) -> list[Path]:
    """Write each particle's converged T-matrices. Several particles get numbered files."""
    h5py = optional_module("h5py", "Export to tmat.h5")
    if not {"t_matrix", "status", "n_max", "method", "error"} <= set(ds.data_vars):
        raise InputError("The sweep has no T-matrices: run it with t_matrix = true in the spec.")
    size_dim = "wavelength" if "wavelength" in ds.coords else "k0c"
    if size_dim not in ds.dims:
        ds = ds.expand_dims(size_dim)
    usable = (ds["status"] == Status.CONVERGED).any(size_dim).compute()
    places = np.argwhere(usable.values)
    if not 1 <= len(places) <= _MOST_FILES:
        raise InputError(
            f"{len(places):,} particles have a converged point. Each gets a file, and their "
            f"number must be from 1 to {_MOST_FILES:,}."
        )
    stem = path.name.removesuffix(".h5").removesuffix(".tmat")
    paths = [
        path.with_name(f"{stem}-{'-'.join(map(str, place))}{SUFFIX}") if usable.size > 1 else path
        for place in places
    ]
    for target in paths:
        check_target(target, overwrite)
    for place, target in zip(places, paths, strict=True):
        particle = ds.isel(dict(zip(usable.dims, place, strict=True)))
        particle = particle.isel({size_dim: particle["status"].values == Status.CONVERGED})
        with whole_file(target, overwrite) as partial, h5py.File(partial, "w") as file:
            _write_matrices(file, particle, size_dim)
            _write_particle(file, particle, size_dim)
            _write_computation(file, particle, h5py.__version__)
    return paths


def _write_matrices(file: Any, ds: xr.Dataset, size_dim: str) -> None:
    orders = ds["n_max"].values.astype(int)
    modes = {name: values for name, (_, values, _) in mode_coordinates(orders.max()).items()}
    file["modes/l"], file["modes/m"] = modes["degree"], modes["order"]
    file["modes/polarization"] = modes["polarization"].tolist()
    rows = len(modes["degree"])
    # Orders beyond a point's own n_max are zero to within its tolerance.
    tile = min(rows, TILE)
    matrices = file.create_dataset(
        "tmatrix", (len(orders), rows, rows), complex, compression="gzip", chunks=(1, tile, tile)
    )
    for i, n_max in enumerate(orders):
        stored = ds["t_matrix"].variable.isel({size_dim: i})
        for window in windows(mode_count(n_max), _WINDOW):
            matrices[i, *window] = stored[window].values


def _write_particle(file: Any, ds: xr.Dataset, size_dim: str) -> None:
    geometry, material = (str(ds[dim].item()) for dim in ("geometry", "material"))
    is_coated = CORE_RATIOS[0] in ds.coords
    description = _COATED if is_coated else _HOMOGENEOUS
    if size_dim == "k0c":
        unit, c, wavelengths = "um", 1.0, 2 * np.pi / ds["k0c"].values
        description += " The sweep was dimensionless, so c is set to 1 um; any scale is as valid."
    else:
        unit, c, wavelengths = ds[size_dim].attrs["units"], float(ds["c"]), ds[size_dim].values
        if unit == "angstrom":  # the format has SI prefixes only
            unit, c, wavelengths = "nm", c / 10, wavelengths / 10
    file.attrs.update(
        storage_format_version="v1",
        name=f"{geometry}, {material}",
        description=description,
        keywords="ellipsoid, core-shell" if is_coated else "ellipsoid",
    )
    file["vacuum_wavelength"] = wavelengths
    file["vacuum_wavelength"].attrs["unit"] = unit

    index = np.asarray(ds.get("medium_index", 1.0))  # from a file, it has a value per wavelength
    name = "Dispersive medium" if index.ndim else f"Medium of index {index:g}"
    embedding = file.create_group("embedding")
    embedding.attrs.update(name=name, keywords="dispersive" if index.ndim else "non-dispersive")
    embedding["relative_permittivity"], embedding["relative_permeability"] = index**2, 1.0

    outer = float(ds["a_over_c"]), float(ds["b_over_c"]), 1.0
    layers = {"scatterer": ("", "", outer)}
    if is_coated:
        inner: Any = [float(ds[key]) for key in CORE_RATIOS]
        layers = {"scatterer_0": ("", ": shell", outer), "scatterer_1": (CORE, ": core", inner)}
    for key, (prefix, part, (x, y, z)) in layers.items():
        shape = file.create_group(f"{key}/geometry")
        shape.attrs.update(name=geometry + part, shape="ellipsoid", unit=unit)
        shape.update(radiusx=x * c, radiusy=y * c, radiusz=z * c)
        if is_coated:
            shape["position"] = np.zeros(3)
        file[key].attrs["name"] = file.attrs["name"] + part
        group = file.create_group(f"{key}/material")
        group.attrs["name"] = material + part
        _write_material(group, ds, prefix, len(wavelengths))


def _write_material(group: Any, ds: xr.Dataset, prefix: str, count: int) -> None:
    held = (key for key in MATERIAL_PARAMETERS if prefix + key in ds.coords)
    columns = {key: np.broadcast_to(ds[prefix + key].values, count) for key in held}
    materials = [
        material_from({k: v[i] for k, v in columns.items() if not np.isnan(v[i])}, gain=True)
        for i in range(count)
    ]
    for name, tensors in (
        ("relative_permittivity", np.array([material.eps_tensor for material in materials])),
        ("relative_permeability", np.array([material.mu_tensor for material in materials])),
    ):
        isotropic = np.array_equal(tensors, tensors[:, :1, :1] * np.eye(3))
        values = tensors[:, 0, 0] if isotropic else tensors
        group[name] = values[0] if (values == values[0]).all() else values
        if not isotropic:
            group[name].attrs.update(inner_dims=2, coordinate_system="Cartesian")


def _write_computation(file: Any, ds: xr.Dataset, h5py_version: str) -> None:
    group = file.create_group("computation")
    group.attrs.update(
        name="ebcm-sweep",
        description="Orders were raised until the estimated relative error was below tol.",
        method="; ".join(_METHODS[code] for code in np.unique(ds["method"])),
        keywords="semi-analytical",  # tells readers that there is no mesh
        software=f"ebcm-sweep={version('ebcm-sweep')}, python={platform.python_version()}, "
        f"h5py={h5py_version}",
    )
    group["method_parameters/n_max"] = ds["n_max"].values
    group["method_parameters/estimated_error"] = ds["error"].values
    if "tol" in ds.attrs:
        group["method_parameters/tol"] = ds.attrs["tol"]
    group["files/spec.json"] = ds.attrs.get("spec", "")
