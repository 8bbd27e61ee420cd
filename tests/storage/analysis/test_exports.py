import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ebcm_core import InputError
from storage import open_sweep
from storage.analysis.exports import table

pytestmark = pytest.mark.filterwarnings("error")
TREAMS = json.loads((Path(__file__).parents[2] / "data" / "treams.json").read_text())


def test_csv_has_a_row_for_each_point_and_wave_with_every_digit(full, tmp_path):
    full.ebcm.to_csv(tmp_path / "a.csv")
    frame = pd.read_csv(tmp_path / "a.csv")
    assert frame.C_ext.tolist() == full.C_ext.values.ravel().tolist()
    row = frame.query("a_over_c == 0.7 and radius == 60 and wavelength == 600").iloc[1]
    assert row.g == full.g.sel(geometry=row.geometry, wavelength=600)
    assert (row.incidence, row.status, row.length_unit) == ("kz_ey", "converged", "nm")
    assert complex(row.eps_r_real, row.eps_r_imag) == pytest.approx((1.6 + 0.05j) ** 2)


def test_labels_that_look_like_formulas_stay_text(full, tmp_path):
    full.ebcm.to_csv(tmp_path / "a.csv")
    frame = pd.read_csv(tmp_path / "a.csv")
    assert set(frame.material) == set(frame.material_name) == {"'=cost($5_^)"}


def test_csv_of_an_array_is_the_same_in_any_blocks(full, tmp_path, monkeypatch):
    ds = full.isel(geometry=[0, 1])[["amplitude", "status"]].compute()
    ds.ebcm.to_csv(tmp_path / "whole.csv", ["amplitude"])
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 70)
    ds.ebcm.to_csv(tmp_path / "blocks.csv", ["amplitude"])
    assert (tmp_path / "whole.csv").read_text() == (tmp_path / "blocks.csv").read_text()
    frame = pd.read_csv(tmp_path / "blocks.csv")
    assert frame.amplitude_imag.tolist() == ds.amplitude.values.imag.ravel().tolist()


def test_flagged_points_have_a_reason_and_no_values(flagged, tmp_path):
    flagged.ebcm.to_csv(tmp_path / "a.csv")
    rows = pd.read_csv(tmp_path / "a.csv").query("k0c == 150")
    assert set(rows.status) == {"not_converged"}
    assert rows.Q_ext.isna().all()
    assert rows.reason.str.contains("GB").all()


def test_netcdf_holds_everything_in_plain_types(full, tmp_path):
    full.ebcm.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as ds:
        np.testing.assert_array_equal(ds.mueller, full.mueller)
        np.testing.assert_array_equal(ds.t_matrix_real + 1j * ds.t_matrix_imag, full.t_matrix)
        assert ds.material.values.tolist() == ["=cost($5_^)"]
        assert (ds.status.dtype, ds.C_ext.units, ds.spec) == (np.int8, "nm^2", full.spec)
    with h5py.File(tmp_path / "a.nc") as file:
        assert not [name for name in file if file[name].dtype.kind in "cV"]


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
def test_netcdf_takes_the_texts_of_a_single_geometry(flagged, tmp_path):
    flagged.isel(geometry=0).chunk().ebcm.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as ds:
        assert ds.geometry_name.item() == flagged.geometry_name.values[0]


def test_views_and_averages_can_be_exported(full, shapes, tmp_path):
    shapes.ebcm.unstack().ebcm.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as ds:
        assert ds.eps_r_imag.values.tolist() == [0.1, 0]
    mix = full.ebcm.average("radius")
    mix.ebcm.to_csv(tmp_path / "a.csv", ["g"])
    assert pd.read_csv(tmp_path / "a.csv").g.tolist() == mix.g.values.ravel().tolist()


def test_an_existing_file_is_replaced_only_on_request(flagged, tmp_path):
    (path := tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        flagged.ebcm.to_csv(path)
    assert path.read_text() == "mine"
    flagged.ebcm.to_csv(path, overwrite=True)
    assert len(pd.read_csv(path)) == flagged.Q_ext.size
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("method", ["to_netcdf", "to_tmat"])
def test_a_missing_extra_names_its_install_command(full, tmp_path, monkeypatch, method):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py h5netcdf"):
        getattr(full.ebcm, method)(tmp_path / "a")


def test_tmat_files_have_what_the_format_requires(full, tmp_path):
    paths = full.ebcm.to_tmat(tmp_path / "grain.tmat.h5")
    assert [path.name for path in paths] == [f"grain-{g}-0.tmat.h5" for g in range(6)]
    particle = full.isel(geometry=5, material=0)
    with h5py.File(paths[5]) as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert file["vacuum_wavelength"][:].tolist() == [500, 600, 700]
        assert file["vacuum_wavelength"].attrs["unit"] == "nm"
        assert file["modes/l"][:8].tolist() == [1] * 6 + [2] * 2
        assert file["modes/m"][:8].tolist() == [-1, -1, 0, 0, 1, 1, -2, -2]
        assert file["modes/polarization"][:2].tolist() == [b"electric", b"magnetic"]
        assert file["embedding/relative_permittivity"][()] == 1.44
        assert file["scatterer/material/relative_permittivity"][()] == pytest.approx(2.5575 + 0.16j)
        geometry = file["scatterer/geometry"]
        assert (geometry.attrs["shape"], geometry.attrs["unit"]) == ("ellipsoid", "nm")
        assert np.prod([geometry[f"radius{axis}"][()] for axis in "xyz"]) == pytest.approx(100**3)
        assert "semi-analytical" in file["computation"].attrs["keywords"]
        assert {"method", "software", "name"} <= set(file["computation"].attrs)
        assert {"method_parameters", "files"} <= set(file["computation"])
        k = 2 * np.pi * 1.2 / file["vacuum_wavelength"][:]
        c_ext = -2 * np.pi * np.trace(file["tmatrix"], axis1=1, axis2=2).real / k**2
    np.testing.assert_allclose(c_ext, particle.C_ext_avg, rtol=1e-6)


def test_a_sweep_over_k0c_is_exported_without_its_flagged_points(solved, tmp_path):
    spec = {
        "k0c": [0.5, 150],
        "memory_limit_gb": 0.3,
        "t_matrix": True,
        "geometry": {"a_over_c": 0.5, "b_over_c": 0.75},
        "material": {"eps": [2, 3, 4], "euler": [90, 0, 0]},
    }
    (path,) = open_sweep(solved(spec)).ebcm.to_tmat(tmp_path / "a.tmat.h5")
    with h5py.File(path) as file:
        c = file["scatterer/geometry/radiusz"][()]
        assert 2 * np.pi * c / file["vacuum_wavelength"][:] == pytest.approx([0.5])
        eps = file["scatterer/material/relative_permittivity"]
        assert eps.attrs["inner_dims"] == 2
        np.testing.assert_allclose(eps, np.diag([3, 2, 4]))


def test_cross_sections_are_those_that_treams_found_in_our_files(solved):
    """tests/peers/check_treams.py makes the record, in treams's own environment."""
    spec = TREAMS["spec"] | {"tol": 1e-4, "wavelength": TREAMS["spec"]["wavelength"][-1]}
    ds = open_sweep(solved(spec)).squeeze()
    for material, values in TREAMS["cross_sections"].items():
        for name, theirs in values.items():
            np.testing.assert_allclose(ds[name].sel(material=material), theirs[-1], rtol=1e-4)
    rows = np.array(TREAMS["gyrotropic_rows"]).astype(complex)
    ours = ds.t_matrix.sel(material="gyrotropic")[:2, :16]
    np.testing.assert_allclose(ours, rows, atol=1e-4 * abs(rows).max())
