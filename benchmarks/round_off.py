"""Does `solve` keep its promise where round-off is as large as `tol`?

    python -m benchmarks.round_off [POINTS]

Each tiny particle is solved at ever tighter tolerances until it is refused, and compared with
Rayleigh's formulas. Exits with 1 if any result is outside its tolerance.
"""

import sys
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.closed_forms import rayleigh
from benchmarks.random_points import log_uniform
from benchmarks.tolerance import efficiency_error
from ebcm_core import (
    CANONICAL_WAVES,
    ConvergenceError,
    Core,
    Ellipsoid,
    Material,
    depolarization_factors,
    solve,
)

_SLENDEREST = {"ebcm": 30, "surface": 1e4, "volume": 1e4, "coated": 300}
_SIZE = 1.1e-8


def _shape(rng: np.random.Generator, slenderest: float) -> Ellipsoid:
    ratio = log_uniform(rng, 1.5, slenderest)
    blade = rng.permutation([1, ratio ** rng.uniform(), ratio])
    a, b, c = rng.choice([[1, 1, ratio], [ratio, ratio, 1], blade])
    return Ellipsoid(a / c, b / c)


def _material(rng: np.random.Generator, shape: Ellipsoid) -> Material:
    if rng.random() < 0.25:
        pole = np.clip(1 - 1 / rng.choice(depolarization_factors(shape)), -1e8, -1e-6)
        return Material(pole * (1 - 1j * log_uniform(rng, 1e-4, 0.1)))
    angle = rng.choice([rng.uniform(0.01, 3), log_uniform(rng, 1e-6, 0.01)])
    return Material(log_uniform(rng, 1e-8, 1e8) * np.exp(1j * angle))


def _rayleighs_error(shape: Ellipsoid, material: Material, core: Core | None) -> float:
    """The formulas lack eddy currents and retardation, and have round-off of their own."""
    values = np.array([material.eps_r, *([core.material.eps_r] if core else [])])
    largest, loss = max(1, np.abs(values).max()), np.abs(np.sin(np.angle(values))).min()
    eddies = (_SIZE * largest / shape.aspect_ratio) ** 2
    rounding = 1e-15 * max(1 / np.abs(values).min(), largest / loss if core else 1)
    return max(eddies, _SIZE**2 * largest, rounding)


def shares_of_tol(kind: str, index: int) -> Iterator[float]:
    """Yield the true error over `tol` of each solve of one particle that converges."""
    rng = np.random.default_rng([9, index])
    shape = _shape(rng, _SLENDEREST[kind])
    material, core, method, limit = _material(rng, shape), None, kind, 0.3
    if kind == "coated":
        squares = np.square(shape.semi_axes)
        confocal = np.sqrt(squares - squares.min() * rng.uniform(0.2, 0.9))
        core, method, limit = Core(_material(rng, shape), tuple(confocal)), "surface", 0.01
    k0c, wave = _SIZE / max(shape.semi_axes), rng.choice(list(CANONICAL_WAVES.values()))
    true, refusals = rayleigh(shape, material, k0c, wave, core), 0
    for tol in 10 ** -np.arange(2 + rng.uniform(0, 0.3), 10.5, 0.3):
        if refusals == 2 or tol < 10 * _rayleighs_error(shape, material, core):
            return
        try:
            found = solve(
                shape, material, k0c, [wave], tol, method, core=core, memory_limit_gb=limit
            )
        except ConvergenceError:
            refusals += 1
        else:
            yield efficiency_error(found.efficiencies(wave), true) / tol


def main() -> None:
    points, outside = int(sys.argv[1]) if sys.argv[1:] else 1000, 0
    for kind in _SLENDEREST:
        with threadpool_limits(1):
            shares = np.array([s for index in range(points) for s in shares_of_tol(kind, index)])
        outside += (wrong := np.count_nonzero(~(shares <= 1)))
        print(f"{kind}: {shares.size:,} solves, {wrong} outside tol, worst {shares.max():.2g}")
    sys.exit(bool(outside))


if __name__ == "__main__":
    main()
