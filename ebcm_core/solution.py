"""What `solve` returns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import real_array
from ebcm_core.accuracy import Demand
from ebcm_core.basis.modes import modes, packed_identity
from ebcm_core.convergence import Attempt
from ebcm_core.errors import ConvergenceError, InputError
from ebcm_core.field_convergence import converged_field, should_converge
from ebcm_core.methods.ebcm.method import EbcmSystem
from ebcm_core.methods.interface import Complex, Problem, Response, System
from ebcm_core.observables import polarimetry, tmatrix
from ebcm_core.observables.average import OrientationAverage, orientation_average
from ebcm_core.observables.far_field import Efficiencies, efficiencies, far_field, illumination
from ebcm_core.observables.near_field import Fields, total_field
from ebcm_core.waves import PlaneWave, spherical_frame


class Promise(NamedTuple):
    """What a converged solution has met, and how it can meet more."""

    demand: Demand
    attempt: Attempt
    memory_limit: float
    asked_method: str
    solve: Callable[[str, Demand], Solution]

    def further(self, *waves: PlaneWave, average: bool = False) -> Solution:
        return self.solve(self.asked_method, Demand(self.demand.tol, waves, average=average))


class Solution:
    """A solved scattering problem. Get one from `solve` or `solve_at_order`.

    One from `solve` keeps its promise whatever it is asked: a wave or an average that it was not
    converged for is converged on demand, which can raise `ConvergenceError`. Angles are polar
    angles about the ellipsoid's axes, in degrees, and broadcast.

    Attributes:
        method: "ebcm", "volume" or "orthogonalized".
        n_max: The highest degree of the scattered field's modes, and of `t_matrix`.
        error: The estimated relative error, in the sense of `tol`; NaN at a fixed order.
    """

    def __init__(
        self,
        problem: Problem,
        method: str,
        system: System,
        error: float,
        promise: Promise | None = None,
    ) -> None:
        self.method, self.n_max, self.error = method, system.n_max, error
        self._problem, self._system, self._promise = problem, system, promise
        self._results: dict[PlaneWave, tuple[Efficiencies, Complex]] = {}
        if promise is not None:
            gauge = promise.attempt.gauge
            self._record(promise.demand.waves, gauge.responses[0], gauge.probes)

    def __repr__(self) -> str:
        return f"<Solution method={self.method!r} n_max={self.n_max} error={self.error:.1e}>"

    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        """Return Q_ext, Q_sca, Q_abs, Q_f and Q_b."""
        return self._result(wave)[0]

    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return F in E_sca → F·exp(ik₀r)/r: Cartesian, in units of c, shape (..., 3)."""
        return far_field(self._result(wave)[1], self._problem.k0c, spherical_frame(theta, phi)[0])

    def Q_D(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> NDArray[np.float64]:
        """Return the differential scattering efficiency 4|F|²/c². Its mean is Q_sca."""
        return 4 * (np.abs(self.far_field(wave, theta, phi)) ** 2).sum(axis=-1)

    def amplitude_matrix(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return Bohren and Huffman's [[S2, S3], [S4, S1]] for the wave's direction."""
        pair, k0c = polarimetry.polarisation_pair(checked_wave(wave)), self._problem.k0c
        frame = spherical_frame(theta, phi)
        fields = np.array([far_field(self._result(one)[1], k0c, frame[0]) for one in pair])
        return polarimetry.amplitude_matrix(pair, fields, frame, k0c)

    def mueller_matrix(
        self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike
    ) -> NDArray[np.float64]:
        """Return Bohren and Huffman's S_ij for the wave's direction, shape (..., 4, 4)."""
        s = self.amplitude_matrix(wave, theta, phi)
        return polarimetry.mueller_matrix(s[..., None, None] * s.conj()[..., None, None, :, :])

    def orientation_average(self) -> OrientationAverage:
        """Return the averages over uniformly random orientation."""
        return self._average

    def fields(self, wave: PlaneWave, points: ArrayLike) -> Fields:
        """Return the total E and η₀H at points of shape (..., 3), in units of c.

        A point is NaN if it is outside the particle but inside the sphere through its foci, where
        the scattered field's series diverges, or if it does not converge to `tol`.
        """
        wave, where = checked_wave(wave), real_array("points", points)
        if where.shape[-1:] != (3,):
            raise InputError(f"points has shape {where.shape}: its last axis must be (x, y, z)")
        values = self._field(wave, where.reshape(-1, 3).T)
        return Fields(values[0].T.reshape(where.shape), values[1].T.reshape(where.shape))

    @cached_property
    def t_matrix(self) -> tmatrix.TMatrix:
        """The T-matrix at `n_max`. All of it is within `tol` if `outputs` named "t_matrix"."""
        matrix = tmatrix.unpack(self._packed.scattered, self.n_max, self._system.symmetry)
        return tmatrix.public_t_matrix(matrix, self.n_max, self._problem.k0c)

    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the wave's coefficients on the regular modes of `t_matrix`."""
        return self._public(self._incident(wave) * modes(self.n_max).phase)

    def scattered_coefficients(self, wave: PlaneWave) -> Complex:
        """Return `t_matrix` times the incident coefficients."""
        (response,) = self._system.respond(self._incident(wave)[None], (self._system.order,))
        return self._public(response.scattered[0] * modes(self.n_max).phase)

    def internal_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the coefficients of S·N(k S·r) and S·M(k S·r), ordered like `t_matrix`."""
        if not isinstance(self._system, EbcmSystem):
            raise InputError(
                f"method = {self.method!r} does not expand the internal field in wavefunctions. "
                "Call fields() for its values, or solve with method 'ebcm'."
            )
        return self._public(self._system.internal_coefficients(self._incident(wave)))

    def _field(self, wave: PlaneWave, points: NDArray[np.float64]) -> Complex:
        if self._promise is None:
            return total_field(self._problem, self._system, wave, points)
        demand, attempt, limit, asked_method, solve = self._promise
        values = converged_field(self._problem, attempt, wave, points, demand.tol, limit)
        if asked_method == "auto" and self.method != "volume":
            missed = np.isnan(values[0, 0]) & should_converge(self._problem, points)
            if missed.any():
                with contextlib.suppress(ConvergenceError):  # then the points stay NaN
                    other = solve("volume", Demand(demand.tol, (wave,)))
                    values[..., missed] = other._field(wave, points[:, missed])
        return values

    def _public(self, coefficients: Complex) -> Complex:
        return tmatrix.public_coefficients(coefficients, self.n_max)

    def _incident(self, wave: PlaneWave) -> Complex:
        return illumination((checked_wave(wave),), self.n_max).incident[0]

    def _record(self, waves: tuple[PlaneWave, ...], response: Response, probes: NDArray) -> None:
        values = efficiencies(response, probes, self._problem.k0c)
        self._results.update(zip(waves, zip(values, response.scattered, strict=False), strict=True))

    def _result(self, wave: PlaneWave) -> tuple[Efficiencies, Complex]:
        known = self._results.get(checked_wave(wave))
        if known is not None:
            return known
        if self._promise is None:
            incident, probes = illumination((wave,), self.n_max)
            self._record((wave,), self._system.respond(incident, (self._system.order,))[0], probes)
        else:
            self._results.update(self._promise.further(wave)._results)
        return self._results[wave]

    @cached_property
    def _packed(self) -> Response:
        if self._promise is not None and self._promise.attempt.gauge.packed is not None:
            return self._promise.attempt.gauge.packed
        identity = packed_identity(self.n_max, self._system.symmetry)
        return self._system.respond(identity, (self._system.order,))[0]

    @cached_property
    def _average(self) -> OrientationAverage:
        if self._promise is None:
            symmetry, k0c = self._system.symmetry, self._problem.k0c
            return orientation_average(self._packed, self.n_max, symmetry, k0c)
        return self._promise.attempt.gauge.average or self._promise.further(average=True)._average


def checked_wave(wave: object) -> PlaneWave:
    if not isinstance(wave, PlaneWave):
        raise InputError(
            f"wave = {wave!r}: it must be a PlaneWave, such as CANONICAL_WAVES['kz_ex']"
        )
    return wave
