import errno
import fcntl
import os
import stat
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from ebcm_core import Ellipsoid, Material, solve
from storage import open_sweep
from storage.store import disk
from storage.store.errors import StoreAccessError
from storage.store.location import Location
from tests.support.stores import flagged, make_layout, numbered, writing
from tests.support.sweeping import saved


@pytest.fixture
def events(monkeypatch):
    """The calls of the system in their order, with the inode of each file or folder."""
    log = []

    def watch(name, describe):
        real = getattr(os, name)

        def call(*arguments, **options):
            real(*arguments, **options)
            log.append((name, *describe(*arguments)))

        monkeypatch.setattr(os, name, call)

    watch("fsync", lambda descriptor: (None, os.fstat(descriptor).st_ino))
    watch("replace", lambda _, path: (Path(path), Path(path).stat().st_ino))
    for name in "mkdir", "unlink":
        watch(name, lambda path, *_: (Path(path), None))
    return log


def test_all_that_a_status_vouches_for_is_on_the_disk_before_it(tmp_path, events):
    layout, store = make_layout(results=("Q_ext", "t_matrix")), tmp_path / "new" / "a.zarr"
    converged = numbered(layout, [7])
    converged.t_matrices[7] = solve(Ellipsoid(1, 1), Material(2), 0.1).t_matrix
    for records in flagged(layout, 7, "no luck"), converged:
        with writing(store, layout) as writer:
            writer.add(records)

    synced, unsynced_folders, changed, vouched = set(), set(), set(), []
    for call, path, inode in events:
        if call == "fsync":
            synced.add(inode)
            unsynced_folders.discard(inode)
        elif path.is_relative_to(tmp_path) and ".claims" not in path.parts:  # nor Numba's cache
            if call == "replace":
                assert inode in synced, f"{path} got its name before its content"
                synced.remove(inode)  # inodes are used again
            if path.parent.name == "status" and path.name != "zarr.json":
                assert not unsynced_folders
                vouched.append(changed)
                changed = set()
            changed.add((call, path.parent.name))
            unsynced_folders.add(path.parent.stat().st_ino)
    assert not unsynced_folders
    assert {("mkdir", "new"), ("replace", "reason")} <= vouched[0]
    assert {("replace", "Q_ext"), ("replace", "t_matrix"), ("unlink", "reason")} <= vouched[1]


@pytest.mark.parametrize(("code", "points"), [(errno.EINVAL, 1), (errno.EIO, 0)])
def test_a_folder_need_not_offer_syncing_but_must_not_fail_at_it(
    tmp_path, monkeypatch, code, points
):
    layout, fsync = make_layout(), os.fsync

    def failing(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))
        fsync(descriptor)

    try:
        with writing(tmp_path, layout) as writer:
            monkeypatch.setattr(os, "fsync", failing)
            writer.add(numbered(layout, [0]))
    except StoreAccessError as error:
        assert "Input/output error" in str(error)
    assert saved(tmp_path) == points


@pytest.mark.parametrize("code", [None, errno.ENOTSUP, errno.EIO])
def test_on_macos_the_drives_own_cache_is_flushed_where_that_is_offered(
    tmp_path, monkeypatch, events, code
):
    def full_sync(descriptor, command):
        assert command == fcntl.F_FULLFSYNC
        if code:
            raise OSError(code, os.strerror(code))
        events.append(("full", None, os.fstat(descriptor).st_ino))

    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full_sync)
    if code == errno.EIO:
        with pytest.raises(OSError, match="Input/output error"):
            Location(tmp_path).write_json("a.json", {})
        return
    Location(tmp_path).write_json("a.json", {})
    sync, file = "fsync" if code else "full", (tmp_path / "a.json").stat().st_ino
    calls = [(call, inode) for call, _, inode in events if inode]
    assert calls == [(sync, file), ("replace", file), (sync, tmp_path.stat().st_ino)]


def refuse(monkeypatch, method, times):
    """Behave like Windows while another process has each file open."""
    real, calls = getattr(Path, method), Counter()

    def call(path, *arguments, **options):
        target = (*arguments, path)[0]
        calls[target] += 1
        if calls[target] <= times:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(disk, "_WINDOWS", True)
    monkeypatch.setattr(Path, method, call)
    return calls


def test_on_windows_a_file_that_is_open_elsewhere_is_waited_for(tmp_path, monkeypatch):
    layout = make_layout()
    with writing(tmp_path, layout) as writer:
        writer.add(flagged(layout, 7, "no luck"))
    with monkeypatch.context() as patch:
        calls = [refuse(patch, method, 2) for method in ("replace", "unlink", "read_bytes")]
        with writing(tmp_path, layout) as writer:
            writer.add(numbered(layout, [7]))
    assert all(calls)
    point = open_sweep(tmp_path).isel(geometry=0, material=1, k0c=2, incidence=0).load()
    assert (point.status, point.Q_ext, point.reason) == (1, 7, "")


def test_on_windows_a_file_that_stays_open_ends_the_run_with_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "_PATIENCE_SECONDS", 0.05)
    layout = make_layout()
    with (
        pytest.raises(StoreAccessError, match="Access is denied"),
        writing(tmp_path, layout) as writer,
    ):
        refuse(monkeypatch, "replace", 10**6)
        writer.add(numbered(layout, [0]))
    assert saved(tmp_path) == 0
    assert not list(tmp_path.rglob("*.partial"))
