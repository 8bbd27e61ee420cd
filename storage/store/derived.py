"""Variables that follow from stored ones. They are added on opening, so every store has them."""

import numpy as np
import xarray as xr


def with_derived(ds: xr.Dataset) -> xr.Dataset:
    """Add the backscattering cross sections and the lidar ratio, where they are defined."""
    found = {}

    def add(name: str, values: xr.Variable, long_name: str, units: str) -> None:
        found[name] = values.dims, values.data, {"long_name": long_name, "units": units}

    given = ds.variables
    for suffix, kind in (("", ""), ("_avg", "orientation-averaged ")):
        if f"C_ext{suffix}" in given:
            values = given[f"Q_b{suffix}"] * (np.pi * given["c"] ** 2)
            units = given["C_ext"].attrs["units"]
            add(f"C_b{suffix}", values, f"{kind}backscattering cross section", units)
    if "Q_b_avg" in given:
        back = given["Q_b_avg"].where(given["Q_b_avg"] != 0)
        add("lidar_ratio", 4 * np.pi * given["Q_ext_avg"] / back, "lidar ratio", "sr")
    return ds.assign(found)
