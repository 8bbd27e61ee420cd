"""Reading a file of optical constants, whatever its format."""

import re
from pathlib import Path

from sweeps.errors import SpecError
from sweeps.limits import MAX_MATERIAL_FILE_BYTES, MAX_MATERIAL_FILE_LINES
from sweeps.materials.constants import OpticalConstants
from sweeps.materials.refractiveindex import read_database_entry
from sweeps.materials.table import read_table
from sweeps.textfile import read_text


def read_optical_constants(path: Path, unit: str | None = None) -> OpticalConstants:
    """Read refractiveindex.info YAML, an .lnk file, or a table of columns.

    Args:
        unit: The unit of the spectral column, for a file that does not state it.
    """
    text = read_text(path, MAX_MATERIAL_FILE_BYTES).content
    try:
        if text.count("\n") > MAX_MATERIAL_FILE_LINES:
            raise SpecError(f"it is longer than the limit of {MAX_MATERIAL_FILE_LINES:,} lines")
        if path.suffix.lower() in (".yml", ".yaml") or re.search(r"^DATA: *\n *- ", text, re.M):
            if unit not in (None, "um"):
                raise SpecError(f"this format is always in um, but file_unit = {unit!r}")
            curves = read_database_entry(text)
        else:
            curves = read_table(text, unit, lnk=path.suffix.lower() == ".lnk")
        if "n" not in curves:
            raise SpecError("it holds no refractive index n")
    except SpecError as error:
        raise SpecError(f"{path}: {error}") from None
    return OpticalConstants(path, curves["n"], curves.get("k"))
