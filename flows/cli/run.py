"""`ebcm run`."""

from typing import Annotated, Any

import typer

from flows.cli.run_options import SpecFile, with_run_options


@with_run_options
def run(
    spec: SpecFile,
    store: Annotated[
        str,
        typer.Option(
            metavar="PATH_OR_URL",
            help="The Zarr store: a folder or s3://BUCKET/NAME. May hold {date} and {fingerprint}.",
        ),
    ],
    options: dict[str, Any],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the store, if ebcm made it.")
    ] = False,
    no_prefect: Annotated[
        bool, typer.Option("--no-prefect", help="Run without the flow, and so start sooner.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Give points, store size and time; write nothing.")
    ] = False,
) -> None:
    """Run a sweep into a store, or resume it.

    With nothing configured, it starts its own Prefect server and a local Dask cluster. Running the
    same command again computes only what is missing.

    \b
    Examples:
      ebcm run spec.toml --store out.zarr
      ebcm run finer.toml --store finer.zarr --reuse out.zarr --points-per-task auto
      ebcm run spec.toml --store s3://bucket/out.zarr --scheduler tcp://127.0.0.1:8786
    """
    from flows.orchestration.entry import run_sweep

    options |= {"overwrite": overwrite, "prefect": not no_prefect, "dry_run": dry_run}
    summary = run_sweep(spec, store, **options)
    raise typer.Exit(0 if dry_run else summary.exit_status)
