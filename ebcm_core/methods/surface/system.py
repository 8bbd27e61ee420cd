"""The surface method's equations. Blocks are assembled when they are needed, and not kept."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.modes import QUADRANTS, Indices, Symmetry, blocks, mode_count
from ebcm_core.basis.modes import modes as all_modes
from ebcm_core.basis.wavefunctions import superpose
from ebcm_core.checkpoints import checkpoint
from ebcm_core.methods.interface import Complex, Problem, Response, System, Transition
from ebcm_core.methods.surface import assembly, fields
from ebcm_core.methods.surface.waves import VACUUM, Medium
from ebcm_core.numerics import lu
from ebcm_core.numerics.quadrature import Grid, graded_rule, polar_rule
from ebcm_core.particle import is_lossless

Real = NDArray[np.float64]


class Plan(NamedTuple):
    """All the choices of one discretisation.

    Attributes:
        m_max: For a body of revolution, the azimuthal order past which nothing scatters.
        admittance: The medium's, if all of its waves have the same.
        outer, inner: The nodes for the vacuum and for the medium.
        hemisphere: The nodes for the field inside, which has no symmetry.
    """

    symmetry: Symmetry
    order: int
    n_max: int
    m_max: int
    medium: Medium
    reciprocal: bool
    admittance: complex | None
    outer: Grid
    inner: Grid
    hemisphere: Grid


class _Block(NamedTuple):
    """One distinct block, factorised.

    An odd block is its even partner for the medium with ε and μ exchanged, and for the incident
    field (η₀H, −E). It has the same unknowns.

    Attributes:
        sizes: The unknowns of each order.
    """

    number: int
    factors: Complex
    waves: Real
    sizes: list[int]


class SurfaceSystem(System):
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.symmetry, self.order, self.n_max = plan.symmetry, plan.order, plan.n_max
        self._lossy = not is_lossless(problem.material)

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        scattered = np.zeros((len(orders), *incident.shape), complex)
        for block, modes, signs, currents in self._currents(incident, orders):
            radiated = _real_product(block.waves.T, currents.reshape(len(currents), -1))
            radiated = radiated.reshape(len(modes.T), len(orders), -1, len(modes))
            scattered[:, :, modes] = 1j * signs * radiated.transpose(1, 2, 3, 0)
        return [Response(p, self._absorbed(incident, p)) for p in scattered]

    def respond_whole(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        matrices = [BlockMatrix.zeros(self.n_max, self.symmetry) for _ in orders]
        for block in self._blocks(set(matrices[0].layout.source.tolist()), orders):
            parts = lu.enclose_corners(*block[1:], self.plan.reciprocal)
            for matrix, part in zip(matrices, parts, strict=True):
                np.multiply(part, 1j, out=matrix.block(block.number))
            del block, parts, part
        out = []
        columns = incident[:, : mode_count(self.n_max)].T.copy().view(float)
        for matrix in matrices:
            scattered, product = np.zeros_like(incident), matrix.times(columns)
            scattered[:, : len(product)] = (product[:, ::2] + 1j * product[:, 1::2]).T
            lost = -matrix.trace().real - matrix.power_by_degree().sum() if self._lossy else 0.0
            whole = Transition(matrix, lost)
            out.append(Response(scattered, self._absorbed(incident, scattered), whole))
        return out

    def field_inside(self, incident: Complex, points: Real) -> Complex:
        plan = self.plan
        if self.problem.invisible:
            phased = all_modes(self.n_max).phase * incident
            return superpose(phased, self.problem.k0c, points, False)
        return fields.inside(
            self.problem, plan.medium, plan.hemisphere, self._surface(incident), points
        )

    def multipoles(self, incident: Complex) -> Complex:
        # Close by, the series needs more degrees past the size than the far field does.
        more = min(self.order, 3 * (self.n_max - int(self.problem.size)))
        return fields.multipoles(self.problem, self._surface(incident), self.n_max + more)

    def _absorbed(self, incident: Complex, scattered: Complex) -> Real:
        """Return extinction less scattering. Galerkin's method makes that the medium's own loss."""
        if not self._lossy:
            return np.zeros(len(incident))
        return -np.einsum("fj,fj->f", (incident + scattered).conj(), scattered).real

    def _surface(self, incident: Complex) -> Complex:
        """Return the coefficients of J and M on the modes' vector harmonics, shape (2, modes)."""
        out = np.zeros((2, mode_count(self.order)), complex)
        layout = blocks(self.order, self.symmetry)
        for block, _, _, currents in self._currents(incident[None], (self.order,)):
            modes, signs = layout.copies(block.number)
            first, second = signs * currents.reshape(-1, 2, len(modes)).transpose(1, 2, 0)
            j, m = (-second, first) if block.number % 2 else (first, second)
            out[0, modes], out[1, modes ^ 1] = j, m
        return -1j / self.problem.k0c * all_modes(self.order).phase * out

    def _currents(
        self, incident: Complex, orders: tuple[int, ...]
    ) -> Iterator[tuple[_Block, Indices, Real, Complex]]:
        """Yield each block that is excited, the modes and signs of its copies, and A⁻¹·W·a.

        The shapes are (copies, modes) and (unknowns, orders, fields × copies).
        """
        layout = blocks(self.n_max, self.symmetry)
        excited = np.flatnonzero(np.count_nonzero(incident, axis=0)[layout.modes])
        wanted = layout.source[np.searchsorted(layout.starts, excited, side="right") - 1]
        for block in self._blocks(set(wanted.tolist()), orders):
            modes, signs = layout.copies(block.number)
            a = (signs * incident[:, modes]).reshape(-1, modes.shape[1])
            right = _real_product(block.waves, a.T)
            yield block, modes, signs, lu.solve_corners(block.factors, right, block.sizes)

    def _blocks(self, wanted: set[int], orders: tuple[int, ...]) -> Iterator[_Block]:
        """Yield the wanted blocks. Each is overwritten by the next."""
        if self.problem.invisible:  # whose round-off would be a relative error at any order
            return
        plan, axes, k0c = self.plan, self.problem.ellipsoid.semi_axes, self.problem.k0c
        ring = plan.symmetry is Symmetry.AXIAL
        vacuum, medium = (
            list(assembly.chunks(which, axes, k0c, graded_rule(grid), plan.order, which is VACUUM))
            for which, grid in ((VACUUM, plan.outer), (plan.medium, plan.inner))
        )
        duals = [chunk.dual for chunk in medium] if plan.admittance is None else []
        exact = plan.n_max // 2 + 2
        rule = polar_rule(exact, exact, QUADRANTS[plan.symmetry])
        radiation = assembly.Radiation(axes, k0c, rule, plan.order, ring)
        inner, outer = blocks(plan.order, plan.symmetry), blocks(plan.n_max, plan.symmetry)
        last = 2 * min(plan.order, plan.m_max) if ring else inner.offsets.size
        space = np.empty(2 * (2 * np.diff(inner.starts).max()) ** 2, complex)

        for even in sorted({b - b % 2 for b in wanted if b - b % 2 <= last}):
            modes, outgoing = inner.modes[inner.span(even)], outer.modes[outer.span(even)]
            if not (modes.size and outgoing.size):
                continue
            size = 2 * modes.size
            pair = space[: 2 * size**2].reshape(2, size, size)
            pair[:] = 0
            waves = radiation.matrix(modes, outgoing)
            assembly.add_vacuum_terms(pair, waves, plan.reciprocal)
            if plan.admittance is None:
                shares = [(pair[:1], medium, 1 + 0j), (pair[1:], duals, 1 + 0j)]
            else:
                shares = [(pair, medium, plan.admittance**2)]
            for out, chunks, dual in [(pair, vacuum, 1 + 0j), *shares]:
                for chunk in chunks:
                    checkpoint()
                    assembly.add_medium(out, modes, chunk, ring, dual, plan.reciprocal)

            sizes = (2 * np.searchsorted(inner.degrees[inner.span(even)], orders, "right")).tolist()
            for side in (side for side in range(2) if even + side in wanted):
                checkpoint()
                lu.factorise(pair[side].ravel(), np.array([0, size**2]), plan.reciprocal)
                turned = waves * (1 - 2 * (outgoing % 2)) if side else waves
                yield _Block(even + side, pair[side].T, turned, sizes)


def _real_product(real: Real, other: Complex) -> Complex:
    return (real @ np.ascontiguousarray(other).view(float)).view(complex)
