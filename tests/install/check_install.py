"""Install the committed project as a stranger would, and run it outside the checkout.

    make check-install

Three installs are made with pip, side by side: a git URL on Python 3.11, a wheel on the newest
Python found, and the wheel on 3.11 with every dependency at its lower bound. Each must draw the
paper's figures from a folder that holds modules named like our packages. With the extras, each must
then run a sweep under Prefect, plot it and write every export.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("ebcm_sweep", "ebcm_core", "storage", "sweeps", "flows")
SPEC = """
wavelength = [0.5, 0.6]
length_unit = "um"
t_matrix = true
orientation_average = true
pattern = { theta = [0, 90, 180], phi = [0, 90], mueller = true }
geometry = [{ a_over_c = 0.5, b_over_c = 0.75, c = 0.05 }]
material = [{ file = "glass.yml" }, { file = "sheet.xlsx" }]
"""
MATERIALS = """
import openpyxl, pathlib
book = openpyxl.Workbook()
for row in ("wavelength (um)", "n", "k"), (0.4, 1.5, 0.01), (0.7, 1.4, 0.01):
    book.active.append(row)
book.save("sheet.xlsx")
pathlib.Path("glass.yml").write_text('''DATA:
  - type: tabulated nk
    data: |
      0.4 1.5 0.01
      0.7 1.4 0.01
''')
"""
READ_BACK = """
import dask_jobqueue, h5py, numpy, pandas, s3fs, xarray
ds = xarray.open_zarr("a.zarr")
assert (ds.status == 1).all()
table = pandas.read_csv("a.csv")
numpy.testing.assert_allclose(numpy.sort(table.Q_ext), numpy.sort(ds.Q_ext.values.ravel()))
numpy.testing.assert_array_equal(xarray.open_dataset("a.nc").mueller, ds.mueller)
corner = h5py.File("a-0-1.tmat.h5")["tmatrix"][:, :6, :6]
assert corner.any() and (corner == ds.t_matrix[0, 1, :, :6, :6]).all()
"""


def run(*words, check=True, **options):
    return subprocess.run([str(word) for word in words], check=check, text=True, **options)


def pythons():
    """Return Python 3.11 and the newest one, from PATH and from pyenv."""
    candidates = [shutil.which(f"python3.{minor}") for minor in range(11, 30)]
    candidates += Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob(
        "versions/3.*/bin/python"
    )
    found = {}
    for python in filter(None, candidates):
        answer = subprocess.run([python, "-V"], capture_output=True, text=True, check=False)
        if match := re.fullmatch(r"Python 3\.(\d+)\.\d+\s*", answer.stdout):
            found.setdefault(int(match[1]), python)
    return found[11], found[max(found)]


def build_wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert all(f"{package}/py.typed" in names for package in PACKAGES), "py.typed is missing"
    assert any(name.endswith("/LICENSE") for name in names), "the licence is missing"
    return wheel


def lower_bounds():
    """Return each dependency, those of the extras too, pinned to its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    requirements = [requirement for group in groups for requirement in group]
    assert all(">=" in requirement for requirement in requirements), "a lower bound is missing"
    return [requirement.replace(">=", "==") for requirement in requirements]


def check(python, source, pins, folder):
    commands, work = folder / "environment" / "bin", folder / "work"
    (work / "storage").mkdir(parents=True)
    for decoy in "flows.py", "sweeps.py", "storage/__init__.py":
        (work / decoy).write_text("raise SystemExit('the user\\'s own module was imported')\n")
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    environment["PYTHONPATH"] = "."
    options = {"cwd": work, "env": environment | {"PREFECT_HOME": str(folder / "prefect")}}

    def install(*requirements):
        run(commands / "python", "-m", "pip", "install", "--quiet", *requirements)

    def ebcm(*words):
        done = run(commands / "ebcm", *words, check=False, capture_output=True, **options)
        return done.returncode, done.stdout + done.stderr

    def succeed(*words):
        status, output = ebcm(*words)
        assert status == 0 and "Traceback" not in output, output
        return output

    run(python, "-m", "venv", commands.parent)
    install(source, *pins)
    succeed("paper", "--workers", 1)
    figures = list((work / "out" / "paper").rglob("*.png"))
    assert len(figures) == 11, figures

    if not pins:
        store = next((work / "out" / "paper").rglob("*.zarr"))
        _, refusal = ebcm("export", store, "--out", "values.nc")
        assert "pip install h5py" in refusal, refusal
        install("ebcm-sweep[export,s3,slurm]")  # adds the extras to what is installed

    (work / "spec.toml").write_text(SPEC)
    run(commands / "python", "-c", MATERIALS, **options)
    assert "Prefect UI" in succeed("run", "spec.toml", "--store", "a.zarr", "--workers", 1)
    succeed("plot", "a.zarr")
    for name in "a.csv", "a.nc", "a.tmat.h5":
        succeed("export", "a.zarr", "--out", name)
    run(commands / "python", "-c", READ_BACK, **options)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        wheel, (oldest, newest) = build_wheel(Path(scratch)).as_uri(), pythons()
        cases = {
            "lower-bounds": (oldest, wheel, lower_bounds()),
            "git": (oldest, f"git+{ROOT.as_uri()}", []),
            "wheel": (newest, wheel, []),
        }

        def check_case(name):
            check(*cases[name], Path(scratch, name))
            print(f"ok: {name}, with {cases[name][0]}", flush=True)

        with ThreadPoolExecutor(len(cases)) as pool:
            list(pool.map(check_case, cases))


if __name__ == "__main__":
    main()
