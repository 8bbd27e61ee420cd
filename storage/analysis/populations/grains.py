"""The polarised extinction and emission of aligned grains."""

import xarray as xr

from storage.analysis.populations.measures import ERROR
from storage.analysis.views import EQUAL_VOLUME, STOKES, masked, require_aligned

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


def polarization(ds: xr.Dataset) -> xr.Dataset:
    """See `SweepAccessor.polarization`."""
    require_aligned(ds)
    ds, found = masked(ds), {}
    area = f" over {EQUAL_VOLUME}" * (ds.attrs.get("efficiency_area") == EQUAL_VOLUME)
    suffixes = ["", *[ERROR] * ("extinction_matrix" + ERROR in ds)]
    for name, (words, source, element) in _GRAINS.items():
        for suffix in suffixes:
            found[name + suffix] = ds.variables[source + suffix].transpose(
                *STOKES, ..., missing_dims="ignore"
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
