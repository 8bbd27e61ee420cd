"""Compiled kernels work, and are kept, when the install cannot be written to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ebcm_core

SCRIPT = """
import math, numpy
from ebcm_core.numerics.bessel import spherical_y
assert math.isclose(spherical_y(1, numpy.array([2.0]))[0, 0], -math.cos(2) / 2)
print(sum(spherical_y.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(("home_is_writable", "hits"), [(True, ["0", "1"]), (False, ["0", "0"])])
def test_kernels_run_from_a_read_only_install(tmp_path, home_is_writable, hits):
    install, cache = tmp_path / "ebcm_core", tmp_path / "home"
    source = Path(ebcm_core.__file__).parent
    shutil.copytree(source, install, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, whom permissions do not.
    for module in list(install.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    cache.mkdir() if home_is_writable else cache.touch()
    environment = {**os.environ, "HOME": str(cache), "XDG_CACHE_HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run():
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert [run(), run()] == hits
