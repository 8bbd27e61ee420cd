import itertools
import os
import urllib.request
import uuid

import pytest

from storage import StoreError, open_sweep
from storage.store import lifecycle
from storage.store import location as location_module
from storage.store.disk import DiskStore
from storage.store.errors import StoreAccessError
from storage.store.location import Location
from tests.support.stores import make_layout, numbered, writing
from tests.support.sweeping import saved


def fill(store, layout):
    with writing(store, layout) as writer:
        writer.add(numbered(layout, [0, 1, 2]))


def test_a_changed_spec_is_refused_with_the_difference(place):
    old = {"tol": 0.001, "material": [{"eps_r": 2}], "k0c": list(range(99))}
    new = {"tol": 0.001, "material": [{"eps_r": 3, "mu_r": 2}], "k0c": list(range(100))}
    fill(f"{place}/a.zarr", make_layout(spec=old))
    with pytest.raises(StoreError) as refusal:
        fill(f"{place}/a.zarr", make_layout(spec=new))
    message = str(refusal.value)
    assert "material[0].eps_r: 2 in the store, 3 now" in message
    assert "material[0].mu_r: not set in the store, 2 now" in message
    assert "(99 entries) in the store" in message
    assert "tol" not in message.partition("sweep:")[2]
    assert saved(f"{place}/a.zarr") == 3


@pytest.mark.parametrize("key", ["thesis.json", "zarr.json", "status/zarr.json"])
def test_what_is_not_our_store_is_left_alone(place, key):
    location = Location(f"{place}/a.zarr")
    location.write_json(key, {"zarr_format": 3, "node_type": "group", "attributes": {}})
    with pytest.raises(StoreError, match="not an ebcm-sweep store"):
        fill(location.name, make_layout())
    assert location.names() == [key.partition("/")[0]]


def test_replacing_a_store_removes_its_arrays_and_keeps_the_users_files(place):
    fill(f"{place}/a.zarr", make_layout(results=("Q_ext", "Q_b")))
    location = Location(f"{place}/a.zarr")
    for key in ("notes.json", "plots/best.json"):
        location.write_json(key, {"mine": True})
    lifecycle.create(location, make_layout((1, 1, 2)))
    ds = open_sweep(location.name)
    assert "Q_b" not in location.names()
    assert ds.Q_ext.isnull().all()
    assert ds.status.shape == (1, 1, 2)
    assert location.read_json("notes.json") == location.read_json("plots/best.json") != None  # noqa: E711


def test_a_replacement_cut_short_at_any_write_shows_no_old_results(tmp_path, monkeypatch):
    old, new, write = make_layout(), make_layout(spec={"tol": 0.01}), DiskStore.set
    for allowed in itertools.count(1, 4):
        location = Location(tmp_path / str(allowed))
        fill(location.name, old)
        writes = itertools.count()

        async def failing(*arguments, writes=writes, allowed=allowed, **keywords):
            if next(writes) >= allowed:
                raise InterruptedError
            await write(*arguments, **keywords)

        with monkeypatch.context() as patch:
            patch.setattr(DiskStore, "set", failing)
            try:
                lifecycle.create(location, new)
                break
            except InterruptedError:
                pass
        assert saved(location.name) == 0
        fill(location.name, new)
        assert saved(location.name) == 3
    assert allowed > 20


def test_a_newer_format_is_refused(place):
    fill(f"{place}/a.zarr", make_layout())
    location = Location(f"{place}/a.zarr")
    root = location.read_json("zarr.json")
    root["attributes"]["format_version"] = 2
    location.write_json("zarr.json", root)
    for use in (open_sweep, lambda store: fill(store, make_layout())):
        with pytest.raises(StoreError, match=r"format 2.*Install a newer release"):
            use(location.name)


def test_opening_a_missing_store_creates_nothing(place):
    with pytest.raises(StoreError, match="There is no store"):
        open_sweep(f"{place}/absent.zarr")
    assert "absent.zarr" not in Location(place).names()


@pytest.mark.parametrize("name", ["a[1] *.zarr", "µm/ε.zarr", "a::b", "50%25"])
def test_odd_folder_names_are_taken_literally(tmp_path, name):
    fill(tmp_path / name, make_layout())
    assert (tmp_path / name / "zarr.json").is_file()
    assert saved((tmp_path / name).as_uri()) == 3


@pytest.mark.parametrize("store", ["", "memory://a", "s3://bucket", "s3://bucket/a*", __file__])
def test_places_that_cannot_hold_a_store_are_refused(store):
    with pytest.raises(StoreError, match=r"give|is a file"):
        Location(store)


def test_an_empty_folder_made_in_an_s3_console_is_a_free_place(bucket):
    store = f"{bucket}/{uuid.uuid4().hex}.zarr"
    marker = f"{os.environ['AWS_ENDPOINT_URL']}/{store.removeprefix('s3://')}/"
    urllib.request.urlopen(urllib.request.Request(marker, method="PUT")).close()
    with pytest.raises(StoreError, match="There is no store"):
        open_sweep(store)
    fill(store, make_layout())
    assert saved(store) == 3


def test_a_missing_bucket_is_named(bucket):
    with pytest.raises(StoreAccessError, match=r"s3://absent/a\.zarr.*bucket does not exist"):
        fill("s3://absent/a.zarr", make_layout())


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setattr(location_module, "find_spec", lambda name: None)
    with pytest.raises(StoreError, match="pip install s3fs"):
        Location("s3://sweeps/a.zarr")
