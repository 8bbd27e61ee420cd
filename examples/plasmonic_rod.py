"""The extinction spectrum of randomly oriented metal rods in water, for three aspect ratios."""

from flows import run_sweep
from storage import open_sweep

ratios = ["1/2", "1/3", "1/4"]
spec = {
    "wavelength": {"start": 500, "stop": 950, "step": 5},
    "length_unit": "nm",
    "medium_index": 1.33,
    "orientation_average": True,
    "incidence": "kx_ez",
    "geometry": {"name": "rod", "a_over_c": ratios, "b_over_c": ratios, "zip": True, "radius": 15},
    # A Drude metal much like gold. For measured constants, write {"file": "gold.yml"}.
    "material": {
        "name": "Drude metal in water",
        "drude_lorentz": {"unit": "eV", "eps_inf": 9.5, "plasma": 9.0, "damping": 0.12},
    },
}

run_sweep(spec, "plasmonic_rod.zarr", prefect=False)
ds = open_sweep("plasmonic_rod.zarr")

peaks = ds.C_ext_avg.squeeze().idxmax("wavelength").values
for ratio, peak in zip(ratios, peaks, strict=True):
    print(f"a/c = {ratio}: peak at {peak:g} nm")

ds.ebcm.plot_spectrum("C_ext_avg").figure.savefig("plasmonic_rod.png", dpi=150)
