"""SciPy's BLAS, callable from kernels on parts of arrays without copies.

A matrix is a one-dimensional array that starts at its first entry, in column-major order, with
the distance between its columns.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import NDArray

from ebcm_core.numerics.jit import kernel

_NO, _TRANSPOSE, _LEFT, _RIGHT, _LOWER, _UPPER, _UNIT = b"NTLRLUU"

# OpenBLAS multiplies tiles this small without repacking them, which small blocks cannot repay.
_TILE = 32


def _routine(name: str, arguments: int) -> Any:
    # Linking by name, not by address, is what lets the callers be cached on disk.
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    llvmlite.binding.add_symbol(f"ebcm_{name}", address)
    return types.ExternalFunction(f"ebcm_{name}", types.void(*[types.voidptr] * arguments))


_dgemm, _zgemm, _ztrsm = _routine("dgemm", 13), _routine("zgemm", 13), _routine("ztrsm", 11)


def _stack_address(_: Any, value: Any) -> Any:
    """Return the address of a copy of `value` on the stack, as Fortran wants its scalars."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, arguments[0])
        return builder.bitcast(slot, context.get_value_type(types.voidptr))

    return types.voidptr(value), generate


_ref: Any = intrinsic(_stack_address)


# fmt: off
@kernel
def inner_products(m: int, n: int, k: int, a: NDArray, b: NDArray, c: NDArray) -> None:
    """Set the real m×n matrix c to aᵀ·b, where a is k×m and b is k×n, all without gaps."""
    depth = _ref(np.int32(k))
    tile = _TILE if max(m, n) <= 4 * _TILE else max(m, n)
    for j in range(0, n, tile):
        for i in range(0, m, tile):
            _dgemm(
                _ref(np.uint8(_TRANSPOSE)), _ref(np.uint8(_NO)), _ref(np.int32(min(tile, m - i))),
                _ref(np.int32(min(tile, n - j))), depth, _ref(1.0), a[i * k :].ctypes, depth,
                b[j * k :].ctypes, depth, _ref(0.0), c[j * m + i :].ctypes, _ref(np.int32(m)),
            )


@kernel
def multiply(
    m: int, n: int, k: int, alpha: complex, a: NDArray, lda: int, b: NDArray, ldb: int,
    beta: complex, c: NDArray, ldc: int,
) -> None:
    """Set the complex m×n matrix c to alpha·a·b + beta·c, where a is m×k."""
    _zgemm(
        _ref(np.uint8(_NO)), _ref(np.uint8(_NO)), _ref(np.int32(m)), _ref(np.int32(n)),
        _ref(np.int32(k)), _ref(alpha), a.ctypes, _ref(np.int32(lda)), b.ctypes,
        _ref(np.int32(ldb)), _ref(beta), c.ctypes, _ref(np.int32(ldc)),
    )


@kernel
def solve_triangular(
    left: bool, lower: bool, m: int, n: int, a: NDArray, lda: int, b: NDArray, ldb: int
) -> None:
    """Set the complex m×n matrix b to F⁻¹·b, or b·F⁻¹, for a factor F of the LU matrix a."""
    _ztrsm(
        _ref(np.uint8(_LEFT if left else _RIGHT)), _ref(np.uint8(_LOWER if lower else _UPPER)),
        _ref(np.uint8(_NO)), _ref(np.uint8(_UNIT if lower else _NO)), _ref(np.int32(m)),
        _ref(np.int32(n)), _ref(1.0 + 0j), a.ctypes, _ref(np.int32(lda)), b.ctypes,
        _ref(np.int32(ldb)),
    )
# fmt: on
