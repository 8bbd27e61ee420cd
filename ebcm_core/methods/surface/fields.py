"""Fields from the surface currents.

`currents` are the coefficients of J and M on the modes' vector harmonics, shape (2, modes). Such a
sum t(û) is the current U·t dΩ on the particle's surface.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ebcm_core.basis.harmonics import harmonics, local_frames
from ebcm_core.basis.wavefunctions import chunks, moments
from ebcm_core.methods.interface import Complex, Problem
from ebcm_core.methods.surface.waves import Medium, plane_waves
from ebcm_core.numerics.bessel import degree_beyond
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import Grid, Rule, graded_rule, polar_rule

Real = NDArray[np.float64]

_FULL_DECAY = 36.0
"""exp(−this) is round-off."""


def multipoles(problem: Problem, currents: Complex, n_max: int) -> Complex:
    """Return the outgoing coefficients. A sum over the surface keeps tiny high moments accurate."""
    axes = np.array(problem.ellipsoid.semi_axes)[:, None]
    exact = math.ceil((n_max + _order(currents) + problem.size) / 4) + 2
    out = np.zeros(2 * n_max * (n_max + 2), complex)
    for frames, weights, pieces in _pieces(currents, polar_rule(exact, exact, 4)):
        t = np.einsum("faq,aiq->fiq", pieces.sum(axis=0), frames) * axes * weights
        t[1] *= 1j
        out += moments(n_max, problem.k0c, frames[0] * axes, t)
    out *= -(problem.k0c**2)
    return out


def inside(
    problem: Problem, medium: Medium, grid: Grid, currents: Complex, points: Real
) -> Complex:
    """Return (E, iη₀H), shape (2, 3, n), at points (3, n) in the particle.

    The currents are a sum over directions ŝ of layers that vary only with τ = ŝ·u. If c(τ) is the
    sum of their pieces of degree p times P_p(τ), then in the medium a layer's field is

        (1/4π) [ ŝ (ŝ·c″)/(i k₀ ŝ·ε·ŝ) − 2 Σ_waves n v g ],    g′ − iκg = w·c″,

    with g = w·(c′ + iκc) at τ = −1. No series in wavefunctions is needed, so none can diverge.
    """
    semi_axes, k0c = problem.ellipsoid.semi_axes, problem.k0c
    axes = np.array(semi_axes)[:, None]
    out = np.zeros((points.shape[1], 6), complex)
    for frames, weights, c in _pieces(currents, graded_rule(grid)):
        index, fields, detectors = plane_waves(medium, semi_axes, frames)
        w = frames[0] / axes
        normal = axes.prod() * np.einsum("iq,fij,jq->fq", w, np.array(medium), w)
        travelling = _layer(np.einsum("jfaq,pfaq->pjq", detectors, c), k0c * index)
        series = np.zeros((len(travelling), 4, weights.size), complex)
        series[:, :2] = -2 * index * travelling
        series[: len(c) - 2, 2:] = legendre.legder(c[:, :, 0], 2) / (1j * k0c * normal)
        vectors = np.zeros((4, 2, 3, weights.size), complex)
        vectors[:2], vectors[2, 0, 0], vectors[3, 1, 0] = fields, 1, 1
        vectors = np.einsum("sfaq,aiq->sqfi", vectors, frames * weights / axes).reshape(-1, 6)
        for part in chunks(len(out), len(vectors)):
            tau = (points[:, part] / axes).T @ frames[0]
            out[part] += _legendre_sums(series, tau) @ vectors
    return (out.T.reshape(2, 3, -1) / (4 * np.pi)) * np.array([1, 1j])[:, None, None]


def _order(currents: Complex) -> int:
    return math.isqrt(currents.shape[1] // 2 + 1) - 1


def _pieces(currents: Complex, upper: Rule) -> Iterator[tuple[Real, Real, Complex]]:
    """Yield frames, weights and the currents' pieces, over a hemisphere's rule and its opposite.

    A piece's Cartesian components are harmonics of one degree p. The shape is (p, 2, 3, nodes).
    """
    order = _order(currents)
    for sign in 1, -1:
        for part in chunks(upper.weights.size, (order + 1) ** 2):
            frames = local_frames(sign * upper.directions[:, part])
            table = harmonics(order, frames, False)
            out = np.zeros((order + 2, 2, *frames.shape[1:]), complex)
            for n in range(1, order + 1):
                shell = currents[:, 2 * n * n - 2 : 2 * n * (n + 2)].reshape(2, -1, 2)
                b, c = np.tensordot(shell, table[n * n : (n + 1) ** 2], (1, 0)).swapaxes(0, 1)
                root = math.sqrt(n * (n + 1))
                out[n - 1] += b * np.array([[root], [n + 1], [n + 1]]) / (2 * n + 1)
                out[n + 1] += b * np.array([[-root], [n], [n]]) / (2 * n + 1)
                out[n, :, 1] += c[:, 2]
                out[n, :, 2] -= c[:, 1]
            yield frames, upper.weights[part] / 2, out


def _layer(c: Complex, kappa: Complex) -> Complex:
    """Return the Legendre series of g from that of w·c, the degree first.

    Integrated from −1, its equation is g − iκ∫g = c′ + iκc(−1). That is tridiagonal, since
    ∫P_p = (P_p+1 − P_p−1)/(2p + 1), with P_−1 = −P_0.
    """
    reach, loss = np.abs(kappa).max(), (np.abs(kappa.imag) / np.abs(kappa) ** 2).min()
    waves = min(reach, math.sqrt(2 * _FULL_DECAY / loss)) if loss else reach
    g = np.zeros((max(len(c), degree_beyond(waves, _FULL_DECAY)) + 1, *kappa.shape), complex)
    g[: len(c) - 1] = legendre.legder(c)
    g[0] += 1j * kappa * legendre.legval(-1, c)
    pivots = np.empty_like(g)
    pivots[0] = 1 - 1j * kappa
    for p in range(1, len(g)):
        factor = -1j * kappa / ((2 * p - 1) * pivots[p - 1])
        pivots[p] = 1 - factor * 1j * kappa / (2 * p + 1)
        g[p] -= factor * g[p - 1]
    g[-1] /= pivots[-1]
    for p in reversed(range(len(g) - 1)):
        g[p] = (g[p] - 1j * kappa / (2 * p + 3) * g[p + 1]) / pivots[p]
    return g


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
