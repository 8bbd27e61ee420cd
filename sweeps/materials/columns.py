"""From rows under their headings to the curves of n and k."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sweeps.arithmetic import complex_root
from sweeps.errors import SpecError, shown
from sweeps.materials.cells import BLANK, Line, decimal_mark, is_number, like_a_number, to_float
from sweeps.materials.constants import ROUND_OFF, Curve, Floats, tabulated
from sweeps.materials.headings import NAMES, SKIP, SPECTRAL, VALUES, Heading, measured_in
from sweeps.materials.samples import overlaps
from sweeps.units import MICROMETRES, PER_LENGTH, SPECTRAL_UNITS, to_micrometres

# The columns that a block's values can come from, most wanted first.
_SOURCES = (("n", "k"), ("eps1", "eps2"), ("n", "alpha"), ("n",), ("k",), ("alpha",))
# A unit that we do not know, but that `file_unit` would plainly not be another spelling of.
_OTHER_UNIT = re.compile(r"\d|/|eV|Hz|^[a-zA-Z]m$|^[CK]$")
_ALIKE = 5  # numbers within this factor of each other are of one kind


@dataclass
class TableBlock:
    """Rows of numbers under one header.

    Attributes:
        text: The other lines, from the header to the next one.
    """

    headings: list[Heading]
    header: Line | None
    rows: list[Line] = field(default_factory=list)
    text: list[Line] = field(default_factory=list)

    @property
    def start(self) -> Line:
        """The line that a fault in the headings is reported at."""
        return self.header or self.rows[0]


def advice(headings: Sequence[Heading]) -> str:
    """Show `file_columns` as far as the columns are known. It never holds a guess."""
    names = ", ".join(map(str, headings[:40]))
    choice = f", with each ? one of {NAMES}" if "?" in names else ""
    return f'To name the columns, set file_columns = "{names}"{choice}'


def doubtful(headings: Sequence[Heading]) -> str:
    """Show `file_columns` for headings of which only the spectral ones can be trusted."""
    return advice([Heading() if column.quantity in VALUES else column for column in headings])


def side_by_side(block: TableBlock) -> list[TableBlock]:
    """Split a block in which k has a spectral column of its own, as in "nm, n, nm, k"."""
    headings = block.headings
    values = {c.quantity: i for i, c in enumerate(headings) if c.quantity in VALUES}
    places = next(([values[name] for name in s] for s in _SOURCES if {*s} <= values.keys()), [0])
    first = next((i for i, c in enumerate(headings) if c.quantity in SPECTRAL), 0)
    if sum(c.quantity in VALUES for c in headings) > len(values):
        return [block]  # it names one twice
    for i in range(min(places) + 1, max(places)):
        rows = (row for row in block.rows if max(first, i) < len(row.cells))
        row = next((row for row in rows if row.cells[first] != row.cells[i]), None)
        if headings[i].quantity in (*VALUES, SKIP) or not row:
            continue
        if headings[i].quantity and first < min(places):
            skips = [Heading(SKIP)] * len(headings)
            parts = headings[:i] + skips[i:], skips[:i] + headings[i:]
            return [replace(block, headings=part) for part in parts]
        cells = filter(is_number, (row.cells[first], row.cells[i]))
        sizes = [to_float(cell, decimal_mark([(row, cell)])) for cell in cells]
        if len(sizes) == 2 and max(sizes) < _ALIKE * min(sizes):
            unsure = f"column {i + 1} may be a second spectral one. {advice(headings)}"
            raise SpecError(f"{block.start}: {unsure}")
    return [block]


def read_curves(blocks: list[TableBlock], unit: str | None, usual: str | None) -> dict[str, Curve]:
    """Return the curve "n", and "k" if the blocks have it.

    Each block is left with the headings that were used, and "skip" for the others.

    Args:
        unit: The user's unit for the spectral column.
        usual: The format's unit, for a column whose heading has none.
    """
    cells = ((row, cell) for block in blocks for row in block.rows for cell in row.cells)
    mark = decimal_mark((row, cell) for row, cell in cells if is_number(cell))
    pieces: dict[str, list[Floats]] = {}
    for block in blocks:
        block.headings = _used(block, unit, usual)
        wavelengths, constants = _constants(block, mark)
        lines = [row.number for row in block.rows]
        for name, values in constants.items():
            pieces.setdefault(name, []).append(np.array([wavelengths, values, lines]))
    curves = {}
    for name, found in pieces.items():
        table = np.concatenate(found, axis=1)
        x, y, numbers = table[:, ~np.isnan(table[1])]
        if not len(x):
            rest = [Heading(SKIP) if c.quantity == name else c for c in blocks[0].headings]
            raise SpecError(f"{blocks[0].start}: its column {name} is empty. {advice(rest)}")
        curves[name] = tabulated(x, y, numbers, overlaps(x, y, numbers))
    if "n" not in curves:
        unsure = doubtful(blocks[0].headings)
        raise SpecError(f"{blocks[0].start}: it names no refractive index n. {unsure}")
    return curves


def _used(block: TableBlock, unit: str | None, usual: str | None) -> list[Heading]:
    """Choose the columns to read, and refuse a block of which one that matters is unclear."""
    headings, where = block.headings, block.start
    for row in block.rows:
        extra = row.cells[len(headings) :]
        if extra and any(map(is_number, row.cells[len(headings) : row.width])):
            raise SpecError(
                f"{row} has more columns than the {len(headings)} expected. With decimal commas, "
                "separate columns by semicolons or tabs. "
                + advice(headings + [Heading()] * (row.width - len(headings)))
            )
    names = [column.quantity for column in headings]
    source = next((source for source in _SOURCES if {*source} <= {*names}), ())
    for name in source:
        if names.count(name) > 1:
            raise SpecError(f"{where} names {name} twice, so choose one. {doubtful(headings)}")
    unread = [
        i
        for i, name in enumerate(names)
        if name not in (*SPECTRAL, *source, SKIP)
        and any(like_a_number(cell) for row in block.rows for cell in row.cells[i : i + 1])
    ]
    spectral = [i for name in SPECTRAL for i, found in enumerate(names) if found == name]
    spectral.sort(key=lambda i: headings[i].unit is None)
    if unread[:1] == [0] and not names[0]:
        if not spectral and (headings[0].unit or 1 not in unread):  # it has another name
            spectral = [0]
        if spectral == [0] or _counts_rows(block.rows):
            unread = unread[1:]
    # An unread column might be k under another name, and to drop it would drop the loss.
    if not spectral or not source or (unread and len(source) < 2):
        raise SpecError(f"{where} does not name its columns clearly. {advice(headings)}")
    used = [column if column.quantity in source else Heading(SKIP) for column in headings]
    used[spectral[0]] = _with_unit(headings[spectral[0]], unit, usual, where)
    if any(column.quantity == "alpha" and column.unit not in PER_LENGTH for column in used):
        unsure = [Heading("alpha (UNIT)") if c.quantity == "alpha" else c for c in used]
        units = ", ".join(PER_LENGTH)
        raise SpecError(f"{where} gives alpha none of the units {units}. {advice(unsure)}")
    return used


def _counts_rows(rows: list[Line]) -> bool:
    """Tell whether the first column numbers the rows, from 0 or from 1."""
    return any(all(r.cells[0] == str(i) for i, r in enumerate(rows, start)) for start in (0, 1))


def _with_unit(column: Heading, given: str | None, usual: str | None, where: Line) -> Heading:
    """Return the spectral column with its quantity and unit."""
    allowed = SPECTRAL.get(column.quantity or "", SPECTRAL_UNITS)
    name, stated = column.quantity or "first", column.unit
    if stated not in SPECTRAL_UNITS:
        if stated and _OTHER_UNIT.search(stated):
            raise SpecError(
                f"{where}: its {name} column has the unknown unit {shown(stated)}. In "
                'file_columns, name it with a factor and a known unit, as in "10*wavelength (nm)"'
            )
        stated = usual
    if stated and given and stated != given:
        raise SpecError(f"{where}: the file is in {stated}, but file_unit = {given!r}")
    unit = stated or given
    if unit is None:
        found = f"has the unknown unit {shown(column.unit)}" if column.unit else "states no unit"
        raise SpecError(
            f"{where}: its {name} column {found}, and none is guessed. Set file_unit = "
            f'"UNIT", with one of {", ".join(allowed)}'
        )
    if unit not in allowed:
        raise SpecError(
            f"{where}: {name} cannot be in {unit}. Give it one of {', '.join(allowed)}, in "
            "file_unit or file_columns"
        )
    return column._replace(quantity=column.quantity or measured_in(unit), unit=unit)


def _constants(block: TableBlock, mark: str) -> tuple[Floats, dict[str, Floats]]:
    """Return the wavelengths in micrometres, and n and k there, which are NaN where blank."""
    found, units = {}, {}
    for i, column in enumerate(block.headings):
        if column.quantity != SKIP:
            name = "spectral" if column.quantity in SPECTRAL else str(column.quantity)
            numbers = np.array(_column(block, i, mark))
            if name in ("n", "k", "eps1", "eps2"):
                _check_first_row(block.rows[0], i, numbers)
            found[name], units[name] = numbers / column.factor + column.offset, str(column.unit)
    spectral = found.pop("spectral")
    filled = ~np.isnan(list(found.values())).all(axis=0)
    for i in np.flatnonzero((spectral <= 1e-30) | (np.isnan(spectral) & filled))[:1]:
        raise block.rows[i].refusal("needs a wavelength, energy or frequency above zero")
    wavelengths = to_micrometres(spectral, units["spectral"])
    if "alpha" in found:
        length = MICROMETRES[PER_LENGTH[units["alpha"]]]
        found["k"] = found.pop("alpha") / length * wavelengths / (4 * np.pi)
    if "eps1" in found:
        real, imag = found["eps1"], found["eps2"]
        # Where ε′ < 0, a trace of negative ε″ would put the root across its branch cut.
        imag[(real < 0) & (imag < 0) & (imag > -ROUND_OFF)] = 0
        index = complex_root(real, imag)
        found = {"n": index.real, "k": index.imag}
    return wavelengths, found


def _check_first_row(row: Line, i: int, numbers: Floats) -> None:
    """Refuse a first row with a whole number far above the rest: it counts or spans the rows."""
    others = np.abs(numbers[1:][~np.isnan(numbers[1:])])
    if len(others) > 2 and numbers[0] > max(2, _ALIKE * others.max()) and row.cells[i].isdigit():
        raise row.refusal("looks like a count or a range, not like the rows below it")


def _column(block: TableBlock, i: int, mark: str) -> list[float]:
    """Return a column's numbers, with NaN for a cell that is left blank."""
    name, numbers = block.headings[i].quantity, []
    if all(len(row.cells) <= i for row in block.rows):
        return [np.nan] * len(block.rows)
    for row in block.rows:
        if i >= len(row.cells):
            raise row.refusal(f"has no value for {name}")
        cell = row.cells[i]
        if cell.lower() in BLANK:
            numbers.append(np.nan)
        elif is_number(cell) and abs(number := to_float(cell, mark)) < 1e30:
            numbers.append(number)
        else:
            raise row.refusal(f"has {shown(cell)} where a finite number belongs")
    return numbers
