"""The default cluster, run as a child process: `python -m flows.clusters.local WORKERS`.

A process of its own keeps the scheduler from sharing the interpreter with the store's writer, and
spares users' scripts the `if __name__ == "__main__"` that spawning workers would need.
"""

import contextlib
import os
import sys
import tempfile

from flows.child_process import Parent
from flows.collector import collector_paused
from flows.private_names import forget_task_keys

SHORT_HISTORY = {
    # The dashboard would keep a record of 100,000 tasks.
    "distributed.scheduler.dashboard.tasks.task-stream-length": 5000,
    # Each connection would keep its last 1,000 messages, of up to 1 MB each.
    "distributed.admin.low-level-log-length": 10,
}
_CONFIG = {
    **SHORT_HISTORY,
    # A point that kills its worker is tried twice, not four times, before it is run alone.
    "distributed.scheduler.allowed-failures": 1,
    # These would interrupt the solver hundreds of times a second.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}
# Dask makes glibc hand back freed memory at 64 kB, so each solve would fault its arrays in anew.
_MALLOC = {"MALLOC_TRIM_THRESHOLD_": str(2**27), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
# These must be there before the fork. The last is for Accelerate, the BLAS of macOS, which neither
# Dask nor threadpoolctl limits.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _start_method() -> str:
    """On Linux, start importing for all workers at once, while the scheduler does its own."""
    if sys.platform == "linux":
        from multiprocessing import forkserver

        with contextlib.suppress(OSError):  # its socket may not fit in the temporary folder
            forkserver.set_forkserver_preload(["flows.clusters.worker_imports"])
            forkserver.ensure_running()
            return "forkserver"
    return "spawn"


def serve(workers: int) -> None:
    parent = Parent()
    os.environ.update(_MALLOC | _ONE_THREAD | os.environ)
    config = _CONFIG | {"distributed.worker.multiprocessing-method": _start_method()}
    with collector_paused(for_good=True):
        import dask
        import distributed.dashboard.scheduler  # noqa: F401
        import numpy  # noqa: F401  # the scheduler would import it later; see `Parent`
        from distributed import LocalCluster

    stop = parent.watch(grace=6)
    with (
        dask.config.set(config),
        tempfile.TemporaryDirectory(prefix="ebcm-dask-") as scratch,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:8787",  # Dask takes another port if this one is in use
            worker_dashboard_address="127.0.0.1:0",
            memory_limit=0,  # the workers share one budget, and one point may take most of it
            local_directory=scratch,
        ) as cluster,
    ):
        parent.announce({"scheduler": cluster.scheduler_address})
        while not stop.wait(5):
            forget_task_keys()


if __name__ == "__main__":
    serve(int(sys.argv[1]))
