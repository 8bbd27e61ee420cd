"""The options that `ebcm run` and `ebcm serve` share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

SpecFile = Annotated[Path, Argument(metavar="SPEC", help="The sweep's TOML file.")]
Workers = Annotated[
    int | None,
    Option(metavar="N", help="Local workers to start. Default: one for each core, if they fit."),
]


def _from_flags(
    workers: Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Attach to this running Dask scheduler.")
    ] = None,
    cluster: Annotated[
        Path | None, Option(metavar="FILE", help="Start the cluster that this settings file names.")
    ] = None,
    tls_ca_file: Annotated[
        Path | None, Option(metavar="FILE", help="The CA of a tls:// scheduler.")
    ] = None,
    tls_cert: Annotated[
        Path | None, Option(metavar="FILE", help="This client's certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None, Option(metavar="FILE", help="The key of that certificate.")
    ] = None,
    cluster_timeout: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Give up when the cluster is silent or has no workers for this long. "
            "Default: 60, or 3600 with --cluster.",
        ),
    ] = None,
    points_per_task: Annotated[
        str,
        Option(metavar="N|auto", help="Points in each Dask task. Use auto for many cheap points."),
    ] = "1",
    method: Annotated[
        str | None, Option(metavar="NAME", help="One of {methods}, in place of the spec's.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Also redo points that did not converge or failed.")
    ] = False,
    reuse: Annotated[
        list[str] | None,
        Option(
            metavar="OLD_STORE", help="Copy the matching points of this store. May be repeated."
        ),
    ] = None,
) -> dict[str, Any]:
    """Return the flags as `run_sweep` takes and judges them, in values that JSON can hold."""
    is_count = points_per_task.isdecimal() and len(points_per_task) < 19
    return {
        "workers": workers,
        "scheduler": scheduler,
        "cluster": cluster and str(cluster.absolute()),
        "tls": [str(file.absolute()) for file in (tls_ca_file, tls_cert, tls_key) if file] or None,
        "cluster_timeout": cluster_timeout,
        "points_per_task": int(points_per_task) if is_count else points_per_task,
        "method": method,
        "retry_failed": retry_failed,
        "reuse": reuse,
    }


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared flags, in the place of its parameter `options`, which gets them."""
    shared = inspect.signature(_from_flags).parameters

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        options = _from_flags(**{name: given.pop(name) for name in shared})
        command(**given, options=options)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (shared.values() if own.name == "options" else [own])
    ]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
