"""What the heading of a table's column means."""

import re
import unicodedata
from typing import NamedTuple

from sweeps.units import MICROMETRES, unit_named

_REAL, _IMAG = r"(re|real|realpart|realpartof)", r"(im|imag|imaginary|imaginarypart(of)?)"
_EPS = r"(e|ε|eps|epsilon|permittivity|dielectric(constant|function))r?"
_INDEX = r"(n|m|index|ri|refractiveindex|indexofrefraction|brechzahl|brechungsindex)"
_NAMES = {
    "wavelength": r"(vacuum)?(wave(length)?s?|wl|wvl|wav|lambda|lam|λ|wellenl(ä|ae)nge)(λ|lambda)?",
    "energy": r"(photon)?energy(e)?|e|hν|hv",
    "wavenumber": r"wavenumbers?|wn",
    "frequency": r"freq(uency)?|f",
    "n": rf"n|(index|ri|refractiveindex|indexofrefraction|brechzahl|brechungsindex)n?|n'|nr"
    rf"|{_REAL}{_INDEX}n?|{_INDEX}{_REAL}n?",
    "k": rf"k|κ|kappa|(extinction|absorptionindex|extinctioncoeff(icient)?)[kκ]?|n''|ni"
    rf"|{_IMAG}{_INDEX}k?|{_INDEX}{_IMAG}k?",
    "eps1": rf"{_EPS}(1|'|{_REAL})|{_REAL}{_EPS}",
    "eps2": rf"{_EPS}(2|''|{_IMAG})|{_IMAG}{_EPS}",
}
UNITS_OF = {
    "wavelength": tuple(MICROMETRES),
    "energy": ("eV", "meV", "cm-1"),
    "wavenumber": ("cm-1",),
    "frequency": ("THz", "GHz", "cm-1"),
}
"""The spectral quantities, most wanted first, with the units each can have."""

_NO_UNIT = re.compile(r"[(\[](-|–|1|a\.?u\.?|unitless|dimensionless|)[)\]]", re.I)
_MOST_WORDS = 5


class Heading(NamedTuple):
    """A column's quantity and unit. Either is None where the heading does not tell."""

    quantity: str | None = None
    unit: str | None = None


def heading(cell: str) -> Heading:
    """Read a heading such as "Wavelength (nm)", "lambda_um", "E/eV" or "Im(n)"."""
    text = _NO_UNIT.sub("", unicodedata.normalize("NFKC", cell[:100])).strip()
    if quantity := _quantity(text):
        return Heading(quantity)
    # The unit is the longest ending that spells one.
    for start in (0, *(gap.end() for gap in re.finditer(r"[\s(\[{_,/:-]", text))):
        unit = unit_named(text[start:].strip(" ()[]{}")) or unit_named(text[start:-1])
        if unit and (unit_named(text[start:].strip(" ()[]{}")) or text[-1] in ")]"):
            name = re.sub(r"\bin\W*$", "", text[:start], flags=re.I)
            quantity = _quantity(name)
            if quantity is None and not re.search(r"[0-9]|thick|depth|abs|alpha|α", name, re.I):
                quantity = next(key for key, units in UNITS_OF.items() if unit in units)
                return Heading(
                    quantity if unit not in ("cm-1", "cm", "m") or not name else None, unit
                )
            return Heading(quantity, unit) if quantity in UNITS_OF else Heading(None, unit)
    # A unit that we do not know must not be mistaken for none.
    if (odd := re.fullmatch(r"(.+?)[(\[](.+)[)\]]", text)) and _quantity(odd[1]) in UNITS_OF:
        return Heading(_quantity(odd[1]), odd[2])
    return Heading()


def spaced_headings(words: list[str]) -> list[Heading]:
    """Read headings separated by spaces, some of which hold spaces themselves."""
    found, start = [], 0
    while start < len(words):
        taken, column = 1, heading(words[start])
        for count in range(2, min(_MOST_WORDS, len(words) - start) + 1):
            run = words[start : start + count]
            longer = heading(" ".join(run))
            named = _quantity(" ".join(run)) or any(
                _quantity(" ".join(run[:i])) in UNITS_OF for i in range(1, count)
            )
            swallows = any(_quantity(word) in ("n", "k") for word in run[1:]) and longer.unit
            if longer.quantity and named and not swallows:
                taken, column = count, longer
        found.append(column)
        start += taken
    return found


def _quantity(name: str) -> str | None:
    plain = re.sub(r"[^\w']|_", "", name.lower().translate(str.maketrans({"′": "'", '"': "''"})))
    return next((key for key, pattern in _NAMES.items() if re.fullmatch(pattern, plain)), None)
