"""Units of length, and of the spectral quantities that stand for a vacuum wavelength."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from storage.units import MICROMETRES

RECIPROCAL = {
    "eV": 1.2398419843320026,
    "meV": 1239.8419843320026,
    "keV": 1.2398419843320026e-3,
    "cm-1": 1e4,
    "THz": 299.792458,
    "GHz": 299792.458,
    "MHz": 299792458.0,
    "Hz": 299792458e6,
}
"""The vacuum wavelength, in micrometres, of a photon of one such unit."""

SPECTRAL_UNITS = (*MICROMETRES, *RECIPROCAL)

PER_LENGTH = {f"{length}-1": length for length in ("cm", "m", "mm", "um", "nm")}
"""The units of an absorption coefficient, and the length that each is the inverse of."""

_SPELLINGS = {
    "angstrom": r"å|[aå]ngstr(o|ö|oe)ms?",
    "nm": r"nanomet(er|re)s?",
    "um": r"μm|microns?|micromet(er|re)s?|mum|mkm",
    "mm": r"millimet(er|re)s?",
    "cm": r"centimet(er|re)s?",
    "m": r"met(er|re)s?",
    "eV": r"electronvolts?",
    "Hz": "hertz",
    **{
        key: rf"(1/|per){length}|{length}(\^|\*\*)?[({{]?[-−–]1[)}}]?".replace("um", "[uμ]m")
        + "|/cm" * (length == "cm")
        for key, length in PER_LENGTH.items()
    },
}


def unit_named(text: str) -> str | None:
    """Return the unit that `text` spells, in any case, or None."""
    word = "".join(unicodedata.normalize("NFKC", text).split())
    if word in ("MeV", "Mm", "mHz"):  # ignoring case would confuse mega and milli
        return None
    for unit in (*SPECTRAL_UNITS, *PER_LENGTH):
        if word.lower() == unit.lower() or re.fullmatch(_SPELLINGS.get(unit, unit), word.lower()):
            return unit
    return None


def to_micrometres(values: ArrayLike, unit: str) -> NDArray[np.float64]:
    """Return the vacuum wavelengths that positive `values` in `unit` stand for."""
    array = np.asarray(values, dtype=float)
    return array * MICROMETRES[unit] if unit in MICROMETRES else RECIPROCAL[unit] / array
