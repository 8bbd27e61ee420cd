"""Reading a file of optical constants, whatever its format."""

import re
from pathlib import Path

from sweeps.errors import SpecError
from sweeps.limits import MAX_LINE_LENGTH, MAX_MATERIAL_FILE_BYTES, MAX_MATERIAL_FILE_LINES
from sweeps.materials import workbook
from sweeps.materials.columns import TableBlock, read_curves
from sweeps.materials.constants import ROUND_OFF, Curve, OpticalConstants
from sweeps.materials.formats import Table, recognise
from sweeps.materials.headings import SKIP, SPECTRAL, named_columns
from sweeps.materials.refractiveindex import read_database_entry
from sweeps.materials.table import find_blocks
from sweeps.textfile import decode, line_ranges, read_bytes


def read_optical_constants(
    path: Path,
    unit: str | None = None,
    columns: str | None = None,
    skip: str | None = None,
    sheet: str | None = None,
    data: bytes | None = None,
) -> OpticalConstants:
    """Read a file, or its `data`. The other arguments are the checked `file_unit` and its like."""
    data = read_bytes(path, MAX_MATERIAL_FILE_BYTES) if data is None else data
    is_workbook = data.startswith(workbook.SIGNATURE)
    text = "" if is_workbook else decode(data, path).content
    try:
        if is_workbook:
            text = workbook.sheet_text(data, sheet)
        elif sheet:
            raise SpecError("it is not a workbook, so it takes no file_sheet")
        if text.count("\n") > MAX_MATERIAL_FILE_LINES:
            raise SpecError(f"it is longer than the limit of {MAX_MATERIAL_FILE_LINES:,} lines")
        text = _without(text, skip) if skip else text
        if path.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA: *\n *- ", text, re.M):
            if unit not in (None, "um") or columns:
                key = "file_columns" if columns else f"file_unit = {unit!r}"
                raise SpecError(f"this format names its own columns and is in um: drop {key}")
            curves, kinds = read_database_entry(text)
            notes = _check_curves(curves)
            return OpticalConstants(path, "refractiveindex.info", kinds, "um", curves, None, notes)
        _check_line_lengths(text)
        table = recognise(text, path.suffix.lower())
        blocks = find_blocks(table, unit, named_columns(columns) if columns else ())
        curves = read_curves(blocks, unit, table.unit)
        notes = _check_rows(table, blocks, bool(skip)) + _check_curves(curves)
    except SpecError as error:
        raise SpecError(f"{path}: {error}") from None
    layouts = dict.fromkeys(tuple(block.headings) for block in blocks)
    used = [column for layout in layouts for column in layout]
    used = [column for column in used if len(layouts) == 1 or column.quantity != SKIP]
    units = (str(column.unit) for column in used if column.quantity in SPECTRAL)
    kind = "xlsx" if is_workbook else table.format
    names = tuple(map(str, used))
    return OpticalConstants(path, kind, names, next(units), curves, table.density, notes)


def _without(text: str, skip: str) -> str:
    """Blank out lines, so that the others keep their numbers."""
    lines, done = text.split("\n"), 0
    for first, last in sorted(line_ranges(skip)):
        if first > len(lines):
            raise SpecError(f"file_skip names line {first}, which is past its end")
        start, done = max(first - 1, done), max(done, min(last, len(lines)))
        lines[start:done] = [""] * (done - start)
    return "\n".join(lines)


def _check_line_lengths(text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise SpecError(
                f"line {number} is longer than the limit of {MAX_LINE_LENGTH:,} characters: "
                "give each wavelength a row, not a column"
            )


def _check_rows(table: Table, blocks: list[TableBlock], skipping: bool) -> tuple[str, ...]:
    """Return warnings about the rows, and refuse a count that shows many to be missing."""
    notes, rows = [], sum(len(block.rows) for block in blocks)
    if table.counted and table.counted[1] != rows:
        line, count = table.counted
        notes.append(f"line {line} counts {count:,} rows, but {rows:,} were read")
        if abs(count - rows) > 1 and not skipping:
            raise SpecError(f'{notes[0]}. If the rows are whole, set file_skip = "{line}"')
    among = (t for b in blocks for t in b.text if b.rows[0].number < t.number < b.rows[-1].number)
    if text := next(among, None):
        notes.append(f"the rows above and below {text} are taken for one material")
    return tuple(notes)


def _check_curves(curves: dict[str, Curve]) -> tuple[str, ...]:
    """Refuse a file that has n at no wavelength, and return a warning if its k is negative."""
    n, k = curves["n"], curves.get("k")
    if k and (k.low > n.high or k.high < n.low):
        raise SpecError(
            f"its n and its k, in lines {k.lines}, have no wavelength in common. If it is "
            f'lossless, set file_skip = "{k.lines}"'
        )
    if k and k.rows and k.rows[1].min() < -ROUND_OFF:
        wavelengths, values = k.rows
        return (f"k is negative, down to {values.min():g} at {wavelengths[values.argmin()]:g} um",)
    return ()
