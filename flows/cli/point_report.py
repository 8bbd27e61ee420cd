"""Behind `ebcm solve`: one point's results, as plain values and as text."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import ebcm_core
from ebcm_core import limits
from storage.store.derived import derived_values
from storage.store.quantities import ERROR, FIXED_DIMENSIONS, QUANTITIES, quantity_of
from storage.store.schema import CROSS_SECTIONS, VARIABLES
from sweeps.errors import SpecError, shown
from sweeps.grid import Sweep
from sweeps.grid.outputs import OUTPUTS
from sweeps.limits import MAX_WHOLE_EXPANSION


def solved(sweep: Sweep, held: Sequence[str]) -> dict[str, Any]:
    """Solve a sweep's only point, and return its results as plain values.

    Args:
        held: Outputs of `solve` that are held to the tolerance, though they are not printed.
    """
    point, waves, wanted = sweep.point(0, 0, 0), list(sweep.waves.values()), sweep.outputs
    options = dict(sweep.solve_options)
    options["outputs"] = [*options["outputs"], *held]
    particle = point.ellipsoid, point.material, point.k0c
    solution = ebcm_core.solve(*particle, core=point.core, **options)
    if not solution.is_approximate and wanted.expansion_degree != MAX_WHOLE_EXPANSION:
        wanted = replace(wanted, expansion_degree=None)  # the series ends where the solution's does
    result: dict[str, Any] = {
        "status": "approximate" if solution.is_approximate else "converged",
        "method": solution.method,
        "n_max": solution.n_max,
        "error": _plain(solution.error),
        "tol": sweep.tol,
        "k0c": sweep.coords["k0c"][1].item(),
    }
    if sweep.cross_check:
        result["cross_check"] = _plain(ebcm_core.cross_check(solution))
    if sweep.length_unit:
        result["length_unit"] = sweep.length_unit
    values = {name: np.array(each) for name, each in wanted.measure(solution, waves).items()}
    values |= derived_values(values, None if sweep.area is None else sweep.area.item())
    # Only what a store would hold is printed, and the lidar ratio.
    printed = [name for name in values if name in VARIABLES or name == "lidar_ratio"]
    printed.sort(key=lambda name: name in CROSS_SECTIONS)

    def part(*dims: str, at: Any = ()) -> dict[str, Any]:
        """Return the quantities whose first dimensions are these, at one place along them."""
        names = (name for name in printed if QUANTITIES[name].dims[: len(dims) or None] == dims)
        return {name.replace("_avg", ""): _plain(np.asarray(values[name])[at]) for name in names}

    result["waves"] = {label: part("incidence", at=i) for i, label in enumerate(sweep.waves)}
    if average := part():
        result["orientation_average"] = average
    for name, rows in part("coefficient").items():
        result[name] = dict(zip(FIXED_DIMENSIONS["coefficient"][0], rows, strict=True))
    if wanted.aligned:
        keys = ("theta", "phi") if "phase_matrix" in values else ()
        angles = {key: _plain(wanted.angles[f"lab_{key}"]) for key in keys}
        result["aligned"] = [
            {"alignment": label, "zenith": zenith} | angles | part("alignment", at=(i, j))
            for i, label in enumerate(wanted.aligned.by_label)
            for j, zenith in enumerate(wanted.angles["zenith"].tolist())
        ]
    return result


def _plain(values: Any) -> Any:
    """Return numbers as JSON takes them, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def output_keys(names: Sequence[str]) -> tuple[dict[str, bool], list[str]]:
    """Return the spec's keys for the values of --output, and those that `solved` takes as held."""
    printed = ["orientation_average", *(name for name in OUTPUTS if OUTPUTS[name].is_printed)]
    allowed = dict.fromkeys([*limits.OUTPUTS, *printed])
    for name in (name for name in names if name not in allowed):
        raise SpecError(f"--output = {shown(name)}: it must be one of {', '.join(allowed)}")
    return {name: True for name in names if name in printed}, [n for n in names if n not in printed]


def as_json(result: dict[str, Any]) -> str:
    """Return the results as strict JSON; a value that does not apply is null."""
    return json.dumps(result, indent=2)


def as_table(result: dict[str, Any]) -> str:
    """Return the results as aligned text, with two digits more than the tolerance vouches for."""
    digits = 2 + math.ceil(-math.log10(result["tol"]))

    def text(value: float | None) -> str:
        return "n/a" if value is None else f"{value:#.{digits}g}"

    def cells(values: dict[str, Any]) -> dict[str, str]:
        """Return the text of each value, followed by its error if it has one."""
        errors = {name: values.get(name + ERROR) for name in values if not name.endswith(ERROR)}
        return {
            name: text(values[name]) + ("" if error is None else f" +- {error:.2g}")
            for name, error in errors.items()
        }

    waves = {label: cells(values) for label, values in result["waves"].items()}
    rows = [["incidence", *next(iter(waves.values()))]]
    rows += [[label, *values.values()] for label, values in waves.items()]
    lines = _columns(rows)
    if average := result.get("orientation_average"):
        lines += ["", "Orientation average"]
        lines += [f"  {name:<22}{cell}" for name, cell in cells(average).items()]
    if expansion := result.get("expansion_coefficients"):
        errors = result.get("expansion_coefficients" + ERROR, {})
        columns = expansion | {name + ERROR: column for name, column in errors.items()}
        rows = [["degree", *expansion]]
        for l, row in enumerate(zip(*columns.values(), strict=True)):
            rows.append([str(l), *cells(dict(zip(columns, row, strict=True))).values()])
        lines += ["", *_columns(rows)]
    for case in result.get("aligned", ()):
        lines += ["", f"Aligned: {case['alignment']}, zenith {case['zenith']:g}"]
        lines += _columns(list(_matrix_rows(case, text)))
    if result["status"] == "approximate":
        quality = "APPROXIMATE: not held to tol; +- gives each estimated error"
    else:
        quality = "n_max {n_max}, estimated error {error:.1e} (tol {tol:g})".format(**result)
    lines += ["", f"method {result['method']}, {quality}"]
    if "cross_check" in result:
        lines.append("no other method takes this particle and converges")
        if result["cross_check"] is not None:
            lines[-1] = f"the other method differs by {result['cross_check']:.1e}"
    unit = f"; cross sections C are in {result['length_unit']}^2" if "length_unit" in result else ""
    return "\n".join([*lines, f"efficiencies Q are over pi c^2{unit}"])


def _matrix_rows(case: dict[str, Any], text: Callable[[Any], str]) -> Iterator[list[str]]:
    outputs = {name: quantity_of(name.removesuffix(ERROR)).output for name in case}
    matrices = {name: case[name] for name in case if outputs[name] == "aligned"}
    for theta, ring in zip(case.get("theta", ()), case.get("phase_matrix", ()), strict=True):
        for phi, matrix in zip(case["phi"], ring, strict=True):
            matrices[f"phase_matrix({theta:g}, {phi:g})"] = matrix
    for name, matrix in matrices.items():
        for i, row in enumerate(np.atleast_2d(matrix)):
            yield ["" if i else f"  {name}", *map(text, row)]


def _columns(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
