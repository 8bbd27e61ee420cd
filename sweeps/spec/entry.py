"""Entries: tables whose lists and ranges expand into several geometries, materials or waves."""

import math
from abc import abstractmethod
from typing import Self

from pydantic import model_validator

from sweeps.spec.section import Section
from sweeps.spec.values import Name, Values, size


class Entry(Section):
    """Expands to the product of its parameters' values, or pairwise with `zip`."""

    name: Name = None
    zip: bool = False

    @abstractmethod
    def parameters(self) -> dict[str, Values]:
        """Return what can be swept, under the names of the store's coordinates."""

    def count(self) -> int:
        """Return how many items the entry expands to."""
        sizes = [size(values) for values in self.parameters().values()]
        return max(sizes, default=1) if self.zip else math.prod(sizes)

    @model_validator(mode="after")
    def _zipped_lengths_agree(self) -> Self:
        sizes = {key: size(values) for key, values in self.parameters().items()}
        if self.zip and len(set(sizes.values()) - {1}) > 1:
            found = ", ".join(f"{key} has {count}" for key, count in sizes.items() if count > 1)
            raise self.refusal("zip", f"zipped lists and ranges must be of one length, but {found}")
        return self
