"""The EBCM's assembled equations."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Symmetry, blocks, modes
from ebcm_core.basis.wavefunctions import superpose
from ebcm_core.methods.ebcm import nested
from ebcm_core.methods.interface import Response, System
from ebcm_core.numerics import lu


class Interior(NamedTuple):
    """The particle's medium, as the equations see it.

    Attributes:
        k: The wavenumber in the coordinates S·r, where S is `stretch`, row by row.
        absorption: How to find it; one of the codes of `nested`.
    """

    k: complex
    admittance: complex
    stretch: tuple[float, ...]
    symmetry: Symmetry
    absorption: int


class EbcmSystem(System):
    """The matrices U − iP, U and P of `assembly`. Subclasses solve them."""

    def __init__(self, interior: Interior, order: int, matrices: Complex) -> None:
        self.interior, self.symmetry, self.matrices = interior, interior.symmetry, matrices
        self.order = self.n_max = order
        self.layout = blocks(order, self.symmetry)

    @abstractmethod
    def solve(
        self, incident: Complex, orders: tuple[int, ...], internal: bool
    ) -> tuple[Complex, Real]:
        """Return the scattered or `internal` coefficients, and the absorption, at each order."""

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        scattered, absorbed = self.solve(incident, orders, False)
        return [Response(scattered[i], absorbed[i]) for i in range(len(orders))]

    def internal_coefficients(self, incident: Complex) -> Complex:
        """Return the coefficients of 𝔑 and 𝔐, in the order of the modes, for one field."""
        common_phase = np.where(modes(self.order).phase.imag, 1j, 1)
        return common_phase * self.solve(incident[None], (self.order,), True)[0][0, 0]

    def field_inside(self, incident: Complex, points: Real) -> Complex:
        stretch = np.reshape(self.interior.stretch, (3, 3))
        coefficients = self.internal_coefficients(incident)
        fields = stretch @ superpose(coefficients, self.interior.k, stretch @ points, False)
        fields[1] *= -1j * self.interior.admittance
        return fields

    def multipoles(self, incident: Complex) -> Complex:
        return modes(self.order).phase * self.respond(incident[None], (self.order,))[0].scattered[0]


class LuSystem(EbcmSystem):
    def __init__(self, interior: Interior, order: int, matrices: Complex) -> None:
        super().__init__(interior, order, matrices)
        for matrix in self.matrices[: 2 if interior.absorption == nested.DIRECTLY else 1]:
            lu.factorise(matrix, self.layout.offsets, False)

    def solve(
        self, incident: Complex, orders: tuple[int, ...], internal: bool
    ) -> tuple[Complex, Real]:
        layout = tuple(self.layout)
        return nested.respond(
            self.matrices, layout, incident, np.array(orders), self.interior.absorption, internal
        )
