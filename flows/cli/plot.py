"""`ebcm plot`: the plots that fit a store."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.selection import EqualVolume, Select, Store, open_selection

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
    picture_format: Format = "png",
) -> None:
    """Draw the plots that fit a store, which may still be in use by a run.

    Of a large sweep, each plot shows a slice and names it; choose another with --select.

    \b
    Kinds, and what each needs:
      spectra, convergence  any store
      average               orientation_average in the spec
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
    for name, figure in list(fitting_figures(ds, kind or (), variable or ())):
        save(figure, path := folder / f"{name}.{picture_format}")
        typer.echo(path)
