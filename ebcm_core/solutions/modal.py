"""The solution of the methods whose order is found by a search."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import cartesian_points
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
from ebcm_core.observables import tmatrix
from ebcm_core.observables.aligned import AlignedAverage, aligned_average, axial_means
from ebcm_core.observables.average import OrientationAverage, orientation_average
from ebcm_core.observables.far_field import Efficiencies, efficiencies, far_field, illumination
from ebcm_core.observables.near_field import Fields, NearField, SurfaceAverage
from ebcm_core.observables.phase_matrix import phase_matrix
from ebcm_core.solutions.interface import Solution
from ebcm_core.waves import PlaneWave, checked_wave, spherical_frame


class ModalSolution(Solution):
    """The solution of a method that has an order. Its results follow from the outgoing modes."""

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

    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        return self._result(wave)[0]

    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        return far_field(self._result(wave)[1], self._k0c, spherical_frame(theta, phi)[0])

    def orientation_average(self) -> OrientationAverage:
        return self._average

    def aligned(self, alignment: Alignment, zenith: ArrayLike = 90.0) -> AlignedAverage:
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
        return self._fields(wave, NearField.at, cartesian_points(points))

    def surface_fields(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Fields:
        return self._fields(wave, NearField.on_surface, spherical_frame(theta, phi)[0])

    def surface_average(self, wave: PlaneWave) -> SurfaceAverage:
        values = self._near(wave, lambda near, which: near.surface_means()[None, which], (1, 3), 0)
        return SurfaceAverage(*values[0].real.tolist())

    def core_absorption(self, wave: PlaneWave | None = None) -> float:
        if wave is not None:
            return self._result(wave)[2]
        if self._request.problem.core is None:
            return 0.0
        if self._promise and not self._promise.needs_t_matrix:
            return self._further(average=True).core_absorption()
        return float(2 * self._transition(average=False).in_core / self._k0c**2)

    @cached_property
    def t_matrix(self) -> tmatrix.TMatrix:
        matrix = self._transition(average=False).matrix
        return tmatrix.TMatrix(self._k0c, self.n_max, matrix, self._request.memory_limit)

    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        return self._public(self._incident(wave) * modes(self.n_max).phase)

    def scattered_coefficients(self, wave: PlaneWave) -> Complex:
        response = self._respond(self._incident(wave)[None])
        return self._public(response.scattered[0] * modes(self.n_max).phase)

    def internal_coefficients(self, wave: PlaneWave) -> Complex:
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
    ) -> ModalSolution:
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


def converged(request: choice.SolveRequest, demand: Demand) -> ModalSolution:
    """Return a solution that meets the demand, or raise `ConvergenceError`."""
    found = choice.find(request, demand)
    if isinstance(found, Attempt):
        return ModalSolution(request, found, demand)
    error, best = choice.refusal(request, demand, found), choice.best_attempt(found)
    error.best = ModalSolution(request, best) if best else None
    raise error
