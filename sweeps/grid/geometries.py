"""The geometry dimension."""

import numpy as np
from numpy.typing import NDArray

from ebcm_core.limits import MAX_SIZE, MIN_SIZE
from storage.store.schema import Coordinate
from sweeps.errors import SpecError
from sweeps.grid.axis import blamed_on, coordinates, expand, join, spread
from sweeps.grid.surfaces import completed, describe
from sweeps.spec.geometry_entry import GeometryEntry
from sweeps.spec.model import Spec


def geometry_coordinates(
    spec: Spec, sizes: NDArray[np.float64], medium_index: NDArray
) -> dict[str, Coordinate]:
    """Return labels and shapes, and with physical sizes both c and the equal-volume radius.

    Args:
        sizes: The values of k0c or of the wavelength.
        medium_index: The medium's index at each of them.
    """
    inside = sizes / medium_index
    ends = [(sizes[s], medium_index[s]) for s in (inside.argmin(), inside.argmax())]
    # All are checked before any is labelled, which is the slow part.
    checked = [_columns(entry, i, spec, ends) for i, entry in enumerate(spec.geometry)]
    parts = [expand(entry, entry.name) for entry in spec.geometry]
    for rows, columns in zip(parts, checked, strict=True):
        rows.columns = columns
    unit = spec.length_unit or "1"
    meanings = {
        "a_over_c": ("semi-axis ratio a/c", "1"),
        "b_over_c": ("semi-axis ratio b/c", "1"),
        "aspect_ratio": ("aspect ratio c/a", "1"),
        "radius": ("equal-volume radius", unit),
        "core_fraction": ("core's share of the volume", "1"),
        "shell_thickness": ("shell thickness", unit),
    }
    for key in "abc":
        meanings[key] = f"semi-axis {key}", unit
        meanings[f"core_{key}"] = f"core's semi-axis {key}", unit
        meanings[f"core_{key}_over_c"] = f"core's semi-axis {key} over the outer c", "1"
    return coordinates(join("geometry", parts), meanings)


def _columns(
    entry: GeometryEntry, i: int, spec: Spec, ends: list[tuple[float, float]]
) -> dict[str, NDArray]:
    given = {key: values[index] for key, values, index in spread(entry)}
    with blamed_on(f"geometry[{i}]"):
        columns = completed(given)
    a, b = columns["a_over_c"], columns["b_over_c"]
    unit, longest = spec.length_unit, np.maximum(np.maximum(a, b), 1)
    for end, medium_index in ends:
        x = (2 * np.pi * columns["c"] / end if unit else end) * medium_index * longest
        for g in np.flatnonzero((x < MIN_SIZE) | (x > MAX_SIZE))[:1]:
            key, shape = "wavelength" if unit else "k0c", describe(given, g)
            raise SpecError(
                f"{key} = {end:g}: for {shape} the size parameter "
                f"(wavenumber times longest semi-axis) is {x[g]:.4g}, and it must be from "
                f"{MIN_SIZE:g} to {MAX_SIZE:g}."
                + (f" Are both the wavelength and the size in {unit}?" if unit else ""),
                keys=[key],
            )
    return columns
