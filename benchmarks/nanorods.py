"""A gold nanorod in water, on one thread, at tol = 1e-3: its field map, and its coated spectrum.

python -m benchmarks.nanorods
"""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import Row, duration, hardware, median_seconds, print_table
from ebcm_core import CANONICAL_WAVES, Core, Ellipsoid, Material, solve

_WATER, _SILICA = 1.33, 1.46
_WAVELENGTHS = np.linspace(500, 1000, 50)


def _gold(wavelength: float) -> Material:
    energy = 1239.84 / wavelength
    return Material((9.5 - 81 / (energy * (energy + 0.12j))) / _WATER**2)


def field_map() -> None:
    """The rod is 20 × 80 nm and on its resonance, and the points span 60 × 120 nm."""
    x, z = np.meshgrid(np.linspace(-0.75, 0.75, 101), np.linspace(-1.5, 1.5, 101))
    wave = CANONICAL_WAVES["kx_ez"]
    solution = solve(Ellipsoid(0.25, 0.25), Material(-14.5 + 0.9j), 0.41, [wave])
    if np.isnan(solution.fields(wave, np.stack([x, 0 * x, z], axis=-1)).E).any():
        raise RuntimeError("Some of the map did not converge")


def spectrum(rod: tuple[float, float, float], thickness: float = 5) -> None:
    """Solve for six waves. Lengths are in nm."""
    a, b, c = np.add(rod, thickness)
    shape, shell = Ellipsoid(a / c, b / c), Material((_SILICA / _WATER) ** 2)
    for wavelength in _WAVELENGTHS:
        core = Core(_gold(wavelength), np.divide(rod, c))
        solve(shape, shell, 2 * np.pi * _WATER * c / wavelength, core=core)


def rows() -> Iterator[Row]:
    count = len(_WAVELENGTHS)
    for work, job, share, budget in [
        ("101 × 101 field map round a 4:1 gold rod", field_map, 1, 5),
        ("Coated rod of revolution, a wavelength", lambda: spectrum((10, 10, 40)), count, 0.01),
        ("Coated triaxial rod, a wavelength", lambda: spectrum((10, 13, 40)), count, 0.05),
    ]:
        job()
        seconds = median_seconds(job, rounds=5)[0] / share
        yield Row(work, duration(seconds), "", "", f"within {duration(budget)}", seconds <= budget)


if __name__ == "__main__":
    print(hardware())
    with threadpool_limits(1):
        print_table(rows())
