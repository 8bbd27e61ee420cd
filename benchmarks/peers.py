"""Our solver beside the other ellipsoid and spheroid codes, each with its real error.

Our times include the convergence search and, since the cache is emptied first, all tables.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import miepy
import numpy as np
import pytmatrix.tmatrix
import rustmatrix
import scatrs.tmatrix
from numpy.typing import NDArray

from benchmarks.large import DUST_INDEX, average
from benchmarks.timing import Row, duration, median_seconds
from ebcm_core import (
    CANONICAL_WAVES,
    Ellipsoid,
    Material,
    PlaneWave,
    Solution,
    solve,
    solve_at_order,
)
from ebcm_core.numerics.cache import cached

TOL = 1e-3
Values = NDArray[np.float64]
"""Q_ext and Q_b, shape (..., waves, 2)."""


def triaxial() -> Row:
    shape, material = Ellipsoid(1 / 2, 2 / 3), Material(2 + 0.2j)
    sizes, waves = np.linspace(0.5, 5, 60), list(CANONICAL_WAVES.values())
    ours = partial(_sweep, shape, material, sizes, waves, TOL)
    error = _error_against(shape, material, sizes, waves)

    # miepy is told the lowest order that meets the tolerance, and is timed on every tenth size.
    sampled = sizes[4::10]
    at_orders = []
    for k0c in sampled:
        error_here = _error_against(shape, material, [k0c], waves)
        fixed = (solve_at_order(shape, material, k0c, order) for order in range(1, 30))
        at_orders.append(next(s for s in fixed if error_here([_values(s, waves)]) <= TOL))

    def theirs() -> list[NDArray]:
        return [
            miepy.tmatrix.tmatrix_ellipsoid(*shape.semi_axes, 2 * np.pi / k0c, 2 + 0.2j, 1, s.n_max)
            for k0c, s in zip(sampled, at_orders, strict=True)
        ]

    values = [_miepy_values(t, s, waves) for t, s in zip(theirs(), at_orders, strict=True)]
    their_error, our_error = _error_against(shape, material, sampled, waves)(values), error(ours())
    our_time, their_time = median_seconds(ours, theirs, rounds=15)
    ratio = 10 * their_time / our_time
    return Row(
        "Triaxial, 60 sizes",
        f"{duration(our_time)}, error {our_error:.0e}",
        f"miepy: {duration(10 * their_time)}, error {their_error:.0e}",
        f"{ratio:.0f} times faster",
        "300 times faster",
        ratio >= 300,
    )


def spheroid() -> Row:
    shape, material, sizes = Ellipsoid(1 / 2, 1 / 2), Material(4), np.linspace(0.5, 10, 60)
    waves = [CANONICAL_WAVES[label] for label in ("kz_ex", "kx_ez", "kx_ey")]
    jobs = {
        "ours": partial(_sweep, shape, material, sizes, waves, TOL),
        "pytmatrixc": partial(_mishchenko_sweep, pytmatrix.tmatrix.Scatterer, sizes),
        "rustmatrix": partial(_mishchenko_sweep, rustmatrix.Scatterer, sizes),
    }
    error = _error_against(shape, material, sizes, waves)
    errors = [error(job()) for job in jobs.values()]
    times = median_seconds(*jobs.values(), rounds=9)
    ours, *others = (f"{duration(t)}, error {e:.0e}" for t, e in zip(times, errors, strict=True))
    ratio = min(times[1:]) / times[0]
    return Row(
        "Spheroid, 60 sizes",
        ours,
        "; ".join(f"{name}: {text}" for name, text in zip(list(jobs)[1:], others, strict=True)),
        f"{ratio:.1f} times faster",
        "no slower",
        ratio >= 1,
    )


def random_spheroids() -> Iterator[Row]:
    for ratio in 1 / 5, 1 / 2, 2:
        for size in 10, 20, 40:
            yield _random_spheroid(ratio, size)


def _random_spheroid(ratio: float, size: float) -> Row:
    shape, k0c = Ellipsoid(ratio, ratio), size / max(ratio, 1)
    true, area = average(shape, k0c, 1e-6), ratio ** (4 / 3)  # of the equal-volume sphere
    results = {}

    def ours() -> None:
        mean = average(shape, k0c, TOL)
        results["ours"] = mean.Q_ext, mean.Q_b

    def theirs() -> None:
        mean = scatrs.tmatrix.efficiencies(
            k0c * area**0.5,
            DUST_INDEX,
            ratio,
            rtol=TOL,
            allow_unvalidated=True,
            allow_unconverged=True,
        )
        results["scatrs"] = mean.q_ext * area, mean.q_back * area

    times = median_seconds(ours, theirs, rounds=round(90 / size) if size < 40 else 1)
    errors = [np.abs(np.divide(q, (true.Q_ext, true.Q_b)) - 1).max() for q in results.values()]
    our_text, their_text = (
        f"{duration(t)}, error {e:.0e}" for t, e in zip(times, errors, strict=True)
    )
    speed = times[1] / times[0]
    work = f"Random spheroid, a/c = {ratio:g}, size {size}"
    return Row(
        work,
        our_text,
        f"scatrs: {their_text}",
        f"{speed:.1f} times faster",
        "5 times faster",
        speed >= 5,
    )


def _values(solution: Solution, waves: list[PlaneWave]) -> list[tuple[float, float]]:
    return [(q.Q_ext, q.Q_b) for q in map(solution.efficiencies, waves)]


def _sweep(
    shape: Ellipsoid, material: Material, sizes: Values, waves: list[PlaneWave], tol: float
) -> Values:
    cached.clear()
    return np.array([_values(solve(shape, material, k0c, waves, tol), waves) for k0c in sizes])


def _error_against(
    shape: Ellipsoid, material: Material, sizes: Sequence[float], waves: list[PlaneWave]
) -> Callable[[Values], float]:
    """Return a function that gives the largest error of a sweep, in the sense of `tol`."""
    references = [solve(shape, material, k0c, waves, 1e-6) for k0c in sizes]
    true = np.array([_values(reference, waves) for reference in references])
    floor = [[[0, 1e-3 * r.efficiencies(wave).Q_sca] for wave in waves] for r in references]
    return lambda values: float((np.abs(values - true) / np.maximum(true, floor)).max())


def _miepy_values(
    matrix: NDArray, same_order: Solution, waves: list[PlaneWave]
) -> list[tuple[float, float]]:
    """Apply miepy's T-matrix, whose modes are ours times iⁿ, and whose sign is the opposite."""
    ours = same_order.t_matrix
    phase = 1j**ours.degree
    t_matrix = -phase[:, None] * matrix.transpose(1, 0, 3, 2).reshape(ours.array.shape) / phase
    values = []
    for wave in waves:
        incident = same_order.incident_coefficients(wave)
        scattered, back = t_matrix @ incident, -np.array(wave.k_hat)
        detectors = (PlaneWave(back, e) for e in (wave.e_hat, np.cross(back, wave.e_hat)))
        echo = [np.vdot(same_order.incident_coefficients(d), scattered) for d in detectors]
        extinction = -np.vdot(incident, scattered).real / (np.pi * ours.k0c**2)
        values.append((extinction, (np.linalg.norm(echo) / (2 * np.pi * ours.k0c)) ** 2))
    return values


def _mishchenko_sweep(scatterer: type, sizes: Values) -> Values:
    """Run a port of Mishchenko's code, with its own convergence search at its default 1e-3."""
    values = []
    for k0c in sizes:
        particle = scatterer(
            radius=0.25 ** (1 / 3), wavelength=2 * np.pi / k0c, m=2 + 0j, axis_ratio=0.5, ddelt=TOL
        )
        for theta, polarisations in (0, [0]), (90, [0, 1]):
            particle.set_geometry((theta, theta, 0, 0, 0, 0))
            forward = particle.get_S().copy()
            particle.set_geometry((theta, 180 - theta, 0, 180, 0, 0))
            backward = particle.get_S()
            values += [
                (4 / k0c * forward[p, p].imag, 4 * abs(backward[p, p]) ** 2) for p in polarisations
            ]
    return np.reshape(values, (len(sizes), 3, 2))
