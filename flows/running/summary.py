"""What a run achieved."""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flows.running.progress import format_duration, plural
from storage.store.inputs import Difference
from storage.store.reuse import Match, Verdict
from storage.store.schema import Status

BATCHING_ADVICE = 'points_per_task="auto" (--points-per-task auto) would be faster.'
APPROXIMATE_NOTE = (
    "Approximate points were solved by rays, and are not held to tol. "
    "Each result NAME has its estimated error in NAME_error."
)

_REASONS = {
    Verdict.DOUBTFUL: "which an earlier solver may have got wrong or left incomplete",
    Verdict.SENSITIVE: (
        "whose inputs differ only by round-off, but where that could matter at this tol, as on a "
        "sharp resonance"
    ),
    Verdict.OTHER_METHOD: "which another method solved than the one that is asked for",
    Verdict.FLAGGED: "which did not converge or failed there",
    Verdict.APPROXIMATE: "which are only approximate there",
    Verdict.PENDING: "which are still pending there",
}
_DIFFERENCES_SHOWN = 4


@dataclass(frozen=True)
class Summary:
    """The outcome of `run_sweep`.

    Attributes:
        store: The store's path or URL, with `{date}` and `{fingerprint}` filled in.
        points: The number of points in the sweep.
        converged: How many points in the store reached the tolerance, in any run.
        not_converged: How many points in the store did not reach it.
        failed: How many points in the store raised an error, or killed their worker.
        computed: How many points this run solved.
        reused: How many points it copied from other stores.
        seconds: How long it took, from claiming the store to the end of the solving.
        hint: Advice on speed, if there is any.
        missed_field_points: How many field points missed the tolerance and are NaN, in the
            converged points that this run solved or reused. Each wave counts separately.
        missed_surface_values: The same count for values on the particle's surface.
        approximate: How many points in the store were solved by rays. They have errors of their
            own, and do not count as converged.
    """

    store: str
    points: int
    converged: int
    not_converged: int
    failed: int
    computed: int
    reused: int
    seconds: float
    hint: str | None = None
    missed_field_points: int = 0
    missed_surface_values: int = 0
    approximate: int = 0

    @property
    def exit_status(self) -> int:
        """The exit status of `ebcm run`: 0 if every point has its results, and otherwise 3."""
        return 0 if self.converged + self.approximate == self.points else 3

    def __str__(self) -> str:
        finished = [self.converged, self.not_converged, self.failed, self.approximate]
        counts = describe_counts([self.points - sum(finished), *finished])
        work = f"Computed {plural(self.computed, 'point')} in {format_duration(self.seconds)}"
        if self.reused:
            work += f"; {self.reused:,} reused"
        if earlier := sum(finished) - self.computed - self.reused:
            work += f"; {earlier:,} already in the store"
        lines = [f"{self.store}: {counts}.", f"{work}."]
        missed = {"field point": self.missed_field_points}
        missed["surface value"] = self.missed_surface_values
        if parts := [plural(count, what) for what, count in missed.items() if count]:
            lines.append(f"NaN, for missing the tolerance: {' and '.join(parts)} of this run.")
        if self.approximate:
            lines.append(APPROXIMATE_NOTE)
        if self.not_converged or self.failed or self.approximate:
            purpose = "For the reasons" if self.not_converged or self.failed else "To list them"
            lines.append(f"{purpose}, run: ebcm status {shlex.quote(self.store)}")
        return "\n".join(lines + ([self.hint] if self.hint else []))


def summarise(store: str, status: NDArray[np.int8], **work: Any) -> Summary:
    """Count the statuses of a store's points, and add the other fields."""
    _, converged, not_converged, failed, work["approximate"] = count_statuses(status)
    return Summary(store, len(status), converged, not_converged, failed, **work)


def count_statuses(status: NDArray[np.int8]) -> list[int]:
    """Return the number of points of each `Status`."""
    return [int(np.count_nonzero(status == code)) for code in Status]


def describe_counts(counts: list[int]) -> str:
    order = (
        Status.CONVERGED,
        Status.APPROXIMATE,
        Status.NOT_CONVERGED,
        Status.FAILED,
        Status.PENDING,
    )
    parts = [f"{counts[code]:,} {code.text}" for code in order if counts[code]]
    return ", ".join([plural(sum(counts), "point"), *parts])


def describe_reuse(match: Match) -> str:
    """Return how many points an old store gives, and a line for each reason that others stay."""
    donor = match.donor
    if donor.obstacle:
        return f"Nothing to reuse from {donor.location}: {donor.obstacle}."
    lines = [f"{plural(len(match.new), 'matching point')} to reuse from {donor.location}."]
    for verdict, reason in _REASONS.items():
        if count := match.counts.get(verdict):
            lines.append(f"  Not {count:,} more, {reason}.")
    if count := match.counts.get(Verdict.ABSENT):
        causes = "; ".join(map(_describe_difference, match.differences[:_DIFFERENCES_SHOWN]))
        causes = causes or "it has each value, but not in these combinations"
        lines.append(f"  It lacks {plural(count, 'point')}: {causes}.")
    return "\n".join(lines)


def _describe_difference(difference: Difference) -> str:
    name, points, least, most = difference
    shares = " to ".join(dict.fromkeys(f"{share:.2g}" for share in (least, most)))
    return f"at {points:,}, {name} differs from the nearest value there by a relative {shares}"


def overhead_hint(points: int, solve_seconds: float, thread_seconds: float) -> str | None:
    """Return advice if the workers of a run with one task per point mostly waited for Dask."""
    is_cheap = points >= 200 and solve_seconds / points < 0.02
    if not is_cheap or solve_seconds >= thread_seconds / 2:
        return None
    return (
        f"Task overhead dominated: a point took {format_duration(solve_seconds / points)}, and the "
        f"workers were solving {solve_seconds / thread_seconds:.0%} of the time. " + BATCHING_ADVICE
    )
