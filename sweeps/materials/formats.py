"""The named formats of tables. Each reader knows its format by a signature, and says what it fixes.

A reader returns None for a file that is not its own.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sweeps.errors import SpecError, shown
from sweeps.materials.headings import SKIP, Heading, named_columns, read_headings
from sweeps.numerals import plain_spelling
from sweeps.units import SPECTRAL_UNITS, unit_named

_GAP, _END = r"[ \t]", r"[ \t,;]*$"
_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d{1,2})?"
_PARTS = {"nk": "n, k", "e1e2": "eps1, eps2"}


class Table(NamedTuple):
    """What a format says of its table. Whatever it leaves open, the text has to say.

    Attributes:
        text: The file's text, in which the lines that the reader has understood are blank.
        unit: The unit of the spectral column if no heading has one.
        counted: The number of a line that counts the rows, and its count.
        density: In g/cm³.
    """

    format: str
    text: str
    headings: Sequence[Heading] = ()
    unit: str | None = None
    counted: tuple[int, int] | None = None
    density: float | None = None


def recognise(text: str, suffix: str) -> Table:
    """Return the table of a file, in a named format or in none."""
    named = (table for reader in _READERS if (table := reader(text)))
    return next(named, None) or _lnk(text, suffix == ".lnk") or Table("table", text)


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(rf"^{_GAP}*+{pattern}", text, re.M | re.I | re.A)


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _count(match: re.Match[str] | None) -> tuple[int, int] | None:
    return (_line_of(match), int(match[1])) if match else None


def _after(match: re.Match[str], stop: int | None = None) -> str:
    """Return the text that follows a match, with every line under its old number."""
    return "\n" * match.string.count("\n", 0, match.end()) + match.string[match.end() : stop]


def _draine(text: str) -> Table | None:
    """ICOMP, then lines of "value = meaning" of which the last is the count, then a header."""
    count = _find(r"(\d{1,9}) *= *(number|count) of .*", text)
    if not count or not _find("ICOMP *=", text[: count.start()]):
        return None
    return Table("Draine", _after(count), counted=_count(count))


def _ddscat(text: str) -> Table | None:
    """The second line gives the columns of wavelength, n, k, ε′ and ε″, with 0 for none."""
    line = _find(rf"([1-9](?:{_GAP}+\d){{4}})(?:{_GAP}+0)?{_GAP}*=.*", text)
    if not line:
        return None
    places = list(map(int, line[1].split()))
    headings = [Heading(SKIP)] * max(places)
    for place, quantity in zip(places, ("wavelength", "n", "k", "eps1", "eps2"), strict=True):
        if place:
            headings[place - 1] = Heading(quantity)
    return Table("DDSCAT", _after(line), headings, "um")


def _hitran(text: str) -> Table | None:
    """Wavenumber and wavelength, then "real" and "imaginary" parts that a title calls indices."""
    header = _find(rf"cm-1{_GAP}+microns?{_GAP}+real{_GAP}+imag(inary)?{_END}", text)
    title = text[: header.start()].lower() if header else ""
    if not header or not re.search("ind(ex|ices)", title) or re.search("dielec|permitt", title):
        return None
    # Either of the two may be rounded hard, as in "23094.69  0.43".
    rows = re.findall(rf"^{_GAP}*+({_REAL}){_GAP}+({_REAL})", text[header.end() :], re.M)
    digits = [min(map(_digits, column)) for column in zip(*rows, strict=True)] or [0, 0]
    names = "cm-1, skip, n, k" if digits[0] > digits[1] else "skip, um, n, k"
    count = _find(r"Format: *(\d{1,9}) lines", text) if title.count(" lines") == 1 else None
    return Table("HITRAN", _after(header), named_columns(names), counted=_count(count))


def _digits(number: str) -> int:
    return len(plain_spelling(number).partition("e")[0].replace(".", "").lstrip("0"))


def _aria(text: str) -> Table | None:
    """#FORMAT lists the columns. WAVL is in µm, WAVN in cm⁻¹, and NaN is a gap."""
    line = _find(r"# *FORMAT *=[ \t]*(WAV[LN]\b.*)", text)
    if not line:
        return None
    words = line[1].upper().replace("WAVL", "um").replace("WAVN", "cm-1").split()
    return Table("ARIA", re.sub(r"(?i)\bnan\b", "-", text), read_headings(words))


def _sopra_mat(text: str) -> Table | None:
    """Records of fields that end in stars: DATA1, the row's number, nm, n and k."""
    if not _find(r"DATA1\*", text):
        return None
    if other := _find(r"FORMAT\*(?!1\b).*", text):
        raise SpecError(
            f"line {_line_of(other)} ({shown(other[0])}): only SOPRA's FORMAT*1 is read"
        )
    rows = re.sub(r"(?m)^ *(DATA1\*\d+\*|(VERSION|FORMAT|POINTS|COMMENT|EOF)\*.*)", "", text)
    count = _count(_find(r"POINTS\*(\d{1,9})", text))
    return Table("SOPRA", rows.replace("*", ";"), named_columns("nm, n, k"), counted=count)


def _sopra_nk(text: str) -> Table | None:
    """A code for the unit, two ends and a number of even steps, then n and k for each place."""
    gap, pair = r"[ \t,;]++", rf"\s*+{_REAL}[ \t,;]++-?{_REAL}{_END}"
    head = re.match(
        rf"\s*+([1-4]){gap}({_REAL}){gap}({_REAL}){gap}(\d{{1,9}}){_END}(?={pair})", text, re.M
    )
    if not head:
        return None
    lines = _after(head).split("\n")
    rows = [i for i, line in enumerate(lines) if re.match(r"\s*[-.\d]", line)]
    if len(rows) != int(head[4]) + 1:
        raise SpecError(
            f"its first line ({shown(head[0].strip())}) has {head[4]} steps, but {len(rows)} rows "
            "follow, so their wavelengths are not known"
        )
    ends = (float(plain_spelling(end)) for end in head.group(2, 3))
    for i, place in zip(rows, np.linspace(next(ends), next(ends), len(rows)), strict=True):
        lines[i] = f"{place:.12e} {re.sub('[,;]', ' ', lines[i])}"
    unit = ("eV", "um", "cm-1", "nm")[int(head[1]) - 1]
    return Table("SOPRA", "\n".join(lines), named_columns(f"{unit}, n, k"))


def _woollam(text: str) -> Table | None:
    """A title, the unit on a line of its own, then nk or e1e2."""
    head = _find(rf"([^\s,;]{{1,20}}){_END}\s*+(nk|e1e2){_END}", text)
    unit = unit_named(head[1]) if head else None
    if not head or unit not in SPECTRAL_UNITS:
        return None
    return Table("Woollam", _after(head), named_columns(f"{unit}, {_PARTS[head[2].lower()]}"))


def _spectraray(text: str) -> Table | None:
    """Settings, of which Units names the columns, then an array. Wavelengths are in nm."""
    begin, end = _find(f"Begin of array{_END}", text), text.rfind("End of array")
    units = _find(r"Units=(.*),(.*)", text)
    if not begin or not units:
        return None
    unit = unit_named(units[1].replace("Wavelength", "nm"))
    parts = _PARTS.get(units[2].strip().lower())
    headings = named_columns(f"{unit}, {parts}") if unit in SPECTRAL_UNITS and parts else None
    return Table("SpectraRay", _after(begin, end if end > 0 else None), headings or [Heading()] * 3)


def _lnk(text: str, by_name: bool) -> Table | None:
    """The count of rows and the density, then µm, n and k.

    Files of other names have this layout in other units too, so their text has to say which.
    """
    starts = list(re.finditer(rf"^{_GAP}*+[.\d][^\s,;]*+[ \t,;]++[-.\d].*", text, re.M))
    if len(starts) < 2 or len(re.findall(r"(?<![^\s,;])-?[.\d]", starts[1][0])) < 3:
        return None
    head = re.match(rf"\s*(\d{{1,9}})[\s,;]+({_REAL}|\d+,\d+)\s*([#!%].*)?$", starts[0][0])
    if not head or not (by_name or abs(int(head[1]) - len(starts) + 1) <= 1):
        return None
    return Table(
        "lnk",
        text[: starts[0].start()] + text[starts[0].end() :],
        named_columns("wavelength, n, k") if by_name else (),
        "um" if by_name else None,
        (_line_of(starts[0]), int(head[1])),
        float(plain_spelling(head[2].replace(",", "."))) or None,
    )


_READERS: tuple[Callable[[str], Table | None], ...] = (
    _draine,
    _ddscat,
    _hitran,
    _aria,
    _sopra_mat,
    _sopra_nk,
    _woollam,
    _spectraray,
)
