"""Where does reinforced orthogonalisation help? Slender lossless particles, by all three methods.

python -m benchmarks.orthogonalization
"""

import itertools
import time
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from ebcm_core import ConvergenceError, Ellipsoid, Material, solve

METHODS = ("ebcm", "orthogonalized", "volume")
SHAPES = [Ellipsoid(*ab) for r in (3, 5, 10) for ab in ((1 / r, 1 / r), (r, r), (1 / r, 1.5 / r))]


def attempt(shape: Ellipsoid, eps: float, size: float, method: str) -> tuple[float, float]:
    """Return the least estimated error on the way to 1e-6, and the seconds taken."""
    start = time.process_time()
    try:
        best = solve(shape, Material(eps), size / max(shape.semi_axes), tol=1e-6, method=method)
    except ConvergenceError as error:
        best = error.best
    return best.error if best else np.inf, time.process_time() - start


def main() -> None:
    converged, gains, rescued = Counter(), [], []
    cases = list(itertools.product(SHAPES, (1.77, 4), (1, 3, 5)))
    for case in cases:
        errors, seconds = zip(*(attempt(*case, method) for method in METHODS), strict=True)
        converged.update(m for m, error in zip(METHODS, errors, strict=True) if error <= 1e-6)
        if errors[0] > 1e-6:
            gains.append(errors[0] / errors[1])
            if errors[1] <= 1e-6:
                rescued.append((case, errors, seconds))
    print(f"Of {len(cases)} cases, converged at 1e-6: {dict(converged)}")
    print("Where the plain EBCM fails, its best error over the orthogonalised one:")
    print(f"  least, median, most: {np.percentile(gains, [0, 50, 100]).round(2)}")
    for case in rescued:
        print("Rescued:", *case)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
