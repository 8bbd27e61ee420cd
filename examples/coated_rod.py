"""A 20 × 80 nm gold rod in water: its spectrum under silica shells, and its hot spots.

python coated_rod.py [FILE OF GOLD'S OPTICAL CONSTANTS]
"""

import sys
from pathlib import Path

from matplotlib import pyplot

import ebcm_sweep as ebcm

gold = sys.argv[1] if sys.argv[1:] else str(Path(__file__).with_name("gold.csv"))
rod = {"core_a": 10, "core_c": 40}
spec = {
    "wavelength": {"start": 750, "stop": 1000, "step": 2},
    "length_unit": "nm",
    "medium_index": 1.33,
    "incidence": "kx_ez",  # polarised along the rod
    "geometry": rod | {"shell_thickness": [1, 5, 15]},
    "material": {"name": "gold in silica", "n": 1.46, "core": {"file": gold}},
}
spectra = ebcm.compute(spec)
peak = spectra.C_ext.isel(geometry=1).idxmax("wavelength").item()
print(f"With 5 nm of silica the resonance is at {peak:g} nm")

y, z = ({"start": -end, "stop": end, "step": 0.01} for end in (0.7, 1.3))  # over the outer c
one = {"wavelength": peak, "geometry": rod | {"shell_thickness": 5}}
near = ebcm.compute(spec | one | {"fields": {"y": y, "z": z}, "surface_average": True})
print(f"On the silica, the mean |E|² is {near.surface_E2.item():.0f}")

figure = pyplot.figure(figsize=(7.4, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(5, 3))
spectra.ebcm.plot_spectrum("C_ext", ax=left).set_title(
    "(a) 20 × 80 nm gold rod in silica, in water"
)
left.set_ylim(0, 1.3 * spectra.C_ext.max().item())
near.ebcm.plot_field(ax=right).set_title(f"(b) 5 nm shell, at {peak:g} nm")
figure.savefig("coated_rod.png", dpi=200)
