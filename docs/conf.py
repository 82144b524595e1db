"""Sphinx's settings. The source folder is the repository, so that pages can link to notebooks."""

import shutil
from html import escape
from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project, author = "bayes-tvarch", "The bayes-tvarch developers"
release, copyright = metadata.version(project), author
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/evidence/*.md", "docs/api/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "out", "build", "dist"]
templates_path = ["templates"]
html_theme, html_title, html_math_renderer = "furo", f"{project} {release}", "mathml"

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
# The notebooks are stored with their outputs, and the tests run them.
nb_execution_mode = "off"
default_role, autodoc_typehints = "literal", "none"
# Unlike the default, this style takes several attributes in one entry.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_google_docstring = napoleon_use_rtype = False
# Functions and classes such as garch and GARCH must not share a file where case is ignored.
autosummary_filename_map = {
    f"frequentist.{name}": f"frequentist.{name}-model"
    for name in ("GARCH", "AGARCH", "EGARCH", "GJR", "APARCH", "TvGARCH")
}

# A page of a name that has gone would fail the build.
shutil.rmtree(Path(__file__).parent / "api", ignore_errors=True)


def _mathml(writer: Any, node: Any) -> None:
    """Browsers draw MathML themselves, so the site needs no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def _plain_bars(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In our docstrings a bar is an absolute value, and never a substitution."""
    lines[:] = [line if ">>>" in line else line.replace("|", r"\|") for line in lines]


def _front_page(app: Any, error: Exception | None) -> None:
    page = f'<meta http-equiv="refresh" content="0; url={escape(root_doc)}.html">'
    Path(app.outdir, "index.html").write_text(page)


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("autodoc-process-docstring", _plain_bars)
    app.connect("build-finished", _front_page)
