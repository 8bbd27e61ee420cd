"""Extinction, absorption and backscatter of aligned particles, by the rule of Eq. (8.6)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core.alignment import Alignment
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.harmonics import mode_patterns
from ebcm_core.basis.modes import Symmetry, mode_count, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.interface import Transition
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.observables.polarimetry import HELICITIES, MIRROR_EVEN, mueller_matrix
from ebcm_core.observables.rings import quadrants, ring_weights, rings

EXTINCTION, BACKSCATTER, ABSORPTION, DELAY = 0, 16, 32, 36
"""Where each part starts in a row of `axial_means`. The last is the mean retardation."""

_TURNS = np.array([0, 2, -2, 0])
"""The multiple of ψ in the phase of each element of a 2×2 matrix between helicities."""
_ORDERS = np.abs(np.concatenate([_TURNS, _TURNS, np.subtract.outer(_TURNS, _TURNS).ravel()]))
_HIGHEST = int(_ORDERS.max())
_EVEN = np.concatenate([MIRROR_EVEN.ravel(), MIRROR_EVEN.ravel(), MIRROR_EVEN[0], [1]]) > 0
_KEPT_DEGREE = 16
"""Up to here the incident waves are few, and take as long to make as to scatter."""


@dataclass(frozen=True, eq=False)
class AlignedAverage:
    """Scattering by aligned copies of the particle, in the laboratory's frame.

    Light travels at the polar angles (zenith, 0). Stokes vectors are (I, Q, U, V) on the θ̂ and φ̂
    of each wave's direction, with Q = I_θ − I_φ. Everything is a mean cross section over πc², and
    has the shape of `zenith` in front.

    Attributes:
        extinction_matrix: K, 4×4, where a beam loses K times its Stokes vector. K[0, 0] is Q_ext.
        backscatter_matrix: `phase_matrix` towards (180° − zenith, 180°). Its [0, 0] is Q_b.
        absorption_vector: Its product with a Stokes vector is Q_abs. By Kirchhoff's law it also
            gives the polarised emission.
    """

    extinction_matrix: Real
    backscatter_matrix: Real
    absorption_vector: Real
    _phase_matrix: Callable[[ArrayLike, ArrayLike], Real] = field(repr=False)

    @property
    def Q_abs_theta(self) -> Real:
        """Q_abs of light polarised in the plane of its direction and z, shaped as `zenith`."""
        return self.absorption_vector[..., 0] + self.absorption_vector[..., 1]

    @property
    def Q_abs_phi(self) -> Real:
        """Q_abs of light polarised across z, shaped as `zenith`."""
        return self.absorption_vector[..., 0] - self.absorption_vector[..., 1]

    def phase_matrix(self, theta: ArrayLike, phi: ArrayLike) -> Real:
        """Return Z towards the laboratory's polar angles `theta` and `phi`, in degrees.

        The shape is that of `zenith`, then that of the broadcast angles, then (4, 4). Z[0, 0] is
        Q_D for unpolarised light, so its mean over directions is Q_sca.
        """
        return self._phase_matrix(theta, phi)


def aligned_average(
    means: Real, k0c: float, phase_matrix: Callable[[ArrayLike, ArrayLike], Real]
) -> AlignedAverage:
    """Return the efficiencies that rows of `axial_means` stand for."""
    values, square = 2 / k0c**2 * means, (*means.shape[:-1], 4, 4)
    return AlignedAverage(
        values[..., EXTINCTION:BACKSCATTER].reshape(square),
        values[..., BACKSCATTER:ABSORPTION].reshape(square),
        values[..., ABSORPTION:DELAY],
        phase_matrix,
    )


def axial_means(
    transition: Transition, alignments: tuple[Alignment, ...], zeniths: tuple[float, ...]
) -> Real:
    """Return what goes along the light's own line, shape (alignments, zeniths, values).

    The scale is that of Σ|T|², which is the mean scattering in random orientation.
    """
    matrix, sums = transition.matrix, {}
    out = np.empty((len(alignments), len(zeniths), DELAY + 1))
    for i, alignment in enumerate(alignments):
        if alignment.axis not in sums:
            sums[alignment.axis] = _ring_means(matrix, alignment.axis)
        weights = ring_weights(alignment, zeniths, matrix.n_max, matrix.symmetry, _HIGHEST)
        _weigh(weights, sums[alignment.axis], _to_stokes(not transition.absorbed), out[i])
    return out


@cached
def concentration(
    alignments: tuple[Alignment, ...], zeniths: tuple[float, ...], n_max: int, symmetry: Symmetry
) -> float:
    """Return the most by which any scattered power can exceed that in random orientation."""
    widths = gauss_legendre(4 * n_max + 2)[1][2 * n_max + 1 :]
    weights = [ring_weights(one, zeniths, n_max, symmetry, _HIGHEST) for one in alignments]
    return float((np.array(weights)[:, 0, ..., 0] / widths).max())


def _ring_means(matrix: BlockMatrix, axis: tuple[float, ...]) -> Complex:
    few = matrix.n_max <= _KEPT_DEGREE and not quadrants(matrix.symmetry, axis)
    sums = np.zeros((2 * matrix.n_max + 1, _ORDERS.size), complex)
    for waves, *rest in (_kept_waves if few else _waves)(matrix.n_max, matrix.symmetry, axis):
        _add_rings(sums, waves, matrix.times(waves), *rest)
    return sums


def _waves(n_max: int, symmetry: Symmetry, axis: tuple[float, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield some incident waves at a time, with the other arguments of `_add_rings`."""
    rule, reversal = rings(n_max, symmetry, axis), (modes(n_max).phase ** 2).real.copy()
    for part in chunks(rule.turns.size, mode_count(n_max)):
        waves = mode_patterns(n_max, rule.frames[..., part].copy())
        yield waves.reshape(len(waves), -1), reversal, rule.turns[part], part.start, rule.per_ring


@cached
def _kept_waves(n_max: int, symmetry: Symmetry, axis: tuple[float, ...]) -> tuple[Any, ...]:
    return tuple(_waves(n_max, symmetry, axis))


@kernel
def _add_rings(
    sums: Complex,
    patterns: Real,
    scattered: Complex,
    reversal: Real,
    turns: Complex,
    first: int,
    per_ring: int,
) -> None:
    """Add to each ring's mean the forward amplitudes, the scattered waves' overlaps, and the
    products of the backward amplitudes: 4 + 4 + 16 values, between helicities."""
    count, share = turns.size, 1 / per_ring
    linear = np.zeros((3, 2, 2, count), np.complex128)
    overlaps = linear[2]
    for j in range(len(patterns)):
        along = linear[0 if reversal[j] > 0 else 1]
        for q in range(count):
            u, v = patterns[j, q], patterns[j, count + q]
            x, y = scattered[j, q], scattered[j, count + q]
            along[0, 0, q] += complex(u * x.real, u * x.imag)
            along[0, 1, q] += complex(u * y.real, u * y.imag)
            along[1, 0, q] += complex(v * x.real, v * x.imag)
            along[1, 1, q] += complex(v * y.real, v * y.imag)
            overlaps[0, 0, q] += x.real * x.real + x.imag * x.imag
            overlaps[0, 1, q] += x.conjugate() * y
            overlaps[1, 1, q] += y.real * y.real + y.imag * y.imag
    overlaps[1, 0] = overlaps[0, 1].conjugate()
    rotated = np.empty((3, 4), np.complex128)
    for q in range(turns.size):
        twice, ring = turns[q] ** 2, sums[(first + q) // per_ring]
        for kind in range(3):
            m = linear[kind, :, :, q]
            mean, spin = (m[0, 0] + m[1, 1]) / 2, 0.5j * (m[0, 1] - m[1, 0])
            stretch, shear = (m[0, 0] - m[1, 1]) / 2, 0.5j * (m[0, 1] + m[1, 0])
            rotated[kind, 0], rotated[kind, 3] = mean + spin, mean - spin
            rotated[kind, 1], rotated[kind, 2] = (
                (stretch - shear) * twice,
                (stretch + shear) * twice.conjugate(),
            )
        for c in range(4):
            ring[c] += (rotated[0, c] + rotated[1, c]) * share
            ring[4 + c] += rotated[2, c] * share
            backward = rotated[0, c] - rotated[1, c]
            for d in range(4):
                product = backward * (rotated[0, d] - rotated[1, d]).conjugate()
                ring[8 + 4 * c + d] += product * share


@kernel
def _weigh(weights: Real, sums: Complex, to_stokes: Real, out: Real) -> None:
    for parity, zenith in np.ndindex(weights.shape[:2]):
        means = np.zeros(_ORDERS.size, np.complex128)
        for ring in range(len(sums)):
            for c, mu in enumerate(_ORDERS):
                means[c] += weights[parity, zenith, ring, mu] * sums[ring, c]
        for i, value in enumerate(means.view(np.float64) @ to_stokes):
            if _EVEN[i] != parity:
                out[zenith, i] = value


@cache
def _to_stokes(lossless: bool) -> Real:
    """Return the real matrix that turns the means of `_add_rings` into a row of `axial_means`.

    Extinction is scattering plus absorption, so that a lossless particle needs no optical theorem.
    """
    basis = np.eye(2 * _ORDERS.size).view(complex)
    forward, scattered = (
        HELICITIES @ basis[:, i : i + 4].reshape(-1, 2, 2) @ HELICITIES.conj().T for i in (0, 4)
    )
    lost = -(forward + forward.mT.conj()) / 2
    absorbed = 0 * lost if lossless else lost - scattered
    delayed = -forward - lost
    # Backwards θ̂ is the same, and φ̂ is reversed.
    change = np.kron(HELICITIES * [[1], [-1]], HELICITIES.conj())
    products = change @ basis[:, 8:].reshape(-1, 4, 4) @ change.conj().T
    parts = (
        _rate(scattered + absorbed + delayed),
        4 * np.pi * mueller_matrix(products.reshape(-1, 2, 2, 2, 2)),
        _rate(absorbed)[:, 0],
        np.trace(delayed, axis1=1, axis2=2).imag / 2,
    )
    matrix = np.column_stack([part.reshape(len(basis), -1) for part in parts])
    # The entries are multiples of a power of two; rounding must not leak one value into another.
    return 8 * np.pi * np.where(np.abs(matrix) < 1e-12, 0, matrix)


def _rate(jones: Complex) -> Real:
    """Return how fast Stokes vectors fall when amplitudes fall at half of `jones`."""
    one = np.eye(2)
    products = np.multiply.outer(jones, one) + one[..., None, None] * jones.conj()[:, None, None]
    return mueller_matrix(products) / 2
