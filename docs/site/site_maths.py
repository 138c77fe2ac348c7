"""Set the pages' LaTeX as MathML while building, so that a browser needs no script, web font or network to show it."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)

#: The converter leaves these unspaced, or spaces them as if they stood between two terms.
SPACING = {
    r"<mi>&#x0007E;</mi>": "<mo>&#x0223C;</mo>",
    r"<mi>(log|exp)</mi>(?=<mi>|<mn>|<msub)": r'<mo lspace="0.1em" rspace="0.17em">\1</mo>',
    r"(&#x00028;</mo>)<mo>(&#x02212;)": r'\1<mo form="prefix">\2',
    r"<mo>&#x0002F;</mo>": '<mo lspace="0" rspace="0">/</mo>',
    r"<mi>&#x000D7;</mi>": "<mo>&#x000D7;</mo>",
    r"<mtext>([^<]*)</mtext>": r'<mi mathvariant="normal">\1</mi>',
}


def mathml(node: nodes.Element, display: str) -> str:
    # The converter lines up this environment only under its other name.
    converted = convert(node.astext().replace("{aligned}", "{align*}"), display=display)
    # It passes an unknown command through as text.
    if "\\" in converted:
        logger.warning("cannot set as mathematics: %s", node.astext(), location=node)
    for pattern, spaced in SPACING.items():
        converted = re.sub(pattern, spaced, converted)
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
