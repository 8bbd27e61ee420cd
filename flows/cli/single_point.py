"""Behind `ebcm solve`: its options as a spec of one point."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sweeps import SpecError
from sweeps.errors import shown

_LISTS = (
    "euler",
    "files",
    "axis",
    "tilt_std",
    "tilts",
    "density",
    "weights",
    "zenith",
    "theta",
    "phi",
)
_FILE_KEYS = "file_unit", "file_columns", "file_skip", "file_sheet"


def tensor(flag: str, text: str | None) -> Any:
    """Return 1, 3 or 9 numbers with commas between as a spec's tensor."""
    cells = [] if text is None else text.split(",")
    if len(cells) not in (0, 1, 3, 9):
        raise SpecError(
            f"--{flag} = {shown(text)}: it must be 1, 3 or 9 numbers with commas between"
        )
    return [cells[:3], cells[3:6], cells[6:]] if len(cells) == 9 else cells if cells[1:] else text


def table(flag: str, pairs: Sequence[str] | None) -> dict[str, Any] | None:
    """Return the KEY=VALUE texts of a repeated option as a table of a spec."""
    found: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or key in found:
            raise SpecError(f"--{flag} = {shown(pair)}: it must be KEY=VALUE, with each key once")
        if key in ("eps", "mu"):
            found[key] = tensor(f"{flag} {key}", text)
        else:
            found[key] = text.split(",") if key in _LISTS and "," in text else text
    return found or None


def wave(text: str) -> Any:
    """Return the text of --incidence as an item of a spec's incidence."""
    name, _, body = text.rpartition("=")
    if ":" in body:
        k_hat, _, e_hat = body.partition(":")
        return {"name": name or None, "k_hat": k_hat.split(","), "e_hat": e_hat.split(",")}
    if "," not in body:
        return text
    theta, phi, *state = body.split(",")
    polarization = state[0] if len(state) == 1 else state or None
    return {"name": name or None, "theta": theta, "phi": phi, "polarization": polarization}


@contextmanager
def keys_as_flags() -> Iterator[None]:
    """Reword a `SpecError` so that it names the command's options in place of the spec's keys."""
    try:
        yield
    except SpecError as error:
        lines = str(error).split("\n")
        for i, key in enumerate(error.keys):
            lines[i] = _flag(key) + lines[i].removeprefix(key)
        text = "\n".join(lines)
        for key in _FILE_KEYS:  # the advice on how to read a file
            text = text.replace(f' {key} = "', f' {_flag(key)} "')
        raise SpecError(text) from None


def _flag(key: str) -> str:
    """Return the option that sets a key, such as "--core eps_r" for "material[0].core.eps_r"."""
    first, *rest = key.split(".")
    if first in ("geometry[0]", "material[0]"):
        if not rest:
            return f"The {first.removesuffix('[0]')}"
        first, *rest = rest
    return " ".join(["--file" if first == "files" else "--" + first.replace("_", "-"), *rest])
