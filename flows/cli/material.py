"""`ebcm material`: what is read from a file of optical constants."""

from pathlib import Path
from typing import Annotated

import typer

FileUnit = Annotated[
    str | None, typer.Option(help="Unit of a file that states none.", metavar="UNIT")
]
COLUMNS_HELP = 'What the columns are, such as "wavelength (nm),n,skip,k".'
SKIP_HELP = 'Lines of the file to leave out, such as "3,10-15".'
SHEET_HELP = "The sheet of a workbook."


def material(
    file: Annotated[str, typer.Argument(help="A file of optical constants.", metavar="FILE")],
    wavelength: Annotated[
        list[str] | None,
        typer.Option(
            help="Give the values at this vacuum wavelength. Repeatable. [default: the middle row]",
            metavar="NUMBER",
        ),
    ] = None,
    length_unit: Annotated[
        str | None,
        typer.Option(help="Of the wavelengths. [default: the file's, or um]", metavar="UNIT"),
    ] = None,
    file_unit: FileUnit = None,
    file_columns: Annotated[str | None, typer.Option(help=COLUMNS_HELP, metavar="NAMES")] = None,
    file_skip: Annotated[str | None, typer.Option(help=SKIP_HELP, metavar="LINES")] = None,
    file_sheet: Annotated[str | None, typer.Option(help=SHEET_HELP, metavar="NAME")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw n and k into a .png, .pdf or .svg.", metavar="PATH")
    ] = None,
) -> None:
    """Show how a file of optical constants is read.

    It prints the format, the columns, the unit, the range and the values at a wavelength. The
    --file options mean what the spec keys of the same names mean.

    \b
    Examples:
      ebcm material gold.yml --wavelength 633 --length-unit nm --plot gold.png
      ebcm material film.txt --file-columns "energy (eV),eps1,eps2"
    """
    import warnings

    from flows.cli import material_report, single_point
    from sweeps import load_material
    from sweeps.textfile import from_home

    with single_point.keys_as_flags(), warnings.catch_warnings(action="ignore"):  # it prints them
        constants = load_material(
            from_home(file).absolute(),
            file_unit=file_unit,
            file_columns=file_columns,
            file_skip=file_skip,
            file_sheet=file_sheet,
        )
    unit = material_report.unit_of(constants, length_unit)
    report = material_report.describe(constants, wavelength or [], unit)
    if plot:
        material_report.draw(constants, unit, plot)
    typer.echo(report + (f"\nPlot:     {plot}" if plot else ""))
