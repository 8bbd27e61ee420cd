"""Find a gold rod's aspect ratio from its extinction spectrum, with the solver in an optimiser."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import pyplot
from scipy.optimize import minimize_scalar

import ebcm_sweep as ebcm

spec = {
    "wavelength": {"start": 650, "stop": 895, "step": 5},
    "length_unit": "nm",
    "medium_index": 1.33,
    "orientation_average": True,
    "material": {"file": str(Path(__file__).with_name("gold.csv"))},
}


def rods(aspect_ratio: float) -> xr.Dataset:
    return ebcm.compute(spec | {"geometry": {"aspect_ratio": aspect_ratio, "a": 10}}).squeeze()


def misfit(aspect_ratio: float) -> float:
    return float(((rods(aspect_ratio).C_ext_avg - measured) ** 2).sum())


# This stands in for a measurement: rods of aspect ratio 3.3, and 2% of noise.
measured = rods(3.3).C_ext_avg
measured += np.random.default_rng(0).normal(0, 0.02 * measured.max().item(), measured.size)

fit = minimize_scalar(misfit, bounds=(2.5, 4.5), options={"xatol": 1e-3})
print(f"aspect ratio {fit.x:.3f}, after {fit.nfev} spectra")

ax = rods(round(fit.x, 3)).ebcm.plot_spectrum("C_ext_avg", log=False)
ax.lines[0].set_label("fit")
ax.plot(measured.wavelength, measured, "k.", label="simulated measurement")
ax.legend(frameon=False)
pyplot.savefig("fit_rod.png", dpi=200)
