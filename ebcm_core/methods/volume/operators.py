"""The volume method's matrices. They depend on shape and size only, not on the material.

With U = diag(a, b, c), w = U⁻¹ŝ and κ = k₀/|w|, the Green operator between polynomials is

    G + I = i √((2p+3)(2p′+3)) ∮ dΩ(ŝ) κ j_{p>+1}(κ) h_{p<+1}(κ) Y_lm(ŝ) Y_l′m′(ŝ) Σ v vᵀ,

where p> and p< are the larger and smaller degree, and the two v are (E, η₀H) of unit plane waves
along w. Nothing in it cancels, so it is stable at any aspect ratio.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.harmonics import harmonics, local_frames, mode_patterns
from ebcm_core.basis.modes import modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.interface import Complex
from ebcm_core.methods.volume.zernike import Unknowns, unknowns
from ebcm_core.numerics.bessel import spherical_j, spherical_y
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.quadrature import (
    Rule,
    graded_rates,
    graded_rule,
    grading_ratios,
    polar_rule,
)

Real = NDArray[np.float64]
Axes = tuple[float, float, float]


@cached
def green(
    semi_axes: Axes, k0c: float, degree: int, digits: float, components: tuple[int, ...]
) -> tuple[Complex, ...]:
    """Return the symmetric matrix G of each mirror class."""
    classes = unknowns(degree, components)
    lower = [np.zeros((2, len(u.degree), len(u.degree))) for u in classes]
    rule = _green_rule(semi_axes, k0c, degree, digits)
    norm = np.sqrt(2 * np.arange(degree + 1) + 3)[:, None]
    for chunk in chunks(rule.weights.size, 2 * max(len(u.degree) for u in classes)):
        directions = np.ascontiguousarray(rule.directions[:, chunk])
        w = directions / np.array(semi_axes)[:, None]
        length = np.linalg.norm(w, axis=0)
        kappa = k0c / length
        scalars = harmonics(degree, local_frames(directions), False)[:, 0]
        vectors = _plane_wave_fields(local_frames(w / length))
        scale = norm * np.sqrt(kappa * rule.weights[chunk])
        j, y = (scale * f(degree + 1, kappa)[1:] for f in (spherical_j, spherical_y))
        for u, parts in zip(classes, lower, strict=True):
            regular, singular = _sample(u, j, scalars, vectors), _sample(u, -y, scalars, vectors)
            parts[1] += regular @ regular.T
            bounds = np.flatnonzero(np.diff(u.degree, prepend=-1, append=-1))
            for first, last in zip(bounds, bounds[1:], strict=False):
                parts[0, first:last, :last] += regular[first:last] @ singular[:last].T
    out = []
    while lower:
        real, imaginary = lower.pop(0)
        matrix = np.empty(real.shape, complex)
        matrix.real = np.where(np.tri(len(real), dtype=bool), real, real.T)
        matrix.imag = imaginary
        matrix.flat[:: len(real) + 1] -= 1
        out.append(matrix)
    return tuple(out)


@cached
def regular_waves(
    semi_axes: Axes, k0c: float, degree: int, n_max: int, components: tuple[int, ...]
) -> tuple[Real, ...]:
    """Return, for each mirror class, the regular modes' coefficients: shape (unknowns, modes).

    A mode is a sum of plane waves over directions, and with s = k₀U·k̂ a plane wave's coefficient is
    4π √(2p+3) j_{p+1}(|s|)/|s| Y_lm(ŝ) (ê, k̂ × ê).
    """
    directions, weights = polar_rule(n_max // 2 + 2, n_max // 2 + 2, 1)
    s = directions * np.array(semi_axes)[:, None]
    length = np.linalg.norm(s, axis=0)
    frames = local_frames(directions)
    scalars = harmonics(degree, local_frames(s / length), False)[:, 0]
    norm = np.sqrt(2 * np.arange(degree + 1) + 3)[:, None]
    radial = norm * spherical_j(degree + 1, k0c * length)[1:] * (weights / (k0c * length))
    vectors = _plane_wave_fields(frames)
    patterns = mode_patterns(n_max, frames).reshape(-1, 2 * weights.size)
    mirror_class = modes(n_max).mirror_class
    return tuple(
        _sample(u, radial, scalars, vectors) @ patterns[mirror_class == c].T
        for c, u in enumerate(unknowns(degree, components))
    )


def _green_rule(semi_axes: Axes, k0c: float, degree: int, digits: float) -> Rule:
    """Return a graded rule about the axis whose length differs most from the other two."""
    short, middle, long = (int(i) for i in np.argsort(semi_axes))
    needle = semi_axes[middle] ** 2 <= semi_axes[short] * semi_axes[long]
    axes = [short, middle, long] if needle else [middle, long, short]
    scales = semi_axes[axes[0]], semi_axes[axes[1]], semi_axes[axes[2]]
    counts = []
    for ratio, reach in zip(grading_ratios(scales), (max(scales), max(scales[:2])), strict=True):
        widening, distance = graded_rates(ratio)
        swing = k0c * reach * (1 - min(ratio, 1 / ratio))  # how far κ moves over this angle
        counts.append(math.ceil(widening * (degree / 2 + 1 + swing / 2) + 0.55 * digits / distance))
    directions, weights = graded_rule(counts[0], counts[1], scales)
    return Rule(directions[np.argsort(axes)], weights)


def _plane_wave_fields(frames: Real) -> Real:
    """Return (E, η₀H) of the waves along r̂ polarised along θ̂ and φ̂, shape (6, 2, nodes)."""
    _, theta, phi = frames
    return np.concatenate([np.stack([theta, phi], 1), np.stack([phi, -theta], 1)])


def _sample(u: Unknowns, radial: Real, scalars: Real, vectors: Real) -> Real:
    """Return radial × harmonic × component for each unknown, shape (unknowns, 2·nodes)."""
    out = vectors[u.component]
    out *= (radial[u.degree] * scalars[u.harmonic])[:, None]
    return out.reshape(len(out), 2 * radial.shape[1])
