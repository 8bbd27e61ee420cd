"""Averages over uniformly random orientation, from the T-matrix: Eqs. (8.1) to (8.4)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ebcm_core._checks import real_array
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis import rotation
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.expansion import expansion
from ebcm_core.basis.harmonics import local_frames, mode_patterns
from ebcm_core.basis.modes import QUADRANTS, Symmetry, block_sizes, mode_count
from ebcm_core.checkpoints import checkpoint
from ebcm_core.errors import InputError
from ebcm_core.methods.interface import Transition
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import gauss_legendre, polar_rule
from ebcm_core.observables.polarimetry import HELICITIES, MIRROR_EVEN, mueller_matrix

_BACKSCATTER = "Q_b", "linear_depolarization"
_DIRECTIONS = 48
"""Taken together: enough for fast products, and few enough to stay in the processor's cache."""


class AngularPattern(ABC):
    """The scattering matrix F of randomly oriented particles, with F11 averaging to 1.

    Attributes:
        degree: That of its last expansion coefficient.
    """

    degree: int

    @abstractmethod
    def matrix(self, angles: Real) -> Real:
        """Return F at scattering angles in radians, shape (..., 4, 4)."""

    @abstractmethod
    def backscatter(self) -> tuple[float, float]:
        """Return Q_b and the linear depolarisation ratio."""

    def coefficients(self, degree: int) -> Real:
        """Return the expansion coefficients up to a degree that is no higher than its own."""
        cosines, weights = gauss_legendre((self.degree + degree) // 2 + 1)
        return expansion(self.matrix(np.arccos(cosines)), cosines, weights, degree)


@dataclass(frozen=True, eq=False)
class OrientationAverage:
    """Scattering of unpolarised light by randomly oriented copies of the particle.

    Attributes:
        Q_ext, Q_sca, Q_abs, Q_b: Mean cross sections over πc².
        g: The mean cosine of the scattering angle.
        albedo: Q_sca / Q_ext.
        linear_depolarization: (F11 − F22) / (F11 + F22) at 180°.

    The ratios are NaN for a particle that scatters nothing.
    """

    Q_ext: float
    Q_sca: float
    Q_abs: float
    Q_b: float = field(init=False)
    g: float
    albedo: float
    linear_depolarization: float = field(init=False)
    _pattern: AngularPattern = field(repr=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> float:
            """Compute backscatter only when it is asked for, since it can cost the most."""
            if name not in _BACKSCATTER:
                raise AttributeError(f"'OrientationAverage' object has no attribute {name!r}")
            vars(self).update(zip(_BACKSCATTER, self._pattern.backscatter(), strict=True))
            return vars(self)[name]

    def scattering_matrix(self, angles: ArrayLike) -> Real:
        """Return F at scattering `angles` in degrees, shape (..., 4, 4). F11 averages to 1."""
        return self._pattern.matrix(np.radians(real_array("angles", angles)))

    @property
    def lidar_ratio(self) -> float:
        """Extinction over backscatter per steradian, 4π·Q_ext/Q_b, in sr."""
        return float(lidar_ratio(self.Q_ext, self.Q_b))

    def expansion_coefficients(self, max_degree: int | None = None) -> Real:
        """Return the rows α1, α2, α3, α4, β1, β2 of F in Wigner functions, by degree from 0.

        α1[0] = 1 and α1[1] = 3g. The shape is (6, max_degree + 1): the series is cut, or padded
        with zeros. Without `max_degree` it is complete.
        """
        degree = self._pattern.degree
        wanted = degree if max_degree is None else max_degree
        if isinstance(wanted, bool) or not isinstance(wanted, int | np.integer) or wanted < 0:
            raise InputError(f"max_degree = {max_degree!r}: it must be a whole number from 0")
        rows = self._pattern.coefficients(int(min(wanted, degree)))
        return np.pad(rows, [(0, 0), (0, max(0, wanted - degree))])


@dataclass(frozen=True, eq=False)
class _LegendreSeries(AngularPattern):
    """F from the Legendre series of Q_sca·F, whose shape is (degrees, 4, 4)."""

    series: Real
    q_sca: float
    backward: tuple[float, float]
    degree: int

    def matrix(self, angles: Real) -> Real:
        values = legendre.legval(np.cos(angles)[..., None, None], self.series, tensor=False)
        with np.errstate(invalid="ignore"):
            return np.asarray(values, float) / self.q_sca

    def backscatter(self) -> tuple[float, float]:
        return self.backward


def lidar_ratio(Q_ext: Any, Q_b: Any) -> Any:
    """Return 4π·Q_ext/Q_b in sr, for numbers or arrays. It is NaN where Q_b is zero."""
    return 4 * np.pi * Q_ext / np.where(Q_b == 0, np.nan, Q_b)


def orientation_average(transition: Transition, k0c: float, n_max: int) -> OrientationAverage:
    """Average a T-matrix. What depends on the scattering angle takes its degrees up to `n_max`."""
    matrix = transition.matrix
    q_sca, q_abs = 2 / k0c**2 * np.array([matrix.power_by_degree().sum(), transition.absorbed])
    cosines, weights = gauss_legendre(2 * n_max + 1)
    products = _products(matrix.truncated(n_max) if n_max < matrix.n_max else matrix)
    change = np.kron(HELICITIES, HELICITIES.conj())
    linear = (change @ products @ change.conj().T).reshape(-1, 2, 2, 2, 2)
    # Each particle has its mirror image, as its centre of inversion makes sure.
    values = 16 * np.pi / k0c**2 * mueller_matrix(linear) * MIRROR_EVEN
    projection = legendre.legvander(cosines, 2 * n_max) * (np.arange(2 * n_max + 1) + 0.5)
    series = np.tensordot(weights * projection.T, values[:-1], 1)
    f11, f22 = values[-1].diagonal()[:2]
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = series[1, 0, 0] / (3 * q_sca), q_sca / (q_sca + q_abs), (f11 - f22) / (f11 + f22)
    q_ext, g, albedo, depolarization = map(float, (q_sca + q_abs, *ratios))
    pattern = _LegendreSeries(series, q_sca, (float(f11), depolarization), 2 * n_max)
    return OrientationAverage(q_ext, float(q_sca), float(q_abs), g, albedo, pattern)


def average_bytes(n_max: int, symmetry: Symmetry) -> float:
    """Return the memory that averaging takes, beside the T-matrix."""
    tables = 32 * (n_max + 1) ** 3 + 50 * min(2**20, 2 * (n_max + 1) ** 3)
    return 16 * block_sizes(n_max, symmetry)[1] + tables + 160 * _DIRECTIONS * mode_count(n_max)


def _products(matrix: BlockMatrix) -> Complex:
    """Return ∮ S[s, h]·S[s′, h′]* dk̂, for scattered and incident helicities s and h.

    The shape is (angles, (s, h), (s′, h′)), at the angles of `rotation.helicity_patterns`.
    """
    n_max = matrix.n_max
    directions, weights = polar_rule(n_max + 1, n_max + 1, QUADRANTS[matrix.symmetry])
    patterns = rotation.helicity_patterns(n_max)
    sums = np.zeros((4, 4, patterns.shape[2]))
    for first in range(0, weights.size, _DIRECTIONS):
        checkpoint()
        part = slice(first, first + _DIRECTIONS)
        frames = local_frames(directions[:, part].copy())
        incident = mode_patterns(n_max, frames)
        incident *= np.sqrt(weights[part])
        scattered = matrix.times(incident.reshape(len(incident), -1)).reshape(incident.shape)
        _add_products(sums, rotation.to_own_frames(scattered, frames, n_max), patterns)
    sums = sums.transpose(2, 0, 1)
    below = np.tril(sums + 1j * sums.mT, -1)
    return below + below.mT.conj() + sums * np.eye(4)


@kernel
def _add_products(sums: Real, coefficients: Complex, patterns: Real) -> None:
    """Add the products of amplitudes, averaged over the azimuth Φ of scattering.

    A coefficient of order m goes with exp(i(m − h)Φ), so only equal m − h are correlated. Real
    parts go on and below the diagonal of `sums`, and their imaginary parts above.
    """
    n_max, angles, count = patterns.shape[1], patterns.shape[2], coefficients.shape[-1]
    amplitudes = np.zeros((4, 2 * count, angles))
    signs = np.empty(4)
    for difference in range(-n_max - 1, n_max + 2):
        for c in range(4):
            s, m = 1 - 2 * (c // 2), difference + 1 - 2 * (c % 2)
            # d^n_{m,−1} = (−1)^(m+1) d^n_{−m,1}
            signs[c] = 0 if abs(m) > n_max else -1 if s < 0 and m % 2 == 0 else 1
            if signs[c]:
                first = max(abs(m), 1) - 1
                rows = coefficients[c, n_max + m, first:].view(np.float64)
                np.dot(rows.T, patterns[n_max + s * m, first:], amplitudes[c])
        for i in range(0, 2 * count, 2):
            for c in range(4):
                x, y = amplitudes[c, i], amplitudes[c, i + 1]
                for d in range(c + 1):
                    u, v, sign = amplitudes[d, i], amplitudes[d, i + 1], signs[c] * signs[d]
                    for q in range(angles):
                        sums[c, d, q] += sign * (x[q] * u[q] + y[q] * v[q])
                    if d < c:
                        for q in range(angles):
                            sums[d, c, q] += sign * (y[q] * u[q] - x[q] * v[q])
