"""Optical constants from columns of text: CSV, TSV, spaces, and the .lnk format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sweeps.errors import SpecError, shown
from sweeps.materials.cells import Line, decimal_mark, is_number, split_lines, to_float
from sweeps.materials.constants import Curve, Floats, tabulated
from sweeps.materials.headers import UNITS_OF, Heading, heading, spaced_headings
from sweeps.units import SPECTRAL_UNITS, to_micrometres, unit_named

_VALUES = ("n", "k", "eps1", "eps2")
_BLANK = ("", "-", "–", "--", "na", "n/a")
_MOST_BLOCKS = 1000
_MOST_LINES = 30
_LONGEST_HEADER = 1000
_EXAMPLE = 'such as "wavelength (nm), n, k"'


@dataclass
class _Block:
    """Rows of numbers under one header."""

    headings: list[Heading]
    header: Line | None
    rows: list[Line] = field(default_factory=list)


def read_table(text: str, unit: str | None, *, lnk: bool = False) -> dict[str, Curve]:
    """Return the curves "n" and "k", as far as the table has them.

    Args:
        unit: The unit of the spectral column, if the user gave one.
        lnk: The first numbers may be the count of rows and a density; the unit is then um.
    """
    lines = split_lines(text)
    rows = [line for line in lines if line.data]
    if not rows:
        raise SpecError(f"it has no rows of numbers; it needs columns {_EXAMPLE}")
    if lnk and len(rows) > 1 and _width(rows[0]) == 2 < _width(rows[1]):
        if not rows[0].cells[0].isdigit() or int(rows[0].cells[0]) != len(rows) - 1:
            raise SpecError(f"{rows[0]} should count the rows, but {len(rows) - 1} follow")
        blocks = [_Block([Heading("wavelength", "um"), Heading("n"), Heading("k")], None, rows[1:])]
    else:
        blocks = _blocks(lines)
    cells = ((row, cell) for block in blocks for row in block.rows for cell in row.cells)
    mark = decimal_mark((row, cell) for row, cell in cells if is_number(cell))
    pieces: dict[str, list[tuple[Floats, Floats]]] = {}
    for block in blocks:
        for name, piece in _columns(block, unit, mark).items():
            pieces.setdefault(name, []).append(piece)
    curves = {}
    for name, found in pieces.items():
        wavelengths, values = np.concatenate(found, axis=1)
        if not (present := ~np.isnan(values)).any():
            raise SpecError(f"its column {name} is empty: fill it in, or remove its heading")
        curves[name] = tabulated(wavelengths[present], values[present])
    return curves


def _width(line: Line) -> int:
    return max(i for i, cell in enumerate(line.cells, 1) if cell)


def _blocks(lines: list[Line]) -> list[_Block]:
    """Group the rows under their headers; refractiveindex.info's CSV has one for n, one for k."""
    blocks: list[_Block] = []
    above: list[Line] = []
    for line in lines:
        if not line.data:
            above.append(line)
            continue
        block = _header(above, _width(line)) if above else None
        if block and len(blocks) == _MOST_BLOCKS:
            raise SpecError(f"it has more than {_MOST_BLOCKS} headers: keep one table in a file")
        if block and len(blocks) == 1 and not blocks[0].headings and len(blocks[0].rows) <= 2:
            blocks.clear()  # those were numbers in a title
        if block and block.header:
            above = above[above.index(block.header) + 1 :]
        for other in above if block or blocks else ():
            _refuse_damaged(other)
        if block or not blocks:
            blocks.append(block or _Block([], None))
        blocks[-1].rows.append(line)
        above = []
    return blocks


def _refuse_damaged(line: Line) -> None:
    """Refuse a line among the rows that looks like one, as to skip it would change the result."""
    numbers = [is_number(word) for word in re.findall(r"[^\s,;]+", line.text)]
    valueless = is_number(line.cells[0]) and all(cell.lower() in _BLANK for cell in line.cells[1:])
    row_like = 2 * sum(numbers) > len(numbers) or (numbers[:1] == [True] and len(numbers) <= 3)
    if row_like and not valueless and not line.comment:
        raise SpecError(f"{line} is not a whole row of numbers like the others")


def _header(above: list[Line], width: int) -> _Block | None:
    """Find the header among the lines above rows of `width` columns.

    It is the nearest line that names n, k or ε and fits the rows; failing that, the nearest that
    names a spectral quantity, so that columns with strange names are not taken for n and k.
    """
    nearest = [line for line in above[::-1][:_MOST_LINES] if len(line.text) < _LONGEST_HEADER]
    fitting = [(line, headings) for line in nearest for headings in _readings(line, width)]
    by_value = [pair for pair in fitting if any(h.quantity in _VALUES for h in pair[1])]
    by_spectral = [pair for pair in fitting if pair[1][0].quantity in UNITS_OF]
    for line, headings in (by_value or by_spectral)[:1]:
        return _Block(_with_units(headings, nearest[: nearest.index(line)]), line)
    return None


def _readings(line: Line, width: int) -> Iterator[list[Heading]]:
    """Yield the ways to read a line as the header of `width` columns."""
    words = spaced_headings(line.text.rpartition(":")[2])
    if line.comment:  # it may be prose, and need not use the table's separator
        columns = [] if line.spaced else [heading(cell) for cell in line.cells]
        ending = words[-width:] if all(h.quantity for h in words[-width:]) else words
        fits = [headings for headings in (ending, columns) if len(headings) == width]
        yield from sorted(fits, key=lambda found: sum(h.quantity is None for h in found))
        return
    headings = words if line.spaced or len(line.cells) == 1 else list(map(heading, line.cells))
    names = {column.quantity for column in headings}
    # A header that is clearly one counts even if the rows do not fit it, to report that.
    clear = names & UNITS_OF.keys() and names & set(_VALUES)
    if len(headings) == width or (clear and (headings is not words or None not in names)):
        yield headings


def _with_units(headings: list[Heading], below: list[Line]) -> list[Heading]:
    """Take units from a row of their own under the header."""
    for line in below:
        for i, cell in enumerate(line.cells[: len(headings)]):
            if not headings[i].unit and headings[i].quantity not in _VALUES:
                headings[i] = headings[i]._replace(unit=unit_named(cell[:50].strip("()[]")))
    return headings


def _layout(block: _Block) -> dict[str, int]:
    """Return the index of the "spectral" column and of n, k, eps1 and eps2, as present."""
    width = max(map(_width, block.rows))
    if not block.headings:
        if width > 3:
            raise SpecError(
                f"{block.rows[0]} has {width} columns: name them in a header {_EXAMPLE}"
            )
        block.headings = [Heading(), Heading("n"), Heading("k")][:width]
        return dict(zip(("spectral", "n", "k"), range(width), strict=False))
    for row in block.rows:
        if any(map(is_number, row.cells[len(block.headings) :])):
            raise SpecError(
                f"{row} has more columns than the {len(block.headings)} expected. With decimal "
                "commas, separate columns by semicolons or tabs."
            )
    names = [h.quantity for h in block.headings]
    for name in _VALUES:
        if names.count(name) > 1:
            raise SpecError(f"{block.header} names {name} twice: use one file for each axis")
    wanted = ("n", "k") if "n" in names or "eps1" not in names else ("eps1", "eps2")
    layout = {name: names.index(name) for name in wanted if name in names}
    unknown = [
        i
        for i, name in enumerate(names)
        if name not in (*UNITS_OF, *layout)
        and any(is_number(cell) for row in block.rows for cell in row.cells[i : i + 1])
    ]
    spectral = [i for name in UNITS_OF for i, found in enumerate(names) if found == name]
    spectral.sort(key=lambda i: block.headings[i].unit is None)
    if unknown[:1] == [0]:  # a row number, or the spectral column under a name in another language
        spectral, unknown = spectral or [0], unknown[1:]
    # An unread column might be k under another name, and to drop it would drop the loss.
    if not spectral or not layout or (unknown and len(layout) < 2) or list(layout) == ["eps1"]:
        raise SpecError(
            f"{block.header} does not name its columns clearly: write a header {_EXAMPLE}, with "
            "energy or wavenumber, and eps1 and eps2, as alternatives"
        )
    return {"spectral": spectral[0]} | layout


def _unit(column: Heading, given: str | None) -> str:
    allowed = UNITS_OF.get(column.quantity or "", SPECTRAL_UNITS)
    stated = column.unit if column.unit in SPECTRAL_UNITS else None
    if stated and given and stated != given:
        raise SpecError(f"the file is in {stated}, but file_unit = {given!r}")
    unit = stated or given
    if unit is None:
        found = f"has the unknown unit {shown(column.unit)}" if column.unit else "states no unit"
        raise SpecError(
            f"its {column.quantity or 'first'} column {found}, and none is guessed. Set file_unit "
            f"in the material to one of {', '.join(allowed)}, or write a header {_EXAMPLE}"
        )
    if unit not in allowed:
        raise SpecError(f"{column.quantity} cannot be in {unit}; allowed: {', '.join(allowed)}")
    return unit


def _columns(block: _Block, unit: str | None, mark: str) -> dict[str, tuple[Floats, Floats]]:
    """Return wavelengths in micrometres and values, NaN where blank, for n and for k."""
    layout = _layout(block)
    unit = _unit(block.headings[layout["spectral"]], unit)
    table = {
        name: np.array([_cell(row, i, name, mark) for row in block.rows])
        for name, i in layout.items()
    }
    spectral = table.pop("spectral")
    for i in np.flatnonzero(~(spectral > 1e-30))[:1]:
        raise SpecError(f"{block.rows[i]} needs a wavelength, energy or frequency above zero")
    if "eps1" in table:
        index = np.sqrt(table["eps1"] + 1j * (table["eps2"] + 0.0))
        table = {"n": index.real, "k": index.imag}
    wavelengths = to_micrometres(spectral, unit)
    return {name: (wavelengths, values) for name, values in table.items()}


def _cell(row: Line, column: int, name: str, mark: str) -> float:
    """Return a cell's number, or NaN for one that is left blank."""
    if column >= len(row.cells):
        raise SpecError(f"{row} has no value for {name}")
    cell = row.cells[column]
    if cell.lower() in _BLANK:
        return np.nan
    if not is_number(cell) or not abs(number := to_float(cell, mark)) < 1e30:
        raise SpecError(f"{row} has {shown(cell)} where a finite number belongs")
    return number
