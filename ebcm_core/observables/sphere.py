"""A sphere's far field, scattering matrix and near fields, from the terms of Mie's series."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.expansion import matrix_of
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.basis.modes import Indices
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.errors import TooLargeError, too_large
from ebcm_core.methods.mie.angular import amplitudes, angular_sums, expansion_of
from ebcm_core.methods.mie.regions import Regions
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.observables.average import AngularPattern
from ebcm_core.observables.polarimetry import mueller_matrix
from ebcm_core.particle import encloses
from ebcm_core.waves import PlaneWave, spherical_frame

MOST_STEPS = 5e9
"""Terms times degrees, or terms times nodes, past which a result would take many minutes."""
_EXPANSION_BYTES = 400
"""For each term."""


@dataclass(frozen=True, eq=False)
class SpherePattern(AngularPattern):
    """The scattering matrix of a sphere.

    Attributes:
        terms: Returns aₙ and bₙ, so that they are made only if they are needed.
        power: Q_sca times the square of the size.
    """

    terms: Callable[[], Complex]
    power: float
    q_b: float
    degree: int
    memory_limit: float

    def matrix(self, angles: Real) -> Real:
        s1, s2 = amplitudes(self.terms(), angles)
        perpendicular, parallel, mixed = abs(s1) ** 2 / 2, abs(s2) ** 2 / 2, s2 * s1.conj()
        f11, f12 = parallel + perpendicular, parallel - perpendicular
        elements = np.array([f11, f12, f11, mixed.real, mixed.imag, mixed.real])
        return self._normalised(matrix_of(elements))

    def backscatter(self) -> tuple[float, float]:
        return self.q_b, 0.0 if self.q_b else np.nan

    def coefficients(self, degree: int) -> Real:
        what, count = f"The expansion to degree {degree}", self.terms().shape[1]
        terms = count + degree // 2
        if terms * degree > MOST_STEPS:
            most = int((count**2 + 2 * MOST_STEPS) ** 0.5) - count - 1
            raise TooLargeError(
                f"{what} is too long for a sphere of this size: set max_degree to at most {most}, "
                "or take the scattering matrix at the angles that you need."
            )
        if _EXPANSION_BYTES * terms > self.memory_limit:
            raise too_large(what, _EXPANSION_BYTES * terms, self.memory_limit)
        return self._normalised(expansion_of(self.terms(), degree))

    def _normalised(self, values: Real) -> Real:
        with np.errstate(invalid="ignore"):
            return 4 * values / self.power


def coefficients_of(rows: Real) -> Complex:
    """Return aₙ and bₙ, shape (2, degrees), from the rows that `series.series` returns."""
    return np.asarray(rows[0:4:2] + 1j * rows[1:4:2], complex)


def far_field_dyadic(coefficients: Complex, k_hat: Real, directions: Real) -> Complex:
    """Return the matrices that turn ê into k₀F at unit vectors (..., 3), shape (..., 3, 3)."""
    angles, (_, theta_hat, phi_hat), across = _about(k_hat, directions.reshape(-1, 3).T)
    s1, s2 = amplitudes(coefficients, angles)
    dyadic = s2 * theta_hat[:, None] * across + s1 * phi_hat[:, None] * phi_hat
    return 1j * np.moveaxis(dyadic, -1, 0).reshape(*directions.shape, 3)


def phase_matrix(coefficients: Complex, x: float, zeniths: Real, outgoing: Real) -> Real:
    """Return Z of `AlignedAverage`, towards the directions whose `spherical_frame` is given."""
    out = np.empty((*zeniths.shape, *outgoing.shape[1:-1], 4, 4))
    flip = np.array([1, -1])  # the Stokes vectors take the components (θ̂, −φ̂)
    for index in np.ndindex(zeniths.shape):
        k_hat, *incoming = spherical_frame(zeniths[index], 0)
        dyadic = far_field_dyadic(coefficients, k_hat, outgoing[0])
        s = np.einsum("a,a...i,...ij,bj,b->...ab", flip, outgoing[1:], dyadic, incoming, flip)
        out[index] = mueller_matrix(s[..., None, None] * s.conj()[..., None, None, :, :])
    return 4 / x**2 * out


def _about(k_hat: Real, points: Real) -> tuple[Real, Real, Real]:
    """Return polar angles about k̂, the frames (r̂, θ̂, φ̂), and unit vectors away from the axis."""
    axes = local_frames(np.array(k_hat, float)[:, None])[[1, 2, 0], :, 0]
    x, y, z = axes @ points
    angles, azimuths = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    across = axes[:2].T @ [np.cos(azimuths), np.sin(azimuths)]
    phi_hat = axes[:2].T @ [-np.sin(azimuths), np.cos(azimuths)]
    along, cosine, sine = axes[2][:, None], np.cos(angles), np.sin(angles)
    frames = cosine * along + sine * across, cosine * across - sine * along, phi_hat
    return angles, np.array(frames), across


class SphereField:
    """The total field of one wave, by Eq. (11.9). It has the methods of `NearField`.

    Args:
        x: The size that `regions` has before any nudge.
        core: The radius of the core, or zero.
    """

    def __init__(self, regions: Regions, x: float, core: float, wave: PlaneWave) -> None:
        self._regions, self._x, self._core = regions, x, core
        self._k_hat, self._e_hat = np.array(wave.k_hat), np.array(wave.e_hat)
        self._phases = np.array([1j, -1, -1j, 1])[np.arange(regions.order) % 4]

    def at(self, points: Real) -> Complex:
        """Return E and then η₀H at points of shape (3, n), shape (6, n)."""
        layers = encloses((1, 1, 1), points) - 1
        if self._core:
            layers += encloses((self._core,) * 3, points)
        return self._field(points, np.linalg.norm(points, axis=0), layers)

    def on_surface(self, rays: Real) -> Complex:
        """Return the field just outside the surface, in directions from the centre."""
        return self._field(rays, np.ones(rays.shape[1]), np.full(rays.shape[1], -1))

    def surface_means(self) -> Real:
        """Return the three numbers of a `SurfaceAverage`."""
        cosines, weights = gauss_legendre(2 * self._regions.order + 3)
        angles = np.arccos(cosines)
        mean, swing = self._intensity(angles)
        # Each peak lies between the neighbours of a node, or between the last node and a pole.
        edges, highest = np.array([np.pi, *angles, 0]), np.pad(mean + swing, 1)
        tops = np.flatnonzero((highest[1:-1] >= highest[:-2]) & (highest[1:-1] >= highest[2:]))
        tops = tops[highest[tops + 1] >= highest.max() / 2]
        best, width, peak = angles[tops], np.abs(np.diff(edges)).max(), np.nan
        for _ in range(12 * bool(tops.size)):
            trials = best[:, None] + width * np.linspace(-1, 1, 9)
            values = self._intensity(trials.ravel()).sum(axis=0).reshape(trials.shape)
            best, peak = trials[np.arange(best.size), values.argmax(axis=1)], values.max()
            width /= 4
        return np.array([weights @ mean / 2, weights @ (mean**2 + swing**2 / 2) / 2, peak])

    def _intensity(self, angles: Real) -> Real:
        """Return the mean of |E|² round rings of the surface, and the most that it differs."""
        e_r, e_theta, e_phi = self._components(self._on_surface, angles, self._x)[0]
        along, across = abs(e_r) ** 2 + abs(e_theta) ** 2, abs(e_phi) ** 2
        linear = abs(self._e_hat @ self._e_hat)
        return np.array([along + across, linear * abs(along - across)]) / 2

    @cached_property
    def _coefficients(self) -> Complex:
        return coefficients_of(self._regions.series()[0])

    @cached_property
    def _on_surface(self) -> Complex:
        return self._regions.outside(self._coefficients, np.array([self._x]))

    def _field(self, points: Real, radii: Real, layers: Indices) -> Complex:
        angles, frames, across = _about(self._k_hat, points)
        local = np.empty((2, 3, radii.size), complex)
        for layer in np.unique(layers).tolist():
            members = np.flatnonzero(layers == layer)
            members = members[np.argsort(radii[members])]
            distinct, starts = np.unique(radii[members], return_index=True)
            edges = np.append(starts, members.size)
            for part in chunks(distinct.size, 32 * self._regions.order):
                if layer < 0:
                    factors = self._regions.outside(self._coefficients, self._x * distinct[part])
                else:
                    factors = self._regions.inside(distinct[part], layer)
                first = starts[part]
                group = members[first[0] : edges[part.start + first.size]]
                sizes = self._x * radii[group] if layer < 0 else None
                local[..., group] = self._components(
                    factors, angles[group], sizes, first - first[0]
                )
        vectors = np.array([self._e_hat, np.cross(self._k_hat, self._e_hat)])
        shares = np.stack([vectors @ across, vectors @ across, vectors @ frames[2]], axis=1)
        return np.einsum("faq,aiq->fiq", shares * local, frames).reshape(6, -1)

    def _components(
        self, factors: Complex, angles: Real, outside: Any, starts: Indices | None = None
    ) -> Complex:
        """Return E and H on (r̂, θ̂, φ̂), less the factors of the polarisation: shape (2, 3, n).

        Args:
            outside: k₀r if the incident wave must be added, and otherwise None.
            starts: The first angle of each radius that `factors` has.
        """
        n = np.arange(1.0, factors.shape[-1] + 1)
        rows = self._phases * [factors[0, ::-1], -1j * factors[1], -1j * n * (n + 1) * factors[2]]
        p, t = angular_sums(rows.reshape(6, -1, n.size), angles, starts).reshape(2, 3, 2, -1)
        cosine, sine = np.cos(angles), np.sin(angles)
        out = np.stack([sine * p[2], p[0] + t[1], t[0] + p[1]], axis=1)
        if outside is not None:
            out += np.exp(1j * outside * cosine) * [sine, cosine, np.ones_like(sine)]
        return out
