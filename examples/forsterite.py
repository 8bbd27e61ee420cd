"""Opacity and polarisation of forsterite: forsterite.py X_FILE Y_FILE Z_FILE [SHAPES WAVELENGTHS].

The files hold the optical constants along the three axes of the crystal.
"""

import sys

from matplotlib import pyplot

import ebcm_sweep as ebcm

shapes, wavelengths = map(int, sys.argv[4:] or (400, 100))
spec = {
    "wavelength": {"start": 9, "stop": 12.5, "num": wavelengths},
    "length_unit": "um",
    "orientation_average": True,
    "incidence": "kz_ex",
    "material": {"name": "forsterite", "files": sys.argv[1:4]},
}
cde2 = ebcm.ShapeDistribution.cde2()
mixed = ebcm.compute(spec | {"geometry": cde2.geometry(shapes) | {"radius": 0.1}})
mixed = mixed.ebcm.average("shape", density=cde2).ebcm.opacities(3.27).squeeze()
spec["wavelength"]["num"] *= 4
spec |= {"geometry": {"aspect_ratio": [1, 0.5], "radius": 0.1}, "aligned": {"tilt_std": [0, 30]}}
grains = ebcm.compute(spec).ebcm.opacities(3.27)
sphere, oblate = (grains.isel(geometry=i).squeeze() for i in (0, 1))

figure, (top, bottom) = pyplot.subplots(2, figsize=(4.6, 5), sharex=True, layout="constrained")
x, kappa, error = mixed.wavelength, mixed.kappa_abs_avg, mixed.kappa_abs_avg_error
top.plot(sphere.wavelength, sphere.kappa_abs_avg, color="0.55", linewidth=1, label="spheres")
top.plot(x, kappa, color="#0072B2", label="ellipsoids (CDE2)")
top.fill_between(x, kappa - error, kappa + error, color="#0072B2", alpha=0.25, linewidth=0)
top.set(ylabel=r"$\kappa_\mathrm{abs}$ (cm²/g)", yscale="log", ylim=(30, 3e5))
emission = oblate.ebcm.polarization().emission_polarization
bottom.plot(oblate.wavelength, emission[:, 0], color="#D55E00", label="2:1 oblate, aligned")
bottom.plot(oblate.wavelength, emission[:, 1], "--", color="#009E73", label="with 30° of tilt")
bottom.set(xlabel="Wavelength (µm)", ylabel="Q/I of emission", ylim=(-1.05, 1.05))
top.legend(frameon=False, ncols=2), bottom.legend(frameon=False)
figure.savefig("forsterite.png", dpi=200)
mixed.ebcm.to_radmc3d("forsterite", overwrite=True)
