"""The field of a surface's currents in a homogeneous medium, on either side: Eq. (5.3)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.surface import layers
from ebcm_core.methods.surface.currents import (
    from_projections,
    on_surface,
    orbital_parts,
    order_of,
    whole_sphere,
)
from ebcm_core.methods.surface.medium import SurfaceMedium, bandwidth
from ebcm_core.methods.surface.waves import plane_waves
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import Scales, graded_rule


class Source(NamedTuple):
    """Currents on an ellipsoid in a medium. Fields are (E, η₀H), shape (2, 3, n), at points (3, n).

    Attributes:
        digits: The accuracy that quadrature and interpolation aim at.
    """

    currents: Complex
    semi_axes: Scales
    medium: SurfaceMedium
    k0c: float
    digits: float

    def inside(self, points: Real) -> Complex:
        """Return the field that the currents enclose, which is minus the one that they radiate."""
        axes, order = np.array(self.semi_axes)[:, None], order_of(self.currents)
        out = np.zeros((points.shape[1], 6), complex)
        for frames, weights in self._nodes(self.semi_axes, order, self.digits):
            c = orbital_parts(self.currents, frames)
            index, fields, left_vectors = plane_waves(self.medium.tensors, self.semi_axes, frames)
            kappa, amplitudes = self.k0c * index, np.einsum("jfaq,pfaq->pjq", left_vectors, c)
            series = np.zeros((layers.degrees_needed(kappa, order), 4, weights.size), complex)
            g = np.zeros_like(series[:, :2])
            g[: order + 1] = legendre.legder(amplitudes)
            g[0] += 1j * kappa * legendre.legval(-1, amplitudes)  # the step where the layer begins
            layers.propagate(g.reshape(len(g), 1, -1), kappa.ravel())
            static = layers.static_factors(self.medium.tensors, self.semi_axes, self.k0c, frames[0])
            series[:, :2] = -2 * index * g
            series[:order, 2:] = legendre.legder(c[:, :, 0], 2) * static
            series = series[: _significant(series, self.digits)]
            vectors = np.zeros((4, 2, 3, weights.size), complex)
            vectors[:2], vectors[2, 0, 0], vectors[3, 1, 0] = fields, 1, 1
            weighted = frames * weights / (4 * np.pi * axes)
            vectors = np.einsum("sfaq,aiq->sqfi", vectors, weighted).reshape(-1, 6)
            for part in chunks(len(out), len(vectors)):
                tau = (points[:, part] / axes).T @ frames[0]
                out[part] += _legendre_sums(series, tau) @ vectors
        return out.T.reshape(2, 3, -1)

    def outside(self, points: Real) -> Complex:
        """Return the field that the currents radiate, however close the points are: Eq. (6.2)."""
        squares = np.square(self.semi_axes)
        focal = (squares - squares.min())[:, None]
        shortest = _confocal_axis(points, focal, min(self.semi_axes))
        surfaces, mixture = self._interpolation(shortest)
        currents = np.array([self._carried_to(np.sqrt(focal[:, 0] + s * s)) for s in surfaces])
        axes = np.sqrt(focal + shortest**2)
        directions = points / axes / np.linalg.norm(points / axes, axis=0)
        return on_surface(currents, mixture, self.medium.tensors, self.k0c, axes, directions)

    def _interpolation(self, shortest: Real) -> tuple[Real, Real]:
        """Return the shortest semi-axes of a few surfaces, and each point's share of each.

        In the logarithm of that semi-axis, the field's singularities are π/2 off the real axis.
        """
        low, high = np.log([shortest.min(), shortest.max()])
        span, reach = high - low + 1e-300, self.k0c * self.medium.largest_index * shortest.max()
        waves = layers.resolved(reach) * min(span / 2, math.sqrt(span) / 2)
        multipoles = math.sqrt(order_of(self.currents) * min(span, 1))
        tail = math.log(10) * self.digits / math.asinh(np.pi / span)
        count = math.ceil(waves + multipoles + tail)
        distinct, which = np.unique(shortest, return_inverse=True)
        if distinct.size <= count + 1:
            return distinct, np.eye(distinct.size)[which]
        nodes = chebyshev.chebpts1(count + 1)
        values = chebyshev.chebvander(2 * (np.log(shortest) - low) / span - 1, count)
        mixture = values @ np.linalg.inv(chebyshev.chebvander(nodes, count))
        return np.exp(low + span * (nodes + 1) / 2), mixture

    def _carried_to(self, axes: Real) -> Complex:
        """Return the currents of the radiated field on an enclosing ellipsoid."""
        outer, order, tensors = tuple(axes.tolist()), order_of(self.currents), self.medium.tensors
        digits = self.digits + layers.extra_digits(self.k0c * max(self.semi_axes))
        out, odd = np.zeros_like(self.currents), 2 * np.arange(order + 2)[:, None, None] + 1
        for frames, weights in self._nodes(outer, order, digits):
            rho, own, transform = layers.view(self.semi_axes, outer, frames)
            c = np.einsum("abq,pfbq->pfaq", transform, orbital_parts(self.currents, own))
            index, fields, left_vectors = plane_waves(tensors, outer, frames)
            of_waves = np.einsum("jfaq,pfaq->pjq", left_vectors, c)
            amplitudes = np.concatenate([of_waves, c[:, :, 0]], axis=1)
            kappa = self.k0c * index
            slopes = _scaled_slopes(amplitudes, rho, layers.degrees_needed(kappa, order + 1))
            g = slopes[:, :2].copy()
            layers.propagate(g.reshape(len(g), 1, -1), kappa.ravel())
            # An orbital part of degree p takes ∫P_p of each layer's field, over 2.
            integrals = 2 * g[: order + 2] / odd
            projected = np.einsum("pjq,jfaq->pfaq", integrals, fields * index[:, None, None])
            static = layers.static_factors(tensors, outer, self.k0c, frames[0])
            for start in 0, 1:  # ∫P_p·c″ = −∫P_p′·c′
                sums = slopes[start : order + 1 : 2, 2:].cumsum(axis=0)
                projected[start + 1 :: 2, :, 0] += static * sums
            out += from_projections(projected * weights, frames)
        return out

    def _nodes(self, semi_axes: Scales, order: int, digits: float) -> Iterator[tuple[Real, Real]]:
        grid = self.medium.grid(semi_axes, order, bandwidth(self.semi_axes, self.k0c), digits, 4)
        degrees = layers.resolved(self.k0c * self.medium.largest_index * max(semi_axes))
        return whole_sphere(graded_rule(grid), (order + 4) ** 2 + 8 * math.ceil(degrees))


def _scaled_slopes(amplitudes: Complex, rho: Real, degrees: int) -> Complex:
    """Return the series of the slopes of layers of these amplitudes, shape (degrees, s, nodes)."""
    out = np.empty((degrees, *amplitudes.shape[1:]), complex)
    for part in chunks(rho.size, degrees * len(amplitudes)):
        slopes = layers.slopes(rho[part], degrees, len(amplitudes))
        _add_up(out[..., part], slopes, amplitudes[..., part])
    return out


@kernel
def _add_up(out: Complex, slopes: Real, amplitudes: Complex) -> None:
    out[:] = 0
    for p in range(len(out)):
        for l in range((p + 1) % 2, min(p, len(amplitudes)), 2):
            for s in range(amplitudes.shape[1]):
                for q in range(amplitudes.shape[2]):
                    slope, term = slopes[p, l, q], amplitudes[l, s, q]
                    out[p, s, q] += complex(slope * term.real, slope * term.imag)


def _significant(series: Complex, digits: float) -> int:
    """Return the number of terms past which all are far below the accuracy wanted."""
    sizes = np.abs(series).max(axis=(1, 2))
    return 1 + int(np.flatnonzero(~(sizes < 10 ** (-digits - 3) * sizes.max()))[-1])


def _confocal_axis(points: Real, focal: Real, least: float) -> Real:
    """Return the s for which each point lies on the ellipsoid with squared semi-axes focal + s²."""
    low = np.full(points.shape[1], least)
    high = np.maximum(np.linalg.norm(points, axis=0), least)
    for _ in range(56):
        middle = np.sqrt(low * high)
        beyond = (points**2 / (focal + middle**2)).sum(axis=0) > 1
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return high


@kernel
def _legendre_sums(series: Complex, tau: Real) -> Complex:
    """Sum series of shape (degrees, s, nodes) at τ of shape (points, nodes): (points, s·nodes)."""
    points, nodes = tau.shape
    out = np.zeros((points, series.shape[1], nodes), np.complex128)
    for i in range(points):
        below, here = np.zeros(nodes), np.ones(nodes)
        for p in range(len(series)):
            for s in range(series.shape[1]):
                for q in range(nodes):
                    term = series[p, s, q]
                    out[i, s, q] += complex(here[q] * term.real, here[q] * term.imag)
            up, back = (2 * p + 1) / (p + 1), p / (p + 1)
            for q in range(nodes):
                below[q] = up * tau[i, q] * here[q] - back * below[q]
            below, here = here, below
    return out.reshape(points, -1)
