"""How far apart two responses are, in the terms in which `tol` is promised.

Differences are taken between amplitudes, not between efficiencies, so that two wrong answers
cannot agree by chance as easily as two real numbers can.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.basis.modes import modes, packed_identity
from ebcm_core.methods.interface import Complex, Response, System
from ebcm_core.numerics.jit import kernel
from ebcm_core.observables.average import OrientationAverage, orientation_average
from ebcm_core.observables.far_field import illumination
from ebcm_core.waves import PlaneWave

NULL_FLOOR = 1e-3
"""Q_f and Q_b are judged against at least this share of Q_sca, so that a null can converge."""

_ABSORPTION_TOL = 1e-2
"""Q_abs is held to this share of itself, besides `tol` of Q_ext."""


class Demand(NamedTuple):
    """What must be within `tol`."""

    tol: float
    waves: tuple[PlaneWave, ...]
    t_matrix: bool = False
    average: bool = False


class Gauge:
    """Solves a system for a demand at several orders, and compares responses with each other.

    Attributes:
        responses: One for each order. The waves come first, then `packed_identity` if needed.
    """

    def __init__(self, demand: Demand, system: System, orders: tuple[int, ...], k0c: float) -> None:
        self.incident, self.probes = illumination(demand.waves, system.n_max)
        self._waves, self._system, self._k0c = len(demand.waves), system, k0c
        self._weight = min(1.0, demand.tol / _ABSORPTION_TOL)
        self._whole = demand.t_matrix or demand.average
        if self._whole:
            identity = packed_identity(system.n_max, system.symmetry)
            self.incident = np.concatenate([self.incident, identity])
        self.responses = system.respond(self.incident, orders)
        self.packed = self._packed(self.responses[0]) if self._whole else None
        self.average: OrientationAverage | None = None
        if demand.average and self.packed and np.isfinite(self.packed.scattered).all():
            self.average = orientation_average(self.packed, system.n_max, system.symmetry, k0c)

    def distance(self, one: Response, other: Response) -> float:
        """Return the largest relative difference, or infinity if either has overflowed."""
        worst = _wave_distance(*one, *other, self.probes, self._weight)
        if self._whole:
            worst = max(worst, self._matrix_distance(self._packed(one), self._packed(other)))
        return worst

    def _packed(self, response: Response) -> Response:
        return Response(response.scattered[self._waves :], response.absorbed[self._waves :])

    def _matrix_distance(self, one: Response, other: Response) -> float:
        n_max = self._system.n_max
        by_mode = (np.abs(one.scattered - other.scattered) ** 2).sum(axis=0)
        by_degree = np.bincount(modes(n_max).degree, by_mode)
        scattered, absorbed = float(np.linalg.norm(one.scattered)) ** 2, float(one.absorbed.sum())
        lost = abs(absorbed - float(other.absorbed.sum()))
        change = _intensity_change(scattered, float(by_degree.sum()))
        extinction = abs(scattered + absorbed)
        ratios = [
            _ratio(2 * change, scattered),  # which bounds g too
            _ratio(change + lost, extinction),
            _ratio(self._weight * lost, abs(absorbed)),
        ]
        if self.average is not None:
            # A bound on the change of the mean amplitude at any scattering angle, against the
            # backscattering or the mean, whichever is weaker.
            bound = float(np.sqrt((2 * np.arange(n_max + 1) + 1) * by_degree).sum()) ** 2
            backward = self.average.Q_b * self._k0c**2 / 2
            level = max(backward, NULL_FLOOR * scattered)
            ratios.append(_ratio(_intensity_change(level, bound), level))
        return max(ratios)


@kernel
def _intensity_change(intensity: float, change_squared: float) -> float:
    """Return the most that |F|² can move when F moves by √change_squared."""
    return 2 * math.sqrt(intensity) * math.sqrt(change_squared) + change_squared


@kernel
def _ratio(change: float, scale: float) -> float:
    if change == 0:
        return 0.0
    return change / scale if change < np.inf and 0 < scale < np.inf else np.inf


@kernel
def _wave_distance(
    one: Complex,
    one_absorbed: NDArray[np.float64],
    other: Complex,
    other_absorbed: NDArray[np.float64],
    probes: NDArray[np.float64],
    absorption_weight: float,
) -> float:
    """All intensities here are k₀²σ, so the mean of a pattern equals `scattered`."""
    worst = 0.0
    amplitude, moved = np.empty(4, np.complex128), np.empty(4, np.complex128)
    for w in range(probes.shape[0]):
        scattered = change_squared = pattern_bound = 0.0
        amplitude[:] = moved[:] = 0
        n = 1
        while 2 * (n * n - 1) < probes.shape[2]:
            shell = 0.0
            for j in range(2 * (n * n - 1), 2 * n * (n + 2)):
                p, step = one[w, j], one[w, j] - other[w, j]
                if p == 0 and step == 0:
                    continue
                scattered += p.real**2 + p.imag**2
                shell += step.real**2 + step.imag**2
                for t in range(4):
                    probe = probes[w, t, j]
                    amplitude[t] += complex(probe * p.real, probe * p.imag)
                    moved[t] += complex(probe * step.real, probe * step.imag)
            change_squared += shell
            # By the addition theorem, no direction sees more of one degree than this.
            pattern_bound += math.sqrt((2 * n + 1) * shell)
            n += 1

        peak = scattered
        for t in (0, 2):
            level = 4 * np.pi * (abs(amplitude[t]) ** 2 + abs(amplitude[t + 1]) ** 2)
            shift = 4 * np.pi * (abs(moved[t]) ** 2 + abs(moved[t + 1]) ** 2)
            scale = max(level, NULL_FLOOR * scattered)
            worst = max(worst, _ratio(_intensity_change(scale, shift), scale))
            peak = max(peak, level)
        change = _intensity_change(scattered, change_squared)
        lost = abs(one_absorbed[w] - other_absorbed[w])
        worst = max(
            worst,
            _ratio(change, scattered),
            _ratio(change + lost, abs(scattered + one_absorbed[w])),
            _ratio(absorption_weight * lost, abs(one_absorbed[w])),
            _ratio(_intensity_change(peak, pattern_bound**2), peak),
        )
    return worst
