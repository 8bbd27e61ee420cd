"""The tables that ask for optional outputs."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from sweeps.limits import MAX_VALUES
from sweeps.spec.section import Section
from sweeps.spec.values import REAL, Angles, PolarAngles, Reals, Values, as_list, inside, size


class Directions(Section):
    """Every polar angle with every azimuth, in degrees."""

    theta: PolarAngles
    phi: Angles = 0.0

    def count(self) -> int:
        """Return the number of directions."""
        return size(self.theta) * size(self.phi)


class Pattern(Directions):
    """The directions in which to store Q_D and, if asked, the matrices."""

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
