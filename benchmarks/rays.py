"""The rays against the exact methods, and their speed.

    python -m benchmarks.rays [errors] [table] [sampling] [speed]

"errors" compares real and stated errors on particles that the estimate was not fitted to. "table"
gives the worst errors of stout particles, for which it solves exactly for some minutes. "sampling"
compares huge particles with 64 times as many rays. Exits with 1 if a stated error is too small for
over 5% of the results of any quantity.
"""

import sys
import time
from collections import defaultdict
from itertools import product

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks import large_references as references
from ebcm_core import Ellipsoid, Material, solve
from ebcm_core.methods.rays.cross_sections import RAYS
from ebcm_core.methods.rays.results import Random

_STOUT = Ellipsoid(0.5, 0.5), Ellipsoid(1 / 1.4, 1 / 1.4), Ellipsoid(1.4, 1.4), Ellipsoid(2, 2)
_COLUMNS = {
    "size 20": (20, (*_STOUT, Ellipsoid(1 / 2.2, 1.4 / 2.2))),
    "size 40": (40, _STOUT),
    "size 80": (80, _STOUT),
    "4:1 at size 80": (80, (Ellipsoid(0.25, 0.25), Ellipsoid(4, 4))),
}
_INDICES = {
    "Im m ≥ 0.03": (0.85 + 0.3j, 1.7 + 0.03j, 3.4 + 0.5j),
    "1.53 + 0.004i": (1.53 + 0.004j,),
    "1.31 + 0.0001i": (1.31 + 0.0001j,),
    "1.05 + 0.005i": (1.05 + 0.005j,),
}
_ABSOLUTE = ("g", "albedo", "linear_depolarization", "α1", "other coefficients")


def _quantities(found: dict[str, NDArray]) -> dict[str, NDArray]:
    """Return the results of `large_references.results`, split into the quantities to judge."""
    parts = {name: found[name] for name in references.MEANS}
    parts |= zip(("F11", "F12", "F22", "F33", "F34", "F44"), found["matrix"].T, strict=True)
    coefficients = found["coefficients"] / (2 * np.array(references.DEGREES) + 1)
    parts |= {"α1": coefficients[0], "other coefficients": coefficients[1:]}
    parts |= zip(("fixed Q_ext", "fixed Q_sca", "fixed Q_abs"), found["fixed"].T, strict=True)
    return parts


def errors(purpose: str = "check") -> bool:
    """Print the share of real errors within the stated ones, and both medians from size 40."""
    rows, count = defaultdict(list), 0
    for particle, exact in references.each(purpose):
        solution, count = solve(*particle.problem, method="rays"), count + 1
        found = (references.results(each, particle.waves) for each in (solution, solution.errors))
        values, stated, truth = map(_quantities, (*found, exact))
        lidar = (each.orientation_average().lidar_ratio for each in (solution, solution.errors))
        values["lidar ratio"], stated["lidar ratio"] = lidar
        truth["lidar ratio"] = 4 * np.pi * truth["Q_ext"] / truth["Q_b"]
        for name, value in values.items():
            scale = 1 if name in _ABSOLUTE else values["F11"] if name[0] == "F" else value
            row = np.broadcast_arrays(abs(value - truth[name]), stated[name], scale, particle.size)
            rows[name].append(np.reshape(row, (4, -1)))
    print(f"{count} particles. Medians are from size 40, and relative to the value or to F11.")
    print(f"{'':24}{'within':>8}{'stated':>10}{'real':>10}")
    shares = []
    for name, parts in rows.items():
        real, stated, scale, size = np.hstack(parts)
        shares.append(np.mean((real <= stated)[scale > 0]))
        large = (size >= 40) & (scale > 0)
        medians = (np.median(each[large] / scale[large]) for each in (stated, real))
        print(f"{name:24}{shares[-1]:8.1%}", *(f"{each:9.3g}" for each in medians))
    return min(shares) >= 0.95


def table() -> bool:
    """Print the worst errors of extinction, absorption and g in random orientation."""
    print("| m |", " | ".join(_COLUMNS), "|")
    for label, indices in _INDICES.items():
        cells = []
        for size, shapes in _COLUMNS.values():
            real = []
            for shape, index in product(shapes, indices):
                problem = shape, Material(index**2), size / max(shape.semi_axes)
                exact = solve(*problem, [], 1e-3, outputs=["orientation_average"])
                ours, true = (
                    s.orientation_average() for s in (solve(*problem, method="rays"), exact)
                )
                real.append(
                    [ours.Q_ext / true.Q_ext - 1, ours.Q_abs / true.Q_abs - 1, ours.g - true.g]
                )
            cells.append("{:.2%}, {:.2%}, {:.4f}".format(*np.abs(real).max(axis=0)))
        print(f"| {label} |", " | ".join(cells), "|", flush=True)
    return True


def sampling() -> bool:
    """Print how far huge particles are from their results with many more rays."""
    rng, ratios = np.random.default_rng(4), []
    for _ in range(100):
        semi_axes, index = references.huge(rng)
        few, many = Random(semi_axes, index), Random(semi_axes, index, 64 * RAYS)
        kinds = Random.extinction, Random.absorption, Random.g
        ratios.append([abs(k(few).value - k(many).value) / k(few).error for k in kinds])
    shares = np.mean(np.array(ratios) <= 1, axis=0)
    print("Errors of sampling within the stated errors of extinction, absorption and g:", shares)
    return bool(shares.min() >= 0.95)


def speed() -> bool:
    """Print the worst time over shapes and indices, each the best of five, errors included."""
    shapes = Ellipsoid(2, 2), Ellipsoid(0.2, 0.45)
    indices = 1.31 + 1e-9j, 1.53 + 0.004j, 3.4 + 1e-6j, 300 + 300j
    print("size   cross sections and g   with the matrix at 181 angles")
    for size in (20, 1e2, 1e3, 1e4, 1e5, 1e6):
        times = np.empty((len(shapes) * len(indices), 5, 2))
        for repeats, (shape, index) in zip(times, product(shapes, indices), strict=True):
            for row in repeats:
                start = time.process_time()
                rays = solve(shape, Material(index**2), size / max(shape.semi_axes), method="rays")
                means = [each.orientation_average() for each in (rays, rays.errors)]
                row[0] = time.process_time() - start
                for mean in means:
                    mean.scattering_matrix(np.arange(181))
                row[1] = time.process_time() - start
        first, second = 1e3 * times.min(axis=1).max(axis=0)
        print(f"{size:<7g}{first:17.1f} ms{second:29.0f} ms")
    return True


if __name__ == "__main__":
    threadpool_limits(1)
    parts = {part.__name__: part for part in (errors, table, sampling, speed)}
    passed = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(passed))
