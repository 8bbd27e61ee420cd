"""Variables that follow from stored ones. They are added on opening, so every store has them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ebcm_core.observables.average import lidar_ratio
from storage.store.quantities import ERROR, QUANTITIES


def derived_values(given: Mapping[Any, Any], area: Any = None) -> dict[str, Any]:
    """Return the lidar ratio and the cross sections that `given` lacks, where they are defined.

    A cross section comes with its error, if its efficiency has one.

    Args:
        given: Arrays or `xarray.Variable`s by name.
        area: The area that the efficiencies are over, if the sweep has real lengths.
    """
    found = {
        name + suffix: given[each.efficiency + suffix] * area
        for name, each in QUANTITIES.items()
        for suffix in ("", ERROR)
        if area is not None and each.per == () and each.efficiency + suffix in given
    }
    if "Q_ext_avg" in given and "Q_b_avg" in given:
        found["lidar_ratio"] = xr.apply_ufunc(
            lidar_ratio, given["Q_ext_avg"], given["Q_b_avg"], dask="allowed"
        )
    return {name: values for name, values in found.items() if name not in given}


def derived(given: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    """Return `derived_values` of a sweep's variables and its coordinate `c`, with attributes."""
    c = given.get("c")
    found = derived_values(given, None if c is None else np.pi * c**2)
    for name, variable in found.items():
        variable.attrs = QUANTITIES[name].attrs(None if c is None else c.attrs["units"])
    return found
