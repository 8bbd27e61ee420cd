"""Entries of the refractiveindex.info database: tables, and its nine dispersion formulas."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sweeps.arithmetic import power
from sweeps.errors import SpecError, shown
from sweeps.materials.constants import Curve, Floats, tabulated
from sweeps.numerals import plain_spelling

_TABLES = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}


def _terms(c: Floats, width: int = 2) -> Iterator[Floats]:
    """Yield each term's coefficients. A term of zero strength may be 0/0, and is left out."""
    padded = np.pad(c, (0, -len(c) % width))
    return (term for term in padded.reshape(-1, width) if term[0])


def _powers(c: Floats, w: Floats) -> Any:
    return sum(a * power(w, p) for a, p in _terms(c))


def _sellmeier(c: Floats, w: Floats) -> Floats:
    return np.sqrt(1 + c[0] + sum(a * w**2 / (w**2 - b * b) for a, b in _terms(c[1:])))


def _sellmeier_2(c: Floats, w: Floats) -> Floats:
    return np.sqrt(1 + c[0] + sum(a * w**2 / (w**2 - b) for a, b in _terms(c[1:])))


def _polynomial(c: Floats, w: Floats) -> Floats:
    return np.sqrt(c[0] + _powers(c[1:], w))


def _general(c: Floats, w: Floats) -> Floats:
    poles = sum(a * power(w, p) / (w**2 - power(b, q)) for a, p, b, q in _terms(c[1:9], 4))
    return np.sqrt(c[0] + poles + _powers(c[9:], w))


def _cauchy(c: Floats, w: Floats) -> Floats:
    return c[0] + _powers(c[1:], w)


def _gas(c: Floats, w: Floats) -> Floats:
    return 1 + c[0] + sum(a / (b - power(w, -2)) for a, b in _terms(c[1:]))


def _herzberger(c: Floats, w: Floats) -> Floats:
    pole = 1 / (w**2 - 0.028)
    up_to_square = c[0] + c[1] * pole + c[2] * pole**2 + c[3] * w**2
    return up_to_square + c[4] * power(w, 4) + c[5] * power(w, 6)


def _retro(c: Floats, w: Floats) -> Floats:
    lorenz = c[0] + c[1] * w**2 / (w**2 - c[2]) + c[3] * w**2  # (n² − 1)/(n² + 2)
    return np.sqrt((1 + 2 * lorenz) / (1 - lorenz))


def _exotic(c: Floats, w: Floats) -> Floats:
    return np.sqrt(c[0] + c[1] / (w**2 - c[2]) + c[3] * (w - c[4]) / ((w - c[4]) ** 2 + c[5]))


# n from the coefficients and the wavelength in micrometres, and the most coefficients it takes.
_FORMULAS: dict[str, tuple[Callable[[Floats, Floats], Floats], int]] = {
    "formula 1": (_sellmeier, 99),
    "formula 2": (_sellmeier_2, 99),
    "formula 3": (_polynomial, 99),
    "formula 4": (_general, 99),
    "formula 5": (_cauchy, 99),
    "formula 6": (_gas, 99),
    "formula 7": (_herzberger, 6),
    "formula 8": (_retro, 4),
    "formula 9": (_exotic, 6),
}


def read_database_entry(text: str) -> tuple[dict[str, Curve], tuple[str, ...]]:
    """Return the curve "n", with "k" if the entry has it, and the kinds of its data."""
    curves: dict[str, Curve] = {}
    kinds = []
    for block, first, last, above_rows in _blocks(text):
        span = f"{first}-{last}"
        try:
            kinds.append(kind := " ".join(_text(block, "type").lower().split()))
            if kind in _TABLES:
                found = _table(block, _TABLES[kind], above_rows)
            elif kind in _FORMULAS:
                found = {"n": _formula(block, kind)}
            else:
                allowed = ", ".join(_TABLES)
                raise SpecError(f"type = {shown(kind)}: it must be {allowed}, or formula 1 to 9")
            for name in found.keys() & curves.keys():
                raise SpecError(f"it gives {name} twice")
        except SpecError as error:
            way_out = f'To leave the block out, set file_skip = "{span}"'
            raise SpecError(f"in the block at line {first}, {error}. {way_out}") from None
        curves |= {name: replace(curve, lines=span) for name, curve in found.items()}
    if "n" not in curves:
        raise SpecError("it holds no refractive index n")
    return curves, tuple(kinds)


def _blocks(text: str) -> list[tuple[dict[str, Any], int, int, int]]:
    """Return each block of DATA, with its first line, its last, and that of its key data."""
    import yaml  # only when needed: it takes a tenth of the command's start-up

    def items(node: yaml.Node | None) -> dict[str, yaml.Node]:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        return {key.value: value for key, value in pairs if isinstance(key.value, str)}

    try:
        # Nodes hold nothing but text and other nodes, and know their lines.
        data = items(yaml.compose(text, yaml.BaseLoader)).get("DATA")
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise SpecError(f"it is not valid YAML: {' '.join(str(error).split())[:300]}") from None
    nodes = data.value if data else None
    if not isinstance(nodes, list) or not all(isinstance(n, yaml.MappingNode) for n in nodes):
        raise SpecError("it has no DATA list, so it is not an entry of refractiveindex.info")
    blocks = []
    for node in nodes:
        keys, end = items(node), node.end_mark  # which is where the next thing starts
        last = end.line + bool(text[end.index - end.column : end.index].strip())
        first, rows = node.start_mark.line + 1, keys.get("data") or node
        blocks.append(
            ({key: part.value for key, part in keys.items()}, first, last, rows.start_mark.line + 1)
        )
    return blocks


def _text(block: dict[str, Any], key: str) -> str:
    if not isinstance(block.get(key), str):
        raise SpecError(f"there is no {key}, or more than plain text in it")
    return block[key]


def _numbers(key: str, text: str) -> Floats:
    try:
        numbers = np.array([float(word) for word in plain_spelling(text).split()])
    except ValueError:
        numbers = np.array([])
    if not len(numbers) or not np.isfinite(numbers).all():
        raise SpecError(f"{key} has {shown(text.strip())}: it must be finite numbers and spaces")
    return numbers


def _table(block: dict[str, Any], names: str, above_rows: int) -> dict[str, Curve]:
    numbered = enumerate(_text(block, "data").split("\n"), above_rows + 1)
    lines = {number: line for number, line in numbered if line.strip()}
    rows = []
    for number, line in lines.items():
        rows.append(_numbers(f"line {number}", line))
        if len(rows[-1]) != 1 + len(names) or rows[-1][0] <= 0:
            wanted = f"a wavelength above zero and {' and '.join(names)}"
            raise SpecError(f"line {number} has the row {shown(line.strip())}: it must be {wanted}")
    if not rows:
        raise SpecError("data has no rows")
    wavelengths, *columns = np.array(rows).T
    numbers = np.array(list(lines), dtype=float)
    return {
        name: tabulated(wavelengths, y, numbers) for name, y in zip(names, columns, strict=True)
    }


def _formula(block: dict[str, Any], kind: str) -> Curve:
    key = "range" if "range" in block else "wavelength_range"  # older releases used the first
    span = _numbers(key, _text(block, key))
    if len(span) != 2 or span.min() <= 0:
        raise SpecError(f"{key} = {shown(block[key])}: it must be two wavelengths above zero")
    formula, most = _FORMULAS[kind]
    c = _numbers("coefficients", _text(block, "coefficients"))
    if c[most:].any():
        raise SpecError(f"{kind} takes at most {most} coefficients, not {len(c)}")
    padded = np.pad(c, (0, 6))
    return Curve(span.min(), span.max(), lambda w: formula(padded, w) + 0 * w)
