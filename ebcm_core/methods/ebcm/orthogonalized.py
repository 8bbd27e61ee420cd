"""The EBCM with reinforced orthogonalisation, for lossless particles: Eqs. (3.1) and (3.2)."""

import numpy as np
from scipy.linalg import solve_triangular

from ebcm_core.arrays import Complex, Real
from ebcm_core.methods.ebcm.system import EbcmSystem

_PASSES = 3


class OrthogonalizedSystem(EbcmSystem):
    def solve(
        self, incident: Complex, orders: tuple[int, ...], internal: bool
    ) -> tuple[Complex, Real]:
        layout = self.layout
        out = np.zeros((len(orders), *incident.shape), complex)
        for source in range(layout.offsets.size - 1):
            first, last = layout.starts[source : source + 2]
            if first == last:
                continue
            entries = self.matrices[1:, layout.offsets[source] : layout.offsets[source + 1]]
            u, p = entries.reshape(2, last - first, last - first).transpose(0, 2, 1)
            # In a lossless metal k is imaginary, and so is every other column.
            phase = np.where(np.abs(u.real).max(0) >= np.abs(u.imag).max(0), 1, -1j)
            y = (u * phase).real - 1j * (p * phase).real
            for o, order in enumerate(orders):
                size = np.count_nonzero(layout.degrees[first:last] <= order)
                unitary = _orthonormalise(y[:size, :size])
                for modes, signs in zip(*(a[:, :size] for a in layout.copies(source)), strict=True):
                    rotated = (signs * incident[:, modes]) @ unitary.conj()
                    if internal:
                        lower = unitary.conj().T @ y[:size, :size]
                        solved = solve_triangular(lower, rotated.T, lower=True, check_finite=False)
                        out[o][:, modes] = signs * phase[:size] * solved.T
                    else:
                        out[o][:, modes] = -1j * signs * (rotated @ unitary.imag.T)
        return out, np.zeros(out.shape[:2])


def _orthonormalise(matrix: Complex) -> Complex:
    """Return the columns made orthonormal from the last to the first, each several times over."""
    rows = matrix.T.copy()
    for j in reversed(range(len(rows))):
        done, row = rows[j + 1 :], rows[j]
        row /= np.abs(row).max()
        for _ in range(_PASSES):
            row -= (done @ row.conj()).conj() @ done
            row /= np.linalg.norm(row)
    return rows.T
