"""Material files on the command line: `ebcm material`, and what a run says and stores of them."""

import json
import shutil
from pathlib import Path

import h5py
import miepython
import numpy as np
import pytest

from storage import open_sweep
from tests.support.command import ebcm

LAYOUTS = Path(__file__).parents[2] / "data" / "layouts"


def test_it_prints_what_was_read():
    path = LAYOUTS / "count_off_by_one.lnk"
    done = ebcm("material", path, "--wavelength", 1000, "--length-unit", "nm")
    assert (done.status, done.err) == (0, "")
    assert done.out.splitlines() == [
        f"File:     {path}",
        "Format:   lnk",
        "Columns:  wavelength (um), n, k",
        "Unit:     um",
        "Range:    400 to 5000 nm",
        "Density:  3.3 g/cm3",
        "Warning:  line 2 counts 9 rows, but 10 were read",
        "At:       1000 nm: n = 1.6, k = 0.02, eps = 2.5596+0.064j",
    ]


def test_it_plots_under_a_name_that_is_no_formula(tmp_path):
    path = shutil.copy(LAYOUTS / "woollam_nk.mat", tmp_path / "$\\a$.mat")
    done = ebcm("material", path, "--plot", tmp_path / "a.svg")
    assert "At:       1250 nm: n = 1.625, k = 0.025" in done.out
    assert "Vacuum wavelength (nm)" in (tmp_path / "a.svg").read_text()
    assert ebcm("material", path, "--plot", tmp_path / "a.bmp").status == 2


def test_a_refusal_shows_the_flag_that_gets_past_it():
    path = LAYOUTS / "two_samples.txt"
    done = ebcm("material", path)
    assert done.status == 2
    assert 'set --file-skip "3-8" or "10-15"' in done.err
    assert "n = 2.5, k = 0.9" in ebcm("material", path, "--file-skip", "3-8").out


def test_solve_takes_the_columns_of_each_axis():
    point = ["solve", "--a-over-c", 1, "--b-over-c", 1, "--c", 0.01, "--json"]
    point += ["--wavelength", 1, "--length-unit", "um"]
    files = ["--file", LAYOUTS / "completeease_uniaxial.txt"] * 3
    for names in ("nm,n,k,-,-", "nm,n,k,-,-", "nm,-,-,n,k"):
        files += ["--file-columns", names]
    numbers = ["--eps", "2.5596+0.064i,2.5596+0.064i,3.2384+0.144i"]
    read, given = (json.loads(ebcm(*point, *words).out)["waves"] for words in (files, numbers))
    for wave in ("kz_ex", "kx_ez"):
        assert read[wave] == pytest.approx(given[wave], rel=1e-9)


def test_a_run_in_a_medium_from_a_file_matches_mie(tmp_path, session_cluster):
    (tmp_path / "water.csv").write_text("nm,n,k\n400,1.35,1e-9\n1000,1.32,3e-6")
    grain = shutil.copy(LAYOUTS / "count_off_by_one.lnk", tmp_path / "grain.lnk")
    spec = {
        "wavelength": [0.4, 0.8, 1.0],
        "length_unit": "um",
        "medium_index": "water.csv",
        "incidence": "kz_ex",
        "t_matrix": True,
        "geometry": {"a_over_c": 1, "b_over_c": 1, "c": 0.1},
        "material": {"file": "grain.lnk"},
    }
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    run = ["run", tmp_path / "spec.json", "--store", tmp_path / "a.zarr", "--no-prefect"]
    run += ["--scheduler", session_cluster.address]
    lines = [
        f"Read {tmp_path / 'water.csv'}: table; wavelength (nm), n, k; 400 to 1000 nm",
        f"Read {grain}: lnk; wavelength (um), n, k; 0.4 to 5 um; density 3.3 g/cm3; "
        "warning: line 2 counts 9 rows, but 10 were read",
    ]
    assert ebcm(*run, "--dry-run").out.splitlines()[:2] == lines
    assert ebcm(*run).err.splitlines()[:2] == lines

    ds = open_sweep(tmp_path / "a.zarr").squeeze()
    water, um = np.array([1.35, 1.33, 1.32]), ds.wavelength.values
    index = 1.5 + 0.1 * um - 0.02j * um
    q_ext = miepython.efficiencies_mx(index / water, 2 * np.pi * water * 0.1 / um)[0]
    np.testing.assert_allclose(ds.Q_ext, q_ext, rtol=1e-3)
    np.testing.assert_allclose(ds.medium_index, water)
    assert ds.density == 3.3
    assert ebcm("export", tmp_path / "a.zarr", "--out", tmp_path / "a.tmat.h5").status == 0
    with h5py.File(tmp_path / "a.tmat.h5") as file:
        np.testing.assert_allclose(file["embedding/relative_permittivity"], water**2)

    (tmp_path / "water.csv").write_text("nm,n\n400,1.35\n1000,1.33")
    assert "medium_index.optical_constants" in ebcm(*run).err
