"""`ebcm serve`."""

from typing import Annotated

import typer

from flows.cli import run_options as options


def serve(
    spec: options.SpecFile,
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
) -> None:
    """Run a sweep on a schedule, until stopped.

    Each run reads the spec again. A run that falls due during another is skipped.

    \b
    Example:
      ebcm serve spec.toml --cron "0 2 * * *" --store "out/{date}-{fingerprint}.zarr"
    """
    from flows.orchestration.schedule import serve_sweep

    serve_sweep(
        name or spec.stem,
        cron,
        timezone,
        {
            "spec": str(spec.absolute()),
            "store": store or f"{spec.stem}-{{fingerprint}}.zarr",
            "workers": workers,
            "scheduler": scheduler,
            "cluster": cluster and str(cluster.absolute()),
            "tls": options.tls_files(tls_ca_file, tls_cert, tls_key),
            "cluster_timeout": cluster_timeout,
            "points_per_task": options.count_or_word(points_per_task),
            "method": method,
            "retry_failed": retry_failed,
            "reuse": reuse,
        },
    )
