"""A matrix between modes, kept as the blocks that the particle's symmetry leaves."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Blocks, Symmetry, blocks
from ebcm_core.numerics.jit import kernel


class BlockMatrix(NamedTuple):
    """The distinct blocks of `blocks(n_max, symmetry)`, each column-major at its offset."""

    n_max: int
    symmetry: Symmetry
    entries: Complex

    @classmethod
    def zeros(cls, n_max: int, symmetry: Symmetry) -> "BlockMatrix":
        return cls(n_max, symmetry, np.zeros(blocks(n_max, symmetry).offsets[-1], complex))

    @property
    def layout(self) -> Blocks:
        return blocks(self.n_max, self.symmetry)

    def block(self, distinct: int) -> Complex:
        """Return a view of one block."""
        layout = self.layout
        flat = self.entries[layout.offsets[distinct] : layout.offsets[distinct + 1]]
        size = math.isqrt(flat.size)
        return flat.reshape(size, size).T

    def truncated(self, n_max: int) -> "BlockMatrix":
        """Return the part up to a lower degree."""
        out = BlockMatrix.zeros(n_max, self.symmetry)
        for b in range(out.layout.offsets.size - 1):
            leading = out.block(b)
            leading[:] = self.block(b)[: len(leading), : len(leading)]
        return out

    def window(self, change: sparse.csr_array, rows: range, columns: range) -> Complex:
        """Return adjacent rows and columns of Vᴴ·M·V, for a sparse change of modes V."""
        out = np.zeros((len(rows), len(columns)), complex)
        by_row = change.indptr, change.indices, change.data
        _scatter(self.entries, tuple(self.layout), by_row, rows.start, columns.start, out)
        return out

    def trace(self) -> complex:
        layout = self.layout
        copies = np.bincount(layout.source)[layout.positions()[0]]
        return complex(self.entries[layout.diagonal()] @ copies)

    def times(self, columns: Real) -> Complex:
        """Return the product with real columns of shape (modes, columns)."""
        return _times(self.entries, tuple(self.layout), columns)

    def power_by_degree(self, less: "BlockMatrix | None" = None) -> Real:
        """Return Σ |entry|² over the rows of each degree, from 0.

        Args:
            less: A matrix to subtract first, of this degree or a lower one.
        """
        other = less or self._replace(entries=self.entries[:0])
        return _power(
            self.entries, tuple(self.layout), other.entries, tuple(other.layout), self.n_max
        )


def packed_identity(n_max: int, symmetry: Symmetry) -> Complex:
    """Return incident fields whose responses hold the whole matrix, shape (fields, modes).

    Field i excites mode i of every distinct block at once, since blocks do not mix. Its power there
    is the block's number of copies, so the fields' absorptions add up to that of all modes.
    """
    return _packed_identity(tuple(blocks(n_max, symmetry)))


def unpack(responses: Complex, n_max: int, symmetry: Symmetry) -> BlockMatrix:
    """Return the matrix whose responses to `packed_identity` these are."""
    return BlockMatrix(n_max, symmetry, _unpack(responses, tuple(blocks(n_max, symmetry))))


@kernel
def _packed_identity(layout: tuple[NDArray, ...]) -> Complex:
    modes, starts, _, source, _, _ = layout
    out = np.zeros((np.diff(starts).max(), modes.size), np.complex128)
    for b, copies in enumerate(np.bincount(source)):
        for i in range(starts[b + 1] - starts[b]):
            out[i, modes[starts[b] + i]] = np.sqrt(copies)
    return out


@kernel
def _unpack(responses: Complex, layout: tuple[NDArray, ...]) -> Complex:
    modes, starts, _, source, offsets, _ = layout
    entries = np.empty(offsets[-1], np.complex128)
    for b, copies in enumerate(np.bincount(source)):
        first, n, amplitude = starts[b], starts[b + 1] - starts[b], np.sqrt(copies)
        for j in range(n):
            for i in range(n):
                entries[offsets[b] + n * j + i] = responses[j, modes[first + i]] / amplitude
    return entries


@kernel
def _scatter(
    entries: Complex,
    layout: tuple[NDArray, ...],
    change: tuple[NDArray, ...],
    top: int,
    left: int,
    out: Complex,
) -> None:
    """Add conj(V[i, r])·M[i, j]·V[j, c] to out[r − top, c − left], for each entry of a block."""
    modes, starts, signs, source, offsets, _ = layout
    pointers, targets, weights = change
    for b in range(source.size):
        first, n = starts[b], starts[b + 1] - starts[b]
        rows = [
            (i, targets[p] - top, signs[first + i] * weights[p].conjugate())
            for i in range(n)
            for p in range(pointers[modes[first + i]], pointers[modes[first + i] + 1])
            if 0 <= targets[p] - top < out.shape[0]
        ]
        for j in range(n):
            start = offsets[source[b]] + n * j
            for p in range(pointers[modes[first + j]], pointers[modes[first + j] + 1]):
                column, factor = targets[p] - left, signs[first + j] * weights[p]
                if 0 <= column < out.shape[1]:
                    for i, row, weight in rows:
                        out[row, column] += weight * factor * entries[start + i]


@kernel
def _times(entries: Complex, layout: tuple[NDArray, ...], columns: Real) -> Complex:
    modes, starts, signs, source, offsets, _ = layout
    count = columns.shape[1]
    out = np.zeros(columns.shape, np.complex128)
    for b in range(source.size):
        first, n = starts[b], starts[b + 1] - starts[b]
        if n == 0:
            continue
        taken = np.empty((n, count))
        for i in range(n):
            for c in range(count):
                taken[i, c] = signs[first + i] * columns[modes[first + i], c]
        # Real and imaginary parts are rows of one real matrix.
        block = entries[offsets[source[b]] : offsets[source[b] + 1]].view(np.float64)
        product = np.dot(block.reshape(n, 2 * n).T, taken)
        for i in range(n):
            sign, row = signs[first + i], modes[first + i]
            for c in range(count):
                out[row, c] = complex(sign * product[2 * i, c], sign * product[2 * i + 1, c])
    return out


@kernel
def _power(
    entries: Complex,
    layout: tuple[NDArray, ...],
    less: Complex,
    less_layout: tuple[NDArray, ...],
    n_max: int,
) -> Real:
    _, starts, _, source, offsets, degrees = layout
    _, less_starts, _, _, less_offsets, _ = less_layout
    out = np.zeros(n_max + 1)
    for b, copies in enumerate(np.bincount(source)):
        n = starts[b + 1] - starts[b]
        shared = less_starts[b + 1] - less_starts[b] if b < less_offsets.size - 1 else 0
        rows, column = np.zeros(n), np.empty(n, np.complex128)
        for j in range(n):
            for i in range(n):
                column[i] = entries[offsets[b] + n * j + i]
            if less.size and j < shared:
                for i in range(shared):
                    column[i] -= less[less_offsets[b] + shared * j + i]
            for i in range(n):
                rows[i] += column[i].real ** 2 + column[i].imag ** 2
        for i in range(n):
            out[degrees[starts[b] + i]] += copies * rows[i]
    return out
