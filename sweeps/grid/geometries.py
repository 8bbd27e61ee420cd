"""The geometry dimension."""

import numpy as np

from ebcm_core import Ellipsoid
from storage.store.schema import Coordinate
from sweeps.grid.axis import blamed_on, coordinates, expand, join
from sweeps.spec.model import Spec


def geometry_coordinates(spec: Spec) -> dict[str, Coordinate]:
    """Return labels and shapes, and with physical sizes both c and the equal-volume radius."""
    parts = []
    for i, entry in enumerate(spec.geometry):
        rows = expand(entry, entry.name)
        a, b = rows.columns["a_over_c"], rows.columns["b_over_c"]
        with blamed_on(f"geometry[{i}]"):
            Ellipsoid(float(a.min()), float(b.min()))
            Ellipsoid(float(a.max()), float(b.max()))
        if entry.c is not None:
            rows.columns["radius"] = rows.columns["c"] * np.cbrt(a * b)
        elif entry.radius is not None:
            rows.columns["c"] = rows.columns["radius"] / np.cbrt(a * b)
        parts.append(rows)
    unit = spec.length_unit or "1"
    meanings = {
        "a_over_c": ("semi-axis ratio a/c", "1"),
        "b_over_c": ("semi-axis ratio b/c", "1"),
        "c": ("semi-axis c", unit),
        "radius": ("equal-volume radius", unit),
    }
    return coordinates(join("geometry", parts), meanings)
