"""The tables that ask for optional outputs."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from sweeps.limits import MAX_EXPANSION_DEGREE, MAX_VALUES
from sweeps.numerals import parse_number
from sweeps.spec.section import Refusal, Section
from sweeps.spec.values import (
    REAL,
    Angles,
    NotNegatives,
    PolarAngles,
    Reals,
    Values,
    as_list,
    inside,
    one_of,
    size,
)


class Directions(Section):
    """Every polar angle with every azimuth, in degrees."""

    theta: PolarAngles
    phi: Angles = 0.0


class Pattern(Directions):
    """The directions in which to store Q_D and, if asked, the matrices."""

    mueller: bool = False
    amplitude: bool = False


def _points(value: object) -> list[Any]:
    rows = as_list(value)
    if rows is None or not 1 <= len(rows) <= MAX_VALUES:
        raise ValueError(f"it must be a list of 1 to {MAX_VALUES:,} points [x, y, z]")
    return [inside(f"[{i}]", REAL.triple, row) for i, row in enumerate(rows)]


class FieldPoints(Section):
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


def _axis(value: object) -> str | list[Any]:
    if as_list(value) is None:
        return one_of(("x", "y", "z"))(value)
    if not any(vector := REAL.triple(value)):
        raise ValueError("it must be x, y, z, or a vector that is not zero")
    return vector


class Aligned(Section):
    """Particles that spin about their `axis`, which tilts from the laboratory's z.

    The tilt is zero, Gaussian, or a table of `tilts` with a `density` or with `weights`. Light
    comes in at each `zenith`; `theta` and `phi` ask for the phase matrix. Angles are in degrees.
    """

    axis: Annotated[str | list[float], BeforeValidator(_axis)] = "z"
    tilt_std: NotNegatives | None = None
    tilts: PolarAngles | None = None
    density: NotNegatives | None = None
    weights: NotNegatives | None = None
    zenith: PolarAngles = 90.0
    theta: PolarAngles | None = None
    phi: Angles | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one("tilt_std", "tilts")
        self.at_most_one("density", "weights")
        for key, needed in (("density", "tilts"), ("weights", "tilts"), ("phi", "theta")):
            if self.given(key) and not self.given(needed):
                raise self.refusal(key, f"it goes only with {needed}")
        if self.given("tilts") and not self.given("density", "weights"):
            raise Refusal("density", "it is missing: tilts need a density at each, or weights")
        return self


def _expansion(value: object) -> bool | int:
    if isinstance(value, bool):
        return value
    degree = parse_number(value)
    if degree.imag or not degree.real.is_integer() or not 2 <= degree.real <= MAX_EXPANSION_DEGREE:
        raise ValueError(f"it must be true, or a highest degree from 2 to {MAX_EXPANSION_DEGREE:,}")
    return int(degree.real)


Expansion = Annotated[bool | int, BeforeValidator(_expansion)]
