"""What `sweeps.compute` adds to the solves of a 50-wavelength spectrum from a material file."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, duration, hardware, print_table
from ebcm_core import solve
from sweeps import compute
from sweeps.grid import resolve

MOST_ADDED = 0.010
WAVELENGTHS = 50


def write_metal(folder: Path) -> Path:
    """Write a Drude metal as an entry of refractiveindex.info, as long as the usual one of gold."""
    um = np.geomspace(0.19, 1.9, 49)
    index = np.sqrt(9.5 - 9**2 / ((1.24 / um) * (1.24 / um + 0.07j)))
    rows = "".join(
        f"        {x:.4f} {n.real:.4f} {n.imag:.4f}\n" for x, n in zip(um, index, strict=True)
    )
    (path := folder / "metal.yml").write_text(f"DATA:\n  - type: tabulated nk\n    data: |\n{rows}")
    return path


def row(file: Path, rounds: int = 101) -> Row:
    spec = {
        "wavelength": {"start": 500, "stop": 990, "num": WAVELENGTHS},
        "length_unit": "nm",
        "medium_index": 1.33,
        "geometry": {"a": 10, "aspect_ratio": 3},
        "material": {"file": file},
    }
    points = list(resolve(spec).points(np.arange(WAVELENGTHS)).each())
    waves = list(resolve(spec).waves.values())

    def loop() -> None:
        for point in points:
            solution = solve(point.ellipsoid, point.material, point.k0c, waves)
            for wave in waves:
                solution.efficiencies(wave)

    bare, added = [], []
    for _ in range(1 + rounds):  # in pairs, since the machine's speed drifts by more than we add
        start = time.process_time()
        loop()
        middle = time.process_time()
        compute(spec)
        bare.append(middle - start)
        added.append(time.process_time() - middle - bare[-1])
    solves, extra = statistics.median(bare[1:]), statistics.median(added[1:])
    return Row(
        f"compute: a 3:1 rod at {WAVELENGTHS} wavelengths, from a file",
        duration(solves + extra),
        f"a loop over solve: {duration(solves)}",
        f"adds {duration(extra, 2)}",
        f"at most {duration(MOST_ADDED)}",
        extra <= MOST_ADDED,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, help="optical constants, in place of a Drude metal's")
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        print_table([row(parser.parse_args().file or write_metal(Path(scratch)))])
