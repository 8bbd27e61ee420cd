import runpy
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run an example as a script, check that it drew its picture, and return its variables."""

    def run(name, *arguments):
        script = EXAMPLES / f"{name}.py"
        assert len(script.read_text().splitlines()) <= 40
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        names = runpy.run_path(str(script))
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return names

    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield run
    pyplot.close("all")
