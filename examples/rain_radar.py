"""What a C-band radar measures of rain, against the rain rate.

python rain_radar.py [NUMBER OF DROPS]
"""

import sys

import numpy as np
import xarray as xr
from matplotlib import pyplot

import ebcm_sweep as ebcm

radii = np.linspace(0.05, 4, int(sys.argv[1]) if sys.argv[1:] else 80)
spec = {
    "frequency": 5.6,
    "frequency_unit": "GHz",
    "length_unit": "mm",
    "incidence": "kx_ez",
    "aligned": {"tilt_std": 10, "zenith": 90},
    "geometry": {"radius": radii, "aspect_ratio": ebcm.Rain.aspect_ratio(radii), "zip": True},
    "material": {"name": "water at 20 °C", "n": 8.633, "k": 1.289},
}
drops = ebcm.compute(spec)

labels = {"Zh": r"$Z_h$ (dBZ)", "Zdr": r"$Z_{dr}$ (dB)", "Kdp": r"$K_{dp}$ (°/km)"}
labels |= {"rho_hv": r"$\rho_{hv}$", "LDR": "LDR (dB)", "Ah": r"$A_h$ (dB/km)"}
figure, axes = pyplot.subplots(2, 3, figsize=(7.4, 4.4), sharex=True, layout="constrained")
for mu, colour, dashes in (0, "#0072B2", "-"), (5, "#D55E00", "--"):
    rains = [ebcm.Rain.normalized_gamma(D0, Nw=8000, mu=mu) for D0 in np.geomspace(0.9, 2.5, 32)]
    radar = xr.concat([drops.ebcm.radar(rain) for rain in rains], "rain_rate").squeeze()
    radar.ebcm.to_csv(f"rain_radar_mu{mu}.csv", overwrite=True)
    for ax, (name, label) in zip(axes.flat, labels.items(), strict=True):
        ax.plot(radar.rain_rate, radar[name], dashes, color=colour, label=f"μ = {mu}")
        ax.set(xscale="log", yscale="log" if name in ("Kdp", "Ah") else "linear", ylabel=label)
axes[0, 0].legend(frameon=False)
figure.supxlabel("Rain rate (mm/h)", fontsize="medium")
figure.align_ylabels()
figure.savefig("rain_radar.png", dpi=200)
