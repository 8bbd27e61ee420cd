"""Compilation of kernels."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload, register_jitable

from ebcm_core.checkpoints import checkpoint

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: the other fast-math flags would drop the NaNs that report overflow.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_BATCH = 2**14


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it beside the source or in the user's cache.

    Numba refreshes a cached kernel only when its own file changes. So kernels call no kernels of
    other files, apart from the thin wrappers in `blas`.
    """
    compiled: Any
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written
        compiled = numba.njit(**_OPTIONS)(function)
    return compiled


def portable(function: Function, *flags: str) -> Function:
    """Let kernels call `function`, which stays plain Python for its other callers.

    Numba has no extended precision, so a kernel that needs it runs as Python, with its helpers.
    The function must not rely on NaN or on the sign of zero. Without those, the product of a real
    and a complex number takes two multiplications, and not four.
    """
    options = _OPTIONS | {"fastmath": {"contract", "nnan", "nsz", *flags}}
    return register_jitable(**options)(function)


def portable_sum(function: Function) -> Function:
    """Do what `portable` does, and let the compiler reorder sums, so that it can vectorise them."""
    return portable(function, "reassoc")


def indices(count: int) -> Iterator[Any]:
    """Stand for `range` in a `portable` loop with independent steps. Python takes many at once."""
    for first in range(0, count, _BATCH):
        checkpoint()
        yield np.arange(first, min(first + _BATCH, count))


def total(values: Any) -> Any:
    """Return what one step of a loop over `indices` adds to a sum."""
    return values.sum()


@overload(indices, inline="always")
def _compiled_indices(count: int) -> Callable[..., Any]:
    def implementation(count: int) -> Any:
        return range(count)

    return implementation


@overload(total, inline="always")
def _compiled_total(values: Any) -> Callable[..., Any]:
    def implementation(values: Any) -> Any:
        return values

    return implementation
