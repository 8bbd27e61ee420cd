"""Peak memory of the flow and of the scheduler, at 10,000 points and at ten times as many.

python -m benchmarks.pipeline_memory [--quick] [--sweep sizes|geometries] [--points-per-task auto]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.pipeline_workload import many_geometries, many_sizes, weigh_command

TARGET = 1.3
SWEEPS = {"sizes": many_sizes, "geometries": many_geometries}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the points")
    parser.add_argument("--points-per-task", default="1")
    parser.add_argument("--sweep", choices=SWEEPS, help="only this one")
    options = parser.parse_args()
    counts = (1_000, 10_000) if options.quick else (10_000, 100_000)
    print(f"{'peak MB':<28}{counts[0]:>8,}{counts[1]:>9,}   ratio (target {TARGET})")
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in [options.sweep] if options.sweep else SWEEPS:
            small, large = (
                weigh_command(
                    SWEEPS[name](count),
                    Path(scratch, f"{name}-{count}.zarr"),
                    *("--points-per-task", options.points_per_task),
                )
                for count in counts
            )
            for role in ("flow", "scheduler"):
                first, second = getattr(small, role) / 1e6, getattr(large, role) / 1e6
                ratios.append(second / first)
                label = f"many {name}, {role}"
                print(f"{label:<28}{first:8.0f}{second:9.0f}{ratios[-1]:8.2f}", flush=True)
    sys.exit(max(ratios) > TARGET)


if __name__ == "__main__":
    main()
