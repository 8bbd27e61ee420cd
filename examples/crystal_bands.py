"""Infrared bands of a biaxial crystal grain: its shape moves each axis's band."""

import ebcm_sweep as ebcm


def axis(resonance: float, strength: float) -> dict:
    """Return one crystal axis with one lattice band, its resonance in cm-1."""
    band = {"resonance": resonance, "strength": strength, "damping": 20}
    return {"unit": "cm-1", "eps_inf": 2.7, "oscillators": [band]}


spec = {
    "wavelength": {"start": 9, "stop": 13, "step": 0.025},
    "length_unit": "um",
    "orientation_average": True,
    "incidence": "kz_ex",
    "geometry": [
        {"name": "sphere", "a_over_c": 1, "b_over_c": 1, "radius": 0.1},
        {"name": "triaxial, 1 : 1.5 : 2.5", "a_over_c": 0.4, "b_over_c": 0.6, "radius": 0.1},
    ],
    # A model silicate. For measured constants, write {"files": ["x.lnk", "y.lnk", "z.lnk"]}.
    "material": {
        "name": "biaxial crystal",
        "drude_lorentz": [axis(975, 0.35), axis(870, 0.45), axis(800, 0.4)],
    },
}

ebcm.run_sweep(spec, "crystal_bands.zarr", prefect=False)
ds = ebcm.open_sweep("crystal_bands.zarr").ebcm.equal_volume()

ds.ebcm.plot_spectrum("Q_abs_avg").figure.savefig("crystal_bands.png", dpi=150)
