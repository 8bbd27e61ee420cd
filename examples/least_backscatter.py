"""A search for the shape with least backscattering, among glass ellipsoids of one volume."""

import ebcm_sweep as ebcm

ratios = {"start": 0.8, "stop": 2.4, "step": 0.1}
spec = {
    "wavelength": 600,
    "length_unit": "nm",
    "incidence": "kz_ex",
    "geometry": {"a_over_c": ratios, "b_over_c": ratios, "radius": 195},
    "material": {"name": "glass", "n": 1.5},
}

ebcm.run_sweep(spec, "least_backscatter.zarr", prefect=False, points_per_task="auto")
# c differs from shape to shape, so only efficiencies over a common area can be compared.
ds = ebcm.open_sweep("least_backscatter.zarr").ebcm.equal_volume().ebcm.unstack().squeeze().load()

best = ds.isel(ds.Q_b.argmin(...))
print(f"a/c = {best.a_over_c:.4f}, b/c = {best.b_over_c:.4f}: Q_b = {best.Q_b:.3e}")

ax = ds.ebcm.plot_map("Q_b", "a_over_c", "b_over_c", log=True)
ax.plot(best.a_over_c, best.b_over_c, "w*", markersize=10)
ax.figure.savefig("least_backscatter.png", dpi=150)
