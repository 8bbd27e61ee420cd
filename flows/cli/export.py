"""`ebcm export`: a store as CSV, netCDF, tmat.h5 or RADMC-3D's opacity files."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.population import (
    CoreDensity,
    MassDensity,
    Shapes,
    Sizes,
    population,
    warnings_as_notes,
)
from flows.cli.selection import EqualVolume, Select, Store, open_selection

_SUFFIXES = {"csv": ".csv", "netcdf": ".nc", "tmat": ".tmat.h5", "radmc3d": ".inp"}


def export(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The file to write; .csv, .nc, .tmat.h5 or .inp sets the format. "
            "[default: the store's name, in this folder]",
            metavar="FILE",
        ),
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option(
            "--format", help="csv, netcdf, tmat or radmc3d. [default: csv]", metavar="FORMAT"
        ),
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
    sizes: Sizes = None,
    shapes: Shapes = None,
    density: MassDensity = None,
    core_density: CoreDensity = None,
) -> None:
    """Write a store or a mixture as tidy CSV or netCDF, as tmat.h5, or for RADMC-3D.

    A tmat.h5 file holds one particle, so several get the files NAME-GEOMETRY-MATERIAL.tmat.h5,
    numbered from 0. NAME.inp gives each of RADMC-3D's files that the store has data for:
    dustkappa_NAME.inp, dustkapscatmat_NAME.inp and dustkapalignfact_NAME.inp.

    \b
    Example:
      ebcm export out.zarr --out efficiencies.csv
      ebcm export out.zarr --out pattern.csv --variable Q_D --select k0c=3
      ebcm export out.zarr --out grain.tmat.h5
      ebcm export out.zarr --out dust.inp --sizes power-law:-3.5,0.005,0.25 --density 3.3
    """
    from ebcm_core import InputError
    from storage.analysis.populations.quality import SUMMARY
    from storage.analysis.views import require

    endings = {suffix[suffix.rindex(".") :]: name for name, suffix in _SUFFIXES.items()}
    implied = endings.get(out.suffix.lower()) if out else None
    chosen = file_format or (implied if out else "csv")
    if chosen is None:
        raise InputError(f"--out {out}: end it in .csv, .nc, .tmat.h5 or .inp, or give --format")
    if chosen not in _SUFFIXES:
        raise InputError(f"--format {chosen!r}: it must be one of {', '.join(_SUFFIXES)}")
    if implied not in (None, chosen):
        raise InputError(f"--out {out} is named like {implied}, but --format is {chosen}")
    if chosen == "tmat" and (variable or equal_volume):
        raise InputError("--variable and --equal-volume do not apply to T-matrices")
    if chosen == "tmat" and (sizes or shapes):
        raise InputError("--sizes and --shapes do not apply to T-matrices, which have no average")
    if chosen == "radmc3d" and variable:
        raise InputError("--variable does not apply to RADMC-3D's files")

    points = open_selection(store, select, equal_volume)
    ds = population(points, sizes, shapes, density, core_density)
    path = out or Path(Path(store).resolve().name.removesuffix(".zarr") + _SUFFIXES[chosen])
    paths = [path]
    if chosen == "csv":
        ds.ebcm.to_csv(path, variable or (), overwrite=overwrite)
    elif chosen == "netcdf":
        names = {require(ds, name).name for name in variable or ()}
        notes = {"status", *SUMMARY} & set(ds)
        (ds[[*names | notes]] if names else ds).ebcm.to_netcdf(path, overwrite=overwrite)
    elif chosen == "radmc3d":
        with warnings_as_notes():
            paths = ds.ebcm.to_radmc3d(path, overwrite=overwrite)
    else:
        paths = ds.ebcm.to_tmat(path, overwrite=overwrite)
    for written in paths:
        typer.echo(written)
    if missing := int((points["status"] != 1).sum()):
        fate = "left out" if chosen == "tmat" else "without values"
        typer.echo(f"{missing:,} points have not converged, and are {fate}.", err=True)
