"""`ebcm serve`."""

from typing import Annotated, Any

import typer

from flows.cli.run_options import SpecFile, with_run_options


@with_run_options
def serve(
    spec: SpecFile,
    cron: Annotated[str, typer.Option(metavar="EXPRESSION", help="When to run, as in a crontab.")],
    store: Annotated[
        str | None,
        typer.Option(
            metavar="PATH_OR_URL",
            help="The store. May hold {date} and {fingerprint}. "
            "Default: the spec's name, then -{fingerprint}.zarr.",
        ),
    ] = None,
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="The schedule's time zone, such as Europe/Paris.")
    ] = "UTC",
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The deployment's name. Default: the spec's.")
    ] = None,
    *,
    options: dict[str, Any],
) -> None:
    """Run a sweep on a schedule, until stopped.

    Each run reads the spec again. A run that falls due during another is skipped.

    \b
    Example:
      ebcm serve spec.toml --cron "0 2 * * *" --store "out/{date}-{fingerprint}.zarr"
    """
    from flows.orchestration.schedule import serve_sweep

    store = store or f"{spec.stem}-{{fingerprint}}.zarr"
    parameters = {"spec": str(spec.absolute()), "store": store, **options}
    serve_sweep(name or spec.stem, cron, timezone, parameters)
