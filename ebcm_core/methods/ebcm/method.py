"""The EBCM as a `Method`: what it supports, its symmetry, its first guesses and its cost."""

import cmath
import math
from functools import lru_cache

import numpy as np

from ebcm_core.basis.modes import QUADRANTS, Symmetry, block_sizes, blocks, mode_count
from ebcm_core.material_forms import StretchedMedium, is_lossless, stretched_medium
from ebcm_core.methods.ebcm import nested
from ebcm_core.methods.ebcm.assembly import assemble
from ebcm_core.methods.ebcm.nodes import Nodes, sides
from ebcm_core.methods.ebcm.orthogonalized import OrthogonalizedSystem
from ebcm_core.methods.ebcm.system import EbcmSystem, Interior, LuSystem
from ebcm_core.methods.interface import NUDGE, Method, Problem, Resonance, packing_bytes
from ebcm_core.numerics.bessel import LARGEST_ARGUMENT, decay
from ebcm_core.particle import AnyMaterial
from ebcm_core.speed import FLOPS

# These guard accuracy.
_LEAST_ERROR, _CANCELLATION, _OUTER_SHARE = 5e-19, 1.18, 0.5
"""A fit of the round-off to the functions' growth."""

# These guess speed.
_HOPE = 10
"""The fit of round-off can be this many times too high, so it is tried that far past `tol`."""
_STRONG_LOSS, _STOUT = 0.05, 2.5
"""The least loss tangent and the largest aspect ratio at which Q_ext − Q_sca is good enough."""


class Ebcm(Method):
    """Internal fields are sums of the paper's 𝔐 and 𝔑, Eq. (2.2). The order is their degree N."""

    name, code, title = "ebcm", 1, "EBCM, Extended Boundary Condition Method"
    equations = "null-field"
    head_start = 3.0
    has_internal_coefficients = True
    stable = False
    _system: type[EbcmSystem] = LuSystem

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        medium = stretched_medium(problem.material)
        assert medium is not None
        self._medium = medium
        s, self._outer = medium.stretch, problem.ellipsoid.semi_axes
        a, b, c = self._outer
        if s[1] or s[2] or s[5]:
            self.symmetry = Symmetry.INVERSION
            stretched = np.reshape(s, (3, 3)) * self._outer
            self._inner = tuple(np.linalg.svd(stretched, compute_uv=False).tolist())
        else:
            self.symmetry = Symmetry.AXIAL if a == b and s[0] == s[4] else Symmetry.MIRRORS
            self._inner = (s[0] * a, s[4] * b, s[8] * c)
        self._absorption = _absorption(problem, medium)
        self._interior = self._interior_of(medium.eps_r, medium.mu_r)
        self._inner_size = abs(self._interior.k) * max(self._inner)

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        if coated or stretched_medium(material):
            return super().objection(material, coated)
        return (
            "needs eps and mu to be multiples of one real, positive tensor, "
            "and this material's are not"
        )

    def lowest_order(self, tol: float) -> int:
        # Up to a little past the outer size, any internal wave can hold the error on a plateau.
        x = self.problem.size
        past = x + (2.2 - 0.25 * math.log10(tol)) * x ** (1 / 3) + 2
        plateau = max(x, min(abs(self._interior.k.real) * max(self._inner), past))
        return max(5, math.ceil(plateau))

    def resolving_order(self, wave: Resonance) -> int:
        """A plasmon clings to a surface that cuts across the spherical waves, so it needs more."""
        if wave.in_bulk:
            return wave.order
        return math.ceil(wave.order * max(max(s) / min(s) for s in (self._outer, self._inner)))

    def round_off(self, order: int) -> float:
        # The integrals cancel by as much as the internal functions grow from the nearest point of
        # the surface to the furthest: with the order, and by absorption.
        near = self._inner_size * min(self._inner) / max(self._inner)
        outer = self.problem.size / self.problem.ellipsoid.aspect_ratio
        growth = max(
            decay(order, near) - decay(order, self._inner_size),
            (decay(order, outer) - decay(order, self.problem.size)) * _OUTER_SHARE,
        )
        growth += abs(self._interior.k.imag) * (max(self._inner) - min(self._inner))
        return _LEAST_ERROR * math.exp(min(_CANCELLATION * growth, 700))

    def n_max(self, order: int, digits: float) -> int:
        return order

    def memory(self, order: int, digits: float, t_matrix: bool = False) -> float:
        nodes = self._node_count(order, digits)
        largest, entries = block_sizes(order, self.symmetry)
        tables = nodes * (3 * mode_count(order) + 8 * largest + 24 * order)
        packed = packing_bytes(order, self.symmetry) if t_matrix else 0
        return 2 * 8 * (tables + 8 * largest**2 + 6 * entries) + packed

    def assemble(self, order: int, digits: float, check: bool = False) -> EbcmSystem:
        problem, medium, interior = self.problem, self._medium, self._interior
        layout = blocks(order, self.symmetry)
        if check:
            interior = self._interior_of(*(v + NUDGE * (v.real - 1) for v in medium[:2]))
        nodes = _nodes(self._outer, self.symmetry, order, digits - check / 2)
        both = sides(self._outer, medium.stretch, nodes, order)
        matrices = assemble(layout, *both, problem.k0c, interior.k, interior.admittance)
        if problem.invisible:
            # Between two regular waves of one medium the integral vanishes. Its round-off would
            # leave a relative error that no order could shrink.
            matrices[2] = 0
        return self._system(interior, order, matrices)

    def _interior_of(self, eps_r: complex, mu_r: complex) -> Interior:
        index = cmath.sqrt(eps_r) * cmath.sqrt(mu_r)
        k = self.problem.k0c * index / math.prod(self._medium.principal)
        # k's own root. The paper's √(eps_r/mu_r) has the other sign for lossless mu_r < 0.
        return Interior(k, index / mu_r, self._medium.stretch, self.symmetry, self._absorption)

    # The rest are fitted guesses. A poor one costs time or causes a refusal, never accuracy.

    def first_order(self, tol: float) -> int:
        x, digits = self.problem.size, -math.log10(tol)
        # The squared eccentricities: the further from a sphere, the more the inner size counts.
        outer, inner = (1 - (min(axes) / max(axes)) ** 2 for axes in (self._outer, self._inner))
        reach = x + 0.8 * max(self._inner_size - x, 0) * (0.6 * outer + 0.4 * inner)
        margin = (0.37 + 0.21 * math.sqrt(max(outer, inner))) * digits * reach ** (1 / 3)
        guess = 1.07 * reach + margin + 0.15 * digits + 3.3
        return math.ceil(guess)

    def obstacle(self, order: int, tol: float) -> str:
        if self._inner_size > LARGEST_ARGUMENT:
            return "the index is too high for its wavefunctions"
        hopeless = self.round_off(order) > _HOPE * tol
        return "the particle is too slender or too large for its integrals" if hopeless else ""

    def seconds(self, order: int, digits: float, t_matrix: bool = False) -> float:
        nodes = self._node_count(order, digits)
        largest, entries = block_sizes(order, self.symmetry)
        solving = 30 + t_matrix * (130 if self._absorption == nested.DIRECTLY else 60)
        per_entry = nodes * (20 if self._interior.k.imag else 10) + largest * solving
        flops = entries * per_entry + 300 * nodes * mode_count(order)
        return 2e-4 + 1e-3 * t_matrix + flops / FLOPS[self.symmetry]

    def _node_count(self, order: int, digits: float) -> int:
        n_theta, n_phi, quadrants = _nodes(self._outer, self.symmetry, order, digits)
        return n_theta * n_phi * max(quadrants, 1)


class Orthogonalized(Ebcm):
    name, code, title = "orthogonalized", 3, "EBCM with reinforced orthogonalisation"
    automatic = False
    _system = OrthogonalizedSystem

    @classmethod
    def objection(cls, material: AnyMaterial, coated: bool) -> str:
        lossy = (
            "forces energy conservation, so it takes lossless materials only, "
            "and this one has an imaginary part"
        )
        return super().objection(material, coated) or ("" if is_lossless(material) else lossy)


@lru_cache(maxsize=64)  # one attempt asks for its memory, its time and its assembly
def _nodes(semi_axes: tuple[float, ...], symmetry: Symmetry, order: int, digits: float) -> Nodes:
    def count(ratio: float) -> int:
        distance = math.atanh(min(ratio, 0.75))  # of the surface's singularity from real angles
        return math.ceil(order / 2 + (1.3 + 0.6 * digits) / distance - 0.25 * digits)

    a, b, c = semi_axes
    quadrants = QUADRANTS[symmetry]
    n_phi = count(min(a / b, b / a)) if quadrants else 1
    return count(min(a / c, b / c, c / a, c / b)), n_phi, quadrants


def _absorption(problem: Problem, medium: StretchedMedium) -> int:
    """Return the cheapest way to find the absorption that will not hold convergence back."""
    if not (medium.eps_r.imag or medium.mu_r.imag):
        return nested.LOSSLESS
    strong = medium.eps_r.imag >= _STRONG_LOSS * max(abs(medium.eps_r), 1) and medium.mu_r.imag >= 0
    stout = problem.size >= 1 and problem.ellipsoid.aspect_ratio <= _STOUT
    return nested.BY_BALANCE if strong and stout else nested.DIRECTLY
