"""Login nodes often name an HTTP proxy, which cannot reach a server on 127.0.0.1."""

import os
import urllib.request
from unittest import mock

import pytest

from flows.orchestration.proxy import bypass_proxy
from tests.support.processes import free_port
from tests.support.sweeping import spec_file


@pytest.fixture(autouse=True)
def proxy():
    """Return the address of a proxy that takes no connection, in an environment without others."""
    kept = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
    with mock.patch.dict(os.environ, kept, clear=True):
        yield f"http://127.0.0.1:{free_port()}"


@pytest.mark.parametrize("server", ["temporary", "configured"])
def test_a_run_reaches_its_server_past_a_proxy(
    session_prefect, cluster, launch, tmp_path, proxy, server
):
    env = {"http_proxy": proxy, "HTTPS_PROXY": proxy, "NO_PROXY": "example.org"}
    env |= {"PREFECT_API_URL": session_prefect} if server == "configured" else {}
    command = "ebcm", "run", spec_file(tmp_path), "--store", "a", "--scheduler", cluster.address
    output = launch(*command, env=env).finish(0)
    assert "4 converged" in output
    assert "/v2/runs/flow-run/" in output
    assert "did not record" not in output


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, "127.0.0.1"),
        ({"NO_PROXY": ".example.org, node1"}, ".example.org,node1,127.0.0.1"),
        ({"no_proxy": "127.0.0.1,node1"}, "127.0.0.1,node1"),
        ({"no_proxy": "*"}, "*"),
    ],
)
def test_the_users_own_exemptions_stay(proxy, before, after):
    os.environ.update(before, http_proxy=proxy)
    bypass_proxy("127.0.0.1")
    assert urllib.request.getproxies() == {"http": proxy, "no": after}


def test_a_proxy_from_the_systems_settings_stays_in_use(proxy, monkeypatch):
    bypass_proxy("127.0.0.1")
    assert "no_proxy" not in os.environ
    monkeypatch.setattr(urllib.request, "getproxies", lambda: {"https": proxy})
    bypass_proxy("127.0.0.1")
    assert urllib.request.getproxies_environment() == {"https": proxy, "no": "127.0.0.1"}
