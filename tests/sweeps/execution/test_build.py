import re
import tomllib
from importlib.metadata import version

from sweeps.execution.build import build, source_digest
from tests.support.manual import ROOT


def test_the_digest_sees_any_change_of_a_module_and_nothing_else(tmp_path):
    def digest(place, files):
        for name, content in files.items():
            (path := tmp_path / place / "solver" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return source_digest(tmp_path / place / "solver")

    first = digest("first", {"deep/a.py": b"x = 1\n"})
    clutter = {".ipynb_checkpoints/a.py": b"", "__pycache__/a.pyc": b"", "a copy.py": b""}
    assert digest("windows", {"deep/a.py": b"x = 1\r\n"} | clutter) == first
    assert digest("edited", {"deep/a.py": b"x = 2\n"}) != first
    assert digest("renamed", {"deep/b.py": b"x = 1\n"}) != first


def test_every_file_that_states_the_version_states_the_same():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert build().partition("+")[0] == version("ebcm-sweep") == release
    texts = [
        path.read_text()
        for path in (*ROOT.glob("deploy/*"), ROOT / "CITATION.cff")
        if path.is_file()
    ]
    stated = re.findall(r"(?:ebcm-sweep:|^version: )(\d[\d.]*)", "\n".join(texts), re.MULTILINE)
    assert set(stated) == {release}
