"""What the guided waves ask of the order, so that none can hide from a comparison of lower orders.

Eqs. (9.4) to (9.7) give the rule. `convergence.attempt.hidden_error` applies the last of them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from ebcm_core.methods.guided_waves import RESOLUTION, GuidedWave, guided_waves, unevenness
from ebcm_core.methods.interface import Method, Problem, Resonance
from ebcm_core.numerics.bessel import decay, degree_beyond

_LEVERAGE = 300.0
"""One term weighs this much more in a weak backscattering than in the extinction."""
_ABSORPTION_SHARE = 1e-3
"""The most that a resonance which is left out may add to a faint absorption."""
_SLACK = 3
"""Orders by which the bound in `_resonance` is cautious at least, as measured on spheroids."""
_UNREACHABLE = 1e4
"""No method can resolve a wave of a higher degree, so its exact reach does not matter."""


class Resonances(NamedTuple):
    """What each of a particle's waves asks for, their highest `degree` and their least `width`."""

    waves: tuple[Resonance, ...]
    degree: int
    width: float


@lru_cache(maxsize=16)  # one search asks again and again
def resonances(problem: Problem, tol: float) -> Resonances:
    """Return what the particle's guided waves ask for at a tolerance."""
    uneven = unevenness(problem)
    waves = tuple([_resonance(wave, problem, uneven, tol) for wave in guided_waves(problem)])
    return Resonances(waves, max([w.degree for w in waves]), min([w.width for w in waves]))


def unresolved(method: Method, order: int, tol: float) -> list[tuple[float, int]]:
    """Return the quality factor and the resolving order of each wave that an order misses."""
    waves = resonances(method.problem, tol).waves
    return [(w.quality, needed) for w in waves if order < (needed := method.resolving_order(w))]


def outer_order(x: float, tol: float) -> float:
    """Return the order that the light outside a particle of size x needs: a fit to spheroids."""
    return x + (1.8 - 0.4 * math.log10(tol)) * x ** (1 / 3) + 2.7


def hiding_decay(x: float, damping: float, tol: float) -> float:
    """Return the decay δ past which no resonance of this damping can matter: Eq. (9.5)."""
    floor = max(damping, RESOLUTION)
    faintest = floor * min(tol / _LEVERAGE, _ABSORPTION_SHARE * x * floor if damping else 1)
    return -math.log(faintest) / 2


def _resonance(wave: GuidedWave, problem: Problem, uneven: float, tol: float) -> Resonance:
    x, reach, damping = problem.size, min(wave.reach, _UNREACHABLE), wave.damping
    if uneven and not wave.in_bulk:  # a slight change of ε or of a gap can change a plasmon wholly
        uneven = 1.0
    floor, surviving = max(damping, RESOLUTION), _surviving(wave, problem, uneven, tol)
    degree, width, order = 0, 1.0, math.ceil(surviving)
    inner_order = order
    if wave.degree >= 1:
        degree = math.floor(min(wave.degree, degree_beyond(x, hiding_decay(x, damping, tol))))
        width = math.exp(-2 * decay(degree, wave.radius or x)) / max(x, 1)
        # At order N a resonance is misplaced by about exp(−2·decay(N, reach))/reach. It shows if
        # that is less than its own width, or than the detuning at which it moves a result by `tol`.
        exponent = -math.log(max(reach, 1) * max(floor, width / tol)) / 2
        if exponent > 0:
            placed = degree_beyond(reach, exponent)
            # Off a sphere, one degree spreads into every second one as a phase of this depth does.
            spread = 2 * degree_beyond(reach * uneven, exponent) if uneven else 0
            order, inner_order = (
                max(order, min(placed - _SLACK, degree + spread)),
                max(order, placed),
            )
    width = max(width, damping)
    return Resonance(degree, width, surviving, order, inner_order, 1 / floor, wave.in_bulk)


def _surviving(wave: GuidedWave, problem: Problem, uneven: float, tol: float) -> float:
    """Return the degree up to which a wave can hold the error on a plateau.

    That is its reach, unless it dies before it has crossed the particle, or within a few
    wavelengths, or the particle is so nearly a sphere that degrees hardly mix.
    """
    x, digits, damping = problem.size, -math.log10(tol), wave.damping
    reach = crossing = min(wave.reach, _UNREACHABLE)
    if wave.in_bulk:
        path = damping * reach / problem.ellipsoid.aspect_ratio
        crossing = x + (reach - x) * min(1, max(0, 1.2 - path / (1.4 * digits)))
    short_lived = x + 2.5 * digits * max(0, 1 / damping - 1.4) if damping else math.inf
    return min(crossing, short_lived, outer_order(x, tol) + 2 * uneven * reach)


@lru_cache(maxsize=8)
def outgoing_degree(problem: Problem, digits: float, size: float | None = None) -> int:
    """Return the degree past which outgoing modes carry nothing, on a resonance or off it.

    Args:
        size: For the azimuthal order instead, k₀ times the equatorial radius.
    """
    x = size or problem.size
    plain = degree_beyond(x, math.log(10) * min(digits, 16) + 1)
    resonant = resonances(problem, 10 ** (1 - min(digits, 16))).degree
    return max(3, plain, min(resonant, degree_beyond(x, -math.log(RESOLUTION))) + 1)
