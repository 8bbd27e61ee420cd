"""Solving a linear system and its top-left corners for the price of the largest."""

import numpy as np
from scipy.linalg import blas, lapack

from ebcm_core.arrays import Complex


def solve_with_pivoting(matrix: Complex, right: Complex, sizes: list[int]) -> list[Complex]:
    """Return the solution of matrix[:n, :n]·x = right[:n] for each n. Overwrites `matrix`.

    This is block elimination from one size to the next, with pivoting inside each block.
    `lu.solve_corners` does the same from factors that were made without any.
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
            matrix = blas.zgemm(-1, below, coupling, 1, matrix[n:, n:])
    return [solutions[size] for size in sizes]
