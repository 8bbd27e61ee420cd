"""Behind `ebcm solve`: its options as a spec of one point, and that point's results as text."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import ebcm_core
from ebcm_core.limits import OUTPUTS
from storage.store.schema import CROSS_SECTIONS, SURFACE_AVERAGES
from sweeps import SpecError
from sweeps.errors import shown
from sweeps.grid import Sweep

_OUTPUTS = (*OUTPUTS, "surface_average")
_AVERAGES = ("Q_ext", "Q_sca", "Q_abs", "Q_b", "g", "albedo", "linear_depolarization")
_LISTS = ("euler", "files")
_KEY = re.compile(r"^(?:(?:geometry|material)\[0\]\.)?(?!and )(file(?=s)|[a-z][a-z0-9_]*)s?", re.M)


def tensor(flag: str, text: str | None) -> Any:
    """Return 1, 3 or 9 numbers with commas between as a spec's tensor."""
    cells = [] if text is None else text.split(",")
    if len(cells) not in (0, 1, 3, 9):
        raise SpecError(
            f"--{flag} = {shown(text)}: it must be 1, 3 or 9 numbers with commas between"
        )
    return [cells[:3], cells[3:6], cells[6:]] if len(cells) == 9 else cells if cells[1:] else text


def table(flag: str, pairs: Sequence[str] | None) -> dict[str, Any] | None:
    """Return the KEY=VALUE texts of a repeated option as a table of a spec."""
    found: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or key in found:
            raise SpecError(f"--{flag} = {shown(pair)}: it must be KEY=VALUE, with each key once")
        if key in ("eps", "mu"):
            found[key] = tensor(f"{flag} {key}", text)
        else:
            found[key] = text.split(",") if key in _LISTS and "," in text else text
    return found or None


def wave(text: str) -> Any:
    """Return the text of --incidence as an item of a spec's incidence."""
    name, _, body = text.rpartition("=")
    if ":" in body:
        k_hat, _, e_hat = body.partition(":")
        return {"name": name or None, "k_hat": k_hat.split(","), "e_hat": e_hat.split(",")}
    if "," not in body:
        return text
    theta, phi, *state = body.split(",")
    polarization = state[0] if len(state) == 1 else state or None
    return {"name": name or None, "theta": theta, "phi": phi, "polarization": polarization}


@contextmanager
def keys_as_flags() -> Iterator[None]:
    """Name the option, not the spec key, at the head of each line of an error and in its advice."""
    try:
        yield
    except SpecError as error:
        text = re.sub(r"^(geometry|material)\[0\]: ", r"The \1: ", str(error), flags=re.M)
        text = re.sub(r"^material\[0\]\.core: (?!it )", "The core: ", text, flags=re.M)
        text = re.sub(r"^material\[0\]\.core\.", "--core ", text, flags=re.M)
        text = re.sub(r'([Ss]et) file_(unit|columns|skip|sheet) = "', r'\1 --file-\2 "', text)
        raise SpecError(_KEY.sub(lambda key: "--" + key[1].replace("_", "-"), text)) from None


def solved(sweep: Sweep, outputs: Sequence[str]) -> dict[str, Any]:
    """Solve a sweep's only point, and return its results as plain values."""
    for output in outputs:
        if output not in _OUTPUTS:
            raise SpecError(f"--output = {shown(output)}: it must be one of {', '.join(_OUTPUTS)}")
    point = sweep.point(0, 0, 0)
    solution = ebcm_core.solve(
        point.ellipsoid,
        point.material,
        point.k0c,
        list(sweep.waves.values()),
        sweep.tol,
        sweep.method,
        outputs=[output for output in outputs if output in OUTPUTS],
        core=point.core,
        memory_limit_gb=sweep.memory_limit_gb,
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
    return result


def _with_cross_sections(values: dict[str, float], sweep: Sweep) -> dict[str, float | None]:
    if sweep.area is not None:
        values |= {
            c: values[q] * sweep.area.item() for c, q in CROSS_SECTIONS.items() if q in values
        }
    return {name: None if math.isnan(value) else float(value) for name, value in values.items()}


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
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
    if average := result.get("orientation_average"):
        lines += ["", "Orientation average"]
        lines += [f"  {name:<22}{text(value)}" for name, value in average.items()]
    lines += [
        "",
        f"method {result['method']}, n_max {result['n_max']}, "
        f"estimated error {result['error']:.1e} (tol {result['tol']:g})",
    ]
    if "cross_check" in result:
        difference = result["cross_check"]
        found = "does not converge" if difference is None else f"differs by {difference:.1e}"
        lines.append(f"the other method {found}")
    unit = f"; cross sections C are in {result['length_unit']}^2" if "length_unit" in result else ""
    return "\n".join([*lines, f"efficiencies Q are over pi c^2{unit}"])
