"""Every block of code in the manual runs, in its page's order, and every link leads somewhere."""

import re
import shlex
import shutil
import signal
import tomllib
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from flows.clusters.settings import ClusterSettings
from storage.store.schema import Status
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.execution.task import solve_here
from sweeps.grid import resolve
from tests.support.certificates import self_signed
from tests.support.command import ebcm
from tests.support.manual import PAGES, ROOT, blocks
from tests.support.processes import DaskCluster

PROSE = ("text", "math")  # output, diagrams and equations
PARTICLE = "geometry = { aspect_ratio = 2 }\nmaterial = { eps_r = 2 }"
FILES = {
    "grain.lnk": "3 3.3\n0.4 1.7 0.01\n1.0 1.6 0.02\n5.0 1.5 0.03\n",
    "rays.txt": "400 1.6 0.01 1.5 0.02\n550 1.6 0.01 1.5 0.02\n700 1.6 0.01 1.5 0.02\n",
    "water.csv": "wavelength (nm),n\n400,1.34\n550,1.33\n700,1.33\n",
}


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


class Reader:
    """Follows a page, with the shared servers in the place of the reader's own."""

    def __init__(self, fixture):
        self.fixture, self.names = fixture, {}

    def python(self, code):
        exec(code, self.names)

    def toml(self, text):
        named = re.match(r"# (\w+\.toml)\n", text)
        (path := Path(named[1] if named else "block.toml")).write_text(text)
        if "class" in tomllib.loads(text):
            assert ClusterSettings.read(path).most_workers
            return
        sweep = resolve(path)
        last = np.array([np.prod(sweep.shape) - 1])
        records = solve_here(plan_job(sweep, plan_layout(sweep)), last, sweep.points(last))
        assert records.rows["status"] == Status.CONVERGED

    def sh(self, text):
        if "local_stack.py" in text:
            return  # tests/deploy/test_recipes.py runs this block, on free ports
        for line in text.replace("\\\n", "").splitlines():
            program, *words = shlex.split(line, comments=True)
            assert program == "ebcm", line
            self._ebcm(self._with_our_servers(words))

    def _ebcm(self, words):
        if words[0] == "serve":
            serving = self.fixture("launch")("ebcm", *words)
            serving.wait_for_output("Serving")
            serving.popen.send_signal(signal.SIGTERM)
            serving.popen.wait()
        else:
            status, out, err = ebcm(*words)
            assert not status, out + err

    def _with_our_servers(self, words):
        if words[0] not in ("run", "serve"):
            return words
        self.fixture("prefect_server")
        address = self.fixture("cluster").address
        if "--tls-key" in words:
            ca, _, key = self_signed(Path(), "ca")
            shutil.copy(ca, "client.pem"), shutil.copy(key, "client.key")
            flags = tuple(words[words.index("--tls-ca-file") :])
            address = DaskCluster(self.fixture("launch"), 1, nanny=False, tls=flags).address
        if "--scheduler" in words:
            words[words.index("--scheduler") + 1] = address
        else:
            words += ["--scheduler", address]
        return [
            word.replace("s3://bucket", self.fixture("bucket")) if "s3://" in word else word
            for word in words
        ]


@each([page for page in PAGES if any(language not in PROSE for language, _ in blocks(page))])
def test_the_code_of_a_page_runs(page, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    shutil.copy(ROOT / "examples" / "gold.csv", tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    for name, sizes in ("spec.toml", [1, 2]), ("finer.toml", [1, 1.5, 2]):
        Path(name).write_text(f"k0c = {sizes}\n{PARTICLE}")
    reader = Reader(request.getfixturevalue)
    for language, text in blocks(page):
        if language not in PROSE:
            getattr(reader, language)(text)
    pyplot.close("all")


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    text = page.read_text()
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text)
    for path, anchor in links + re.findall(r'src="([^"]*)()"', text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
