"""What every table of a spec shares: checked keys, and faults reported by key and value."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from sweeps.errors import SpecError, shown, suggestion

_MOST_FAULTS = 10


class Refusal(ValueError):
    """A fault in one key of the table being validated, with the value if there is one."""

    def __init__(self, key: str, rule: str, value: object = None) -> None:
        super().__init__(rule)
        self.key, self.value = key, value


class Section(BaseModel):
    """A table of the spec."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, BaseModel):
            return data
        if not isinstance(data, Mapping):
            raise ValueError(f"it must be a table with keys from {', '.join(cls.model_fields)}")
        for key, value in data.items():
            if key not in cls.model_fields:
                raise _UnknownKey(key, value, cls.model_fields)
        return {key: value for key, value in data.items() if value is not None}

    def given(self, *keys: str) -> list[str]:
        """Return those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def at_most_one(self, *keys: str) -> None:
        """Refuse a table that has more than one of `keys`."""
        first, *others = self.given(*keys) or [""]
        if others:
            raise self.refusal(others[0], f"it cannot be given together with {first}")

    def refusal(self, key: str, rule: str) -> Refusal:
        """Return the error for a key of this table."""
        return Refusal(key, rule, self.model_dump(include={key}, exclude_none=True).get(key))


class _UnknownKey(Refusal):
    def __init__(self, key: object, value: object, allowed: Collection[str]) -> None:
        hint = suggestion(_SYNONYMS.get(str(key).lower(), key), allowed)
        name = key if isinstance(key, str) and key.isidentifier() else shown(key)
        super().__init__(name, f"unknown key.{hint} Allowed: {', '.join(allowed)}", value)


# Words that people try, too far from our key for a spelling match.
_SYNONYMS = {
    "tolerance": "tol",
    "epsilon": "eps_r",
    "permittivity": "eps_r",
    "permeability": "mu_r",
    "lambda": "wavelength",
    "label": "name",
    "axis_ratio": "aspect_ratio",
    "thickness": "shell_thickness",
    "volume_fraction": "core_fraction",
    "r_eq": "radius",
    "equal_volume_radius": "radius",
    "path": "file",
    "columns": "file_columns",
    "sheet": "file_sheet",
    "skip": "file_skip",
    "min": "start",
    "max": "stop",
    "end": "stop",
    "count": "num",
}


def spec_error(error: ValidationError, top_keys: Collection[str]) -> SpecError:
    """Return the error that has one line for each fault: its key, its value and what is allowed."""
    keys, lines = [], []
    for fault in error.errors(include_url=False)[:_MOST_FAULTS]:
        path, value = list(fault["loc"]), fault["input"]
        cause = fault.get("ctx", {}).get("error")
        rule = str(cause) if cause else fault["msg"].replace("Input should", "it must")
        if isinstance(cause, _UnknownKey) and path and cause.key in top_keys:
            rule = "it is a top-level key: move it above the first [table] of the file"
        if isinstance(cause, Refusal):
            path, value = [*path, cause.key], cause.value
        elif fault["type"] == "missing":
            rule, value = "it is missing, and required", None
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        keys.append(key := key.removeprefix(".").replace(".[", "[") or "spec")
        lines.append(f"{key}: {rule}" if value is None else f"{key} = {shown(value)}: {rule}")
    if error.error_count() > _MOST_FAULTS:
        lines.append(f"and {error.error_count() - _MOST_FAULTS} more")
    return SpecError("\n".join(lines), keys=keys)
