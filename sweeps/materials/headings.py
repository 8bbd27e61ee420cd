"""What the heading of a table's column means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from sweeps.errors import shown
from sweeps.numerals import number_text
from sweeps.units import MICROMETRES, PER_LENGTH, unit_named

SPECTRAL = {
    "wavelength": tuple(MICROMETRES),
    "energy": ("eV", "meV", "keV", "cm-1"),
    "wavenumber": ("cm-1",),
    "frequency": ("THz", "GHz", "MHz", "Hz", "cm-1"),
}
"""The spectral quantities, most wanted first, with the units each can have."""

VALUES = ("n", "k", "eps1", "eps2", "alpha")
SKIP = "skip"
"""A column that is known to hold no optical constant: an uncertainty or a note."""

NAMES = "wavelength, energy, wavenumber, frequency, n, k, n-1, eps1, eps1-1, eps2, alpha and skip"

_REAL, _IMAG = r"(re|real|realpart|realpartof)", r"(im|imag|imaginary|imaginarypart(of)?)"
_EPS = r"(e|ε|eps|epsilon|permittivity|dielectric(constant|function))r?"
_INDEX = r"(n|m|index|ri|refractiveindex|indexofrefraction|brechzahl|brechungsindex)"
_ERROR = r"(err(or)?s?|unc(ertainty)?|std(dev)?|stdev|sd)"
_VALUE = r"(n|k|(e|ε|eps)[12])"
_PATTERNS = {
    "wavelength": r"(vacuum)?(wave(length)?s?|wl|wvl|wavl?|lamb?da|lam|λ|wellenl(ä|ae)nge)"
    r"(λ|lambda)?",
    "energy": r"(photon)?energy(e)?|e|hν|hv",
    "wavenumber": r"wavenumbers?|wn|wavn",
    "frequency": r"freq(uency)?|f",
    "n": rf"n|(index|ri|refractiveindex|indexofrefraction|brechzahl|brechungsindex)n?|n'|nr"
    rf"|{_REAL}{_INDEX}n?|{_INDEX}{_REAL}",
    "k": rf"k|κ|kappa|(extinction|absorptionindex|extinctioncoeff(icient)?)[kκ]?|n''|ni"
    rf"|{_IMAG}{_INDEX}k?|{_INDEX}{_IMAG}",
    "eps1": rf"{_EPS}(1|'|{_REAL})|{_REAL}{_EPS}",
    "eps2": rf"{_EPS}(2|''|{_IMAG})|{_IMAG}{_EPS}",
    "alpha": r"(abs(orption)?coeff?(icient)?)(α|alpha)?|α|alpha",
    SKIP: rf"{_ERROR}{_VALUE}?|{_VALUE}({_ERROR}|sigma)|(d|δ|delta|σ|sigma){_VALUE}"
    r"|skip|notes?|comments?|source|ref(erence)?s?",
}
_NO_UNIT = re.compile(r"[(\[](-|–|1|a\.?u\.?|unitless|dimensionless|)[)\]]", re.I)
_MINUS_ONE = re.compile(r"(.+?) ?[-−–] ?1(\)?)")
# A word that makes n or k something else, where "Film" or "300K" does not.
OPERATION = re.compile(
    rf"[*/^×%+]|\b(x ?\d|\d+e-?\d|10+\b|({_ERROR}|d|δ|delta|σ|sigma|l(og|n|g)\d*|minus|times)\b)"
)
_FACTOR = re.compile(r"(-?)(?:([0-9]{1,20}(?:\.[0-9]{1,20})?(?:e[-+]?[0-9]{1,2})?) ?\*)?(.*)")
_MOST_WORDS = 5


class Heading(NamedTuple):
    """A column, which holds factor × (quantity − offset). What the heading leaves open is None."""

    quantity: str | None = None
    unit: str | None = None
    offset: int = 0
    factor: float = 1.0

    def __str__(self) -> str:
        """The name as `file_columns` takes it, or "?"."""
        name = {1.0: "", -1.0: "-"}.get(self.factor, f"{number_text(self.factor)}*")
        name += f"{self.quantity or '?'}{'-1' * self.offset}"
        return f"{name} ({self.unit})" if self.unit and unit_named(self.unit) else name


def read_headings(cells: Sequence[str]) -> list[Heading]:
    """Read the headings of one table, some of which are clear only beside the others."""
    found = list(map(_heading, cells))
    for i, cell in enumerate(cells):
        if re.fullmatch(rf"{_EPS} ?- ?1", cell.lower()) and not re.search("- ?2", " ".join(cells)):
            found[i] = Heading()  # "eps-1" is the real part only beside "eps-2"
    if not {"n", "eps1"} & {column.quantity for column in found}:
        for i, column in _labelled_pairs(cells).items():
            found[i] = column
    return found


def named_columns(names: str) -> list[Heading]:
    """Read the value of `file_columns`, where a name may follow a minus sign or a factor.

    Raises:
        ValueError: With the name that is not allowed.
    """
    columns = []
    for name in map(str.strip, names.split(",")):
        sign, factor, rest = _FACTOR.findall(SKIP if name == "-" else name)[0]
        column, scale = _heading(rest), float(sign + (factor or "1"))
        if column.quantity is None or not scale:
            raise ValueError(f"{shown(name)} is not the name of a column. Those are {NAMES}")
        if column.unit and not unit_named(column.unit):
            raise ValueError(f"{shown(column.unit)} is not a known unit")
        columns.append(column._replace(factor=scale))
    return columns


def words_of(text: str) -> list[str]:
    """Split text at spaces, commas and "and". A bracket or an inverse unit stays with its word."""
    text = re.sub(r"(?<=\b[kK]) +(?=1/|c?m\^?-1)| +(?=per )|(?<= per) +", "_", text.rstrip(". "))
    words = re.findall(r"[^\s,;|]+(?:\s+[(\[][^)\]]*[)\]]\"?)?", text)
    return [word for word in words if word != "and"]


def grouped(words: Sequence[str]) -> list[str]:
    """Join the words that make one heading, such as "Photon energy in eV"."""
    found, start = [], 0
    while start < len(words):
        for stop in range(min(start + _MOST_WORDS, len(words)), start, -1):
            name = " ".join(words[start:stop])
            if _heading(name).quantity and not re.fullmatch(r"[a-zA-Z] [a-zA-Z]", name):
                break
        found.append(name)
        start = stop
    return found


@lru_cache(maxsize=4096)
def _heading(cell: str) -> Heading:
    """Read a heading such as "Wavelength (nm)", "lambda_um", "E/eV", "nm" or "Re(n)-1"."""
    text = _NO_UNIT.sub("", unicodedata.normalize("NFKC", cell[:100])).strip(' "')
    text = re.sub(r"±|\+/?-", " error ", text)
    if less := _MINUS_ONE.fullmatch(text):
        quantity = _quantity(less[1])
        if quantity in ("n", "eps1"):
            return Heading(quantity, offset=1)
        if quantity in ("k", "eps2") and less[2]:  # Im(m-1) is Im(m)
            return Heading(quantity)
    if quantity := _quantity(text):
        # Tables of metals list −ε′, to spare the signs.
        return Heading(quantity, factor=-1.0 if quantity == "eps1" and text[0] in "-−–" else 1.0)
    name, unit = _split_unit(text)
    if not name and unit:
        return Heading(measured_in(unit), unit)
    quantity = _quantity(name)
    if unit and unit.endswith("Hz") and re.match(r"ω|omega|angular", name.lower()):
        return Heading(None, "rad/s")
    has_unit = quantity in SPECTRAL or (quantity == "alpha" and unit in PER_LENGTH)
    return Heading(quantity if has_unit else None, unit)


def _labelled_pairs(cells: Sequence[str]) -> dict[int, Heading]:
    """Find real and imaginary parts that share a label, as "Film_n" and "Film_k" do."""
    labels: dict[str, dict[int, Heading]] = defaultdict(dict)
    for i, cell in enumerate(cells):
        for gap in re.finditer(r"[\s_,.:(\[-]+", cell[:100]):
            head, tail = cell[: gap.start()], cell[gap.end() : 100]
            for name, label in ((head, tail), (tail, head)):
                if _heading(name).quantity in VALUES and not _heading(label).unit:
                    labels[label.lower().replace("_", " ")][i] = _heading(name)
    found: dict[int, Heading] = {}
    for label, columns in labels.items():
        names = {column.quantity for column in columns.values()}
        if (names >= {"n", "k"} or names >= {"eps1", "eps2"}) and not OPERATION.search(label):
            found |= columns
    return found


def _split_unit(text: str) -> tuple[str, str | None]:
    """Return the name and the unit. Whatever is in brackets is a unit, known to us or not."""
    bracketed = re.fullmatch(r"(.*?)(?<!\^)[(\[{<](?:in )?(.+)[)\]}>]", text)
    if bracketed and not re.search(r"[)\]}>].*[(\[{<]", bracketed[2]):
        return bracketed[1].strip(), unit_named(re.sub("^mu$", "um", bracketed[2])) or bracketed[2]
    for start in (0, *(gap.end() for gap in re.finditer(r"[\s_,/:-]", text))):
        if unit := unit_named(text[start:]):
            return re.sub(r"[\s_]in\W*$|\W+$", "", text[:start], flags=re.I), unit
    return text, None


def measured_in(unit: str) -> str | None:
    """Return the spectral quantity that a unit most often belongs to."""
    found = (quantity for quantity, units in SPECTRAL.items() if unit in units)
    return "wavenumber" if unit == "cm-1" else next(found, None)


def _quantity(name: str) -> str | None:
    plain = re.sub(r"[^\w']|_", "", name.lower().replace("′", "'").replace("’", "'"))
    return next((key for key, pattern in _PATTERNS.items() if re.fullmatch(pattern, plain)), None)
