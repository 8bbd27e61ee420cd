"""The interface that the solutions of all methods share."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core.alignment import Alignment
from ebcm_core.arrays import Complex, Real
from ebcm_core.observables import polarimetry
from ebcm_core.observables.aligned import AlignedAverage
from ebcm_core.observables.average import OrientationAverage
from ebcm_core.observables.far_field import Efficiencies
from ebcm_core.observables.near_field import Fields, SurfaceAverage
from ebcm_core.observables.tmatrix import TMatrix
from ebcm_core.waves import PlaneWave, checked_wave, spherical_frame


class Solution(ABC):
    """A solved scattering problem. Get one from `solve` or `solve_at_order`.

    One from `solve` keeps its promise whatever it is asked: a wave or an average that it was not
    converged for is converged on demand, which can raise `ConvergenceError`. The exception is
    a solution by rays, which `is_approximate`: it has `errors` in place of the promise, and gives
    NaN for what rays cannot compute.

    In every method, `wave` is the incident `PlaneWave`. `theta` and `phi` are polar angles about
    the ellipsoid's axes, in degrees. They broadcast, and "..." in a shape is their common shape.
    An efficiency is a cross section over πc².

    Attributes:
        method: The name of the method that was used. It is never "auto".
        n_max: The highest degree of the scattered field's modes, and of `t_matrix`.
        error: The estimated relative error, in the sense of `tol`; NaN at a fixed order.
        errors: For an approximate solution, an object with the same methods. Each returns the
            estimated errors of that result, in the same shape and unit. Otherwise None.
    """

    method: str
    n_max: int
    error: float
    errors: Solution | None = None
    _k0c: float

    def __repr__(self) -> str:
        return f"<Solution method={self.method!r} n_max={self.n_max} error={self.error:.1e}>"

    @property
    def is_approximate(self) -> bool:
        """Whether its results have `errors` of their own, and are not held to `tol`."""
        return self.errors is not None

    @abstractmethod
    def efficiencies(self, wave: PlaneWave) -> Efficiencies:
        """Return the `Efficiencies` for `wave`: Q_ext, Q_sca, Q_abs, Q_f and Q_b."""

    @abstractmethod
    def far_field(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return F in E_sca → F·exp(ik₀r)/r: complex, Cartesian, in units of c, shape (..., 3)."""

    def Q_D(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Real:
        """Return the differential scattering efficiency 4|F|²/c², shape (...), with mean Q_sca."""
        return 4 * (np.abs(self.far_field(wave, theta, phi)) ** 2).sum(axis=-1)

    def amplitude_matrix(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Complex:
        """Return Bohren and Huffman's [[S2, S3], [S4, S1]]: without unit, shape (..., 2, 2).

        Only the direction of `wave` matters, and not its polarisation.
        """
        pair = polarimetry.polarisation_pair(checked_wave(wave))
        fields = np.array([self.far_field(one, theta, phi) for one in pair])
        return polarimetry.amplitude_matrix(pair, fields, spherical_frame(theta, phi), self._k0c)

    def mueller_matrix(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Real:
        """Return the Mueller matrix S_ij of `amplitude_matrix`: without unit, shape (..., 4, 4)."""
        s = self.amplitude_matrix(wave, theta, phi)
        return polarimetry.mueller_matrix(s[..., None, None] * s.conj()[..., None, None, :, :])

    @abstractmethod
    def orientation_average(self) -> OrientationAverage:
        """Return the `OrientationAverage`, for unpolarised light and random orientation."""

    @abstractmethod
    def aligned(self, alignment: Alignment, zenith: ArrayLike = 90.0) -> AlignedAverage:
        """Return the `AlignedAverage` of particles that are lined up as `alignment` says.

        `zenith` is the angle between the light and the laboratory's z, from 0 to 180 degrees. It
        may be an array of any shape, which costs little more than one angle. Differences between
        polarisations, and the cross-polarised backscatter, are each within `tol` of themselves,
        down to a floor.
        """

    @abstractmethod
    def fields(self, wave: PlaneWave, points: ArrayLike) -> Fields:
        """Return the total `Fields` at Cartesian `points` of shape (..., 3), in units of c.

        A point on a surface counts as inside it. One that does not converge to `tol` is NaN.
        """

    @abstractmethod
    def surface_fields(self, wave: PlaneWave, theta: ArrayLike, phi: ArrayLike) -> Fields:
        """Return the total `Fields` just outside the surface, at these angles from the centre."""

    @abstractmethod
    def surface_average(self, wave: PlaneWave) -> SurfaceAverage:
        """Return the `SurfaceAverage` for `wave`. Each number is within `tol` of itself, or NaN."""

    @abstractmethod
    def core_absorption(self, wave: PlaneWave | None = None) -> float:
        """Return the part of Q_abs that the core takes: for `wave`, or else in random orientation.

        Like Q_abs, it is within `tol` of Q_ext. Without a core it is zero.
        """

    @property
    @abstractmethod
    def t_matrix(self) -> TMatrix:
        """The `TMatrix` at `n_max`. All of it is within `tol` if `outputs` named "t_matrix"."""

    @abstractmethod
    def incident_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the complex coefficients of `wave` on the modes of `t_matrix`, shape (modes,)."""

    @abstractmethod
    def scattered_coefficients(self, wave: PlaneWave) -> Complex:
        """Return `t_matrix` times the `incident_coefficients` of `wave`, shape (modes,)."""

    @abstractmethod
    def internal_coefficients(self, wave: PlaneWave) -> Complex:
        """Return the coefficients of S·N(k S·r) and S·M(k S·r), shaped as `incident_coefficients`.

        Only the EBCM and Mie's series have them, without a core. Others raise `InputError`.
        """
