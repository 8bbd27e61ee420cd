"""Whether a line of text around a table speaks against the way that the table is read.

Nothing is ever read from prose. It can only be a reason to refuse.
"""

import re
from itertools import pairwise

from sweeps.materials.cells import is_number, like_a_number
from sweeps.units import unit_named

_SYMBOL = r"\b(?:(?-i:[nk])|κ|eps\w{0,6}|alpha|extinction(?: coefficient)?|values|columns?)\b"
_POWER = r"(?:10 ?(?:\^|\*\*)|10[⁻⁰-⁹¹²³]|10-\d|10+\b|1(?:\.0?)?e[-+]?\d)"
_SCALED = re.compile(
    rf"{_SYMBOL}[^,;]{{0,30}}?(?:multiplied|divided|scaled|in units of ?{_POWER}|times {_POWER})"
    rf"|(?:multipl|divide)\w*[^,;]{{0,30}}?{_SYMBOL}"
    rf"|{_SYMBOL}[ (\[]{{0,3}}(?:in |[x×*/·] ?)?{_POWER}(?! ?K\b)"
    rf"|{_POWER}[-\d]{{0,3}} ?[x×*·]? ?(?-i:k)\b|\b(?:log(?:10)?|ln|lg)[ (_]{{0,2}}{_SYMBOL}"
    r"|(?-i:\bk)(?: is| ?[=:])[^,;]{0,30}?absorption coef"
    r"|(?-i:\bk)(?: is)?(?: in)?[ (\[]{1,3}(?:1/[cmnu]?m|[cmnu]?m\^?-1)",
    re.I,
)
_LESS_ONE = re.compile(
    r"(?:\b[nm]|index|eps ?1?|ε1?|part)\)? ?(?:[-−–] ?1|minus (?:1|one))(?![\d.])"
)
OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(?:eps|[εϵ]|permitti|dielectric (?:const|func)|diele[ck]tri[zq]|e ?[12]\b|e'"
    r"|abs(?:or[pb]|\b)|(?:alpha|α)(?!-)|attenuation|conductivit|suscepti|loss\b|psi\b|delta\b"
    r"|transmi[st]|reflect|opacit|cross.section|chi\b|[χσψδ])",
    re.I,
)
_PARTS = re.compile(r"\b(?:real|imag|(?:re|im) ?\()", re.I)
_UNIT = (
    r"(?<![\d.])(?<![\d.] )\b"
    r"(?:[nuµμ]m|microns?|(?:nano|micro)met(?:er|re)s?|[aå]ngstr[oö]ms?|Å|eV|cm\^?-1|1/cm|[GT]?Hz)\b"
)
_SPECTRAL = rf"\b(?:wave ?(?:length|number)?s?|lambda|λ|wl|energy|freq(?:uency)?)\b|{_UNIT}"
# The groups are "against", the spectral quantity, and the two constants.
_MENTION = re.compile(
    rf"(?P<a>\b(?:vs|versus|against|function of|at|over|for)\b)|(?P<s>{_SPECTRAL})"
    r"|(?P<n>(?-i:\bn\b(?!-))|refractive ind|index of refr|\breal\b)"
    r"|(?P<k>(?-i:\bk\b)|κ|kappa|extinction|\bimag)",
    re.I,
)
_FILLER = r"\b(?:in|is|are|the|all|of|from|to|and|range|units?|vacuum|air|given|number|points)\b"


def changes_values(text: str, less_one: bool) -> bool:
    """Tell whether text speaks of a factor, a logarithm or a 1 taken off.

    Args:
        less_one: The columns are read as n − 1 or ε − 1 already.
    """
    text = text.replace("_", " ")
    return bool(_SCALED.search(text) or (not less_one and _LESS_ONE.search(text)))


def names_other_unit(text: str, unit: str) -> bool:
    """Tell whether text has another spectral unit, apart from that of a number, as in "20 nm"."""
    return any(unit_named(word) != unit for word in re.findall(_UNIT, text.replace("_", " "), re.I))


def doubts_defaults(text: str, width: int) -> bool:
    """Tell whether text suggests other columns than a spectral one, n and maybe k."""
    text = text.replace("_", " ")
    if OTHER_QUANTITY.search(text) or re.search(r"(?i)\bcol(umn)?s?\b", text):
        return True
    if _PARTS.search(text) and not re.search("(?i)ind(ex|ices)", text):
        return True
    names = "".join(str(mention.lastgroup) for mention in _MENTION.finditer(text))
    order = re.sub(r"(.)\1+", r"\1", re.sub("as*", "", names))  # "n against energy" is no list
    if order == "s":  # other words may be the names of the other columns
        rest = re.sub(f"{_SPECTRAL}|{_FILLER}", "", text, flags=re.I)
        return len(re.findall(r"\b[^\W\d]\w*", re.sub(r"\b\d+ ?[^\W\d]+", "", rest))) >= width - 1
    if order in ("n", "k") and width == 3 and re.search(r"\b[nk](,| and )|(,| and) [nk]\b", text):
        return True  # one of a list, whose others are not known
    return order not in (("", "n", "sn") if width == 2 else ("", "n", "k", "nk", "snk"))


def like_a_row(text: str) -> bool:
    """Tell whether a line that is not a row of numbers may be a damaged one."""
    words = re.findall(r"[^\s,;|\"]+", text)
    if words and is_number(words[0]):
        return any(like_a_number(w) or w.lower() in ("nan", "inf") for w in words[1:3])
    decimals = [is_number(word) and "." in word for word in words]
    return any(map(all, pairwise(decimals)))
