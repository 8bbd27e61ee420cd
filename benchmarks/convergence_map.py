"""What converges at tol = 1e-3, by which method and at what cost, over aspect ratio and size.

    python -m benchmarks.convergence_map

The particle is triaxial, with b the geometric mean of a and c, under the six canonical waves.
"""

import time

from threadpoolctl import threadpool_limits

from benchmarks.timing import duration, hardware
from ebcm_core import ConvergenceError, Ellipsoid, Material, TooLargeError, solve
from ebcm_core.numerics.cache import cached

MATERIALS = {"Glass": 2.25, "Silicon": 15 + 0.15j, "Gold": -11.7 + 1.26j}
ASPECT_RATIOS = (1.5, 2, 3, 5, 10, 30, 100)
SIZES = (0.1, 1, 3, 6, 10, 15)


def cell(eps: complex, aspect_ratio: float, k0c: float) -> str:
    cached.clear()
    start = time.process_time()
    try:
        solution = solve(Ellipsoid(1 / aspect_ratio, aspect_ratio**-0.5), Material(eps), k0c)
    except ConvergenceError as error:
        return "memory" if isinstance(error, TooLargeError) else "no"
    return f"{solution.method[0].upper()} {duration(time.process_time() - start, 2)}"


def main() -> None:
    print(hardware())
    for eps in MATERIALS.values():  # loads the kernels
        cell(eps, 2, 1), cell(eps, 100, 1)
    for name, eps in MATERIALS.items():
        print(f"\n| {name}: c/a | " + " | ".join(f"k0c = {k0c}" for k0c in SIZES) + " |")
        print("| --- " * (len(SIZES) + 1) + "|")
        for ratio in ASPECT_RATIOS:
            cells = (cell(eps, ratio, k0c) for k0c in SIZES)
            print(f"| {ratio} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
