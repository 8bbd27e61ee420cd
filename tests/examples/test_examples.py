"""Each example runs as a script, draws its picture, and finds what the physics predicts."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks

from storage import open_sweep

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(launch, tmp_path):
    def run(name):
        process = launch("python", EXAMPLES / f"{name}.py", env={"MPLBACKEND": "agg"})
        assert process.popen.wait() == 0, process.output
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        ds = open_sweep(tmp_path / f"{name}.zarr").squeeze().load()
        assert (ds.status == 1).all()
        return ds, process.output

    return run


def test_a_rod_resonates_just_to_the_red_of_its_electrostatic_wavelength(run):
    ds, output = run("plasmonic_rod")
    e = np.sqrt(1 - ds.a_over_c.values**2)
    depolarization = (1 - e**2) / e**2 * (np.arctanh(e) / e - 1)
    static = 1239.84 / 9.0 * np.sqrt(9.5 + 1.33**2 * (1 / depolarization - 1))
    shift = np.array(re.findall(r"peak at (\d+) nm", output), float) / static - 1
    retardation = (2 * np.pi * 1.33 * ds.c.values / static) ** 2  # the order of the correction
    assert ((shift > retardation / 10) & (shift < retardation / 3)).all()


def test_a_crystal_sphere_absorbs_where_each_axis_has_eps_of_minus_two(run):
    ds, _ = run("crystal_bands")
    peaks = ds.wavelength.values[find_peaks(ds.Q_abs_avg.sel(geometry="sphere").values)[0]]
    bands = np.array([975, 870, 800]) * np.sqrt(1 + np.array([0.35, 0.45, 0.4]) / (2.7 + 2))
    assert peaks == pytest.approx(1e4 / bands, abs=0.025)


def test_the_shape_found_backscatters_least_per_particle(run):
    ds, output = run("least_backscatter")
    best = ds.isel((ds.Q_b * ds.c**2).argmin(...))
    assert f"a/c = {best.a_over_c:.4f}, b/c = {best.b_over_c:.4f}" in output
