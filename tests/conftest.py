"""Servers that the whole session shares, and an environment that reaches no other."""

import atexit
import contextlib
import os
import shutil
import tempfile
import urllib.request
import uuid

import pytest

from flows.collector import collector_paused
from tests.support.processes import DaskCluster, Launcher, answers, free_port, wait_for

for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "DASK_"))]:
    del os.environ[name]
_home = tempfile.mkdtemp(prefix="ebcm-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ.update(
    PREFECT_HOME=_home,
    PREFECT_UI_STATIC_DIRECTORY=f"{_home}/ui",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    DO_NOT_TRACK="1",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    AWS_ENDPOINT_URL=f"http://127.0.0.1:{free_port()}",
)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with collector_paused(for_good=True):
        return (yield)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give a process whole files, and all tests that need Prefect as one long job to begin with."""

    def needs_prefect(item):
        return "session_prefect" in item.fixturenames or item.path.name == "test_docs.py"

    for item in items:
        group = "prefect" if needs_prefect(item) else item.location[0]
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=needs_prefect, reverse=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Show a failed test's commands' last words, without which a timeout says nothing."""
    report = yield
    if report.failed and (folder := getattr(item, "funcargs", {}).get("tmp_path")):
        for log in sorted(folder.glob("*.log")):
            report.sections.append((log.name, log.read_text(errors="replace")[-2000:]))
    return report


@pytest.fixture
def launch(tmp_path):
    """Start commands in `tmp_path`. They end with the test."""
    with contextlib.closing(Launcher(tmp_path)) as launcher:
        yield launcher


@pytest.fixture(scope="session")
def launch_for_session(tmp_path_factory):
    with contextlib.closing(Launcher(tmp_path_factory.mktemp("servers"))) as launcher:
        yield launcher


@pytest.fixture(scope="session")
def session_cluster(launch_for_session):
    return DaskCluster(launch_for_session, nanny=False)


@pytest.fixture
def cluster(session_cluster):
    """The shared cluster, whose workers behave until told otherwise. Do not kill them."""
    session_cluster.misbehave()
    yield session_cluster
    session_cluster.misbehave()


@pytest.fixture(scope="session")
def client(session_cluster):
    from distributed import Client

    with Client(session_cluster.address, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="session")
def session_prefect(launch_for_session):
    url = f"http://127.0.0.1:{(port := free_port())}/api"
    launch_for_session(
        *("prefect", "server", "start", "--host", "127.0.0.1", "--port", port),
        env={"PREFECT_UI_API_URL": url, "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"},
    )
    wait_for(lambda: answers(f"{url}/health"), "the Prefect server", 240)
    return url


@pytest.fixture
def prefect_server(session_prefect, monkeypatch):
    """Point this process and its children at the shared Prefect server, and return its URL."""
    from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, temporary_settings

    ui = session_prefect.removesuffix("/api")
    with temporary_settings({PREFECT_API_URL: session_prefect, PREFECT_UI_URL: ui}):
        monkeypatch.setenv("PREFECT_API_URL", session_prefect)
        yield session_prefect


@pytest.fixture(scope="session")
def bucket(launch_for_session):
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    launch_for_session("moto_server", "-H", "127.0.0.1", "-p", endpoint.rpartition(":")[2])
    wait_for(lambda: answers(endpoint), "the S3 server")
    urllib.request.urlopen(urllib.request.Request(f"{endpoint}/sweeps", method="PUT")).close()
    return "s3://sweeps"


@pytest.fixture(params=["disk", "s3"])
def place(request, tmp_path):
    """An empty folder for stores, on each back end in turn."""
    if request.param == "disk":
        return str(tmp_path)
    return f"{request.getfixturevalue('bucket')}/{uuid.uuid4().hex}"
