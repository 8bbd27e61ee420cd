"""Install the committed project as a stranger would, and run it outside the checkout.

    make check-install

A wheel and a git URL are each installed with pip, on Python 3.11 and on the newest Python found.
Each must draw the paper's figures from a folder that holds modules named like our packages.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("ebcm_core", "storage", "sweeps", "flows")


def run(*words, **options):
    return subprocess.run([str(word) for word in words], check=True, text=True, **options)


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
    return {minor: found[minor] for minor in sorted({11, max(found)})}


def build_wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert all(f"{package}/py.typed" in names for package in PACKAGES), "py.typed is missing"
    assert any(name.endswith("/LICENSE") for name in names), "the licence is missing"
    return wheel


def check(python, source, folder):
    commands, work = folder / "environment" / "bin", folder / "work"
    run(python, "-m", "venv", commands.parent)
    run(commands / "python", "-m", "pip", "install", "--quiet", source)
    (work / "storage").mkdir(parents=True)
    for decoy in "flows.py", "sweeps.py", "storage/__init__.py":
        (work / decoy).write_text("raise SystemExit('the user\\'s own module was imported')\n")
    run(commands / "ebcm", "paper", cwd=work, stdout=subprocess.DEVNULL)
    figures = list((work / "out" / "paper").rglob("*.png"))
    assert len(figures) == 11, figures

    store = next((work / "out" / "paper").rglob("*.zarr"))
    export = [commands / "ebcm", "export", store, "--out", "values.nc"]
    refusal = subprocess.run(export, cwd=work, capture_output=True, text=True, check=False)
    assert "pip install" in refusal.stderr and "[export]" in refusal.stderr, refusal.stderr


def main():
    with tempfile.TemporaryDirectory() as scratch:
        sources = {"wheel": build_wheel(Path(scratch)), "git": f"git+{ROOT.as_uri()}"}
        for minor, python in pythons().items():
            for kind, source in sources.items():
                with tempfile.TemporaryDirectory() as folder:
                    check(python, source, Path(folder))
                print(f"ok: {kind} on Python 3.{minor}", flush=True)


if __name__ == "__main__":
    main()
