"""What the convergence policy and the observables ask of a method."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix, packed_identity, unpack
from ebcm_core.basis.modes import Symmetry, block_sizes, mode_count
from ebcm_core.material_forms import principal_values
from ebcm_core.particle import AnyMaterial, Core, Ellipsoid

NUDGE = 2.0**-48
"""The share by which a check moves the material's response: 16 units of round-off.

On a sharp enough resonance, the rounding of ε alone decides the result. Two assemblies can round it
alike, so the check must differ by more than that on purpose.
"""


class Problem:
    """A particle in vacuum.

    Attributes:
        material: That of the shell, if there is a core.
        size: k₀ times the longest semi-axis.
    """

    def __init__(
        self, ellipsoid: Ellipsoid, material: AnyMaterial, k0c: float, core: Core | None = None
    ) -> None:
        self.ellipsoid, self.material, self.k0c, self.core = ellipsoid, material, k0c, core
        self.size = k0c * max(ellipsoid.semi_axes)
        self.principal = principal_values(material)

    @cached_property
    def layers(self) -> tuple["Problem", ...]:
        """The homogeneous particles that this one is made of: itself, or its shell and its core."""
        if self.core is None:
            return (self,)
        a, b, c = self.core.semi_axes
        core = Problem(Ellipsoid(a / c, b / c), self.core.material, self.k0c * c)
        return Problem(self.ellipsoid, self.material, self.k0c), core

    @property
    def invisible(self) -> bool:
        """Whether all of it is vacuum."""
        if self.principal.eps[0] != 1:  # the quick answer
            return False
        materials = (layer.material for layer in self.layers)
        return all((np.eye(3) == [each.eps_tensor, each.mu_tensor]).all() for each in materials)


class Resonance(NamedTuple):
    """What one guided wave asks of the order, at a tolerance. `resonance` derives it.

    Attributes:
        degree: The highest degree at which its resonance could matter, or zero.
        width: The relative width of that resonance.
        reach: The degree up to which the wave survives absorption.
        order: The degree of harmonics over the surface that resolves the wave, and puts each
            resonance close enough to its true place for it to show.
        inner_order: The same for polynomials, which must resolve it along the radius too.
        quality: The most by which a resonance can amplify it.
        in_bulk: Whether it is ordinary light inside a region, and not a plasmon.
    """

    degree: int
    width: float
    reach: float
    order: int
    inner_order: int
    quality: float
    in_bulk: bool


class Transition(NamedTuple):
    """The T-matrix, and k₀² times the absorption cross sections of all incident modes together."""

    matrix: BlockMatrix
    absorbed: float
    in_core: float = 0.0


class Response(NamedTuple):
    """The answer to some incident fields, at one order.

    Attributes:
        scattered: The outgoing modes' coefficients, shape (fields, modes).
        absorbed: k₀² times the absorption cross section, shape (fields,); exactly 0 if lossless.
        transition: The answer to all fields, if that was asked for.
        in_core: The part of `absorbed` that a core takes, if there is one.
    """

    scattered: Complex
    absorbed: Real
    transition: Transition | None = None
    in_core: Real | None = None


class System(ABC):
    """A method's equations, at one order on one quadrature rule.

    Attributes:
        n_max: The highest degree of the outgoing modes.
    """

    order: int
    n_max: int
    symmetry: Symmetry

    @abstractmethod
    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        """Solve at each order, up to the system's, for fields of shape (fields, modes or more)."""

    def respond_with_t_matrix(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        """Return what `respond` does, with the T-matrix. This way takes `packing_bytes`."""
        fields, modes = incident.shape
        identity = packed_identity(self.n_max, self.symmetry)
        packed = np.zeros((fields + len(identity), modes), complex)
        packed[:fields], packed[fields:, : identity.shape[1]] = incident, identity
        del identity
        return [
            Response(
                scattered[:fields].copy(),
                absorbed[:fields],
                Transition(
                    unpack(scattered[fields:], self.n_max, self.symmetry), absorbed[fields:].sum()
                ),
            )
            for scattered, absorbed, *_ in self.respond(packed, orders)
        ]

    @abstractmethod
    def field_inside(self, incident: Complex, points: Real) -> Complex:
        """Return (E, η₀H), shape (2, 3, n), at points (3, n) in the particle, for one field."""

    def surface_currents(self, incident: Complex) -> Complex | None:
        """Return one field's `surface.currents`, if the method has them without `field_inside`."""
        return None

    def multipoles(self, incident: Complex) -> Complex | None:
        """Return one field's outgoing coefficients, with no phase, if they serve close by."""
        return None

    def internal_coefficients(self, incident: Complex) -> Complex | None:
        """Return one field's coefficients on the paper's 𝔑 and 𝔐, if the method has those."""
        return None


class MethodBase:
    """A way to solve one problem. A subclass says what it supports, and is listed in `registry`.

    Attributes:
        name: Its value of the argument `method`.
        code: Its number in stores: the next free one, which must then never change.
        title: What exported files call it.
        largest_size: The most that k₀ times the longest semi-axis may be.
        takes_core: Whether it solves coated particles.
    """

    name: ClassVar[str]
    code: ClassVar[int]
    title: ClassVar[str]
    largest_size = 500.0
    takes_core = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        """Return why it cannot take the material or a core, as words to follow its name, or ""."""
        return "cannot take a core" if coated and not cls.takes_core else ""

    @classmethod
    def shape_objection(cls, problem: Problem) -> str:
        """Return the same for the shape and the core, which only a point can tell."""
        return ""

    @classmethod
    def any_objection(cls, problem: Problem) -> str:
        """Return the first of all reasons why it cannot take the problem, or ""."""
        if problem.size > cls.largest_size:
            return (
                f"takes sizes up to {cls.largest_size:g}, "
                f"and k0 times the longest semi-axis is {problem.size:g}"
            )
        coated = problem.core is not None
        return cls.objection(problem.material, coated) or cls.shape_objection(problem)


class Method(MethodBase, ABC):
    """An exact method, whose order and quadrature the policy searches for.

    `digits` is the accuracy that the quadrature aims at. It is only a first guess: the policy
    measures what was reached. `t_matrix` says whether the T-matrix is wanted.

    Attributes:
        equations: Methods that share this word cannot cross-check each other.
        automatic: Whether "auto" may choose it.
        head_start: Its first attempt goes first unless it costs this many times another method's.
        has_internal_coefficients: Whether its systems give `internal_coefficients`.
        backs_up_near_fields: Whether it is tried on the near fields that another method misses.
        tables_depend_on_material: If not, a sweep solves all materials of one size together.
        stable: Whether its round-off is the problem's own, and does not grow with the order.
        least_error: Round-off that a system and its check can share, so that it does not show.
    """

    equations: ClassVar[str]
    automatic = True
    head_start = 1.0
    has_internal_coefficients = False
    backs_up_near_fields = False
    tables_depend_on_material = True
    stable = True
    least_error = 1e-15
    symmetry: Symmetry

    @abstractmethod
    def lowest_order(self, tol: float) -> int:
        """Return the order below which its equations cannot hold the light outside."""

    def resolving_order(self, wave: Resonance) -> int:
        """Return the order at which the method's functions resolve a guided wave."""
        return wave.order

    @abstractmethod
    def round_off(self, order: int) -> float:
        """Return about the most round-off by which a system and its check can differ."""

    @abstractmethod
    def n_max(self, order: int, digits: float) -> int:
        """Return the highest degree of the outgoing modes."""

    @abstractmethod
    def memory(self, order: int, digits: float, t_matrix: bool = False) -> float:
        """Return the peak bytes of solving a system and then its check, without the responses."""

    def kept_memory(self, order: int, digits: float) -> float:
        """Return the bytes that a system holds between solves."""
        return self.memory(order, digits) / 2

    @abstractmethod
    def assemble(self, order: int, digits: float, check: bool = False) -> System:
        """Build the equations.

        Args:
            check: Differ from the plain system in all that is not the order: fewer nodes, sooner
                cut-offs, and a material that is off by `NUDGE`.
        """

    # The rest are fitted guesses. A poor one costs time or causes a refusal, never accuracy.

    @abstractmethod
    def first_order(self, tol: float) -> int:
        """Return a guess of the order at which the search will end."""

    def obstacle(self, order: int, tol: float) -> str:
        """Return why the method is sure to miss `tol` at this order and above, if it is."""
        return ""

    @abstractmethod
    def seconds(self, order: int, digits: float, t_matrix: bool = False) -> float:
        """Return the time of solving a system and its check: a fit, good to a factor of two."""


def packing_bytes(n_max: int, symmetry: Symmetry) -> float:
    """Return the bytes of `packed_identity`, of four responses to it, and of work on one block."""
    largest = block_sizes(n_max, symmetry)[0] + 1
    return 16 * largest * (5 * mode_count(n_max) + 12 * largest)
