"""Set the pages' LaTeX as MathML while building, so that a browser needs no script, web font or network to show it."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from stockbayes.report.mathml import as_mathml

logger = logging.getLogger(__name__)


def mathml(node: nodes.Element, display: str) -> str:
    converted = as_mathml(node.astext(), display)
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
