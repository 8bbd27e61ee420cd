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
    rf"|{_REAL}{_INDEX}n?|{_INDEX}{_REAL}",
    "k": rf"k|κ|kappa|(extinction|absorptionindex|extinctioncoeff(icient)?)[kκ]?|n''|ni"
    rf"|{_IMAG}{_INDEX}k?|{_INDEX}{_IMAG}",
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
    """Read a heading such as "Wavelength (nm)", "lambda_um", "E/eV", "nm" or "Im(n)"."""
    text = _NO_UNIT.sub("", unicodedata.normalize("NFKC", cell[:100])).strip(' "')
    if quantity := _quantity(text):
        return Heading(quantity)
    name, unit = _split_unit(text)
    if not name and unit:
        return Heading("wavenumber" if unit == "cm-1" else _measured_in(unit), unit)
    quantity = _quantity(name)
    return Heading(quantity if quantity in UNITS_OF else None, unit)


def spaced_headings(text: str) -> list[Heading]:
    """Read headings separated by spaces, some of which hold spaces themselves."""
    words = re.findall(
        r"[^\s,;]+(?:\s+[(\[][^)\]]*[)\]]\"?)?", text
    )  # a bracket stays with its name
    found, start = [], 0
    while start < len(words):
        for stop in range(min(start + _MOST_WORDS, len(words)), start, -1):
            column = heading(" ".join(words[start:stop]))
            if column.quantity:
                break
        found.append(column)
        start = stop
    return found


def _split_unit(text: str) -> tuple[str, str | None]:
    """Return the name and the unit. Whatever is in brackets is a unit, known to us or not."""
    if bracketed := re.fullmatch(r"(.*?)(?<!\^)[(\[{<](?:in )?(.+)[)\]}>]", text):
        return bracketed[1].strip(), unit_named(bracketed[2]) or bracketed[2]
    for start in (0, *(gap.end() for gap in re.finditer(r"[\s_,/:-]", text))):
        if unit := unit_named(text[start:]):
            return re.sub(r"[\s_]in\W*$|\W+$", "", text[:start], flags=re.I), unit
    return text, None


def _measured_in(unit: str) -> str | None:
    return next((quantity for quantity, units in UNITS_OF.items() if unit in units), None)


def _quantity(name: str) -> str | None:
    plain = re.sub(r"[^\w']|_", "", name.lower().replace("′", "'").replace("’", "'"))
    return next((key for key, pattern in _NAMES.items() if re.fullmatch(pattern, plain)), None)
