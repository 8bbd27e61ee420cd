"""The waves that a particle can guide: in its regions, along its interfaces and in a thin shell.

They can be far shorter than the light outside. `resonance` says what that asks of the order.
"""

import cmath
import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

from ebcm_core.methods.interface import Problem

RESOLUTION = 1e-16
"""No input can be placed nearer to a resonance than this, so it acts as the least damping."""
_AIRY_NODE, _AIRY_CREST = 1.856, 0.809
"""j_n has its first zero, and its first maximum, about this times n^⅓ past n."""
_FIRST_MODE = 2.0
"""Nothing resonates inside a particle whose size in internal wavenumbers is below this."""
_OVERDAMPED = 0.6
"""A wave with more damping dies within a wavelength, and is not guided."""
_CURVATURE = 1.2
"""Bounds the static plasmons of spheres, wires and rims: see `_plasmons`."""

Values = tuple[complex, ...]
"""The principal values of one medium's ε, or of its μ."""


class GuidedWave(NamedTuple):
    """One kind of guided wave.

    Attributes:
        reach: Its largest wavenumber times the longest semi-axis, which is the highest degree of
            harmonics that it holds. It is infinite if only absorption bounds the wavenumber.
        degree: The highest degree at which it can resonate.
        damping: The least relative width that absorption gives a resonance.
        radius: k₀ times the radius from which it tunnels out.
        in_bulk: Whether it is ordinary light inside a region, and not a plasmon.
    """

    reach: float
    degree: float
    damping: float
    radius: float
    in_bulk: bool = False


@lru_cache(maxsize=4)
def guided_waves(problem: Problem) -> tuple[GuidedWave, ...]:
    """Return the light inside each region, and every plasmon that absorption does not kill."""
    layers, x = problem.layers, problem.size
    waves = [_bulk_wave(layer) for layer in layers]
    if problem.core:  # then a wave need not graze the surface, and tunnels out from the whole size
        waves = [w._replace(degree=w.reach * (w.reach > _FIRST_MODE), radius=x) for w in waves]
    if any(v.real < 0 for layer in layers for v in layer.principal.eps + layer.principal.mu):
        waves += [GuidedWave(reach, reach, damping, x) for reach, damping in _short_waves(problem)]
    return tuple(waves)


def unevenness(problem: Problem) -> float:
    """Return the share by which wavenumbers vary over the particle: 0 for an isotropic sphere."""
    total = 0.0
    for layer in problem.layers:
        eps, mu = layer.principal[:2]
        total += 1 - 1 / layer.ellipsoid.aspect_ratio
        if len(eps) > 1:
            pairs = (*combinations(eps, 2), *combinations(mu, 2))
            total += max(abs(a - b) / (abs(a) + abs(b) or 1) for a, b in pairs)
    return total


def _bulk_wave(layer: Problem) -> GuidedWave:
    """Return the light inside one region: Eq. (9.1)."""
    x, (eps, mu, indices, aligned) = layer.size, layer.principal
    # A wave that dies within a wavelength, as in a metal, is not guided.
    real = [abs(n.real) if abs(n.real) > 1.5 * abs(n.imag) else 0.0 for n in indices]
    index = max(real)
    damping = min(abs(n.imag) / abs(n) if r else 1.0 for n, r in zip(indices, real, strict=True))
    # A thin particle holds little of a wave: no more than a slab does, or a rod of equal section.
    excess = max(index**2 - 1, 0)
    softest = min(1.0, *map(abs, eps), *map(abs, mu)) or RESOLUTION
    short, middle, _ = sorted(layer.ellipsoid.semi_axes)
    well = excess * (layer.k0c / softest) ** 2 * short
    held = min(1, well * short, (well * middle / 4) ** 2)
    # In a crystal, the slowest wave need not run along the longest axis.
    share = 1.0
    if aligned and index:
        axes = layer.ellipsoid.semi_axes
        share = max(n * axes[i % 3] for i, n in enumerate(real)) / (index * max(axes))
    reach = x * min(math.sqrt(1 + held * excess), max(1, share * index))
    degree = 0.0
    if excess and reach > _FIRST_MODE:
        # The wave that grazes the surface has its first node there, less the depth that it leaks.
        leak = index / softest / math.sqrt(excess)
        degree = reach - max(_AIRY_NODE * reach ** (1 / 3) - leak, _AIRY_CREST * reach ** (1 / 3))
    return GuidedWave(reach, degree, damping * (held or 1), share * x, in_bulk=True)


def _short_waves(problem: Problem) -> Iterator[tuple[float, float]]:
    """Yield the reach and the damping of the waves that a negative ε or μ allows."""
    vacuum: Values = (1,)
    eps = [vacuum, *(layer.principal.eps for layer in problem.layers)]
    mu = [vacuum, *(layer.principal.mu for layer in problem.layers)]
    for own, dual in (eps, mu), (mu, eps):
        plasmons = []
        for i, layer in enumerate(problem.layers):
            # A hyperbolic medium carries waves of any shortness.
            if hyperbolic := _opposed(own[i + 1], own[i + 1]):
                yield math.inf, min(_damping(*pair) for pair in hyperbolic)
            plasmons += _plasmons(layer, own[i : i + 2], dual[i : i + 2])
        yield from plasmons
        if problem.core and plasmons and (film := _film(problem, *own)):
            reaches, dampings = zip(*plasmons, strict=True)
            yield film + max(reaches), min(dampings)


def _plasmons(layer: Problem, own: list[Values], dual: list[Values]) -> list[tuple[float, float]]:
    """Return the reach and the damping of the plasmon on a layer's surface, if any: Eq. (9.2).

    Args:
        own, dual: The values of ε and of μ, or of μ and of ε: outside the surface, and inside it.
    """
    pairs = _opposed(*own)
    if not pairs:
        return []
    short, middle, long = sorted(layer.ellipsoid.semi_axes)
    dual_a, dual_b = (max(map(abs, values)) for values in dual)
    reach = 0.0
    for a, b in pairs:
        mean, gap = math.sqrt(abs(a * b)), abs(a + b) + RESOLUTION
        flat = mean * math.sqrt((abs(a) * dual_b + abs(b) * dual_a) / (abs(a - b) * gap))
        reach = max(reach, layer.size * flat + _CURVATURE * long * middle / short**2 * mean / gap)
    # On a crystal the ratio varies over the surface, and may pass through −1 somewhere.
    if len({abs(a) > abs(b) for a, b in pairs}) > 1:
        reach = math.inf
    return [(reach + 1, min(_damping(*pair) for pair in pairs))]


def _film(problem: Problem, outside: Values, shell: Values, core: Values) -> float:
    """Return the reach of the plasmon that a shell's two surfaces share, Eq. (9.3), or zero."""
    assert problem.core is not None
    exponent = 0.0
    for s, *neighbours in product(set(shell), set(outside), set(core)):
        both = math.prod((s - v) / (s + v or RESOLUTION) for v in neighbours)
        if abs(both) > 1 and math.log(abs(both)) > _OVERDAMPED * abs(cmath.phase(both)):
            exponent = max(exponent, math.log(abs(both)))
    # A crystal acts as a film that is thinner by the root of the ratio of its values.
    thinning = math.sqrt(max(map(abs, shell)) / (min(map(abs, shell)) or RESOLUTION))
    # At the end of one axis, a degree of the harmonics spans a length set by the other two.
    outer, inner = problem.ellipsoid.semi_axes, problem.core.semi_axes
    slenderness = max(max(outer[i - 1], outer[i - 2]) / (outer[i] - inner[i]) for i in range(3))
    return exponent / 2 * thinning * slenderness


def _opposed(one: Values, other: Values) -> list[tuple[complex, complex]]:
    """Return the pairs of values that are nearly enough opposite in phase to carry a plasmon."""
    return [
        (a, b) for a in set(one) for b in set(other) if a and b and _damping(a, b) < _OVERDAMPED
    ]


def _damping(a: complex, b: complex) -> float:
    return abs(cmath.phase(-a / b)) / 2
