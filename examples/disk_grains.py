"""Opacities of a planet-forming disk: disk_grains.py STORE.

First fill the store: ebcm run disk_grains.toml --store STORE --points-per-task auto
"""

import sys

from matplotlib import pyplot

import ebcm_sweep as ebcm

ds = ebcm.open_sweep(sys.argv[1]).load()
figure, axes = pyplot.subplots(1, 3, figsize=(10.5, 3.3), layout="constrained")
shown = ds.sel(wavelength=[0.05, 0.6, 3.4, 12, 100], method="nearest").drop_duplicates("wavelength")
for ax, name in zip(axes, ("Q_ext_avg", "Q_abs_avg", "g"), strict=True):
    shown.ebcm.equal_volume().ebcm.plot_spectrum(name, x="radius", log=False, ax=ax)
    ax.set_title("")
    legend = ax.get_legend()
    legend.remove()
figure.legend(handles=legend.legend_handles, frameon=False, loc="outside right center")
figure.savefig("disk_grains.png", dpi=200)

sizes = ebcm.SizeDistribution.power_law(-3.5, 0.05, 3000)
used = ["kappa_abs_avg", "kappa_sca_avg", "g"]
dust = ds.ebcm.opacities(3.3).ebcm.average("radius", density=sizes, warn_about=used)
dust.ebcm.to_radmc3d("disk", overwrite=True)
