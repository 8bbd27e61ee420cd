"""The volume method's equations, Eq. (7.1), and what follows from their solution, Eq. (7.5)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import Indices, Symmetry, inversion_class, modes
from ebcm_core.checkpoints import checkpoint
from ebcm_core.methods.interface import Problem, Response, System
from ebcm_core.methods.volume import operators, zernike
from ebcm_core.methods.volume.zernike import ELECTRIC, MAGNETIC
from ebcm_core.numerics.lu import solve_with_pivoting
from ebcm_core.numerics.quadrature import Grid


class Susceptibility(NamedTuple):
    """The 6×6 tensors χ and Im χ, and the components of f that are solved for."""

    chi: Complex
    loss: Complex
    components: tuple[int, ...]
    symmetry: Symmetry


class _VolumeBlock(NamedTuple):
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
    waves: Real

    def apply(self, tensor: Complex, values: Complex) -> Complex:
        """Multiply the leading unknowns, shape (unknowns, columns), by a 6×6 tensor."""
        own, *others = self.partners[:, : len(values)]
        rows = self.component[own]
        out = tensor[rows, rows][:, None] * values
        for other in others:
            out += tensor[rows, self.component[other]][:, None] * values[other]
        return out


class VolumeSystem(System):
    """`nudge` is added to G, whose round-off is absolute. That is the same as moving 1/χ."""

    def __init__(
        self,
        problem: Problem,
        tensors: Susceptibility,
        order: int,
        grid: Grid,
        n_max: int,
        nudge: float,
    ) -> None:
        self.problem, self.tensors, self.symmetry = (problem, tensors, tensors.symmetry)
        self.order, self.n_max, self._grid, self._nudge = order, n_max, grid, nudge
        self._operators = self._build(tensors.components)

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        ellipsoid, k0c = self.problem.ellipsoid, self.problem.k0c
        scale = k0c**3 * math.prod(ellipsoid.semi_axes)
        out = [Response(np.zeros_like(incident), np.zeros(len(incident))) for _ in orders]
        for block in self._blocks():
            a = incident[:, block.modes]
            excited = np.flatnonzero(a.any(axis=1))
            solutions = self._solve(block, a[excited], orders)
            for f, (scattered, absorbed, *_) in zip(solutions, out, strict=True):
                sources = block.apply(self.tensors.chi, f)
                radiated = block.waves[: len(f)].T @ sources
                scattered[excited[:, None], block.modes] = 1j * scale * radiated.T
                lost = f.conj() * block.apply(self.tensors.loss, f)
                absorbed[excited] += scale * lost.real.sum(axis=0)
        return out

    def field_inside(self, incident: Complex, points: Real) -> Complex:
        sources = self.tensors.chi @ self._coefficients(incident)
        # The equation itself gives the components that were not solved for.
        both = ELECTRIC + MAGNETIC
        f, mirror_class = np.empty_like(sources), modes(self.n_max).mirror_class
        for c, (u, green, waves) in enumerate(zip(*self._build(both), strict=True)):
            at = u.component, u.polynomial
            f[at] = waves @ incident[mirror_class == c] + green @ sources[at]
        semi_axes = np.array(self.problem.ellipsoid.semi_axes)[:, None]
        return zernike.evaluate(self.order, f, points / semi_axes).reshape(2, 3, -1)

    def _coefficients(self, incident: Complex) -> Complex:
        """Return the solved components, shape (6, polynomials); the others are zero."""
        f = np.zeros((6, zernike.polynomial_count(self.order)), complex)
        for block in self._blocks():
            (solved,) = self._solve(block, incident[None, block.modes], (self.order,))
            f[block.component, block.polynomial] = solved[:, 0]
        return f

    def _solve(
        self, block: _VolumeBlock, incident: Complex, orders: tuple[int, ...]
    ) -> list[Complex]:
        sizes = np.searchsorted(block.degree, orders, side="right").tolist()
        checkpoint()
        size = max(sizes)
        if not (size and len(incident)):
            return [np.zeros((n, len(incident)), complex) for n in sizes]
        # G is symmetric, so this is the transpose of I − Gχ: LAPACK's own memory order.
        own = block.component[:size]
        matrix = block.apply(-self.tensors.chi.T, block.green[:size, :size])
        matrix.flat[:: size + 1] += 1 - self._nudge * self.tensors.chi.diagonal().real[own]
        return solve_with_pivoting(matrix.T, block.waves[:size] @ incident.T, sizes)

    def _build(self, components: tuple[int, ...]) -> tuple[tuple, tuple, tuple]:
        ellipsoid, k0c = self.problem.ellipsoid, self.problem.k0c
        key = ellipsoid.semi_axes, k0c, self.order, self.n_max
        return (
            zernike.unknowns(self.order, components),
            operators.green(*key, self._grid, components),
            operators.regular_waves(*key, components),
        )

    def _blocks(self) -> Iterator[_VolumeBlock]:
        unknowns, green, waves = self._operators
        mirror_class = modes(self.n_max).mirror_class
        members = [np.flatnonzero(mirror_class == c) for c in range(8)]
        if self.symmetry is Symmetry.MIRRORS:
            for c, u in enumerate(unknowns):
                own = np.arange(u.degree.size)[None]
                yield _VolumeBlock(
                    u.polynomial, u.component, u.degree, own, members[c], green[c], waves[c]
                )
            return
        for parity in range(2):
            classes = np.flatnonzero(inversion_class(np.arange(8)) == parity)
            polynomial, component, degree, _ = np.concatenate([unknowns[c] for c in classes], 1)
            merged = np.lexsort((component, polynomial))
            own = np.arange(merged.size)  # the three components of a field are now neighbours
            yield _VolumeBlock(
                polynomial[merged],
                component[merged],
                degree[merged],
                own - own % 3 + (own + np.arange(3)[:, None]) % 3,
                np.concatenate([members[c] for c in classes]),
                block_diag(*(green[c] for c in classes))[np.ix_(merged, merged)],
                block_diag(*(waves[c] for c in classes))[merged],
            )
