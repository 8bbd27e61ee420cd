"""How far apart two responses are, in the terms in which `tol` is promised: Eq. (10.1)."""

import math
from typing import NamedTuple

import numpy as np

from ebcm_core.alignment import Alignment
from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.harmonics import local_frames, mode_patterns
from ebcm_core.basis.modes import QUADRANTS, Symmetry, mode_count, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.checkpoints import checkpoint
from ebcm_core.convergence.aligned import aligned_distance
from ebcm_core.methods.interface import Response, System
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import polar_rule
from ebcm_core.observables.aligned import axial_means, concentration
from ebcm_core.observables.far_field import illumination
from ebcm_core.waves import PlaneWave

NULL_FLOOR = 1e-3
"""Q_f and Q_b are judged against at least this share of Q_sca, so that a null can converge."""
ABSORPTION_TOL = 1e-2
"""Q_abs is held to this share of itself, besides `tol` of Q_ext."""

_SAMPLES = {Symmetry.AXIAL: 64, Symmetry.MIRRORS: 7, Symmetry.INVERSION: 4}
"""The most nodes per angle of the directions that stand for random orientation."""
_TAIL_SHARE = 0.01
"""The part of `tol` that an average may spend on leaving out the highest degrees."""


class Demand(NamedTuple):
    """What must be within `tol`. Each of `alignments` is lit from each of `zeniths`."""

    tol: float
    waves: tuple[PlaneWave, ...]
    t_matrix: bool = False
    average: bool = False
    alignments: tuple[Alignment, ...] = ()
    zeniths: tuple[float, ...] = ()

    @property
    def needs_t_matrix(self) -> bool:
        """Whether it can only be met from the T-matrix."""
        return self.t_matrix or self.average or bool(self.alignments)


class Reading(NamedTuple):
    """A response, and if an average is wanted, amplitudes for light from sample directions.

    Attributes:
        samples: Forwards and backwards, scaled so that their squares sum to the mean intensity
            on the scale of Σ|T|².
        aligned: The `axial_means` of the demand's alignments, if it has any.
    """

    response: Response
    samples: Complex | None = None
    aligned: Real | None = None


class Gauge:
    """Solves systems for a demand, and compares the responses with each other."""

    def __init__(self, demand: Demand, n_max: int) -> None:
        self.incident, self.probes = illumination(demand.waves, n_max)
        self._demand, self._weight = demand, min(1.0, demand.tol / ABSORPTION_TOL)
        self._n_max = n_max

    def read(self, system: System, orders: tuple[int, ...]) -> list[Reading]:
        checkpoint()
        demand = self._demand
        respond = system.respond_with_t_matrix if demand.needs_t_matrix else system.respond
        responses = respond(self.incident, orders)
        transitions = [r.transition for r in responses if r.transition]
        matrices, nothing = [t.matrix for t in transitions], [None] * len(responses)
        samples = _samples(matrices, self._n_max) if demand.average else nothing
        lit = demand.alignments, demand.zeniths
        aligned = [axial_means(t, *lit) for t in transitions] if demand.alignments else nothing
        return list(map(Reading, responses, samples, aligned))

    def distance(self, one: Reading, other: Reading) -> float:
        """Return the largest relative difference, or infinity if either has overflowed."""
        first, second = one.response, other.response
        worst = _wave_distance(*first[:2], *second[:2], self.probes, self._weight)
        if first.in_core is not None and second.in_core is not None:
            in_cores = first.scattered, first.in_core, second.scattered, second.in_core
            worst = max(worst, _wave_distance(*in_cores, self.probes, 0.0))
        new, old = first.transition, second.transition
        if new is None or old is None:
            return worst
        by_degree = new.matrix.power_by_degree(less=old.matrix)
        scattered, absorbed = (new.matrix.power_by_degree().sum(), new.absorbed)
        lost = abs(absorbed - old.absorbed)
        change = _intensity_change(scattered, by_degree.sum())
        ratios = [
            worst,
            _ratio(2 * change, scattered),  # which bounds g too
            _ratio(change + lost, abs(scattered + absorbed)),
            _ratio(self._weight * lost, abs(absorbed)),
            _ratio(abs(new.in_core - old.in_core), abs(scattered + absorbed)),
        ]
        if one.samples is not None and other.samples is not None:
            forward, backward = (np.abs(one.samples) ** 2).sum(axis=1)
            level, peak = max(backward, NULL_FLOOR * scattered), max(scattered, forward, backward)
            shift = np.linalg.norm(one.samples[1] - other.samples[1]) ** 2
            ratios.append(_ratio(_intensity_change(level, shift), level))
            ratios.append(_ratio(_intensity_change(peak, _bounds(by_degree)[0] ** 2), peak))
        if one.aligned is not None and other.aligned is not None:
            demand, width = self._demand, one.aligned.shape[-1]
            rows = one.aligned.reshape(-1, width), other.aligned.reshape(-1, width)
            worst, peak = aligned_distance(*rows, demand.tol, NULL_FLOOR, self._weight)
            gain = concentration(demand.alignments, demand.zeniths, *new.matrix[:2])
            shift = gain * _bounds(by_degree)[0] ** 2
            ratios += [worst, _ratio(_intensity_change(peak, shift), peak)]
        return max(ratios)


def averaging_degree(reading: Reading, tol: float) -> int:
    """Return the degree past which the T-matrix changes the mean pattern far less than `tol`."""
    assert reading.response.transition is not None and reading.samples is not None
    by_degree = reading.response.transition.matrix.power_by_degree()
    level = max((np.abs(reading.samples[1]) ** 2).sum(), NULL_FLOOR * by_degree.sum())
    # The columns that go hold as much as the rows, and intensities move twice as far.
    matters = 4 * _bounds(by_degree) > _TAIL_SHARE * tol * math.sqrt(level)
    return max(1, int(np.count_nonzero(matters)) - 1)


@kernel
def _bounds(by_degree: Real) -> Real:
    """Return, for each degree, the most that it and all above add to a mean amplitude."""
    return np.sqrt((2 * np.arange(by_degree.size) + 1) * by_degree)[::-1].cumsum()[::-1]


def _samples(matrices: list[BlockMatrix], nodes: int) -> list[Complex]:
    n_max, symmetry = matrices[0][:2]
    nodes = min(nodes + 1, _SAMPLES[symmetry])
    directions, weights = polar_rule(nodes, nodes, QUADRANTS[symmetry])
    reversal = (modes(n_max).phase ** 2).real.copy()
    out = np.empty((len(matrices), 2, weights.size, 2, 2), complex)
    for part in chunks(weights.size, mode_count(n_max)):
        forward = mode_patterns(n_max, local_frames(directions[:, part].copy()))
        scale = np.sqrt(4 * np.pi * weights[part])[:, None, None]
        for matrix, amplitudes in zip(matrices, out, strict=True):
            scattered = matrix.times(forward.reshape(len(forward), -1)).reshape(forward.shape)
            amplitudes[:, part] = scale * _along_axis(forward, scattered, reversal)
    return list(out.reshape(len(matrices), 2, -1))


@kernel
def _along_axis(patterns: Real, scattered: Complex, reversal: Real) -> Complex:
    """Return each direction's amplitude matrix, forwards and backwards."""
    sums = np.zeros((2, 2, 2, patterns.shape[2]), np.complex128)
    for j in range(len(patterns)):
        parity = 0 if reversal[j] > 0 else 1
        for a in range(2):
            for b in range(2):
                for q in range(patterns.shape[2]):
                    w, p = patterns[j, a, q], scattered[j, b, q]
                    sums[parity, a, b, q] += complex(w * p.real, w * p.imag)
    return np.stack((sums[0] + sums[1], sums[0] - sums[1])).transpose(0, 3, 1, 2)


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
    one_absorbed: Real,
    other: Complex,
    other_absorbed: Real,
    probes: Real,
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
