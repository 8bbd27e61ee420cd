"""The surface method's matrices A and W of Eqs. (4.5) and (4.6), block by block.

Each mode of a block has two unknowns: J along its own vector harmonic, and M along its curl's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames, some_harmonics
from ebcm_core.basis.modes import Indices
from ebcm_core.methods.surface.waves import dual_vectors, plane_waves
from ebcm_core.numerics.bessel import degree_bands, radial_factors, riccati_pair, spherical_j
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import Rule

CHUNK = 384
"""The nodes that go into one product, which bounds the memory of the samples."""
TILE = 128
"""The most rows of one product. Of the diagonal tiles, half is wasted."""


class Chunk(NamedTuple):
    """One medium at some nodes. The arrays are real if its waves are.

    Attributes:
        regular: The `radial_factors` of ψ, shape (2 waves, degrees, 3, nodes).
        outgoing: Those of each part of ξ, with the part's factor in A.
        fields, left_vectors: Those of `PlaneWaves`. The left ones carry index and weight.
    """

    frames: Real
    regular: NDArray
    outgoing: tuple[tuple[complex, NDArray], ...]
    fields: NDArray
    left_vectors: NDArray

    @property
    def dual(self) -> "Chunk":
        """The same for the medium with ε and μ exchanged."""
        fields, left_vectors = dual_vectors(self.fields), dual_vectors(self.left_vectors)
        return self._replace(fields=fields, left_vectors=left_vectors)


def in_chunks(rule: Rule) -> Iterator[Rule]:
    """Split a rule evenly into parts of at most `CHUNK` nodes."""
    nodes = rule.weights.size
    step = -(-nodes // -(-nodes // CHUNK))
    for first in range(0, nodes, step):
        yield Rule(*(part[..., first : first + step].copy() for part in rule))


def chunks(
    tensors: Complex,
    semi_axes: tuple[float, ...],
    k0c: float,
    rule: Rule,
    order: int,
    outside: bool,
) -> Iterator[Chunk]:
    """Prepare a medium on a rule. The vacuum `outside` leaves out the power radiated.

    Where ξ grows by more than floating point can hold, as on a small core, each band of ψ's degrees
    is a chunk with a scale of its own.
    """
    for directions, weights in in_chunks(rule):
        frames = local_frames(directions)
        index, fields, left_vectors = plane_waves(tensors, semi_axes, frames)
        left_vectors = left_vectors * (index * weights)[:, None, None]
        kappa = k0c * index
        complex_waves = any(np.count_nonzero(part.imag) for part in (index, fields, left_vectors))
        for band in degree_bands(order, np.abs(kappa).min()):
            first = _radial(order, kappa[0], *band)
            same = not np.count_nonzero(kappa[0] - kappa[1])
            psi, xi = np.stack([first, first if same else _radial(order, kappa[1], *band)], 1)
            if complex_waves:
                yield Chunk(frames, psi, ((-2j, xi),), fields, left_vectors)
                continue
            # Re ξ is ψ, but scaled as ξ is: where ψ is negligible, so is the error of that.
            parts = ((2 + 0j, xi.imag.copy()), *([] if outside else [(-2j, xi.real.copy())]))
            yield Chunk(
                frames, psi.real.copy(), parts, fields.real.copy(), left_vectors.real.copy()
            )


def _radial(order: int, kappa: Complex, lowest: int, highest: int) -> Complex:
    """Return the `radial_factors` of ψ in one band of degrees, and of ξ in it and below it."""
    out = np.zeros((2, order + 1, 3, kappa.size), complex)
    for part, values in zip(out, riccati_pair(highest, kappa, lowest), strict=True):
        part[: highest + 1] = radial_factors(values, kappa)
    out[0, :lowest] = 0
    return out


class Radiation:
    """Tests the regular modes on the unknowns, which gives W of Eq. (4.6)."""

    def __init__(
        self, semi_axes: tuple[float, ...], k0c: float, rule: Rule, order: int, ring: bool
    ) -> None:
        axes = np.array(semi_axes)[:, None]
        length = np.linalg.norm(rule.directions * axes, axis=0)
        self._outer = local_frames(rule.directions)
        self._inner = local_frames(rule.directions * axes / length)
        radial = radial_factors(spherical_j(order, k0c * length), k0c * length)
        theta, phi = np.einsum("tiq,aiq->taq", self._outer[1:] * axes, self._inner)
        self._radial, self._ring = np.array([radial, radial]), ring
        self._fields = np.array([[theta, phi], [phi, -theta]]) * (k0c * rule.weights)

    def matrix(self, unknown: Indices, outgoing: Indices) -> Real:
        """Return W between two lists of modes, shape (2·unknown, outgoing)."""
        table = _table(unknown, self._inner, self._ring)
        b = _table(outgoing, self._outer, self._ring)[:, 1:]
        patterns = np.where((outgoing % 2)[:, None, None], b[:, ::-1] * [[1], [-1]], b)
        samples = _sample(unknown, table, self._radial, self._fields)
        return samples @ patterns.reshape(outgoing.size, -1).T


def add_medium(
    out: Complex, modes: Indices, chunk: Chunk, ring: bool, dual: complex, symmetric: bool
) -> None:
    """Add a chunk's share of A. Each matrix is column-major; a symmetric one fills its upper half.

    Args:
        out: One matrix, or two if the medium has an admittance. Then the second takes the dual
            medium's share, which is made of the same integrals.
        dual: The admittance squared.
    """
    table = _table(modes, chunk.frames, ring)
    vectors = chunk.left_vectors, chunk.fields
    for upper in (True,) if symmetric else (True, False):
        high, low = vectors if upper else vectors[::-1]
        regular = _sample(modes, table, chunk.regular, high)
        for factor, radial in chunk.outgoing:
            _add_products(out, regular, _sample(modes, table, radial, low), factor, dual, upper)


def start(out: Complex) -> None:
    """Set the matrices to the two media's halves between the M and J of one mode."""
    size, flat = out.shape[1], out.reshape(len(out), -1)
    flat[:] = 0
    flat[:, 1 :: 2 * size + 2] = flat[:, size :: 2 * size + 2] = 1


def add_radiated(out: Complex, waves: Real, symmetric: bool) -> None:
    """Add the vacuum's imaginary part, which is the power radiated."""
    for upper in (True,) if symmetric else (True, False):
        _add_products(out, waves, waves, -1j, 1 + 0j, upper)


def _add_products(
    out: Complex, high: NDArray, low: NDArray, factor: complex, dual: complex, upper: bool
) -> None:
    tile = min(TILE, 40 + len(high) // 16 * 2)
    for first in range(0, len(high), tile):
        last = first + tile
        _add_strip(out, high[first:last] @ low[:last].T, first, factor, dual, upper)


@kernel
def _add_strip(
    out: Complex, strip: NDArray, first: int, factor: complex, dual: complex, upper: bool
) -> None:
    """Add the part of `strip` whose row, counted from `first`, is not before its column."""
    for side in range(len(out)):
        matrix = out[side]
        for i in range(len(strip)):
            row = first + i
            on_j = on_m = factor
            if side and row % 2:
                on_m = factor / dual
            elif side:
                on_j = factor * dual
            if upper:
                for j in range(row + 1):
                    matrix[row, j] += (on_m if j & 1 else on_j) * strip[i, j]
            else:
                for j in range(row):
                    matrix[j, row] += (on_m if j & 1 else on_j) * strip[i, j]


def _table(modes: Indices, frames: Real, ring: bool) -> Real:
    return some_harmonics(modes // 2 + 1, frames, ring)


@kernel
def _sample(modes: Indices, table: Real, radial: NDArray, vectors: NDArray) -> NDArray:
    """Return each unknown's wavefunction times each wave's vector: (unknowns, 2·nodes)."""
    nodes = table.shape[2]
    out = np.empty((2 * modes.size, 2, nodes), radial.dtype)
    for i in range(modes.size):
        n, magnetic = int(np.sqrt(modes[i] // 2 + 1)), modes[i] % 2
        y, b_theta, b_phi = table[i, 0], table[i, 1], table[i, 2]
        for wave in range(2):
            z = radial[wave, n]
            v, row = vectors[wave, magnetic], out[2 * i + magnetic, wave]  # the unknown along B
            for q in range(nodes):
                along = b_theta[q] * v[1, q] + b_phi[q] * v[2, q]
                row[q] = z[1, q] * y[q] * v[0, q] + z[2, q] * along
            v, row = vectors[wave, 1 - magnetic], out[2 * i + 1 - magnetic, wave]  # along C
            for q in range(nodes):
                row[q] = z[0, q] * (b_phi[q] * v[1, q] - b_theta[q] * v[2, q])
    return out.reshape(2 * modes.size, 2 * nodes)
