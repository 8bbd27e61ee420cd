"""Behind `ebcm solve`: one point's results, as plain values and as text."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

import ebcm_core
from ebcm_core.limits import OUTPUTS
from storage.store.schema import COEFFICIENTS, CROSS_SECTIONS, SURFACE_AVERAGES
from sweeps import SpecError
from sweeps.errors import shown
from sweeps.execution.quantities import ALIGNED, measure_aligned, solver_options
from sweeps.grid import Sweep
from sweeps.grid.alignments import Alignments

_OUTPUTS = (*OUTPUTS, "surface_average", "expansion_coefficients")
_AVERAGES = (
    "Q_ext",
    "Q_sca",
    "Q_abs",
    "Q_b",
    "g",
    "albedo",
    "linear_depolarization",
    "lidar_ratio",
)


def solved(sweep: Sweep, outputs: Sequence[str]) -> dict[str, Any]:
    """Solve a sweep's only point, and return its results as plain values."""
    for output in outputs:
        if output not in _OUTPUTS:
            raise SpecError(f"--output = {shown(output)}: it must be one of {', '.join(_OUTPUTS)}")
    if "expansion_coefficients" in outputs:
        outputs = [*outputs, "orientation_average"]
    options = solver_options(sweep.outputs)
    options["outputs"] = [output for output in outputs if output in OUTPUTS]
    point = sweep.point(0, 0, 0)
    solution = ebcm_core.solve(
        point.ellipsoid,
        point.material,
        point.k0c,
        list(sweep.waves.values()),
        sweep.tol,
        sweep.method,
        core=point.core,
        memory_limit_gb=sweep.memory_limit_gb,
        **options,
    )
    result: dict[str, Any] = {
        "status": "converged",
        "method": solution.method,
        "n_max": solution.n_max,
        "error": solution.error,
        "tol": sweep.tol,
        "k0c": sweep.coords["k0c"][1].item(),
    }
    if sweep.cross_check:
        difference = ebcm_core.cross_check(solution)
        result["cross_check"] = None if math.isnan(difference) else difference
    if sweep.length_unit:
        result["length_unit"] = sweep.length_unit
    result["waves"] = {}
    for label, incident in sweep.waves.items():
        values = asdict(solution.efficiencies(incident))
        if point.core:
            values["Q_abs_core"] = solution.core_absorption(incident)
        if "surface_average" in outputs:
            means = solution.surface_average(incident)
            values.update(zip(SURFACE_AVERAGES, (means.E2, means.E4, means.E2_max), strict=True))
        result["waves"][label] = _with_cross_sections(values, sweep)
    if "orientation_average" in outputs:
        average = solution.orientation_average()
        values = {name: getattr(average, name) for name in _AVERAGES}
        if point.core:
            values["Q_abs_core"] = solution.core_absorption()
        result["orientation_average"] = _with_cross_sections(values, sweep)
        if "expansion_coefficients" in outputs:
            rows = map(_plain, average.expansion_coefficients())
            result["expansion_coefficients"] = dict(zip(COEFFICIENTS, rows, strict=True))
    if sweep.outputs.aligned:
        result["aligned"] = list(_aligned(solution, sweep.outputs.aligned))
    return result


def _aligned(solution: ebcm_core.Solution, wanted: Alignments) -> Iterator[dict[str, Any]]:
    values = measure_aligned(solution, wanted)
    for i, label in enumerate(wanted.by_label):
        for j, zenith in enumerate(wanted.zenith.tolist()):
            found = {"alignment": label, "zenith": zenith}
            if wanted.theta is not None:
                found |= {"theta": _plain(wanted.theta), "phi": _plain(wanted.phi)}
            yield found | {name: _plain(each[i][j]) for name, each in values.items()}


def _plain(values: Any) -> Any:
    """Return numbers as JSON takes them, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _with_cross_sections(values: dict[str, float], sweep: Sweep) -> dict[str, float | None]:
    if sweep.area is not None:
        area = sweep.area.item()
        values |= {c: values[q] * area for c, q in CROSS_SECTIONS.items() if q in values}
    return {name: _plain(value) for name, value in values.items()}


def as_json(result: dict[str, Any]) -> str:
    """Return the results as strict JSON; a value that does not apply is null."""
    return json.dumps(result, indent=2)


def as_table(result: dict[str, Any]) -> str:
    """Return the results as aligned text, with two digits more than the tolerance vouches for."""
    digits = 2 + math.ceil(-math.log10(result["tol"]))

    def text(value: float | None) -> str:
        return "n/a" if value is None else f"{value:#.{digits}g}"

    waves = result["waves"]
    rows = [["incidence", *next(iter(waves.values()))]]
    rows += [[label, *map(text, values.values())] for label, values in waves.items()]
    lines = _columns(rows)
    if average := result.get("orientation_average"):
        lines += ["", "Orientation average"]
        lines += [f"  {name:<22}{text(value)}" for name, value in average.items()]
    if expansion := result.get("expansion_coefficients"):
        by_degree = enumerate(zip(*expansion.values(), strict=True))
        rows = [["degree", *expansion], *([str(l), *map(text, row)] for l, row in by_degree)]
        lines += ["", *_columns(rows)]
    for case in result.get("aligned", ()):
        lines += ["", f"Aligned: {case['alignment']}, zenith {case['zenith']:g}"]
        lines += _columns(list(_matrix_rows(case, text)))
    lines += [
        "",
        f"method {result['method']}, n_max {result['n_max']}, "
        f"estimated error {result['error']:.1e} (tol {result['tol']:g})",
    ]
    if "cross_check" in result:
        difference = result["cross_check"]
        if difference is None:
            lines.append("no other method takes this particle and converges")
        else:
            lines.append(f"the other method differs by {difference:.1e}")
    unit = f"; cross sections C are in {result['length_unit']}^2" if "length_unit" in result else ""
    return "\n".join([*lines, f"efficiencies Q are over pi c^2{unit}"])


def _matrix_rows(case: dict[str, Any], text: Callable[[Any], str]) -> Iterator[list[str]]:
    matrices = {name: case[name] for name in ALIGNED}
    for theta, ring in zip(case.get("theta", ()), case.get("phase_matrix", ()), strict=True):
        for phi, matrix in zip(case["phi"], ring, strict=True):
            matrices[f"phase_matrix({theta:g}, {phi:g})"] = matrix
    for name, matrix in matrices.items():
        for i, row in enumerate(np.atleast_2d(matrix)):
            yield ["" if i else f"  {name}", *map(text, row)]


def _columns(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
