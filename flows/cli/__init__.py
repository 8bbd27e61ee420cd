"""The `ebcm` command.

Each command is a function in a module of its own. It imports the numerical stack in its body, so
that `ebcm --help` starts quickly.
"""

import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from flows.cli import example, export, material, paper, plot, run, serve, solve, status

__all__ = ["main"]


class _ListsMethods(TyperCommand):
    """Fills in {methods} only when help is shown, since the registry is slow to import."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from ebcm_core.limits import METHODS

        for option in self.params:
            if isinstance(option, TyperOption) and option.help:
                option.help = option.help.replace("{methods}", ", ".join(METHODS))
        super().format_help(ctx, formatter)


app = typer.Typer(
    name="ebcm",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=_ListsMethods)(run.run)
app.command()(status.status)
app.command(cls=_ListsMethods)(serve.serve)
app.command(cls=_ListsMethods)(solve.solve)
app.command()(material.material)
app.command()(plot.plot)
app.command()(export.export)
app.command()(example.example)
app.command()(paper.paper)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(version("ebcm-sweep"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Light scattering by ellipsoids, swept over shapes, materials and sizes.

    \b
    Exit status:
      0  every point converged
      1  the run could not go on
      2  bad input; nothing was written
      3  finished, but some points did not converge or failed, or an export lacks part of a mixture

    \b
    Example:
      ebcm run spec.toml --store out.zarr
    """


def main() -> None:
    """Run the command, and turn the errors that a user can mend into a message."""
    try:
        app()
    except Exception as error:
        from ebcm_core import InputError

        if not isinstance(error, InputError | OSError):
            raise
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
