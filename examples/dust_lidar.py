"""Lidar ratio and depolarisation of desert dust: dust_lidar.py [SIZES LARGEST_EXACT_SIZE]."""

import sys

import numpy as np
import xarray as xr
from matplotlib import pyplot

import ebcm_sweep as ebcm

count, exact = map(int, sys.argv[1:] or (130, 70))
spec = {"length_unit": "um", "orientation_average": True, "incidence": "kz_ex"}
spec |= {"approximate": True, "approximate_above": exact}
medians = np.geomspace(0.05, 0.9, min(20, count // 4))
modes = [ebcm.SizeDistribution.lognormal(median, 2).between(0, 60) for median in medians]
figure, axes = pyplot.subplots(1, 3, figsize=(10, 3.1), layout="constrained")
labels = {"lidar_ratio": "Lidar ratio (sr)", "linear_depolarization": "Linear depolarisation ratio"}
labels["approximate_share"] = "Share of the extinction by rays"
for laser, k, colour in (355, 0.006, "#0072B2"), (532, 0.003, "#009E73"), (1064, 0.002, "#D55E00"):
    # Exact sizes lie close together, to follow the ripple. Rays have none, and need fewer.
    fine = 0.85 * exact * laser / (2000 * np.pi) * np.linspace(0.01, 1, count) ** 2
    radii = [*fine, *np.geomspace(fine[-1], 60, count // 4)[1:]]
    particles = {"aspect_ratio": [0.6, 1.6], "radius": radii}
    sweep = {"wavelength": laser / 1000, "geometry": particles, "material": {"n": 1.53, "k": k}}
    ds = ebcm.compute(spec | sweep)
    mixtures = [ds.ebcm.average("radius", density=mode, warn_about=()) for mode in modes]
    mixtures = [each.ebcm.average("aspect_ratio", warn_about=()) for each in mixtures]
    dust = xr.concat(mixtures, "effective_radius", coords="different", compat="equals").squeeze()
    dust.ebcm.to_csv(f"dust_lidar_{laser}.csv", overwrite=True)
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        x, y, error = dust.effective_radius, dust[name], dust.get(f"{name}_error", 0)
        ax.plot(x, y, color=colour, label=f"{laser} nm")
        ax.fill_between(x, y - error, y + error, color=colour, alpha=0.25, lw=0)
        ax.set(xlabel="Effective radius (µm)", ylabel=label)
for ax in axes:
    ax.set_ylim(bottom=0)
axes[2].legend(frameon=False)
figure.savefig("dust_lidar.png", dpi=200)
