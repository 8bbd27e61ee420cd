"""Solving the EBCM's blocks at every order from one factorisation of each."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Indices
from ebcm_core.numerics import blas
from ebcm_core.numerics.jit import kernel

LOSSLESS, BY_BALANCE, DIRECTLY = range(3)
"""Absorption is zero, or extinction minus scattering, or from `_absorb` at the price of an LU."""


@kernel
def respond(
    matrices: Complex,
    layout: tuple[NDArray, ...],
    incident: Complex,
    orders: Indices,
    absorption: int,
    internal: bool,
) -> tuple[Complex, Real]:
    """Return the scattered (or `internal`) coefficients and the absorption, at each order.

    Args:
        matrices: The factors of U − iP, U (its factors, for `DIRECTLY`), and P.
        layout: The fields of `Blocks`.
    """
    modes, starts, signs, source, offsets, degrees = layout
    fields = incident.shape[0]
    coefficients = np.zeros((orders.size, fields, incident.shape[1]), np.complex128)
    absorbed = np.zeros((orders.size, fields))
    largest = 0
    for b in range(source.size):
        largest = max(largest, starts[b + 1] - starts[b])
    work = np.empty((6, 2 * fields * largest), np.complex128)
    a, half_solved, c, p = work[0], work[1], work[2], work[3]
    active = np.empty(fields, np.int64)

    for b in range(source.size):
        first, n, at = starts[b], starts[b + 1] - starts[b], offsets[source[b]]
        count = 0
        for f in range(fields):
            excited = False
            for i in range(n):
                value = signs[first + i] * incident[f, modes[first + i]]
                a[count * n + i] = half_solved[count * n + i] = value
                excited |= value != 0
            if excited:
                active[count] = f
                count += 1
        if count == 0:
            continue
        factors, u_factors, regular = matrices[0, at:], matrices[1, at:], matrices[2, at:]
        blas.solve_triangular(True, True, n, count, factors, n, half_solved, n)
        for o in range(orders.size):
            size = n
            while size and degrees[first + size - 1] > orders[o]:
                size -= 1
            if size == 0:
                continue
            for i in range(count * n):
                c[i] = half_solved[i]
            blas.solve_triangular(True, False, size, count, factors, n, c, n)
            blas.multiply(size, count, size, 1j, regular, n, c, n, 0j, p, n)
            wanted = c if internal else p
            for f in range(count):
                for i in range(size):
                    coefficients[o, active[f], modes[first + i]] = (
                        signs[first + i] * wanted[f * n + i]
                    )
            if absorption == BY_BALANCE:
                for f in range(count):
                    for i in range(f * n, f * n + size):
                        absorbed[o, active[f]] -= ((a[i] + p[i]).conjugate() * p[i]).real
            elif absorption == DIRECTLY:
                _absorb(u_factors, regular, n, size, work, active[:count], absorbed[o])
    return coefficients, absorbed


@kernel
def _absorb(
    u_factors: Complex,
    regular: Complex,
    n: int,
    size: int,
    work: Complex,
    active: Indices,
    absorbed: Real,
) -> None:
    """Add the block's absorption by Eq. (2.7), which keeps its digits however faint the loss."""
    a, p, solved, product = work[0], work[3], work[4], work[5]
    for f in range(active.size):
        for i in range(size):
            v = a[f * n + i] + p[f * n + i]
            solved[2 * f * n + i], solved[(2 * f + 1) * n + i] = v.real, v.imag
    columns = 2 * active.size
    blas.solve_triangular(True, True, size, columns, u_factors, n, solved, n)
    blas.solve_triangular(True, False, size, columns, u_factors, n, solved, n)
    blas.multiply(size, columns, size, 1 + 0j, regular, n, solved, n, 0j, product, n)
    for f in range(active.size):
        for i in range(size):
            v = a[f * n + i] + p[f * n + i]
            absorbed[active[f]] += (
                v.real * product[2 * f * n + i].imag + v.imag * product[(2 * f + 1) * n + i].imag
            )
