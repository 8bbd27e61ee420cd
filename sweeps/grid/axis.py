"""Expansion of a list of entries into one labelled dimension, held as arrays."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcm_core import InputError
from storage.parameters import UNNAMED
from storage.store.schema import Coordinate
from sweeps.errors import SpecError, shown
from sweeps.numerals import number_text
from sweeps.spec.entry import Entry
from sweeps.spec.values import Values, array


@dataclass
class Rows:
    """The items that one entry expands to.

    Attributes:
        columns: Each parameter's values, of shape (items,), or (items, wavelengths).
        swept: The parameters that were given more than one value.
    """

    name: str
    labels: NDArray
    columns: dict[str, NDArray]
    swept: list[str] = field(default_factory=list)


def expand(entry: Entry, name: str | None, words: Sequence[str] = ()) -> Rows:
    """Expand an entry. A label is the name and the swept parameters; without a name, all of them.

    Args:
        words: The parameters whose values are text.
    """
    labels, gap = np.full(entry.count(), name or "", dtype=object), " " if name else ""
    fixed, swept, columns = [], [], {}
    for key, values, index in spread(entry, words):
        columns[key] = values[index]
        if len(values) == 1 and name:
            continue
        texts = f"{key}=" + (values if key in words else _texts(values))
        labels, gap = labels + (gap + texts)[index], " "
        if len(values) == 1:
            fixed.append(texts[0])
        else:
            swept.append(key)
    return Rows(name or " ".join(fixed) or UNNAMED, labels, columns, swept)


def spread(entry: Entry, words: Sequence[str] = ()) -> Iterator[tuple[str, NDArray, NDArray]]:
    """Yield each parameter, its values, and which of them each item has. The last is fastest."""
    count = stride = entry.count()
    strides: dict[str, int] = {}
    for keys, length in entry.factors().items():
        stride //= length
        strides |= dict.fromkeys(keys, stride)
    for key, given in entry.parameters().items():
        values = np.array(given, dtype=object) if key in words else array(given)
        yield key, values, np.arange(count) // strides[key] % len(values)


def _texts(values: NDArray) -> NDArray:
    """Return the values with as few digits, from 6, as tell them apart."""
    distinct = len(np.unique(values))
    for digits in (6, 9, 12, None):
        texts = [number_text(value, digits) for value in values.tolist()]
        if len(set(texts)) == distinct:
            break
    return np.array(texts, dtype=object)


def join(dim: str, parts: Sequence[Rows], fill: Mapping[str, float] = {}) -> Rows:
    """Put entries' rows end to end. A parameter that an entry lacks is its `fill`, or NaN."""
    labels = np.concatenate([part.labels for part in parts])
    if (label := _repeated(labels)) is not None:
        raise SpecError(
            f"{dim} has the duplicate label {shown(label)}: give each entry a name of its own, "
            "and list each value once",
            keys=[dim],
        )
    columns = {f"{dim}_name": np.concatenate([_filled(part, part.name) for part in parts])}
    for key in dict.fromkeys(key for part in parts for key in part.columns):
        pieces = [
            part.columns[key] if key in part.columns else _filled(part, fill.get(key, np.nan))
            for part in parts
        ]
        if tail := max(piece.shape[1:] for piece in pieces):
            pieces = [np.broadcast_to(p.reshape(len(p), -1), (len(p), *tail)) for p in pieces]
        columns[key] = np.concatenate(pieces)
    return Rows(dim, labels, columns, [key for part in parts for key in part.swept])


def _filled(part: Rows, value: str | float) -> NDArray:
    return np.full(len(part.labels), value, dtype=object if isinstance(value, str) else float)


def coordinates(rows: Rows, meanings: Mapping[str, tuple[str, str]]) -> dict[str, Coordinate]:
    """Return a joined dimension's labels and parameters, given each one's long name and units."""
    dim = rows.name
    found: dict[str, Coordinate] = {dim: ((dim,), _compact(rows.labels), {"long_name": dim})}
    for key, column in rows.columns.items():
        attrs: dict[str, Any] = {"long_name": key.replace("_", " "), "parameter_of": dim}
        if key in meanings:
            attrs["long_name"], attrs["units"] = meanings[key]
        if key in rows.swept:
            attrs["swept"] = 1
        found[key] = (dim, "wavelength")[: column.ndim], _compact(column), attrs
    return found


def _compact(values: NDArray) -> NDArray:
    """Pack text into one buffer. Only at the end: NumPy's operations on such arrays can crash."""
    return np.array(values.tolist(), np.dtypes.StringDType()) if values.dtype == object else values


def distinct_values(key: str, values: Values) -> NDArray[np.float64]:
    """Return the values of a key that becomes a dimension."""
    numbers = array(values)
    if (value := _repeated(numbers)) is not None:
        raise SpecError(
            f"{key} has the duplicate value {value:g}: list each value once", keys=[key]
        )
    return numbers


def _repeated(values: NDArray) -> Any:
    ordered = np.sort(values, kind="stable")
    repeats = np.flatnonzero(ordered[1:] == ordered[:-1])
    return ordered[repeats[0]] if len(repeats) else None


@contextmanager
def blamed_on(key: str) -> Iterator[None]:
    """Report the bad input that a block finds under a key of the spec."""
    try:
        yield
    except InputError as error:
        raise SpecError(f"{key}: {error}", keys=[key]) from None
