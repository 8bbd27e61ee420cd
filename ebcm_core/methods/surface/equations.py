"""The equations of one surface, Eq. (4.7), or of two, Eq. (5.6), a pair of blocks at a time.

With a core, each mode has the core's two unknowns after the outer surface's, so that orders nest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import QUADRANTS, Indices, Symmetry, blocks
from ebcm_core.checkpoints import checkpoint
from ebcm_core.methods.surface import assembly, coupling
from ebcm_core.methods.surface.medium import SurfaceMedium
from ebcm_core.numerics import lu
from ebcm_core.numerics.quadrature import Grid, Scales, graded_rule, polar_rule


class Face(NamedTuple):
    """A surface, and the media outside and inside it, each with its nodes."""

    semi_axes: Scales
    media: tuple[SurfaceMedium, SurfaceMedium]
    grids: tuple[Grid, Grid]


class Plan(NamedTuple):
    """All the choices of one discretisation.

    Attributes:
        m_max: For a body of revolution, the azimuthal order past which nothing scatters.
        faces: The outer surface, and then the core's if there is one.
        link: The nodes between those two.
    """

    k0c: float
    symmetry: Symmetry
    order: int
    digits: float
    n_max: int
    m_max: int
    faces: tuple[Face, ...]
    link: Grid | None

    @property
    def reciprocal(self) -> bool:
        return all(face.media[1].reciprocal for face in self.faces)


class FactorisedBlock(NamedTuple):
    """One distinct block, factorised.

    An odd block is its even partner for the media with ε and μ exchanged, and for the incident
    field (η₀H, −E). It has the same unknowns.

    Attributes:
        sizes: The unknowns of each order.
    """

    number: int
    factors: Complex
    waves: Real
    sizes: list[int]


def factorised(plan: Plan, wanted: set[int], orders: tuple[int, ...]) -> Iterator[FactorisedBlock]:
    """Yield the wanted blocks. Each is overwritten by the next."""
    assembler, per_mode = _Assembler(plan), 2 * len(plan.faces)
    inner, outer = blocks(plan.order, plan.symmetry), blocks(plan.n_max, plan.symmetry)
    last = 2 * min(plan.order, plan.m_max) if assembler.ring else inner.offsets.size
    space = np.empty(2 * (per_mode * np.diff(inner.starts).max()) ** 2, complex)
    for even in sorted({b - b % 2 for b in wanted if b - b % 2 <= last}):
        modes, outgoing = inner.modes[inner.span(even)], outer.modes[outer.span(even)]
        if not (modes.size and outgoing.size):
            continue
        size = per_mode * modes.size
        pair = space[: 2 * size**2].reshape(2, size, size)
        waves = assembler.fill(pair, modes, outgoing)
        counts = np.searchsorted(inner.degrees[inner.span(even)], orders, "right")
        for side in (side for side in range(2) if even + side in wanted):
            checkpoint()
            lu.factorise(pair[side].ravel(), np.array([0, size**2]), assembler.symmetric)
            signed = waves * (1 - 2 * (outgoing % 2)) if side else waves
            yield FactorisedBlock(even + side, pair[side].T, signed, (per_mode * counts).tolist())


class _Assembler:
    """Holds what all blocks share: each medium at its nodes."""

    def __init__(self, plan: Plan) -> None:
        self.ring, self.symmetric = plan.symmetry is Symmetry.AXIAL, plan.reciprocal
        k0c, order, outer = plan.k0c, plan.order, plan.faces[0]
        vacuum = outer.media[0]
        self._faces = [
            [
                (medium, chunk)
                for medium, grid in zip(media, grids, strict=True)
                for chunk in assembly.chunks(
                    medium.tensors, axes, k0c, graded_rule(grid), order, medium is vacuum
                )
            ]
            for axes, media, grids in plan.faces
        ]
        exact = plan.n_max // 2 + 2
        rule = polar_rule(exact, exact, QUADRANTS[plan.symmetry])
        self._radiation = assembly.Radiation(outer.semi_axes, k0c, rule, order, self.ring)
        self._shell, self._links = outer.media[1], []
        if plan.link:
            axes = outer.semi_axes, plan.faces[1].semi_axes
            rule = graded_rule(plan.link)
            self._links = list(coupling.links(self._shell.tensors, *axes, k0c, rule, order))

    def fill(self, pair: Complex, modes: Indices, outgoing: Indices) -> Real:
        """Assemble an even block and its partner, column-major, and return W."""
        waves, n = self._radiation.matrix(modes, outgoing), modes.size
        own = np.empty((2, 2 * n, 2 * n), complex) if self._links else pair
        self._fill_face(own, modes, 0)
        assembly.add_radiated(own, waves, self.symmetric)
        if not self._links:
            return waves
        parts = pair.reshape(2, n, 2, 2, n, 2, 2).transpose(2, 5, 0, 1, 3, 4, 6)
        split = own.reshape(2, n, 2, n, 2)
        parts[0, 0] = split
        self._fill_face(own, modes, 1)
        parts[1, 1] = split
        self._fill_link(own, modes, False)
        parts[1, 0] = -split.transpose(0, 3, 4, 1, 2)
        if not self.symmetric:
            self._fill_link(own, modes, True)
        parts[0, 1] = -split
        padded = np.zeros((n, 4, outgoing.size))
        padded[:, :2] = waves.reshape(n, 2, -1)
        return padded.reshape(4 * n, -1)

    def _fill_face(self, pair: Complex, modes: Indices, face: int) -> None:
        assembly.start(pair)
        for medium, chunk in self._faces[face]:
            checkpoint()
            if medium.admittance:
                shares = [(pair, chunk)]
            else:
                shares = [(pair[:1], chunk), (pair[1:], chunk.dual)]
            dual = (medium.admittance or 1 + 0j) ** 2
            for out, share in shares:
                assembly.add_medium(out, modes, share, self.ring, dual, self.symmetric)

    def _fill_link(self, pair: Complex, modes: Indices, backwards: bool) -> None:
        pair[:], admittance = 0, self._shell.admittance
        for link in self._links:
            checkpoint()
            coupling.add_coupling(pair[0], modes, link, self.ring, backwards)
            if admittance is None:
                coupling.add_coupling(pair[1], modes, link.dual, self.ring, backwards)
        if admittance is not None:
            pair[1] = pair[0]
            pair[1, ::2, ::2] *= admittance**2
            pair[1, 1::2, 1::2] /= admittance**2
