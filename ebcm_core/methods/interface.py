"""What the convergence policy and the observables ask of a method."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.modes import Symmetry
from ebcm_core.particle import AnyMaterial, Ellipsoid

Complex = NDArray[np.complex128]


class Problem(NamedTuple):
    ellipsoid: Ellipsoid
    material: AnyMaterial
    k0c: float

    @property
    def size(self) -> float:
        """k₀ times the longest semi-axis."""
        return self.k0c * max(self.ellipsoid.semi_axes)


class Response(NamedTuple):
    """The answer to some incident fields, at one order.

    Attributes:
        scattered: The outgoing modes' coefficients, shape (fields, modes).
        absorbed: k₀² times the absorption cross section, shape (fields,).
    """

    scattered: Complex
    absorbed: NDArray[np.float64]


class System(Protocol):
    """A method's equations, assembled at one order on one quadrature rule."""

    order: int
    n_max: int
    """The highest degree of the outgoing modes."""
    symmetry: Symmetry

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        """Solve at each order, up to the system's, for fields of shape (fields, modes or more)."""

    def field_inside(self, incident: Complex, points: NDArray[np.float64]) -> Complex:
        """Return (E, iη₀H), shape (2, 3, n), at points (3, n) in the particle, for one field."""

    def multipoles(self, incident: Complex) -> Complex:
        """Return one field's outgoing coefficients, with no phase, fit for use close by."""


class Method(Protocol):
    """A way to solve one problem.

    `digits` is the accuracy that the quadrature aims at. It is only a first guess: the policy
    measures what was reached.
    """

    name: str
    symmetry: Symmetry

    def lowest_order(self, tol: float) -> int:
        """Return the order below which agreement between orders must not be trusted."""

    def first_order(self, tol: float) -> int:
        """Return a guess of the order at which the search will end."""

    def n_max(self, order: int, digits: float) -> int:
        """Return the highest degree of the outgoing modes."""

    def memory(self, order: int, digits: float) -> float:
        """Return the bytes that assembling and solving need."""

    def assemble(self, order: int, digits: float, rough: bool = False) -> System:
        """Build the equations.

        Args:
            rough: For a check. Whatever is cut off regardless of the order is cut off sooner.
        """
