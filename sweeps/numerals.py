"""Numbers as people write them. Text is matched against patterns, never evaluated."""

import cmath
import re
from decimal import Decimal
from numbers import Complex

_PLAIN = str.maketrans("−–‐‑－dDEIJj×·", "-----eeeiii**")
_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]{1,4})?"
_RATIO = rf"{_UNSIGNED}(?:/{_UNSIGNED})?"
_TERM = re.compile(rf"([+-]|\+-)?(?:({_UNSIGNED})\*?i|i(?:\*?({_UNSIGNED}))?|({_RATIO}))")
_SCALED = re.compile(rf"([+-]?)(?:({_UNSIGNED})\*?)?\((.+)\)")
_LONGEST = 200

FORMS = 'a number such as 1.5, "2/3", "2+0.2i" or "2(1+0.1i)"'


def plain_spelling(text: str) -> str:
    """Return `text` with ASCII signs, e for Fortran's D, and i for j."""
    return text.translate(_PLAIN)


def parse_number(value: object) -> complex:
    """Return a number, or the text of one, as a finite complex number.

    Raises:
        ValueError: With the rule that `value` breaks.
    """
    if isinstance(value, bool) or not isinstance(value, Complex | str):
        raise ValueError(f"it must be {FORMS}")
    try:
        number = _from_text(value) if isinstance(value, str) else complex(value)
    except ArithmeticError:
        number = cmath.nan
    if not cmath.isfinite(number):
        raise ValueError("it must be finite, not NaN or infinity")
    return number + 0j  # without negative zeros


def number_text(number: complex, digits: int | None = None) -> str:
    """Return `number` to so many digits, or in the shortest text that reads back exactly."""

    def part(value: float) -> str:
        return f"{value:.{digits}g}" if digits else repr(float(value)).removesuffix(".0")

    if not number.imag:
        return part(number.real)
    return f"{part(number.real)}{'-' if number.imag < 0 else '+'}{part(abs(number.imag))}j"


def _from_text(text: str) -> complex:
    if text.strip().lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return cmath.nan
    if len(text) > _LONGEST or re.search(r"[0-9.]\s+[0-9.]", text):
        raise ValueError(f"it must be {FORMS}")
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError("a comma is ambiguous here: write a decimal point, or a list in brackets")
    body, factor = plain_spelling("".join(text.split())), Decimal(1)
    if scaled := _SCALED.fullmatch(body):
        body, factor = scaled[3], Decimal(scaled[1] + (scaled[2] or "1"))
    # Decimal arithmetic makes 1.68(1+0.1i) the very same float as 1.68+0.168i.
    real, imag = _parts(body)
    return complex(float(factor * real), float(factor * imag))


def _parts(body: str) -> tuple[Decimal, Decimal]:
    """Return the parts of a sum of at most one real and one imaginary term."""
    parts: dict[str, Decimal] = {}
    position = 0
    while position < len(body) or not parts:
        term = _TERM.match(body, position)
        kind = "real" if term and term[4] else "imag"
        if not term or kind in parts or (parts and not term[1]):
            raise ValueError(f"it must be {FORMS}")
        top, _, bottom = (term[2] or term[3] or term[4] or "1").partition("/")
        parts[kind] = Decimal(top) / Decimal(bottom or 1) * (-1 if "-" in (term[1] or "") else 1)
        position = term.end()
    return parts.get("real", Decimal(0)), parts.get("imag", Decimal(0))
