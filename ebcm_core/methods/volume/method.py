"""The volume method as a `Method`: its symmetry, its first guesses and its cost."""

import math

import numpy as np
from scipy.linalg import block_diag

from ebcm_core.basis.modes import Symmetry, block_sizes, mode_count
from ebcm_core.methods.interface import NUDGE, Method, Problem, Resonance, packing_bytes
from ebcm_core.methods.resonance import outgoing_degree
from ebcm_core.methods.volume import zernike
from ebcm_core.methods.volume.system import Susceptibility, VolumeSystem
from ebcm_core.methods.volume.zernike import ELECTRIC, MAGNETIC
from ebcm_core.numerics.quadrature import Grid, graded_grid
from ebcm_core.particle import loss_tensor
from ebcm_core.speed import FLOPS

_SAMPLE_BYTES = 5e7
_ON_RESONANCE = 1e-13
"""The round-off of G, as a resonance with a quality of some hundreds magnifies it."""


class Volume(Method):
    """The order is the polynomials' highest degree P."""

    name, code, title = "volume", 2, "Galerkin volume integral equation in Zernike polynomials"
    equations = "volume integral"
    tables_depend_on_material = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        eps, mu = problem.material.eps_tensor, problem.material.mu_tensor
        self.chi = block_diag(eps, mu) - np.eye(6)
        self.loss = block_diag(loss_tensor(eps), loss_tensor(mu))
        # A field that polarises nothing need not be solved for.
        electric, magnetic = self.chi[:3].any(), self.chi[3:].any()
        self.components: tuple[int, ...] = ELECTRIC
        if magnetic:
            self.components = ELECTRIC + MAGNETIC if electric else MAGNETIC
        diagonal = np.count_nonzero(self.chi) == np.count_nonzero(self.chi.diagonal())
        self.symmetry = Symmetry.MIRRORS if diagonal else Symmetry.INVERSION
        # Along a thin particle G is tiny, the difference of numbers near 1, and χ multiplies it.
        self._lost = max(1, min(np.abs(self.chi).max(), problem.ellipsoid.aspect_ratio**2))

    def lowest_order(self, tol: float) -> int:
        return max(4, math.ceil(self.problem.size))

    def resolving_order(self, wave: Resonance) -> int:
        """A plasmon needs more, for its skin. The order is even, as in `first_order`."""
        return 2 * math.ceil(wave.inner_order * (1 if wave.in_bulk else 1.5) / 2)

    def round_off(self, order: int) -> float:
        return _ON_RESONANCE * self._lost

    def n_max(self, order: int, digits: float) -> int:
        return outgoing_degree(self.problem, digits)

    def memory(self, order: int, digits: float, t_matrix: bool = False) -> float:
        unknowns, block = self._sizes(order)
        n_max = self.n_max(order, digits)
        waves = mode_count(n_max) * (unknowns / 8 + 4 * (n_max / 2 + 2) ** 2)
        fields = block * block_sizes(n_max, self.symmetry)[0]
        packed = t_matrix * (packing_bytes(n_max, self.symmetry) + 128 * fields)
        return 2 * (16 * (unknowns**2 / 8 + 4 * block**2) + 8 * waves + _SAMPLE_BYTES) + packed

    def assemble(self, order: int, digits: float, check: bool = False) -> VolumeSystem:
        grid, n_max = self._grid(order, digits - check / 2), self.n_max(order, digits) - check
        tensors = Susceptibility(self.chi, self.loss, self.components, self.symmetry)
        return VolumeSystem(self.problem, tensors, order, grid, n_max, check * NUDGE)

    # The rest are fitted guesses. A poor one costs time or causes a refusal, never accuracy.

    def first_order(self, tol: float) -> int:
        """This is a fit to random problems."""
        x, indices = self.problem.size, np.array(self.problem.principal.indices)
        waves, decay = x * np.abs(indices.real).max(), x * np.abs(indices.imag).max()
        inner = max(x, waves, min(decay, 2.5 * math.sqrt(decay)))  # polynomials resolve skins well
        # A thin particle guides no wave: its field varies as fast as the incident one.
        guided = min(1, inner / self.problem.ellipsoid.aspect_ratio / 2)
        reach = x + 0.7 * guided * (inner - x)
        guess = 0.9 * reach + (0.6 - 0.3 * math.log10(tol)) * reach ** (1 / 3) + 2
        # Even orders only, so that materials of like index share their operators.
        return 2 * math.ceil(guess / 2)

    def seconds(self, order: int, digits: float, t_matrix: bool = False) -> float:
        unknowns, block = self._sizes(order)
        nodes = self._grid(order, digits).nodes
        fields = t_matrix * block_sizes(self.n_max(order, digits), self.symmetry)[0]
        assembling = nodes * unknowns * (unknowns / 4 + 400)
        flops = assembling + unknowns * block * (4 * block + 24 * fields)
        return 3.5e-3 + flops / FLOPS[self.symmetry]

    def _sizes(self, order: int) -> tuple[int, float]:
        """Return the number of unknowns in all, and in one block."""
        unknowns = zernike.polynomial_count(order) * len(self.components)
        return unknowns, unknowns / (8 if self.symmetry is Symmetry.MIRRORS else 2)

    def _grid(self, order: int, digits: float) -> Grid:
        digits += int(math.log10(self._lost))
        return graded_grid(self.problem.ellipsoid.semi_axes, order, self.problem.size, digits, 1)
