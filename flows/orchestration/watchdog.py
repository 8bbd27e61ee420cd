"""Tells Prefect that a run was killed. A companion: `python -m flows.orchestration.watchdog ID`."""

import sys
from uuid import UUID

from flows.companion import Parent


def guard(run_id: UUID) -> None:
    parent = Parent()
    parent.announce({})
    parent.wait()
    if parent.was_killed:
        from prefect import get_client  # only now, so that waiting takes little memory

        from flows.orchestration.liveness import crash

        with get_client(sync_client=True) as client:
            crash(client, run_id, "The run's process was killed. Running it again resumes.")


if __name__ == "__main__":
    guard(UUID(sys.argv[1]))
