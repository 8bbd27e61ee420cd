"""The polarised extinction and emission of aligned grains."""

import xarray as xr

from storage.analysis.views import EQUAL_VOLUME, masked, require_aligned
from storage.store.quantities import AREA, ERROR, QUANTITIES, STOKES

_ELEMENTS = {
    "Q_ext_aligned": ("extinction_matrix", (0, 0)),
    "Q_pol": ("extinction_matrix", (0, 1)),
    "Q_cpol": ("extinction_matrix", (2, 3)),
    "Q_abs_aligned": ("absorption_vector", (0,)),
    "Q_abs_pol": ("absorption_vector", (1,)),
}
_FRACTIONS = {
    "extinction_polarization": (-1, "Q_pol", "Q_ext_aligned"),
    "emission_polarization": (1, "Q_abs_pol", "Q_abs_aligned"),
}


def polarization(ds: xr.Dataset) -> xr.Dataset:
    """See `SweepAccessor.polarization`."""
    require_aligned(ds)
    ds, found = masked(ds), {}
    area = f" over {EQUAL_VOLUME}" * (ds.attrs.get("efficiency_area") == EQUAL_VOLUME)
    suffixes = ["", *[ERROR] * ("extinction_matrix" + ERROR in ds)]
    for name, (source, element) in _ELEMENTS.items():
        for suffix in suffixes:
            matrix = ds.variables[source + suffix].transpose(*STOKES, ..., missing_dims="ignore")
            found[name + suffix] = matrix[element]
    for name, (sign, numerator, denominator) in _FRACTIONS.items():
        total = found[denominator].where(found[denominator] != 0)
        found[name] = sign * found[numerator] / total
        if ERROR in suffixes:
            error = found[numerator + ERROR] + abs(found[name]) * found[denominator + ERROR]
            found[name + ERROR] = error / total
    for name, values in found.items():
        values.attrs = QUANTITIES[name].attrs()
        values.attrs["long_name"] += area * (QUANTITIES[name].per == AREA)
    return ds.assign(found)
