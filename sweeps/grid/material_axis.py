"""The material dimension: each entry's ε and μ, at each wavelength where they vary."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ebcm_core.limits import check_method
from storage.parameters import (
    COMPONENTS,
    CORE,
    DIAGONAL,
    EPS,
    EULER,
    MATERIAL_PARAMETERS,
    MU,
    RESPONSES,
)
from sweeps.arithmetic import complex_square
from sweeps.errors import SpecError
from sweeps.grid.axis import Rows, blamed_on, coordinates, expand, join
from sweeps.grid.indices import FileReader, check_loss, digest
from sweeps.grid.points import Materials, material_of
from sweeps.materials.constants import OpticalConstants
from sweeps.materials.drude_lorentz import drude_lorentz
from sweeps.spec.material_entry import MaterialEntry, Substance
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
        digests: A hash of the values used from files, by the entry's index and the layer's prefix.
    """

    def __init__(
        self, spec: Spec, sizes: NDArray[np.float64], medium_index: NDArray, reader: FileReader
    ) -> None:
        self._sizes, self._medium_index, self._reader = sizes, medium_index, reader
        self._unit, self._method = spec.length_unit or "", spec.method
        self._medium_extremes = {float(medium_index.min()), float(medium_index.max())}
        self._prefixes, self._meanings = tuple(spec.material[0].layers), dict(_MEANINGS)
        self.digests: dict[tuple[int, str], str] = {}
        parts = [expand(entry, _name(entry)) for entry in spec.material]
        for i, (entry, rows) in enumerate(zip(spec.material, parts, strict=True)):
            for prefix, layer in entry.layers.items():
                own = replace(rows, columns=_of_layer(rows.columns, prefix))
                with blamed_on(f"material[{i}]{'.core' * bool(prefix)}"):
                    self._complete(own, layer, (i, prefix))
                    self._check(own, layer.gain)
                rows.columns |= {prefix + key: column for key, column in own.columns.items()}
        angles = (prefix + key for prefix in self._prefixes for key in EULER)
        joined = join("material", parts, fill=dict.fromkeys(angles, 0.0))
        for key, column in joined.columns.items():
            if key.removeprefix(CORE) in RESPONSES:
                joined.columns[key] = column.astype(complex, copy=False)
        of_core = {CORE + k: (f"core's {text}", unit) for k, (text, unit) in self._meanings.items()}
        self.coords = coordinates(joined, self._meanings | of_core)
        self._layers = []
        for prefix in self._prefixes:
            gain = [entry.layers[prefix].gain for entry in spec.material]
            columns = _parameters(_of_layer(joined.columns, prefix))
            self._layers.append((columns, np.repeat(gain, [len(p.labels) for p in parts])))
        varying = any(column.ndim > 1 for column in joined.columns.values())
        self._is_dispersive = varying or len(self._medium_extremes) > 1

    def take(self, m: NDArray, s: NDArray) -> tuple[NDArray[np.intp], Materials, Materials | None]:
        """Return the row of each material `m` at size `s`, the distinct rows, and their cores."""
        rows = np.zeros(len(m), np.intp)
        if len(m) > 1:
            keys = m * len(self._sizes) + s * self._is_dispersive
            _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
            m, s = m[first], s[first]
        outer, *inner = (
            Materials(
                {key: c[m] if c.ndim == 1 else c[m, s] for key, c in columns.items()},
                gain[m],
                self._medium_index[s],
            )
            for columns, gain in self._layers
        )
        return rows, outer, inner[0] if inner else None

    def _complete(self, rows: Rows, layer: Substance, place: tuple[int, str]) -> None:
        """Add the permittivity, wherever it comes from, and the defaults."""
        if sources := layer.sources:
            indices = np.array([self._reader.index(source, layer.gain) for source in sources])
            self.digests[place] = digest(indices)
            _add_density(rows, [self._reader.read[source] for source in sources])
            _set_permittivity(rows, list(complex_square(indices)))
        elif layer.models:
            _set_permittivity(rows, self._modelled(layer, rows))
        elif layer.n is not None:
            check_loss(rows.columns.setdefault("k", np.zeros(len(rows.labels))), layer.gain)
            rows.columns["eps_r"] = complex_square(rows.columns["n"] + 1j * rows.columns["k"])
        _add_defaults(rows)

    def _modelled(self, entry: Substance, rows: Rows) -> list[NDArray]:
        found, meanings = [], self._meanings
        for suffix, model in entry.models.items():
            numbers = {key: rows.columns[key + suffix] for key in model.parameters()}
            found.append(drude_lorentz(numbers, model.unit, self._sizes, self._unit))
            for key in numbers:
                unit = "1" if key.startswith(("eps_inf", "strength")) else model.unit
                if meanings.get(key + suffix, ("", unit))[1] != unit:
                    unit = "each material's own"
                meanings[key + suffix] = f"Drude-Lorentz {key}{suffix}", unit
        return found

    def _check(self, rows: Rows, gain: bool) -> None:
        """Let the solver judge the extreme materials, which stand for all the rest."""
        columns = _parameters(rows.columns)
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
                material = material_of(_row(columns, m, s), gain, index)
                check_method(self._method, material, CORE in self._prefixes)


def _of_layer(columns: Mapping[str, NDArray], prefix: str) -> dict[str, NDArray]:
    """Return the shell's columns or the core's, without the prefix."""
    own = (key for key in columns if key.startswith(CORE) == bool(prefix))
    return {key.removeprefix(prefix): columns[key] for key in own}


def _parameters(columns: Mapping[str, NDArray]) -> dict[str, NDArray]:
    return {key: column for key, column in columns.items() if key in MATERIAL_PARAMETERS}


def _name(entry: MaterialEntry) -> str | None:
    if entry.name or not entry.core:
        return _own_name(entry)
    shell, core = _own_name(entry), _own_name(entry.core)
    return f"{core or 'core'} in {shell or 'shell'}" if shell or core else None


def _own_name(entry: Substance) -> str | None:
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
