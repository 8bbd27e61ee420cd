"""The approximate solution by rays, and its twin that gives the estimated errors."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core._checks import cartesian_points
from ebcm_core.alignment import Alignment, checked_alignment, checked_zeniths
from ebcm_core.arrays import Complex, Real
from ebcm_core.checkpoints import checkpoint
from ebcm_core.errors import InputError, TooLargeError
from ebcm_core.methods.rays.beam import aligned_frames, fixed_frames
from ebcm_core.methods.rays.cross_sections import RAYS
from ebcm_core.methods.rays.method import Rays
from ebcm_core.methods.rays.results import Directed, Random, Result
from ebcm_core.observables.aligned import AlignedAverage
from ebcm_core.observables.average import AngularPattern, OrientationAverage
from ebcm_core.observables.far_field import Efficiencies
from ebcm_core.observables.near_field import Fields, SurfaceAverage
from ebcm_core.observables.tmatrix import TMatrix
from ebcm_core.solutions.interface import Solution
from ebcm_core.waves import PlaneWave, checked_wave, spherical_frame

HIGHEST_DEGREE = 20_000
"""That of the expansion coefficients, whose time grows as the square of their number."""

Combine = Callable[[Iterable[Result]], Any]
"""Makes one number or array of the results for a material's principal indices."""


def _mean(results: Iterable[Result]) -> Any:
    each = list(results)
    return np.average([one.value for one in each], axis=0, weights=[one.weight for one in each])


def _error(results: Iterable[Result]) -> Any:
    """Return the mean of the errors, plus the farthest that one index is from the mean."""
    each = list(results)
    spread = np.abs(np.array([one.value for one in each]) - _mean(each)).max(axis=0)
    return spread + _mean(one._replace(value=one.error) for one in each)


class _Particles:
    """An isotropic particle for each principal index. A solution and its twin share them."""

    def __init__(self, rays: Rays) -> None:
        self.rays = rays
        self.fixed, self.aligned = cache(self._fixed), cache(self._aligned)

    @cached_property
    def random(self) -> list[Random]:
        return self._each(Random)

    def _fixed(self, k_hat: tuple[float, ...]) -> tuple[Real, list[Directed]]:
        frames = fixed_frames(RAYS, np.array(k_hat))
        return frames[1:, :, 0].copy(), self._each(Directed, frames)

    def _aligned(self, alignment: Alignment, zenith: float) -> list[Directed]:
        return self._each(Directed, aligned_frames(RAYS, alignment, zenith))

    def _each(self, kind: Callable[..., Any], *more: Real) -> list[Any]:
        checkpoint()
        indices = self.rays.indices
        made = {index: kind(self.rays.semi_axes, index, *more) for index in {*indices}}
        return [made[index] for index in indices[: 3 if len(made) > 1 else 1]]


class _Pattern(AngularPattern):
    def __init__(self, particles: list[Random], combine: Combine, area: float) -> None:
        self.particles, self.combine, self._area = particles, combine, area

    @cached_property
    def degree(self) -> int:  # type: ignore[override]
        return max(each.pattern.degree for each in self.particles)

    def matrix(self, angles: Real) -> Real:
        folded = np.abs((angles + np.pi) % (2 * np.pi) - np.pi)
        return self.combine(each.matrix(np.asarray(folded)) for each in self.particles)

    def backscatter(self) -> tuple[float, float]:
        power = self.combine(map(Random.backscatter, self.particles)) / self._area
        return float(power), float(self.combine(map(Random.depolarization, self.particles)))

    def coefficients(self, degree: int) -> Real:
        if degree > HIGHEST_DEGREE:
            raise TooLargeError(
                f"Rays give expansion coefficients up to degree {HIGHEST_DEGREE}, and {degree} "
                "were asked for. Give a lower degree, or use the scattering matrix."
            )
        return self.combine(each.coefficients(degree) for each in self.particles)


@dataclass(frozen=True, eq=False)
class _Average(OrientationAverage):
    """Its lidar ratio is a result of its own, since the ratio's error is not a ratio of errors."""

    _pattern: _Pattern

    @property
    def lidar_ratio(self) -> float:
        return float(self._pattern.combine(map(Random.lidar_ratio, self._pattern.particles)))


class _AlignedErrors(AlignedAverage):
    @property
    def Q_abs_phi(self) -> Real:
        """The errors of a difference add up."""
        return self.Q_abs_theta


class RaySolution(Solution):
    """The solution by rays, or with `twin_of` its errors. Each result is traced when asked for."""

    method, n_max = Rays.name, 0

    def __init__(self, rays: Rays, twin_of: "RaySolution | None" = None) -> None:
        self._k0c, self._area = rays.problem.k0c, np.pi * rays.problem.k0c**2
        self._particles: _Particles = twin_of._particles if twin_of else _Particles(rays)
        self._combine, self._is_twin = _error if twin_of else _mean, twin_of is not None

    @property
    def errors(self) -> Solution | None:  # type: ignore[override]
        """The twin. It is made anew each time, so that no cycle keeps the two in memory."""
        return None if self._is_twin else RaySolution(self._particles.rays, self)

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        """The estimated relative error of extinction in random orientation."""
        each = [particle.extinction() for particle in self._particles.random]
        return float(_error(each) / _mean(each))

    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        basis, particles = self._particles.fixed(checked_wave(wave).k_hat)
        jones = np.asarray(basis @ wave.e_hat, complex)
        q_ext = self._efficiency(each.extinction() for each in particles)
        q_sca = self._efficiency(each.scattering(jones) for each in particles)
        q_abs = self._efficiency(each.absorption(jones) for each in particles)
        return Efficiencies(q_ext, q_sca, q_abs, np.nan, np.nan)

    def orientation_average(self) -> OrientationAverage:
        particles = self._particles.random
        sections = Random.extinction, Random.scattering, Random.absorption
        q_ext, q_sca, q_abs = (self._efficiency(map(kind, particles)) for kind in sections)
        g, albedo = (float(self._combine(map(k, particles))) for k in (Random.g, Random.albedo))
        pattern = _Pattern(particles, self._combine, self._area)
        return _Average(q_ext, q_sca, q_abs, g, albedo, pattern)

    def aligned(self, alignment: Alignment, zenith: ArrayLike = 90.0) -> AlignedAverage:
        alignment, zeniths = checked_alignment(alignment), checked_zeniths("zenith", zenith)
        extinction, absorption = np.zeros((*zeniths.shape, 4, 4)), np.zeros((*zeniths.shape, 4))
        for at, angle in np.ndenumerate(zeniths):
            particles, k = self._particles.aligned(alignment, float(angle)), extinction[at]
            np.fill_diagonal(k, self._efficiency(map(Directed.extinction, particles)))
            k[0, 1] = k[1, 0] = self._efficiency(map(Directed.dichroic_extinction, particles))
            k[2, 3] = k[3, 2] = np.nan  # Rays have no phase.
            kinds = Directed.absorption, Directed.dichroic_absorption
            absorption[at][:2] = [self._efficiency(map(kind, particles)) for kind in kinds]

        def phase_matrix(theta: ArrayLike, phi: ArrayLike) -> Real:
            return np.full((*zeniths.shape, *spherical_frame(theta, phi).shape[1:-1], 4, 4), np.nan)

        kind = _AlignedErrors if self._is_twin else AlignedAverage
        return kind(extinction, np.full_like(extinction, np.nan), absorption, phase_matrix)

    def core_absorption(self, wave: PlaneWave | None = None) -> float:
        return 0.0  # The rays take a core only if no light reaches it.

    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        return self.surface_fields(wave, theta, phi).E

    def fields(self, wave: PlaneWave, points: ArrayLike) -> Fields:
        checked_wave(wave)
        return Fields(*np.full((2, *cartesian_points(points).shape), complex(np.nan, np.nan)))

    def surface_fields(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Fields:
        return self.fields(wave, spherical_frame(theta, phi)[0])

    def surface_average(self, wave: PlaneWave) -> SurfaceAverage:
        return SurfaceAverage(np.nan, np.nan, np.nan)

    @property
    def t_matrix(self) -> TMatrix:
        _no_modes()

    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        _no_modes()

    scattered_coefficients = internal_coefficients = incident_coefficients

    def _efficiency(self, results: Iterable[Result]) -> float:
        return float(self._combine(results) / self._area)


def _no_modes() -> NoReturn:
    raise InputError("A solution by rays has no T-matrix and no modes. Use an exact method.")
