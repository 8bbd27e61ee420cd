"""The keys that name a file of optical constants and say how to read it."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from sweeps.limits import MAX_MATERIAL_FILE_BYTES
from sweeps.materials.constants import OpticalConstants
from sweeps.materials.files import read_optical_constants
from sweeps.materials.headings import named_columns
from sweeps.spec.section import Section, spec_error
from sweeps.spec.values import as_list, three, unit_among
from sweeps.textfile import from_home, line_ranges, read_bytes
from sweeps.units import SPECTRAL_UNITS

PER_AXIS_KEYS = ("file_columns", "file_skip", "file_sheet")
_LONGEST = 10_000
_LARGEST_KEPT = 1_000_000
_remembered = lru_cache(16)(read_optical_constants)  # an optimiser names a file again and again


def file_path(value: object) -> str:
    """Return the text of one path."""
    if as_list(value) is not None:
        raise ValueError("it must be one path; for one file per crystal axis, use files")
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text:
        raise ValueError("it must be the path of a file")
    if any(character < " " for character in text):
        raise ValueError("it holds a control character; write a Windows path with / in place of \\")
    return text


def _text(value: object, example: str) -> str:
    if not isinstance(value, str) or not 1 <= len(value) <= _LONGEST:
        raise ValueError(f'it must be text, such as "{example}"')
    return value


def _is_names(value: object) -> bool:
    names = as_list(value)
    return names is not None and all(isinstance(name, str) and "," not in name for name in names)


def _columns(value: Any) -> str:
    text = _text(", ".join(value) if _is_names(value) else value, "wavelength (nm), n, k")
    return ", ".join(map(str, named_columns(text)))


def _skip(value: object) -> str:
    text = _text(str(value) if type(value) is int and abs(value) < 1e9 else value, "3, 10-15")
    line_ranges(text)
    return text


def _sheet(value: object) -> str:
    return _text(value, "Sheet1")


def _per_axis(check: Callable[[Any], str]) -> BeforeValidator:
    def one_or_three(value: object) -> str | list[str]:
        if as_list(value) is None or (check is _columns and _is_names(value)):
            return check(value)
        if any(type(item) is int for item in as_list(value)):  # [3, 4, 5] could be three lines
            raise ValueError("it must be text, or a list of three texts for the three files")
        return three(value, check, "three texts for the three files, or else one text")

    return BeforeValidator(one_or_three)


FileUnit = Annotated[str | None, BeforeValidator(unit_among(SPECTRAL_UNITS))]
ColumnsPerAxis = Annotated[str | list[str] | None, _per_axis(_columns)]
SkipPerAxis = Annotated[str | list[str] | None, _per_axis(_skip)]
SheetPerAxis = Annotated[str | list[str] | None, _per_axis(_sheet)]


class MaterialFile(Section):
    """One file, and what it does not say itself."""

    file: Annotated[str, BeforeValidator(file_path)]
    file_unit: FileUnit = None
    file_columns: Annotated[str | None, BeforeValidator(_columns)] = None
    file_skip: Annotated[str | None, BeforeValidator(_skip)] = None
    file_sheet: Annotated[str | None, BeforeValidator(_sheet)] = None

    def read(self, remember: bool = False) -> OpticalConstants:
        """Open the file. With `remember`, the same bytes may give the very same object again."""
        path = from_home(self.file)
        data = read_bytes(path, MAX_MATERIAL_FILE_BYTES)
        parse = _remembered if remember and len(data) < _LARGEST_KEPT else read_optical_constants
        return parse(path, self.file_unit, self.file_columns, self.file_skip, self.file_sheet, data)


def load_material(
    file: str | os.PathLike[str],
    *,
    file_unit: str | None = None,
    file_columns: str | Sequence[str] | None = None,
    file_skip: str | int | None = None,
    file_sheet: str | None = None,
) -> OpticalConstants:
    """Read a file of optical constants as a sweep would.

    Args:
        file: The path of the file.
        file_unit: The unit of its spectral column, such as "nm" or "eV", if it states none.
        file_columns: What its columns hold, such as "wavelength (nm), n, k".
        file_skip: The numbers of lines to leave out, counted from 1, such as "3, 10-15".
        file_sheet: The name of the sheet to read, if the file is a workbook.

    Returns:
        n and k as functions of wavelength. Each of its `warnings` is issued as a Python warning.

    Raises:
        SpecError: With the line that is not understood, and the key that gets past it.
    """
    keys = {"file": file, "file_unit": file_unit, "file_columns": file_columns}
    try:
        source = MaterialFile.model_validate(
            keys | {"file_skip": file_skip, "file_sheet": file_sheet}
        )
    except ValidationError as error:
        raise spec_error(error, ()) from None
    constants = source.read()
    for warning in constants.warnings:
        warnings.warn(f"{constants.path}: {warning}", stacklevel=2)
    return constants
