"""A sheet of an Excel workbook as text, with a line for each row."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from sweeps.errors import SpecError, shown
from sweeps.limits import MAX_MATERIAL_FILE_BYTES, MAX_MATERIAL_FILE_LINES
from sweeps.materials.cells import is_number

SIGNATURE = b"PK\x03\x04"

Rows = dict[int, list[str]]


def sheet_text(data: bytes, sheet: str | None) -> str:
    """Return the named sheet, or else the only one with rows of numbers, between semicolons."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size > MAX_MATERIAL_FILE_BYTES:
            limit = MAX_MATERIAL_FILE_BYTES / 1e6
            raise SpecError(f"unpacked, it is larger than the limit of {limit:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            name, rows = _chosen(dict(_sheets(data, sheet, formulas=True)))
            if any(cell.startswith("=") for cells in rows.values() for cell in cells):
                _fill_in(rows, dict(_sheets(data, name, formulas=False))[name])
    except SpecError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything in the library
        raise SpecError(f"it is an archive, but no readable .xlsx: {shown(str(error))}") from None
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows.values())
    width = max(map(len, rows.values()))
    if len(rows) * width > MAX_MATERIAL_FILE_BYTES:
        raise _too_large()
    lines = {i: ";".join(row[margin:]) + ";" * (width - len(row)) for i, row in rows.items()}
    return "\n".join(lines.get(i, "") for i in range(1, max(rows) + 1))


def _sheets(data: bytes, only: str | None, formulas: bool) -> Iterator[tuple[str, Rows]]:
    import openpyxl  # only when needed: it is slow to import

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
    with closing(book):
        names = [sheet.title for sheet in book.worksheets]
        if only is not None and only not in names:
            raise SpecError(f"file_sheet = {shown(only)}: its sheets are {shown(names)}")
        cells = 0
        for name in names if only is None else [only]:
            rows: Rows = {}
            book[name].reset_dimensions()  # some programs state them wrongly
            for number, row in enumerate(book[name].iter_rows(values_only=True), 1):
                cells += len(row) + 1
                if any(value is not None for value in row) and any(texts := list(map(_text, row))):
                    rows[number] = texts
                if cells > MAX_MATERIAL_FILE_BYTES or (
                    number > MAX_MATERIAL_FILE_LINES and number in rows
                ):
                    raise _too_large()
            yield name, rows


def _too_large() -> SpecError:
    return SpecError(
        f"it is larger than the limit of {MAX_MATERIAL_FILE_LINES:,} rows or "
        f"{MAX_MATERIAL_FILE_BYTES:,} cells"
    )


def _text(value: Any) -> str:
    text = "" if value is None else "=" if hasattr(value, "ref") else str(value)  # an array formula
    return " ".join(text.replace(";", " ").split())


def _chosen(sheets: dict[str, Rows]) -> tuple[str, Rows]:
    def is_row(cells: list[str]) -> bool:
        return sum(is_number(cell) or cell.startswith("=") for cell in cells) > 1

    names = [name for name, rows in sheets.items() if any(map(is_row, rows.values()))]
    if not names:
        raise SpecError("it has no rows of numbers")
    if names[1:]:
        raise SpecError(
            f'the sheets {shown(names)} all hold numbers. To choose one, set file_sheet = "NAME"'
        )
    return names[0], sheets[names[0]]


def _fill_in(rows: Rows, saved: Rows) -> None:
    """Put the saved results in place of formulas. One without a result stays, and is no number."""
    for number, results in saved.items():
        rows[number] = [result or cell for cell, result in zip(rows[number], results, strict=True)]
