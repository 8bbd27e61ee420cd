"""A rerun brings up to date whatever the fingerprint does not cover."""

import contextlib
import itertools
import shutil
from functools import partial

import numpy as np
import pytest
import xarray as xr
import zarr
from matplotlib.figure import Figure

from flows import run_sweep
from storage import StoreError, open_sweep
from storage.store import lifecycle
from storage.store.disk import DiskStore
from storage.store.location import Location
from storage.store.refresh import refresh
from sweeps import compute
from sweeps.execution.plan import plan_layout
from sweeps.grid import resolve

ROWS = "1 1.5 0.1\n2 1.6 0.1\n"


@pytest.fixture
def run(cluster, client):
    return partial(run_sweep, scheduler=client, prefect=False)


def grain(folder, density, core_density=None):
    """Write the material files, and return the spec of a sphere, with or without a core."""
    spec = {"wavelength": 1.5, "length_unit": "um", "orientation_average": True}
    spec["geometry"] = {"aspect_ratio": 1, "radius": 0.1}
    spec["material"] = {"file": folder / "grain.lnk"}
    (folder / "grain.lnk").write_text(f"2 {density}\n{ROWS}" if density else f"um n k\n{ROWS}")
    if core_density:
        (folder / "core.lnk").write_text(f"2 {core_density}\n{ROWS}")
        spec["geometry"]["core_fraction"] = 0.5
        spec["material"]["core"] = {"file": folder / "core.lnk"}
    return spec


def test_a_corrected_density_gives_the_corrected_opacity(run, tmp_path, capsys):
    run(grain(tmp_path, 3.3), store := tmp_path / "a.zarr")
    assert "Updated" not in capsys.readouterr().err
    assert run(grain(tmp_path, 2.2), store).computed == 0
    assert "Updated density in" in capsys.readouterr().err
    ds = open_sweep(store)
    grams = 2.2 * 4 / 3 * np.pi * 1e-5**3
    expected = ds.C_abs_avg.values * 1e-8 / grams
    np.testing.assert_allclose(ds.ebcm.opacities().kappa_abs_avg, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new"), [((3.3, 2), (3.3, 5)), ((3.3,), (None,)), ((None,), (3.3,))]
)
def test_a_refresh_that_was_cut_short_is_completed_by_the_next(tmp_path, monkeypatch, old, new):
    lifecycle.create(Location(tmp_path / "old"), plan_layout(resolve(grain(tmp_path, *old))))
    layout, write = plan_layout(resolve(grain(tmp_path, *new))), DiskStore.set
    lifecycle.create(Location(tmp_path / "new"), layout)
    for allowed in 2, 12:
        location = Location(shutil.copytree(tmp_path / "old", tmp_path / str(allowed)))
        writes = itertools.count()

        async def failing(*arguments, writes=writes, allowed=allowed):
            if next(writes) >= allowed:
                raise InterruptedError
            await write(*arguments)

        with monkeypatch.context() as patch, contextlib.suppress(InterruptedError):
            patch.setattr(DiskStore, "set", failing)
            refresh(location, layout)
        refresh(location, layout)
        xr.testing.assert_identical(open_sweep(location.name), open_sweep(tmp_path / "new"))
        assert sorted(location.names()) == sorted(Location(tmp_path / "new").names())


def test_round_off_in_a_coordinate_changes_nothing(tmp_path):
    layout = plan_layout(resolve(grain(tmp_path, 3.3)))
    lifecycle.create(location := Location(tmp_path / "a"), layout)
    radius = zarr.open_array(tmp_path / "a" / "radius", mode="r+")
    radius[...] = np.nextafter(radius[...], 1)
    assert refresh(location, layout) == []


def test_a_users_own_density_is_not_replaced(run, tmp_path):
    run(grain(tmp_path, None), store := tmp_path / "a.zarr")
    zarr.create_array(store, name="density", data=np.ones(1), dimension_names=["material"])
    run(grain(tmp_path, None), store)
    for options in {}, {"overwrite": True}, {"overwrite": True, "dry_run": True}:
        with pytest.raises(StoreError, match="holds density"):
            run(grain(tmp_path, 3.3), store, **options)
    assert zarr.open_array(store / "density")[0] == 1


def fields_in(medium_index):
    """Return a spec whose particle is all but invisible, so that the field is the incident one."""
    return {
        "k0c": 0.5,
        "medium_index": medium_index,
        "incidence": "kz_ex",
        "geometry": {"aspect_ratio": 1},
        "material": {"n": medium_index + 1e-5},
        "fields": {"x": [2, 3]},
        "surface_fields": {"theta": 90, "phi": 0},
    }


@pytest.mark.parametrize(("index", "symbol"), [(1.0, r"\eta_0"), (1.33, r"\eta_\mathrm{medium}")])
def test_h_has_the_impedance_of_the_medium_and_its_plot_says_so(index, symbol):
    ds = compute(fields_in(index)).squeeze()
    # In a plane wave η·|H| = |E|, so η₀·|H| would be the index.
    for name in "H", "surface_H":
        np.testing.assert_allclose(np.linalg.norm(ds[name], axis=-1), 1, atol=1e-3)
    for selection in ds, ds.drop_vars("medium_index", errors="ignore"):
        assert symbol in selection.ebcm.plot_field("H", ax=Figure().subplots()).get_ylabel()


def test_the_old_label_of_h_is_corrected_on_opening_in_exports_and_by_a_rerun(run, tmp_path):
    def has_right_labels(ds):
        return all("medium's impedance" in ds[name].long_name for name in ("H", "surface_H"))

    run(fields_in(1.33), store := tmp_path / "a.zarr")
    values = xr.open_zarr(store).load()
    assert has_right_labels(values)
    for name, label in ("H", "total magnetic field times eta0"), ("surface_H", "H just outside"):
        zarr.open_array(store / name, mode="r+").attrs["long_name"] = label
    lifecycle.consolidate(Location(store))
    assert not has_right_labels(xr.open_zarr(store))
    assert has_right_labels(open_sweep(store))
    open_sweep(store).ebcm.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as exported:
        labels = [exported[name].long_name for name in exported if name.startswith("H")]
    assert labels and all("medium's impedance" in label for label in labels)
    run(fields_in(1.33), store)
    xr.testing.assert_identical(xr.open_zarr(store), values)
