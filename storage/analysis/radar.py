"""What a polarimetric radar measures of aligned particles."""

import numpy as np
import xarray as xr

from ebcm_core import InputError
from ebcm_core._checks import positive
from ebcm_core.arrays import Real
from storage.analysis.averages import coordinates_left, weighted_mean
from storage.analysis.populations import coverage, measures, quality
from storage.analysis.populations.rain import Rain
from storage.analysis.populations.weights import Density, find_rule
from storage.analysis.views import SHARE, masked, require_aligned
from storage.store.quantities import ERROR, QUANTITIES, STOKES
from storage.store.schema import Status

_DECIBELS = 10 / np.log(10)
_H, _V, _U, _CIRCULAR, _I = np.array(
    [[1, -1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]]
)
# Twice σ_hh, σ_vv, σ_vh and both parts of ⟨S_hh·S_vv*⟩, as forms on the backscatter matrix.
_ECHOES = np.array(
    [
        np.outer(_H, _H),
        np.outer(_V, _V),
        np.outer(_V, _H),
        -np.outer(_U, _U) - np.outer(_CIRCULAR, _CIRCULAR),
        np.outer(_U, _CIRCULAR) - np.outer(_CIRCULAR, _U),
    ]
)
# The extinction of h and of v, their difference, and the difference in phase.
_LOSSES = np.array(
    [np.outer(_I, _H), np.outer(_I, _V), np.outer(_I, _H - _V), np.outer(_U, _CIRCULAR)]
)
_MAIN = {"Zh": 0, "Zv": 1, "Ah": 5, "Av": 6}
"""The co-polar echoes and the extinctions, among all those forms."""
_LEAST_LDR = 1e-13
"""Anything weaker is round-off."""
_NEEDED = ("backscatter_matrix", "extinction_matrix", "mean_area")
_NO_ECHO = (
    "Rays give no backscatter of aligned particles, so the radar variables are NaN wherever an "
    "approximate point enters."
)
_RADAR = ("Zh", "Zv", "Zdr", "LDR", "rho_hv", "delta_hv", "Ah", "Av", "Adp", "Kdp")


def radar(
    ds: xr.Dataset,
    density: Density | None,
    over: str,
    concentration: float | None,
    K_squared: float,
) -> xr.Dataset:
    """See `SweepAccessor.radar`."""
    require_aligned(ds)
    millimetres = measures.length_unit(ds, "mm")
    if isinstance(density, Rain) == (concentration is not None):
        raise InputError("Give either a Rain, which has its own, or the concentration per m³.")
    number = 1.0 if concentration is None else positive("concentration", concentration)
    wavelength = measures.wavelength(ds) * millimetres
    scale = wavelength**4 / (np.pi**5 * positive("K_squared", K_squared))
    kept = "status", *quality.SUMMARY, *_NEEDED, *(name + ERROR for name in _NEEDED)
    ds = masked(ds.drop_vars([name for name in ds if name not in kept]))
    if (ds["status"] == Status.APPROXIMATE if "status" in ds else ds.get(SHARE, np.zeros(1))).any():
        quality.warn([_NO_ECHO])
    if density is None:
        sums, coords = _cross_sections(ds), coordinates_left(ds, STOKES)
        found = {name: ds.variables[name] for name in coverage.COVERAGES if name in ds}
        over = ds["quadrature_error"].attrs.get("averaged_over", over) if found else over
    else:
        ds, rule = find_rule(ds, [over], None, density)
        sums, found = weighted_mean(rule, _cross_sections(ds), "C_b"), coverage.coverages(ds, rule)
        coords = coordinates_left(ds, (*STOKES, *rule.dims))
        number *= rule.samples[over].numbers.sum() if isinstance(density, Rain) else 1
    # A mean is over the particles that the sweep covers, and the concentration counts them all.
    covered = number * found.get("number_coverage", xr.Variable((), 1.0)).fillna(1)
    dims = [dim for dim in (sums["C_b"] * covered).dims if dim != "form"]
    values, *errors = (
        (each * covered).transpose("form", *dims).values * millimetres**2 for each in sums.values()
    )
    scales = scale.set_dims(dict(zip(dims, values.shape[1:], strict=True))).values
    results = _radar_variables(values, scales)
    for name, result in zip(_RADAR, results, strict=True):
        found[name] = xr.Variable(dims, result, QUANTITIES[name].attrs())
    relative = {}
    for error in errors:
        moved = values[:, None] + np.einsum("ij,i...->ij...", np.eye(len(error)), error)
        shifts = np.abs(_radar_variables(moved, scales) - results[:, None]).sum(axis=1)
        for name, shift in zip(_RADAR, shifts, strict=True):
            found[name + ERROR] = xr.Variable(dims, shift, QUANTITIES[name + ERROR].attrs())
        relative = {name: xr.Variable(dims, error[i] / abs(values[i])) for name, i in _MAIN.items()}
        found["quadrature_error"] = quality.largest_error(relative.values(), found["Zh"], over)
    if isinstance(density, Rain):
        coords["rain_rate"] = xr.Variable(
            (), density.rate, {"long_name": "rain rate", "units": "mm/h"}
        )
    result = xr.Dataset(found, coords, ds.attrs)
    users = {"volume_coverage": "Ah and Kdp", "reflectivity_coverage": "Zh"}
    quality.warn([quality.coverage_warning(result, users), quality.error_warning(result, relative)])
    return result


def _cross_sections(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Return all that a radar sees and that adds up over particles, along the dimension `form`."""
    found, area = {}, measures.area(ds)
    for suffix in ["", *[ERROR] * ("extinction_matrix" + ERROR in ds)]:
        parts = []
        for name, forms in ("backscatter_matrix", _ECHOES / 2), ("extinction_matrix", _LOSSES):
            matrix = ds.variables[name + suffix].transpose(*STOKES, ...)
            parts.append(np.tensordot(np.abs(forms) if suffix else forms, matrix.values))
        found["C_b" + suffix] = (
            xr.Variable(("form", *matrix.dims[2:]), np.concatenate(parts)) * area
        )
    if "C_b" + ERROR in found and "mean_area" + ERROR in ds:
        found["C_b" + ERROR] += abs(found["C_b"]) * ds.variables["mean_area" + ERROR] / area
    return found


def _radar_variables(sums: Real, scale: Real) -> Real:
    """Return those of `_RADAR` from cross sections in mm² per m³, which is 1e-3 per km."""
    hh, vv, vh, real, imaginary, *losses, phase = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        powers = [scale * hh, scale * vv, hh / vv, np.maximum(vh / hh, _LEAST_LDR)]
        return np.array(
            [
                *_DECIBELS * np.log(powers),
                np.hypot(real, imaginary) / np.sqrt(hh * vv),
                np.degrees(np.arctan2(imaginary, real)),
                *1e-3 * _DECIBELS * np.array(losses),
                1e-3 * np.degrees(phase),
            ]
        )
