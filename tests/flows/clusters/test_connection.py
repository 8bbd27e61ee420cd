import os
import tracemalloc

import pytest

from ebcm_core import InputError
from flows import ClusterError, run_sweep
from flows.clusters.connection import ClusterChoice
from flows.clusters.settings import ClusterSettings
from tests.support.certificates import self_signed
from tests.support.processes import DaskCluster, free_port
from tests.support.sweeping import small_spec, spec_file


def test_a_tls_cluster_takes_the_right_certificate_and_no_other(launch, tmp_path):
    ca, cert, key = self_signed(tmp_path, "ours")
    flags = ("--tls-ca-file", ca, "--tls-cert", cert, "--tls-key", key)
    secure = DaskCluster(launch, 1, nanny=False, tls=flags)
    command = ("ebcm", "run", spec_file(tmp_path), "--store", "a.zarr", "--no-prefect")
    assert "4 converged" in launch(*command, "--scheduler", secure.address, *flags).finish(0)

    for tls, error, message in (
        (None, ClusterError, "needs tls=.* or --tls-ca-file"),
        (self_signed(tmp_path, "other"), ClusterError, "certificate"),
        ((ca, key, cert), InputError, "PEM format"),
    ):
        with pytest.raises(error, match=message):
            options = {"scheduler": secure.address, "cluster_timeout": 2, "prefect": False}
            run_sweep(small_spec(), tmp_path / "b.zarr", tls=tls, **options)


def test_the_client_does_not_keep_the_tasks_that_it_has_sent(cluster):
    with ClusterChoice(scheduler=cluster.address).connect() as client:
        tracemalloc.start()
        for number in range(60):
            client.submit(len, number.to_bytes(200_000)).result()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept < 20 * 200_000


def test_a_prefect_server_that_does_not_answer_is_named(launch, tmp_path):
    url = f"http://127.0.0.1:{free_port()}/api"
    run = launch("ebcm", "run", spec_file(tmp_path), "--store", "a", env={"PREFECT_API_URL": url})
    assert f"Error: The Prefect server at {url} does not answer" in run.finish(1)
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "class is missing"),
        ("class = ", "Invalid value"),
        ("class = 'LocalCluster'", "not a Dask cluster class"),
        ("class = 'pathlib.Path'", "not a Dask cluster class"),
        ("class = 'dask_kubernetes.absent.KubeCluster'", "pip install dask-kubernetes"),
        ("class = 'distributed.LocalCluster'\ncores = 4", "unknown key cores"),
        ("class = 'distributed.LocalCluster'\nworkers = 0", "workers = 0"),
        ("class = 'distributed.LocalCluster'\nworkers = 2\nadapt.maximum = 4", "not both"),
        ("class = 'distributed.LocalCluster'\nadapt = {minimum = 3, maximum = 2}", "is above"),
    ],
)
def test_bad_settings_are_refused_by_name(tmp_path, text, message):
    (tmp_path / "cluster.toml").write_text(text)
    with pytest.raises(InputError, match=f"cluster.toml.*{message}"):
        ClusterSettings.read(tmp_path / "cluster.toml")


def test_a_cluster_class_that_refuses_its_arguments_is_reported(tmp_path):
    (tmp_path / "cluster.toml").write_text(
        "class = 'dask_jobqueue.SLURMCluster'\n[arguments.scheduler_options]\n"
        "host = '127.0.0.1'\ndashboard_address = '127.0.0.1:0'"
    )
    with pytest.raises(ClusterError, match=r"SLURMCluster did not start: .*how much cores"):
        run_sweep(small_spec(), tmp_path / "a", cluster=tmp_path / "cluster.toml", prefect=False)


def test_local_workers_limit_the_blas_of_macos_to_one_thread(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    with ClusterChoice(workers=1).connect() as client:
        assert list(client.run(os.getenv, "VECLIB_MAXIMUM_THREADS").values()) == ["1"]
