"""The one place where users' files are opened and decoded."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from sweeps.errors import SpecError, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BINARY = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"MATLAB 5.0": "a MATLAB file",
    b"MATLAB 7.3": "a MATLAB file",
}


class Text(NamedTuple):
    """A file's text, with \\n for every line end and plain spaces.

    Attributes:
        guessed: Some bytes are in a legacy code page, and were read as Windows-1252.
    """

    content: str
    guessed: bool


def read_text(path: Path, max_bytes: int) -> Text:
    """Read a text file."""
    return decode(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a file, unless it is larger than `max_bytes`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise SpecError(f"{path}: there is no such file.{_similar_name(path)}") from None
    except (OSError, ValueError) as error:
        raise SpecError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise SpecError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def decode(data: bytes, path: Path) -> Text:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise SpecError(f"{path} is {kind}: save it as plain text")
    encoding = _marked_encoding(data)
    try:
        content, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding:
            raise SpecError(f"{path} is damaged {encoding.upper()} at byte {error.start}") from None
        # Byte by byte, as one line from another editor leaves the rest of a file UTF-8.
        content, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS), True
    content = re.sub("[\xa0\u2009\u202f\u3000]", " ", content)
    content = content.replace("\ufeff", "").rstrip("\x1a\x00")  # DOS's end mark, and padding
    if "\x00" in content:
        raise SpecError(f"{path} is not a text file")
    return Text(re.sub("\r{0,2}\n|[\r\x85\u2028\u2029]", "\n", content), guessed)


def from_home(path: str | os.PathLike[str]) -> Path:
    """Return a path with any leading ~ filled in."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):  # no such user: the tilde is part of the name
        return Path(path)


def line_ranges(text: str) -> list[tuple[int, int]]:
    """Return the first and last line of each range in text such as "3, 10-15, 40-".

    Raises:
        ValueError: With the rule that `text` breaks.
    """
    found = []
    for part in text.split(","):
        ends = re.fullmatch(r"([0-9]{1,9})(?: ?[-–] ?([0-9]{0,9}))?", part.strip())
        first, last = (int(ends[1]), ends[2]) if ends else (0, None)
        found.append((first, first if last is None else int(last or sys.maxsize)))
        if not 1 <= first <= found[-1][1]:
            raise ValueError('it must be numbers of lines, from 1, such as "3, 10-15, 40-"')
    return found


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte that it gives each ASCII character.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if 4 * data[offset::2].count(0) > len(data):
            return encoding
    return None


def _similar_name(path: Path) -> str:
    try:
        return suggestion(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        return ""
