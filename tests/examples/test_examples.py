"""Each example runs as a script, draws its picture, and finds what the physics predicts."""

import numpy as np
import pytest
from scipy.signal import find_peaks


def test_a_rod_resonates_just_to_the_red_of_its_electrostatic_wavelength_and_glows_at_its_tips(run):
    found = run("coated_rod")
    spectra, near = found["spectra"].squeeze(), found["near"].squeeze()
    e = np.sqrt(1 - 1 / 16)
    depolarization = (1 - e**2) / e**2 * (np.arctanh(e) / e - 1)
    gold = spectra.core_eps_r.real
    static = [abs(gold + n**2 * (1 / depolarization - 1)).idxmin().item() for n in (1.33, 1.46)]
    peaks = spectra.C_ext.idxmax("wavelength").values
    assert (np.diff([static[0], *peaks, 1.05 * static[1]]) > 0).all()
    intensity = (abs(near.E) ** 2).sum("component", skipna=False).values
    assert np.isfinite(intensity).all()
    hottest = near.field_position.values[intensity.argmax()] * near.c.item()
    assert np.abs(hottest) == pytest.approx([0, 0, 40], abs=1)


def test_the_fit_finds_the_aspect_ratio_behind_its_spectrum(run):
    assert run("fit_rod")["fit"].x == pytest.approx(3.3, abs=0.01)


def test_a_crystal_sphere_absorbs_where_each_axis_has_eps_of_minus_two(run):
    ds = run("crystal_bands")["ds"].squeeze()
    peaks = ds.wavelength.values[find_peaks(ds.Q_abs_avg.sel(geometry="sphere").values)[0]]
    bands = np.array([975, 870, 800]) * np.sqrt(1 + np.array([0.35, 0.45, 0.4]) / (2.7 + 2))
    assert peaks == pytest.approx(1e4 / bands, abs=0.025)


def test_the_shape_found_backscatters_least_per_particle(run, capsys):
    ds = run("least_backscatter")["ds"].squeeze().load()
    best = ds.isel((ds.Q_b * ds.c**2).argmin(...))
    assert f"a/c = {best.a_over_c:.4f}, b/c = {best.b_over_c:.4f}" in capsys.readouterr().out
