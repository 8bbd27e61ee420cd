"""What converges at tol = 1e-3, by which method and at what cost, over aspect ratio and size.

    python -m benchmarks.convergence_map

The particle is triaxial, with b the geometric mean of a and c, under the six canonical waves. The
last table has the largest sizes that the solver's estimate admits within the default memory.
"""

import time

from threadpoolctl import threadpool_limits

from benchmarks.large import DUST_INDEX, GRAIN
from benchmarks.timing import duration, hardware
from ebcm_core import ConvergenceError, Ellipsoid, Material, TooLargeError, solve
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB
from ebcm_core.methods.interface import MethodBase
from ebcm_core.numerics.cache import cached
from ebcm_core.solver import estimate

MATERIALS = {"Glass": 2.25, "Silicon": 15 + 0.15j, "Gold": -11.7 + 1.26j}
ASPECT_RATIOS = (1.5, 3, 10, 100)
SIZES = (0.1, 1, 3, 6, 10, 15)


def cell(eps: complex, aspect_ratio: float, k0c: float) -> str:
    cached.clear()
    start = time.process_time()
    try:
        solution = solve(Ellipsoid(1 / aspect_ratio, aspect_ratio**-0.5), Material(eps), k0c)
    except ConvergenceError as error:
        return "memory" if isinstance(error, TooLargeError) else "no"
    return f"{solution.method[0].upper()} {duration(time.process_time() - start, 2)}"


def ceiling(shape: Ellipsoid, eps: complex, outputs: list[str]) -> int:
    low, high = 1, int(MethodBase.largest_size) + 1
    while high - low > 1:
        size = (low + high) // 2
        problem = shape, Material(eps), size / max(shape.semi_axes)
        options = {"waves": None, "tol": 1e-3, "method": "auto", "outputs": outputs}
        fits = estimate(*problem, **options, memory_limit_gb=DEFAULT_MEMORY_LIMIT_GB).bytes
        low, high = (size, high) if fits else (low, size)
    return low


def print_ceilings() -> None:
    materials = {"Dust": DUST_INDEX**2, **MATERIALS}
    print("\n| largest size | " + " | ".join(materials) + " |\n" + "| --- " * 5 + "|")
    for name, shape in ("Triaxial, 1 : 1.4 : 2.2", GRAIN), ("Spheroid, 2:1", Ellipsoid(0.5, 0.5)):
        for orientation, outputs in ("fixed", []), ("random", ["orientation_average"]):
            cells = (str(ceiling(shape, eps, outputs)) for eps in materials.values())
            print(f"| {name}, {orientation} | " + " | ".join(cells) + " |")


def main() -> None:
    print(hardware())
    for eps in MATERIALS.values():  # loads the kernels
        cell(eps, 2, 1), cell(eps, 100, 1), cell(eps, 10, 6)
    for name, eps in MATERIALS.items():
        print(f"\n| {name}: c/a | " + " | ".join(f"k0c = {k0c}" for k0c in SIZES) + " |")
        print("| --- " * (len(SIZES) + 1) + "|")
        for ratio in ASPECT_RATIOS:
            cells = (cell(eps, ratio, k0c) for k0c in SIZES)
            print(f"| {ratio} | " + " | ".join(cells) + " |", flush=True)
    print_ceilings()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
