"""Sorting the lines of a table into headers, rows and text that changes nothing."""

import re
from collections.abc import Collection, Iterator, Sequence

from sweeps.errors import SpecError
from sweeps.materials import prose
from sweeps.materials.cells import BLANK, Line, is_number, split_lines
from sweeps.materials.columns import TableBlock, advice, doubtful, side_by_side
from sweeps.materials.formats import Table
from sweeps.materials.headings import (
    OPERATION,
    SKIP,
    SPECTRAL,
    VALUES,
    Heading,
    grouped,
    read_headings,
    words_of,
)
from sweeps.units import PER_LENGTH, SPECTRAL_UNITS, unit_named

_MOST_BLOCKS = 1000
_MOST_LINES = 30
_NEAR = 4  # a header in another language is sought only so many lines above the rows
_LONGEST_HEADER = 1000
_NUMBERED = re.compile(r"\s*col(?:umn|\.)? ?([0-9]{1,2}) ?[:=)-] *(.*\w.*)", re.I)
_FACTOR = re.compile(r"[x×*/] ?1.*|10 ?[-^*⁻].*|1e-?\d+|10+|0\.0*1|%|ppm|-1", re.I)


def find_blocks(table: Table, unit: str | None, columns: Sequence[Heading]) -> list[TableBlock]:
    """Return the rows of a table, under headings that nothing in the text speaks against.

    Args:
        unit: The user's unit for the spectral column.
        columns: The user's headings, which overrule the text.
    """
    lines = split_lines(table.text)
    blocks = _blocks(lines)
    if not blocks:
        nearest = [line for line in lines if prose.like_a_row(line.text)] or lines[-1:]
        last = f", not even {nearest[0]}" if nearest else ""
        raise SpecError(f'it has no rows of numbers{last}. It needs columns such as "nm, n, k"')
    for block in blocks:
        if table.headings:
            _impose(block, table.headings, strictly=not columns)
        if columns:
            _impose(block, columns, strictly=False)
        elif not block.headings:
            _take_defaults(block)
    if not columns and not table.headings:
        _check_text(lines, blocks, unit)
    return [part for block in blocks for part in side_by_side(block)]


def _blocks(lines: list[Line]) -> list[TableBlock]:
    """Group the rows under their headers; refractiveindex.info's CSV has one for n, one for k."""
    blocks: list[TableBlock] = []
    above: list[Line] = []
    for line in lines:
        if not line.data:
            above.append(line)
            continue
        block = _header(above, line) if above else None
        if block and len(blocks) == _MOST_BLOCKS:
            raise SpecError(f"it has more than {_MOST_BLOCKS} headers: keep one table in a file")
        if block and len(blocks) == 1 and _is_title(blocks[0]):
            blocks.clear()
        if blocks:
            _refuse_damaged(above)
        else:  # numbers higher up are part of a title
            _refuse_damaged(block.text if block else above[-1:])
        if block or not blocks:
            blocks.append(block or TableBlock([], None))
        if not block:
            blocks[-1].text += above
        blocks[-1].rows.append(line)
        above = []
    if blocks:
        _refuse_damaged(above)
        blocks[-1].text += above
    return blocks


def _is_title(block: TableBlock) -> bool:
    """Tell whether the rows above the first header are only titles that hold numbers."""
    worded = all(not all(map(is_number, filter(None, row.cells))) for row in block.rows)
    return not block.headings and (len(block.rows) <= 2 or worded)


def _refuse_damaged(lines: list[Line]) -> None:
    for line in lines:
        if not line.comment and prose.like_a_row(line.text):
            raise line.refusal("is not a whole row of numbers like the others")


def _header(above: list[Line], row: Line) -> TableBlock | None:
    """Find the header among the lines above a row.

    It is a list such as "Column 1: wavelength", or the nearest line that fits the row and names a
    value; failing that, the nearest that names a spectral quantity, so that columns with strange
    names are not taken for n and k.
    """
    nearest = [line for line in above[::-1][:_MOST_LINES] if len(line.text) < _LONGEST_HEADER]
    listed = [item for line in nearest[::-1] if (item := _NUMBERED.match(line.text))]
    if [int(item[1]) for item in listed] == list(range(1, row.width + 1)):
        first = next(line for line in above if line.text == listed[0].string)
        return TableBlock(read_headings([item[2] for item in listed]), first)
    fitting = [(line, headings) for line in nearest if (headings := _reading(line, row))]
    by_value = [pair for pair in fitting if _names(pair[1], VALUES)]
    for line, headings in (by_value or fitting)[:1]:
        below = above[above.index(line) + 1 :]
        return TableBlock(_with_units(headings, below), line, text=below)
    return None


def _reading(line: Line, row: Line) -> list[Heading] | None:
    """Return the best way, if there is any, to read a line as the header of a row."""
    found = [
        headings
        for headings in _splittings(line, row)
        if _is_clear(headings)
        or headings[0].quantity in SPECTRAL
        or (headings[0].quantity is None and _names(headings, VALUES))
    ]
    found.sort(key=lambda columns: (len(columns) < row.width, sum(not c.quantity for c in columns)))
    return found[0] if found else None


def _names(headings: list[Heading], quantities: Collection[str]) -> bool:
    return any(column.quantity in quantities for column in headings)


def _is_clear(headings: list[Heading]) -> bool:
    return _names(headings, SPECTRAL) and _names(headings, VALUES)


def _splittings(line: Line, row: Line) -> Iterator[list[Heading]]:
    """Yield the ways to split a line into headings that fit a row."""
    width = row.width
    if not line.spaced and len(line.cells) > 1:
        headings = read_headings(line.cells)
        # A header that is clearly one counts even if the rows do not fit it, to report that.
        clear = not line.comment and _is_clear(headings)
        if width <= len(headings) <= len(row.cells) or clear:
            yield headings
            if not line.comment:
                return
    text = line.text.rpartition(":")[2].strip()
    if len(cells := re.split(r"\s*[\t,;|]\s*| {2,}| and ", text.rstrip("."))) == width:
        yield read_headings(cells)
        return
    for cells in (grouped(words_of(text)), words_of(text)):
        headings = read_headings(cells)
        names = [column.quantity for column in headings]
        if len(names) == width:
            yield headings
        elif None not in names and len(names) > 1 and {*names[width:]} <= {*VALUES, SKIP}:
            if len(names) > width or not line.comment:
                yield headings
        elif line.comment and None not in names[-width:] and names[-width - 1 : -width] == [None]:
            before = cells[-width - 1].lower()
            changed = OPERATION.search(before) or prose.OTHER_QUANTITY.search(before)
            if before.isalpha() and not changed:
                yield headings[-width:]  # the end of a sentence


def _with_units(headings: list[Heading], below: list[Line]) -> list[Heading]:
    """Take units from a row of their own. A constant with a unit or a factor is something else."""
    for line in below:
        cells = [cell[:50].strip("()[]") for cell in line.cells]
        worded = any(cell.isalpha() and not unit_named(cell) for cell in cells)
        if line.spaced and worded and any(map(is_number, cells)):
            continue  # a sentence, such as "A 20 nm film"
        for i, (column, text) in enumerate(zip(headings, cells, strict=False)):
            unit = unit_named(text)
            if column.quantity not in VALUES or (column.quantity == "alpha" and unit):
                headings[i] = column._replace(unit=column.unit or unit)
            elif unit in PER_LENGTH or _FACTOR.fullmatch(text):
                headings[i] = Heading()
    return headings


def _impose(block: TableBlock, headings: Sequence[Heading], strictly: bool) -> None:
    """Give a block the headings of a format or of the user, with any units that it has itself."""
    found, block.headings = block.headings, list(headings)
    strictly &= sum(column.quantity is not None for column in found) > 1  # unlike "J. K. Lee"
    for i, (own, given) in enumerate(zip(found, headings, strict=False)):
        known = own.quantity and given.quantity != SKIP
        if strictly and known and own._replace(unit=None) != given._replace(unit=None):
            fixed = ", ".join(map(str, headings))
            raise SpecError(f"{block.header} disagrees with the format's {fixed}. {advice(found)}")
        if given.quantity in (*SPECTRAL, "alpha") and not given.unit:
            block.headings[i] = given._replace(unit=own.unit)


def _take_defaults(block: TableBlock) -> None:
    """Take the columns for the spectral one, n and k, if nothing says otherwise."""
    first, width = block.rows[0], max(row.width for row in block.rows)
    unknown = advice([Heading()] * width)
    if width > 3:
        widest = next(row for row in block.rows if row.width == width)
        raise SpecError(f"{widest} has {width} columns and no header. {unknown}")
    # Text after n may be a damaged k, and text after whole numbers at the top makes a title.
    whole = all(map(str.isdigit, first.cells[:width]))
    for row in block.rows if width == 2 else [first] * whole:
        if any(cell.lower() not in BLANK for cell in row.cells[row.width :]):
            way_out = advice([Heading()] * len(row.cells))
            raise SpecError(f"{row} has text beside its numbers, and no header. {way_out}")
    for line in block.text:
        above = first.number - _NEAR <= line.number < first.number
        if prose.doubts_defaults(line.text, width) or (above and _like_a_header(line, width)):
            raise SpecError(f"{line} may describe the columns, and is not understood. {unknown}")
    block.headings = [Heading(), Heading("n"), Heading("k")][:width]


def _like_a_header(line: Line, width: int) -> bool:
    """Tell whether a line is laid out as headings are, in whatever language."""
    words = grouped(words_of(line.text.rpartition(":")[2][:_LONGEST_HEADER]))
    if any(map(is_number, words)) or not any(map(str.isalpha, line.text)):
        return False
    aligned = re.split(r"\t+| {2,}", line.text.strip()) if line.spaced else filter(None, line.cells)
    symbols = all(len(word) < 4 or re.search(r"[_(\[\d]", word) for word in words[1:])
    named = any(column.quantity for column in read_headings(words[:width]))
    listed = symbols or (named and not {"of", "for", "from", "in", "vs"} & {*words})
    return len(list(aligned)) == width or (len(words) == width and listed)


def _check_text(lines: list[Line], blocks: list[TableBlock], unit: str | None) -> None:
    """Refuse a table whose titles, comments or notes speak of a factor, an offset or a unit.

    Args:
        unit: The user's unit, which is in doubt only if no heading has one.
    """
    headers = {block.header.number for block in blocks if block.header}
    columns = [column for block in blocks for column in block.headings]
    less_one = any(column.offset for column in columns)
    unit = None if any(column.unit in SPECTRAL_UNITS for column in columns) else unit
    for line in lines:
        if line.data and is_number(line.cells[-1]) and not re.search("[#!%]", line.text):
            continue
        text = line.text.rpartition(":")[0] if line.number in headers else line.text
        if prose.changes_values(text, less_one) or (unit and prose.names_other_unit(text, unit)):
            way_out = doubtful(blocks[0].headings)
            raise SpecError(f"{line} may change a column, and is not understood. {way_out}")
