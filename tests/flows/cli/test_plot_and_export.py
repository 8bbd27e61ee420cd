import shlex
from pathlib import Path

import h5py
import pandas as pd
import pytest
import xarray as xr

from flows import run_sweep
from storage import open_sweep
from tests.support.command import ebcm


@pytest.fixture(scope="module")
def store(client, tmp_path_factory):
    spec = {
        "k0c": [0.25, 0.5, 1],
        "t_matrix": True,
        "pattern": {"theta": [0, 90, 180]},
        "geometry": {"name": "rod", "a_over_c": [0.5, "2/3"], "b_over_c": 0.5},
        "material": {"eps_r": "2+0.2j"},
    }
    path = tmp_path_factory.mktemp("cli") / "rods.zarr"
    run_sweep(spec, path, scheduler=client, prefect=False)
    return path


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_plot_writes_the_pictures_that_it_lists(store):
    paths = [Path(line) for line in ebcm("plot", store).out.splitlines()]
    assert paths == [Path(f"rods-plots/{k}.png") for k in ("spectra", "pattern", "convergence")]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in paths)


def test_plot_of_one_kind_and_variable(store):
    options = "--kind spectra --variable Q_f --select k0c=1 --out pictures --format pdf"
    assert ebcm("plot", store, *options.split()).out.split() == ["pictures/spectra.pdf"]


def test_plot_says_what_it_leaves_out_and_its_advice_works(client, tmp_path):
    spec = {
        "k0c": {"start": 0.1, "stop": 0.2, "num": 12},
        "incidence": "kz_ex",
        "geometry": {"a_over_c": 1, "b_over_c": 1},
        "material": [{"name": f"glass {i}", "eps_r": 2 + i} for i in range(9)],
    }
    run_sweep(spec, "many.zarr", scheduler=client, prefect=False, points_per_task="auto")
    command = "plot", "many.zarr", "--kind", "spectra", "--format", "svg", "--log"
    said, _, advice = ebcm(*command).err.partition("To see one, add ")
    assert "leaves out 1 of the 9 values of material" in said
    assert "glass 8" not in Path("many-plots/spectra.svg").read_text()
    assert not ebcm(*command, *shlex.split(advice)).err
    assert "glass 8" in Path("many-plots/spectra.svg").read_text()


def test_export_of_a_selection_over_the_equal_volume_area(store):
    options = "--select a_over_c=0.666667 --select k0c=1/2 --select k0c=1 --equal-volume"
    assert ebcm("export", store, *options.split()).out == "rods.csv\n"
    stored = open_sweep(store).Q_ext[1, 0, :, 1:].values.ravel()
    assert pd.read_csv("rods.csv").Q_ext.values == pytest.approx(stored * 3 ** (2 / 3))


def test_the_files_name_sets_the_format(store):
    ebcm("export", store, "--out", "a.nc", "--variable", "Q_D")
    with xr.open_dataset("a.nc", engine="h5netcdf") as ds:
        assert set(ds) == {"Q_D", "status"}
    ebcm("export", store, "--out", "a.tmat.h5", "--select", "geometry=rod a_over_c=0.5")
    with h5py.File("a.tmat.h5") as file:
        assert len(file["tmatrix"]) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plot --kind field", "no data for a plot of kind field"),
        ("plot --kind pie", "one of spectra, average"),
        ("plot --variable Q_D", "not one value per point or wave"),
        ("plot --variable reason", "not a real number"),
        ("plot --select k0c=0.9", "the store has none, but has '1', '0.5'"),
        ("plot --select materal=x", "Did you mean material?"),
        ("export --out a.xlsx", "end it in .csv"),
        ("export --out a.csv --format netcdf", "named like csv"),
        ("export --variable Q_x", "Its variables are"),
        ("export --out . --format csv", "is a folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(store, words, message):
    done = ebcm(*words.split(), store)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err
