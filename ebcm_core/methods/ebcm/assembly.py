"""The EBCM's surface integrals U and P of Eq. (2.4), block by block, as matrix products."""

import math

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Blocks
from ebcm_core.methods.ebcm.nodes import Side
from ebcm_core.numerics import blas
from ebcm_core.numerics.bessel import radial_factors, spherical_j, spherical_y
from ebcm_core.numerics.jit import kernel


def assemble(
    layout: Blocks, outer: Side, inner: Side, k0c: float, k: complex, admittance: complex
) -> Complex:
    """Return U − iP, U and P, shape (3, entries): each block is column-major at its offset."""
    order = math.isqrt(len(outer.table)) - 1
    x = k0c * outer.radius
    tests = radial_factors(spherical_y(order, x), x), radial_factors(spherical_j(order, x), x)
    z = (k if k.imag else k.real) * inner.radius
    values = radial_factors(spherical_j(order, z), z)
    trials = (values.real.copy(), values.imag.copy()) if k.imag else (values, values)
    return _integrate(
        layout.modes,
        layout.degrees,
        layout.starts,
        layout.offsets,
        (outer.table, outer.tangents, *tests),
        (inner.table, inner.tangents, *trials),
        2 if k.imag else 1,
        k0c**2,
        admittance,
    )


@kernel
def _integrate(
    modes: NDArray[np.int64],
    degrees: NDArray[np.int64],
    starts: NDArray[np.int64],
    offsets: NDArray[np.int64],
    outer: tuple[Real, Real, Real, Real],
    inner: tuple[Real, Real, Real, Real],
    parts: int,
    scale: float,
    admittance: complex,
) -> Complex:
    """`parts` is 1 if the internal functions are real, and 2 if they have imaginary parts."""
    nodes = outer[0].shape[2]
    largest = 0
    for b in range(offsets.size - 1):
        largest = max(largest, starts[b + 1] - starts[b])
    tests, trials = np.empty((2 * largest, 2, nodes)), np.empty((2 * largest, 2, nodes))
    products = np.empty((2, 2 * parts * largest * largest))
    weight = np.empty(largest)
    out = np.empty((3, offsets[-1]), np.complex128)

    for b in range(0, offsets.size - 1, 2):
        n = starts[b + 1] - starts[b]
        for side in range(2):
            # The electric term of one block is the magnetic term of its opposite.
            own, opposite = starts[b + side], starts[b + 1 - side]
            _project(outer, modes[opposite : opposite + n], degrees[own : own + n], tests)
            _project(inner, modes[own : own + n], degrees[own : own + n], trials)
            blas.inner_products(
                2 * n, parts * n, 2 * nodes, tests.ravel(), trials.ravel(), products[side]
            )
        for side in range(2):
            own = starts[b + side]
            for i in range(n):  # the modes' phases, but for a factor common to the block
                weight[i] = -scale if (degrees[own + i] - 1 + modes[own + i] % 2) & 2 else scale
            electric, magnetic = products[side], products[1 - side]
            # Unsigned indices spare the loop Python's check for negative ones.
            rows, y_r, y_i = np.uint64(n), admittance.real, admittance.imag
            for j in range(n):
                at = np.uint64(offsets[b + side] + n * j)
                for kind in range(2):  # U, then P
                    real = np.uint64(n * (2 * j + kind))
                    imaginary = real + np.uint64(2 * n * n)
                    for i in range(rows):
                        m = magnetic[real + i]
                        x, y = electric[real + i] + y_r * m, y_i * m
                        if parts == 2:
                            m = magnetic[imaginary + i]
                            x, y = x - y_i * m, y + electric[imaginary + i] + y_r * m
                        out[1 + kind, at + i] = complex(weight[i] * x, weight[i] * y)
    for e in range(offsets[-1]):
        u, p = out[1, e], out[2, e]
        out[0, e] = complex(u.real + p.imag, u.imag - p.real)
    return out


@kernel
def _project(
    side: tuple[Real, Real, Real, Real],
    modes: NDArray[np.int64],
    degrees: NDArray[np.int64],
    out: Real,
) -> None:
    """Write each mode on both tangents at every node, one row for each radial part and mode."""
    table, tangents, first, second = side
    # With one part, the second is written too, to rows that are not used: one loop serves both.
    for i in range(modes.size):
        h, n, k = modes[i] // 2 + 1, degrees[i], modes.size + i
        for t in range(2):
            if modes[i] % 2:
                for q in range(table.shape[2]):
                    c = tangents[t, 1, q] * table[h, 2, q] - tangents[t, 2, q] * table[h, 1, q]
                    out[i, t, q], out[k, t, q] = first[n, 0, q] * c, second[n, 0, q] * c
            else:
                for q in range(table.shape[2]):
                    b = tangents[t, 1, q] * table[h, 1, q] + tangents[t, 2, q] * table[h, 2, q]
                    y = tangents[t, 0, q] * table[h, 0, q]
                    out[i, t, q] = first[n, 1, q] * y + first[n, 2, q] * b
                    out[k, t, q] = second[n, 1, q] * y + second[n, 2, q] * b
