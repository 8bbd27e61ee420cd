"""Our top-level names, in a folder that has the same ones.

The tests of `ebcm run`, `ebcm serve` and the work pool run whole sweeps from such a folder too.
"""

import pickle
from importlib import import_module
from importlib.metadata import version

import numpy as np
import pytest

from sweeps.execution import task
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.grid import resolve
from tests.support.beside import EBCM, FOLDERS, PACKAGES, furnish
from tests.support.sweeping import small_spec

THEIRS = "WHOSE = 'theirs'"
ON_PATH = pytest.mark.parametrize("on_path", [False, True])

BOTH = f"""
import sys
import flows.cli, flows.etl, flows.run, storage.blobs
from sweeps import lr
assert {{m.WHOSE for m in (flows.cli, flows.etl, flows.run, storage.blobs, lr)}} == {{"theirs"}}
assert "numpy" not in sys.modules

sys.path.append("elsewhere")
import flows.later

from flows import run_sweep
run_sweep({small_spec(1)}, "a.zarr", dry_run=True)
"""
ONLY_THEIRS = """
import flows.etl, storage, sweeps
assert flows.WHOSE == flows.etl.WHOSE == storage.WHOSE == sweeps.WHOSE == "theirs"
from ebcm_core import solve
from ebcm_sweep import solve
from ebcm_sweep import sweep_flow
"""
DEPLOYMENT = """
from prefect.flows import load_flow_from_entrypoint
print(load_flow_from_entrypoint("ebcm_sweep.sweep_flow").name)
"""


@ON_PATH
def test_python_imports_their_folders_and_our_packages(launch, tmp_path, on_path):
    env = furnish(tmp_path, (*FOLDERS, "elsewhere/flows/later.py"), on_path, THEIRS)
    assert "To compute: 1 point" in launch("python", "-c", BOTH, env=env).finish(0)


@ON_PATH
def test_their_packages_come_first_and_the_clash_is_named(launch, tmp_path, on_path):
    run = launch("python", "-c", ONLY_THEIRS, env=furnish(tmp_path, PACKAGES, on_path, THEIRS))
    assert run.popen.wait() == 1
    assert "storage.py hides ebcm-sweep's own `storage`. Rename it" in run.output


@pytest.mark.parametrize(
    ("file", "call"),
    [
        ("storage.py", "from flows import run_sweep; run_sweep({}, 'a.zarr')"),
        ("storage.py", "from sweeps import compute; compute({})"),
        ("storage.py", "import ebcm_sweep as ebcm; ebcm.compute({})"),
        ("storage.py", "import ebcm_sweep as ebcm; ebcm.open_sweep('a.zarr')"),
        ("flows.py", "import ebcm_sweep as ebcm; ebcm.run_sweep({}, 'a.zarr')"),
        ("storage/store.py", "from storage import open_sweep; open_sweep('a.zarr')"),
    ],
)
def test_a_module_that_hides_what_we_need_is_named(launch, tmp_path, file, call):
    text = "open_sweep = run_sweep = print"  # their functions must not be taken for ours
    run = launch("python", "-c", call, env=furnish(tmp_path, [file], False, text))
    assert run.popen.wait() == 1
    assert run.output.splitlines()[-1].startswith(f"ImportError: {tmp_path / file} hides")


@ON_PATH
@pytest.mark.parametrize("files", [FOLDERS, PACKAGES])
def test_the_command_starts(launch, tmp_path, files, on_path):
    run = launch(*EBCM, "--version", env=furnish(tmp_path, files, on_path))
    assert run.finish(0).strip() == version("ebcm-sweep")


@ON_PATH
def test_a_deployment_finds_the_flow(launch, tmp_path, on_path):
    env = furnish(tmp_path, (*FOLDERS, "flows/orchestration.py", "storage.py"), on_path)
    assert launch("python", "-c", DEPLOYMENT, env=env).finish(0).strip() == "ebcm-sweep"


def test_a_worker_solves_and_leaves_their_flows_to_them(launch, tmp_path):
    sweep, indices = resolve(small_spec(1)), np.arange(1)
    job = plan_job(sweep, plan_layout(sweep))
    call = task.Call(task.solve_points, (pickle.dumps(job), indices, sweep.points(indices)))
    (tmp_path / "task").write_bytes(pickle.dumps(call))
    worker = (
        "import pickle; open('result', 'wb').write(pickle.load(open('task', 'rb')));"
        "import flows; print(flows.WHOSE)"
    )
    run = launch("python", "-c", worker, env=furnish(tmp_path, PACKAGES, True, THEIRS))
    assert run.finish(0).strip() == "theirs"
    assert task.decode(job, [(tmp_path / "result").read_bytes()]).rows["status"] == [1]


@pytest.mark.parametrize("package", ["ebcm_sweep", "ebcm_core", "storage", "sweeps", "flows"])
def test_each_package_has_the_version(package):
    assert import_module(package).__version__ == version("ebcm-sweep")
