"""The one place where users' files are opened and decoded."""

import codecs
import re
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
}


class Text(NamedTuple):
    """A file's text, with \\n for every line end and plain spaces.

    Attributes:
        guessed: Some bytes are in a legacy code page, and were read as Windows-1252.
    """

    content: str
    guessed: bool


def read_text(path: Path, max_bytes: int) -> Text:
    """Read a text file in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise SpecError(f"{path}: there is no such file.{_similar_name(path)}") from None
    except (OSError, ValueError) as error:
        raise SpecError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise SpecError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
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
