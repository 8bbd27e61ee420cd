"""Entries: tables whose lists and ranges expand into several geometries, materials or waves."""

import math
from abc import abstractmethod
from typing import Annotated, Self

from pydantic import BeforeValidator, TypeAdapter, ValidationError, model_validator

from sweeps.errors import shown, suggestion
from sweeps.spec.section import Section
from sweeps.spec.values import Name, Values, as_list, size


def _zip(value: object) -> bool | list[str]:
    keys = as_list(value)
    if keys is not None and len(keys) > 1 and all(isinstance(key, str) for key in keys):
        return list(map(str, keys))
    try:
        return value if isinstance(value, bool) else TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise ValueError("it must be true, false, or a list of two or more keys to pair") from None


class Entry(Section):
    """Expands to the product of its parameters' values. `zip` pairs all of them, or some."""

    name: Name = None
    zip: Annotated[bool | list[str], BeforeValidator(_zip)] = False

    @abstractmethod
    def parameters(self) -> dict[str, Values]:
        """Return what can be swept, under the names of the store's coordinates."""

    def paired(self) -> list[list[str]]:
        """Return each set of parameters whose values go together."""
        return [list(self.parameters()) if self.zip is True else self.zip] if self.zip else []

    def factors(self) -> dict[tuple[str, ...], int]:
        """Return the factors of the product, slowest first: their parameters and their length."""
        sizes = {key: size(values) for key, values in self.parameters().items()}
        factor_of: dict[str, tuple[str, ...]] = {key: (key,) for key in sizes}
        for keys in self.paired():
            joined = tuple(dict.fromkeys(other for key in keys for other in factor_of[key]))
            factor_of |= dict.fromkeys(joined, joined)
        return {keys: max(sizes[key] for key in keys) for keys in factor_of.values()}

    def count(self) -> int:
        """Return how many items the entry expands to."""
        return math.prod(self.factors().values())

    @model_validator(mode="after")
    def _zipped_lengths_agree(self) -> Self:
        if not self.zip:
            return self
        sizes = {key: size(values) for key, values in self.parameters().items()}
        for key in self.zip if isinstance(self.zip, list) else ():
            if key not in sizes:
                rule = f"{shown(key)} is not among this entry's {', '.join(sizes) or 'keys'}."
                raise self.refusal("zip", rule + suggestion(key, sizes))
        for keys, length in self.factors().items():
            if any(1 < sizes[key] < length for key in keys):
                found = ", ".join(f"{key} has {sizes[key]}" for key in keys if sizes[key] > 1)
                rule = f"zipped lists and ranges must be of one length, but {found}"
                raise self.refusal("zip", rule)
        return self
