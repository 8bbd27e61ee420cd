"""The variables of a store, and the records that fill them.

A point is one (geometry, material, size). Its *index* is its position in that grid, in C order.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.registry import REGISTRY
from storage.store.quantities import ERROR, FIXED_DIMENSIONS, QUANTITIES, Quantity

FORMAT_VERSION = 1
SOLVER_REVISION = 4
"""Rises when some results of the earlier solver are not to be reused. See `revisions`."""

Coordinate = tuple[tuple[str, ...], NDArray, dict[str, Any]]


class Status(IntEnum):
    """What became of a point."""

    PENDING = 0
    CONVERGED = 1
    NOT_CONVERGED = 2
    FAILED = 3
    APPROXIMATE = 4

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


def has_values(status: Any) -> Any:
    """Return which points have results, exact or approximate, given an array of their statuses."""
    return (status == Status.CONVERGED) | (status == Status.APPROXIMATE)


def is_flagged(status: Any) -> Any:
    """Return which points did not converge or failed, given an array of their statuses."""
    return (status == Status.NOT_CONVERGED) | (status == Status.FAILED)


METHOD_CODES = {"none": 0} | {m.name: m.code for m in sorted(REGISTRY, key=lambda m: m.code)}


_BOOKKEEPING = {
    "status": Quantity("status", dtype="|i1", flags=tuple(s.name.lower() for s in Status)),
    "n_max": Quantity("highest multipole order", dtype="<i4"),
    "error": Quantity("estimated relative error"),
    "method": Quantity("method used", dtype="|i1", flags=tuple(METHOD_CODES)),
    "seconds": Quantity("time to solve", units="s"),
    "physics_key": Quantity("digest of shape, material and k0c", dtype="<i8"),
    "reason": Quantity("why the point has no values", dtype="str"),
    "replay": Quantity("command that replays a flagged point", dtype="str"),
}
BOOKKEEPING = tuple(_BOOKKEEPING)
NOTES = ("reason", "replay")
CROSS_SECTIONS = {
    stem + suffix + error: QUANTITIES[stem + suffix].efficiency + error
    for error in ("", ERROR)
    for suffix in ("", "_avg")
    for stem in ("C_ext", "C_sca", "C_abs", "C_abs_core")
}
"""The cross sections that a store holds, and their efficiencies. Others are added on opening."""
ERRORS = {
    name + ERROR: output
    for name, each in QUANTITIES.items()
    if (output := each.error_output or each.output) and each.dtype == "<f8"
}
"""The errors that a store holds if it can have approximate points, and the output that gives each.

Rays give no complex result, so those have none.
"""
VARIABLES = {
    **_BOOKKEEPING,
    "cross_check": Quantity("relative difference from an independent method"),
    **{name: each for name, each in QUANTITIES.items() if each.output or name in CROSS_SECTIONS},
    **{name: QUANTITIES[name] for name in ERRORS},
}
"""Every array that a store can hold."""

# For each dimension that the spec chooses, the coordinates that say which entry is which.
IDENTIFYING_COORDINATES: dict[str, tuple[str, ...]] = {
    dim: (dim,)
    for each in VARIABLES.values()
    for dim in each.dims
    if dim not in (*FIXED_DIMENSIONS, "mode_out", "mode_in")
}
IDENTIFYING_COORDINATES |= {"incidence": ("k_hat", "e_hat"), "field_point": ("field_position",)}


def mode_coordinates(n_max: int) -> dict[str, Coordinate]:
    """Return the degree, order and polarisation of each row of a T-matrix."""
    degree, order = np.repeat(
        [(l, m) for l in range(1, n_max + 1) for m in range(-l, l + 1)], 2, axis=0
    ).T
    polarization = np.tile(["electric", "magnetic"], len(degree) // 2)
    return {
        name: (("mode_out",), values, {"long_name": f"multipole {name}", "units": "1"})
        for name, values in (("degree", degree), ("order", order), ("polarization", polarization))
    }


def blank_rows(dtype: np.dtype, count: int) -> NDArray[np.void]:
    """Return rows that hold fill values only."""
    rows = np.zeros(count, dtype)
    for name in (dtype.names or ())[1:]:
        rows[name] = VARIABLES[name].fill
    return rows


def clear_errors(rows: NDArray[np.void]) -> None:
    """Give each value of the converged points an error of zero. Errors come on top of `tol`."""
    converged = rows["status"] == Status.CONVERGED
    for name in ERRORS.keys() & (held := set(rows.dtype.names or ())):
        own = QUANTITIES[name].error_of
        rows[name][converged] = 0 * abs(rows[own][converged]) if own in held else 0


class Matrix(Protocol):
    """A T-matrix that gives its entries a part at a time, as `ebcm_core.TMatrix` does."""

    @property
    def n_max(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def window(self, rows: slice, columns: slice) -> NDArray[np.complex128]: ...


@dataclass(frozen=True)
class Records:
    """The results of some points.

    Attributes:
        rows: One row for each point, of `Layout.row_dtype`.
        notes: The reason and the replay command of each flagged point, by index.
        t_matrices: The T-matrix of each converged point, by index, if they are stored.
    """

    rows: NDArray[np.void]
    notes: dict[int, tuple[str, str]] = field(default_factory=dict)
    t_matrices: dict[int, Matrix] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + sum(matrix.nbytes for matrix in self.t_matrices.values())

    def missed(self) -> tuple[int, int]:
        """Return how many field points and surface values of the converged points are NaN."""
        converged = self.rows["status"] == Status.CONVERGED

        def count(*names: str) -> int:
            held = (self.rows[name] for name in names if name in (self.rows.dtype.names or ()))
            return sum(int(np.isnan(values)[converged].sum()) for values in held)

        means = (name for name, each in VARIABLES.items() if each.output == "surface_average")
        return count("E") // 3, count("surface_E") // 3 + count(*means)

    @classmethod
    def join(cls, parts: Sequence[Records]) -> Records:
        """Return the points of all parts, of which there must be one at least."""
        return cls(
            np.frombuffer(b"".join(part.rows.tobytes() for part in parts), parts[0].rows.dtype),
            {index: note for part in parts for index, note in part.notes.items()},
            {index: matrix for part in parts for index, matrix in part.t_matrices.items()},
        )
