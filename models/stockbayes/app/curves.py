"""A prior's density and its posterior's, drawn over the range of its slider. SVG is quick enough to follow a drag."""

import numpy as np
from shiny import ui

from stockbayes.core.diagnostics import is_constant
from stockbayes.core.dial import Dial
from stockbayes.core.priors import Prior
from stockbayes.core.types import Array
from stockbayes.report.numbers import number
from stockbayes.report.style import kernel_density

_POINTS = 160


def _outline(density: Array, kind: str) -> ui.Tag:
    """Each curve has the full height, so that a wide prior can be seen beside a narrow posterior."""
    heights = np.nan_to_num(density) / (np.nan_to_num(density).max() or 1)
    points = " ".join(f"{at},{100 - 94 * height:.0f}" for at, height in enumerate(heights))
    return ui.Tag("polygon", points=f"0,100 {points} {len(heights) - 1},100", class_=kind)


def curve(dial: Dial, prior: Prior, draws: Array | None) -> ui.TagList:
    edges = dial.axis(_POINTS + 1)
    outlines = [_outline(np.diff(prior.cdf(edges)), "prior")]
    if draws is not None and not is_constant(draws):
        linked = dial.link(draws)
        grid, density = kernel_density(linked[np.isfinite(linked)])
        shares = np.interp(dial.link(edges), grid, density.cumsum())
        outlines.append(_outline(np.diff(shares), "posterior"))
    box: ui.TagAttrs = {"viewBox": f"0 0 {_POINTS - 1} 100", "preserveAspectRatio": "none", "aria-hidden": "true"}
    ticks = (ui.span(number(edges[at], 2)) for at in (0, _POINTS // 2, -1))
    return ui.TagList(ui.tags.svg(box, *outlines), ui.div(*ticks, class_="ticks"))
