import time

import pytest
from distributed import Client

from flows import ClusterError
from flows.clusters import connection
from flows.clusters.connection import ClusterChoice
from flows.clusters.memory import available_bytes
from sweeps.execution.watch import ClusterWatch, Worker
from tests.support.processes import DaskCluster, wait_for

V2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "5000\n",
    "sys/fs/cgroup/job/memory.current": "3000\n",
    "sys/fs/cgroup/job/memory.stat": "anon 2500\ninactive_file 500\n",
}
V1_IN_A_CONTAINER = {
    "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000\n",
    "sys/fs/cgroup/memory/memory.usage_in_bytes": "3000\n",
    "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500\n",
}


@pytest.mark.parametrize("files", [V2, V1_IN_A_CONTAINER])
def test_a_cgroup_limits_the_available_memory(tmp_path, files):
    assert available_bytes(tmp_path) > 1e6
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_bytes(tmp_path) == 2500


def test_the_default_cluster_starts_only_the_workers_that_fit(monkeypatch):
    monkeypatch.setattr(connection, "CPU_COUNT", 64)
    monkeypatch.setattr(connection, "available_bytes", lambda: 1.2e9)
    choice = ClusterChoice()
    with choice.connect() as client:
        monkeypatch.setattr(connection, "available_bytes", lambda: 0.1e9)
        assert len(client.nthreads()) == 1
        assert choice.memory_budget == pytest.approx(0.3e9)
    assert (ClusterChoice().planned_workers, ClusterChoice().memory_budget) == (1, 0)
    assert ClusterChoice(workers=3).planned_workers == 3
    assert ClusterChoice(scheduler="tcp://127.0.0.1:1").memory_budget is None


def test_a_paused_worker_is_alive_for_as_long_as_it_computes(launch, tmp_path):
    def hoard(until):
        import builtins

        builtins.hoard = b"x" * 400_000_000
        while not until.exists():
            time.sleep(0.05)

    cluster = DaskCluster(launch, 0)
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    small = ("--nthreads", 1, "--no-nanny", "--memory-limit", "500MB")
    worker = launch("dask", "worker", cluster.address, *local, *small)
    with Client(cluster.address, set_as_default=False) as client:
        task = client.submit(hoard, tmp_path / "done")
        worker.wait_for_output("Pausing worker")

        def is_seen_paused_at_work():
            (report,) = client.scheduler_info()["workers"].values()
            return report["status"] == "paused" and report["metrics"]["task_counts"].get(
                "executing"
            )

        wait_for(is_seen_paused_at_work, "the scheduler to hear of it")
        watch, end = ClusterWatch(client, timeout=3), time.monotonic() + 5
        wait_for(lambda: watch.check() or time.monotonic() > end, "the timeout to pass")
        assert list(watch.workers.values()) == [Worker(1, 500_000_000, "127.0.0.1", True)]
        assert watch.threads == 1

        (tmp_path / "done").touch()
        task.result(60)
        with pytest.raises(ClusterError, match="idle and paused for lack of memory for 3 s"):
            wait_for(watch.check, "the error")
