import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import zarr
from zarr.codecs import BytesCodec, GzipCodec

from storage import open_sweep
from storage.store import writer as writer_module
from storage.store.blocks import read_points, write_points
from storage.store.disk import DiskStore
from storage.store.errors import StoreAccessError
from storage.store.location import Location
from storage.store.reader import Reader
from storage.store.schema import Records
from tests.support.processes import wait_for
from tests.support.stores import flagged, make_layout, numbered, writing
from tests.support.sweeping import saved


@pytest.mark.parametrize(
    ("place", "shape"),
    [("s3", (2, 3, 5)), ("disk", (1, 1, 23)), ("disk", (23, 1, 1)), ("disk", (2, 11, 2))],
    indirect=["place"],
)
def test_points_written_in_any_order_land_in_their_cells(place, shape):
    layout = make_layout(shape, ("Q_ext", "Q_D"))  # nine points fill a chunk of Q_D
    order = np.random.default_rng(1).permutation(layout.points)
    for part in np.array_split(order, 2):
        with writing(f"{place}/a.zarr", layout) as writer:
            writer.add(numbered(layout, part))
    ds = open_sweep(f"{place}/a.zarr").load()
    expected = np.arange(layout.points).reshape(shape)
    assert ds.Q_D.dims == ("geometry", "material", "incidence", "k0c", "theta", "phi")
    assert (ds.Q_ext.sel(incidence="first").values == expected).all()
    assert (ds.Q_D.sel(incidence="second").values == expected[..., None, None] + 0.5).all()
    again = read_points(Reader(Location(f"{place}/a.zarr"))["Q_D"], order)
    assert (again[:, 0, 7, 1] == order).all()


@pytest.mark.parametrize("dtype", ["<f8", "<c16", "|i1"])
@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"chunk_key_encoding": {"name": "default", "separator": "."}},
        {"compressors": GzipCodec()},
        {"serializer": BytesCodec(endian="big")},
        {"shards": (2, 2, 2, 8)},
    ],
)
def test_zarr_reads_what_was_written_however_an_array_is_encoded(tmp_path, dtype, encoding):
    array = zarr.create_array(
        DiskStore(tmp_path),
        name="values",
        shape=(3, 3, 2, 7),
        chunks=(2, 2, 2, 4),  # so that every edge is ragged
        dtype=dtype,
        fill_value=-1,
        dimension_names=("geometry", "material", "incidence", "k0c"),
        **encoding,
    )
    expected = np.full((63, 2), -1, dtype)
    for part in np.split(np.random.default_rng(0).permutation(63)[:48], 3):
        expected[part] = part[:, None] + [0, 64]
        write_points(array, part, expected[part])
    stored = zarr.open_array(tmp_path / "values")[...]
    np.testing.assert_array_equal(stored.swapaxes(2, 3).reshape(63, 2), expected)


@pytest.mark.parametrize(("name", "points"), [("mueller", 8), ("Q_D", 36)])
def test_one_angle_of_all_points_is_read_from_a_small_part_of_the_store(
    tmp_path, monkeypatch, name, points
):
    layout = make_layout((1, 1, points), (name,))
    records = numbered(layout, range(points))
    records.rows[name] = np.random.default_rng(0).random(records.rows[name].shape)
    with writing(tmp_path, layout) as writer:
        writer.add(records)
    chosen, sizes, get = open_sweep(tmp_path)[name][0, 0, 1, :, 900, 1], [], DiskStore.get

    async def counting(*arguments, **options):
        sizes.append(len(content := await get(*arguments, **options)))
        return content

    monkeypatch.setattr(DiskStore, "get", counting)
    assert (chosen.values == records.rows[name][:, 1, 900, 1]).all()
    assert 0 < sum(sizes) < records.rows[name].nbytes / 5


def test_cells_without_a_result_hold_nan_and_not_zero(place):
    layout = make_layout(results=("Q_ext", "amplitude"))
    with writing(f"{place}/a.zarr", layout) as writer:
        writer.add(flagged(layout, 7, "ε is\nodd"))
    ds = open_sweep(f"{place}/a.zarr").load()
    assert np.isnan(ds.Q_ext).all()
    assert np.isnan(ds.amplitude).all()
    assert ds.status.dtype == np.int8
    assert ds.status.values.ravel().tolist() == [0] * 7 + [3] + [0] * 22
    (point,) = Reader(Location(f"{place}/a.zarr")).flagged()
    assert point.where == {"geometry": "g0", "material": "µ1", "k0c": 0.3}
    assert (point.status, point.reason) == ("failed", "ε is\nodd")


def test_a_point_that_converges_later_loses_its_reason(place):
    layout = make_layout()
    for records in (flagged(layout, 7, "no luck"), numbered(layout, [7])):
        with writing(f"{place}/a.zarr", layout) as writer:
            writer.add(records)
    ds = open_sweep(f"{place}/a.zarr")
    assert set(ds.reason.values.ravel()) == set(ds.replay.values.ravel()) == {""}


def test_cross_sections_are_efficiencies_times_each_geometrys_area(place):
    layout = make_layout(area=np.array([2.0, 10.0]), length_unit="nm")
    with writing(f"{place}/a.zarr", layout) as writer:
        writer.add(numbered(layout, [14, 15]))
    c_ext = open_sweep(f"{place}/a.zarr").C_ext
    assert c_ext.units == "nm^2"
    assert c_ext.values[0, 2, :, 4].tolist() == [28, 29]
    assert c_ext.values[1, 0, :, 0].tolist() == [150, 155]


def test_points_can_be_read_while_the_writer_is_still_open(place):
    layout = make_layout()
    with writing(f"{place}/a.zarr", layout) as writer:
        before = open_sweep(f"{place}/a.zarr")
        writer.add(numbered(layout, [0, 1]))
        wait_for(lambda: saved(f"{place}/a.zarr") == 2, "the flush")
        assert not before.status.any()


def test_an_interrupt_flushes_the_buffer(place):
    layout = make_layout()
    with pytest.raises(KeyboardInterrupt), writing(f"{place}/a.zarr", layout) as writer:
        writer.add(numbered(layout, [0, 1]))
        raise KeyboardInterrupt
    assert saved(f"{place}/a.zarr") == 2


def test_no_point_is_marked_whichever_array_fails_to_be_written(tmp_path, monkeypatch):
    layout, write_points = make_layout(), writer_module.write_points
    for name in layout.variables:

        def failing(array, *arguments, name=name):
            if array.basename == name:
                raise OSError(28, "No space left on device")
            write_points(array, *arguments)

        monkeypatch.setattr(writer_module, "write_points", failing)
        with (
            pytest.raises(StoreAccessError, match=r"a\.zarr: No space left on device"),
            writing(tmp_path / "a.zarr", layout) as writer,
        ):
            writer.add(Records.join([numbered(layout, [0]), flagged(layout, 1, "no luck")]))
        assert saved(tmp_path / "a.zarr") == 0


def test_a_full_buffer_is_written_before_more_is_taken(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "_BUFFER_BYTES", 1)
    monkeypatch.setattr(writer_module, "FLUSH_SECONDS", 1e4)
    layout = make_layout()
    with writing(tmp_path / "a.zarr", layout) as writer:
        for index in range(5):
            writer.add(numbered(layout, [index]))
        assert saved(tmp_path / "a.zarr") >= 3


def test_plain_xarray_opens_the_store_without_a_warning_or_this_project(tmp_path):
    layout = make_layout(results=("Q_ext", "mueller", "t_matrix"))
    script = """
import sys, xarray
ds = xarray.open_zarr("a.zarr")
assert ds.Q_ext.sel(geometry="g1", material="µ0", k0c=0.3, incidence="second") == 17.5
assert ds.status.flag_meanings == "pending converged not_converged failed approximate"
assert {"eps_r", "medium_index", "degree"} <= set(ds.coords)
assert "storage" not in sys.modules
"""
    with writing(tmp_path / "a.zarr", layout) as writer:
        writer.add(numbered(layout, [17]))
    subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, check=True)
    for variable in xr.open_zarr(tmp_path / "a.zarr").variables.values():
        assert {"long_name", "units"} <= variable.attrs.keys()
