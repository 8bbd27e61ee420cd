"""The examples of populations run at reduced size, and find what their fields know."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::storage.AverageWarning")


def test_dust_depolarises_more_as_it_grows(run):
    run("dust_lidar", 10, 300)
    table = pd.read_csv("dust_lidar.csv")
    infrared = table[table.wavelength == 1064]
    assert (np.diff(infrared.linear_depolarization) > 0).all()
    assert (table.lidar_ratio > 8 * np.pi / 3).all()  # that of lossless small spheres


def test_heavier_rain_has_flatter_drops(run):
    run("rain_radar", 30)
    table = pd.read_csv("rain_radar_mu0.csv")
    for name in "Zh", "Zdr", "Kdp", "Ah":
        assert (np.diff(table[name]) > 0).all()
    light = table[table.rain_rate < 20]
    np.testing.assert_allclose(light.Zh, 10 * np.log10(200 * light.rain_rate**1.6), atol=2)


def test_a_crystal_emits_along_each_axis_in_its_own_band(run, tmp_path):
    wavelengths = np.linspace(8, 14, 121)
    for axis, resonance in zip("xyz", (11.9, 11.5, 9.8), strict=True):
        ratio = resonance / wavelengths
        index = np.sqrt(2.7 + 0.4 / (1 - ratio**2 - 0.05j * ratio))
        table = np.column_stack([wavelengths, index.real, index.imag])
        np.savetxt(f"{axis}.lnk", table, header="121 3.27", comments="")
    found = run("forsterite", "x.lnk", "y.lnk", "z.lnk", 6, 6)
    perfect = found["emission"].isel(alignment=0)
    assert perfect.sel(wavelength=9.3, method="nearest") > 0.5
    assert perfect.sel(wavelength=11.5, method="nearest") < -0.5
    assert (tmp_path / "dustkappa_forsterite.inp").exists()
