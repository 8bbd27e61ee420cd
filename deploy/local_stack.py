"""Start a Prefect server, a Dask scheduler and workers on 127.0.0.1, or stop them.

    python deploy/local_stack.py start --workers 4
    python deploy/local_stack.py stop

Run it with the Python that has ebcm-sweep.
"""

import argparse
import contextlib
import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil

HOST = "127.0.0.1"
START_SECONDS = 180


def commands(options: argparse.Namespace) -> dict[str, list[str]]:
    return {
        "prefect": [
            *("prefect", "server", "start", "--host", HOST, "--port", str(options.prefect_port))
        ],
        "scheduler": [
            *("dask", "scheduler", "--host", HOST, "--port", str(options.scheduler_port)),
            *("--dashboard-address", f"{HOST}:{options.dashboard_port}"),
        ],
        "workers": [
            *("dask", "worker", f"tcp://{HOST}:{options.scheduler_port}", "--host", HOST),
            *("--nworkers", str(options.workers), "--nthreads", "1"),
            *("--memory-limit", options.memory_limit),
            *("--dashboard-address", f"{HOST}:0", "--local-directory", str(options.state)),
        ],
    }


def start(options: argparse.Namespace) -> None:
    if running(options.state):
        sys.exit(f"The stack in {options.state} is running. Stop it first.")
    for port in (options.prefect_port, options.scheduler_port, options.dashboard_port):
        try:
            socket.create_server((HOST, port)).close()
        except (OSError, OverflowError) as error:
            sys.exit(f"Port {port} cannot be used ({error}). See --help to choose another.")
    api = f"http://{HOST}:{options.prefect_port}/api"
    env = os.environ | {
        "PREFECT_API_URL": api,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "DO_NOT_TRACK": "1",
        "PYTHONSAFEPATH": "1",  # so that the user's own storage/ is not taken for ours
        "VECLIB_MAXIMUM_THREADS": "1",  # Dask limits the threads of every BLAS but that of macOS
        # Without these, Dask keeps 100,000 finished tasks, and 1,000 messages for each connection.
        "DASK_DISTRIBUTED__SCHEDULER__DASHBOARD__TASKS__TASK_STREAM_LENGTH": "5000",
        "DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH": "10",
    }
    options.state.mkdir(parents=True, exist_ok=True)
    children: dict[str, psutil.Popen] = {}
    try:
        for name, command in commands(options).items():
            with (options.state / f"{name}.log").open("w") as log:
                children[name] = psutil.Popen(
                    [sys.executable, "-m", *command],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=env,
                    start_new_session=True,
                )
            identities = {child.pid: child.create_time() for child in children.values()}
            (options.state / "processes.json").write_text(json.dumps(identities))
        wait_until_ready(options, api, children)
    except BaseException:
        stop(options)
        raise
    print(f"Prefect UI:     {api.removesuffix('/api')}")
    print(f"Dask dashboard: http://{HOST}:{options.dashboard_port}/status")
    print(f"Logs:           {options.state}\n\nexport PREFECT_API_URL={api}")
    print(f"ebcm run SPEC --store OUT --scheduler tcp://{HOST}:{options.scheduler_port}")


def wait_until_ready(
    options: argparse.Namespace, api: str, children: dict[str, psutil.Popen]
) -> None:
    counts = f"http://{HOST}:{options.dashboard_port}/json/counts.json"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        for name, child in children.items():
            if child.poll() is not None:
                sys.exit(f"Could not start the {name}. See {options.state / name}.log")
        with contextlib.suppress(OSError), opener.open(f"{api}/health", timeout=5):
            if json.load(opener.open(counts, timeout=5))["workers"] >= options.workers:
                return
        time.sleep(0.3)
    sys.exit(f"The stack was not ready in {START_SECONDS} s. See the logs in {options.state}")


def running(state: Path) -> list[psutil.Process]:
    """Return the processes that `start` made, and no later ones that were given their numbers."""
    record = state / "processes.json"
    found = []
    for pid, created in json.loads(record.read_text() if record.exists() else "{}").items():
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            if abs(process.create_time() - created) < 2 and is_alive(process):
                found.append(process)
    return found


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stop(options: argparse.Namespace) -> None:
    leaders = running(options.state)
    everyone = list(leaders)
    for leader in reversed(leaders):
        with contextlib.suppress(psutil.NoSuchProcess):
            everyone += leader.children(recursive=True)
            leader.terminate()
    deadline = time.monotonic() + 10
    while any(map(is_alive, everyone)) and time.monotonic() < deadline:
        time.sleep(0.1)
    for process in everyone:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    (options.state / "processes.json").unlink(missing_ok=True)
    print("Stopped." if leaders else "Nothing was running.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--memory-limit", default="3GiB", help="of each worker (default: 3GiB)")
    parser.add_argument("--prefect-port", type=int, default=4200)
    parser.add_argument("--scheduler-port", type=int, default=8786)
    parser.add_argument("--dashboard-port", type=int, default=8787)
    parser.add_argument(
        "--state",
        type=Path,
        default=Path.home() / ".ebcm-stack",
        help="the folder for logs and process numbers (default: ~/.ebcm-stack)",
    )
    options = parser.parse_args()
    (start if options.action == "start" else stop)(options)


if __name__ == "__main__":
    main()
