"""One cache of bounded size for all of the solver's tables.

A table depends on its key alone, so a result never depends on what was solved before it.
"""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

Function = TypeVar("Function", bound=Callable[..., Any])

CAPACITY = 256 * 2**20
"""Bytes kept by each process."""

_ENTRY_OVERHEAD = 2048


class TableCache:
    """Keeps the most recently used results of functions, up to a number of bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __call__(self, function: Function) -> Function:
        """Decorate a function of hashable positional arguments that returns arrays or tuples."""

        @functools.wraps(function)
        def lookup(*arguments: Hashable) -> Any:
            key = (function, arguments)
            with self._lock:
                entry = self._entries.get(key)
                if entry is not None:
                    self._entries.move_to_end(key)
                    return entry[0]
            value = function(*arguments)
            self._keep(key, value)
            return value

        return cast(Function, lookup)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0

    def _keep(self, key: Hashable, value: Any) -> None:
        size = _ENTRY_OVERHEAD + _bytes(value)
        with self._lock:
            if size > self.capacity or key in self._entries:
                return
            self._entries[key] = value, size
            self.size += size
            while self.size > self.capacity:
                self.size -= self._entries.popitem(last=False)[1][1]


def _bytes(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if sparse.issparse(value):
        return 2 * value.data.nbytes
    return sum(map(_bytes, value)) if isinstance(value, tuple) else 0


cached = TableCache(CAPACITY)
