"""The surface method as a `Method`: its symmetry, its first guesses and its cost."""

import math

from ebcm_core.basis.modes import QUADRANTS, Symmetry, block_sizes
from ebcm_core.basis.wavefunctions import TABLE_ENTRIES
from ebcm_core.methods.interface import NUDGE, Method, Problem
from ebcm_core.methods.resonance import outer_order, outgoing_degree, resonances
from ebcm_core.methods.surface.assembly import CHUNK, TILE
from ebcm_core.methods.surface.equations import Face, Plan
from ebcm_core.methods.surface.layers import extra_digits, resolved
from ebcm_core.methods.surface.medium import VACUUM, SurfaceMedium, bandwidth
from ebcm_core.methods.surface.system import SurfaceSystem
from ebcm_core.numerics.bessel import degree_bands
from ebcm_core.numerics.quadrature import Grid, Scales
from ebcm_core.particle import LARGEST_RESPONSE
from ebcm_core.speed import FLOPS

# These guard accuracy.
_THINNESS = 3e-16
"""The currents on a thin particle's two faces nearly cancel, which costs this times the squared
aspect ratio. That is ten times what was measured against Rayleigh's formulas."""
_HIGH_CONTRAST, _LOW_CONTRAST = 5e-18, 2e-17
"""A small particle's absorption loses more: the first times |ε| and the squared ratio of its two
longer axes, or the second times the squared aspect ratio over |ε|. Both are measured likewise."""
_SKIN = 1e3
"""No |ε| costs more digits than this over the squared size does, since the field stays outside."""
_LEAST_LOSS = 1e-4
"""A metal with less is taken to have this, so that the bound on round-off stays finite."""


class Surface(Method):
    """The order is the highest degree N of the currents' harmonics."""

    name, code = "surface", 4
    title = "Galerkin surface integral equation in vector spherical harmonics"
    equations = "surface integral"
    takes_core = backs_up_near_fields = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._media = [SurfaceMedium.of(layer.material) for layer in problem.layers]
        self._axes = [problem.ellipsoid.semi_axes]
        if problem.core:
            self._axes.append(problem.core.semi_axes)
        spheroids = all(a == b for a, b, _ in self._axes)
        if not all(medium.diagonal for medium in self._media):
            self.symmetry = Symmetry.INVERSION
        elif spheroids and all(medium.uniaxial for medium in self._media):
            self.symmetry = Symmetry.AXIAL
        else:
            self.symmetry = Symmetry.MIRRORS
        slenderest = max(layer.ellipsoid.aspect_ratio for layer in problem.layers)
        self._nudge = max(NUDGE, _THINNESS * slenderest**2)
        indices = [abs(n) for layer in problem.layers for n in layer.principal.indices]
        self._smallest_kappa = problem.k0c * min(self._axes[-1]) * (min(1, *indices) or 1)
        self.least_error = max(map(_shared_round_off, problem.layers))

    def lowest_order(self, tol: float) -> int:
        x = self.problem.size
        return max(5, math.ceil(x + 2 * x ** (1 / 3)))

    def round_off(self, order: int) -> float:
        return self._nudge * _magnification(self.problem)

    def n_max(self, order: int, digits: float) -> int:
        return outgoing_degree(self.problem, digits)

    def memory(self, order: int, digits: float, t_matrix: bool = False) -> float:
        """Each term is the bytes of the arrays of one stage, counted from the code."""
        grids, link = self._grids(order, digits)
        n_max, faces = self.n_max(order, digits), len(grids)
        size, modes = 2 * block_sizes(order, self.symmetry)[0], block_sizes(n_max, self.symmetry)[0]
        far = (n_max / 2 + 2) * (QUADRANTS[self.symmetry] * (n_max / 2 + 2) or 1)
        nodes = sum(grid.nodes for pair in grids for grid in pair) - grids[0][0].nodes / 2
        nodes *= len(degree_bands(order, self._smallest_kappa))
        tables = (order + 4) * (200 * nodes + 80 * far + 400 * CHUNK)
        assembling = size * (min(CHUNK, grids[0][1].nodes) * 80 + 16 * TILE)
        if link:
            degrees = order + 30 + 1.5 * resolved(self.problem.size * self._media[0].largest_index)
            nodes = min(CHUNK, link.nodes)
            tables += 40 * (order + 2) ** 2 * link.nodes + 64 * size**2
            assembling += 80 * size * nodes + 40 * min(TABLE_ENTRIES, nodes * degrees * (order + 2))
        radiating = far * (28 * size + 64 * modes)
        size *= faces
        solving = t_matrix * 16 * modes * ((12 if link else 2) * size + 4 * modes)
        working = max(assembling, radiating, solving)
        return 32 * size**2 + 24 * size * modes + tables + working + 400 * max(order, n_max) ** 2

    def kept_memory(self, order: int, digits: float) -> float:
        return 0

    def assemble(self, order: int, digits: float, check: bool = False) -> SurfaceSystem:
        problem, nudge = self.problem, check * self._nudge
        media = [VACUUM, *(medium.nudged(nudge) for medium in self._media)]
        grids, link = self._grids(order, digits - check / 2)
        faces = (Face(self._axes[i], (media[i], media[i + 1]), two) for i, two in enumerate(grids))
        n_max = self.n_max(order, digits) - check
        m_max = outgoing_degree(problem, digits, problem.k0c * problem.ellipsoid.a_over_c) - check
        plan = Plan(problem.k0c, self.symmetry, order, digits, n_max, m_max, tuple(faces), link)
        return SurfaceSystem(problem, plan)

    # The rest are fitted guesses. A poor one costs time or causes a refusal, never accuracy.

    def first_order(self, tol: float) -> int:
        """This is a fit to spheroids up to size 60."""
        digits, waves = -math.log10(tol), resonances(self.problem, tol).waves
        reach = max(wave.reach for wave in waves if wave.in_bulk)
        slope = 0.45 * digits - 0.35 - 0.8 / self.problem.ellipsoid.aspect_ratio
        guess = max(outer_order(self.problem.size, tol), reach + slope * reach ** (1 / 3) + 2.7)
        if self.problem.core:  # fitted to coated rods and the check of tolerance
            guess += 1.2 * digits
        return math.ceil(guess)

    def seconds(self, order: int, digits: float, t_matrix: bool = False) -> float:
        """The factors are the operations for each entry of a block, and a fit to the overhead."""
        grids, link = self._grids(order, digits)
        size, entries = block_sizes(order, self.symmetry)
        outgoing, faces = block_sizes(self.n_max(order, digits), self.symmetry)[0], len(grids)
        weights = [6, *(24 if medium.admittance else 44 for medium in self._media)]
        assembling = sum(
            weights[face + side] * grids[face][side].nodes
            for face in range(faces)
            for side in (0, 1)
        )
        assembling += 6 * weights[1] * link.nodes if link else 0
        flops = entries * (assembling + 30 * size * faces**3 + 100 * t_matrix * outgoing * faces**4)
        return faces * (3e-3 + 3e-4 * order) + flops / FLOPS[self.symmetry]

    def _grids(self, order: int, digits: float) -> tuple[list[tuple[Grid, Grid]], Grid | None]:
        """Return the nodes on both sides of each surface, and between them: fits up to 20:1.

        A homogeneous particle's medium needs fewer nodes than the vacuum, whose imaginary part is
        exact and so offsets no error of the real part.
        """
        k0c, quadrants, outer = self.problem.k0c, QUADRANTS[self.symmetry], self._axes[0]

        def grid(
            medium: SurfaceMedium, axes: Scales, share: float = 1.0, more: float = 0.0
        ) -> Grid:
            waves = bandwidth(axes, k0c) * (1 if share == 1 else digits / 20)
            return medium.grid(axes, order, waves, share * digits + more, quadrants)

        if not self.problem.core:
            return [(grid(VACUUM, outer), grid(self._media[0], outer, 0.7))], None
        (shell, core), inner = self._media, self._axes[1]
        sides = (
            (grid(VACUUM, outer), grid(shell, outer)),
            (grid(shell, inner), grid(core, inner, 0.7)),
        )
        return list(sides), grid(shell, outer, more=extra_digits(self.problem.size))


def _shared_round_off(layer: Problem) -> float:
    short, middle, long = sorted(layer.ellipsoid.semi_axes)
    sizes = [abs(value) for value in layer.principal.eps + layer.principal.mu]
    high = _HIGH_CONTRAST * min(max(sizes), layer.size**-2) * (long / middle) ** 2
    low = _LOW_CONTRAST / max(min(sizes), 1 / LARGEST_RESPONSE)
    return max(1e-15, high, max(_THINNESS, low) * (long / short) ** 2)


def _magnification(problem: Problem) -> float:
    """Bound what multiplies round-off: the contrast, and the coupled plasmons of two surfaces."""
    values = [v for layer in problem.layers for v in layer.principal.eps + layer.principal.mu]
    sizes = [1.0, *map(abs, values)]
    largest = min(max(sizes), _SKIN / min(problem.size, 1) ** 2)
    losses = (abs(v.imag / v.real) for v in values if v.real < 0 and problem.core)
    quality = 1 / min(1, max(min(losses, default=1), _LEAST_LOSS))
    return largest / max(min(sizes), 1 / LARGEST_RESPONSE) * quality**2
