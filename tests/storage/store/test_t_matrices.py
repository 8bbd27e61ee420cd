import dataclasses
import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
import xarray as xr

from ebcm_core import Ellipsoid, InputError, Material, solve
from storage import open_sweep
from storage.analysis.exports import tmat
from storage.store import lifecycle, t_matrices
from storage.store.location import Location
from storage.store.reader import Reader
from storage.store.reuse import Donor
from sweeps.execution.plan import plan_layout, store_bytes
from sweeps.grid import resolve
from tests.support.stores import flagged, make_layout, numbered, writing

LAYOUT = make_layout((1, 1, 3), ("t_matrix",))
LAYOUT = dataclasses.replace(LAYOUT, provenance={**LAYOUT.provenance, "tol": 1e-3})


def spheroid(k0c):
    return solve(Ellipsoid(0.8, 0.8), Material(1.7), k0c, outputs=["t_matrix"]).t_matrix


def put(store, index, matrix):
    with writing(store, LAYOUT) as writer:
        records = numbered(LAYOUT, [index])
        records.rows["n_max"], records.t_matrices[index] = matrix.n_max, matrix
        writer.add(records)


def assert_holds(stored, matrix):
    expected, modes = np.full(stored.shape, complex(np.nan, np.nan)), len(matrix.array)
    expected[:modes, :modes] = matrix.array
    np.testing.assert_array_equal(stored, expected)


@pytest.fixture
def small_shards(monkeypatch):
    """Shards of four tiles, so that a small matrix spans several."""
    monkeypatch.setattr(t_matrices, "_SHARD", 320)
    monkeypatch.setitem(t_matrices.FILES, "shards", (1, 1, 1, 320, 320))


@pytest.mark.parametrize(
    ("shape", "material"),
    [
        (Ellipsoid(0.8, 0.8), Material(2)),
        (Ellipsoid(0.6, 0.8), Material(2)),
        (Ellipsoid(0.6, 0.8), Material(2, alpha_x=1.1, euler=(20, 30, 40))),
    ],
)
def test_a_window_is_a_part_of_the_dense_matrix(shape, material):
    matrix = solve(shape, material, 0.5, outputs=["t_matrix"]).t_matrix
    for window in np.s_[3:19, 7:12], np.s_[-9:, :999], np.s_[5:2, :]:
        np.testing.assert_array_equal(matrix.window(*window), matrix.array[window])
    for rows in 3, slice(0, 9, 2):
        with pytest.raises(InputError, match="two slices without a step"):
            matrix.window(rows, slice(None))


def test_a_spheroids_matrix_travels_by_its_blocks_and_is_exactly_zero_between_them():
    sent = pickle.dumps(matrix := spheroid(6))
    assert matrix.nbytes < len(sent) < matrix.nbytes + 1000 < matrix.array.nbytes / 50
    assert not pickle.loads(sent).array[matrix.order[:, None] != matrix.order].any()


def test_the_mode_dimensions_grow_with_the_largest_matrix(place, small_shards):
    small, large = spheroid(0.1), spheroid(5)
    put(f"{place}/a.zarr", 0, small)
    put(f"{place}/a.zarr", 1, large)
    for ds in open_sweep(f"{place}/a.zarr"), xr.open_zarr(f"{place}/a.zarr"):
        first, second, absent = ds.t_matrix.values[0, 0]
        assert_holds(first, small)
        assert_holds(second, large)
        assert np.isnan(absent).all()
        assert ds.degree.values[-1] == ds.order.values[-1] == large.n_max
    assert len(Location(f"{place}/a.zarr").names("t_matrix")) == 1 + 1 + 4  # with the metadata


def test_a_point_keeps_nothing_of_a_matrix_that_it_had_before(tmp_path, small_shards):
    for index in 0, 1:
        put(tmp_path, index, spheroid(5))
    put(tmp_path, 0, small := spheroid(0.1))
    with writing(tmp_path, LAYOUT) as writer:
        writer.add(flagged(LAYOUT, 1, "no luck"))
    first, second, _ = open_sweep(tmp_path).t_matrix.values[0, 0]
    assert_holds(first, small)
    assert np.isnan(second).all()


def test_a_matrix_is_stored_lent_and_exported_without_ever_being_dense(
    tmp_path, small_shards, monkeypatch
):
    monkeypatch.setattr(tmat, "_WINDOW", 320)
    matrix = spheroid(12)
    matrix.window(slice(1), slice(1))  # loads the kernel
    for name in "ab":
        lifecycle.create(Location(tmp_path / name), LAYOUT)
    open_sweep(tmp_path / "b")  # imports the accessor
    tracemalloc.start()
    try:
        put(tmp_path / "a", 0, matrix)
        donor = Donor(Reader(Location(tmp_path / "a")), LAYOUT)
        with writing(tmp_path / "b", LAYOUT) as writer:
            writer.add(*donor.records(np.array([0]), np.array([2])))
        with h5py.File(tmp_path / "b.h5", "w") as file:
            ds = open_sweep(tmp_path / "b").isel(geometry=0, material=0, k0c=[2])
            tmat._write_matrices(file, ds, "k0c")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < matrix.array.nbytes
    with h5py.File(tmp_path / "b.h5") as file:
        assert_holds(file["tmatrix"][0], matrix)


@pytest.mark.parametrize("b_over_c", [0.8, 0.9])
def test_the_estimate_of_a_stores_size_counts_only_non_zero_entries(b_over_c):
    geometry = {"a_over_c": 0.8, "b_over_c": b_over_c}
    sweep = resolve({"k0c": 6, "t_matrix": True, "geometry": geometry, "material": {"eps_r": 1.7}})
    matrix = solve(Ellipsoid(**geometry), Material(1.7), 6, outputs=["t_matrix"]).t_matrix
    ratio = store_bytes(sweep, plan_layout(sweep)) / (16 * np.count_nonzero(matrix.array))
    assert 0.5 < ratio < 2
