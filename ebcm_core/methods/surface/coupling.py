"""The shell's field from the core's currents, tested on the outer surface's unknowns: Eq. (5.5)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames, some_harmonics
from ebcm_core.basis.modes import Indices
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.surface import layers
from ebcm_core.methods.surface.assembly import in_chunks
from ebcm_core.methods.surface.waves import dual_vectors, plane_waves
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import Rule, Scales


class Coupling(NamedTuple):
    """The shell between the two surfaces, at some nodes.

    Attributes:
        travelling: n·∫P_p·g for each wave, weighted; shape (p, source's p, 2 waves × nodes).
        static: ∫P_l(ρτ)·P_l′(τ), shape (l, l′, nodes).
        fields, left_vectors: Those of `PlaneWaves`.
        factors: The static term's, for J and for M, weighted.
    """

    frames: Real
    view: layers.View
    travelling: Complex
    static: Real
    fields: Complex
    left_vectors: Complex
    factors: Complex

    @property
    def dual(self) -> "Coupling":
        """The same for the medium with ε and μ exchanged."""
        fields, left_vectors = dual_vectors(self.fields), dual_vectors(self.left_vectors)
        factors = self.factors[::-1].copy()
        return self._replace(fields=fields, left_vectors=left_vectors, factors=factors)


def links(
    tensors: Complex, outer: Scales, inner: Scales, k0c: float, rule: Rule, order: int
) -> Iterator[Coupling]:
    odd = 2.0 * np.arange(order + 2)[:, None, None] + 1
    for directions, weights in in_chunks(rule):
        frames = local_frames(directions)
        view = layers.view(inner, outer, frames)
        index, fields, left_vectors = plane_waves(tensors, outer, frames)
        kappa, top = k0c * index, order + 2
        degrees = layers.degrees_needed(kappa, order + 1)
        travelling = np.empty((top, top, *index.shape), complex)
        for part in chunks(weights.size, degrees * top):
            slopes = layers.slopes(view.rho[part], degrees, top)
            series: Complex = np.concatenate([slopes, slopes], axis=2, dtype=complex)
            layers.propagate(series, kappa[:, part].ravel())
            travelling[..., part] = series[:top].reshape(top, top, 2, -1)
        travelling = travelling.reshape(top, top, -1) * (2 / odd * (index * weights).ravel())
        slopes = layers.slopes(view.rho, order + 1, top)
        # A layer P_l′ is the slope of (P_l′+1 − P_l′−1)/(2l′ + 1), in τ/ρ.
        static = np.zeros((order + 1, order + 1, weights.size))
        static[:, 1:] = slopes[:, 2:] - slopes[:, :-2]
        static *= 2 * view.rho / (odd[:-1] * odd[:-1, 0])
        factors = weights / 2 * layers.static_factors(tensors, outer, k0c, directions)
        yield Coupling(frames, view, travelling, static, fields, left_vectors, factors)


def add_coupling(out: Complex, modes: Indices, link: Coupling, ring: bool, backwards: bool) -> None:
    """Add a link's share of A[outer, core] to `out`, or `backwards` that of A[core, outer]ᵀ."""
    on_test = link.left_vectors if backwards else link.fields
    on_source = _transformed(link.fields if backwards else link.left_vectors, link.view.transform)
    test = some_harmonics(modes // 2 + 1, link.frames, ring)
    source = some_harmonics(modes // 2 + 1, link.view.frames, ring)
    unknowns, degrees, test_parts = _orbital_parts(modes, test, on_test, -1j)
    _, _, source_parts = _orbital_parts(modes, source, on_source, 1j)
    _add_waves(out, unknowns, degrees, test_parts, link.travelling, source_parts)
    _add_static(out, modes, test, source, link.static, link.factors)


@kernel
def _transformed(vectors: Complex, transform: Real) -> Complex:
    out = np.zeros_like(vectors)
    for wave in range(2):
        for f in range(2):
            for a in range(3):
                for b in range(3):
                    for q in range(transform.shape[2]):
                        out[wave, f, b, q] += vectors[wave, f, a, q] * transform[a, b, q]
    return out


@kernel
def _orbital_parts(
    modes: Indices, table: Real, vectors: Complex, unit: complex
) -> tuple[Indices, Indices, Complex]:
    """Return each orbital part's unknown, degree, and product with each wave's vector, by degree.

    A mode's three parts, Eq. (5.1), carry their unknowns' phases, as powers of `unit`.
    """
    nodes, orders = table.shape[2], np.sqrt(modes // 2 + 1).astype(np.int64)
    degrees = np.concatenate((orders - 1, orders, orders + 1))
    places = np.argsort(degrees, kind="mergesort")
    unknowns, out = np.empty_like(degrees), np.empty((degrees.size, 2, nodes), np.complex128)
    for row, place in enumerate(places):
        kind, i = divmod(place, modes.size)
        n, magnetic = orders[i], modes[i] % 2
        y, b_theta, b_phi = table[i, 0], table[i, 1], table[i, 2]
        field = 1 - magnetic if kind == 1 else magnetic
        unknowns[row], phase = 2 * i + field, 1 + 0j
        for _ in range((n if kind == 1 else n - 1) % 4):
            phase *= unit
        radial = (1 - kind) * np.sqrt(n * (n + 1.0)) / (2 * n + 1)
        along = (n + 1 - kind / 2) / (2 * n + 1)
        for wave in range(2):
            v = vectors[wave, field]
            for q in range(nodes):
                if kind == 1:
                    value = b_phi[q] * v[1, q] - b_theta[q] * v[2, q]
                else:
                    on_b = b_theta[q] * v[1, q] + b_phi[q] * v[2, q]
                    value = radial * y[q] * v[0, q] + along * on_b
                out[row, wave, q] = phase * value
    return unknowns, degrees[places], out.reshape(degrees.size, 2 * nodes)


@kernel
def _add_waves(
    out: Complex,
    unknowns: Indices,
    degrees: Indices,
    test: Complex,
    links: Complex,
    source: Complex,
) -> None:
    """One product for each degree of the test parts."""
    projected = np.empty((len(out), test.shape[1]), np.complex128)
    for p in range(degrees[0], degrees[-1] + 1):
        first, last = np.searchsorted(degrees, p), np.searchsorted(degrees, p + 1)
        if first == last:
            continue
        projected[:] = 0
        for j in range(degrees.size):
            target, link, part = projected[unknowns[j]], links[p, degrees[j]], source[j]
            for q in range(part.size):
                target[q] += link[q] * part[q]
        product = test[first:last] @ projected.T
        for i in range(first, last):
            for j in range(len(out)):
                out[unknowns[i], j] += 1j * product[i - first, j]


@kernel
def _add_static(
    out: Complex, modes: Indices, test: Real, source: Real, static: Real, factors: Complex
) -> None:
    """Add the term between unknowns along B. It needs l′ ≤ l, and the two of one parity."""
    orders = np.sqrt(modes // 2 + 1).astype(np.int64)
    for i in range(modes.size):
        n, magnetic = orders[i], modes[i] % 2
        real, imaginary = factors[magnetic].real * test[i, 0], factors[magnetic].imag * test[i, 0]
        for j in range(np.searchsorted(orders, n + 1)):
            l = orders[j]
            if modes[j] % 2 != magnetic:
                continue
            x = y = 0.0
            for q in range(real.size):
                link = static[n, l, q] * source[j, 0, q]
                x, y = x + link * real[q], y + link * imaginary[q]
            root = np.sqrt(n * (n + 1.0) * l * (l + 1.0)) * (1 - (n - l) % 4)
            out[2 * i + magnetic, 2 * j + magnetic] += root * complex(-y, x)
