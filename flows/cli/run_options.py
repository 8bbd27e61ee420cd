"""The options that `ebcm run` and `ebcm serve` share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

SpecFile = Annotated[Path, Argument(metavar="SPEC", help="The sweep's TOML file.")]
Store = Annotated[
    str,
    Option(
        metavar="PATH_OR_URL",
        help="The Zarr store: a folder or s3://BUCKET/NAME. May hold {date} and {fingerprint}.",
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local workers to start. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Attach to this running Dask scheduler.")
]
ClusterFile = Annotated[
    Path | None, Option(metavar="FILE", help="Start the cluster that this settings file names.")
]
TlsCaFile = Annotated[Path | None, Option(metavar="FILE", help="The CA of a tls:// scheduler.")]
TlsCert = Annotated[Path | None, Option(metavar="FILE", help="This client's certificate.")]
TlsKey = Annotated[Path | None, Option(metavar="FILE", help="The key of that certificate.")]
ClusterTimeout = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="Give up when the cluster is silent or has no workers for this long. "
        "Default: 60, or 3600 with --cluster.",
    ),
]
PointsPerTask = Annotated[
    str, Option(metavar="N|auto", help="Points in each Dask task. Use auto for many cheap points.")
]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto, ebcm, surface, volume or orthogonalized, in place of the spec's.",
    ),
]
RetryFailed = Annotated[
    bool, Option("--retry-failed", help="Also redo points that did not converge or failed.")
]
Reuse = Annotated[
    list[str] | None,
    Option(metavar="OLD_STORE", help="Copy the matching points of this store. May be repeated."),
]


def tls_files(*files: Path | None) -> list[str] | None:
    """Return the three TLS flags as `run_sweep` takes them."""
    return [str(file.absolute()) for file in files if file] or None


def count_or_word(text: str) -> Any:
    """Return --points-per-task as `run_sweep` takes it, which also judges it."""
    return int(text) if text.isdecimal() and len(text) < 19 else text
