"""The one writer of a store."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np
import zarr
from numpy.typing import NDArray

from ebcm_core.basis.modes import highest_degree, mode_count
from storage.store import t_matrices
from storage.store.blocks import write_points
from storage.store.claim import Claim
from storage.store.errors import StoreAccessError
from storage.store.layout import Layout
from storage.store.lifecycle import consolidate
from storage.store.location import Location
from storage.store.schema import NOTES, Records, mode_coordinates

FLUSH_SECONDS = 3.0
_BUFFER_BYTES = 2**26
_MANY_POINTS = 2000
"""Points this cheap wait twice as long: most of a flush goes on rewriting half-filled chunks."""


class Writer:
    """Buffers records, and writes them from a thread of its own every `FLUSH_SECONDS`.

    Each flush writes `status` last, so a point is never marked before its values are on the disk.
    Leaving the `with` block, for whatever reason, writes what is left. Signals reach only the main
    thread, so they cannot cut a flush in two.

    Attributes:
        status: The status of each point by index, records that are still in the buffer included.
        missed: The sum of `Records.missed` over all that has been written.
    """

    def __init__(self, location: Location, layout: Layout, claim: Claim) -> None:
        self._location = location
        self._layout = layout
        self._claim = claim
        with location.access("read"):
            self._group = zarr.open_group(
                location.store, mode="r+", zarr_format=3, use_consolidated=False
            )
            self._arrays = {name: self._array(name) for name in layout.variables}
            self.status: NDArray[np.int8] = np.array(self._arrays["status"][...]).ravel()
        self.missed = np.zeros(2, int)
        self._modes = 0  # until this run has made sure that all mode dimensions agree
        self._buffer: list[Records] = []
        self._buffered_bytes = 0
        self._closing = False
        self._failure: StoreAccessError | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._flush_repeatedly, name="ebcm-writer")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()
        self.check()

    def add(self, records: Records) -> None:
        """Queue records for the next flush. Waits while the buffer is full."""
        with self._changed:
            self._changed.wait_for(lambda: not self._is_full() or self._failure)
            self.check()
            self._buffer.append(records)
            self._buffered_bytes += records.nbytes
            if self._is_full():
                self._changed.notify_all()
        self.status[records.rows["index"]] = records.rows["status"]

    def check(self) -> None:
        """Raise the error that stopped the writing, if there was one."""
        if self._failure:
            raise self._failure

    def _array(self, name: str) -> zarr.Array:
        array = self._group[name]
        assert isinstance(array, zarr.Array)
        return array

    def _is_full(self) -> bool:
        return self._buffered_bytes >= _BUFFER_BYTES

    def _must_flush(self) -> bool:
        return self._closing or self._is_full()

    def _flush_repeatedly(self) -> None:
        is_last = False
        while not is_last:
            with self._changed:
                self._changed.wait_for(self._must_flush, FLUSH_SECONDS)
                if sum(len(records.rows) for records in self._buffer) > _MANY_POINTS:
                    self._changed.wait_for(self._must_flush, FLUSH_SECONDS)
                parts, self._buffer, self._buffered_bytes = self._buffer, [], 0
                is_last = self._closing
                self._changed.notify_all()
            try:
                if parts:
                    with self._location.access("write to"):
                        self._flush(Records.join(parts))
            except StoreAccessError as error:
                with self._changed:
                    self._failure = error
                    self._changed.notify_all()
                return

    def _flush(self, records: Records) -> None:
        def write(name: str) -> None:
            if name in NOTES and not records.notes and self._location.names(name) == ["zarr.json"]:
                return  # there is no text to write, and none to clear
            values = self._layout.column(records, name)
            write_points(self._arrays[name], records.rows["index"], values)

        self._claim.verify()
        if "t_matrix" in self._arrays:
            self._write_t_matrices(records)
        with ThreadPoolExecutor(1 if self._location.folder else 8) as pool:
            list(pool.map(write, (n for n in self._arrays if n not in ("status", "t_matrix"))))
        write("status")
        self.missed += records.missed()

    def _write_t_matrices(self, records: Records) -> None:
        array = self._arrays["t_matrix"]
        matrices = records.t_matrices
        modes = max([array.shape[-1], *(mode_count(each.n_max) for each in matrices.values())])
        if modes > self._modes:
            self._grow_modes(modes)

        def write(index: int) -> None:
            t_matrices.write(array, index, matrices.get(index))

        with ThreadPoolExecutor(t_matrices.writers(modes)) as pool:
            list(pool.map(write, set(records.rows["index"].tolist())))

    def _grow_modes(self, modes: int) -> None:
        """Lengthen the mode dimensions. Readers see it all at once, at the consolidation."""
        self._arrays["t_matrix"].resize((*self._layout.shape, modes, modes))
        for name, (_, values, _) in mode_coordinates(highest_degree(modes)).items():
            coordinate = self._array(name)
            coordinate.resize(values.shape)
            coordinate[...] = values
        consolidate(self._location)
        self._modes = modes
