"""`ebcm run`."""

from typing import Annotated, Any

import typer

from flows.cli import run_options as options


def run(
    spec: options.SpecFile,
    store: options.Store,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    cluster: options.ClusterFile = None,
    tls_ca_file: options.TlsCaFile = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    cluster_timeout: options.ClusterTimeout = None,
    points_per_task: options.PointsPerTask = "1",
    method: options.Method = None,
    retry_failed: options.RetryFailed = False,
    reuse: options.Reuse = None,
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
    from flows.run import run_sweep
    from flows.running.dry_run import describe_run
    from flows.running.request import Request

    arguments: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "cluster": cluster,
        "tls": options.tls_files(tls_ca_file, tls_cert, tls_key),
        "cluster_timeout": cluster_timeout,
        "points_per_task": options.count_or_word(points_per_task),
        "method": method,
        "retry_failed": retry_failed,
        "reuse": reuse,
        "overwrite": overwrite,
    }
    if dry_run:
        typer.echo(describe_run(Request.check(spec, store, **arguments)))
    else:
        raise typer.Exit(run_sweep(spec, store, prefect=not no_prefect, **arguments).exit_status)
