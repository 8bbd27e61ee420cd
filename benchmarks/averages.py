"""The stated errors of averages against the real ones, on seeded populations.

Each population is averaged by `ds.ebcm.average`, and again by a reference that shares no
quadrature with it. The particles of a sweep and of its reference come from one source, so only the
error of quadrature is measured.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import integrate, special, stats
from threadpoolctl import threadpool_limits

import storage.analysis.accessor  # noqa: F401  (registers ds.ebcm)
from ebcm_core import Ellipsoid, depolarization_factors
from storage import AverageWarning, ShapeDistribution, SizeDistribution
from storage.analysis.populations.shapes import axis_ratios
from sweeps import compute

os.environ.setdefault("MIEPYTHON_USE_JIT", "1")

Random = np.random.Generator
SPEC = {"wavelength": 2 * np.pi, "length_unit": "um", "incidence": "kz_ex"}
"""With this wavelength, a radius is also a size parameter."""


@dataclass
class Population:
    """A sweep, the arguments of its average, and the true values of some variables."""

    sweep: xr.Dataset
    over: str
    density: Any
    truth: dict[str, float]


def between(random: Random, low: float, high: float) -> float:
    """Return a number whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def dataset(radius: Any, ratios: Any, eps: Any, efficiencies: np.ndarray) -> xr.Dataset:
    """Return a sweep from rows of Q_ext, Q_sca, Q_b and g, with Q over the equal-volume area."""
    radius, a, b = np.broadcast_arrays(radius, *ratios)
    ext, sca, back = efficiencies[:3] * (a * b) ** (2 / 3)
    c = radius / np.cbrt(a * b)
    results = {"Q_ext_avg": ext, "Q_sca_avg": sca, "Q_abs_avg": ext - sca, "Q_b_avg": back}
    results |= {"g": efficiencies[3], "albedo": sca / ext, "C_ext_avg": ext * np.pi * c**2}
    geometry = {"radius": radius, "a_over_c": a, "b_over_c": b, "c": c}
    coords: dict[str, Any] = {
        name: ("geometry", values, {"parameter_of": "geometry"})
        for name, values in geometry.items()
    }
    coords |= dict(zip(("eps_xx", "eps_yy", "eps_zz"), np.broadcast_to(eps, 3), strict=True))
    coords["wavelength"] = ((), SPEC["wavelength"], {"units": "um"})
    variables = {name: ("geometry", values) for name, values in results.items()}
    return xr.Dataset(variables, coords).ebcm.equal_volume()


def true_means(radii: np.ndarray, numbers: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    """Return a mixture's values from the numbers of particles at many radii, and their rows."""
    areas = np.pi * radii**2 * numbers
    ext, sca, back = rows[:3] @ areas
    found = {"Q_ext_avg": ext, "Q_sca_avg": sca, "Q_abs_avg": ext - sca, "Q_b_avg": back}
    return {name: value / areas.sum() for name, value in found.items()} | {
        "C_ext_avg": ext / numbers.sum(),
        "g": (rows[3] * rows[1]) @ areas / sca,
        "albedo": sca / ext,
        "lidar_ratio": 4 * np.pi * ext / back,
    }


def sizes_and_density(random: Random, largest: float) -> tuple[np.ndarray, Any]:
    """Return 10 to 200 radii that are even, logarithmic, quadratic or irregular, and a density."""
    kind, width = random.integers(5), random.uniform(1.1, 1.9)
    median = largest / width ** (3 + 3 * np.log(width))
    low = median / width**3
    density: Any = SizeDistribution.lognormal(median, width)
    if kind == 1:
        variance = between(random, 0.02, 0.3)
        effective = largest / (1 + 4.5 * np.sqrt(variance))
        density, low = SizeDistribution.gamma(effective, variance), 0.04 * effective
    elif kind == 2:
        low = largest / between(random, 5, 200)
        density = SizeDistribution.power_law(random.uniform(-4, -2), low, largest)
    elif kind == 3:
        modes = [stats.lognorm(0.3, scale=largest / step) for step in (3, between(random, 6, 20))]
        low = largest / 50
        density = SizeDistribution(lambda r: modes[0].pdf(r) + 30 * modes[1].pdf(r), low, largest)
    elif kind == 4:
        density = density.number  # a plain function, which gets the trapezoid rule
    steps = np.linspace(0, 1, round(between(random, 10, 200)))
    spacing = random.integers(4)
    if spacing == 3:
        steps[1:-1] += random.uniform(-0.35, 0.35, steps.size - 2) * steps[1]
    if spacing == 0:
        return low + (largest - low) * steps, density
    if spacing == 1:
        return (np.sqrt(low) + (np.sqrt(largest) - np.sqrt(low)) * steps) ** 2, density
    return low * (largest / low) ** steps, density


def over_sizes(
    radii: np.ndarray, density: Any, index: complex, aspect: float, rows: Callable, cells: int
) -> Population:
    """Return a population whose reference is a Gauss rule of 8 radii in each of many cells."""
    edges = np.linspace(radii[0] ** 0.5, radii[-1] ** 0.5, cells + 1) ** 2
    nodes, weights = special.roots_sh_legendre(8)
    fine = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    numbers = getattr(density, "number", density)(fine) * np.outer(np.diff(edges), weights).ravel()
    sweep = dataset(radii, (1 / aspect, 1 / aspect), index**2, rows(radii))
    return Population(sweep, "radius", density, true_means(fine, numbers, rows(fine)))


def spheres(random: Random, n: tuple, k: tuple, largest: tuple) -> Population:
    """Spheres by miepython, against 16,000 radii."""
    import miepython

    index = complex(between(random, *n), between(random, *k))

    def rows(radii: np.ndarray) -> np.ndarray:
        return np.array(miepython.efficiencies_mx(index.conjugate(), radii))

    return over_sizes(*sizes_and_density(random, between(random, *largest)), index, 1, rows, 2000)


def solved_rows(geometry: dict[str, Any], index: complex, tol: float) -> np.ndarray:
    material = {"n": index.real, "k": index.imag}
    spec = SPEC | {"orientation_average": True, "geometry": geometry, "material": material}
    ds = compute(spec | {"tol": tol}).ebcm.equal_volume()
    return np.array(
        [ds[name].values.ravel() for name in ("Q_ext_avg", "Q_sca_avg", "Q_b_avg", "g")]
    )


def spheroids(random: Random) -> Population:
    """Randomly oriented spheroids by our solver, against 320 radii."""
    index = complex(between(random, 1.3, 1.8), between(random, 0.02, 0.5))
    aspect = between(random, 0.6, 1.7)

    def rows(radii: np.ndarray) -> np.ndarray:
        return solved_rows({"aspect_ratio": aspect, "radius": radii}, index, 1e-8)

    return over_sizes(*sizes_and_density(random, between(random, 1, 5)), index, aspect, rows, 40)


def small_ellipsoids(random: Random, permittivity: Callable[[Random], complex]) -> Population:
    """CDE or CDE2 of 12 to 400 shapes by Rayleigh's formulas, against adaptive quadrature."""
    is_crystal, power, radius = random.random() < 0.3, int(random.integers(2)), 1e-3
    eps = np.array([permittivity(random) for _ in range(3)])[[0, is_crystal * 1, is_crystal * 2]]
    shapes = ShapeDistribution(power, ordered=not is_crystal and random.random() < 0.5)
    geometry = shapes.geometry(round(between(random, 12, 400)))
    ratios = geometry["a_over_c"], geometry["b_over_c"]

    def dipole(factor: Any, eps: Any) -> np.ndarray:
        alpha = (eps - 1) / (1 + factor * (eps - 1))
        return np.array([4 / 3 * radius * alpha.imag, 8 / 27 * radius**4 * abs(alpha) ** 2])

    def mean(eps: complex, row: int) -> float:
        def integrand(factor: float) -> float:
            share = (factor * (1 - factor) ** 2) ** power * (1 - factor)
            return share * dipole(factor, eps)[row] / special.beta(power + 1, 2 * power + 2)

        peaks = [1e-4, 1e-3, 1e-2, np.clip((1 / (1 - eps)).real, 0.02, 0.99)]
        return integrate.quad(integrand, 0, 1, points=peaks, epsabs=0, epsrel=1e-10, limit=200)[0]

    factors = np.array(
        [depolarization_factors(Ellipsoid(*pair)) for pair in zip(*ratios, strict=True)]
    )
    absorbed, scattered = dipole(factors, eps).mean(axis=2)
    rows = np.array([absorbed + scattered, scattered, scattered, 0 * scattered])
    true_abs, true_sca = (np.mean([mean(each, row) for each in eps]) for row in (0, 1))
    truth = {"Q_abs_avg": true_abs, "Q_sca_avg": true_sca, "Q_ext_avg": true_abs + true_sca}
    return Population(dataset(radius, ratios, eps, rows), "shape", shapes, truth)


@cache
def _fine_ellipsoids(index: complex, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and rows of a Gauss rule of 144 shapes with a ≥ b ≥ c."""
    nodes, widths = special.roots_sh_legendre(12)
    u, v = (each.ravel() for each in np.meshgrid(nodes, nodes))
    corners = np.array([[0, 0, 1], [0, 1 / 2, 1 / 2], [1 / 3] * 3])
    factors = np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)]) @ corners
    weights = np.outer(widths, widths).ravel() * (1 - u) * factors.prod(axis=1)
    kept = weights > 1e-6 * weights.sum()
    a, b = np.array([axis_ratios(row) for row in factors[kept]]).T
    geometry = {"a_over_c": a, "b_over_c": b, "radius": radius, "zip": ["a_over_c", "b_over_c"]}
    return weights[kept], solved_rows(geometry, index, 1e-5)


def ellipsoids(random: Random) -> Population:
    """CDE2 of 8 to 40 shapes by our solver, against a Gauss rule of 144 shapes."""
    index, radius = [(1.5 + 0.05j, 0.5), (2 + 0.8j, 0.25)][random.integers(2)]
    shapes = ShapeDistribution.cde2(ordered=True)
    geometry = shapes.geometry(round(between(random, 8, 40))) | {"radius": radius}
    ratios = geometry["a_over_c"], geometry["b_over_c"]
    sweep = dataset(radius, ratios, index**2, solved_rows(geometry, index, 1e-5))
    weights, rows = _fine_ellipsoids(index, radius)
    return Population(sweep, "shape", shapes, true_means(np.array(radius), weights, rows))


def _dielectric(random: Random) -> complex:
    return complex(between(random, 1.5, 12), between(random, 0.05, 5))


def _band(random: Random) -> complex:
    return complex(-between(random, 0.1, 20), between(random, 0.2, 10))


def _conductor(random: Random) -> complex:
    return complex(random.choice([-1, 1]) * between(random, 3, 300), between(random, 30, 1e4))


FAMILIES: dict[str, tuple[int, Callable[[Random], Population]]] = {
    "dielectric spheres": (140, partial(spheres, n=(1.3, 1.8), k=(1e-4, 0.1), largest=(1, 50))),
    "spheres of high index": (100, partial(spheres, n=(1.8, 3.5), k=(3e-3, 0.1), largest=(1, 25))),
    "conducting spheres": (80, partial(spheres, n=(0.3, 30), k=(0.5, 30), largest=(0.1, 20))),
    "spheroids of many sizes": (20, spheroids),
    "small dielectric ellipsoids": (50, partial(small_ellipsoids, permittivity=_dielectric)),
    "small ellipsoids in a band": (50, partial(small_ellipsoids, permittivity=_band)),
    "small conducting ellipsoids": (50, partial(small_ellipsoids, permittivity=_conductor)),
    "larger ellipsoids": (10, ellipsoids),
}


def errors(population: Population) -> Iterator[tuple[float, float]]:
    """Yield the stated and the real error of each variable."""
    with warnings.catch_warnings(action="ignore", category=AverageWarning):
        mixture = population.sweep.ebcm.average(population.over, density=population.density)
    for name, truth in population.truth.items():
        yield mixture[f"{name}_error"].item(), abs(mixture[name].item() - truth)


def _row(name: str, count: int, pairs: list[tuple[float, float]]) -> str:
    stated, real = np.transpose(pairs)
    ratios = stated / np.maximum(real, np.finfo(float).tiny)
    cells = f"{len(pairs):,}", f"{np.mean(ratios >= 1):.1%}", f"{np.median(ratios):.1f}"
    return f"| {count} {name} | {' | '.join(cells)} | {1 / ratios.min():.1f} |"


def main(seed: int) -> None:
    """Print a row for each family, and one for all."""
    print("| populations | results | within the stated error | median stated / real |", end="")
    print(" worst real / stated |\n" + "| --- " * 5 + "|")
    everything = []
    for number, (name, (count, make)) in enumerate(FAMILIES.items()):
        random = np.random.default_rng([seed, number])
        pairs = [pair for _ in range(count) for pair in errors(make(random))]
        print(_row(name, count, pairs), flush=True)
        everything += pairs
    print(_row("in all", sum(count for count, _ in FAMILIES.values()), everything))
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2027, help="the estimate was fitted on 0 to 2")
    with threadpool_limits(1):
        main(parser.parse_args().seed)
