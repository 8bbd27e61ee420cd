"""The material dimension: each entry's ε and μ, at each wavelength where they vary."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ebcm_core.limits import check_method
from storage.parameters import (
    COMPONENTS,
    DIAGONAL,
    EPS,
    EULER,
    MATERIAL_PARAMETERS,
    MU,
    RESPONSES,
)
from sweeps.errors import SpecError
from sweeps.grid.axis import Rows, blamed_on, coordinates, expand, join
from sweeps.grid.indices import FileReader, check_loss, digest
from sweeps.grid.points import Materials, material_of
from sweeps.materials.constants import OpticalConstants
from sweeps.materials.drude_lorentz import drude_lorentz
from sweeps.spec.material_entry import MaterialEntry
from sweeps.spec.model import Spec

_MEANINGS = {
    "eps_r": ("relative permittivity", "1"),
    "mu_r": ("relative permeability", "1"),
    "alpha_x": ("anisotropy parameter alpha_x", "1"),
    "alpha_y": ("anisotropy parameter alpha_y", "1"),
    "n": ("refractive index", "1"),
    "k": ("extinction coefficient", "1"),
    "density": ("density", "g/cm^3"),
    **{f"eps_{key}": (f"relative permittivity, {key}", "1") for key in COMPONENTS},
    **{f"mu_{key}": (f"relative permeability, {key}", "1") for key in COMPONENTS},
    **{key: (f"Euler angle {key[-1]} of the material's axes", "degree") for key in EULER},
}


class MaterialAxis:
    """Every material of a spec, checked. The coordinates hold values relative to vacuum.

    Attributes:
        digests: For each entry read from files, by its index, a hash of the values used.
    """

    def __init__(
        self, spec: Spec, sizes: NDArray[np.float64], medium_index: NDArray, reader: FileReader
    ) -> None:
        self._sizes, self._medium_index = sizes, medium_index
        self._unit = spec.length_unit or ""
        self._medium_extremes = {float(medium_index.min()), float(medium_index.max())}
        self.digests: dict[int, str] = {}
        parts, meanings = [], dict(_MEANINGS)
        for i, entry in enumerate(spec.material):
            rows = expand(entry, _name(entry))
            with blamed_on(f"material[{i}]"):
                if entry.paths:
                    sources = entry.sources
                    indices = np.array([reader.index(source, entry.gain) for source in sources])
                    self.digests[i] = digest(indices)
                    _add_density(rows, [reader.read[source] for source in sources])
                    _set_permittivity(rows, list(indices**2))
                elif entry.models:
                    _set_permittivity(rows, self._modelled(entry, rows, meanings))
                elif entry.n is not None:
                    check_loss(rows.columns.setdefault("k", np.zeros(len(rows.labels))), entry.gain)
                    rows.columns["eps_r"] = (rows.columns["n"] + 1j * rows.columns["k"]) ** 2
                _add_defaults(rows)
                self._check(rows, entry.gain, spec.method)
            parts.append(rows)
        joined = join("material", parts, fill=dict.fromkeys(EULER, 0.0))
        for key in joined.columns.keys() & RESPONSES:
            joined.columns[key] = joined.columns[key].astype(complex, copy=False)
        self.coords = coordinates(joined, meanings)
        self._columns = {
            key: column for key, column in joined.columns.items() if key in MATERIAL_PARAMETERS
        }
        varying = any(column.ndim > 1 for column in self._columns.values())
        self._is_dispersive = varying or len(self._medium_extremes) > 1
        self._gain = np.repeat([e.gain for e in spec.material], [len(p.labels) for p in parts])

    def take(self, m: NDArray, s: NDArray) -> tuple[NDArray[np.intp], Materials]:
        """Return the row of each material `m` at size `s`, and the distinct rows."""
        rows = np.zeros(len(m), np.intp)
        if len(m) > 1:
            keys = m * len(self._sizes) + s * self._is_dispersive
            _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
            m, s = m[first], s[first]
        columns = {key: c[m] if c.ndim == 1 else c[m, s] for key, c in self._columns.items()}
        return rows, Materials(columns, self._gain[m], self._medium_index[s])

    def _modelled(
        self, entry: MaterialEntry, rows: Rows, meanings: dict[str, tuple[str, str]]
    ) -> list[NDArray]:
        found = []
        for suffix, model in entry.models.items():
            numbers = {key: rows.columns[key + suffix] for key in model.parameters()}
            found.append(drude_lorentz(numbers, model.unit, self._sizes, self._unit))
            for key in numbers:
                unit = "1" if key.startswith(("eps_inf", "strength")) else model.unit
                if meanings.get(key + suffix, ("", unit))[1] != unit:
                    unit = "each material's own"
                meanings[key + suffix] = f"Drude-Lorentz {key}{suffix}", unit
        return found

    def _check(self, rows: Rows, gain: bool, method: str) -> None:
        """Let the solver judge the extreme materials, which stand for all the rest."""
        columns = {
            key: column for key, column in rows.columns.items() if key in MATERIAL_PARAMETERS
        }
        if len(rows.labels) == 1 and all(column.ndim == 1 for column in columns.values()):
            suspects = {(0, 0)}
        else:
            suspects = _extremes(columns)
        for m, s in sorted(suspects):
            for key, column in columns.items():
                if not np.isfinite(column[(m, s)[: column.ndim]]):
                    raise SpecError(f"{key} is infinite at an undamped resonance: add damping")
            material_of(_row(columns, m, s), gain, 1.0)
            for index in self._medium_extremes:
                check_method(method, material_of(_row(columns, m, s), gain, index))


def _name(entry: MaterialEntry) -> str | None:
    stems = dict.fromkeys(Path(path).stem for path in entry.paths)
    return entry.name or "+".join(stems) or ("drude_lorentz" if entry.models else None)


def _add_density(rows: Rows, files: list[OpticalConstants]) -> None:
    """Keep the density if the files that have one agree on it."""
    if len(densities := {file.density for file in files if file.density}) == 1:
        rows.columns["density"] = np.full(len(rows.labels), densities.pop())


def _set_permittivity(rows: Rows, spectra: list[NDArray]) -> None:
    keys = ["eps_r"] if len(spectra) == 1 else [f"eps_{key}" for key in DIAGONAL]
    for key, spectrum in zip(keys, spectra, strict=True):
        rows.columns[key] = np.broadcast_to(spectrum, (len(rows.labels), spectrum.shape[-1]))


def _add_defaults(rows: Rows) -> None:
    keys = [] if "mu_xx" in rows.columns else ["mu_r"]
    if keys and "eps_r" in rows.columns:
        keys += ["alpha_x", "alpha_y"]
    for key in keys:
        rows.columns.setdefault(key, np.ones(len(rows.labels)))


def _extremes(columns: Mapping[str, NDArray]) -> set[tuple[int, int]]:
    """Return (material, wavelength) where each size, loss or tensor's gain is least or most."""
    grids = {key: column.reshape(len(column), -1) for key, column in columns.items()}
    measures = [measure(grid) for grid in grids.values() for measure in (np.abs, np.imag)]
    for keys in (EPS, MU):
        if sum(key in grids for key in keys) > 3:
            cells = np.broadcast_arrays(*(grids.get(key, 0) for key in keys))
            tensors = np.stack(cells, axis=-1).reshape(-1, 3, 3)
            loss = np.linalg.eigvalsh((tensors - tensors.conj().mT) / 2j)
            measures += [loss[:, :1], loss[:, 2:]]
    return {
        divmod(int(place), measure.shape[1])
        for measure in measures
        for place in (measure.argmin(), measure.argmax())
    }


def _row(columns: Mapping[str, NDArray], m: int, s: int) -> tuple[tuple[str, complex], ...]:
    return tuple((key, c.item(m) if c.ndim == 1 else c.item(m, s)) for key, c in columns.items())
