"""From the keys that a geometry gives to everything else about its two surfaces."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Core, Ellipsoid, InputError, Material
from storage.parameters import CORE_RATIOS
from sweeps.arithmetic import cube_root
from sweeps.errors import SpecError
from sweeps.spec.geometry_entry import CORE_AXES

Columns = dict[str, NDArray]


def completed(given: Columns) -> Columns:
    """Add the ratios, the lengths and the core that follow from a geometry's parameters.

    Without any length of the outer surface, those of the core are in units of c.

    Raises:
        InputError: A shape is too extreme, or a core does not fit.
    """
    found = dict(given)
    if "core_a" in given:
        found.setdefault("core_b", given["core_a"])
        if given.keys().isdisjoint({"a_over_c", "aspect_ratio", "a"}):
            found |= dict(
                zip("abc", _across_shell(found, _stack(found, CORE_AXES), 1), strict=True)
            )
    _add_outer_surface(found)
    a, b = found["a_over_c"], found["b_over_c"]
    Ellipsoid(float(a.min()), float(b.min()))
    Ellipsoid(float(a.max()), float(b.max()))
    if given.keys() & {"core_a", "core_fraction", "shell_thickness"}:
        _add_core(found, lambda row: describe(given, row))
    return found


def describe(given: Mapping[str, NDArray], row: int) -> str:
    """Return the parameters of one geometry, for a message."""
    return ", ".join(f"{key} = {column[row]:g}" for key, column in given.items())


def _add_outer_surface(found: Columns) -> None:
    if "aspect_ratio" in found:
        found["a_over_c"] = found["b_over_c"] = 1 / found["aspect_ratio"]
    elif "a_over_c" not in found:
        found.setdefault("b", found["a"])
        found |= {f"{key}_over_c": found[key] / found["c"] for key in "ab"}
    a, b = found["a_over_c"], found["b_over_c"]
    over_c = {"a": a, "b": b, "radius": cube_root(a * b)}
    for key in over_c.keys() & found.keys() if "c" not in found else ():
        found["c"] = found[key] / over_c[key]
    if "c" in found:
        for key in over_c if found.keys() & {"a", "b"} else ["radius"]:
            found.setdefault(key, found["c"] * over_c[key])


def _add_core(found: Columns, described: Callable[[int], str]) -> None:
    a, b = found["a_over_c"], found["b_over_c"]
    outer, c = np.array([a, b, np.ones_like(a)]), found.get("c", 1.0)
    if "core_a" not in found:
        found |= dict(zip(CORE_AXES, _across_shell(found, outer * c, -1), strict=True))
    inner = _stack(found, CORE_AXES) / c
    shortest = inner.min(axis=0)
    if shortest[row := int(shortest.argmin())] <= 0:
        raise SpecError(
            f"for {described(row)}, the shell leaves no room for a core. These keys describe the "
            "outer surface; to put the shell round a given particle, write core_a and core_c"
        )
    for measure in ((inner / outer).max(axis=0), inner.max(axis=0) / shortest, -shortest):
        row = int(measure.argmax())
        try:
            Core(Material(1), tuple(inner[:, row].tolist())).check_fit(Ellipsoid(a[row], b[row]))
        except InputError as error:
            raise SpecError(f"for {described(row)}, {error}") from None
    found |= dict(zip(CORE_RATIOS, inner, strict=True))
    found.setdefault("core_fraction", (inner / outer).prod(axis=0))


def _across_shell(found: Columns, semi_axes: NDArray, outwards: int) -> NDArray:
    """Return the semi-axes of the shell's other face: `outwards` is 1, or -1 for inwards."""
    if "shell_thickness" in found:
        return semi_axes + outwards * found["shell_thickness"]
    ratio = cube_root(found["core_fraction"])
    return semi_axes / (ratio if outwards > 0 else 1 / ratio)


def _stack(found: Columns, keys: tuple[str, ...]) -> NDArray:
    return np.array([found[key] for key in keys])
