"""`ebcm plot`: the plots that fit a store."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.selection import EqualVolume, Select, Store, open_selection

if TYPE_CHECKING:
    from storage.analysis.plots.slices import Omission

Format = Annotated[str, typer.Option("--format", help="png, pdf or svg.", metavar="FORMAT")]


def plot(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(help="Folder for the pictures. [default: ./NAME-plots]", metavar="FOLDER"),
    ] = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(help="Draw only this kind. Repeatable.", metavar="NAME"),
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(help="Show this in the spectra and the map. Repeatable.", metavar="NAME"),
    ] = None,
    select: Select = None,
    equal_volume: EqualVolume = False,
    log: Annotated[
        bool | None,
        typer.Option(
            "--log/--linear", help="The scale of the values. [default: to suit each plot]"
        ),
    ] = None,
    picture_format: Format = "png",
) -> None:
    """Draw the plots that fit a store, which may still be in use by a run.

    Each plot shows as much as fits, and says what it leaves out; --select chooses another part.

    \b
    Kinds, and what each needs:
      spectra, convergence  any store
      average               orientation_average in the spec
      aligned               [aligned] in the spec
      surface               surface_average in the spec
      map                   two parameters with five values or more
      pattern               [pattern] in the spec
      scattering_matrix     scattering_angles in the spec
      field                 [fields] in the spec

    \b
    Example:
      ebcm plot out.zarr
      ebcm plot out.zarr --kind spectra --variable Q_b --select incidence=kz_ex --format pdf
    """
    from storage.analysis.overview import fitting_figures
    from storage.analysis.plots.style import check_format, save

    check_format(picture_format)
    ds = open_selection(store, select, equal_volume)
    folder = out or Path(f"{Path(store).resolve().name.removesuffix('.zarr')}-plots")
    omitted: dict[str, Sequence[Omission]] = {}
    for name, figure in list(fitting_figures(ds, kind or (), variable or (), log, omitted)):
        save(figure, path := folder / f"{name}.{picture_format}")
        typer.echo(path)
        for omission in omitted[name]:
            typer.echo(f"  {_advice(omission)}", err=True)


def _advice(omission: "Omission") -> str:
    from sweeps.numerals import number_text

    value = omission.example
    choice = f"{omission.dim}={value if isinstance(value, str) else number_text(value, 6)}"
    return (
        f"leaves out {omission.count:,} of the {omission.total:,} values of {omission.dim}. "
        f"To see one, add --select {shlex.quote(choice)}"
    )
