import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import psutil
import yaml

from flows import run_sweep
from flows.clusters.settings import ClusterSettings
from tests.support.processes import BIN, free_port, is_running, wait_for
from tests.support.sweeping import saved, spec_file

DEPLOY = Path(__file__).parents[2] / "deploy"

# Stand-ins for SLURM's commands, which run each job here.
SBATCH = """#!/bin/sh
cp "$1" job-$$.sh
setsid bash job-$$.sh > job-$$.log 2>&1 < /dev/null &
echo $! >> jobs
echo "Submitted batch job $!"
"""
SCANCEL = """#!/bin/bash
kill -KILL -- -"$1"
"""


def run_on_slurm(launch, tmp_path, sbatch, *options):
    for name, script in (("sbatch", sbatch), ("scancel", SCANCEL)):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    recipe = (DEPLOY / "slurm.toml").read_text()
    for theirs, ours in (
        ("= 16", "= 1"),
        ("maximum = 128", "maximum = 1"),
        ('interface = "ib0"', 'host = "127.0.0.1"'),
        ('["--life', '["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--life'),
        ("127.0.0.1:8787", "127.0.0.1:0"),
    ):
        assert theirs in recipe
        recipe = recipe.replace(theirs, ours)
    (tmp_path / "slurm.toml").write_text(recipe)
    return launch(
        *("ebcm", "run", spec_file(tmp_path), "--store", "a.zarr", "--no-prefect"),
        *("--cluster", "slurm.toml", *options),
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}"},
    )


def test_a_job_that_slurm_refuses_is_reported_once(launch, tmp_path):
    refusing = "#!/bin/sh\necho 'invalid partition' >&2\nexit 1"
    output = run_on_slurm(launch, tmp_path, refusing, "--cluster-timeout", 3).finish(1)
    assert output.count("invalid partition") == 1
    assert "no running workers" in output


def test_the_slurm_recipe_scales_up_from_nothing_and_cancels_its_jobs(launch, tmp_path):
    (tmp_path / "storage").mkdir()
    (tmp_path / "storage" / "__init__.py").write_text("raise SystemExit('the wrong storage')")
    assert "4 converged" in run_on_slurm(launch, tmp_path, SBATCH).finish(0)
    script = next(tmp_path.glob("job-*.sh")).read_text()
    for part in ("#SBATCH -p normal", "#SBATCH -t 02:00:00", "--nthreads 1", "--lifetime 110m"):
        assert part in script
    jobs = set(map(int, (tmp_path / "jobs").read_text().split()))
    wait_for(
        lambda: not any(p.pid in jobs and is_running(p) for p in psutil.process_iter()), "jobs"
    )


def test_the_kubernetes_recipes_fit_their_schemas():
    resources = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    assert len(resources) == 4
    for resource in resources:
        kubernetes_validate.validate(resource, "1.32", strict=True)
    settings = tomllib.loads((DEPLOY / "kubernetes.toml").read_text())
    assert ClusterSettings.model_validate(settings).most_workers == 100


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
    arguments = re.search(r"^RUN ebcm (.*)", text, re.MULTILINE)[1].split()
    subprocess.run([BIN / "ebcm", *arguments], check=True)


def test_the_local_stack_starts_on_loopback_runs_a_sweep_and_stops(tmp_path):
    def stack(*arguments):
        script = [sys.executable, DEPLOY / "local_stack.py", "--state", tmp_path / "stack"]
        words = map(str, (*script, *arguments))
        return subprocess.run(list(words), capture_output=True, text=True)

    port = free_port()
    ports = (
        "--scheduler-port",
        port,
        "--prefect-port",
        free_port(),
        "--dashboard-port",
        free_port(),
    )
    try:
        started = stack("start", "--workers", 1, *ports)
        assert started.returncode == 0, started.stderr
        pids = json.loads((tmp_path / "stack" / "processes.json").read_text())
        leaders = [psutil.Process(int(pid)) for pid in pids]
        processes = leaders + [child for one in leaders for child in one.children(recursive=True)]
        sockets = [socket for process in processes for socket in process.net_connections()]
        assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
        assert "is running" in stack("start", *ports).stderr
        run_sweep(spec_file(tmp_path), tmp_path / "a", scheduler=f"127.0.0.1:{port}", prefect=False)
        assert saved(tmp_path / "a") == 4
    finally:
        stopped = stack("stop")
    assert stopped.stdout == "Stopped.\n"
    wait_for(lambda: not any(map(is_running, processes)), "the stack to end", 5)
