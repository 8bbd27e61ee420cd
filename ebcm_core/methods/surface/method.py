"""The surface method as a `Method`: its symmetry, its first guesses and its cost."""

import cmath
import math

import numpy as np

from ebcm_core.basis.modes import QUADRANTS, Symmetry, block_sizes
from ebcm_core.methods.interface import FLOPS, NUDGE, Method, Problem
from ebcm_core.methods.resonance import guided_waves, outgoing_degree, resonances
from ebcm_core.methods.surface.assembly import CHUNK, TILE
from ebcm_core.methods.surface.system import Plan, SurfaceSystem
from ebcm_core.methods.surface.waves import Medium
from ebcm_core.numerics.bessel import LARGEST_DECAY, decay
from ebcm_core.numerics.quadrature import Grid, graded_grid
from ebcm_core.particle import stretched_medium

_SHARPEST = 40.0
_THINNESS = 3e-16
"""The currents on a thin particle's two faces nearly cancel, which costs this times the squared
aspect ratio. That is ten times what was measured against Rayleigh's formulas."""


class Surface(Method):
    """The order is the highest degree N of the currents' harmonics."""

    name = "surface"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.medium = Medium(problem.material.eps_tensor, problem.material.mu_tensor)
        tensors, (a, b, _) = np.array(self.medium), problem.ellipsoid.semi_axes
        diagonals = tensors.diagonal(axis1=1, axis2=2)
        if np.count_nonzero(tensors) > np.count_nonzero(diagonals):
            self.symmetry = Symmetry.INVERSION
        elif a == b and (diagonals[:, 0] == diagonals[:, 1]).all():
            self.symmetry = Symmetry.AXIAL
        else:
            self.symmetry = Symmetry.MIRRORS
        skew = np.abs(tensors - tensors.mT).max(axis=(1, 2))
        self._reciprocal = bool((skew <= 1e-15 * np.abs(tensors).max(axis=(1, 2))).all())
        self.least_error = max(1e-15, _THINNESS * problem.ellipsoid.aspect_ratio**2)
        self._proportional = stretched_medium(problem.material) is not None
        # The paper's material is an isotropic one on an ellipsoid stretched by this.
        stretch = np.abs(diagonals).prod(axis=0).clip(1e-24) ** -0.25
        x, y, z = (stretch / stretch[2] * problem.ellipsoid.semi_axes).tolist()
        self._inner_scales = x, y, z
        stretch_is_exact = self._proportional and problem.principal.aligned
        self._sharpness = 1.0 if stretch_is_exact else max(map(_sharpness, problem.principal[:2]))
        self._swing = problem.size * (1 - 1 / problem.ellipsoid.aspect_ratio) ** 2

    def lowest_order(self, tol: float) -> int:
        x = self.problem.size
        plateau = max(x + 2 * x ** (1 / 3), self._reach(tol))
        return max(5, math.ceil(plateau), resonances(self.problem, tol).order)

    def first_order(self, tol: float) -> int:
        """This is a fit to spheroids up to size 60. A poor guess costs time, never accuracy."""
        digits, reach = -math.log10(tol), self._reach(tol)
        slope = 0.45 * digits - 0.35 - 0.8 / self.problem.ellipsoid.aspect_ratio
        guess = max(self._outer_order(tol), reach + slope * reach ** (1 / 3) + 2.7)
        return max(self.lowest_order(tol), math.ceil(guess))

    def _outer_order(self, tol: float) -> float:
        x = self.problem.size
        return x + (1.8 - 0.4 * math.log10(tol)) * x ** (1 / 3) + 2.7

    def _reach(self, tol: float) -> float:
        """Return the degree up to which internal waves can hold the error on a plateau.

        That is their wavenumber times the longest semi-axis, unless they die before they have
        crossed the particle, or within a few wavelengths, or the particle is nearly a sphere.
        """
        problem, digits = self.problem, -math.log10(tol)
        reach, _, damping, unevenness, _ = guided_waves(problem)
        x, outer = problem.size, self._outer_order(tol)
        crossing = damping * reach / problem.ellipsoid.aspect_ratio
        surviving = x + (reach - x) * min(1, max(0, 1.2 - crossing / (1.4 * digits)))
        short_lived = x + 2.5 * digits * max(0, 1 / damping - 1.4) if damping else math.inf
        return min(surviving, short_lived, outer + 2 * unevenness * reach)

    def obstacle(self, order: int, tol: float) -> str:
        shortest = self.problem.size / self.problem.ellipsoid.aspect_ratio
        if decay(order, shortest) > LARGEST_DECAY:
            return f"the particle is too thin for its Bessel functions at order {order}"
        return ""

    def n_max(self, order: int, digits: float) -> int:
        return outgoing_degree(self.problem, digits)

    def memory(self, order: int, digits: float, whole: bool = False) -> float:
        outer, inner = self._grids(order, digits)
        n_max = self.n_max(order, digits)
        size, modes = 2 * block_sizes(order, self.symmetry)[0], block_sizes(n_max, self.symmetry)[0]
        quadrants = QUADRANTS[self.symmetry]
        far = (n_max / 2 + 2) * (quadrants * (n_max / 2 + 2) or 1)
        tables = (order + 4) * (100 * outer.nodes + 200 * inner.nodes + 80 * far + 400 * CHUNK)
        assembling = size * (min(CHUNK, inner.nodes) * 80 + 16 * TILE)
        radiating = far * (28 * size + 64 * modes)
        solving = whole * 16 * modes * (2 * size + 4 * modes)
        working = max(assembling, radiating, solving)
        return 32 * size**2 + 24 * size * modes + tables + working + 400 * max(order, n_max) ** 2

    def kept_memory(self, order: int, digits: float) -> float:
        return 0

    def seconds(self, order: int, digits: float, whole: bool = False) -> float:
        outer, inner = self._grids(order, digits)
        size, entries = block_sizes(order, self.symmetry)
        outgoing = block_sizes(self.n_max(order, digits), self.symmetry)[0]
        assembling = 6 * outer.nodes + (24 if self._proportional else 44) * inner.nodes
        flops = entries * (assembling + 30 * size + 100 * whole * outgoing)
        return 3e-3 + 3e-4 * order + flops / FLOPS[self.symmetry]

    def assemble(self, order: int, digits: float, check: bool = False) -> SurfaceSystem:
        problem = self.problem
        eps, mu = (tensor * (1 + check * max(NUDGE, self.least_error)) for tensor in self.medium)
        admittance = cmath.sqrt(eps[2, 2] / mu[2, 2]) if self._proportional else None
        m_max = outgoing_degree(problem, digits, problem.k0c * problem.ellipsoid.a_over_c)
        plan = Plan(
            self.symmetry,
            order,
            self.n_max(order, digits) - check,
            m_max - check,
            Medium(eps, mu),
            self._reciprocal,
            admittance,
            *self._grids(order, digits - check / 2),
            graded_grid(self._inner_scales, order, self._swing, digits * self._sharpness, 4),
        )
        return SurfaceSystem(problem, plan)

    def _grids(self, order: int, digits: float) -> tuple[Grid, Grid]:
        """Return the nodes for the vacuum and for the medium: fits to shapes up to 20:1.

        The harmonics hide the swing of κ unless the shape is slender. The medium needs fewer nodes
        than the vacuum, whose imaginary part is exact and so offsets no error of the real part.
        """
        semi_axes, quadrants = self.problem.ellipsoid.semi_axes, QUADRANTS[self.symmetry]
        swing, inner_digits = self._swing * digits / 20, 0.7 * digits * self._sharpness
        return (
            graded_grid(semi_axes, order, self._swing, digits, quadrants),
            graded_grid(self._inner_scales, order, swing, inner_digits, quadrants),
        )


def _sharpness(values: tuple[complex, ...]) -> float:
    """Return the factor by which a tensor's poles are nearer to real directions than the shape's.

    They lie where Σ ŝᵢ²·valueᵢ/aᵢ² = 0, so in a lossless hyperbolic medium they are real.
    """
    turn = max(abs(cmath.phase(a * b.conjugate())) for a in values for b in values)
    spread = max(map(abs, values)) / (min(map(abs, values)) or 1e-12)
    return min(_SHARPEST, (1 + 2 * turn / (math.pi - turn or 1e-12)) * spread**0.25)
