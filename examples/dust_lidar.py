"""Lidar ratio and depolarisation of triaxial dust: dust_lidar.py [RADII LARGEST_RADIUS_NM]."""

import sys

import numpy as np
import xarray as xr
from matplotlib import pyplot

import ebcm_sweep as ebcm

count, largest = map(int, sys.argv[1:] or (130, 1000))
radii = largest * np.linspace(0.1, 1, count) ** 2
spec = {
    "wavelength": [355, 532, 1064],
    "length_unit": "nm",
    "orientation_average": True,
    "incidence": "kz_ex",
    "geometry": {"a_over_c": 0.6, "b_over_c": 0.8, "radius": radii},
    "material": {"name": "model dust", "n": 1.53, "k": 0.006},
}
ds = ebcm.compute(spec)
modes = [ebcm.SizeDistribution.lognormal(r, 1.5) for r in np.geomspace(40, 0.22 * largest, 40)]
mixtures = [ds.ebcm.average("radius", density=mode) for mode in modes]
dust = xr.concat(mixtures, "effective_radius", coords="different", compat="equals").squeeze()
dust.ebcm.to_csv("dust_lidar.csv", overwrite=True)

figure, axes = pyplot.subplots(1, 2, figsize=(7.4, 3.1), layout="constrained")
labels = {"lidar_ratio": "Lidar ratio (sr)", "linear_depolarization": "Linear depolarisation ratio"}
for ax, (name, label) in zip(axes, labels.items(), strict=True):
    for laser, colour in (355, "#0072B2"), (532, "#009E73"), (1064, "#D55E00"):
        y, error = (dust[key].sel(wavelength=laser) for key in (name, f"{name}_error"))
        ax.plot(y.effective_radius, y, color=colour, label=f"{laser} nm")
        ax.fill_between(y.effective_radius, y - error, y + error, color=colour, alpha=0.25, lw=0)
    ax.set(xlabel="Effective radius (nm)", ylabel=label, ylim=(0, None))
axes[1].legend(frameon=False)
figure.savefig("dust_lidar.png", dpi=200)
