"""The EBCM as a `Method`: its first guesses, its cost, and its assembled system."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.modes import Symmetry, blocks, mode_count, modes
from ebcm_core.basis.wavefunctions import superpose
from ebcm_core.methods.ebcm import nested
from ebcm_core.methods.ebcm.assembly import assemble
from ebcm_core.methods.ebcm.surface import Nodes, sides
from ebcm_core.methods.interface import Complex, Problem, Response
from ebcm_core.numerics.bessel import LARGEST_ARGUMENT
from ebcm_core.particle import StretchedMedium

_QUADRANTS = {Symmetry.AXIAL: 0, Symmetry.MIRRORS: 1, Symmetry.INVERSION: 4}


class Ebcm:
    """Internal fields are sums of S·M(k S·r) and S·N(k S·r), the paper's 𝔐 and 𝔑."""

    name = "ebcm"

    def __init__(self, problem: Problem, medium: StretchedMedium) -> None:
        self.problem, self.medium = problem, medium
        index = cmath.sqrt(medium.eps_r) * cmath.sqrt(medium.mu_r)
        self.k = problem.k0c * index / math.prod(medium.principal)
        # k's own root. The paper's √(eps_r/mu_r) has the other sign for lossless mu_r < 0.
        self.admittance = index / medium.mu_r
        self.absorption = _absorption(problem, medium)

        s, self._outer = medium.stretch, problem.ellipsoid.semi_axes
        a, b, c = self._outer
        if s[1] or s[2] or s[5]:
            self.symmetry = Symmetry.INVERSION
            stretched = np.reshape(s, (3, 3)) * self._outer
            self._inner = tuple(np.linalg.svd(stretched, compute_uv=False).tolist())
        else:
            self.symmetry = Symmetry.AXIAL if a == b and s[0] == s[4] else Symmetry.MIRRORS
            self._inner = (s[0] * a, s[4] * b, s[8] * c)
        self.inner_size = abs(self.k) * max(self._inner)

    def lowest_order(self, tol: float) -> int:
        # Past the outer size terms fall fast, but up to the inner size any of them can resonate.
        x = self.problem.size
        damped = x + (2.2 - 0.25 * math.log10(tol)) * x ** (1 / 3) + 2
        return max(5, math.ceil(max(x, min(abs(self.k.real) * max(self._inner), damped))))

    def first_order(self, tol: float) -> int:
        # This and `nodes` are fits to random problems. A poor guess costs time, never accuracy.
        x, digits = self.problem.size, -math.log10(tol)
        outer, inner = (1 - (min(axes) / max(axes)) ** 2 for axes in (self._outer, self._inner))
        reach = x + 0.8 * max(self.inner_size - x, 0) * (0.6 * outer + 0.4 * inner)
        margin = (0.37 + 0.21 * math.sqrt(max(outer, inner))) * digits * reach ** (1 / 3)
        guess = 1.07 * reach + margin + 0.15 * digits + 3.3
        return max(self.lowest_order(tol), math.ceil(guess))

    def is_hopeless(self, tol: float) -> bool:
        """Whether round-off is sure to exceed `tol` at the order needed.

        The integrals cancel to one part in (aspect ratio)^N, and the error is about 1e-18 of that.
        """
        cancelled = self.first_order(tol) * math.log10(self.problem.ellipsoid.aspect_ratio)
        return cancelled - 19.5 > math.log10(tol) or self.inner_size > LARGEST_ARGUMENT

    def n_max(self, order: int, digits: float) -> int:
        return order

    def nodes(self, order: int, digits: float) -> Nodes:
        def count(ratio: float) -> int:
            distance = math.atanh(min(ratio, 0.75))  # of the surface's singularity from real angles
            return math.ceil(order / 2 + (1.3 + 0.6 * digits) / distance - 0.25 * digits)

        a, b, c = self._outer
        quadrants = _QUADRANTS[self.symmetry]
        n_phi = count(min(a / b, b / a)) if quadrants else 1
        return count(min(a / c, b / c, c / a, c / b)), n_phi, quadrants

    def memory(self, order: int, digits: float) -> float:
        n_theta, n_phi, quadrants = self.nodes(order, digits)
        nodes, count = n_theta * n_phi * max(quadrants, 1), mode_count(order)
        if self.symmetry is Symmetry.AXIAL:
            largest, entries = order + 1.0, (order + 1) ** 3
        else:
            largest = count / (8 if self.symmetry is Symmetry.MIRRORS else 2)
            entries = round(count * largest)
        return 8 * (nodes * (3 * count + 8 * largest + 24 * order) + 8 * largest**2 + 6 * entries)

    def assemble(self, order: int, digits: float, rough: bool = False) -> EbcmSystem:
        return LuSystem(self, order, digits - rough / 2)


def _absorption(problem: Problem, medium: StretchedMedium) -> int:
    """Return the cheapest way to find the absorption that will not hold convergence back."""
    if not (medium.eps_r.imag or medium.mu_r.imag):
        return nested.LOSSLESS
    strong = medium.eps_r.imag >= 0.05 * max(abs(medium.eps_r), 1) and medium.mu_r.imag >= 0
    stout = problem.size >= 1 and problem.ellipsoid.aspect_ratio <= 2.5
    return nested.BY_BALANCE if strong and stout else nested.DIRECTLY


class EbcmSystem(ABC):
    """The matrices U − iP, U and P of `assembly`. Subclasses solve them."""

    def __init__(self, method: Ebcm, order: int, digits: float) -> None:
        self.method, self.symmetry = method, method.symmetry
        self.order = self.n_max = order
        self.layout = blocks(order, self.symmetry)
        ellipsoid, _, k0c = method.problem
        outer, inner = sides(
            ellipsoid.semi_axes, method.medium.stretch, method.nodes(order, digits), order
        )
        self.matrices = assemble(self.layout, outer, inner, k0c, method.k, method.admittance)
        if method.k == k0c and method.admittance == 1 and set(method.medium.principal) == {1}:
            # Between two regular waves of one medium the integral vanishes. Its round-off would
            # leave a relative error that no order could shrink.
            self.matrices[2] = 0

    @abstractmethod
    def solve(
        self, incident: Complex, orders: tuple[int, ...], internal: bool
    ) -> tuple[Complex, NDArray[np.float64]]:
        """Return the scattered or `internal` coefficients, and the absorption, at each order."""

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        scattered, absorbed = self.solve(incident, orders, False)
        return [Response(scattered[i], absorbed[i]) for i in range(len(orders))]

    def internal_coefficients(self, incident: Complex) -> Complex:
        """Return the coefficients of 𝔑 and 𝔐, in the order of the modes, for one field."""
        common_phase = np.where(modes(self.order).phase.imag, 1j, 1)
        return common_phase * self.solve(incident[None], (self.order,), True)[0][0, 0]

    def field_inside(self, incident: Complex, points: NDArray[np.float64]) -> Complex:
        stretch = np.reshape(self.method.medium.stretch, (3, 3))
        coefficients = self.internal_coefficients(incident)
        fields = stretch @ superpose(coefficients, self.method.k, stretch @ points, False)
        fields[1] *= self.method.admittance
        return fields

    def multipoles(self, incident: Complex) -> Complex:
        return modes(self.order).phase * self.respond(incident[None], (self.order,))[0].scattered[0]


class LuSystem(EbcmSystem):
    def __init__(self, method: Ebcm, order: int, digits: float) -> None:
        super().__init__(method, order, digits)
        for matrix in self.matrices[: 2 if method.absorption == nested.DIRECTLY else 1]:
            nested.factorise(matrix, self.layout.starts, self.layout.offsets)

    def solve(
        self, incident: Complex, orders: tuple[int, ...], internal: bool
    ) -> tuple[Complex, NDArray[np.float64]]:
        layout = tuple(self.layout)
        return nested.respond(
            self.matrices, layout, incident, np.array(orders), self.method.absorption, internal
        )
