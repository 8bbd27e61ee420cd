"""Asking SLURM what became of a job. dask-jobqueue only submits and cancels."""

from __future__ import annotations

import asyncio
import os
import subprocess
from collections.abc import Iterable
from typing import NamedTuple


class Entry(NamedTuple):
    """A job's state. `reason` is SLURM's word for why it waits, if it gives one."""

    is_queued: bool
    has_ended: bool
    reason: str = ""


async def read_queue(job_ids: Iterable[str]) -> dict[str, Entry]:
    """Return the entry of each job, or nothing if SLURM does not answer."""
    try:
        listing = await asyncio.to_thread(
            subprocess.run,
            ["squeue", "--noheader", "--all", f"--user={os.getuid()}", "--format=%F|%T|%r"],
            # The user's own filters would hide jobs, which would then be taken for ended.
            env={key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")},
            capture_output=True,
            text=True,
            timeout=20,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    entries = dict.fromkeys(job_ids, Entry(is_queued=False, has_ended=True))
    for line in listing.stdout.splitlines():
        job_id, _, rest = line.partition("|")
        state, _, reason = rest.partition("|")
        if job_id in entries and state != "COMPLETING":
            is_queued = state != "RUNNING"
            entries[job_id] = Entry(
                is_queued, False, reason if is_queued and reason != "None" else ""
            )
    return entries
