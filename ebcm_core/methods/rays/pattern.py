"""The scattering matrix of an isotropic particle in random orientation: Eqs. (12.6) to (12.8)."""

import math

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.errors import TooLargeError
from ebcm_core.methods.rays.beam import beam, random_frames
from ebcm_core.methods.rays.cross_sections import RAYS, CrossSections
from ebcm_core.methods.rays.diffraction import Diffraction
from ebcm_core.methods.rays.sphere import incidence, reflection
from ebcm_core.methods.rays.tracing import trace
from ebcm_core.numerics.quadrature import gauss_legendre
from ebcm_core.observables.expansion import expansion, matrix_of, series

MATRIX_RAYS = 2**15
HIGHEST_DEGREE = 20_000
"""Expansion coefficients take a time that grows as the square of their number."""
_BINS = 720
K = dict(blur=1.0, least=0.015, back=1.0, peak=1.0, tilt=lambda a: np.sin(a), inner=0.0)


class RayPattern:
    def __init__(self, semi_axes: Real, index: complex, sections: CrossSections, rays: int) -> None:
        few, many = (beam(semi_axes, random_frames(count)) for count in (RAYS, rays))
        traced, area = trace(semi_axes, index, many, _BINS), float(few.area.mean())
        self._index, self._area, self._diffraction = index, area, Diffraction(few)
        self._diffracted = sections.extinction / 2
        self._radius = math.sqrt(area / np.pi)
        scale = area * incidence(index).transmittance / traced.entered if traced.entered else 0.0
        cosines = np.cos((np.arange(_BINS) + 0.5) * np.pi / _BINS)
        blur = math.hypot(K["blur"] * self._radius ** (-2 / 3), K["least"])
        degrees = np.arange(math.ceil(6 / blur) + 3)
        self._inner = expansion(matrix_of(scale * traced.by_angle), cosines, np.full(_BINS, 2.0), degrees[-1])
        self._inner *= np.exp(-degrees * (degrees + 1) * blur**2 / 2)
        f11, f22, f33, f44 = series(self._inner, np.array(-1.0)).diagonal()
        self._coherent = K["back"] * np.diag([f11 + f22 - f33 + f44, f11 + f22 + f33 - f44, f22 - f11 + f33 + f44, f11 - f22 + f33 + f44]) / 2
        self._tilt, self._scale = 0.0, 1.0
        angles, weights = self._rule(len(degrees))
        power = weights * self.matrix(angles)[:, 0, 0] / 2
        shape, cosines = K["tilt"](angles), np.cos(angles)
        g = sections.g
        for _ in range(50):
            tilted = power * np.exp(self._tilt * shape)
            total = tilted.sum()
            miss = tilted @ cosines / total - g
            slope = tilted @ (shape * (cosines - g - miss)) / total
            if abs(miss) < 1e-12:
                break
            self._tilt -= np.clip(miss / slope, -1, 1)
        self._scale = 1 / total
        self.info = self._tilt, self._scale * sections.scattering, miss

    def matrix(self, angles: Real) -> Real:
        (r_p, r_s), _ = reflection(self._index, np.sin(angles / 2))
        mean, mixed = (abs(r_p) ** 2 + abs(r_s) ** 2) / 2, r_p * r_s.conj()
        outer = [mean, mean - abs(r_s) ** 2, mean, mixed.real, mixed.imag, mixed.real]
        peak = 1 / (1 + (K["peak"] * self._radius * (np.pi - angles)) ** 2) ** 1.5
        parts = self._area * matrix_of(np.array(outer)) + series(self._inner, np.cos(angles))
        parts += np.multiply.outer(self._diffracted * self._diffraction(angles), np.eye(4))
        parts += np.multiply.outer(peak, self._coherent)
        return parts * (self._scale * np.exp(self._tilt * K["tilt"](angles)))[..., None, None]

    def _rule(self, degree: int) -> tuple[Real, Real]:
        widest, edges = min(0.1, 6 / (degree + 1)), [0.0]
        finest = 1 / self._diffraction.radii.max()
        while edges[-1] < np.pi:
            edges.append(min(np.pi, edges[-1] + min(widest, max(finest, 0.06 * edges[-1]))))
        nodes, weights = gauss_legendre(8)
        widths = np.diff(edges)[:, None] / 2
        angles = (np.array(edges[:-1])[:, None] + widths * (1 + nodes)).ravel()
        return angles, (widths * weights).ravel() * np.sin(angles)
