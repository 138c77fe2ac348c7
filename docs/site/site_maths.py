"""Set the pages' LaTeX as MathML while building, so that a browser needs no script, web font or network to show it."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)


def mathml(node: nodes.Element, display: str) -> str:
    # The converter knows this environment only under the name that GitHub's Markdown does not need.
    converted = convert(node.astext().replace("{aligned}", "{align*}"), display=display)
    # It passes an unknown command through as text.
    if "\\" in converted:
        logger.warning("cannot set as mathematics: %s", node.astext(), location=node)
    return converted


def visit_inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(f'<div class="equation">{mathml(node, "block")}</div>\n')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
