"""Sphinx's settings. Formulas become MathML at build time, so the site loads nothing from the network."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import bftsym

project, release = "bftsym", bftsym.__version__
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # it would turn --flag into a dash

html_theme = "furo"
html_title = f"bftsym {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = False


def _mathml(latex: str, display: str) -> str:
    """The converter takes a prime before a power for two powers, and lets a command that it does not know pass."""
    made = str(convert(re.sub(r"(\w'+)\^", r"{\1}^", latex), display=display))
    if "\\" in made:
        raise ValueError(f"a command in this formula has no MathML: {latex}")
    return made


def _inline(writer: Any, node: nodes.math) -> None:
    writer.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _displayed(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{_mathml(node.astext(), "block")}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
