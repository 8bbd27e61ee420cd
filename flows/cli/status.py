"""`ebcm status`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer


def status(
    store: Annotated[str, typer.Argument(metavar="STORE", help="The store's path or URL.")],
    limit: Annotated[
        int, typer.Option(min=0, metavar="N", help="The most points of a kind to list; 0 for all.")
    ] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Count a store's points, explain the flagged ones, and list the approximate ones.

    Each point that did not converge or failed is listed with its reason and the command that
    replays it. The store may be in use by a run.

    \b
    Example:
      ebcm status out.zarr
    """
    from flows.running.summary import APPROXIMATE_NOTE, count_statuses, describe_counts
    from storage.store.claim import claimants
    from storage.store.location import Location
    from storage.store.reader import Reader, point_label
    from storage.store.schema import Status

    location = Location(store)
    reader = Reader(location)
    counts = count_statuses(reader.status)
    flagged, approximate = reader.flagged(limit or None), reader.approximate(limit or None)
    with location.access("read"):
        runs = claimants(location)
    if as_json:
        report = {"points": sum(counts)} | {code.name.lower(): counts[code] for code in Status}
        listed = {"claimed_by": runs, "flagged": [asdict(point) for point in flagged]}
        typer.echo(json.dumps(report | listed | {"approximate_points": approximate}, indent=2))
        return
    typer.echo(f"{location}: {describe_counts(counts)}.")
    if runs:
        typer.echo(f"Claimed by {' and '.join(runs)}.")
    elif counts[Status.PENDING]:
        typer.echo("No run is writing it. Repeat the `ebcm run` command to resume.")
    if reader.advice:
        typer.echo(reader.advice)
    if approximate:
        typer.echo("\n  ".join([f"\n{APPROXIMATE_NOTE}", *map(point_label, approximate)]))
    if unlisted := counts[Status.APPROXIMATE] - len(approximate):
        typer.echo(f"  And {unlisted:,} more. --limit 0 lists them all.")
    for point in flagged:
        typer.echo(f"\n{point.label}\n  {point.status}: {point.reason}\n  {point.replay}")
    if unlisted := counts[Status.NOT_CONVERGED] + counts[Status.FAILED] - len(flagged):
        typer.echo(f"\nAnd {unlisted:,} more. --limit 0 lists them all.")
