"""E and H at points, each converged by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.wavefunctions import superpose
from ebcm_core.methods.interface import Complex, Problem, System
from ebcm_core.observables.far_field import illumination
from ebcm_core.waves import PlaneWave


@dataclass(frozen=True, eq=False)
class Fields:
    """The total field for an incident wave of unit amplitude, each of shape (..., 3).

    Attributes:
        H: The magnetic field times η₀, so that it has the units of E.
    """

    E: Complex
    H: Complex


@dataclass(frozen=True)
class SurfaceAverage:
    """The field just outside the surface, for an incident wave of unit amplitude.

    Attributes:
        E2, E4: The means of |E|² and |E|⁴, weighted by area.
        E2_max: The largest |E|².
    """

    E2: float
    E4: float
    E2_max: float


class NearField:
    def __init__(self, problem: Problem, system: System, wave: PlaneWave, digits: float) -> None:
        self._arguments = problem, system, wave

    def at(self, points: NDArray[np.float64]) -> Complex:
        return total_field(*self._arguments, points).reshape(6, -1)


def total_field(
    problem: Problem, system: System, wave: PlaneWave, points: NDArray[np.float64]
) -> Complex:
    """Return (E, η₀H), shape (2, 3, n), at points (3, n); NaN where no expansion holds."""
    inside, outside = regions(problem, points)
    incident = illumination((wave,), system.n_max).incident[0]
    out = np.full((2, *points.shape), complex(np.nan, np.nan))
    with np.errstate(all="ignore"):
        if inside.any():
            out[..., inside] = system.field_inside(incident, points[:, inside])
        if outside.any():
            multipoles = system.multipoles(incident)
            out[..., outside] = superpose(multipoles, problem.k0c, points[:, outside], True)
        out[1] *= -1j
    amplitude = np.array([wave.e_hat, np.cross(wave.k_hat, wave.e_hat)])[..., None]
    out[..., outside] += amplitude * np.exp(1j * problem.k0c * (wave.k_hat @ points[:, outside]))
    return out


def regions(problem: Problem, points: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """Return which points are in or on the particle, and which the outgoing modes can reach.

    The scattered field continues inwards as far as the ellipsoid's focal ellipse, so its series
    converges outside the sphere through the foci.
    """
    semi_axes = np.array(problem.ellipsoid.semi_axes)
    inside = ((points / semi_axes[:, None]) ** 2).sum(axis=0) <= 1
    beyond_foci = (points**2).sum(axis=0) > semi_axes.max() ** 2 - semi_axes.min() ** 2
    return inside, beyond_foci & ~inside
