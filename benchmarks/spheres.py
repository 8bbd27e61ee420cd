"""Mie's series: its speed beside miepython, and its real errors beside the estimated ones.

    python -m benchmarks.spheres               # the rows of `make bench`, and the errors
    python -m benchmarks.spheres --references  # writes the references of the tests

Times are those of the public `solve`, for a shape and a material that are made once. Each row
has the index at which we compare worst.
"""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from benchmarks.closed_forms import mie_with_asymmetry
from benchmarks.timing import Row, duration, hardware, median_seconds, print_table
from ebcm_core import (
    CANONICAL_WAVES,
    ConvergenceError,
    Core,
    Efficiencies,
    Ellipsoid,
    Material,
    Solution,
    solve,
)

SPHERE, WAVE = Ellipsoid(1, 1), CANONICAL_WAVES["kz_ex"]
INDICES = 1.33, 1.5 + 0.01j, 1.5 + 1j
SIZES = 1e2, 2e2, 1e3, 1e4, 1e6
DATA = Path(__file__).parents[1] / "tests" / "data"

Sphere = tuple[float, Material, Core | None]


def compiled_miepython() -> ModuleType:
    os.environ["MIEPYTHON_USE_JIT"] = "1"  # which it reads when it is imported
    import miepython

    assert miepython.USE_JIT
    return miepython


def rows() -> Iterator[Row]:
    miepython = compiled_miepython()
    for size in SIZES:
        sizes = (size * np.linspace(1, 1.01, max(1, int(2e4 / size)))).tolist()
        pairs = []
        for index in INDICES:
            material, m = Material(index**2), complex(index).conjugate()
            jobs = (
                partial(_ours, material, sizes),
                partial(_theirs, miepython.efficiencies_mx, m, sizes),
            )
            ours, theirs = (job() for job in jobs)
            assert abs(ours.Q_ext / theirs[0] - 1) < 1e-6
            pairs.append(
                median_seconds(*jobs, rounds=31 if size < 1e6 else 7, clock=time.process_time)
            )
        our_time, their_time = max(pairs, key=lambda pair: pair[0] / pair[1])
        yield Row(
            f"Sphere of size {size:,.0f}, efficiencies",
            duration(our_time / len(sizes), 2),
            f"miepython, compiled: {duration(their_time / len(sizes), 2)}",
            f"{their_time / our_time:.2f} times as fast",
            "as fast",
            our_time <= their_time,
        )

    def matrix() -> object:
        solution = solve(SPHERE, Material(INDICES[1] ** 2), 200.0, outputs=["orientation_average"])
        return solution.orientation_average().scattering_matrix(np.arange(181))

    matrix()
    (seconds,) = median_seconds(matrix, rounds=101, clock=time.process_time)
    work = "Sphere of size 200, scattering matrix at 181 angles"
    yield Row(work, duration(seconds, 2), "", "", "5 ms", seconds <= 5e-3)


def _ours(material: Material, sizes: list[float]) -> Efficiencies:
    for size in sizes:
        found = solve(SPHERE, material, size).efficiencies(WAVE)
    return found


def _theirs(efficiencies: Callable[..., tuple], index: complex, sizes: list[float]) -> tuple:
    for size in sizes:
        found = efficiencies(index, size)
    return found


def reference(x: float, material: Material, core: Core | None) -> list[float]:
    """Return Q_ext, Q_sca, Q_abs, Q_f, Q_b and g from the series in 60 digits."""
    efficiencies, g = mie_with_asymmetry(x, material.eps_r, core, material.mu_r)
    return [*astuple(efficiencies), g]


def real_error(solution: Solution, expected: list[float]) -> float:
    """Return the largest error against a `reference`, in the terms of `tol`."""
    found = [*astuple(solution.efficiencies(WAVE)), solution.orientation_average().g]
    q_ext, q_sca, _, q_f, q_b, _ = expected
    scales = abs(q_ext), q_sca, abs(q_ext), max(q_f, 1e-3 * q_sca), max(q_b, 1e-3 * q_sca), 1
    return float(np.max(np.abs(np.subtract(found, expected)) / scales))


def random_spheres(count: int) -> Iterator[Sphere]:
    """Yield dielectrics, metals, conductors and near vacuums. A third are coated, some magnetic."""
    random = np.random.default_rng(0)

    def spread(low: float, high: float) -> float:
        return 10 ** random.uniform(low, high)

    def response() -> complex:
        dielectrics = random.uniform(1, 4), random.uniform(1, 20), 1 + spread(-10, -2)
        real = random.choice([*dielectrics, -spread(-1, 2), spread(-6, 0), spread(1, 4)])
        return complex(real, abs(real) * random.choice([0, spread(-18, -5), spread(-5, 1)]))

    def material() -> Material:
        return Material(response(), response() if random.random() < 0.15 else 1)

    for i in range(count):
        radius = random.choice([random.uniform(0.1, 0.95), 1 - spread(-6, -1), spread(-3, -1)])
        core = Core(material(), (radius,) * 3) if i % 3 == 0 else None
        yield spread(-8, 0) if i % 4 == 0 else spread(0, 2.5), material(), core


def print_errors(count: int) -> None:
    spheres = [(sphere, reference(*sphere)) for sphere in random_spheres(count)]
    print("\n| tol | spheres | refused | largest error over tol | over its estimate |")
    print("| --- " * 5 + "|")
    for tol in 1e-3, 1e-8, 1e-12:
        errors = []
        for (x, material, core), expected in spheres:
            try:
                solution = solve(SPHERE, material, x, tol=tol, core=core)
            except ConvergenceError:
                continue
            errors.append(real_error(solution, expected) / np.array([tol, solution.error]))
        worst = " | ".join(f"{share:.2g}" for share in np.max(errors, axis=0))
        print(f"| {tol:g} | {count} | {count - len(errors)} | {worst} |", flush=True)


def write_references() -> None:
    """Record the large spheres, whose series in 60 digits take too long for the tests."""
    water, soot, ice = Material(1.33**2), Material((1.8 + 0.6j) ** 2), Material(1.7 + 1e-12j)
    particles: list[tuple[Material, Core | None]] = [
        (water, None),
        (ice, None),
        (soot, None),
        (Material(0.56), None),
        (Material(-11.7 + 1.26j), None),
        (Material(3 + 2e8j), None),
        (Material(4 + 0.01j, 1.5 + 0.02j), None),
        (water, Core(soot, (0.3,) * 3)),
        (ice, Core(Material(1), (0.9,) * 3)),
        (Material(2.25 + 0.003j), Core(Material(4, 2 + 1e-3j), (0.7,) * 3)),
        (Material(-11.7 + 1.26j), Core(water, (0.9999,) * 3)),
    ]

    def media(material: Material) -> dict[str, list[float]]:
        eps, mu = material.eps_r, material.mu_r
        return {"eps": [eps.real, eps.imag], "mu": [mu.real, mu.imag]}

    cases = []
    for x in 1e3, 1e4:
        for material, core in particles:
            case = {"k0c": x, **media(material), "expected": reference(x, material, core)}
            if core:
                case["core"] = {**media(core.material), "semi_axes": core.semi_axes}
            cases.append(case)
    _write("spheres", cases)


def write_miepython() -> None:
    """Record Q_ext, Q_sca, Q_b and g. The tests' miepython is not compiled, and takes minutes."""
    efficiencies, cases = compiled_miepython().efficiencies_mx, []
    for x in 1e5, 1e6:
        for index in 0.75, 1.33, 1.33 + 1e-6j, 1.5 + 1j, 10 + 10j:
            expected = list(map(float, efficiencies(complex(index).conjugate(), x)))
            cases.append({"k0c": x, "index": [index.real, index.imag], "expected": expected})
    _write("miepython", cases)


def _write(name: str, cases: list[dict]) -> None:
    (DATA / f"{name}.json").write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--references", action="store_true")
    parser.add_argument("--spheres", type=int, default=1000, help="how many have their error found")
    arguments = parser.parse_args()
    if arguments.references:
        write_references()
        write_miepython()
    else:
        print(hardware())
        print_table(rows())
        print_errors(arguments.spheres)
