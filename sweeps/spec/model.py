"""The spec's top-level keys."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB, MAX_TOL, METHODS, MIN_TOL
from ebcm_core.methods.rays.method import Rays
from sweeps.limits import MAX_VALUES
from sweeps.spec.entry import Entry
from sweeps.spec.file_keys import MaterialFile
from sweeps.spec.geometry_entry import LENGTHS, RATIOS, GeometryEntry
from sweeps.spec.incidence import Incidence
from sweeps.spec.material_entry import MaterialEntry
from sweeps.spec.output_keys import Aligned, Directions, Expansion, FieldPoints, Pattern
from sweeps.spec.section import Refusal, Section, spec_error
from sweeps.spec.values import (
    POSITIVE,
    Domain,
    PolarAngles,
    Positives,
    as_list,
    one_of,
    unit_among,
)
from sweeps.units import MICROMETRES, RECIPROCAL

MEDIUM_INDEX = Domain.between(0.01, 100)
_SIZES = ("k0c", "wavelength", "frequency")
_AVERAGED = ("scattering_angles", "expansion_coefficients")  # each implies orientation_average


def _entries(value: Any) -> list[Any]:
    entries = [value] if isinstance(value, Mapping | Entry) else as_list(value)
    if entries is None or not 1 <= len(entries) <= MAX_VALUES:
        raise ValueError(f"it must be a table, or a list of 1 to {MAX_VALUES:,} tables")
    return list(entries)


def _medium(value: object) -> object:
    """Return an index, or a file. No number is spelled with two letters in a row."""
    is_word = isinstance(value, str) and re.search(
        r"(?i)^(?!\W*(nan|inf\w*) *$).*?[^\W\d]{2}", value
    )
    if is_word or isinstance(value, os.PathLike):
        value = {"file": value}
    if isinstance(value, Mapping | MaterialFile):
        return MaterialFile.model_validate(value)
    return MEDIUM_INDEX.number(value)


class Spec(Section):
    """A sweep over geometries, materials and sizes.

    Args:
        **keys: The keys of a spec file, which the manual's page on the spec lists. Each becomes a
            read-only attribute. Lengths are in `length_unit`, and angles in degrees.

    Raises:
        SpecError: With the key, the value and what is allowed.
    """

    tol: Annotated[float, BeforeValidator(Domain.between(MIN_TOL, MAX_TOL).number)] = 1e-3
    method: Annotated[str, BeforeValidator(one_of(METHODS))] = "auto"
    approximate: bool = False
    approximate_above: Annotated[float | None, BeforeValidator(POSITIVE.number)] = None
    cross_check: bool = False
    memory_limit_gb: Annotated[float, BeforeValidator(POSITIVE.number)] = DEFAULT_MEMORY_LIMIT_GB
    k0c: Positives | None = None
    wavelength: Positives | None = None
    frequency: Positives | None = None
    frequency_unit: Annotated[str | None, BeforeValidator(unit_among(RECIPROCAL))] = None
    length_unit: Annotated[str | None, BeforeValidator(unit_among(MICROMETRES))] = None
    medium_index: Annotated[float | MaterialFile, BeforeValidator(_medium)] = 1.0
    incidence: Incidence = Field(default=["canonical"])
    orientation_average: bool = False
    scattering_angles: PolarAngles | None = None
    expansion_coefficients: Expansion = False
    aligned: Aligned | None = None
    t_matrix: bool = False
    pattern: Pattern | None = None
    fields: FieldPoints | None = None
    surface_average: bool = False
    surface_fields: Directions | None = None
    geometry: Annotated[list[GeometryEntry], BeforeValidator(_entries)]
    material: Annotated[list[MaterialEntry], BeforeValidator(_entries)]

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise spec_error(error, type(self).model_fields) from None

    @property
    def size_key(self) -> str:
        """The key that gives the sizes: "k0c", "wavelength" or "frequency"."""
        return self.given(*_SIZES)[0]

    @property
    def allows_rays(self) -> bool:
        """Whether a point of this sweep may be solved by rays, and so be approximate."""
        return self.method == Rays.name or (self.approximate and self.method == "auto")

    @model_validator(mode="before")
    @classmethod
    def _implied_average(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.get("orientation_average") is not None:
            return data
        is_implied = any(data.get(key) is not None and data[key] is not False for key in _AVERAGED)
        return {**data, "orientation_average": is_implied}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one(*_SIZES)
        if not self.given(*_SIZES):
            rule = "it is missing: a spec needs k0c, or wavelength or frequency, and length_unit"
            raise Refusal("k0c", rule)
        if self.frequency is not None and self.frequency_unit is None:
            rule = f"it is missing: frequency needs one of {', '.join(RECIPROCAL)}"
            raise Refusal("frequency_unit", rule)
        if self.frequency is None and self.frequency_unit:
            raise self.refusal("frequency_unit", "it goes only with frequency")
        if self.approximate_above is not None and not self.approximate:
            raise self.refusal("approximate_above", "it goes only with approximate = true")
        for key in self.given(*_AVERAGED):
            if getattr(self, key) is not False and not self.orientation_average:
                raise self.refusal(key, "it cannot go with orientation_average = false")
        if self.k0c is None:
            self._check_physical()
        else:
            self._check_dimensionless()
        self._check_cores()
        return self

    def _check_physical(self) -> None:
        if self.length_unit is None:
            rule = f"it is missing: {self.size_key} needs one of {', '.join(MICROMETRES)}"
            raise Refusal("length_unit", rule)
        for i, entry in enumerate(self.geometry):
            if entry.given(*RATIOS) and not entry.given(*LENGTHS):
                raise Refusal(
                    f"geometry[{i}].c",
                    f"it is missing: with {self.size_key}, a geometry needs c or its equal-volume "
                    "radius, or a or b",
                )

    def _check_dimensionless(self) -> None:
        rule = "it needs wavelength and length_unit in place of k0c"
        tables: list[tuple[str, Section, tuple[str, ...]]] = [
            (f"geometry[{i}]", entry, LENGTHS if entry.given(*RATIOS, *LENGTHS) else ("core_c",))
            for i, entry in enumerate(self.geometry)
        ]
        tables += [
            (f"material[{i}]{'.core' * bool(prefix)}", layer, ("file", "files", "drude_lorentz"))
            for i, entry in enumerate(self.material)
            for prefix, layer in entry.layers.items()
        ]
        for path, table, keys in tables:
            for key in table.given(*keys):
                raise Refusal(f"{path}.{key}", rule, table.refusal(key, rule).value)
        if isinstance(self.medium_index, MaterialFile):
            raise Refusal("medium_index", rule, self.medium_index.file)
        if self.length_unit:
            raise self.refusal("length_unit", "it goes only with wavelength; k0c has no unit")

    def _check_cores(self) -> None:
        """Refuse a sweep in which some point would have half the description of a core."""
        shapes = [bool(entry.core_keys) for entry in self.geometry]
        fillings = [entry.core is not None for entry in self.material]
        if any(shapes) and not all(fillings):
            raise Refusal(
                f"material[{fillings.index(False)}].core",
                "it is missing: a geometry has a core, so each material needs that of its core. "
                "The material's own keys describe the shell",
            )
        if any(fillings) and not all(shapes):
            raise Refusal(
                f"geometry[{shapes.index(False)}].shell_thickness",
                "it is missing: a material has a core, so each geometry needs shell_thickness, "
                "core_fraction, or core_a and core_c. Uncoated particles take a sweep of their own",
            )
