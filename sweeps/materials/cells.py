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
_LIKE_A_NUMBER = re.compile(r"[<>~]?[-+−–]?[.,]?[0-9]")
# What may follow a row's numbers: words, but no exponent, factor or failed number.
_NOTE = re.compile(r"(?!(?i:nan|inf|[edx] ?[-+−]?[0-9]|[ij]\b))[(\[\"'*/]* ?[^\W\d]|[(\[*]")
_SAMPLE = 100

BLANK = ("", "-", "–", "--", "na", "n/a")


class Line(NamedTuple):
    """A line that is not blank. A comment's text and cells leave out its mark.

    Attributes:
        data: It is a row of numbers. A note after them is one more cell.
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

    @property
    def width(self) -> int:
        """The number of columns in a row, without its note and the empty cells at its end."""
        width = numbers = 0
        for i, cell in enumerate(self.cells, 1):
            if _is_value(cell):
                width, numbers = i, numbers + 1
            elif cell and numbers > 1:
                break
        return width

    def refusal(self, fault: str) -> SpecError:
        """Return the error for a line that has to be mended or left out."""
        return SpecError(f'{self} {fault}. To leave the line out, set file_skip = "{self.number}"')


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in some country's spelling."""
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def like_a_number(cell: str) -> bool:
    """Tell whether a cell starts as a number does, as "0.1i" and "<1e-6" do."""
    return _LIKE_A_NUMBER.match(cell) is not None


def _is_value(cell: str) -> bool:
    return is_number(cell) or (cell != "" and cell.lower() in BLANK)


def split_lines(text: str) -> list[Line]:
    """Split every line at the separator that gives the most rows of numbers."""
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = lines[:: len(lines) // _SAMPLE + 1]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for i, line in sample if (row := _line(i, line, separator)).data]
        return len(rows), sum(all(map(is_number, filter(None, row.cells))) for row in rows)

    separator = max(_SEPARATORS, key=score)
    found = [row for i, line in lines if any((row := _line(i, line, separator)).cells)]
    if separator != "\t":
        return found
    found = [row if row.comment or " " not in row.text else _split_further(row) for row in found]
    if _aligned_by_tabs([row.cells for row in found if row.data]):
        return [row._replace(cells=list(filter(None, row.cells))) for row in found]
    return found


def _split_further(line: Line) -> Line:
    """Split the cells of a tab-separated row in which a space stands for a tab."""
    cells: list[str] = []
    for cell in line.cells:
        parts = None if is_number(cell) else _spaced_row(cell)
        # "1.5 0.1" is two cells and so is "0.1 Smith", but "300 K" is one.
        joined = parts and (all(map(is_number, parts)) or re.search("[.,]", parts[0]))
        cells += parts if parts and joined else [cell]
    return line._replace(cells=cells, data=sum(map(is_number, cells)) > 1)


def _aligned_by_tabs(rows: list[list[str]]) -> bool:
    """Tell tabs that are repeated for looks from tabs around missing values."""
    counts = {sum(map(is_number, cells)) for cells in rows}
    return len(counts) == 1 and not all(all(cells[: min(counts)]) for cells in rows)


def _line(number: int, text: str, separator: str) -> Line:
    mark = _COMMENT.match(text)
    text = text[mark.end() :] if mark else text
    body = text if mark else re.split(r"\s[#!%]", text, maxsplit=1)[0]
    if separator == " ":
        row = None if mark else _spaced_row(body)
        cells = row or list(map(_unquoted, body.split()))
    else:
        quoted = csv.reader([body], delimiter=separator, skipinitialspace=True)
        row = cells = list(map(_unquoted, next(quoted) if '"' in body else body.split(separator)))
    data = not mark and sum(map(is_number, row or ())) > 1
    return Line(number, text, cells, bool(mark), data, separator == " ")


def _unquoted(cell: str) -> str:
    return cell.strip().strip("'" if cell.lstrip()[:1] == "'" else '"').strip()


def _spaced_row(text: str) -> list[str] | None:
    """Return numbers between spaces and any note after them, or None if the text is not that."""
    words = list(map(_unquoted, text.split()))
    # A row that is separated by commas may hold spaces too.
    count = next((i for i, w in enumerate(words) if not _is_value(w) or w[-1] == ","), len(words))
    values, note = words[:count], " ".join(words[count:])
    if not values or not is_number(values[0]):
        return None
    if not note:
        return values
    return [*values, note] if all(map(is_number, values)) and _NOTE.match(note) else None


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
            "without thousands separators, or leave lines out with file_skip"
        )
    return next(iter(marks), ".")


def to_float(cell: str, mark: str) -> float:
    """Return a cell that `is_number`, given the table's decimal mark."""
    whole, _, fraction = cell.rpartition(mark) if cell.count(mark) == 1 else (cell, "", "")
    whole = re.sub(rf"[.,]|{_GROUPING}", "", whole)
    return float(plain_spelling(f"{whole}.{fraction}" if cell.count(mark) == 1 else whole))
