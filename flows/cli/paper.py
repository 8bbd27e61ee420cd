"""`ebcm paper`: the eleven figures of Alkhoori et al."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.plot import Format
from flows.cli.run_options import Workers


def paper(
    out: Annotated[
        Path, typer.Option(help="Folder for the stores and the figures.", metavar="FOLDER")
    ] = Path("out/paper"),
    workers: Workers = None,
    no_prefect: Annotated[
        bool, typer.Option("--no-prefect", help="Run without a Prefect flow.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Compute again what the stores already hold.")
    ] = False,
    picture_format: Format = "png",
) -> None:
    """Reproduce the eleven figures of Alkhoori et al., arXiv:1903.08707.

    Runs the bundled specs through the pipeline, and draws the figures from the stores. Running it
    again computes only what is missing.

    \b
    Example:
      ebcm paper
      ebcm paper --out figures --format pdf --no-prefect
    """
    from flows.paper.figures import draw_figures
    from flows.paper.stores import fill_stores
    from storage.analysis.plots.style import check_format, save

    check_format(picture_format)
    stores, status = fill_stores(out, workers=workers, prefect=not no_prefect, overwrite=overwrite)
    for number, figure in draw_figures(stores):
        save(figure, path := out / f"figure_{number:02}.{picture_format}")
        typer.echo(path)
    raise typer.Exit(status)
