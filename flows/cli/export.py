"""`ebcm export`: a store as CSV, netCDF, tmat.h5 or RADMC-3D's opacity files."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli import population
from flows.cli.selection import EqualVolume, Select, Store, open_selection
from storage.analysis.exports import EXPORTS

_FORMATS, _SUFFIXES = ", ".join(EXPORTS), ", ".join(each.suffix for each in EXPORTS.values())


def export(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(
            help=f"The file to write. Its ending sets the format: {_SUFFIXES}. "
            "[default: the store's name, in this folder]",
            metavar="FILE",
        ),
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", help=f"{_FORMATS}. [default: csv]", metavar="FORMAT"),
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(
            help="Export only this. Repeatable. CSV has Q_D and other arrays only if named here.",
            metavar="NAME",
        ),
    ] = None,
    select: Select = None,
    equal_volume: EqualVolume = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
    sizes: population.Sizes = None,
    shapes: population.Shapes = None,
    density: population.MassDensity = None,
    core_density: population.CoreDensity = None,
) -> None:
    """Write a store or a mixture as tidy CSV or netCDF, as tmat.h5, or for RADMC-3D.

    A tmat.h5 file holds one particle, so several get the files NAME-GEOMETRY-MATERIAL.tmat.h5,
    numbered from 0. NAME.inp gives each of RADMC-3D's files that the store has data for:
    dustkappa_NAME.inp, dustkapscatmat_NAME.inp and dustkapalignfact_NAME.inp.

    If the store covers under 99% of a distribution, the files are written and the exit status is 3.

    \b
    Example:
      ebcm export out.zarr --out efficiencies.csv
      ebcm export out.zarr --out pattern.csv --variable Q_D --select k0c=3
      ebcm export out.zarr --out grain.tmat.h5
      ebcm export out.zarr --out dust.inp --sizes power-law:-3.5,0.005,0.25 --density 3.3
    """
    from ebcm_core import InputError
    from storage.analysis.populations.quality import problems
    from storage.store.schema import Status, has_values

    endings = {"." + each.suffix.rpartition(".")[2]: name for name, each in EXPORTS.items()}
    implied = endings.get(out.suffix.lower()) if out else None
    chosen = file_format or (implied if out else "csv")
    if chosen is None:
        raise InputError(f"--out {out}: end it in {_SUFFIXES}, or give --format")
    if chosen not in EXPORTS:
        raise InputError(f"--format {chosen!r}: it must be one of {_FORMATS}")
    if implied not in (None, chosen):
        raise InputError(f"--out {out} is named like {implied}, but --format is {chosen}")
    writer = EXPORTS[chosen]
    flags: dict[str, object] = {"--variable": variable, "--equal-volume": equal_volume}
    flags |= {"--sizes": sizes, "--shapes": shapes}
    for flag in filter(flags.get, writer.refuses):
        raise InputError(f"{flag} does not apply to the format {chosen}")

    points = open_selection(store, select, equal_volume)
    ds = population.mixture(points, sizes, shapes, density, core_density)
    path = out or Path(Path(store).resolve().name.removesuffix(".zarr") + writer.suffix)
    with population.warnings_as_notes():
        paths = writer.write(ds, path, overwrite, variable or ())
    for written in paths:
        typer.echo(written)
    if missing := int((~has_values(points["status"])).sum()):
        typer.echo(f"{missing:,} points have not converged, and are {writer.missing}.", err=True)
    if rough := int((points["status"] == Status.APPROXIMATE).sum()):
        typer.echo(f"{rough:,} points are approximate, and are {writer.approximate}.", err=True)
    if sizes or shapes:
        uncovered, coarse = problems(ds, variable or writer.holds)
        for message in filter(None, (uncovered, coarse)):
            typer.echo(f"Warning: {message}", err=True)
        if uncovered:
            raise typer.Exit(3)
