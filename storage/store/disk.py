"""A Zarr store in a folder, where a write that has returned survives a power cut, as on S3."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import functools
import os
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import LocalStore

Result = TypeVar("Result")

_WINDOWS = os.name == "nt"
_PATIENCE_SECONDS = 20.0


class DiskStore(LocalStore):
    """Replaces each file atomically, and forces it and its name to the disk."""

    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        return await asyncio.to_thread(
            self.get_sync, key, prototype=prototype, byte_range=byte_range
        )

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def delete(self, key: str) -> None:
        await asyncio.to_thread(self.delete_sync, key)

    def get_sync(self, key: str, **options: Any) -> Buffer | None:
        return _patiently(functools.partial(super().get_sync, key, **options))

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        path = self.root / key
        _make_folder(path.parent)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                file.write(value.as_buffer_like())
                file.flush()
                _sync(file.fileno())
            _patiently(lambda: partial.replace(path))
        except BaseException:
            partial.unlink(missing_ok=True)
            raise
        _sync_folder(path.parent)

    def delete_sync(self, key: str) -> None:
        path, delete = self.root / key, super().delete_sync
        if path.exists():
            _patiently(lambda: delete(key))
            _sync_folder(path.parent)


def _sync(descriptor: int) -> None:
    """Force a file or a folder to the disk. On macOS, `fsync` lets the drive reorder the writes."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:  # network file systems offer only `fsync`
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):
                raise
    os.fsync(descriptor)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    if _WINDOWS:  # which cannot open a folder
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # some network file systems do not offer it
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def _patiently(action: Callable[[], Result]) -> Result:
    """On Windows, wait for whoever has the file open: a reader, a writer or a virus scanner."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while _WINDOWS and time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(0.02)
    return action()
