"""How child processes start, where the order of events decides whether Windows hangs."""

import json
import subprocess
import sys
from pathlib import Path

# Runs a child process up to the start of the thread that reads the parent's pipe, and reports.
PROBE = """
import json, os, runpy, stat, sys, threading, types
import psutil

def start(thread, start=threading.Thread.start):
    if thread.name != "ebcm-parent":
        return start(thread)
    report = {"modules": list(sys.modules), "stdin_is_pipe": stat.S_ISFIFO(os.fstat(0).st_mode)}
    if settings := sys.modules.get("prefect.settings"):
        url = settings.get_current_settings().server.database.connection_url
        report["database"] = url.get_secret_value().partition(":///")[2]
    sys.exit(json.dumps(report))

threading.Thread.start = start
nfs = types.SimpleNamespace(mountpoint=os.environ["PREFECT_HOME"], fstype="nfs4")
psutil.disk_partitions = lambda all, real=psutil.disk_partitions: [*real(all), nfs]
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


def before_reading(*command):
    ended = subprocess.run(
        [sys.executable, "-c", PROBE, *command],
        input="",
        capture_output=True,
        text=True,
        timeout=120,
    )
    return json.loads(ended.stderr.splitlines()[-1])


def test_the_cluster_imports_numpy_before_it_reads_from_its_parent():
    report = before_reading("flows.clusters.local", "1")
    assert {"numpy", "distributed"} <= set(report["modules"])
    assert not report["stdin_is_pipe"]


def test_the_server_imports_first_and_keeps_its_database_off_nfs(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    report = before_reading("flows.orchestration.temporary_server")
    assert "prefect.server.api.server" in report["modules"]
    assert not report["stdin_is_pipe"]
    folder = Path(report["database"]).parent
    assert folder.name.startswith("ebcm-prefect-")
    assert not folder.is_relative_to(tmp_path)
    assert not folder.exists()
