"""Cores, surfaces and alignments in a store: beside `compute`, in exports, reused and replayed."""

import json
import shlex
import shutil
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

from flows import run_sweep
from storage import open_sweep
from storage.store.lifecycle import consolidate
from storage.store.location import Location
from sweeps import compute
from tests.support.command import ebcm
from tests.support.sweeping import assert_same_results, small_spec

ROD = {"core_a": 20, "core_c": 30, "shell_thickness": [10, 20]}
COATED = {
    "wavelength": [600, 900],
    "length_unit": "nm",
    "medium_index": 1.33,
    "tol": 1e-2,
    "incidence": ["kx_ez", "kz_ex"],
    "t_matrix": True,
    "surface_average": True,
    "expansion_coefficients": 8,
    "fields": {"z": [0, 0.8, 1.2]},
    "surface_fields": {"theta": [0, 90]},
    "aligned": {"tilt_std": [0, 10], "zenith": [45, 90], "theta": [10, 20, 30]},
    "geometry": ROD,
    "material": {"n": 1.45, "core": {"eps": ["3+1j", "3+1j", "4+1j"]}},
}


@pytest.fixture(scope="module")
def run(client):
    return partial(run_sweep, scheduler=client, prefect=False)


@pytest.fixture(scope="module")
def coated(run, tmp_path_factory):
    store = tmp_path_factory.mktemp("coated") / "rods.zarr"
    assert run(COATED, store).exit_status == 0
    return store


def test_compute_gives_the_dataset_of_the_store(coated):
    stored, computed = (
        ds.drop_vars("seconds") for ds in (open_sweep(coated).load(), compute(COATED))
    )
    xr.testing.assert_allclose(computed, stored, rtol=1e-9, atol=1e-12)
    assert computed.attrs == stored.attrs
    for name, variable in stored.variables.items():
        assert computed[name].attrs == variable.attrs, name
        assert computed[name].dtype == variable.dtype or variable.dtype.kind in "OT", name


def test_reuse_goes_by_the_core_and_by_the_alignment(run, coated, tmp_path):
    aligned = {"tilt_std": 10, "zenith": 90, "theta": 20}
    spec = COATED | {"wavelength": 900, "aligned": aligned, "expansion_coefficients": 4}
    # The same outer surface, with the same core and with another.
    spec["geometry"] = {"a": 30, "c": 40, "shell_thickness": [10, 12]}
    assert run(spec, tmp_path / "a.zarr", reuse=coated).reused == 1
    names = ["Q_abs_core", "surface_E", "phase_matrix", "expansion_coefficients"]
    reused = open_sweep(tmp_path / "a.zarr")[names].load()
    xr.testing.assert_allclose(reused, compute(spec)[names], atol=1e-3)
    spec |= {"aligned": aligned | {"axis": "x"}, "geometry": ROD | {"shell_thickness": 10}}
    assert run(spec, tmp_path / "b.zarr", reuse=coated).reused == 0


def test_every_export_has_the_core(coated, tmp_path):
    ds = open_sweep(coated).isel(geometry=[0]).load()
    ds.ebcm.to_csv(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert set(zip(table.core_c, table.core_eps_zz_real, strict=True)) == {(30, 4)}
    assert_allclose(table.C_abs_core, ds.C_abs_core.values.ravel())
    ds.ebcm.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as file:
        assert_allclose(file.core_fraction, 20 * 20 * 30 / (30 * 30 * 40))
        assert_allclose(file.extinction_matrix, ds.extinction_matrix)
    with h5py.File(ds.ebcm.to_tmat(tmp_path / "a.tmat.h5")[0]) as file:
        shell, core = file["scatterer_0"], file["scatterer_1"]
        assert_allclose(
            [part[f"geometry/radius{x}"][()] for part in (shell, core) for x in "yz"],
            [30, 40, 20, 30],
        )
        assert_allclose(shell["material/relative_permittivity"][()], 1.45**2)
        assert_allclose(core["material/relative_permittivity"], np.diag([3 + 1j, 3 + 1j, 4 + 1j]))


def test_the_replay_of_a_flagged_point_has_its_core_and_its_outputs(coated):
    spec = COATED | {"geometry": ROD | {"shell_thickness": 10}, "wavelength": 900}
    with pytest.warns(UserWarning, match="1 of 1 points"):
        replay = compute(spec | {"memory_limit_gb": 1e-5}).replay.item()
    words = [*shlex.split(replay)[1:], "--memory-limit-gb", 2]
    result = json.loads(ebcm(*words, "--json").out)
    cell = open_sweep(coated).isel(geometry=0, material=0, wavelength=1, incidence=0).load()
    for name in "Q_ext", "Q_abs_core", "surface_E4":
        assert result["waves"]["kx_ez"][name] == pytest.approx(cell[name].item(), rel=1e-10)
    assert_allclose(
        result["aligned"][2]["extinction_matrix"], cell.extinction_matrix[1, 0], atol=1e-12
    )
    assert_allclose(
        result["expansion_coefficients"]["beta1"][:5],
        cell.expansion_coefficients[4, :5],
        atol=1e-10,
    )
    assert "Aligned: axis=z tilt_std=10, zenith 45" in ebcm(*words).out


def test_the_summary_counts_what_missed_the_tolerance(run, coated, tmp_path):
    store = shutil.copytree(coated, tmp_path / "gaps.zarr")
    group = zarr.open_group(store)
    group["E"][0, 0, :, 1, 2] = np.nan
    group["surface_E4"][1, 0, 0, 0] = group["surface_E"][1, 0, 0, 0, 1] = np.nan
    summary = run(COATED, tmp_path / "a.zarr", reuse=store)
    assert "NaN, for missing the tolerance: 2 field points and 2 surface values" in str(summary)


def test_an_earlier_solvers_gaps_in_the_fields_are_solved_again(run, tmp_path):
    spec = small_spec(2, fields={"z": [0, 3]})
    run(spec, old := tmp_path / "old.zarr")
    group = zarr.open_group(old, use_consolidated=False)
    group["E"][0, 0, :, 1, 1] = np.nan
    group.update_attributes({"solver_revision": 2})
    consolidate(Location(old))
    assert "To fill them" in ebcm("status", old).out
    assert run(spec, tmp_path / "new.zarr", reuse=old).reused == 1
    assert open_sweep(tmp_path / "new.zarr").E.notnull().all()
    assert run(small_spec(2, fields={"z": 0}), tmp_path / "centre.zarr", reuse=old).reused == 2


def test_a_resumed_store_gains_the_density_that_it_lacked(run, tmp_path):
    file = tmp_path / "grain.lnk"
    spec = {"wavelength": 1.5, "length_unit": "um", "material": {"file": file}}
    spec["geometry"] = {"aspect_ratio": 1, "radius": 0.1}
    file.write_text("2 3.3\n1 1.5 0.1\n2 1.6 0.1\n")
    run(spec, tmp_path / "new.zarr")
    file.write_text("um n k\n1 1.5 0.1\n2 1.6 0.1\n")
    run(spec, store := tmp_path / "old.zarr")
    assert "density" not in open_sweep(store).variables
    file.write_text("2 3.3\n1 1.5 0.1\n2 1.6 0.1\n")
    assert run(spec, store).computed == 0
    assert open_sweep(store).Q_ext.density.values == 3.3
    assert_same_results(store, tmp_path / "new.zarr")
