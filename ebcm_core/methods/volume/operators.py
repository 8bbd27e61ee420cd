"""The volume method's matrices, Eqs. (7.3) and (7.4). They do not depend on the material."""

import math
from itertools import pairwise

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import harmonics, local_frames, mode_patterns
from ebcm_core.basis.modes import OPPOSITE, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.volume.zernike import Unknowns, unknowns
from ebcm_core.numerics.bessel import spherical_j, spherical_y
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.quadrature import Grid, Scales, graded_rule, polar_rule


@cached
def green(
    semi_axes: Scales, k0c: float, degree: int, n_max: int, grid: Grid, components: tuple[int, ...]
) -> tuple[Complex, ...]:
    """Return the symmetric matrix G of each mirror class.

    Its imaginary part is the power radiated, which the regular modes give at a far lower cost.
    """
    classes = unknowns(degree, components)
    dual = len(components) == 6
    waves = regular_waves(semi_axes, k0c, degree, n_max, components)
    out = []
    for c, real in enumerate(_reactive(semi_axes, k0c, degree, grid, classes[: 4 if dual else 8])):
        out.append(real.astype(complex))
        np.matmul(k0c**3 * math.prod(semi_axes) * waves[c], waves[c].T, out=real)
        out[c].imag = real
    for c in range(len(out), 8):
        # With both fields present, opposite classes are each other's duals: E → η₀H, η₀H → −E.
        sign = np.where(classes[c].component < 3, -1.0, 1.0)
        out.append(out[c ^ OPPOSITE] * sign)
        out[c] *= sign[:, None]
    return tuple(out)


def _reactive(
    semi_axes: Scales, k0c: float, degree: int, grid: Grid, classes: tuple[Unknowns, ...]
) -> list[Real]:
    """Return the real part of G. Each degree's rows, up to the diagonal, are one matrix product."""
    out = [np.diag(np.full(u.degree.size, -1.0)) for u in classes]
    rule = graded_rule(grid)
    norm = np.sqrt(2 * np.arange(degree + 1) + 3)[:, None]
    for chunk in chunks(rule.weights.size, 2 * max(u.degree.size for u in classes)):
        directions = np.ascontiguousarray(rule.directions[:, chunk])
        w = directions / np.array(semi_axes)[:, None]
        length = np.linalg.norm(w, axis=0)
        kappa = k0c / length
        scalars = harmonics(degree, local_frames(directions), False)[:, 0]
        vectors = _plane_wave_fields(local_frames(w / length))
        scale = norm * np.sqrt(kappa * rule.weights[chunk])
        j, y = (scale * f(degree + 1, kappa)[1:] for f in (spherical_j, spherical_y))
        for u, matrix in zip(classes, out, strict=True):
            regular, singular = _sample(u, j, scalars, vectors), _sample(u, y, scalars, vectors)
            for first, last in pairwise(np.flatnonzero(np.diff(u.degree, prepend=-1, append=-1))):
                matrix[first:last, :last] -= regular[first:last] @ singular[:last].T
    for matrix in out:
        np.copyto(matrix, matrix.T, where=~np.tri(len(matrix), dtype=bool))
    return out


@cached
def regular_waves(
    semi_axes: Scales, k0c: float, degree: int, n_max: int, components: tuple[int, ...]
) -> tuple[Real, ...]:
    """Return the regular modes' W of Eq. (7.4) for each mirror class: shape (unknowns, modes)."""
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


def _plane_wave_fields(frames: Real) -> Real:
    """Return (E, η₀H) of the waves along r̂ polarised along θ̂ and φ̂, shape (6, 2, nodes)."""
    _, theta, phi = frames
    return np.concatenate([np.stack([theta, phi], 1), np.stack([phi, -theta], 1)])


def _sample(u: Unknowns, radial: Real, scalars: Real, vectors: Real) -> Real:
    """Return radial × harmonic × component for each unknown, shape (unknowns, 2·nodes)."""
    out = vectors[u.component]
    out *= (radial[u.degree] * scalars[u.harmonic])[:, None]
    return out.reshape(len(out), 2 * radial.shape[1])
