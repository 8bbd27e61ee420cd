"""The error for a bad spec or material file, and helpers for its wording."""

import difflib
import reprlib
from collections.abc import Iterable

from ebcm_core import InputError

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80
_brief.maxlevel = 3


class SpecError(InputError):
    """A spec, or a file that it names, is not allowed. The message has a line for each fault.

    Attributes:
        keys: The key with which each line starts, such as "material[0].eps_r". It is empty if the
            fault is in no single key.
    """

    def __init__(self, *args: object, keys: Iterable[str] = ()) -> None:
        super().__init__(*args)
        self.keys = tuple(keys)


def shown(value: object) -> str:
    """Return a user's value for a message: short, and with control characters escaped."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 200:
        return "an integer of over 60 digits"
    return _brief.repr(value)


def suggestion(word: object, allowed: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the closest allowed word, or nothing if none is close."""
    by_case = {option.lower(): option for option in allowed}
    close = difflib.get_close_matches(str(word)[:80].lower(), by_case, n=1)
    return f" Did you mean {by_case[close[0]]}?" if close else ""
