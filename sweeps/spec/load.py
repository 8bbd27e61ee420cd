"""Reading a spec from a file or a dict."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweeps.errors import SpecError, shown
from sweeps.limits import MAX_SPEC_BYTES
from sweeps.numerals import parse_number
from sweeps.spec.file_keys import MaterialFile
from sweeps.spec.material_entry import MaterialEntry, Substance
from sweeps.spec.model import Spec
from sweeps.textfile import Text, from_home, read_text

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]

# A string, a comment, a string in a word processor's quotes, or a bare value.
_TOKEN = re.compile(
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#.*)
    | [“„”](?P<curly>[^“”"\n]{0,500}+)[”“] | ‘(?P<single>[^’"\n]{0,500}+)’
    | (?<=[=\[,\n])(?P<bare>[^=\[\]{},"'“„”‘\#\n]++)(?=[,\]}\#\n])""",
    re.VERBOSE,
)
_TOML_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_SYNTAX_HINTS = {
    r"=\s*-?[0-9]+,[0-9]": "Write a decimal point, and put a list in [brackets].",
    r'"[^"]*\\': "Write a Windows path with /, or in 'single quotes'.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[^\W\d]": 'Put text in "quotes".',
    r"^\s*\w+\s*:": "A spec is TOML: write key = value.",
}


def load_spec(source: SpecSource) -> Spec:
    """Read a spec, and check its keys and values. Material files are not opened here.

    Args:
        source: The path of a TOML or JSON file, a dict of the spec's keys, or a `Spec`.

    Returns:
        The spec, with an absolute path for each material file. A relative path starts from the
        folder of the spec's file, or from the working folder if the spec has no file.

    Raises:
        SpecError: With the key, the value and what is allowed.
    """
    if isinstance(source, Spec):
        return _anchored(source, Path())
    if isinstance(source, Mapping):
        return _anchored(Spec(**{str(key): value for key, value in source.items()}), Path())
    if not isinstance(source, str | os.PathLike):
        raise SpecError(f"spec = {shown(source)}: it must be a path, a dict or a Spec")
    path = from_home(source)
    text = read_text(path, MAX_SPEC_BYTES)
    spec = _anchored(Spec(**_parse(text, path)), path.parent)
    if text.guessed:
        _check_legible(spec, path)
    return spec


def _parse(file: Text, path: Path) -> dict[str, Any]:
    text = file.content
    try:
        if text.lstrip().startswith("{"):
            return json.loads(text, object_pairs_hook=_without_repeats)
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_TOKEN.sub(_as_toml, text + "\n"))
    except RecursionError:
        raise SpecError(f"{path} is nested too deeply to be a spec") from None
    except ValueError as error:
        note = "\nThe file is not UTF-8, which may be the cause." if file.guessed else ""
        raise SpecError(
            f"{path} cannot be read: {error}{_context(text, str(error))}{note}"
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shown(key)} is given twice")
        table[key] = value
    return table


def _as_toml(token: re.Match[str]) -> str:
    """Quote what TOML would refuse but has one meaning, such as 2+0.2i or 2/3."""
    if token.lastgroup in ("curly", "single"):
        return f'"{token[token.lastgroup]}"'
    bare = (token["bare"] or "").strip()
    if not re.search("[0-9]", bare) or _TOML_NUMBER.fullmatch(bare) or re.match("0[0-9]", bare):
        return token[0]
    try:
        parse_number(bare)
    except ValueError:
        return token[0]
    return f' "{bare}" '


def _context(text: str, message: str) -> str:
    """Return the line that a syntax error points at, and the likely remedy."""
    place = re.search(r"line (\d+)", message)
    if not place:
        return ""
    line = (text + "\n").split("\n")[int(place[1]) - 1].strip()[:200]
    hints = (hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line))
    return f"\n  {shown(line)}\n{next(hints, '')}".rstrip()


def _check_legible(spec: Spec, path: Path) -> None:
    """Refuse names that do not look Western European, as their code page is then unknown."""
    layers = (layer for entry in spec.material for layer in entry.layers.values())
    for entry in (*spec.geometry, *layers, *spec.incidence):
        name = getattr(entry, "name", None) or ""
        if re.search(r"[^\x00-\x7f]{3}|[\ufffd\xb9\xbf¥£¯]|[a-z]³[a-z]", name):
            raise SpecError(
                f"{path} is not UTF-8, and the name {shown(name)} does not read as Windows-1252: "
                "save the file as UTF-8"
            )


def _anchored(spec: Spec, folder: Path) -> Spec:
    def absolute(path: str) -> str:
        return str((folder / from_home(path.replace("\\", "/"))).absolute())

    def anchored(entry: Substance) -> Substance:
        update: dict[str, Any] = {}
        if paths := list(map(absolute, entry.paths)):
            update = {"file": paths[0]} if entry.file else {"files": paths}
        if isinstance(entry, MaterialEntry) and entry.core:
            update["core"] = anchored(entry.core)
        return entry.model_copy(update=update) if update else entry

    materials = list(map(anchored, spec.material))
    medium = spec.medium_index
    if isinstance(medium, MaterialFile):
        medium = medium.model_copy(update={"file": absolute(medium.file)})
    return spec.model_copy(update={"material": materials, "medium_index": medium})
