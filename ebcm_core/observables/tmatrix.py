"""The T-matrix, and the change from the solver's real modes to the community's complex ones."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ebcm_core.arrays import Complex
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.modes import Indices, mode_count, modes
from ebcm_core.errors import InputError, too_large
from ebcm_core.numerics.cache import cached


@dataclass(frozen=True, eq=False)
class TMatrix:
    """The matrix that turns incident coefficients into scattered ones.

    The modes are those of the tmat.h5 format: M = z_n(kr)·X_nm with X = L·Y_nm/√(n(n+1)) and the
    Condon–Shortley sign, and N = curl M/k. They are sorted by degree n, then by order m from −n to
    n, then electric (N) before magnetic (M), so lower degrees are a leading submatrix.

    Attributes:
        k0c: The vacuum wavenumber times the semi-axis c.
        n_max: The highest degree. There are 2·n_max·(n_max + 2) modes.
    """

    k0c: float
    n_max: int
    _blocks: BlockMatrix = field(repr=False)
    _memory_limit: float = field(repr=False)

    @cached_property
    def array(self) -> Complex:
        """The dense matrix: complex, without unit, shape (modes, modes).

        Raises:
            TooLargeError: It would pass the memory limit of its solve.
        """
        needed = self.nbytes + 16 * mode_count(self.n_max) ** 2
        if needed > self._memory_limit:
            raise too_large(
                f"The dense T-matrix of degree {self.n_max}", needed, self._memory_limit
            )
        return self.window(slice(None), slice(None))

    def window(self, rows: slice, columns: slice) -> Complex:
        """Return `array[rows, columns]` for two slices with no step, without making the rest."""
        if not all(isinstance(s, slice) and s.step in (None, 1) for s in (rows, columns)):
            raise InputError(f"window({rows!r}, {columns!r}): give two slices without a step")
        every = range(mode_count(self.n_max))
        return self._blocks.window(_change(self.n_max), every[rows], every[columns])

    @property
    def nbytes(self) -> int:
        """The bytes of the non-zero blocks, which are all that is held until `array` is read."""
        return self._blocks.entries.nbytes

    @property
    def degree(self) -> Indices:
        """Each row's n, shape (modes,)."""
        return modes(self.n_max).degree.copy()

    @property
    def order(self) -> Indices:
        """Each row's m, shape (modes,)."""
        return modes(self.n_max).order.copy()

    @property
    def polarization(self) -> NDArray[np.str_]:
        """Each row's "electric" or "magnetic", shape (modes,)."""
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


@cached
def _change(n_max: int) -> sparse.csr_array:
    """Return `complex_modes` for the solver's modes, which carry a phase."""
    return sparse.csr_array(sparse.diags_array(modes(n_max).phase.conj()) @ complex_modes(n_max))
