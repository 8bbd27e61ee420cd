"""The keys that describe incident waves."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from ebcm_core import CANONICAL_WAVES
from sweeps.numerals import number_text
from sweeps.spec.entry import Entry
from sweeps.spec.section import Refusal
from sweeps.spec.values import (
    COMPLEX,
    REAL,
    Angles,
    Number,
    PolarAngles,
    Values,
    as_list,
    inside,
    one_of,
)

_STATES = ("theta", "phi", "lcp", "rcp")
_label = one_of(("canonical", *CANONICAL_WAVES))


def _state(value: object) -> str | list[Number]:
    pair = as_list(value)
    if pair is None:
        return one_of(_STATES)(value)
    jones = [COMPLEX.number(item) for item in pair[:3]]
    if len(jones) != 2 or not any(jones):
        raise ValueError(
            f"it must be one of {', '.join(_STATES)}, or a Jones pair that is not zero"
        )
    return jones


def _states(value: Any) -> list[str | list[Number]]:
    """Return one polarisation, or a list of them, as a list."""
    items = as_list(value)
    if items is None or not any(_is_state(item) for item in items[:2]):
        return [_state(value)]
    return [inside(f"[{i}]", _state, item) for i, item in enumerate(items)]


def _is_state(item: object) -> bool:
    """Tell a whole polarisation from one number of a Jones pair, such as "i"."""
    return as_list(item) is not None or (isinstance(item, str) and item.isalpha() and len(item) > 1)


class WaveEntry(Entry):
    """Waves given by polar angles in degrees and polarisations, or one given by its vectors."""

    theta: PolarAngles | None = None
    phi: Angles | None = None
    polarization: Annotated[list[str | list[Number]] | None, BeforeValidator(_states)] = None
    k_hat: Annotated[list[float] | None, BeforeValidator(REAL.triple)] = None
    e_hat: Annotated[list[Number] | None, BeforeValidator(COMPLEX.triple)] = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        vectors = self.given("k_hat", "e_hat")
        for key in self.given("theta", "phi", "polarization"):
            self.at_most_one(*vectors[:1], key)
        for key in ("k_hat", "e_hat") if vectors else ("theta",):
            if not self.given(key):
                raise Refusal(key, "it is missing: a wave needs theta, or both k_hat and e_hat")
        return self

    @property
    def states(self) -> dict[str, str | list[complex]]:
        """The polarisations, by the text that labels them."""
        states: dict[str, str | list[complex]] = {}
        for state in self.polarization or ["theta"]:
            if isinstance(state, str):
                states[state] = state
            else:
                jones = [complex(number) for number in state]
                states[f"({','.join(map(number_text, jones))})"] = jones
        return states

    def parameters(self) -> dict[str, Values]:
        if self.theta is None:
            return {}
        return {"theta": self.theta, "phi": self.phi or 0.0, "polarization": list(self.states)}


def _wave(value: object) -> str | WaveEntry:
    is_table = isinstance(value, Mapping | WaveEntry)
    return WaveEntry.model_validate(value) if is_table else _label(value)


def _waves(value: Any) -> list[Any]:
    items = [value] if as_list(value) is None else list(value)
    if not items:
        raise ValueError("it must name at least one wave")
    return items


Incidence = Annotated[
    list[Annotated[str | WaveEntry, BeforeValidator(_wave)]], BeforeValidator(_waves)
]
