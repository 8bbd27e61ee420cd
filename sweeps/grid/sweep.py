"""A resolved spec: checked in full, with its points made on demand."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.parameters import CORE_RATIOS
from storage.store.schema import Coordinate
from sweeps.errors import SpecError, shown
from sweeps.grid.axis import distinct_values
from sweeps.grid.geometries import geometry_coordinates
from sweeps.grid.indices import FileReader
from sweeps.grid.material_axis import MaterialAxis
from sweeps.grid.medium import SurroundingMedium
from sweeps.grid.outputs import bytes_per_point, requested_outputs
from sweeps.grid.points import Point, Points
from sweeps.grid.waves import count_waves, incident_waves
from sweeps.limits import MAX_POINT_BYTES, MAX_POINTS, MAX_STORE_BYTES, MAX_VALUES
from sweeps.spec.model import Spec
from sweeps.spec.values import size
from sweeps.units import MICROMETRES, to_micrometres

_SOLVER_KEYS = "tol", "method", "memory_limit_gb", "approximate", "approximate_above"


class Sweep:
    """The grid of geometries, materials and sizes that a spec describes.

    Attributes:
        shape: The numbers of geometries, materials and sizes.
        size_dim: "k0c" or "wavelength".
        waves: The incident waves by label.
        coords: The store's coordinates. Their ε and k0c are relative to vacuum.
        area: πc² of each geometry in `length_unit` squared, or None without physical sizes.
        solve_options: The arguments of `solve` that all points share.
        largest_size: The most that the wavenumber in the medium times a semi-axis is.
        files: For each material file, a line that says what was read.
        resolved: What decides the results, as JSON: the spec without its memory limit, and with
            each material file as its name and a hash of the values used.
        fingerprint: A hash of `resolved`.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.tol, self.method, self.cross_check = spec.tol, spec.method, spec.cross_check
        self.memory_limit_gb, self.length_unit = spec.memory_limit_gb, spec.length_unit
        self.size_dim = "wavelength" if spec.k0c is None else "k0c"
        self.shape = _checked_shape(spec, spec.size_key)
        self._sizes = self._given = distinct_values(spec.size_key, getattr(spec, spec.size_key))
        if spec.frequency_unit and spec.length_unit:
            micrometres = to_micrometres(self._given, spec.frequency_unit)
            self._sizes = micrometres / MICROMETRES[spec.length_unit]

        reader = FileReader(self._sizes, self.length_unit or "")
        medium = SurroundingMedium(spec, self._sizes, reader)
        self._medium_index = medium.index
        self.coords: dict[str, Coordinate] = geometry_coordinates(spec, self._sizes, medium.index)
        self._a, self._b = self.coords["a_over_c"][1], self.coords["b_over_c"][1]
        self._c = self.coords["c"][1] if self.length_unit else None
        self.is_coated = CORE_RATIOS[0] in self.coords
        self._core_axes = None
        if self.is_coated:
            self._core_axes = np.transpose([self.coords[key][1] for key in CORE_RATIOS])
        self.area = None if self._c is None else np.pi * self._c**2
        longest = np.maximum(np.maximum(self._a, self._b), 1)
        if self._c is None:
            largest_size = longest.max() * (self._sizes * medium.index).max()
        else:
            diameter = 2 * (self._c * longest).max()
            medium.check_lossless(diameter)
            largest_size = np.pi * diameter * (medium.index / self._sizes).max()
        self.largest_size = float(largest_size)
        self._materials = MaterialAxis(spec, self._sizes, medium.index, reader)
        self.files = [f"Read {constants}" for constants in reader.read.values()]
        self.waves, wave_coords = incident_waves(spec)
        self.outputs = requested_outputs(spec, len(self.waves), largest_size)
        self.solve_options: dict[str, Any] = {
            "waves": tuple(self.waves.values()),
            **{key: getattr(spec, key) for key in _SOLVER_KEYS},
            **self.outputs.solver_options(),
        }
        self.coords |= self._materials.coords | wave_coords | self._size_coordinates()
        self.coords |= medium.coordinates() | self.outputs.coordinates()

        self.resolved = _resolved(spec, self._materials.digests, medium.digest)
        text = json.dumps(self.resolved, sort_keys=True)
        self.fingerprint = hashlib.sha256(text.encode()).hexdigest()[:16]

    def point(self, g: int, m: int, s: int) -> Point:
        """Return the point of geometry `g`, material `m` and size `s`."""
        return next(self.points(np.array([(g * self.shape[1] + m) * self.shape[2] + s])).each())

    def points(self, indices: NDArray[np.int64]) -> Points:
        """Return the points at some positions of the grid, counted in C order."""
        g, m, s = np.unravel_index(indices, self.shape)
        k0c = self._inner_k0c(g, s)
        core_axes = None if self._core_axes is None else self._core_axes[g]
        return Points(self._a[g], self._b[g], k0c, *self._materials.take(m, s), core_axes)

    def size_parameters(self) -> NDArray[np.float64]:
        """Return the medium's wavenumber times the longest semi-axis, shape (geometries, sizes)."""
        longest = np.maximum(np.maximum(self._a, self._b), 1)[:, None]
        return longest * self._inner_k0c(np.s_[:, None], np.s_[:])

    def _inner_k0c(self, g: Any, s: Any) -> NDArray[np.float64]:
        """Return k0c in the medium, for some geometries at some sizes."""
        return self._k0c(g, self._sizes[s]) * self._medium_index[s]

    def _k0c(self, g: Any, sizes: NDArray[np.float64]) -> NDArray[np.float64]:
        return sizes if self._c is None else 2 * np.pi * self._c[g] / sizes

    def _size_coordinates(self) -> dict[str, Coordinate]:
        attrs = {"long_name": "size parameter k0c", "units": "1"}
        found: dict[str, Coordinate] = {"k0c": (("k0c",), self._sizes, attrs)}
        if self.length_unit:
            found["k0c"] = ("geometry", "wavelength"), self._k0c(np.s_[:, None], self._sizes), attrs
            attrs = {"long_name": "vacuum wavelength", "units": self.length_unit}
            found["wavelength"] = ("wavelength",), self._sizes, attrs
        if unit := self.spec.frequency_unit:
            attrs = {"long_name": "frequency", "units": unit}
            found["frequency"] = ("wavelength",), self._given, attrs
        return found


def _checked_shape(spec: Spec, size_dim: str) -> tuple[int, int, int]:
    """Count the grid without making it, and refuse one that is past a limit."""
    counts = {key: sum(e.count() for e in getattr(spec, key)) for key in ("geometry", "material")}
    for key, count in counts.items():
        if count > MAX_VALUES:
            raise SpecError(
                f"{key} expands to {shown(count)} items; the limit is {MAX_VALUES:,}. "
                "Lists multiply unless zip = true."
            )
    shape = counts["geometry"], counts["material"], size(getattr(spec, size_dim))
    points = math.prod(shape)
    if points > MAX_POINTS:
        raise SpecError(
            f"geometry × material × {size_dim} is {' × '.join(map(str, shape))} = {points:,} "
            f"points; the limit is {MAX_POINTS:,}. Split the sweep."
        )
    each = bytes_per_point(spec, count_waves(spec))
    for what, needed, limit in (
        ("one point's results", each, MAX_POINT_BYTES),
        ("the store", each * points, MAX_STORE_BYTES),
    ):
        if needed > limit:
            raise SpecError(
                f"{what} would take {needed / 1e9:,.2f} GB; the limit is {limit / 1e9:,g} GB. Ask "
                "for fewer waves in incidence, angles in pattern or aligned, or points in fields."
            )
    return shape


def _resolved(
    spec: Spec, digests: dict[tuple[int, str], str], medium_digest: str | None
) -> dict[str, Any]:
    # Defaults are left out, so that a key added by a later release changes no fingerprint.
    keys = spec.model_dump(mode="json", exclude_defaults=True, exclude={"memory_limit_gb"})
    for (i, prefix), digest in digests.items():
        entry = keys["material"][i]["core"] if prefix else keys["material"][i]
        names = [Path(path).name for path in spec.material[i].layers[prefix].paths]
        entry |= {"file": names[0]} if "file" in entry else {"files": names}
        entry["optical_constants"] = digest
    if medium_digest:
        medium = keys["medium_index"]
        medium |= {"file": Path(medium["file"]).name, "optical_constants": medium_digest}
    return {"tol": spec.tol, "method": spec.method, "incidence": ["canonical"]} | keys
