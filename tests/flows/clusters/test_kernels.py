import numpy as np
import pytest

from flows.clusters import kernels
from flows.clusters.connection import ClusterChoice
from tests.support.processes import wait_for


def test_local_workers_compile_a_kernel_once_and_say_so(tmp_path, monkeypatch):
    def use_kernel():
        from ebcm_core.numerics.bessel import spherical_j

        value = spherical_j(1, np.array([2.0]))[0, 0]
        return value, sum(spherical_j.stats.cache_misses.values())

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with ClusterChoice(workers=2).connect() as client:
        assert not kernels.describe_compiling(client)
        futures = [client.submit(use_kernel, workers=[w], pure=False) for w in client.nthreads()]
        assert "(kernel 1)" in wait_for(lambda: kernels.describe_compiling(client), "compiling")
        values, compilations = zip(*client.gather(futures), strict=True)
        assert not kernels.describe_compiling(client)
    assert values == pytest.approx([np.sin(2) / 2] * 2)
    assert sorted(compilations) == [0, 1]
