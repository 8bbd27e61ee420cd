"""Optical constants from columns of text: CSV, TSV, spaces, and the .lnk format."""

from dataclasses import dataclass, field

import numpy as np

from sweeps.errors import SpecError, shown
from sweeps.materials.cells import Line, decimal_mark, is_number, split_lines, to_float
from sweeps.materials.constants import Curve, Floats, tabulated
from sweeps.materials.headers import UNITS_OF, Heading, heading, spaced_headings
from sweeps.units import SPECTRAL_UNITS, to_micrometres

_VALUES = ("n", "k", "eps1", "eps2")
_BLANK = ("", "-", "–", "--", "na", "n/a")
_MOST_COLUMNS = 100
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
    return {
        name: tabulated(*map(np.concatenate, zip(*found, strict=True)))
        for name, found in pieces.items()
    }


def _width(line: Line) -> int:
    return max(i for i, cell in enumerate(line.cells, 1) if cell)


def _blocks(lines: list[Line]) -> list[_Block]:
    """Group the rows under their headers; refractiveindex.info's CSV has one for n, one for k."""
    blocks: list[_Block] = []
    above: list[Line] = []
    for line in [*lines, None]:
        if line is not None and not line.data:
            above.append(line)
            continue
        block = _header(above, line) if line and above else None
        if block or blocks:
            start = block.header.number if block and block.header else 0
            _refuse_damaged([other for other in above if other.number > start])
        if block and len(blocks) == 1 and blocks[0].header is None and len(blocks[0].rows) <= 2:
            blocks.clear()  # those were numbers in a title
        if block or not blocks:
            blocks.append(block or _Block([], None))
        if line:
            blocks[-1].rows.append(line)
        above = []
    return blocks


def _refuse_damaged(lines: list[Line]) -> None:
    for line in lines:
        words = line.text.replace(",", " ").replace(";", " ").split()
        numbers = [is_number(word) for word in words]
        lone_wavelength = len(line.cells) > 1 and all(c.lower() in _BLANK for c in line.cells[1:])
        prose = len(words) > 3 and sum(numbers) == 1
        if not line.comment and (numbers[:1] == [True] or all(numbers[1:] or [False])):
            if not lone_wavelength and not prose:
                raise SpecError(f"{line} is not a whole row of numbers like the others")


def _header(above: list[Line], first: Line) -> _Block | None:
    """Find the header among the lines above a row: the nearest that names n, k or ε."""
    width = _width(first)
    for i in range(len(above) - 1, max(len(above) - 50, 0) - 1, -1):
        line = above[i]
        if len(line.cells) > _MOST_COLUMNS:
            continue
        readings = [[heading(cell) for cell in line.cells]]
        tail = line.text.rpartition(":")[2].replace(",", " ").replace(";", " ").split()
        readings.append(spaced_headings(tail[:_MOST_COLUMNS]))
        named = [r for r in readings if any(h.quantity in _VALUES for h in r)]
        if len(readings[0]) == width and any(h.quantity for h in readings[0]) and width > 1:
            named = named or ([] if i < len(above) - 1 or _is_units(line) else readings[:1])
        for headings in sorted(named, key=lambda r: _misfit(r, width)):
            spectral = any(h.quantity in UNITS_OF for h in headings)
            if len(headings) == width or (
                spectral and not line.comment and _misfit(headings, width)[1] <= 1
            ):
                return _Block(_with_units(headings, above[i + 1 :]), line)
            if (
                spectral
                and len(line.cells) >= width
                and headings is readings[0]
                and not line.comment
            ):
                return _Block(_with_units(headings, above[i + 1 :]), line)
    return None


def _misfit(headings: list[Heading], width: int) -> tuple[bool, int]:
    return len(headings) != width, sum(h.quantity is None for h in headings)


def _is_units(line: Line) -> bool:
    return all(heading(cell).quantity not in _VALUES for cell in line.cells) and not any(
        len(cell) > 1 and heading(cell).unit is None for cell in line.cells if cell.isalpha()
    )


def _with_units(headings: list[Heading], below: list[Line]) -> list[Heading]:
    """Take units from a row of their own under the header."""
    for line in below:
        for i, cell in enumerate(line.cells[: len(headings)]):
            if headings[i].quantity in UNITS_OF and not headings[i].unit and _is_units(line):
                headings[i] = headings[i]._replace(unit=heading(cell).unit)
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
    if not spectral and unknown[:1] == [0]:
        spectral, unknown = [0], unknown[1:]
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
    """Return wavelengths in micrometres and values, for n and for k."""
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
    present = {name: ~np.isnan(values) for name, values in table.items()}
    return {
        name: (wavelengths[keep], table[name][keep]) for name, keep in present.items() if keep.any()
    }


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
