"""Fill Numba's cache before the tests, whose many processes would each compile the same kernels."""

import gc

from ebcm_core import Alignment, Core, Material, solve
from tests.ebcm_core.cases import LOSSY, OBLIQUE, SHAPE, SPHERE, SPHEROID

if __name__ == "__main__":
    gc.disable()
    solve(SHAPE, Material(2 + 0.1j), 50, method="rays").orientation_average()
    for method, core in ("ebcm", None), ("volume", None), ("surface", Core(LOSSY, (0.2, 0.2, 0.4))):
        for shape in SHAPE, SPHEROID:
            solution = solve(shape, LOSSY, 0.5, [OBLIQUE], method=method, core=core)
            solution.fields(OBLIQUE, [[0, 0, 0], [0, 0, 1.1], [0, 0, 3]])
            solution.orientation_average()
            solution.aligned(Alignment.gaussian(10))
    for core in None, Core(Material(3), (0.5,) * 3):
        solution = solve(SPHERE, Material(2), 0.5, core=core)
        solution.fields(OBLIQUE, [0, 0, 0])
        solution.orientation_average().expansion_coefficients()
