"""The step where a sweep changes to rays: python -m benchmarks.handover STORE.

At each wavelength, the largest exact particle is solved again by rays. The store must have one
shape and one material, and the average over orientation.
"""

import sys

import numpy as np

from ebcm_core import Ellipsoid, Material, solve
from storage import open_sweep
from storage.store.schema import Status

_RESULTS = {"Q_ext_avg": "Q_ext", "Q_abs_avg": "Q_abs", "g": "g", "Q_b_avg": "Q_b"}


def main(store: str) -> None:
    """Print each result's steps. That of g is absolute, and the others are relative."""
    ds = open_sweep(store).squeeze("material").sortby("radius").load()
    steps: dict[str, list[tuple[float, bool]]] = {name: [] for name in _RESULTS}
    for column, statuses in enumerate(ds["status"].values.T):
        if not {Status.CONVERGED, Status.APPROXIMATE} <= set(statuses):
            continue
        point = ds.isel(
            geometry=np.flatnonzero(statuses == Status.CONVERGED)[-1], wavelength=column
        )
        shape = Ellipsoid(point["a_over_c"].item(), point["b_over_c"].item())
        rays = solve(shape, Material(point["eps_r"].item()), point["k0c"].item(), method="rays")
        assert rays.errors
        values, errors = rays.orientation_average(), rays.errors.orientation_average()
        for name, key in _RESULTS.items():
            step = abs(getattr(values, key) - (exact := point[name].item()))
            steps[name].append((step / (1 if name == "g" else exact), step <= getattr(errors, key)))
    for name, found in steps.items():
        sizes, is_covered = np.transpose(found)
        print(
            f"{name}: median {np.median(sizes):.2g}, largest {sizes.max():.2g}; "
            f"{is_covered.sum():.0f} of {len(found)} within the stated error"
        )


if __name__ == "__main__":
    main(sys.argv[1])
