"""The variables of a store, and the records that fill them.

A point is one (geometry, material, size). Its *index* is its position in that grid, in C order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1
SOLVER_REVISION = 4
"""Rises when some results of the earlier solver are not to be reused. See `revisions`."""

Coordinate = tuple[tuple[str, ...], NDArray, dict[str, Any]]


class Status(IntEnum):
    PENDING = 0
    CONVERGED = 1
    NOT_CONVERGED = 2
    FAILED = 3

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


METHOD_CODES = {"none": 0, "ebcm": 1, "volume": 2, "orthogonalized": 3, "surface": 4}


@dataclass(frozen=True)
class Variable:
    """One array of the store.

    Attributes:
        dims: Its dimensions besides those of the point.
        flags: The meanings of the codes 0, 1, ..., for CF flags.
    """

    long_name: str
    dims: tuple[str, ...] = ()
    dtype: str = "<f8"
    units: str = "1"
    flags: tuple[str, ...] = ()

    @property
    def fill(self) -> Any:
        """What a cell holds while it has no value."""
        if self.dtype == "str":
            return ""
        return {"f": math.nan, "c": complex(math.nan, math.nan), "i": 0}[self.dtype[1]]


_WAVE = ("incidence",)
_PATTERN = ("incidence", "theta", "phi")
_STOKES = ("stokes_out", "stokes_in")
_FIELD = ("incidence", "field_point", "component")
_ALIGNED = ("alignment", "zenith")
_SURFACE = ("incidence", "surface_theta", "surface_phi", "component")

VARIABLES = {
    "status": Variable("status", dtype="|i1", flags=tuple(s.name.lower() for s in Status)),
    "n_max": Variable("highest multipole order", dtype="<i2"),
    "error": Variable("estimated relative error"),
    "method": Variable("method used", dtype="|i1", flags=tuple(METHOD_CODES)),
    "seconds": Variable("time to solve", units="s"),
    "physics_key": Variable("digest of shape, material and k0c", dtype="<i8"),
    "reason": Variable("why the point has no values", dtype="str"),
    "replay": Variable("command that replays a flagged point", dtype="str"),
    "cross_check": Variable("relative difference from an independent method"),
    "Q_ext": Variable("extinction efficiency", _WAVE),
    "Q_sca": Variable("scattering efficiency", _WAVE),
    "Q_abs": Variable("absorption efficiency", _WAVE),
    "Q_f": Variable("forward-scattering efficiency", _WAVE),
    "Q_b": Variable("backscattering efficiency", _WAVE),
    "C_ext": Variable("extinction cross section", _WAVE),
    "C_sca": Variable("scattering cross section", _WAVE),
    "C_abs": Variable("absorption cross section", _WAVE),
    "Q_abs_core": Variable("absorption efficiency of the core", _WAVE),
    "C_abs_core": Variable("absorption cross section of the core", _WAVE),
    "Q_D": Variable("differential scattering efficiency", _PATTERN),
    "mueller": Variable("Mueller matrix", (*_PATTERN, *_STOKES)),
    "amplitude": Variable("amplitude matrix", (*_PATTERN, "pol_out", "pol_in"), "<c16"),
    "Q_ext_avg": Variable("orientation-averaged extinction efficiency"),
    "Q_sca_avg": Variable("orientation-averaged scattering efficiency"),
    "Q_abs_avg": Variable("orientation-averaged absorption efficiency"),
    "Q_b_avg": Variable("orientation-averaged backscattering efficiency"),
    "C_ext_avg": Variable("orientation-averaged extinction cross section"),
    "C_sca_avg": Variable("orientation-averaged scattering cross section"),
    "C_abs_avg": Variable("orientation-averaged absorption cross section"),
    "Q_abs_core_avg": Variable("orientation-averaged absorption efficiency of the core"),
    "C_abs_core_avg": Variable("orientation-averaged absorption cross section of the core"),
    "g": Variable("asymmetry parameter"),
    "albedo": Variable("single-scattering albedo"),
    "linear_depolarization": Variable("linear depolarisation ratio at backscatter"),
    "scattering_matrix": Variable(
        "orientation-averaged scattering matrix", ("scattering_angle", *_STOKES)
    ),
    "expansion_coefficients": Variable(
        "expansion coefficients of the scattering matrix", ("coefficient", "expansion_degree")
    ),
    "extinction_matrix": Variable("extinction matrix of aligned particles", (*_ALIGNED, *_STOKES)),
    "absorption_vector": Variable("absorption of aligned particles", (*_ALIGNED, "stokes_in")),
    "backscatter_matrix": Variable(
        "backscatter matrix of aligned particles", (*_ALIGNED, *_STOKES)
    ),
    "phase_matrix": Variable(
        "phase matrix of aligned particles", (*_ALIGNED, "lab_theta", "lab_phi", *_STOKES)
    ),
    "E": Variable("total electric field over the incident amplitude", _FIELD, "<c16"),
    "H": Variable(
        "total magnetic field times the medium's impedance, over the incident amplitude",
        _FIELD,
        "<c16",
    ),
    "surface_E2": Variable("surface mean of |E|^2", _WAVE),
    "surface_E4": Variable("surface mean of |E|^4", _WAVE),
    "surface_E2_max": Variable("largest |E|^2 on the surface", _WAVE),
    "surface_E": Variable("E just outside the surface", _SURFACE, "<c16"),
    "surface_H": Variable(
        "H times the medium's impedance, just outside the surface", _SURFACE, "<c16"
    ),
    "t_matrix": Variable("T-matrix", ("mode_out", "mode_in"), "<c16"),
}

BOOKKEEPING = ("status", "n_max", "error", "method", "seconds", "physics_key", "reason", "replay")
COEFFICIENTS = ("alpha1", "alpha2", "alpha3", "alpha4", "beta1", "beta2")
SURFACE_AVERAGES = ("surface_E2", "surface_E4", "surface_E2_max")
NOTES = ("reason", "replay")
# Each cross section, and the efficiency that the writer derives it from.
CROSS_SECTIONS = {name: "Q" + name[1:] for name in VARIABLES if name.startswith("C_")}

# For each dimension that the spec chooses, the coordinates that say which entry is which.
IDENTIFYING_COORDINATES = {
    "incidence": ("k_hat", "e_hat"),
    "field_point": ("field_position",),
    **{dim: (dim,) for dim in ("theta", "phi", "surface_theta", "surface_phi", "scattering_angle")},
    **{dim: (dim,) for dim in ("expansion_degree", *_ALIGNED, "lab_theta", "lab_phi")},
}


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

        return count("E") // 3, count("surface_E") // 3 + count(*SURFACE_AVERAGES)

    @classmethod
    def join(cls, parts: Sequence[Records]) -> Records:
        """Return the points of all parts, of which there must be one at least."""
        return cls(
            np.frombuffer(b"".join(part.rows.tobytes() for part in parts), parts[0].rows.dtype),
            {index: note for part in parts for index, note in part.notes.items()},
            {index: matrix for part in parts for index, matrix in part.t_matrices.items()},
        )
