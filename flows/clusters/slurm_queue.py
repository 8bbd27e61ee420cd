"""Asking SLURM what became of a job. dask-jobqueue only submits and cancels."""

from __future__ import annotations

import asyncio
import os
import re
import shlex
import subprocess
from typing import Any, NamedTuple

_ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)
_BEFORE_CLUSTER = r"(?: on cluster |;)"  # in sbatch's answer, without and with --parsable


class QueueEntry(NamedTuple):
    """A job's state. `reason` is SLURM's word for why it waits, if it gives one."""

    is_queued: bool
    has_ended: bool
    reason: str = ""


ENDED = QueueEntry(is_queued=False, has_ended=True)


def cluster_aware(job_class: Any) -> type:
    """Return a subclass of dask-jobqueue's SLURM job that knows which cluster has the job.

    A job's number means something only on its own cluster. Without that cluster's name, `squeue`
    would not list a job sent with `--clusters`, and `scancel` could hit another job.
    """

    class Job(job_class):
        job_id_regexp = rf"(?P<job_id>\d+(?:{_BEFORE_CLUSTER}\S+)?)"
        job_id: str
        slurm_cluster = ""

        async def start(self) -> None:
            await super().start()
            self.job_id, *named = re.split(_BEFORE_CLUSTER, self.job_id, maxsplit=1)
            if named:
                self.slurm_cluster = named[0]
                self.cancel_command = f"{job_class.cancel_command} -M {shlex.quote(named[0])}"

    return Job


async def read_queue(cluster: str) -> dict[str, QueueEntry] | None:
    """Return the user's jobs by their numbers, or None if SLURM does not answer.

    Jobs that have ended stay listed for a few minutes.

    Args:
        cluster: The name of one of the site's clusters, or "" for the default one.
    """
    command = ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}"]
    try:
        listing = await asyncio.to_thread(
            subprocess.run,
            [*command, "--format=%F|%T|%r", *(["-M", cluster] if cluster else [])],
            # The user's own filters would hide jobs, which would then be taken for ended.
            env={key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")},
            capture_output=True,
            text=True,
            timeout=20,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    entries: dict[str, QueueEntry] = {}
    for job_id, state, reason in re.findall(r"^(\d+)\|(\w+)\|(.*)", listing.stdout, re.MULTILINE):
        if state in _ENDED:
            entries.setdefault(job_id, ENDED)  # a job array lives as long as any of its parts
        else:
            is_queued = state != "RUNNING"
            shown = reason if is_queued and reason != "None" else ""
            entries[job_id] = QueueEntry(is_queued, False, shown)
    return entries
