"""The scattering matrix of an isotropic particle in random orientation: Eqs. (12.6) to (12.8)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ebcm_core.arrays import Real
from ebcm_core.basis.expansion import expansion, matrix_of, series
from ebcm_core.methods.rays.beam import beam, random_frames
from ebcm_core.methods.rays.cross_sections import RAYS, CrossSections, ray_count
from ebcm_core.methods.rays.diffraction import Diffraction
from ebcm_core.methods.rays.sphere import incidence, reflection
from ebcm_core.methods.rays.tracing import trace
from ebcm_core.numerics.quadrature import gauss_legendre

_MORE_RAYS = 16
"""The matrix takes so many times the rays of the cross sections."""
_BINS = 720
_BLUR = 0.7
"""Times the size to the power −2/3, the angle over which diffraction spreads a rainbow."""
_LEAST_BLUR = 0.015
"""In radians. The rays are too few to resolve less."""
_PEAK = 2.0
"""Over the size, the angular width of the peak in which paths interfere with their reverses."""
_LEEWAY = 1.2
"""The most by which the rays' power is changed to make up C_sca."""
_REVERSED = np.array([[1, 1, -1, 1], [1, 1, 1, -1], [-1, 1, 1, 1], [1, -1, 1, 1]]) / 2
"""From the diagonal of F straight back, it gives what that interference adds: Eq. (12.7)."""


class Parts(NamedTuple):
    """What each kind of light adds to F11, on the scale of F11.

    Attributes:
        inner: The light that has been inside.
        caustic: By how much that would change if it were spread over a wider angle.
        peak: The peak straight back, where each path inside interferes with its reverse.
    """

    diffracted: Real
    reflected: Real
    inner: Real
    caustic: Real
    peak: Real


class RayPattern:
    """Diffraction, the outer reflection and the traced rays, adjusted to give C_sca and g.

    Attributes:
        degree: That from which on the expansion coefficients are negligible.
    """

    def __init__(self, semi_axes: Real, index: complex, sections: CrossSections) -> None:
        few = beam(semi_axes, random_frames(RAYS))
        self._index, self._area = index, float(few.area.mean())
        self._diffracted, self._scattering = sections.extinction / 2, sections.scattering
        self._diffraction = Diffraction(few, max(self._area, self._diffracted))
        self._size = math.sqrt(self._area / np.pi)
        self._blur = math.hypot(_BLUR * self._size ** (-2 / 3), _LEAST_BLUR)
        self._inner = self._inner_coefficients(semi_axes)
        back = series(self._inner, np.array(-1.0)).diagonal()
        self._backward = np.diag(_REVERSED @ self._above_noise(back, back[0]))
        self.degree = math.ceil(4 * semi_axes.max()) + self._inner.shape[1]

        angles, weights = self._rule(0)
        diffracted, reflected, inner, _, peak = np.array(self._raw_parts(angles)) * weights / 2
        factor = self._inner_factor(np.sum(diffracted + reflected), np.sum(inner + peak))
        self._inner, self._backward = factor * self._inner, factor * self._backward
        power = diffracted + reflected + factor * (inner + peak)
        self._tilt, self._scale = self._adjustment(angles, power, sections.g)

    def matrix(self, angles: Real) -> Real:
        """Return F at scattering angles in radians, shape (..., 4, 4)."""
        inner = series(self._inner, np.cos(angles))
        total = self._reflected(angles) + self._above_noise(inner, inner[..., :1, :1])
        total += np.multiply.outer(self._diffracted * self._diffraction(angles), np.eye(4))
        total += np.multiply.outer(self._peak(angles), self._backward)
        return total * self._factor(angles)[..., None, None]

    def parts(self, angles: Real) -> Parts:
        """Return the parts of F11, each of the shape of the angles, which are in radians."""
        # An error does not shrink where the adjustment has dimmed the light.
        factor = np.maximum(self._factor(angles), 1 / self._scattering)
        return Parts(*np.abs(self._raw_parts(angles)) * factor)

    def coefficients(self, degree: int) -> Real:
        """Return the expansion coefficients of F, shape (6, degree + 1)."""
        angles, weights = self._rule(degree)
        return expansion(self.matrix(angles), np.cos(angles), weights, degree)

    def _raw_parts(self, angles: Real) -> Parts:
        """Return the parts before the adjustment, as cross sections."""
        first = self._inner[0]
        change = first * (1 - _spreading(first.size, 2 * self._blur))
        inner, caustic = legendre.legval(np.cos(angles), np.array([first, change]).T)
        inner = self._above_noise(inner, inner)
        diffracted = self._diffracted * self._diffraction(angles)
        peak = self._backward[0, 0] * self._peak(angles)
        return Parts(diffracted, self._reflected(angles)[..., 0, 0], inner, caustic, peak)

    def _inner_coefficients(self, semi_axes: Real) -> Real:
        """Return the expansion of the light that leaves the particle, spread by diffraction."""
        frames = random_frames(_MORE_RAYS * ray_count(semi_axes, self._index))
        traced = trace(semi_axes, self._index, beam(semi_axes, frames), _BINS)
        entered = self._area * incidence(self._index).transmittance
        sums = matrix_of(traced.by_angle) * (entered / traced.entered if traced.entered else 0.0)
        cosines, count = np.cos((np.arange(_BINS) + 0.5) * np.pi / _BINS), int(8 / self._blur) + 4
        sharp = expansion(sums, cosines, np.full(_BINS, 2.0), count - 1)
        return sharp * _spreading(count, self._blur)

    def _above_noise(self, values: Real, f11: Real) -> Real:
        """Return values of the inner light, but zero where F11 is lost in the cut of its series."""
        return np.where(f11 > 1e-11 * np.abs(self._inner[0]).sum(), values, 0)

    def _inner_factor(self, outer: float, inner: float) -> float:
        """Return the factor with which the inner light comes closest to making up C_sca."""
        wanted = (self._scattering - outer) / (inner or 1.0)
        # A faint particle scatters less than its area, as its inner light is hardly changed.
        return float(np.clip(wanted, min(1, self._scattering / self._area) / _LEEWAY, _LEEWAY))

    def _reflected(self, angles: Real) -> Real:
        """Return the outer reflection, which is the same for every convex body of this area."""
        (r_p, r_s), _ = reflection(self._index, np.sin(angles / 2))
        mean, mixed = (abs(r_p) ** 2 + abs(r_s) ** 2) / 2, r_p * r_s.conj()
        elements = [mean, mean - abs(r_s) ** 2, mean, mixed.real, mixed.imag, mixed.real]
        return self._area * matrix_of(np.array(elements))

    def _peak(self, angles: Real) -> Real:
        return np.exp(-((self._size * (np.pi - angles) / _PEAK) ** 2))

    def _factor(self, angles: Real) -> Real:
        return self._scale * np.exp(self._tilt * np.sin(angles))

    def _adjustment(self, angles: Real, power: Real, g: float) -> tuple[float, float]:
        """Return the two constants of Eq. (12.8). The mean cosine falls as the tilt rises."""
        sines, cosines = np.sin(angles), np.cos(angles)
        low, high = -math.asinh(10 * self._size), math.asinh(50)
        for _ in range(45):
            middle = (low + high) / 2
            tilted = power * np.exp(math.sinh(middle) * sines)
            low, high = (middle, high) if tilted @ cosines > g * tilted.sum() else (low, middle)
        return math.sinh(middle), 1 / tilted.sum()

    def _rule(self, degree: int) -> tuple[Real, Real]:
        """Return angles, and weights in their cosine, that resolve both peaks and this degree."""
        widest, edges = min(0.1, 7 / (degree + self._inner.shape[1])), [0.0]
        finest = 1 / self._diffraction.radii.max()
        while edges[-1] < np.pi / 2:
            edges.append(min(np.pi / 2, edges[-1] + min(widest, max(finest, 0.06 * edges[-1]))))
        nodes, weights = gauss_legendre(8)
        widths = np.diff(edges)[:, None] / 2
        forward = (np.array(edges[:-1])[:, None] + widths * (1 + nodes)).ravel()
        weights = (widths * weights).ravel() * np.sin(forward)
        return np.concatenate([forward, np.pi - forward]), np.tile(weights, 2)


def _spreading(count: int, angle: float) -> Real:
    """Return the factors on expansion coefficients that spread light over this standard angle."""
    degrees = np.arange(count)
    return np.exp(-degrees * (degrees + 1) * angle**2 / 2)
