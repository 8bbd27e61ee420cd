"""`ebcm export`: a store as CSV, netCDF or tmat.h5."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.selection import EqualVolume, Select, Store, open_selection

_SUFFIXES = {"csv": ".csv", "netcdf": ".nc", "tmat": ".tmat.h5"}


def export(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The file to write; .csv, .nc or .tmat.h5 sets the format. "
            "[default: the store's name, in this folder]",
            metavar="FILE",
        ),
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", help="csv, netcdf or tmat. [default: csv]", metavar="FORMAT"),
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
) -> None:
    """Write a store as tidy CSV, as netCDF, or its T-matrices as tmat.h5.

    A tmat.h5 file holds one particle, so several get the files NAME-GEOMETRY-MATERIAL.tmat.h5,
    numbered from 0.

    \b
    Example:
      ebcm export out.zarr --out efficiencies.csv
      ebcm export out.zarr --out pattern.csv --variable Q_D --select k0c=3
      ebcm export out.zarr --out grain.tmat.h5
    """
    from ebcm_core import InputError
    from storage.analysis.views import require

    endings = {suffix[suffix.rindex(".") :]: name for name, suffix in _SUFFIXES.items()}
    implied = endings.get(out.suffix.lower()) if out else None
    chosen = file_format or (implied if out else "csv")
    if chosen is None:
        raise InputError(f"--out {out}: end it in .csv, .nc or .tmat.h5, or give --format")
    if chosen not in _SUFFIXES:
        raise InputError(f"--format {chosen!r}: it must be one of {', '.join(_SUFFIXES)}")
    if implied not in (None, chosen):
        raise InputError(f"--out {out} is named like {implied}, but --format is {chosen}")
    if chosen == "tmat" and (variable or equal_volume):
        raise InputError("--variable and --equal-volume do not apply to T-matrices")

    ds = open_selection(store, select, equal_volume)
    path = out or Path(Path(store).resolve().name.removesuffix(".zarr") + _SUFFIXES[chosen])
    paths = [path]
    if chosen == "csv":
        ds.ebcm.to_csv(path, variable or (), overwrite=overwrite)
    elif chosen == "netcdf":
        names = {require(ds, name).name for name in variable or ()}
        (ds[[*names | {"status"}]] if names else ds).ebcm.to_netcdf(path, overwrite=overwrite)
    else:
        paths = ds.ebcm.to_tmat(path, overwrite=overwrite)
    for written in paths:
        typer.echo(written)
    if missing := int((ds["status"] != 1).sum()):
        fate = "left out" if chosen == "tmat" else "without values"
        typer.echo(f"{missing:,} points have not converged, and are {fate}.", err=True)
