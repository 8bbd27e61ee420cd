"""Surface currents J and M, as the coefficients of Eq. (4.3): arrays of shape (2, modes)."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import harmonics, local_frames
from ebcm_core.basis.modes import highest_degree, mode_count, modes
from ebcm_core.basis.wavefunctions import chunks, moments
from ebcm_core.numerics.quadrature import Rule, Scales, polar_rule


def order_of(currents: Complex) -> int:
    return highest_degree(currents.shape[-1])


def whole_sphere(upper: Rule, rows: int) -> Iterator[tuple[Real, Real]]:
    """Yield the frames and weights of a hemisphere's rule and its opposite, in `chunks`."""
    directions = np.concatenate([upper.directions, -upper.directions], axis=1)
    weights = np.tile(upper.weights / 2, 2)
    for part in chunks(weights.size, rows):
        yield local_frames(directions[:, part].copy()), weights[part]


def orbital_parts(currents: Complex, frames: Real) -> Complex:
    """Return the orbital parts, Eq. (5.1), on the frames, shape (degrees, 2, 3, nodes)."""
    order = order_of(currents)
    table = harmonics(order, frames, False)
    out = np.zeros((order + 2, 2, *frames.shape[1:]), complex)
    for n in range(1, order + 1):
        shell = currents[:, 2 * n * n - 2 : 2 * n * (n + 2)].reshape(2, -1, 2)
        sums = _sums(table[n * n : (n + 1) ** 2], shell.swapaxes(0, 1))
        b, c = sums.transpose(3, 2, 0, 1)
        lower, upper = _shares(n)
        out[n - 1] += b * lower
        out[n + 1] += b * upper
        out[n, :, 1] += c[:, 2]
        out[n, :, 2] -= c[:, 1]
    return out


def from_projections(fields: Complex, frames: Real) -> Complex:
    """Return the currents of a field, from its projection on each orbital part.

    Args:
        fields: Shaped as `orbital_parts` are, with the weights of a rule in it.
    """
    order = len(fields) - 2
    table = harmonics(order, frames, False)
    out = np.empty((order * (order + 2), 2, 2), complex)
    for n in range(1, order + 1):
        lower, upper = _shares(n)
        along_b = lower * fields[n - 1] + upper * fields[n + 1]
        along_c = fields[n][:, [0, 2, 1]] * [[0], [-1], [1]]
        (e_b, h_b), (e_c, h_c) = along_b, along_c
        parts = np.stack([h_c, -h_b, -e_c, e_b], axis=-1).reshape(-1, 4).view(float)
        sums = table[n * n : (n + 1) ** 2].reshape(2 * n + 1, -1) @ parts
        out[n * n - 1 : n * (n + 2)] = sums.view(complex).reshape(-1, 2, 2)
    return out.swapaxes(0, 1).reshape(2, -1)


def of_field(field: Callable[[Real], Complex], semi_axes: Scales, order: int) -> Complex:
    """Return the currents of a function that gives (E, η₀H) at points of the surface."""
    axes, out = np.array(semi_axes)[:, None], np.zeros((2, mode_count(order)), complex)
    exact = order // 2 + 2
    for frames, weights in whole_sphere(polar_rule(exact, exact, 4), (order + 1) ** 2):
        local = np.einsum("fiq,aiq->faq", field(frames[0] * axes) * axes * weights, frames)
        out += from_projections(np.broadcast_to(local, (order + 2, *local.shape)), frames)
    return out


def on_surface(
    currents: Complex, mixture: Real, tensors: Complex, k0c: float, axes: Real, directions: Real
) -> Complex:
    """Return (E, η₀H), shape (2, 3, n), at axes·directions, on a medium's side: Eq. (6.1).

    Args:
        currents: Several sets, shape (sets, 2, modes).
        mixture: Each point's share of each set, shape (n, sets).
        axes: Each point's semi-axes, shape (3, n).
    """
    order = order_of(currents)
    degree = modes(order).degree[::2]
    columns = currents.reshape(len(currents), 2, -1, 2).transpose(2, 0, 1, 3)
    charges = columns[..., 0] * (1j / k0c * np.sqrt(degree * (degree + 1)))[:, None, None]
    out = np.empty((2, *directions.shape), complex)
    for part in chunks(len(mixture), (order + 1) ** 2 + 8 * len(currents)):
        frames, scale = local_frames(directions[:, part].copy()), axes[:, part]
        table = harmonics(order, frames, False)[1:]
        normal = np.einsum("qsf,qs->fq", _sums(table[:, 0], charges), mixture[part])
        b, c = np.einsum("aqsfk,qs->kafq", _sums(table[:, 1:], columns), mixture[part])
        (j_theta, m_theta), (j_phi, m_phi) = b[0] + c[1], b[1] - c[0]
        local = np.array([[-m_phi, m_theta], [j_phi, -j_theta]])
        field, w = np.einsum("faq,aiq->fiq", local, frames[1:] / scale), frames[0] / scale
        missing = normal / scale.prod(axis=0) - (w * (tensors @ field)).sum(axis=1)
        out[..., part] = field + w * (missing / (w * (tensors @ w)).sum(axis=1))[:, None]
    return out


def multipoles(currents: Complex, semi_axes: Scales, k0c: float, n_max: int) -> Complex:
    """Return the outgoing coefficients by Eq. (6.3), which keeps tiny high moments accurate."""
    axes, order = np.array(semi_axes)[:, None], order_of(currents)
    exact = math.ceil((n_max + order + k0c * max(semi_axes)) / 4) + 2
    out = np.zeros(mode_count(n_max), complex)
    for frames, weights in whole_sphere(polar_rule(exact, exact, 4), (order + 1) ** 2):
        local = orbital_parts(currents, frames).sum(axis=0)
        t = np.einsum("faq,aiq->fiq", local, frames) * axes * weights
        t[1] *= 1j
        out += moments(n_max, k0c, frames[0] * axes, t)
    out *= -(k0c**2)
    return out


def _shares(n: int) -> Real:
    """Return the shares of (Y, B_θ, B_φ) in the orbital parts of B of degrees n − 1 and n + 1."""
    root = math.sqrt(n * (n + 1))
    return np.array([[root, n + 1, n + 1], [-root, n, n]])[..., None] / (2 * n + 1)


def _sums(table: Real, coefficients: Complex) -> Complex:
    """Sum over the first axis of both, in real arithmetic."""
    columns = np.ascontiguousarray(coefficients).reshape(len(table), -1).view(float)
    sums = (table.reshape(len(table), -1).T @ columns).view(complex)
    return sums.reshape(*table.shape[1:], *coefficients.shape[1:])
