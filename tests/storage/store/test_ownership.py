"""What a user keeps inside a store outlives every run."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from storage import StoreError, open_sweep
from storage.store import lifecycle
from storage.store.location import Location
from tests.support.stores import make_layout, numbered, writing

FORMAT_1 = Path(__file__).parents[2] / "data" / "format1" / "store.zarr"

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")


@pytest.fixture(params=["present", "0.1"])
def store(request, tmp_path):
    if request.param == "0.1":
        return shutil.copytree(FORMAT_1, tmp_path / "a.zarr")
    layout = make_layout((1, 1, 4), ("Q_ext", "Q_b"))
    with writing(tmp_path / "a.zarr", layout) as writer:
        writer.add(numbered(layout, [0, 1]))
    return tmp_path / "a.zarr"


def add(store, **variables):
    xr.Dataset(variables, attrs=open_sweep(store).attrs).to_zarr(store, mode="a")


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_replacing_a_store_deletes_all_that_is_ours_and_nothing_else(store, tmp_path):
    ours = files(store)
    xr.Dataset({"fit": ("x", [1.0, 2.0])}).to_zarr(store, group="analysis", mode="a")
    # A name that other sweeps use, on dimensions that will change their length.
    described = {"long_name": "mine", "units": "1", "coordinates": "eps_r"}
    albedo = ("geometry", "material", "k0c"), np.full((1, 1, 4), 0.5), described
    add(store, albedo=albedo, scale=2.0)
    zarr.create_array(store, name="no_dimensions", data=np.arange(3))
    for name in "README", "Q_b/notes.txt", "Q_ext/notes.txt", "k0c/plots/c.png":
        (store / name).parent.mkdir(exist_ok=True)
        (store / name).write_text("mine")
    theirs = {path: content for path, content in files(store).items() if path not in ours}

    for place in store, tmp_path / "fresh.zarr":
        lifecycle.create(Location(place), make_layout((1, 2, 3)))

    now, fresh = files(store), files(tmp_path / "fresh.zarr")
    assert {path: content for path, content in now.items() if path not in fresh} == theirs
    expected = open_sweep(tmp_path / "fresh.zarr").assign(scale=2.0)
    xr.testing.assert_identical(open_sweep(store), expected)
    assert xr.open_zarr(store, group="analysis").fit.values.tolist() == [1, 2]
    assert zarr.open_array(store / "albedo")[0, 0, 3] == 0.5


@pytest.mark.parametrize("kind", ["group", "array", "file"])
def test_a_name_that_the_new_sweep_needs_is_not_taken_from_the_user(store, kind):
    if kind == "group":
        zarr.create_group(store / "g")
    elif kind == "array":
        add(store, g=("k0c", np.ones(4), {"long_name": "mine"}))
    else:
        (store / "g").write_text("mine")
    before = files(store)
    with pytest.raises(StoreError, match="holds g, which no run of ebcm-sweep wrote"):
        lifecycle.create(Location(store), make_layout(results=("Q_ext", "g")))
    assert files(store) == before


def test_a_users_group_and_files_outlive_a_replacement_on_each_back_end(place):
    location = Location(f"{place}/a.zarr")
    lifecycle.create(location, make_layout())
    zarr.create_array(location.store, name="analysis/fit", data=np.arange(3))
    location.write_json("k0c/notes.json", {"mine": True})
    lifecycle.create(location, make_layout((1, 1, 2)))
    assert zarr.open_group(location.store)["analysis/fit"][...].tolist() == [0, 1, 2]
    assert location.read_json("k0c/notes.json") == {"mine": True}
    assert open_sweep(location.name).k0c.values.tolist() == [0.1, 0.2]


def test_a_store_that_release_0_1_left_half_made_is_built_again(tmp_path):
    location = Location(store := shutil.copytree(FORMAT_1, tmp_path / "a.zarr"))
    root = location.read_json("zarr.json")
    root["attributes"]["incomplete"] = True
    location.write_json("zarr.json", root)
    shutil.rmtree(store / "Q_ext")
    (store / "Q_ext").mkdir()
    (store / "Q_ext" / f"zarr.{'0' * 32}.partial").touch()
    lifecycle.create(location, make_layout())
    assert open_sweep(store).Q_ext.shape == (2, 3, 2, 5)
