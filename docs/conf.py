"""Sphinx's settings for `make docs`. The pages are plain Markdown, and read on a code host too."""

import re
import shutil
from importlib import import_module
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "ebcm-sweep"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
default_role = "code"
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = napoleon_use_ivar = True

_PACKAGES = "ebcm_core", "sweeps", "storage", "flows"


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site has: the menu, from the README's table, and the docstrings."""
    if page == root_doc:
        pages = re.findall(r"^\| \[(.*?)\]\((docs/[\w-]+)\.md\)", source[0], re.MULTILINE)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{entries}```\n"
    elif page == "docs/api":
        for package in _PACKAGES:
            source[0] += (
                f"\n## `{package}`\n\n{import_module(package).__doc__}\n\n```{{eval-rst}}\n"
            )
            source[0] += f".. automodule:: {package}\n   :members:\n   :imported-members:\n```\n"


def _as_plain_text(app: Sphinx, kind: str, name: str, *rest: list[str]) -> None:
    """Keep |E|² from being read as markup."""
    lines = rest[-1]
    lines[:] = [] if kind == "module" else [line.replace("|", r"\|") for line in lines]


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _as_plain_text)
    app.connect("build-finished", _add_index)
