"""Clusters other than batch systems, which tests/deploy/test_slurm.py covers."""

import pytest
from distributed import LocalCluster
from distributed.deploy import Cluster

from flows.clusters.connection import ClusterChoice
from flows.clusters.scaling import Scaler
from tests.support.processes import wait_for


class Operated(Cluster):
    """Like Kubernetes' cluster, it takes a number of workers and shows nothing of their jobs."""

    def __init__(self, **arguments):
        self._inner = LocalCluster(**arguments)
        super().__init__(loop=self._inner.loop)
        self.scheduler_comm, self.status = self._inner.scheduler_comm, self._inner.status
        self.scale, self.close = self._inner.scale, self._inner.close


@pytest.mark.parametrize("name", ["distributed.LocalCluster", f"{__name__}.Operated"])
def test_a_cluster_grows_with_the_work_left_and_shrinks_with_the_points(tmp_path, name):
    (tmp_path / "cluster.toml").write_text(
        f"class = '{name}'\nadapt = {{minimum = 2, maximum = 5}}\n[arguments]\nn_workers = 0\n"
        "processes = false\nprotocol = 'tcp'\nthreads_per_worker = 1\nhost = '127.0.0.1'\n"
        "dashboard_address = '127.0.0.1:0'\nworker_dashboard_address = '127.0.0.1:0'"
    )
    choice = ClusterChoice(cluster=tmp_path / "cluster.toml")
    with choice.connect() as client:
        scaler = Scaler(client, choice.settings, print)

        def settles(points, seconds, workers):
            def is_there():
                scaler.follow(points, seconds)
                return len(client.nthreads()) == workers

            return wait_for(is_there, f"{workers} workers")

        assert settles(1000, 90, workers=3)
        assert settles(1000, 10_800, workers=5)
        assert settles(1, 10_800, workers=2)
