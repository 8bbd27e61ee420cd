"""The T-matrix, and the change from the solver's real modes to the community's complex ones."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.modes import Indices, Symmetry, block_sizes, mode_count, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.errors import too_large
from ebcm_core.methods.interface import Complex


@dataclass(frozen=True, eq=False)
class TMatrix:
    """The matrix that turns incident coefficients into scattered ones.

    The modes are those of the tmat.h5 format: M = z_n(kr)·X_nm with X = L·Y_nm/√(n(n+1)) and the
    Condon–Shortley sign, and N = curl M/k. They are sorted by degree n, then by order m from −n to
    n, then electric (N) before magnetic (M), so lower degrees are the top-left corner.
    """

    k0c: float
    n_max: int
    _blocks: BlockMatrix = field(repr=False)
    _memory_limit: float = field(repr=False)

    @cached_property
    def array(self) -> Complex:
        """The dense matrix, with 2·n_max·(n_max + 2) rows and columns.

        Raises:
            TooLargeError: It would pass the memory limit of its solve.
        """
        needed = dense_bytes(self.n_max, self._blocks.symmetry)
        if needed > self._memory_limit:
            raise too_large(
                f"The dense T-matrix of degree {self.n_max}", needed, self._memory_limit
            )
        out = self._blocks.dense()
        change = sparse.diags_array(modes(self.n_max).phase.conj()) @ complex_modes(self.n_max)
        for part in chunks(len(out), len(out)):
            out[part] = out[part] @ change
        for part in chunks(len(out), len(out)):
            out[:, part] = change.conj().T @ out[:, part]
        return out

    @property
    def degree(self) -> Indices:
        """Each row's n."""
        return modes(self.n_max).degree.copy()

    @property
    def order(self) -> Indices:
        """Each row's m."""
        return modes(self.n_max).order.copy()

    @property
    def polarization(self) -> NDArray[np.str_]:
        """Each row's "electric" or "magnetic"."""
        return np.array(["electric", "magnetic"])[modes(self.n_max).magnetic]


def complex_modes(n_max: int) -> sparse.csr_array:
    """Return the unitary V whose column j holds complex harmonic j in terms of the real ones."""
    m = modes(n_max).order
    own = np.arange(m.size)
    sign = np.where(m > 0, (-1.0) ** m, 1) / np.where(m == 0, 2, np.sqrt(2))
    on_own, on_mirror = np.where(m < 0, -1j, 1), np.where(m > 0, 1j, 1)
    rows, columns = np.concatenate([own, own - 4 * m]), np.tile(own, 2)
    return sparse.csr_array((np.concatenate([sign * on_own, sign * on_mirror]), (rows, columns)))


def public_coefficients(coefficients: Complex, n_max: int) -> Complex:
    """Turn coefficients of the real M and N, with no phase, into those of `TMatrix`'s modes."""
    return -1j * (complex_modes(n_max).conj().T @ coefficients)  # X = i·C


def dense_bytes(n_max: int, symmetry: Symmetry) -> float:
    """Return the memory of `TMatrix.array`, with the blocks that it is made from."""
    entries = mode_count(n_max) ** 2
    return 16 * (entries + block_sizes(n_max, symmetry)[1] + 3 * min(entries, 2**20))
