"""The examples of populations run at reduced size, and find what their fields know."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flows import run_sweep

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::storage.AverageWarning")


def test_dust_depolarises_more_as_it_grows(run):
    run("dust_lidar", 12, 12)
    ultraviolet, infrared = (pd.read_csv(f"dust_lidar_{laser}.csv") for laser in (355, 1064))
    assert (np.diff(infrared.linear_depolarization[:2]) > 0).all()
    assert (infrared.lidar_ratio > 8 * np.pi / 3).all()  # that of lossless small spheres
    assert (ultraviolet.approximate_share > infrared.approximate_share).all()
    assert infrared.effective_radius.max() > 2


def test_the_largest_grains_of_a_disk_block_twice_their_shadow(run, client, tmp_path):
    spec = tomllib.loads((EXAMPLES / "disk_grains.toml").read_text()) | {"approximate_above": 12}
    spec["wavelength"]["num"], spec["geometry"][0]["radius"]["num"] = 2, 12
    run_sweep(spec, tmp_path / "disk.zarr", scheduler=client, prefect=False)
    largest = run("disk_grains", "disk.zarr")["ds"].isel(geometry=-1, wavelength=0)
    e = np.sqrt(3) / 2
    surface = 2 * np.pi * (2 * largest.c) ** 2 * (1 + (1 - e**2) / e * np.arctanh(e))
    assert largest.C_ext_avg.item() == pytest.approx(2 * surface.item() / 4, rel=2e-3)
    assert "forward peak is cut" in (tmp_path / "dustkapscatmat_disk.inp").read_text()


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
