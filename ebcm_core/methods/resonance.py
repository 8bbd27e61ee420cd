"""Which degrees can resonate, and so can hide from a comparison of lower orders.

Past the outer size x, the terms of a series fall fast and orders agree. But a wave that runs round
the inside, or along a metal's surface, can have a far higher degree n. It leaks out only by
tunnelling, so its resonance has a relative width Γ of about exp(−2·decay(n, x))/x. On it, that one
term is as large as any other. If absorption gives it the width γ, it reaches only Γ/γ of that.
"""

import cmath
import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from ebcm_core.methods.interface import Problem
from ebcm_core.numerics.bessel import decay, degree_beyond

_RESOLUTION = 1e-16
"""No input can be placed nearer to a resonance than this, so it acts as the least damping."""
_LEVERAGE = 300.0
"""One term weighs this much more in a weak backscattering than in the extinction."""
_ABSORPTION_SHARE = 1e-3
"""The most that a resonance which is left out may add to a faint absorption."""
_AIRY_NODE, _AIRY_CREST = 1.856, 0.809
"""j_n has its first zero, and its first maximum, about this times n^⅓ past n."""
_SLACK = 3
"""Orders by which the bound in `resonances` is cautious at least, as measured on spheroids."""
_FIRST_MODE = 2.0
"""Nothing resonates inside a particle whose size in internal wavenumbers is below this."""


class Waves(NamedTuple):
    """The waves that the particle can guide.

    Attributes:
        reach: Their largest wavenumber, times the longest semi-axis.
        degree: The highest degree at which one can resonate.
        damping: The least relative width that absorption gives one.
        unevenness: How far the particle is from an isotropic sphere, as the share by which their
            wavenumber varies over it.
        radius: k₀ times the radius from which those of the highest degree tunnel out.
    """

    reach: float
    degree: float
    damping: float
    unevenness: float
    radius: float


class Resonances(NamedTuple):
    """The resonances that could matter at a tolerance.

    Attributes:
        degree: The highest degree of one.
        width: The relative width of the sharpest.
        order: The order of spherical harmonics that puts each close enough to its true place for
            it to show.
        inner_order: The same for polynomials, which must resolve it along the radius too.
    """

    degree: int = 0
    width: float = 1.0
    order: int = 0
    inner_order: int = 0


@lru_cache(maxsize=4)
def guided_waves(problem: Problem) -> Waves:
    x, (eps, mu, indices, aligned) = problem.size, problem.principal
    # A wave that dies within a wavelength, as in a metal, is not guided.
    real = [abs(n.real) if abs(n.real) > 1.5 * abs(n.imag) else 0.0 for n in indices]
    index = max(real)
    damping = min(abs(n.imag) / abs(n) if r else 1.0 for n, r in zip(indices, real, strict=True))
    # A thin particle holds little of a wave: no more than a slab does, or a rod of equal section.
    excess = max(index**2 - 1, 0)
    softest = min(1.0, *map(abs, eps), *map(abs, mu)) or _RESOLUTION
    short, middle, _ = sorted(problem.ellipsoid.semi_axes)
    well = excess * (problem.k0c / softest) ** 2 * short
    held = min(1, well * short, (well * middle / 4) ** 2)
    # In a crystal, the slowest wave need not run along the longest axis.
    share = 1.0
    if aligned and index:
        axes = problem.ellipsoid.semi_axes
        share = max(n * axes[i % 3] for i, n in enumerate(real)) / (index * max(axes))
    reach = x * min(math.sqrt(1 + held * excess), max(1, share * index))
    degree = 0.0
    if excess and reach > _FIRST_MODE:
        # The wave that grazes the surface has its first node there, less the depth that it leaks.
        leak = index / softest / math.sqrt(excess)
        degree = reach - max(_AIRY_NODE * reach ** (1 / 3) - leak, _AIRY_CREST * reach ** (1 / 3))
    damping *= held or 1

    for own, other in (eps, mu), (mu, eps):
        negative = [value for value in own if value.real < 0]
        for value in negative:
            # A plasmon shortens without bound near −1, and a hyperbolic medium's waves always do.
            gap = abs(value + 1) + _RESOLUTION
            flat = abs(value * (value - other[0]) / (value - 1)) / gap
            static = 2 * problem.ellipsoid.aspect_ratio * (1 + abs(value)) / gap
            degree = max(degree, x * math.sqrt(flat) + static if negative == [*own] else math.inf)
            damping = min(damping, abs(cmath.phase(-value)) / 2)
    unevenness = 1 - 1 / problem.ellipsoid.aspect_ratio
    if len(eps) > 1:
        pairs = (*combinations(eps, 2), *combinations(mu, 2))
        unevenness += max(abs(a - b) / (abs(a) + abs(b) or 1) for a, b in pairs)
    return Waves(reach, degree, damping, unevenness, share * x)


@lru_cache(maxsize=8)  # one search asks again and again
def resonances(problem: Problem, tol: float) -> Resonances:
    if problem.core is None:
        return _resonances(guided_waves(problem), problem.size, tol)
    each = (_resonances(_in_layers(layer, problem), problem.size, tol) for layer in problem.layers)
    degrees, widths, orders, inner_orders = zip(*each, strict=True)
    return Resonances(max(degrees), min(widths), max(orders), max(inner_orders))


def _in_layers(layer: Problem, problem: Problem) -> Waves:
    """Return the waves of one layer of a coated particle, which tunnel out from its whole size.

    A metal's plasmons can be as short as a thin shell or a matching neighbour makes them.
    """
    waves = guided_waves(layer)._replace(radius=problem.size)
    if any(value.real < 0 for value in (*layer.principal.eps, *layer.principal.mu)):
        return waves._replace(degree=math.inf)
    return waves._replace(degree=waves.reach if waves.reach > _FIRST_MODE else 0)


def _resonances(waves: Waves, x: float, tol: float) -> Resonances:
    reach, highest, damping, unevenness, radius = waves
    if highest < 1:
        return Resonances()
    floor = max(damping, _RESOLUTION)
    faintest = floor * min(tol / _LEVERAGE, _ABSORPTION_SHARE * x * floor if damping else 1)
    degree = math.floor(min(highest, degree_beyond(x, -math.log(faintest) / 2)))
    width = math.exp(-2 * decay(degree, radius or x)) / max(x, 1)

    # At order N a resonance is misplaced by about exp(−2·decay(N, reach))/reach. It shows if that
    # is less than its own width, or than the detuning at which it moves a result by `tol`.
    exponent = -math.log(max(reach, 1) * max(floor, width / tol)) / 2
    if exponent <= 0:
        return Resonances(degree, max(width, damping), degree, degree)
    inner_order = max(degree, degree_beyond(reach, exponent))
    # Off a sphere, one degree spreads into every second one as a phase of this depth does.
    spread = 2 * degree_beyond(reach * unevenness, exponent) if unevenness else 0
    order = max(degree, min(inner_order - _SLACK, degree + spread))
    return Resonances(degree, max(width, damping), order, inner_order)


@lru_cache(maxsize=8)
def outgoing_degree(problem: Problem, digits: float, size: float | None = None) -> int:
    """Return the degree past which outgoing modes carry nothing, on a resonance or off it.

    Args:
        size: For the azimuthal order instead, k₀ times the equatorial radius.
    """
    x = size or problem.size
    plain = degree_beyond(x, math.log(10) * min(digits, 16) + 1)
    resonant = resonances(problem, 10 ** (1 - min(digits, 16))).degree
    return max(3, plain, min(resonant, degree_beyond(x, -math.log(_RESOLUTION))) + 1)
