"""Fit the weights of the rays' estimated errors, and rewrite `ebcm_core/methods/rays/weights.py`.

    python -m benchmarks.fit_ray_errors

For each quantity it finds the smallest estimates that cover nearly all the real errors of the
particles "fit" and "wide" of `large_references`, of huge spheres, and of sampling in huge
ellipsoids. That is a linear programme. Run it after any change to the rays, and check the result
with `benchmarks.rays`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from benchmarks import large_references as references
from benchmarks.random_points import log_uniform
from ebcm_core.methods.mie.series import sphere_efficiencies
from ebcm_core.methods.rays import weights
from ebcm_core.methods.rays.beam import fixed_frames
from ebcm_core.methods.rays.cross_sections import RAYS
from ebcm_core.methods.rays.results import Directed, Random, Result

_COVERED, _MARGIN = 0.98, 1.1
_LEAST = {"sampling": 2e-4, "inner light": 0.25}
"""The causes that outlast every size, which the small particles of the fit say little about."""
_HUGE, _MOST_ROWS = 150, 3000


def _compared(particle: references.Particle, exact: dict) -> Iterator[tuple[Result, NDArray]]:
    """Yield each result of the rays with its exact value, or with NaN where that is not known."""
    k0c = particle.problem[2]
    semi_axes, area = k0c * np.array(particle.shape.semi_axes), np.pi * k0c**2
    mean = Random(semi_axes, particle.index)
    yield mean.extinction(), area * exact["Q_ext"]
    yield mean.scattering(), area * exact["Q_sca"]
    yield mean.absorption(), area * exact["Q_abs"]
    yield mean.backscatter(), area * exact["Q_b"]
    yield mean.g(), exact["g"]
    yield mean.albedo(), exact["albedo"]
    yield mean.depolarization(), exact["linear_depolarization"]
    yield mean.lidar_ratio(), 4 * np.pi * exact["Q_ext"] / exact["Q_b"]
    matrix = np.full((references.ANGLES.size, 4, 4), np.nan)
    matrix[:, *references.ELEMENTS] = exact["matrix"]
    yield mean.matrix(np.radians(references.ANGLES)), matrix
    coefficients = np.full((6, references.DEGREES[-1] + 1), np.nan)
    coefficients[:, references.DEGREES] = exact["coefficients"]
    yield mean.coefficients(references.DEGREES[-1]), coefficients
    for i in range(0, len(particle.waves), 2):
        frames = fixed_frames(RAYS, np.array(particle.waves[i].k_hat))
        lit, pair = Directed(semi_axes, particle.index, frames), area * exact["fixed"][i : i + 2]
        for wave, (extinction, scattering, absorption) in zip(
            particle.waves[i:], pair, strict=False
        ):
            jones = frames[1:, :, 0] @ wave.e_hat
            yield lit.extinction(), extinction
            yield lit.scattering(jones), scattering
            yield lit.absorption(jones), absorption
        yield lit.dichroic_extinction(), (pair[0, 0] - pair[1, 0]) / 2
        yield lit.dichroic_absorption(), (pair[0, 2] - pair[1, 2]) / 2


def _sampled(rng: np.random.Generator) -> Iterator[tuple[Result, NDArray]]:
    """Yield results of a huge particle, each with its value from many more rays."""
    particle, k_hat = references.huge(rng), rng.normal(size=3)
    counts = RAYS, 16 * RAYS
    means = Random(*particle), Random(*particle, counts[1])
    lit = [Directed(*particle, fixed_frames(n, k_hat / np.linalg.norm(k_hat))) for n in counts]
    for kind in (Random.extinction, Random.scattering, Random.absorption, Random.albedo, Random.g):
        yield kind(means[0]), kind(means[1]).value
    for kind in (Directed.absorption, Directed.dichroic_absorption):
        yield kind(lit[0]), kind(lit[1]).value
    jones = np.array([1, 0j])
    yield lit[0].scattering(jones), lit[1].scattering(jones).value


def _sphere(rng: np.random.Generator) -> Iterator[tuple[Result, NDArray]]:
    """Yield results of a sphere whose edge terms are scaled, each with its value by Mie's sum."""
    size, index = log_uniform(rng, 1e3, 1e5), references.particle("wide", rng.integers(999)).index
    mean = Random(np.full(3, size), index)
    extinction, absorption, pressure = np.pi * size**2 * sphere_efficiencies(index, [size])[:, 0]
    yield mean.extinction(), extinction
    yield mean.scattering(), extinction - absorption
    yield mean.absorption(), absorption
    yield mean.albedo(), 1 - absorption / extinction
    yield mean.g(), (extinction - pressure) / (extinction - absorption)


def _all_rows() -> tuple[dict[str, list[NDArray]], dict[str, list[str]]]:
    """Return the rows of each quantity, and the names of its causes."""
    rows, names, rng = defaultdict(list), {}, np.random.default_rng(0)
    exact = (_compared(*pair) for purpose in ("fit", "wide") for pair in references.each(purpose))
    # Nothing checks huge particles for other faults, so their errors of sampling count double.
    huge = ((few, 2 * many - few.value) for _ in range(_HUGE) for few, many in _sampled(rng))
    for result, value in chain(*exact, huge, *(_sphere(rng) for _ in range(_HUGE))):
        rows[result.quantity].append(_rows(result, value))
        names[result.quantity] = list(result.causes)
    return rows, names


def _rows(result: Result, exact: NDArray) -> NDArray:
    """Return rows of the real error and the strengths of the causes, all relative to the scale."""
    real, scale, *causes = np.broadcast_arrays(
        np.abs(result.value - exact), result.scale, *result.causes.values()
    )
    used = np.isfinite(real) & (scale > 0)
    rows = np.array([real[used] / scale[used], *(cause[used] for cause in causes)]).T
    if result.quantity == "matrix":  # F11 is the hardest element, and no other may dilute it
        is_first = np.broadcast_to(np.arange(16).reshape(4, 4) == 0, used.shape)
        return rows[is_first[used]]
    if result.quantity == "coefficients":  # as is α1
        return rows[: len(references.DEGREES)]
    return rows


def _fitted(rows: NDArray, names: list[str]) -> dict[str, float]:
    """Return the weights of a quantile regression, with each row relative to its own estimate."""
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_ROWS]
    real, causes = rows[:, 0], np.where(rows[:, 1:] > 1e-20, rows[:, 1:], 0)
    least = np.array([_LEAST.get(name, 0) for name in names])
    stated = real + np.median(real)
    for _ in range(6):
        relative = causes / stated[:, None]
        units = relative.max(axis=0).clip(1e-20)
        relative = np.where(relative > 1e-8 * units, relative / units, 0)
        costs = np.concatenate([(1 - _COVERED) * relative.sum(axis=0), np.ones(real.size)])
        constraints = -sparse.hstack([relative, sparse.eye(real.size)])
        excess = linprog(costs, constraints, (causes @ least - real) / stated).x[: len(names)]
        found = least + excess / units
        stated = np.maximum(causes @ found, real / 3)
    pairs = zip(names, _MARGIN * found, strict=True)
    return {name: float(f"{weight:.2g}") for name, weight in pairs if weight > 1e-9}


def main() -> None:
    rows, names = _all_rows()
    lines = [f'"""{weights.__doc__}"""\n', "WEIGHTS: dict[str, dict[str, float]] = {"]
    for quantity, parts in rows.items():
        fitted = _fitted(np.concatenate(parts), names[quantity])
        entries = (f'        "{cause}": {weight},' for cause, weight in fitted.items())
        lines += [f'    "{quantity}": {{', *entries, "    },"]
    Path(weights.__file__).write_text("\n".join([*lines, "}\n"]))


if __name__ == "__main__":
    main()
