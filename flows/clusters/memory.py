"""How much memory this machine can give to a local cluster."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

WORKER_BYTES = 0.23e9 + 0.27e9  # an idle worker, and its cache of tables
RUN_BYTES = 0.4e9  # the scheduler, and the results on their way to the store

# By version of cgroups: the folder, the limit, the use, and the part of it that is spare cache.
_V1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
_V2 = "", "memory.max", "memory.current", "inactive_file"


def available_bytes(root: Path = Path("/")) -> int:
    """Return the memory that is free, within the limits of a container or a batch job."""
    return min([psutil.virtual_memory().available, *_room_in_cgroups(root)])


def _room_in_cgroups(root: Path) -> Iterator[int]:
    """Yield what is left under each limit, from this process's own cgroup up to the top."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in memberships):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, used, cache = _V1 if controllers else _V2
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            try:
                room = int((folder / limit).read_text()) - int((folder / used).read_text())
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # a level that a container hides, or "max"
                continue
            yield room + int(counts.get(cache, 0))
