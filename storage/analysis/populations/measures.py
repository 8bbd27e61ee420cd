"""The size, mass and permittivity of a sweep's particles or a mixture's mean one, and opacities."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from ebcm_core import InputError
from ebcm_core._checks import positive
from storage.analysis.views import EQUAL_VOLUME, is_geometric, volume_area_ratio
from storage.parameters import COMPONENTS, CORE, DIAGONAL
from storage.store.quantities import ERROR, MASS, QUANTITIES
from storage.units import MICROMETRES

MassDensity = float | xr.DataArray | None

_GONE = "The particles' size or shape is no longer in the dataset. Select without drop=True."


def length_unit(ds: xr.Dataset, unit: str) -> float:
    """Return the sweep's unit of length in another."""
    if "wavelength" not in ds.coords:
        raise InputError(
            "This needs real lengths: sweep over wavelength or frequency, not k0c, and keep that "
            "coordinate."
        )
    return MICROMETRES[ds["wavelength"].attrs["units"]] / MICROMETRES[unit]


def wavelength(ds: xr.Dataset) -> xr.Variable:
    """Return the wavelength in the medium."""
    return ds.variables["wavelength"].to_base_variable() / ds.variables.get("medium_index", 1)


def area(ds: xr.Dataset) -> xr.Variable:
    """Return the area that each efficiency is over; in a sweep over k0c, times k0²."""
    if "mean_area" in ds.coords:
        return ds.variables["mean_area"]
    if ds.attrs.get("efficiency_area") != EQUAL_VOLUME:
        return np.pi * _c(ds) ** 2
    if "a_over_c" not in ds.coords:
        raise InputError(_GONE)
    return np.pi * radius(ds) ** 2


def volume(ds: xr.Dataset) -> xr.Variable:
    """Return the volume, core included; in a sweep over k0c, times k0³."""
    if "mean_volume" in ds.coords:
        return ds.variables["mean_volume"]
    return 4 / 3 * np.pi * radius(ds) ** 3


def radius(ds: xr.Dataset) -> xr.Variable:
    """Return the radius of the sphere of equal volume; of a mixture, ⟨r³⟩/⟨r²⟩."""
    if "effective_radius" in ds.coords:
        return ds.variables["effective_radius"]
    if "a_over_c" not in ds.coords or "b_over_c" not in ds.coords:
        return xr.Variable((), np.nan)
    return _c(ds) * volume_area_ratio(ds) ** 0.5


def semi_axes(ds: xr.Dataset) -> xr.Variable:
    """Return a, b and c along the first dimension, `axis`. A mixture is a sphere of its volume."""
    if "mean_volume" in ds.coords:
        lengths = [(3 / (4 * np.pi) * ds.variables["mean_volume"]) ** (1 / 3)] * 3
        lengths = [each.fillna((ds.variables["mean_area"] / np.pi) ** 0.5) for each in lengths]
    else:
        lengths = [_c(ds) * ds.variables.get(name, 1) for name in ("a_over_c", "b_over_c", "")]
    return _stacked(lengths)


def mean_axis(ds: xr.Dataset) -> xr.Variable:
    """Return the geometric mean of the semi-axes."""
    return semi_axes(ds).prod("axis", skipna=False) ** (1 / 3)


def growth(ds: xr.Dataset, dim: str) -> float:
    """Return the power of a parameter that the particles' size goes as, from end to end."""
    size, nodes = mean_axis(ds), ds[dim].values
    if dim not in size.dims or not is_geometric(ds[dim]):
        return 0.0
    ratios = (size.isel({dim: nodes.argmax()}) / size.isel({dim: nodes.argmin()})).values
    ratios = ratios[np.isfinite(ratios)]
    power = np.log(np.median(ratios)) / np.log(nodes.max() / nodes.min()) if ratios.size else 1
    return round(float(np.clip(power, -2, 2)), 6)


def wavenumber(ds: xr.Dataset) -> xr.Variable | None:
    """Return the wavenumber in the medium, in the unit of `semi_axes`, if it is still known."""
    if "wavelength" in ds.coords:
        return 2 * np.pi / wavelength(ds)
    has_lengths = "c" in ds.coords or "radius" in ds.coords
    return None if has_lengths else xr.Variable((), 1.0) * ds.variables.get("medium_index", 1)


def permittivities(ds: xr.Dataset, prefixes: Sequence[str] = ("",)) -> xr.Variable:
    """Return the diagonal of ε along `axis`, relative to the medium and without any rotation.

    Args:
        prefixes: "" for the particle or its shell, and "core_" for its core, if it has one.
    """

    def parameter(name: str, default: complex) -> xr.Variable:
        return ds.variables.get(name, xr.Variable((), default)).to_base_variable().fillna(default)

    diagonal = []
    for prefix in (each for each in prefixes if not each or "core_fraction" in ds.coords):
        x, y = (parameter(f"{prefix}alpha_{axis}", 1.0) for axis in "xy")
        for key, factor in zip(DIAGONAL, (x**-2, y**-2, x**0), strict=True):
            scalar = parameter(f"{prefix}eps_r", np.nan) * factor
            diagonal.append(parameter(f"{prefix}eps_{key}", np.nan).fillna(scalar) + 0j)
    return (_stacked(diagonal) / ds.variables.get("medium_index", 1) ** 2).compute()


def is_anisotropic(ds: xr.Dataset) -> xr.Variable:
    """Return whether ε or μ, of the particle or of its core, depends on direction."""
    found = xr.Variable((), False)
    for prefix, tensor in product(("", CORE), ("eps", "mu")):
        for key in COMPONENTS:
            if (entry := ds.variables.get(f"{prefix}{tensor}_{key}")) is not None:
                isotropic = ds.variables[f"{prefix}{tensor}_xx"] if key in DIAGONAL else 0
                found = found | (abs(entry - isotropic) > 0)
    for name in {f"{prefix}alpha_{axis}" for prefix in ("", CORE) for axis in "xy"} & set(
        ds.coords
    ):
        found = found | (abs(ds.variables[name] - 1) > 0)
    return found.compute()


def _stacked(parts: Sequence[xr.Variable]) -> xr.Variable:
    sizes = {dim: size for part in parts for dim, size in part.sizes.items()}
    return xr.Variable.concat([part.to_base_variable().set_dims(sizes) for part in parts], "axis")


def has_mass(ds: xr.Dataset) -> bool:
    """Whether the material files gave every density that `opacities` needs."""
    names = ["density", *["core_density"] * ("core_fraction" in ds.coords)]
    return (
        all(name in ds.coords and ds[name].notnull().all() for name in [*names, "wavelength"])
        and not volume(ds).isnull().all()
    )


def opacities(ds: xr.Dataset, mass_density: MassDensity, core_density: MassDensity) -> xr.Dataset:
    """See `SweepAccessor.opacities`."""
    centimetres = length_unit(ds, "cm")
    if "mean_mass" in ds.coords and mass_density is None and core_density is None:
        mass = ds.variables["mean_mass"]
    else:
        ds = ds.drop_vars("mean_mass" + ERROR, errors="ignore")  # that of another density
        density = _density(ds, "mass_density", "density", mass_density)
        if "core_fraction" in ds.coords:
            core = _density(ds, "core_density", "core_density", core_density)
            density = density + ds.variables["core_fraction"] * (core - density)
        elif core_density is not None:
            raise InputError("core_density is given, but the particles have no core.")
        if volume(ds).isnull().all():
            raise InputError(_GONE)
        mass = density * volume(ds) * centimetres**3
    per_mass, found = area(ds) * centimetres**2 / mass, {}
    for name, each in QUANTITIES.items():
        if each.per == MASS and each.efficiency in ds:
            values = ds.variables[each.efficiency]
            found[name] = (values * per_mass).transpose(*values.dims, ...)
            if each.efficiency + ERROR in ds:
                error = ds.variables[each.efficiency + ERROR] * per_mass
                # That is the error of a ratio to the area, and an opacity is one to the volume.
                for key in ("mean_area", "mean_volume") if "mean_area" + ERROR in ds else ():
                    error = error + abs(found[name]) * ds.variables[key + ERROR] / ds.variables[key]
                found[name + ERROR] = error.transpose(*found[name].dims)
    for name, values in found.items():
        values.attrs = QUANTITIES[name].attrs()
    mass = xr.Variable(mass.dims, mass.data, QUANTITIES["mean_mass"].attrs())
    return ds.assign(found).assign_coords(mean_mass=mass)


def _density(ds: xr.Dataset, argument: str, coordinate: str, given: MassDensity) -> xr.Variable:
    if isinstance(given, xr.DataArray):
        try:
            values = given.sel({dim: ds[dim].values for dim in given.dims}).variable
        except KeyError:
            raise InputError(f"{argument} must have a value for each {given.dims[0]}") from None
        if not (np.isfinite(values) & (values > 0)).all():
            raise InputError(f"{argument} must hold numbers above zero")
        return values
    if given is not None:
        return xr.Variable((), positive(argument, given))
    if coordinate not in ds.coords or ds[coordinate].isnull().any():
        part = "core" if coordinate == "core_density" else "material"
        flag = coordinate.replace("_", "-")
        raise InputError(
            f"The density of the {part} is not known: give {argument} (--{flag}) in g/cm³."
        )
    return ds.variables[coordinate]


def _c(ds: xr.Dataset) -> xr.Variable:
    """Return the semi-axis c; in a sweep over k0c, times k0."""
    if "c" in ds.coords:
        return ds.variables["c"]
    if "k0c" not in ds.coords:
        raise InputError(_GONE)
    size = ds.variables["k0c"].to_base_variable()
    return size * ds.variables["wavelength"] / (2 * np.pi) if "wavelength" in ds.coords else size
