"""The area, volume and mass of a sweep's particles or of a mixture's mean one, and opacities."""

import numpy as np
import xarray as xr

from ebcm_core import InputError
from ebcm_core._checks import positive
from storage.analysis.views import EQUAL_VOLUME, volume_area_ratio
from storage.store.quantities import ERROR, MASS, QUANTITIES
from storage.units import MICROMETRES

MassDensity = float | xr.DataArray | None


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
    own = np.pi * _c(ds) ** 2
    return own * volume_area_ratio(ds) if ds.attrs.get("efficiency_area") == EQUAL_VOLUME else own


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


def has_mass(ds: xr.Dataset) -> bool:
    """Whether the material files gave every density that `opacities` needs."""
    names = ["density", *["core_density"] * ("core_fraction" in ds.coords)]
    return all(name in ds.coords and ds[name].notnull().all() for name in [*names, "wavelength"])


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
    return ds.variables["c" if "c" in ds.coords else "k0c"]
