"""The rule that averages over the orientations of aligned particles: Eqs. (8.5) and (8.6)."""

from typing import NamedTuple

import numpy as np

from ebcm_core.alignment import Alignment, moments
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.basis.modes import QUADRANTS, Symmetry
from ebcm_core.basis.wigner import wigner_d
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.quadrature import gauss_legendre, polar_rule


class Rings(NamedTuple):
    """Directions of incidence, ring by ring.

    Attributes:
        frames: Their (k̂, θ̂, φ̂) about the ellipsoid's z, shape (3, 3, directions).
        turns: exp(iχ), where χ turns that θ̂ about k̂ into the θ̂ about the spin axis.
    """

    frames: Real
    turns: Complex
    per_ring: int


def quadrants(symmetry: Symmetry, axis: tuple[float, ...]) -> int:
    """Return how much of each ring the symmetry leaves to be covered, as for `polar_rule`."""
    if axis.count(0) < 2:
        return QUADRANTS[Symmetry.INVERSION]
    return QUADRANTS[symmetry] if axis[2] else max(1, QUADRANTS[symmetry])


def rings(n_max: int, symmetry: Symmetry, axis: tuple[float, ...]) -> Rings:
    rule = polar_rule(2 * n_max + 1, n_max + 1, quadrants(symmetry, axis))
    spin = local_frames(np.array(axis)[:, None])[[1, 2, 0], :, 0].T
    about_spin = spin @ local_frames(rule.directions)
    frames = local_frames(about_spin[0].copy())
    cosine, sine = (frames[1:] * about_spin[1]).sum(axis=1)
    return Rings(frames, cosine + 1j * sine, rule.weights.size // (2 * n_max + 1))


@cached
def ring_weights(
    alignment: Alignment, zeniths: tuple[float, ...], n_max: int, symmetry: Symmetry, highest: int
) -> Real:
    """Return the weight of exp(±iμψ) in a ring's mean, for μ from 0 to `highest`.

    The shape is (even and odd degrees, zeniths, rings, μ).
    """
    cosines, widths = (part[2 * n_max + 1 :] for part in gauss_legendre(4 * n_max + 2))
    both = np.concatenate([cosines, np.cos(np.radians(zeniths))])
    degrees = np.arange(4 * n_max + 1)
    series = (2 * degrees + 1) * moments(alignment, 4 * n_max) * (degrees % 2 == [[0], [1]])
    if quadrants(symmetry, alignment.axis) < QUADRANTS[Symmetry.INVERSION]:
        series[1] = 0  # the particle is the same upside down
    out = np.empty((2, len(zeniths), cosines.size, highest + 1))
    for mu in range(highest + 1):
        d = wigner_d(4 * n_max, mu, 0, both)
        out[..., mu] = (series[:, None] * d[:, cosines.size :].T) @ d[:, : cosines.size] * widths
    return out
