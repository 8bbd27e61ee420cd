"""Where a store is: a folder or an S3 prefix, behind one small interface."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import AsyncIterator, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore

from ebcm_core import InputError
from storage.store.disk import DiskStore
from storage.store.errors import StoreAccessError, StoreError

# A dead endpoint must end the run within minutes, and listings must never be stale.
_S3_OPTIONS = {
    "use_listings_cache": False,
    "config_kwargs": {"connect_timeout": 5, "read_timeout": 20, "retries": {"mode": "standard"}},
}


class _S3Store(FsspecStore):
    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """Leave out a folder's own marker, whose empty name Zarr would follow without end."""
        async for name in super().list_dir(prefix):
            if name:
                yield name


class Location:
    """A place that holds a store, or will.

    Attributes:
        name: The path or URL as the user gave it.
        folder: The absolute path, or None on object storage.
    """

    def __init__(self, where: str | os.PathLike[str]) -> None:
        self.name = os.fspath(where)
        self.folder: Path | None = None
        self.store: Store
        scheme, is_url, rest = self.name.partition("://")
        if not self.name.strip() or "\0" in self.name:
            raise StoreError(f"store = {self.name!r}: give a path or an s3:// URL")
        if not is_url or scheme == "file":
            path = unquote(urlsplit(self.name).path) if is_url else self.name
            self.folder = Path(os.path.expanduser(path)).resolve()  # noqa: PTH111 (never raises)
            if self.folder.exists() and not self.folder.is_dir():
                raise StoreError(f"{self} is a file. A store is a folder.")
            self.store = DiskStore(self.folder)
        elif scheme != "s3":
            raise StoreError(f"store = {self.name!r}: give a path or an s3:// URL")
        elif not rest.strip("/").partition("/")[2] or set(rest) & set("*?[#"):
            raise StoreError(f"store = {self.name!r}: give s3://BUCKET/NAME, without * ? [ or #")
        elif find_spec("s3fs") is None:
            raise StoreError("Stores on S3 need the package s3fs. Run: pip install s3fs")
        else:
            self.store = _S3Store.from_url(self.name.rstrip("/"), storage_options=_S3_OPTIONS)

    def __str__(self) -> str:
        return self.name

    @property
    def identity(self) -> str:
        """A text that is the same for every spelling of this place."""
        return str(self.folder or self.name.rstrip("/"))

    def names(self, prefix: str = "") -> list[str]:
        """Return the names of the files and folders directly under `prefix`."""

        async def listing() -> list[str]:
            return [name async for name in self.store.list_dir(prefix)]

        return sync(listing())

    def read_json(self, key: str) -> dict[str, Any] | None:
        """Return the JSON object in a file, or None if it is absent or holds anything else."""
        if self.folder and not self.folder.exists():
            return None  # LocalStore would create the folder
        content = sync(self.store.get(key, default_buffer_prototype()))
        try:
            value = None if content is None else json.loads(content.to_bytes())
        except ValueError:
            return None
        return value if isinstance(value, dict) else None

    def write_json(self, key: str, value: dict[str, Any]) -> None:
        """Replace a file atomically."""
        content = default_buffer_prototype().buffer.from_bytes(json.dumps(value).encode())
        sync(self.store.set(key, content))

    def delete(self, key: str) -> None:
        sync(self.store.delete(key))

    def delete_folder(self, prefix: str) -> None:
        sync(self.store.delete_dir(prefix))

    def prune(self, prefix: str) -> None:
        """Remove a folder, and then the store's own, if they are empty."""
        if self.folder:
            with contextlib.suppress(OSError):
                (self.folder / prefix).rmdir()
                self.folder.rmdir()

    @contextlib.contextmanager
    def access(self, action: str) -> Iterator[None]:
        """Turn a failure of the disk, the network or a codec into an error that names the store."""
        try:
            yield
        except (InputError, StoreAccessError):
            raise
        except Exception as error:  # botocore's and the codecs' errors share no base class
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise StoreAccessError(f"Could not {action} {self}: {cause.rstrip('.')}.") from error
