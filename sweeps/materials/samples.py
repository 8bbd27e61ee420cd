"""Telling several measurements in one table from one measurement in any order."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sweeps.errors import SpecError
from sweeps.materials.constants import Doubt, Floats

_ORDERLY_RUN = 3  # shuffled rows rise or fall for about 2.4 at a time


def overlaps(wavelengths: Floats, values: Floats, lines: Floats) -> list[Doubt]:
    """Return the ranges that two runs of rows both cover, as where two instruments meet.

    Args:
        lines: The number of each row's line.

    Raises:
        SpecError: Two runs cover much the same range, so they are two samples.
    """
    # A row that is repeated exactly says nothing new.
    kept = np.sort(np.unique(wavelengths + 1j * values, return_index=True)[1])
    wavelengths, lines = wavelengths[kept], lines[kept].astype(int)
    steps = np.diff(lines, prepend=lines[0])
    after_gap = steps > np.median(steps[1:] if len(steps) > 1 else steps)
    starts = _starts_of_runs(wavelengths, after_gap)
    if np.count_nonzero(~after_gap[starts]) * _ORDERLY_RUN > len(lines):
        return []
    doubts = []
    for runs in pairwise(slice(*ends) for ends in pairwise([*starts, len(lines)])):
        first, second = (wavelengths[run] for run in runs)
        low, high = max(first.min(), second.min()), min(first.max(), second.max())
        shared = [np.count_nonzero((x >= low) & (x <= high)) for x in (first, second)]
        spans = [f"{lines[run][0]}-{lines[run][-1]}" for run in runs]
        reason = (
            f"lines {spans[0]} and lines {spans[1]} both cover {low:g} to {high:g} um, as two "
            f'samples would. To leave one out, set file_skip = "{spans[0]}" or "{spans[1]}"'
        )
        parted = after_gap[runs[1].start]
        if low >= high or (min(shared) < 2 and not parted):  # a row out of its place
            continue
        if 2 * shared[0] > len(first) or 2 * shared[1] > len(second):
            raise SpecError(reason)
        doubts.append(Doubt(low, high, reason))
    return doubts


def _starts_of_runs(wavelengths: Floats, after_gap: NDArray[np.bool_]) -> list[int]:
    """Return the first row of each run of rising or of falling wavelengths."""
    starts, direction = [0], 0.0
    for i, step in enumerate(np.sign(np.diff(wavelengths)).tolist(), 1):
        if step * direction >= 0:
            direction = direction or step
        elif after_gap[i - 1] and not after_gap[i]:  # the new run began by going on, then turned
            direction = step
            starts.append(i - 1)
        else:
            direction = 0.0
            starts.append(i)
    return starts
