"""Variables that follow from stored ones. They are added on opening, so every store has them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def derived(given: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    """Return the backscattering cross sections and the lidar ratio, where they are defined."""
    found = {}

    def add(name: str, like: xr.Variable, values: Any, long_name: str, units: str) -> None:
        found[name] = xr.Variable(like.dims, values, {"long_name": long_name, "units": units})

    for suffix, kind in (("", ""), ("_avg", "orientation-averaged ")):
        if f"C_ext{suffix}" in given and f"Q_b{suffix}" in given:
            back, units = given[f"Q_b{suffix}"], given[f"C_ext{suffix}"].attrs["units"]
            values = (back.data.T * (np.pi * given["c"].data ** 2)).T  # geometry comes first
            add(f"C_b{suffix}", back, values, f"{kind}backscattering cross section", units)
    if "Q_b_avg" in given:
        back = given["Q_b_avg"]
        ratio = given["Q_ext_avg"].data / np.where(back.data == 0, np.nan, back.data)
        add("lidar_ratio", back, 4 * np.pi * ratio, "lidar ratio", "sr")
    return found
