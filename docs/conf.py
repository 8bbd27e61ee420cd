"""Sphinx's settings for `make docs`. The pages are plain Markdown, and read on a code host too."""

import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path
from types import ModuleType

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "ebcm-sweep"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
default_role = "code"
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["math"]
html_math_renderer = "mathml"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = napoleon_use_ivar = True
napoleon_attr_annotations = False

_MATH_WITH_FONTS = (
    '<math style="font-family: Cambria Math, STIX Two Math, DejaVu Math TeX Gyre, math"'
)
_PACKAGES = "ebcm_core", "sweeps", "storage", "flows"
_BUILT_BY_USERS = "Core", "Ellipsoid", "Material", "PlaneWave", "SizeDistribution", "TensorMaterial"


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site has: the menu, from the README's table, and the docstrings."""
    if page == root_doc:
        pages = re.findall(r"^\| \[(.*?)\]\(([\w/-]+)\.md\)", source[0], re.MULTILINE)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{entries}```\n"
    elif page == "docs/api":
        for package in map(import_module, _PACKAGES):
            names = sorted(package.__all__, key=lambda name: (not name.islower(), name))
            entries = "".join(_entry(import_module("ebcm_sweep"), name) for name in names)
            source[0] += _section(f"From `{package.__name__}`", package.__doc__, entries)
        accessor = _entry(import_module("storage.analysis.accessor"), "SweepAccessor")
        source[0] += _section("`ds.ebcm`", "The methods of every sweep's dataset.", accessor)


def _section(title: str, text: str | None, entries: str) -> str:
    return f"\n## {title}\n\n{text}\n\n```{{eval-rst}}\n{entries}```\n"


def _entry(module: ModuleType, name: str) -> str:
    value, path = getattr(module, name), f"{module.__name__}.{name}"
    if not inspect.isclass(value):
        return f".. {'autofunction' if callable(value) else 'py:data'}:: {path}\n\n"
    members = "" if issubclass(value, Exception) or name == "Spec" else "   :members:\n"
    return f".. autoclass:: {path}{'' if name in _BUILT_BY_USERS else '()'}\n{members}\n"


def _as_plain_text(app: Sphinx, kind: str, name: str, *rest: list[str]) -> None:
    """Keep |E|² from being read as markup."""
    rest[-1][:] = [line.replace("|", r"\|") for line in rest[-1]]


def _as_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write an equation as MathML, which browsers show without a script or a network."""
    if isinstance(node, nodes.math):
        writer.body.append(convert(node.astext()))
    else:
        mathml = convert(node.astext(), display="block").replace("<math", _MATH_WITH_FONTS, 1)
        writer.body.append(f"<div style='overflow-x: auto; padding: 0.5em 0'>{mathml}</div>")
    raise nodes.SkipNode


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _as_plain_text)
    app.connect("build-finished", _add_index)
