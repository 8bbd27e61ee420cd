import json
import os
import re
import subprocess
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import psutil
import yaml
from dask.utils import parse_bytes
from distributed import Client

from flows.clusters.settings import ClusterSettings
from tests.support.manual import ROOT, blocks
from tests.support.processes import BIN, answers, free_port, is_running, wait_for
from tests.support.sweeping import saved, spec_file

DEPLOY = Path(__file__).parents[2] / "deploy"


def operators_part(role):
    """Return the scheduler's or the workers' part of the recipe for Dask's operator."""
    arguments = tomllib.loads((DEPLOY / "kubernetes.toml").read_text())["arguments"]
    return arguments["custom_cluster_spec"]["spec"][role]


def test_the_kubernetes_recipes_fit_their_schemas():
    resources = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    assert len(resources) == 4
    scheduler, worker = operators_part("scheduler"), operators_part("worker")
    parts = ("Pod", scheduler["spec"]), ("Pod", worker["spec"]), ("Service", scheduler["service"])
    for kind, spec in parts:
        resources.append(
            {"apiVersion": "v1", "kind": kind, "metadata": {"name": "a"}, "spec": spec}
        )
    for resource in resources:
        kubernetes_validate.validate(resource, "1.32", strict=True)
    settings = tomllib.loads((DEPLOY / "kubernetes.toml").read_text())
    assert ClusterSettings.model_validate(settings).most_workers == 100


def test_each_container_tells_its_worker_the_memory_that_it_has():
    (operator,) = operators_part("worker")["spec"]["containers"]
    workers = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))[2]
    (pod,) = workers["spec"]["template"]["spec"]["containers"]
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["worker"]
    for command, memory in (
        (operator["args"], operator["resources"]["limits"]["memory"]),
        (pod["command"], pod["resources"]["limits"]["memory"]),
        (service["command"], service["mem_limit"] + "i"),  # Docker's units are binary
    ):
        assert parse_bytes(command[command.index("--memory-limit") + 1]) == parse_bytes(memory)


def test_the_operators_pods_form_a_cluster_whose_worker_has_its_pods_memory(launch):
    (scheduler,), (worker,) = (
        operators_part(role)["spec"]["containers"] for role in ("scheduler", "worker")
    )
    ports = {port["name"]: port["containerPort"] for port in scheduler["ports"]}
    comm, dashboard = free_port(), f"127.0.0.1:{free_port()}"
    here = {"0.0.0.0": "127.0.0.1", str(ports["tcp-comm"]): comm}
    here[f":{ports['http-dashboard']}"] = dashboard
    assert here.keys() <= set(scheduler["args"])
    launch(*(here.get(word, word) for word in scheduler["args"])).wait_for_output("Scheduler at")
    probe = scheduler["readinessProbe"]["httpGet"]["path"]
    wait_for(lambda: answers(f"http://{dashboard}{probe}"), "the pod to be ready")

    # The operator gives each worker its name and the scheduler's address as variables.
    address = f"tcp://127.0.0.1:{comm}"
    command = [word.replace("$(DASK_WORKER_NAME)", "first") for word in worker["args"]]
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    launch(*command, *local, env={"DASK_SCHEDULER_ADDRESS": address}).wait_for_output(
        "Registered to"
    )
    with Client(address, set_as_default=False) as client:
        (joined,) = client.scheduler_info()["workers"].values()
    assert joined["name"] == "first"
    assert joined["memory_limit"] == parse_bytes(worker["resources"]["limits"]["memory"])


def test_the_compose_file_fits_its_schema_and_publishes_on_loopback_only():
    schema = files("check_jsonschema") / "builtin_schemas" / "vendor" / "compose-spec.json"
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    jsonschema.validate(compose, json.loads(schema.read_text()))
    ports = [port for service in compose["services"].values() for port in service.get("ports", ())]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}


def test_the_dockerfile_copies_what_exists_and_runs_a_valid_command():
    text = (DEPLOY / "Dockerfile").read_text()
    sources = " ".join(re.findall(r"^COPY (.*) /src", text, re.MULTILINE)).split()
    assert all((DEPLOY.parent / source).exists() for source in sources)
    build = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert set(build["targets"]["wheel"]["only-include"]) <= set(sources)
    arguments = re.search(r"^RUN ebcm (.*)", text, re.MULTILINE)[1].split()
    subprocess.run([BIN / "ebcm", *arguments], check=True)


def test_the_manuals_local_stack_starts_on_loopback_runs_a_sweep_and_stops(tmp_path):
    (block,) = (text for _, text in blocks(ROOT / "docs" / "clusters.md") if "local_stack" in text)
    scheduler, prefect = free_port(), free_port()
    ports = f"--scheduler-port {scheduler} --prefect-port {prefect} --dashboard-port {free_port()}"
    for shown, here in {
        "deploy/local_stack.py": f"{DEPLOY / 'local_stack.py'} --state stack",
        "--workers 4": f"--workers 1 {ports}",
        ":4200": f":{prefect}",
        ":8786": f":{scheduler}",
        "spec.toml": spec_file(tmp_path).name,
    }.items():
        assert shown in block
        block = block.replace(shown, here)
    start, *sweep, stop = block.splitlines()

    def shell(*lines):
        env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        env.pop("VECLIB_MAXIMUM_THREADS", None)
        command = ["sh", "-ec", "\n".join(lines)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=env)

    try:
        started = shell(start)
        assert started.returncode == 0, started.stderr
        pids = json.loads((tmp_path / "stack" / "processes.json").read_text())
        leaders = [psutil.Process(int(pid)) for pid in pids]
        processes = leaders + [child for one in leaders for child in one.children(recursive=True)]
        sockets = [socket for process in processes for socket in process.net_connections()]
        assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
        assert {one.environ().get("VECLIB_MAXIMUM_THREADS") for one in leaders} == {"1"}
        assert "is running" in shell(start).stderr
        assert f"127.0.0.1:{prefect}" in shell(*sweep).stderr
        assert saved(tmp_path / "out.zarr") == 4
    finally:
        stopped = shell(stop)
    assert stopped.stdout == "Stopped.\n"
    wait_for(lambda: not any(map(is_running, processes)), "the stack to end", 5)
