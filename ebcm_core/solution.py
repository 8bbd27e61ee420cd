"""What `solve` returns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import real_array
from ebcm_core.alignment import Alignment, checked_alignment, checked_zeniths
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.modes import block_sizes, mode_count, modes
from ebcm_core.convergence import choice
from ebcm_core.convergence.accuracy import Demand, averaging_degree
from ebcm_core.convergence.attempt import Attempt
from ebcm_core.convergence.fields import Measure, converged_values
from ebcm_core.convergence.search import memory
from ebcm_core.errors import ConvergenceError, InputError, too_large
from ebcm_core.methods.interface import Response, System, Transition
from ebcm_core.methods.registry import AUTOMATIC
from ebcm_core.observables import polarimetry, tmatrix
from ebcm_core.observables.aligned import AlignedAverage, aligned_average, axial_means
from ebcm_core.observables.average import OrientationAverage, orientation_average
from ebcm_core.observables.far_field import Efficiencies, efficiencies, far_field, illumination
from ebcm_core.observables.near_field import Fields, NearField, SurfaceAverage
from ebcm_core.observables.phase_matrix import phase_matrix
from ebcm_core.waves import PlaneWave, spherical_frame


class Solution:
    """A solved scattering problem. Get one from `solve` or `solve_at_order`.

    One from `solve` keeps its promise whatever it is asked: a wave or an average that it was not
    converged for is converged on demand, which can raise `ConvergenceError`.

    In every method, `wave` is the incident `PlaneWave`. `theta` and `phi` are polar angles about
    the ellipsoid's axes, in degrees. They broadcast, and "..." in a shape is their common shape.
    An efficiency is a cross section over πc².

    Attributes:
        method: The name of the method that was used. It is never "auto".
        n_max: The highest degree of the scattered field's modes, and of `t_matrix`.
        error: The estimated relative error, in the sense of `tol`; NaN at a fixed order.
    """

    def __init__(
        self, request: choice.SolveRequest, attempt: Attempt, promise: Demand | None = None
    ) -> None:
        method, order, digits, *_, self.error, result = attempt
        self.method = method.name
        self.n_max = result.system.n_max if result else method.n_max(order, digits)
        self._request, self._attempt, self._promise = request, attempt, promise
        self._k0c = request.problem.k0c
        self._results: dict[PlaneWave, tuple[Efficiencies, Complex, float]] = {}
        if promise and result:
            self._record(promise.waves, result.reading.response, result.probes)

    def __repr__(self) -> str:
        return f"<Solution method={self.method!r} n_max={self.n_max} error={self.error:.1e}>"

    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        """Return the `Efficiencies` for `wave`: Q_ext, Q_sca, Q_abs, Q_f and Q_b."""
        return self._result(wave)[0]

    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return F in E_sca → F·exp(ik₀r)/r: complex, Cartesian, in units of c, shape (..., 3)."""
        return far_field(self._result(wave)[1], self._k0c, spherical_frame(theta, phi)[0])

    def Q_D(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Real:
        """Return the differential scattering efficiency 4|F|²/c², shape (...), with mean Q_sca."""
        return 4 * (np.abs(self.far_field(wave, theta, phi)) ** 2).sum(axis=-1)

    def amplitude_matrix(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return Bohren and Huffman's [[S2, S3], [S4, S1]]: without unit, shape (..., 2, 2).

        Only the direction of `wave` matters, and not its polarisation.
        """
        pair, k0c = polarimetry.polarisation_pair(checked_wave(wave)), self._k0c
        frame = spherical_frame(theta, phi)
        fields = np.array([far_field(self._result(one)[1], k0c, frame[0]) for one in pair])
        return polarimetry.amplitude_matrix(pair, fields, frame, k0c)

    def mueller_matrix(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Real:
        """Return the Mueller matrix S_ij of `amplitude_matrix`: without unit, shape (..., 4, 4)."""
        s = self.amplitude_matrix(wave, theta, phi)
        return polarimetry.mueller_matrix(s[..., None, None] * s.conj()[..., None, None, :, :])

    def orientation_average(self) -> OrientationAverage:
        """Return the `OrientationAverage`, for unpolarised light and random orientation."""
        return self._average

    def aligned(self, alignment: Alignment, zenith: ArrayLike = 90.0) -> AlignedAverage:
        """Return the `AlignedAverage` of particles that are lined up as `alignment` says.

        `zenith` is the angle between the light and the laboratory's z, from 0 to 180 degrees. It
        may be an array of any shape, which costs little more than one angle. Differences between
        polarisations, and the cross-polarised backscatter, are each within `tol` of themselves,
        down to a floor.
        """
        alignment, zeniths = checked_alignment(alignment), checked_zeniths("zenith", zenith)
        angles = tuple(zeniths.ravel().tolist())
        promise, result = self._promise, self._attempt.result
        if promise and not (alignment in promise.alignments and {*angles} <= {*promise.zeniths}):
            demand = Demand(promise.tol, (), alignments=(alignment,), zeniths=angles)
            return converged(self._request, demand).aligned(alignment, zeniths)
        transition = self._transition(average=True)
        if promise and result and result.reading.aligned is not None:
            known = result.reading.aligned[promise.alignments.index(alignment)]
            means = known[[promise.zeniths.index(angle) for angle in angles]]
        else:
            (means,) = axial_means(transition, (alignment,), angles)
        pattern = partial(phase_matrix, transition.matrix, self._k0c, alignment, zeniths)
        return aligned_average(means.reshape(*zeniths.shape, -1), self._k0c, pattern)

    def fields(self, wave: PlaneWave, points: ArrayLike) -> Fields:
        """Return the total `Fields` at Cartesian `points` of shape (..., 3), in units of c.

        A point on a surface counts as inside it. One that does not converge to `tol` is NaN.
        """
        where = real_array("points", points)
        if where.shape[-1:] != (3,):
            raise InputError(f"points has shape {where.shape}: its last axis must be (x, y, z)")
        return self._fields(wave, NearField.at, where)

    def surface_fields(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Fields:
        """Return the total `Fields` just outside the surface, at these angles from the centre."""
        return self._fields(wave, NearField.on_surface, spherical_frame(theta, phi)[0])

    def surface_average(self, wave: PlaneWave) -> SurfaceAverage:
        """Return the `SurfaceAverage` for `wave`. Each number is within `tol` of itself, or NaN."""
        values = self._near(wave, lambda near, which: near.surface_means()[None, which], (1, 3), 0)
        return SurfaceAverage(*values[0].real.tolist())

    def core_absorption(self, wave: PlaneWave | None = None) -> float:
        """Return the part of Q_abs that the core takes: for `wave`, or else in random orientation.

        Like Q_abs, it is within `tol` of Q_ext. Without a core it is zero.
        """
        if wave is not None:
            return self._result(wave)[2]
        if self._request.problem.core is None:
            return 0.0
        if self._promise and not self._promise.needs_t_matrix:
            return self._further(average=True).core_absorption()
        return float(2 * self._transition(average=False).in_core / self._k0c**2)

    @cached_property
    def t_matrix(self) -> tmatrix.TMatrix:
        """The `TMatrix` at `n_max`. All of it is within `tol` if `outputs` named "t_matrix"."""
        matrix = self._transition(average=False).matrix
        return tmatrix.TMatrix(self._k0c, self.n_max, matrix, self._request.memory_limit)

    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the complex coefficients of `wave` on the modes of `t_matrix`, shape (modes,)."""
        return self._public(self._incident(wave) * modes(self.n_max).phase)

    def scattered_coefficients(self, wave: PlaneWave) -> Complex:
        """Return `t_matrix` times the `incident_coefficients` of `wave`, shape (modes,)."""
        response = self._respond(self._incident(wave)[None])
        return self._public(response.scattered[0] * modes(self.n_max).phase)

    def internal_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the coefficients of S·N(k S·r) and S·M(k S·r), shaped as `incident_coefficients`.

        Only the EBCM has them. Where it is not allowed or fails, this raises `InputError`.
        """
        found = self._system.internal_coefficients(self._incident(wave))
        if found is not None:
            return self._public(self._finite(found))
        able = tuple(kind for kind in self._request.methods if kind.has_internal_coefficients)
        if self._promise and able:
            with contextlib.suppress(ConvergenceError):
                other = self._further(wave, request=self._request._replace(methods=able))
                count = mode_count(self.n_max)
                return np.pad(other.internal_coefficients(wave), (0, count))[:count]
        names = " or ".join(repr(kind.name) for kind in AUTOMATIC if kind.has_internal_coefficients)
        raise InputError(
            f"method = {self.method!r} does not expand the internal field in wavefunctions. "
            f"Call fields() for its values, or solve an uncoated particle with method {names}."
        )

    @cached_property
    def _system(self) -> System:
        method, order, digits, *_, result = self._attempt
        return result.system if result else method.assemble(order, digits)

    def _respond(self, incident: Complex) -> Response:
        (response,) = self._system.respond(incident, (self._system.order,))
        self._finite(response.scattered)
        self._finite(response.absorbed)
        return response

    def _finite(self, values: NDArray) -> NDArray:
        """Return values that no search has checked, unless the method overflowed on them."""
        if not np.isfinite(values).all():
            raise ConvergenceError(
                f"The numbers of method {self.method!r} overflow at order {self._attempt.order}. "
                "Lower the order, or try another method."
            )
        return values

    def _further(
        self, *waves: PlaneWave, average: bool = False, request: choice.SolveRequest | None = None
    ) -> Solution:
        assert self._promise is not None
        demand = Demand(self._promise.tol, waves, average=average)
        return converged(request or self._request, demand)

    def _fields(
        self, wave: PlaneWave, evaluate: Callable[[NearField, Real], Complex], where: Real
    ) -> Fields:
        flat = where.reshape(-1, 3).T
        values = self._near(wave, lambda near, i: evaluate(near, flat[:, i]), (6, flat.shape[1]))
        return Fields(values[:3].T.reshape(where.shape), values[3:].T.reshape(where.shape))

    def _near(
        self, wave: PlaneWave, measure: Measure, shape: tuple[int, int], floor: float = 1.0
    ) -> Complex:
        request, attempt, wave = self._request, self._attempt, checked_wave(wave)
        if self._promise is None:
            near = NearField(request.problem, self._system, wave, attempt.digits)
            return self._finite(measure(near, np.arange(shape[1])))
        return converged_values(request, attempt, wave, self._promise.tol, measure, shape, floor)

    def _public(self, coefficients: Complex) -> Complex:
        return tmatrix.public_coefficients(coefficients, self.n_max)

    def _incident(self, wave: PlaneWave) -> Complex:
        return illumination((checked_wave(wave),), self.n_max).incident[0]

    def _record(self, waves: tuple[PlaneWave, ...], response: Response, probes: NDArray) -> None:
        values = efficiencies(response, probes, self._k0c)
        in_core = [0.0] * len(waves)
        if response.in_core is not None:
            in_core = (response.in_core / (np.pi * self._k0c**2)).tolist()
        results = zip(values, response.scattered, in_core, strict=False)
        self._results.update(zip(waves, results, strict=True))

    def _result(self, wave: PlaneWave) -> tuple[Efficiencies, Complex, float]:
        known = self._results.get(checked_wave(wave))
        if known is not None:
            return known
        if self._promise is None:
            incident, probes = illumination((wave,), self.n_max)
            self._record((wave,), self._respond(incident), probes)
        else:
            self._results.update(self._further(wave)._results)
        return self._results[wave]

    def _transition(self, average: bool) -> Transition:
        method, order, digits, *_, result = self._attempt
        if result and result.reading.response.transition:
            return result.reading.response.transition
        if average:
            needed = memory(method, Demand(1.0, (), average=True), order, digits)
        else:
            matrix_bytes = 16 * block_sizes(self.n_max, method.symmetry)[1]
            needed = matrix_bytes + method.memory(order, digits, True)
        if needed > self._request.memory_limit:
            raise too_large("The T-matrix", needed, self._request.memory_limit)
        nothing = np.zeros((0, mode_count(self.n_max)), complex)
        transition = self._system.respond_with_t_matrix(nothing, (order,))[0].transition
        assert transition is not None
        self._finite(transition.matrix.power_by_degree())
        return transition

    @cached_property
    def _average(self) -> OrientationAverage:
        promise, result, degree = self._promise, self._attempt.result, self.n_max
        if promise and result:
            if not promise.average:
                return self._further(average=True)._average
            degree = averaging_degree(result.reading, promise.tol)
        return orientation_average(self._transition(average=True), self._k0c, degree)


def converged(request: choice.SolveRequest, demand: Demand) -> Solution:
    """Return a solution that meets the demand, or raise `ConvergenceError`."""
    found = choice.find(request, demand)
    if isinstance(found, Attempt):
        return Solution(request, found, demand)
    error, best = choice.refusal(request, demand, found), choice.best_attempt(found)
    error.best = Solution(request, best) if best else None
    raise error


def checked_wave(wave: object) -> PlaneWave:
    if not isinstance(wave, PlaneWave):
        raise InputError(
            f"wave = {wave!r}: it must be a PlaneWave, such as CANONICAL_WAVES['kz_ex']"
        )
    return wave
