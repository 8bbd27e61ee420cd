"""Splitting a text table into cells and numbers, whatever its separator and decimal mark."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from sweeps.errors import SpecError, shown
from sweeps.numerals import plain_spelling

_SEPARATORS = (";", "\t", "|", " ", ",")
_COMMENT = re.compile(r'\s*"?(?!#N/A|#[A-Z/0]+[!?])(#|%|!|//)+')  # not a spreadsheet's #VALUE!
_GROUPING = "['’ ]"
_NUMBER = re.compile(
    rf"[-+−–]?(?:[0-9]{{1,3}}(?:(?:[.,]|{_GROUPING})[0-9]{{3}})+(?:[.,][0-9]*)?"
    r"|[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+−–]?[0-9]{1,3})?"
)
# 1,234 and 1.234 are a thousand and more in one country, and one and a bit in the next.
_EITHER = re.compile(r"[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SAMPLE = 100
_LONGEST_LINE = 10_000


class Line(NamedTuple):
    """A line that is not blank. A comment's text and cells leave out its mark.

    Attributes:
        data: It is a row of numbers.
        spaced: The table's separator is the space.
    """

    number: int
    text: str
    cells: list[str]
    comment: bool
    data: bool
    spaced: bool

    def __str__(self) -> str:
        return f"line {self.number} ({shown(self.text.strip())})"


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in some country's spelling."""
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def split_lines(text: str) -> list[Line]:
    """Split every line at the separator that gives the most rows of numbers."""
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise SpecError(
                f"line {number} is longer than the limit of {_LONGEST_LINE:,} characters: "
                "give each wavelength a row, not a column"
            )
    sample = lines[:: len(lines) // _SAMPLE + 1]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for i, line in sample if (row := _line(i, line, separator)).data]
        return len(rows), sum(all(map(is_number, filter(None, row.cells))) for row in rows)

    separator = max(_SEPARATORS, key=score)
    found = [row for i, line in lines if any((row := _line(i, line, separator)).cells)]
    if separator == "\t" and _aligned_by_tabs([row.cells for row in found if row.data]):
        return [row._replace(cells=list(filter(None, row.cells))) for row in found]
    return found


def _aligned_by_tabs(rows: list[list[str]]) -> bool:
    """Tell tabs that are repeated for looks from tabs around missing values."""
    counts = {sum(map(bool, cells)) for cells in rows}
    return len(counts) == 1 and not all(all(cells[: min(counts)]) for cells in rows)


def _line(number: int, text: str, separator: str) -> Line:
    mark = _COMMENT.match(text)
    text = text[mark.end() :] if mark else text
    body = text if mark else re.split(r"\s[#!%]", text, maxsplit=1)[0]
    if separator == " ":
        cells = body.split()
    elif '"' in body:
        cells = next(csv.reader([body], delimiter=separator, skipinitialspace=True))
    else:
        cells = body.split(separator)
    cells = [cell.strip().strip("'" if cell.lstrip()[:1] == "'" else '"').strip() for cell in cells]
    if separator == " ":  # a title may hold numbers, and a comma-separated row may hold spaces
        numeric = len(cells) > 1 and all(is_number(c) and c[-1] != "," for c in cells)
    else:
        numeric = sum(map(is_number, cells)) > 1
    return Line(number, text, cells, bool(mark), numeric and not mark, separator == " ")


def decimal_mark(cells: Iterable[tuple[Line, str]]) -> str:
    """Return "." or ",": the decimal mark that all these numbers agree on."""
    sure: dict[str, Line] = {}
    unsure: dict[str, Line] = {}
    for line, cell in cells:
        mark = "." if cell.rfind(".") > cell.rfind(",") else ","
        if cell.count(mark) == 1:
            (unsure if _EITHER.fullmatch(cell) else sure).setdefault(mark, line)
    marks = sure or unsure
    if len(marks) > 1:
        raise SpecError(
            f"{marks['.']} has a decimal point and {marks[',']} a decimal comma: use one of them, "
            "without thousands separators"
        )
    return next(iter(marks), ".")


def to_float(cell: str, mark: str) -> float:
    """Return a cell that `is_number`, given the table's decimal mark."""
    whole, _, fraction = cell.rpartition(mark) if cell.count(mark) == 1 else (cell, "", "")
    whole = re.sub(rf"[.,]|{_GROUPING}", "", whole)
    return float(plain_spelling(f"{whole}.{fraction}" if cell.count(mark) == 1 else whole))
