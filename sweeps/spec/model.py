"""The spec's top-level keys, its geometries and its optional outputs."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB, MAX_TOL, METHODS, MIN_TOL
from sweeps.errors import SpecError
from sweeps.limits import MAX_VALUES
from sweeps.spec.entry import Entry
from sweeps.spec.file_keys import MaterialFile
from sweeps.spec.incidence import Incidence
from sweeps.spec.material_entry import MaterialEntry
from sweeps.spec.section import Refusal, Section, describe
from sweeps.spec.values import (
    POSITIVE,
    REAL,
    Angles,
    Domain,
    PolarAngles,
    Positives,
    Reals,
    Values,
    as_list,
    inside,
    one_of,
    size,
    unit_among,
)
from sweeps.units import MICROMETRES

MEDIUM_INDEX = Domain.between(0.01, 100)


class GeometryEntry(Entry):
    """An ellipsoid's shape, and in a wavelength sweep its c or its equal-volume radius."""

    a_over_c: Positives
    b_over_c: Positives
    c: Positives | None = None
    radius: Positives | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.at_most_one("c", "radius")
        return self

    def parameters(self) -> dict[str, Values]:
        keys = self.given("a_over_c", "b_over_c", "c", "radius")
        return {key: getattr(self, key) for key in keys}


class Pattern(Section):
    """The directions, in degrees, in which to store Q_D and, if asked, the matrices."""

    theta: PolarAngles
    phi: Angles = 0.0
    mueller: bool = False
    amplitude: bool = False


def _points(value: object) -> list[Any]:
    rows = as_list(value)
    if rows is None or not 1 <= len(rows) <= MAX_VALUES:
        raise ValueError(f"it must be a list of 1 to {MAX_VALUES:,} points [x, y, z]")
    return [inside(f"[{i}]", REAL.triple, row) for i, row in enumerate(rows)]


class Fields(Section):
    """Where to store E and H, in units of c: on the grid of x, y and z, or at `points`."""

    x: Reals | None = None
    y: Reals | None = None
    z: Reals | None = None
    points: Annotated[list[list[float]] | None, BeforeValidator(_points)] = None

    @model_validator(mode="after")
    def _grid_or_points(self) -> Self:
        if not self.given("x", "y", "z", "points"):
            raise ValueError("it needs x, y or z, or points")
        for key in self.given("x", "y", "z"):
            self.at_most_one("points", key)
        if self.count() > MAX_VALUES:
            raise ValueError(f"it has {self.count():,} points; the limit is {MAX_VALUES:,}")
        return self

    @property
    def grid(self) -> list[Values]:
        """The values of x, y and z; one that is left out is 0."""
        return [self.x or 0.0, self.y or 0.0, self.z or 0.0]

    def count(self) -> int:
        """Return the number of points."""
        x, y, z = map(size, self.grid)
        return len(self.points) if self.points else x * y * z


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
    """A sweep over geometries, materials and sizes. Its keys are those of a spec file.

    Raises:
        SpecError: With the key, the value and what is allowed.
    """

    tol: Annotated[float, BeforeValidator(Domain.between(MIN_TOL, MAX_TOL).number)] = 1e-3
    method: Annotated[str, BeforeValidator(one_of(METHODS))] = "auto"
    cross_check: bool = False
    memory_limit_gb: Annotated[float, BeforeValidator(POSITIVE.number)] = DEFAULT_MEMORY_LIMIT_GB
    k0c: Positives | None = None
    wavelength: Positives | None = None
    length_unit: Annotated[str | None, BeforeValidator(unit_among(MICROMETRES))] = None
    medium_index: Annotated[float | MaterialFile, BeforeValidator(_medium)] = 1.0
    incidence: Incidence = Field(default=["canonical"])
    orientation_average: bool = False
    scattering_angles: PolarAngles | None = None
    t_matrix: bool = False
    pattern: Pattern | None = None
    fields: Fields | None = None
    geometry: Annotated[list[GeometryEntry], BeforeValidator(_entries)]
    material: Annotated[list[MaterialEntry], BeforeValidator(_entries)]

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise SpecError(describe(error, type(self).model_fields)) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one("k0c", "wavelength")
        if self.scattering_angles is not None and not self.orientation_average:
            raise self.refusal("scattering_angles", "it needs orientation_average = true")
        if self.wavelength is not None:
            self._check_physical()
        elif self.k0c is not None:
            self._check_dimensionless()
        else:
            raise Refusal("k0c", "it is missing: a spec needs k0c, or wavelength and length_unit")
        return self

    def _check_physical(self) -> None:
        if self.length_unit is None:
            rule = f"it is missing: wavelength needs one of {', '.join(MICROMETRES)}"
            raise Refusal("length_unit", rule)
        for i, entry in enumerate(self.geometry):
            if not entry.given("c", "radius"):
                rule = (
                    "it is missing: with wavelength, a geometry needs c or its equal-volume radius"
                )
                raise Refusal(f"geometry[{i}].c", rule)

    def _check_dimensionless(self) -> None:
        rule = "it needs wavelength and length_unit in place of k0c"
        for kind, keys in (
            ("geometry", ("c", "radius")),
            ("material", ("file", "files", "drude_lorentz")),
        ):
            for i, entry in enumerate(getattr(self, kind)):
                for key in entry.given(*keys):
                    raise Refusal(f"{kind}[{i}].{key}", rule, entry.refusal(key, rule).value)
        if isinstance(self.medium_index, MaterialFile):
            raise Refusal("medium_index", rule, self.medium_index.file)
        if self.length_unit:
            raise self.refusal("length_unit", "it goes only with wavelength; k0c has no unit")
