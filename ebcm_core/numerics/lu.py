"""LU factors, which solve every leading submatrix of a system for the price of the largest.

Without pivoting, the factors of a leading submatrix are those of the matrix, cut short, and the
scales of rows and columns do no harm. Digits lost to a small pivot show up in the convergence
policy's comparison of two independent assemblies.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.linalg.blas import zgemm, ztrsm

from ebcm_core.arrays import Complex
from ebcm_core.numerics import blas
from ebcm_core.numerics.jit import kernel

_PANEL, _WIDE_PANEL = 16, 96


@kernel
def factorise(matrices: Complex, offsets: NDArray[np.int64], symmetric: bool) -> None:
    """Replace each square, column-major block of a flat array by its factors.

    Args:
        symmetric: Read only the upper triangles, and do half of the work.
    """
    for b in range(offsets.size - 1):
        n, a = round(np.sqrt(offsets[b + 1] - offsets[b])), matrices[offsets[b] :]
        wide = _WIDE_PANEL if symmetric or n > 3 * _WIDE_PANEL else n + 1
        for first in range(0, n, wide):
            width, block = min(wide, n - first), a[first * (n + 1) :]
            if symmetric:
                for j in range(width):
                    for i in range(j):
                        block[i * n + j] = block[j * n + i]
            for inner in range(0, width, _PANEL):
                narrow = min(_PANEL, width - inner)
                _eliminate(block[inner * (n + 1) :], narrow, n)
                _update(block[inner * (n + 1) :], narrow, width - inner - narrow, n, False)
            _update(block, width, n - first - width, n, symmetric)


@kernel
def _eliminate(a: Complex, size: int, stride: int) -> None:
    for k in range(size):
        inverse = _inverse(a[k * stride + k])
        column, rows = np.uint64(k * stride + k + 1), np.uint64(size - k - 1)
        for i in range(rows):
            a[column + i] *= inverse
        for j in range(k + 1, size):
            factor, target = a[j * stride + k], np.uint64(j * stride + k + 1)
            for i in range(rows):
                a[target + i] -= factor * a[column + i]


@kernel
def _inverse(pivot: complex) -> complex:
    return 1 / pivot if pivot != 0 else complex(np.nan, np.nan)


@kernel
def _update(block: Complex, width: int, rest: int, n: int, symmetric: bool) -> None:
    """Eliminate a diagonal block that is factorised from the `rest` of the rows and columns."""
    if not rest:
        return
    below, beside = block[width:], block[width * n :]
    blas.solve_triangular(True, True, width, rest, block, n, beside, n)
    if symmetric:  # L = Uᵀ/diag(U)
        for k in range(width):
            inverse = _inverse(block[k * (n + 1)])
            for i in range(rest):
                below[k * n + i] = inverse * beside[i * n + k]
    else:
        blas.solve_triangular(False, False, rest, width, block, n, below, n)
    step = 2 * width if symmetric else rest
    for first in range(0, rest, step):
        last, strip = min(rest, first + step), beside[first * n :]
        blas.multiply(
            last, last - first, width, -1 + 0j, below, n, strip, n, 1 + 0j, strip[width:], n
        )


def solve_leading(factors: Complex, right: NDArray, sizes: list[int]) -> Complex:
    """Return A[:n, :n]⁻¹·right[:n] for each n, padded with zeros: shape (rows, sizes, columns)."""
    half = ztrsm(1, factors, right, lower=1, diag=1)
    cut = np.zeros((len(sizes), *half.T.shape), complex)
    for part, size in zip(cut, sizes, strict=True):
        part[:, :size] = half[:size].T
    solved = ztrsm(1, factors, cut.reshape(-1, len(half)).T, overwrite_b=1)
    return solved.reshape(len(half), len(sizes), -1)


def project_inverses(
    factors: Complex, sides: NDArray, sizes: list[int], symmetric: bool
) -> list[Complex]:
    """Return sides[:n]ᵀ·A[:n, :n]⁻¹·sides[:n] for each n, at the price of the largest."""
    right = ztrsm(1, factors, sides, lower=1, diag=1)
    if symmetric:
        right *= 1 / np.sqrt(factors.diagonal())[:, None]
    left = right if symmetric else ztrsm(1, factors, sides, trans_a=1)
    sums: dict[int, Complex] = {}
    done = 0
    for size in sorted(set(sizes)):
        sums[size] = left[done:size].T @ right[done:size]
        if done:
            sums[size] += sums[done]
        done = size
    return [sums[size] for size in sizes]


def solve_with_pivoting(matrix: Complex, right: Complex, sizes: list[int]) -> list[Complex]:
    """Return the solution of matrix[:n, :n]·x = right[:n] for each n. Overwrites `matrix`.

    This is block elimination from one size to the next, with pivoting inside each block.
    `solve_leading` does the same from factors that were made without any.
    """
    done = 0
    steps: list[tuple[Complex, Complex]] = []
    solutions = {0: right[:0]}
    for size in sorted(set(sizes) - {0}):
        n = size - done
        factors, pivots, _ = lapack.zgetrf(matrix[:n, :n], overwrite_a=True)
        x = lapack.zgetrs(factors, pivots, right[:n])[0]
        solution = x
        for earlier, coupling in reversed(steps):
            solution = np.concatenate([earlier - coupling[:, : len(solution)] @ solution, solution])
        solutions[size], done = solution, size
        if n < len(matrix):
            coupling, below = lapack.zgetrs(factors, pivots, matrix[:n, n:])[0], matrix[n:, :n]
            steps.append((x, coupling))
            right = right[n:] - below @ x
            matrix = zgemm(-1, below, coupling, 1, matrix[n:, n:])
    return [solutions[size] for size in sizes]
