"""The volume method as a `Method`: (I − Gχ)·f = f_inc, for f = (E, η₀H) and χ = (ε − I, μ − I)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ebcm_core.basis.modes import Indices, Symmetry, inversion_class, mode_count, modes
from ebcm_core.basis.wavefunctions import moments
from ebcm_core.methods.interface import Complex, Problem, Response
from ebcm_core.methods.volume import operators, zernike
from ebcm_core.methods.volume.zernike import ELECTRIC, MAGNETIC
from ebcm_core.numerics.corners import solve_corners
from ebcm_core.numerics.quadrature import gauss_legendre, polar_rule
from ebcm_core.particle import loss_tensor

_TO_CURL = np.repeat([1, 1j], 3)[:, None]
"""Turns (E, η₀H) into (E, iη₀H)."""


class Volume:
    """The order is the polynomials' highest degree P."""

    name = "volume"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        eps, mu = problem.material.eps_tensor, problem.material.mu_tensor
        self.chi = block_diag(eps, mu) - np.eye(6)
        self.loss = block_diag(loss_tensor(eps), loss_tensor(mu))
        # A field that polarises nothing need not be solved for.
        electric, magnetic = self.chi[:3].any(), self.chi[3:].any()
        self.components = (ELECTRIC if electric or not magnetic else ()) + (
            MAGNETIC if magnetic else ()
        )
        diagonal = np.count_nonzero(self.chi) == np.count_nonzero(self.chi.diagonal())
        self.symmetry = Symmetry.MIRRORS if diagonal else Symmetry.INVERSION
        # Roughly, the indices of the waves along the axes, whose E and H lie along the other two.
        self._indices = np.sqrt(np.outer(eps.diagonal(), mu.diagonal())[~np.eye(3, dtype=bool)])

    def lowest_order(self, tol: float) -> int:
        return max(4, math.ceil(self.problem.size))

    def first_order(self, tol: float) -> int:
        x = self.problem.size
        waves, decay = x * np.abs(self._indices.real).max(), x * np.abs(self._indices.imag).max()
        inner = max(x, waves, min(decay, 2.5 * math.sqrt(decay)))  # polynomials resolve skins well
        # A thin particle guides no wave: its field varies as fast as the incident one.
        guided = min(1, inner / self.problem.ellipsoid.aspect_ratio / 2)
        reach = x + 0.7 * guided * (inner - x)
        guess = 0.9 * reach + (0.6 - 0.3 * math.log10(tol)) * reach ** (1 / 3) + 2
        # Even orders only, so that materials of like index share their operators.
        return 2 * math.ceil(max(guess, self.lowest_order(tol)) / 2)

    def n_max(self, order: int, digits: float) -> int:
        """Return the degree past which a plane wave's terms, ~ xⁿ/(2n−1)!!, are negligible."""
        x, n, log_term = self.problem.size, 1, 0.0
        while n < x or log_term > -min(digits, 16):
            log_term += math.log10(x / (2 * n + 1))
            n += 1
        return max(n, 3)

    def memory(self, order: int, digits: float) -> float:
        unknowns = zernike.polynomial_count(order) * len(self.components)
        block = unknowns / (8 if self.symmetry is Symmetry.MIRRORS else 2)
        n_max = self.n_max(order, digits)
        waves = mode_count(n_max) * (unknowns / 8 + 4 * (n_max / 2 + 2) ** 2)
        return 16 * (unknowns**2 / 8 + 4 * block**2) + 8 * waves + 5e7

    def assemble(self, order: int, digits: float, rough: bool = False) -> VolumeSystem:
        return VolumeSystem(self, order, digits - rough / 2, self.n_max(order, digits) - rough)


class _Block(NamedTuple):
    """The mirror classes that the material couples, with their unknowns merged by degree.

    Attributes:
        partners: For each unknown, those of the same polynomial that χ couples it to, itself
            first; shape (1 or 3, unknowns).
    """

    polynomial: Indices
    component: Indices
    degree: Indices
    partners: Indices
    modes: Indices
    green: Complex
    waves: NDArray[np.float64]

    def apply(self, tensor: Complex, values: Complex) -> Complex:
        """Multiply the leading unknowns, shape (unknowns, columns), by a 6×6 tensor."""
        own, *others = self.partners[:, : len(values)]
        rows = self.component[own]
        out = tensor[rows, rows][:, None] * values
        for other in others:
            out += tensor[rows, self.component[other]][:, None] * values[other]
        return out


class VolumeSystem:
    def __init__(self, method: Volume, order: int, digits: float, n_max: int) -> None:
        self.method, self.symmetry = method, method.symmetry
        self.order, self.n_max, self._digits = order, n_max, digits
        self._operators = self._build(method.components)

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        ellipsoid, _, k0c = self.method.problem
        scale = k0c**3 * math.prod(ellipsoid.semi_axes)
        out = [Response(np.zeros_like(incident), np.zeros(len(incident))) for _ in orders]
        for block in self._blocks():
            a = incident[:, block.modes]
            excited = np.flatnonzero(a.any(axis=1))
            solutions = self._solve(block, a[excited], orders)
            for f, (scattered, absorbed) in zip(solutions, out, strict=True):
                sources = block.apply(self.method.chi, f)
                radiated = block.waves[: len(f)].T @ sources
                scattered[excited[:, None], block.modes] = 1j * scale * radiated.T
                lost = f.conj() * block.apply(self.method.loss, f)
                absorbed[excited] += scale * lost.real.sum(axis=0)
        return out

    def field_inside(self, incident: Complex, points: NDArray[np.float64]) -> Complex:
        sources = self.method.chi @ self._coefficients(incident)
        # The equation itself gives the components that were not solved for.
        both = ELECTRIC + MAGNETIC
        f, mirror_class = np.empty_like(sources), modes(self.n_max).mirror_class
        for c, (u, green, waves) in enumerate(zip(*self._build(both), strict=True)):
            at = u.component, u.polynomial
            f[at] = waves @ incident[mirror_class == c] + green @ sources[at]
        semi_axes = np.array(self.method.problem.ellipsoid.semi_axes)[:, None]
        return zernike.evaluate(self.order, f * _TO_CURL, points / semi_axes).reshape(2, 3, -1)

    def multipoles(self, incident: Complex) -> Complex:
        """Integrate the polarisation over the volume, which keeps tiny high moments accurate."""
        ellipsoid, _, k0c = self.method.problem
        n_max = self.n_max + self.order
        exact = math.ceil((n_max + self.order + self.method.problem.size) / 4) + 2
        directions, weights = polar_rule(exact, exact, 4)
        radii, radial_weights = gauss_legendre(4 * exact)
        ball = (directions[:, :, None] * radii).reshape(3, -1)
        volume = np.outer(weights / 2, radial_weights * radii**2).ravel()
        polarisation = self.method.chi @ self._coefficients(incident) * _TO_CURL
        values = zernike.evaluate_on_rays(self.order, polarisation, directions, radii)
        sources = values.reshape(2, 3, -1) * volume
        points = ball * np.array(ellipsoid.semi_axes)[:, None]
        return 1j * k0c**3 * math.prod(ellipsoid.semi_axes) * moments(n_max, k0c, points, sources)

    def _coefficients(self, incident: Complex) -> Complex:
        """Return the solved components, shape (6, polynomials); the others are zero."""
        f = np.zeros((6, zernike.polynomial_count(self.order)), complex)
        for block in self._blocks():
            (solved,) = self._solve(block, incident[None, block.modes], (self.order,))
            f[block.component, block.polynomial] = solved[:, 0]
        return f

    def _solve(self, block: _Block, incident: Complex, orders: tuple[int, ...]) -> list[Complex]:
        sizes = np.searchsorted(block.degree, orders, side="right").tolist()
        size = max(sizes)
        if not (size and len(incident)):
            return [np.zeros((n, len(incident)), complex) for n in sizes]
        # G is symmetric, so this is the transpose of I − Gχ: LAPACK's own memory order.
        matrix = block.apply(-self.method.chi.T, block.green[:size, :size])
        matrix.flat[:: size + 1] += 1
        return solve_corners(matrix.T, block.waves[:size] @ incident.T, sizes)

    def _build(self, components: tuple[int, ...]) -> tuple[tuple, tuple, tuple]:
        ellipsoid, _, k0c = self.method.problem
        key = ellipsoid.semi_axes, k0c, self.order, self.n_max
        return (
            zernike.unknowns(self.order, components),
            operators.green(*key, self._digits, components),
            operators.regular_waves(*key, components),
        )

    def _blocks(self) -> Iterator[_Block]:
        unknowns, green, waves = self._operators
        mirror_class = modes(self.n_max).mirror_class
        members = [np.flatnonzero(mirror_class == c) for c in range(8)]
        if self.symmetry is Symmetry.MIRRORS:
            for c, u in enumerate(unknowns):
                own = np.arange(u.degree.size)[None]
                yield _Block(
                    u.polynomial, u.component, u.degree, own, members[c], green[c], waves[c]
                )
            return
        for parity in range(2):
            classes = np.flatnonzero(inversion_class(np.arange(8)) == parity)
            polynomial, component, degree, _ = np.concatenate([unknowns[c] for c in classes], 1)
            merged = np.lexsort((component, polynomial))
            own = np.arange(merged.size)  # the three components of a field are now neighbours
            yield _Block(
                polynomial[merged],
                component[merged],
                degree[merged],
                own - own % 3 + (own + np.arange(3)[:, None]) % 3,
                np.concatenate([members[c] for c in classes]),
                block_diag(*(green[c] for c in classes))[np.ix_(merged, merged)],
                block_diag(*(waves[c] for c in classes))[merged],
            )
