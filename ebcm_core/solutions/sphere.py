"""The solution by Mie's series, whose memory is in proportion to the size."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import cartesian_points
from ebcm_core.alignment import Alignment, checked_alignment, checked_zeniths
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.modes import Indices, Symmetry, mode_count, modes
from ebcm_core.convergence import sphere as policy
from ebcm_core.convergence.accuracy import Demand
from ebcm_core.convergence.choice import SolveRequest
from ebcm_core.errors import ConvergenceError, InputError, TooLargeError, too_large
from ebcm_core.methods.interface import Problem
from ebcm_core.methods.mie.method import Mie
from ebcm_core.methods.mie.regions import DOUBLE, Layers, Precision, Regions
from ebcm_core.methods.mie.series import Summary, last_degree, sums_of
from ebcm_core.numerics.bessel import spherical_j
from ebcm_core.observables import sphere, tmatrix
from ebcm_core.observables.aligned import AlignedAverage
from ebcm_core.observables.average import OrientationAverage
from ebcm_core.observables.far_field import Efficiencies, illumination
from ebcm_core.observables.near_field import Fields, SurfaceAverage
from ebcm_core.particle import Core, Ellipsoid, Material
from ebcm_core.solutions.interface import Solution
from ebcm_core.waves import PlaneWave, checked_wave, spherical_frame

_MODE_BYTES = 300
"""The peak for each mode, while a wave's coefficients are made."""
_HIGHEST_HARMONIC = 1800
"""Past this degree, the recurrence of the harmonics underflows at some angles."""


class SphereSolution(Solution):
    """The solution for an isotropic sphere. One series serves every wave and every average."""

    method = Mie.name

    def __init__(
        self,
        x: float,
        layers: Layers,
        memory_limit: float,
        sums: Summary,
        error: float,
        precision: Precision,
        promise: Demand | None = None,
    ) -> None:
        self._k0c, self._layers, self._memory_limit = x, layers, memory_limit
        self._sums, self.n_max, self.error = sums, sums[1], error
        self._precision, self._promise = precision, promise

    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        checked_wave(wave)
        _, _, q_sca, q_abs, _, q_f, q_b, _, _ = self._sums
        return Efficiencies(q_sca + q_abs, q_sca, q_abs, q_f, q_b)

    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        k_hat, directions = np.array(checked_wave(wave).k_hat), spherical_frame(theta, phi)[0]
        dyadic = sphere.far_field_dyadic(self._coefficients, k_hat, directions)
        return dyadic @ np.array(wave.e_hat) / self._k0c

    def orientation_average(self) -> OrientationAverage:
        q_sca, q_abs, moment, _, q_b = self._sums[2:7]
        q_ext, limit = q_sca + q_abs, self._memory_limit
        g, albedo = moment / q_sca if q_sca else math.nan, q_sca / q_ext if q_ext else math.nan
        pattern = sphere.SpherePattern(
            self._terms, q_sca * self._k0c**2, q_b, 2 * self.n_max, limit
        )
        return OrientationAverage(q_ext, q_sca, q_abs, g, albedo, pattern)

    def aligned(self, alignment: Alignment, zenith: ArrayLike = 90.0) -> AlignedAverage:
        checked_alignment(alignment)
        zeniths, (q_sca, q_abs, _, _, q_b) = checked_zeniths("zenith", zenith), self._sums[2:7]
        each = np.ones(zeniths.shape)

        def phase_matrix(theta: ArrayLike, phi: ArrayLike) -> Real:
            outgoing = spherical_frame(theta, phi)
            return sphere.phase_matrix(self._coefficients, self._k0c, zeniths, outgoing)

        return AlignedAverage(
            np.multiply.outer(each, (q_sca + q_abs) * np.eye(4)),
            np.multiply.outer(each, q_b * np.diag([1, 1, -1, -1])),
            np.multiply.outer(each, [q_abs, 0, 0, 0]),
            phase_matrix,
        )

    def fields(self, wave: PlaneWave, points: ArrayLike) -> Fields:
        return self._fields(wave, sphere.SphereField.at, cartesian_points(points))

    def surface_fields(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Fields:
        return self._fields(wave, sphere.SphereField.on_surface, spherical_frame(theta, phi)[0])

    def surface_average(self, wave: PlaneWave) -> SurfaceAverage:
        if 50 * self.n_max**2 > sphere.MOST_STEPS:
            largest = math.sqrt(sphere.MOST_STEPS / 50)
            raise TooLargeError(
                f"The surface average takes spheres up to n_max = {largest:.0f}, and this one has "
                f"{self.n_max}: take surface_fields at the angles that you need."
            )
        values = self._near(wave, lambda near, which: near.surface_means()[None, which], (1, 3), 0)
        return SurfaceAverage(*values[0].real.tolist())

    def core_absorption(self, wave: PlaneWave | None = None) -> float:
        if wave is not None:
            checked_wave(wave)
        return self._in_core

    @cached_property
    def t_matrix(self) -> tmatrix.TMatrix:
        self._check_t_matrix()
        matrix = BlockMatrix.zeros(self.n_max, Symmetry.AXIAL)
        diagonal = matrix.layout.diagonal()
        by_mode = self._by_mode(-self._coefficients)
        matrix.entries[diagonal] = by_mode[matrix.layout.modes[: diagonal.size]]
        return tmatrix.TMatrix(self._k0c, self.n_max, matrix, self._memory_limit)

    def _check_t_matrix(self) -> None:
        """Raise `TooLargeError` if the T-matrix would not fit in memory."""
        if (needed := policy.matrix_bytes(self.n_max)) > self._memory_limit:
            raise too_large("The T-matrix", needed, self._memory_limit)

    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        what, limit = f"A wave's series to degree {self.n_max}", self._memory_limit
        if (needed := _MODE_BYTES * mode_count(self.n_max)) > limit:
            raise too_large(what, needed, limit)
        if self.n_max > _HIGHEST_HARMONIC:
            raise TooLargeError(f"{what} is past the highest degree, {_HIGHEST_HARMONIC}.")
        incident = illumination((checked_wave(wave),), self.n_max).incident[0]
        return tmatrix.public_coefficients(incident * modes(self.n_max).phase, self.n_max)

    def scattered_coefficients(self, wave: PlaneWave) -> Complex:
        return self.incident_coefficients(wave) * self._by_mode(-self._coefficients)

    def internal_coefficients(self, wave: PlaneWave) -> Complex:
        if len(self._layers) > 1:
            raise InputError(
                f"method = {self.method!r} does not expand the internal field of a coated particle "
                "in wavefunctions. Call fields() for its values."
            )
        incident, ((_, eps, mu),) = self.incident_coefficients(wave), self._layers
        index, order = cmath.sqrt(eps) * cmath.sqrt(mu), min(self.n_max, self._order)
        surface, ratios = self._regions(order).on_surface()
        z = self._k0c * index
        j = spherical_j(order + 1, np.array([z]))[1:, 0]
        with np.errstate(all="ignore"):
            # Near a zero of jₙ, only the ratio that `surface` was made from has the same zero.
            j = np.where(abs(ratios) > abs(z), z * j[1:] / ratios, j[:-1])
            factors = surface / (self._k0c * j) * [[mu / index], [1]]
        if not np.isfinite(factors).all():
            raise ConvergenceError(
                f"The wavefunctions inside overflow at k·c = {z:.3g}. Call fields() for the values."
            )
        return incident * self._by_mode(factors)

    @property
    def _request(self) -> SolveRequest:
        """The same particle, for other methods to check."""
        shell, *cores = (Material(eps, mu, gain=True) for _, eps, mu in self._layers)
        core = Core(cores[0], (self._layers[1][0],) * 3) if cores else None
        problem = Problem(Ellipsoid(1, 1), shell, self._k0c, core)
        return SolveRequest(problem, (), self._memory_limit)

    @property
    def _order(self) -> int:
        return self._sums[0]

    def _regions(self, order: int) -> Regions:
        return Regions(self._k0c, self._layers, order, self._precision)

    def _terms(self) -> Complex:
        return self._coefficients

    @cached_property
    def _coefficients(self) -> Complex:
        """aₙ and bₙ, shape (2, degrees). They go on past `n_max` unless the order is fixed."""
        return sphere.coefficients_of(self._regions(self._order).series()[0])

    @cached_property
    def _in_core(self) -> float:
        return self._regions(self._order).core_absorption() if len(self._layers) > 1 else 0.0

    def _by_mode(self, values: Complex) -> Complex:
        """Spread values of shape (kind, degree) over the modes up to `n_max`."""
        degree, _, magnetic, *_ = modes(self.n_max)
        return np.pad(values, [(0, 0), (0, self.n_max)])[magnetic, degree - 1]

    def _fields(
        self, wave: PlaneWave, evaluate: Callable[[sphere.SphereField, Real], Complex], where: Real
    ) -> Fields:
        flat = where.reshape(-1, 3).T
        values = self._near(wave, lambda near, i: evaluate(near, flat[:, i]), (6, flat.shape[1]))
        return Fields(values[:3].T.reshape(where.shape), values[3:].T.reshape(where.shape))

    def _near(
        self,
        wave: PlaneWave,
        measure: Callable[[sphere.SphereField, Indices], NDArray],
        shape: tuple[int, int],
        floor: float = 1.0,
    ) -> Complex:
        x, layers, wave = self._k0c, self._layers, checked_wave(wave)
        core = layers[1][0] if len(layers) > 1 else 0.0

        def values(regions: Regions, which: Indices) -> Complex:
            return measure(sphere.SphereField(regions, x, core, wave), which)

        if self._promise is None:
            return values(self._regions(self._order), np.arange(shape[1]))
        tol, limit = self._promise.tol, self._memory_limit
        return policy.near_values(x, layers, values, shape, floor, tol, limit)


def converged_sphere(
    x: float, layers: Layers, demand: Demand, memory_limit: float
) -> SphereSolution:
    """Return a solution that meets the demand, or raise `ConvergenceError`."""
    sums, error, precision = policy.summed(x, layers, demand.tol, memory_limit)
    solution = SphereSolution(x, layers, memory_limit, sums, error, precision, demand)
    if error > demand.tol:
        refusal = policy.refusal(demand.tol, error)
        refusal.best = SphereSolution(x, layers, memory_limit, sums, error, precision)
        raise refusal
    if demand.t_matrix:
        solution._check_t_matrix()
    return solution


def sphere_at_order(x: float, layers: Layers, order: int, memory_limit: float) -> SphereSolution:
    """Return the solution whose series ends at a degree."""
    rows = Regions(x, layers, last_degree(x, policy.FIELD_DECAY)).series()[0][:, :order]
    sums = rows.shape[1], order, *map(float, sums_of(rows, x)), math.nan, math.nan
    solution = SphereSolution(x, layers, memory_limit, cast(Summary, sums), math.nan, DOUBLE)
    solution._coefficients = sphere.coefficients_of(rows)
    return solution
