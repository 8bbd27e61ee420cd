"""Exact results of seeded large particles, against which the rays are fitted and checked.

    python -m benchmarks.large_references fit|wide|check [PARTICLES]

The results are kept in `benchmarks/data`, since 300 particles take a quarter of an hour. A run goes
on from the particles that the file already holds. Delete the file to compute them again.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks.random_points import log_uniform
from ebcm_core import ConvergenceError, Ellipsoid, Material, PlaneWave, solve
from ebcm_core.solver import estimate

SEEDS = {"fit": 1, "check": 2, "wide": 3}
"""The errors are fitted to "fit" and "wide", and never to "check"."""
ANGLES = np.array([0, 1, 2, 3, 5, 7, *range(10, 171, 5), 174, 177, 179, 180], float)
ELEMENTS = (0, 0, 1, 2, 2, 3), (0, 1, 1, 2, 3, 3)
"""The rows and the columns of F11, F12, F22, F33, F34 and F44."""
DEGREES = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]
MEANS = ("Q_ext", "Q_sca", "Q_abs", "Q_b", "g", "albedo", "linear_depolarization")
_TOL = 2e-3
_MOST_SECONDS = {"fit": 25.0, "check": 25.0, "wide": 1.5}


class Particle(NamedTuple):
    """An isotropic particle, lit along z, along x and from one other side, in two polarisations."""

    shape: Ellipsoid
    index: complex
    size: float
    waves: tuple[PlaneWave, ...]

    @property
    def problem(self) -> tuple[Ellipsoid, Material, float]:
        return self.shape, Material(self.index**2), self.size / max(self.shape.semi_axes)


def particle(purpose: str, number: int) -> Particle:
    """Return a particle that depends only on the arguments."""
    rng = np.random.default_rng([SEEDS[purpose], number])
    shape, index, size = _wide(rng) if purpose == "wide" else _usual(rng, number)
    directions = (0, 0), (90, 0), (np.degrees(np.arccos(rng.random())), rng.uniform(0, 90))
    waves = (PlaneWave.from_angles(*to, pol) for to in directions for pol in ("theta", "phi"))
    return Particle(shape, index, size, tuple(waves))


def _usual(rng: np.random.Generator, number: int) -> tuple[Ellipsoid, complex, float]:
    """Return a particle of size 20 to 150 and aspect ratio to 5. One in eight is triaxial."""
    ratio = log_uniform(rng, 1.05, 5)
    if number % 8 == 7:
        middle, size = ratio ** rng.uniform(0.25, 0.75), log_uniform(rng, 20, 32)
        shape = Ellipsoid(1 / ratio, 1 / middle)
    else:
        shape, size = Ellipsoid(*[ratio ** rng.choice([-1, 1])] * 2), log_uniform(rng, 20, 150)
    kind = rng.choice(["common", "faint", "dense", "metal"], p=[0.64, 0.14, 0.16, 0.06])
    low, high = {"common": (1.2, 1.8), "faint": (0.8, 1.2), "dense": (1.8, 3.5)}.get(kind, (0.2, 6))
    loss = log_uniform(rng, 2, 8) if kind == "metal" else log_uniform(rng, 1e-4, 1)
    index = complex(rng.uniform(low, high), loss * (kind == "metal" or rng.random() > 0.08))
    return shape, index, size


def _wide(rng: np.random.Generator) -> tuple[Ellipsoid, complex, float]:
    """Return a spheroid at the limits: small, slender or nearly round, and of an extreme index."""
    ratio = rng.choice([1 + log_uniform(rng, 1e-4, 0.1), log_uniform(rng, 1.1, 20)], p=[0.25, 0.75])
    shape, size = Ellipsoid(*[ratio ** rng.choice([-1, 1])] * 2), log_uniform(rng, 5, 70)
    kind = rng.choice(["common", "faint", "dense", "conductor"], p=[0.4, 0.25, 0.2, 0.15])
    if kind == "faint":
        index = 1 + log_uniform(rng, 1e-4, 0.1) * np.exp(1j * rng.uniform(0, np.pi))
    elif kind == "conductor":
        index = log_uniform(rng, 1, 30) * np.exp(1j * rng.uniform(0.7, 1.55))
    else:
        real = rng.uniform(0.5, 2) if kind == "common" else rng.uniform(2, 9)
        index = complex(real, log_uniform(rng, 1e-4, 3))
    return shape, complex(index), max(size, 1.01 * ratio)


def huge(rng: np.random.Generator) -> tuple[NDArray, complex]:
    """Return k₀ times the semi-axes, and the index, of a huge particle that light gets through."""
    size = log_uniform(rng, 1e4, 1e6)
    semi_axes = size / np.array([1, log_uniform(rng, 1, 5), log_uniform(rng, 1, 5)])
    return semi_axes, complex(log_uniform(rng, 0.8, 3.5), log_uniform(rng, 1e-3, 30) / size)


def load(purpose: str) -> dict[str, NDArray]:
    """Return what `results` gives and each particle's `number`, with a row for each particle."""
    with np.load(_path(purpose)) as file:
        return dict(file)


def each(purpose: str) -> Iterator[tuple[Particle, dict[str, NDArray]]]:
    """Yield each stored particle with its exact results."""
    known = load(purpose)
    for i, number in enumerate(known.pop("number")):
        yield (
            particle(purpose, number),
            {name: rows[i].astype(float) for name, rows in known.items()},
        )


def results(source: object, waves: tuple[PlaneWave, ...]) -> dict[str, NDArray]:
    """Return the compared results of a solution, or the stated errors of its `errors`."""
    mean = source.orientation_average()
    fixed = [source.efficiencies(wave) for wave in waves]
    return {name: np.array(getattr(mean, name)) for name in MEANS} | {
        "matrix": mean.scattering_matrix(ANGLES)[:, *ELEMENTS],
        "coefficients": mean.expansion_coefficients(DEGREES[-1])[:, DEGREES],
        "fixed": np.array([[q.Q_ext, q.Q_sca, q.Q_abs] for q in fixed]),
    }


def _path(purpose: str) -> Path:
    return Path(__file__).parent / "data" / f"large_particles_{purpose}.npz"


def _exact(chosen: Particle, most_seconds: float) -> dict[str, NDArray] | None:
    """Return the results, unless the particle is beyond the exact methods or too slow for them."""
    options = {"waves": chosen.waves, "tol": _TOL, "outputs": ["orientation_average"]}
    cost = estimate(*chosen.problem, **options, method="auto", memory_limit_gb=2)
    if cost.is_refused or cost.seconds > most_seconds:
        return None
    try:
        return results(solve(*chosen.problem, **options), chosen.waves)
    except ConvergenceError:
        return None


def main(purpose: str, count: str = "300") -> None:
    threadpool_limits(1)
    known = load(purpose) if _path(purpose).exists() else {"number": np.array([], int)}
    number = known["number"].max(initial=-1)
    while len(known["number"]) < int(count):
        number += 1
        if found := _exact(particle(purpose, number), _MOST_SECONDS[purpose]):
            row = {name: value.astype(np.float32) for name, value in found.items()}
            row["number"] = number
            known = {name: np.array([*known.get(name, []), row[name]]) for name in row}
            np.savez_compressed(_path(purpose), **known)


if __name__ == "__main__":
    main(*sys.argv[1:])
