"""The manual's LaTeX as MathML, which a browser shows with no script. The extras ``app`` and ``docs`` need it."""

import re

from latex2mathml.converter import convert

#: The converter leaves these unspaced, or spaces them as if they stood between two terms.
_SPACING = {
    r"<mi>&#x0007E;</mi>": "<mo>&#x0223C;</mo>",
    r"<mi>(log|exp)</mi>(?=<mi>|<mn>|<msub)": r'<mo lspace="0.1em" rspace="0.17em">\1</mo>',
    r"(&#x00028;</mo>)<mo>(&#x02212;)": r'\1<mo form="prefix">\2',
    r"<mo>&#x0002F;</mo>": '<mo lspace="0" rspace="0">/</mo>',
    r"<mi>&#x000D7;</mi>": "<mo>&#x000D7;</mo>",
    r"<mtext>([^<]*)</mtext>": r'<mi mathvariant="normal">\1</mi>',
}


def as_mathml(latex: str, display: str) -> str:
    """``display`` is ``inline`` or ``block``. An unknown command is passed through as text, with its backslash."""
    # The converter lines up this environment only under its other name.
    converted = convert(latex.replace("{aligned}", "{align*}"), display=display)
    for pattern, spaced in _SPACING.items():
        converted = re.sub(pattern, spaced, converted)
    return converted
