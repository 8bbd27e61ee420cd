"""Where the rays come from and where they hit, by a lattice rule. Lengths are times k₀."""

from typing import NamedTuple

import numpy as np

from ebcm_core.alignment import Alignment, tilt_rule
from ebcm_core.arrays import Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.numerics.cache import cached
from ebcm_core.waves import spherical_frame

_GENERATORS = np.array([1, 182667, 469891, 498753, 110447])
"""Those of Cools, Kuo and Nuyens (2006), which suit every power of two from 2¹⁰ to 2²⁰."""


class Beam(NamedTuple):
    """Rays that light an ellipsoid, each from a direction of its own: Eq. (12.1).

    Every array has one entry for each ray on its last axis.

    Attributes:
        frames: The ray's direction k̂, and θ̂ and φ̂ across it, on the ellipsoid's axes.
        points: Where it hits the surface.
        area: That of the shadow in its direction.
        half_chord: Half the chord through the centre in its direction.
        curvature_radius: Along its direction, at the edge of the shadow on its side of the centre.
        edge_length: The length that the edge would have if all of it were as it is there.
        half_width: That of the shadow, in one direction across the ray.
    """

    frames: Real
    points: Real
    area: Real
    half_chord: Real
    curvature_radius: Real
    edge_length: Real
    half_width: Real


@cached
def lattice(count: int) -> Real:
    """Return points that fill the unit cube evenly, shape (5, count), for a power of two."""
    return (np.outer(_GENERATORS, np.arange(count)) % count + 0.5) / count


def beam(semi_axes: Real, frames: Real) -> Beam:
    """Return one ray for each of `frames`, whose shape is (3 vectors, 3 components, rays)."""
    axes, (k_hat, theta_hat, phi_hat) = semi_axes[:, None], frames
    radial, _, around, *_ = lattice(frames.shape[-1])
    cosine, sine = np.cos(2 * np.pi * around), np.sin(2 * np.pi * around)
    # Dividing by the semi-axes makes the ellipsoid a unit sphere, and its shadow a unit disc.
    half_chord = 1 / _length(k_hat / axes)
    ahead, first = half_chord * k_hat / axes, axes * theta_hat / _length(axes * theta_hat)
    second = np.cross(ahead, first, axis=0)
    outwards, tangent = cosine * first + sine * second, axes * (cosine * second - sine * first)
    return Beam(
        frames,
        axes * (np.sqrt(radial) * outwards - np.sqrt(1 - radial) * ahead),
        np.pi * semi_axes.prod() / half_chord,
        half_chord,
        _length(outwards / axes) * half_chord**2,
        2 * np.pi * _length(tangent - (tangent * k_hat).sum(axis=0) * k_hat),
        _length(axes * (cosine * theta_hat + sine * phi_hat)),
    )


@cached
def random_frames(count: int) -> Real:
    """Return frames whose directions fill an octant evenly, which an ellipsoid's mirrors repeat."""
    _, polar, _, azimuth, _ = lattice(count)
    return _frames(np.degrees(np.arccos(polar)), 90 * azimuth)


def fixed_frames(count: int, k_hat: Real) -> Real:
    """Return the frame of one direction, `count` times."""
    return np.repeat(local_frames(k_hat[:, None].copy()), count, axis=-1)


def aligned_frames(count: int, alignment: Alignment, zenith: float) -> Real:
    """Return the laboratory's frame at (zenith, 0) degrees, as aligned particles see it."""
    _, share, _, azimuth, spin = lattice(count)
    tilts, weights = tilt_rule(alignment, degree=200)
    tilt = np.degrees(tilts[np.searchsorted(np.cumsum(weights) / weights.sum(), share)])
    # The spin axis and two vectors across it, first in the laboratory and then in the particle.
    tilted = _frames(tilt, 360 * azimuth)
    axis, first, second = local_frames(np.array(alignment.axis)[:, None])
    cosine, sine = np.cos(2 * np.pi * spin), np.sin(2 * np.pi * spin)
    spun = np.broadcast_arrays(axis, cosine * first + sine * second, cosine * second - sine * first)
    return np.einsum("vl,bln,bpn->vpn", spherical_frame(zenith, 0), tilted, spun, optimize=True)


def _frames(theta: Real, phi: Real) -> Real:
    return np.ascontiguousarray(spherical_frame(theta, phi).swapaxes(1, 2))


def _length(vectors: Real) -> Real:
    return np.sqrt((vectors**2).sum(axis=0))
