"""`ebcm example`: starter specs."""

from importlib.resources import files
from typing import Annotated

import typer


def example(
    name: Annotated[str | None, typer.Argument(help="Leave out to list the names.")] = None,
) -> None:
    """Print a starter spec, ready to run and to edit.

    \b
    Example:
      ebcm example basic > spec.toml
      ebcm run spec.toml --store out.zarr
    """
    specs = starter_specs()
    if name is None:
        for key, text in specs.items():
            typer.echo(f"{key:<10}{text.splitlines()[0].removeprefix('# ')}")
    elif name in specs:
        typer.echo(specs[name], nl=False)
    else:
        from sweeps.errors import SpecError, shown, suggestion

        allowed = ", ".join(specs)
        raise SpecError(
            f"example {shown(name)}: it must be one of {allowed}.{suggestion(name, specs)}"
        )


def starter_specs() -> dict[str, str]:
    """Return the text of each starter spec by name. Its first line says what it shows."""
    paths = sorted((files("flows.cli") / "starters").iterdir(), key=lambda path: path.name)
    return {path.name.removesuffix(".toml"): path.read_text("utf-8") for path in paths}
