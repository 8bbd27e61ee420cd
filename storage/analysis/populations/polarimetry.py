"""What radars and polarimeters measure of aligned particles."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ebcm_core import InputError
from ebcm_core._checks import positive
from storage.analysis import averages
from storage.analysis.populations import measures, quality
from storage.analysis.populations.measures import ERROR
from storage.analysis.populations.rain import Rain
from storage.analysis.populations.weights import Density, find_rule
from storage.analysis.views import EQUAL_VOLUME, masked

Real = NDArray[np.float64]

_DECIBELS = 10 / np.log(10)
_STOKES = ("stokes_out", "stokes_in")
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
_MAIN = [0, 1, 5, 6]
"""The co-polar echoes and the extinctions, among all those forms."""
_LEAST_LDR = 1e-13
"""Anything weaker is round-off."""
_RADAR = {
    "Zh": ("horizontal reflectivity factor", "dBZ"),
    "Zv": ("vertical reflectivity factor", "dBZ"),
    "Zdr": ("differential reflectivity", "dB"),
    "LDR": ("linear depolarisation ratio", "dB"),
    "rho_hv": ("co-polar correlation coefficient", "1"),
    "delta_hv": ("backscatter differential phase", "degree"),
    "Ah": ("horizontal specific attenuation", "dB/km"),
    "Av": ("vertical specific attenuation", "dB/km"),
    "Adp": ("specific differential attenuation", "dB/km"),
    "Kdp": ("specific differential phase", "degree/km"),
}
_GRAINS = {
    "Q_ext_aligned": ("extinction efficiency of aligned grains", "extinction_matrix", (0, 0)),
    "Q_pol": ("polarised extinction efficiency", "extinction_matrix", (0, 1)),
    "Q_cpol": ("birefringence efficiency", "extinction_matrix", (2, 3)),
    "Q_abs_aligned": ("absorption efficiency of aligned grains", "absorption_vector", (0,)),
    "Q_abs_pol": ("polarised absorption efficiency", "absorption_vector", (1,)),
}
_FRACTIONS = {
    "extinction_polarization": ("Q/I of starlight per optical depth", "Q_pol", "Q_ext_aligned", -1),
    "emission_polarization": ("Q/I of thin thermal emission", "Q_abs_pol", "Q_abs_aligned", 1),
}


def radar(
    ds: xr.Dataset,
    density: Density | None,
    over: str,
    concentration: float | None,
    K_squared: float,
) -> xr.Dataset:
    """See `SweepAccessor.radar`."""
    _require_aligned(ds)
    millimetres, ds = measures.length_unit(ds, "mm"), masked(ds)
    if isinstance(density, Rain) == (concentration is not None):
        raise InputError("Give either a Rain, which has its own, or the concentration per m³.")
    number = 1.0 if concentration is None else positive("concentration", concentration)
    kept = [name for name in ds if str(name).endswith(("status", "_coverage", "quadrature_error"))]
    result = ds.drop_vars(set(ds) - set(kept)).assign(_cross_sections(ds))
    if density is not None:
        result, rule = find_rule(result, [over], None, density)
        result = averages.mixture(result, rule)
        number *= rule.number[0] / (1 if isinstance(density, Rain) else rule.number[1])
    sums = result["C_radar"].transpose("form", ...).compute() * (number * millimetres**2)
    wavelength = result["wavelength"] * millimetres / result.coords.get("medium_index", 1)
    scale = wavelength**4 / (np.pi**5 * positive("K_squared", K_squared))
    scale = scale.broadcast_like(sums[0]).transpose(*sums.dims[1:]).values
    found = {"": _radar_variables(sums.values, scale)}
    if "C_radar" + ERROR in result:
        errors = result["C_radar" + ERROR].transpose(*sums.dims).values * (number * millimetres**2)
        steps = np.einsum("ij,j...->ij...", np.eye(len(errors)), errors)
        found[ERROR] = sum(abs(_radar_variables(sums.values + s, scale) - found[""]) for s in steps)
        result["quadrature_error"] = sums.dims[1:], (errors / sums.values)[_MAIN].max(axis=0)
    for suffix, table in found.items():
        for (name, (words, unit)), values in zip(_RADAR.items(), table, strict=True):
            attrs = {"long_name": words, "units": unit}
            if suffix:
                attrs = {"long_name": f"quadrature error of the {words}", "units": unit.rstrip("Z")}
            result[name + suffix] = sums.dims[1:], values, attrs
    if isinstance(density, Rain):
        result.coords["rain_rate"] = (), density.rate, {"long_name": "rain rate", "units": "mm/h"}
    if "reflectivity_coverage" in result:
        quality.warn(result, ("volume", "reflectivity"))
    result = result.drop_vars(["C_radar", "C_radar" + ERROR], errors="ignore")
    return result.drop_dims(_STOKES, errors="ignore")


def polarization(ds: xr.Dataset) -> xr.Dataset:
    """See `SweepAccessor.polarization`."""
    _require_aligned(ds)
    ds, found = masked(ds), {}
    area = f" over {EQUAL_VOLUME}" * (ds.attrs.get("efficiency_area") == EQUAL_VOLUME)
    suffixes = ["", *[ERROR] * ("extinction_matrix" + ERROR in ds)]
    for name, (words, source, element) in _GRAINS.items():
        for suffix in suffixes:
            found[name + suffix] = ds[source + suffix].variable.transpose(
                *_STOKES, ..., missing_dims="ignore"
            )[element]
            long_name = "quadrature error of the " * bool(suffix) + words + area
            found[name + suffix].attrs = {"long_name": long_name, "units": "1"}
    for name, (words, part, whole, sign) in _FRACTIONS.items():
        total = found[whole].where(found[whole] != 0)
        found[name] = sign * found[part] / total
        found[name].attrs = {"long_name": words, "units": "1"}
        if ERROR in suffixes:
            found[name + ERROR] = (
                found[part + ERROR] + abs(found[name]) * found[whole + ERROR]
            ) / total
            found[name + ERROR].attrs = {"long_name": f"quadrature error of {words}", "units": "1"}
    return ds.assign(found)


def _require_aligned(ds: xr.Dataset) -> None:
    if "extinction_matrix" not in ds:
        raise InputError("The sweep has no aligned particles: add the table [aligned] to its spec.")


def _cross_sections(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Return all that a radar sees and that adds up over particles, along the dimension `form`."""
    found = {}
    for suffix in ["", *[ERROR] * ("extinction_matrix" + ERROR in ds)]:
        parts = []
        for name, forms in ("backscatter_matrix", _ECHOES / 2), ("extinction_matrix", _LOSSES):
            weights = xr.Variable(("form", *_STOKES), abs(forms) if suffix else forms)
            parts.append((ds[name + suffix].variable * weights).sum(_STOKES, skipna=False))
        found["C_radar" + suffix] = xr.Variable.concat(parts, "form") * measures.area(ds)
    if "C_radar" + ERROR in found:
        share = ds["mean_area" + ERROR].variable / measures.area(ds)
        found["C_radar" + ERROR] = found["C_radar" + ERROR] + abs(found["C_radar"]) * share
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
