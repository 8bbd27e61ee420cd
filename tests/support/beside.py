"""A working folder with code of the user's own, under the names of our packages."""

import os
import tomllib
from pathlib import Path

_PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
_MODULE, _, _FUNCTION = _PROJECT["scripts"]["ebcm"].partition(":")
# What an installer makes of the entry point, so that the test needs no fresh install.
EBCM = ("python", "-P", "-c", f"from {_MODULE} import {_FUNCTION}; {_FUNCTION}()")

FOLDERS = ("flows/etl.py", "flows/run.py", "flows/cli.py", "storage/blobs.py", "sweeps/lr.py")
PACKAGES = ("flows/__init__.py", "flows/etl.py", "storage.py", "sweeps/__init__.py")
FORBIDDEN = "raise SystemExit(f'{__file__} was imported')"


def furnish(folder, files, on_path, text=FORBIDDEN):
    """Write the files, and return the variables to run with: PYTHONPATH=. or none."""
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    entries = filter(None, [".", os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(entries)} if on_path else {}
