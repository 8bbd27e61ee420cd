"""The values a key can take: a number, a range or a list of both, each within a domain."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, ValidationError, model_validator

from sweeps.arithmetic import log10, powers_of_ten
from sweeps.errors import suggestion
from sweeps.limits import MAX_NAME_LENGTH, MAX_VALUES
from sweeps.numerals import number_text, parse_number
from sweeps.spec.section import Refusal, Section
from sweeps.units import unit_named

T = TypeVar("T")

Number = float | str
"""A complex number is kept as text, so that a spec stays plain JSON."""

_DIGITS = 12
_LARGEST = 1e30
_LEAST_DECADE = -200
_DECADES = np.array([float(f"1e{n}") for n in range(_LEAST_DECADE, _DIGITS - _LEAST_DECADE)])
_POWER_ERROR = 4e-15
"""More than the relative error of NumPy's `power` on any processor."""


@dataclass(frozen=True)
class Domain:
    """The numbers that a key allows."""

    rule: str
    low: float = -_LARGEST
    high: float = _LARGEST
    real: bool = True

    @classmethod
    def between(cls, low: float, high: float) -> Domain:
        """Return the real numbers from `low` to `high`."""
        return cls(f"a real number from {low:g} to {high:g}", low, high)

    def number(self, value: object) -> Number:
        """Return one number of this domain."""
        number = parse_number(value)
        if max(abs(number.real), abs(number.imag)) > _LARGEST:
            raise ValueError(f"it must be {self.rule}, and no larger than {_LARGEST:g}")
        if (self.real and number.imag) or not self.low <= number.real <= self.high:
            raise ValueError(f"it must be {self.rule}")
        return number_text(number) if number.imag else number.real

    def values(self, value: object) -> Values:
        """Return a number, a range, or a list of numbers and ranges, of this domain."""
        items = as_list(value)
        if items is None:
            return self._number_or_range(value.item() if isinstance(value, np.ndarray) else value)
        if not 1 <= len(items) <= MAX_VALUES:
            raise ValueError(f"a list must hold from 1 to {MAX_VALUES:,} values")
        checked = [inside(f"[{i}]", self._number_or_range, item) for i, item in enumerate(items)]
        if (count := size(checked)) > MAX_VALUES:
            raise ValueError(
                f"with its ranges it has {count:,} values; the limit is {MAX_VALUES:,}"
            )
        return checked

    def _number_or_range(self, value: object) -> Number | Range:
        if isinstance(value, Mapping | Range):
            span = Range.model_validate(value)
            for end in ("start", "stop"):
                inside(end, self.number, getattr(span, end))
            return span
        return self.number(value)

    def triple(self, value: object) -> list[Number]:
        """Return exactly three numbers of this domain."""
        return three(value, self.number, "three numbers")


COMPLEX = Domain("a number", real=False)
REAL = Domain("a real number")
POSITIVE = Domain("a real number above zero", low=1 / _LARGEST)
NOT_NEGATIVE = Domain("a real number, zero or above", low=0)
POLAR_ANGLE = Domain.between(0, 180)
ANGLE = Domain.between(-720, 720)


def _count(value: object) -> int:
    number = parse_number(value)
    if number.imag or not number.real.is_integer() or not 1 <= number.real <= MAX_VALUES:
        raise ValueError(f"it must be a whole number from 1 to {MAX_VALUES:,}")
    return int(number.real)


class Range(Section):
    """Evenly spaced values from `start` to `stop`, given their number or their step."""

    start: Annotated[Number, BeforeValidator(COMPLEX.number)]
    stop: Annotated[Number, BeforeValidator(COMPLEX.number)]
    num: Annotated[int | None, BeforeValidator(_count)] = None
    step: Annotated[float | None, BeforeValidator(REAL.number)] = None
    log: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one("num", "step")
        if not self.given("num", "step"):
            raise Refusal("num", "it is missing: a range needs num or step")
        real = not isinstance(self.start, str) and not isinstance(self.stop, str)
        if self.step is not None:
            if self.log or not real:
                raise self.refusal("step", "a logarithmic or complex range takes num instead")
            if not self.step or not 0 <= self._steps < MAX_VALUES:
                rule = f"it must lead from start to stop in fewer than {MAX_VALUES:,} steps"
                raise self.refusal("step", rule)
        if self.log and not (real and min(float(self.start), float(self.stop)) > 0):
            raise self.refusal("log", "it needs a start and a stop that are real and above zero")
        if self.num == 1 and self.start != self.stop:
            raise self.refusal("num", "it takes at least 2 values to get from start to stop")
        return self

    @property
    def _steps(self) -> float:
        return (float(self.stop) - float(self.start)) / (self.step or math.nan)

    @property
    def size(self) -> int:
        """The number of values."""
        return self.num or math.floor(self._steps + 1e-9) + 1

    def array(self) -> NDArray:
        """Return the values, rounded to 12 digits so that 0.3 is the 0.3 a user types."""
        start, stop = complex(self.start), complex(self.stop)
        if self.step and abs(self._steps - (self.size - 1)) > 1e-9:
            stop = complex(f"{start.real + (self.size - 1) * self.step:.{_DIGITS}g}")
        if self.log:
            values = _geometrically(start.real, stop.real, self.size)
        else:
            values = _evenly(start.real, stop.real, self.size)
        if start.imag or stop.imag:
            values = values + 1j * _evenly(start.imag, stop.imag, self.size)
            values[[0, -1]] = start, stop
        else:
            values[[0, -1]] = start.real, stop.real
        return values


Values = Number | list[Number | Range] | Range


def size(values: Values) -> int:
    """Return how many values there are, without making them."""
    if isinstance(values, Range):
        return values.size
    return sum(map(size, values)) if isinstance(values, list) else 1


def array(values: Values) -> NDArray:
    """Return the values as a 1-D array, complex only if one of them is."""
    if isinstance(values, Range):
        return values.array()
    items = values if isinstance(values, list) else [values]
    if any(isinstance(item, Range) for item in items):
        return np.concatenate([array(item) for item in items])
    return np.array([complex(item) if isinstance(item, str) else item for item in items])


def _evenly(start: float, stop: float, num: int) -> NDArray[np.float64]:
    return _rounded(np.linspace(start, stop, num), max(abs(start), abs(stop)))


def _geometrically(start: float, stop: float, num: int) -> NDArray[np.float64]:
    """Return `np.geomspace` rounded, and the same on every processor.

    NumPy's powers serve wherever their error cannot change the rounding. That is 99 in 100.
    """
    exponents = np.linspace(log10(start), log10(stop), num)
    values = 10.0**exponents
    low, high = (
        _rounded(end, end) for end in np.outer([1 - _POWER_ERROR, 1 + _POWER_ERROR], values)
    )
    in_doubt = low != high
    exact = powers_of_ten(exponents[in_doubt])
    low[in_doubt] = _rounded(exact, exact)
    return low


def _rounded(values: NDArray[np.float64], magnitude: NDArray | float) -> NDArray[np.float64]:
    decade = np.searchsorted(_DECADES[1:], magnitude, "right") + _LEAST_DECADE
    decimals = _DIGITS - 1 - decade
    # Powers of ten are exact only for exponents of one sign, so multiply or divide as needed.
    up, down = (_DECADES[np.maximum(n, 0) - _LEAST_DECADE] for n in (decimals, -decimals))
    return np.rint(values * up / down) * down / up + 0.0


def as_list(value: object) -> Any:
    """Return a list, tuple, range or array as a sequence, and None for anything else."""
    is_array = isinstance(value, np.ndarray) and value.ndim
    return value if is_array or isinstance(value, list | tuple | range) else None


def inside(key: str, check: Callable[[Any], T], value: object) -> T:
    """Return `check(value)`, reporting a fault under `key` of the value being validated."""
    try:
        return check(value)
    except Refusal as fault:
        raise Refusal(f"{key}.{fault.key}", str(fault), fault.value) from None
    except ValidationError as report:  # on a nested range
        faults: list[Any] = [{**fault, "loc": (key, *fault["loc"])} for fault in report.errors()]
        raise ValidationError.from_exception_data(report.title, faults) from None
    except ValueError as fault:
        raise Refusal(key, str(fault), value) from None


def three(value: object, check: Callable[[Any], T], what: str) -> list[T]:
    """Return the three checked items of a list."""
    items = as_list(value)
    if items is None or len(items) != 3:
        raise ValueError(f"it must be a list of {what}")
    return [inside(f"[{i}]", check, item) for i, item in enumerate(items)]


def one_of(allowed: Collection[str]) -> Callable[[object], str]:
    """Return a check that a word is among `allowed`, in any case."""

    def check(value: object) -> str:
        for word in allowed:
            if isinstance(value, str) and value.strip().lower() == word.lower():
                return word
        hint = suggestion(value, allowed) if isinstance(value, str) else ""
        raise ValueError(f"it must be one of {', '.join(allowed)}.{hint}")

    return check


def unit_among(allowed: Collection[str]) -> Callable[[object], str]:
    """Return a check that text spells one of the `allowed` units."""

    def check(value: object) -> str:
        unit = unit_named(value) if isinstance(value, str) else None
        if unit is None or unit not in allowed:
            raise ValueError(f"it must be one of {', '.join(allowed)}")
        return unit

    return check


def _name(value: object) -> str:
    text = unicodedata.normalize("NFC", " ".join(value.split())) if isinstance(value, str) else ""
    joiners = dict.fromkeys((0x200C, 0x200D))  # invisible, but part of Persian words and of emoji
    if not text.translate(joiners).isprintable() or not 1 <= len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"it must be text of 1 to {MAX_NAME_LENGTH} printable characters")
    return text


Name = Annotated[str | None, BeforeValidator(_name)]
Complexes = Annotated[Values, BeforeValidator(COMPLEX.values)]
Reals = Annotated[Values, BeforeValidator(REAL.values)]
Positives = Annotated[Values, BeforeValidator(POSITIVE.values)]
NotNegatives = Annotated[Values, BeforeValidator(NOT_NEGATIVE.values)]
PolarAngles = Annotated[Values, BeforeValidator(POLAR_ANGLE.values)]
Angles = Annotated[Values, BeforeValidator(ANGLE.values)]
