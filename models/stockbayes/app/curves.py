"""A prior's density and its posterior's, drawn over the range of its slider. SVG is quick enough to follow a drag."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from shiny import ui

from stockbayes.app.prior_slider import Dial
from stockbayes.core.types import Array
from stockbayes.priors.prior import Prior
from stockbayes.report.numbers import number

_POINTS = 160
#: In sds of the draws. It is about what Silverman's rule gives for 4,000 of them.
_SMOOTHING = 0.17


def _outline(density: Array, kind: str) -> ui.Tag:
    """Each curve has the full height, so that a wide prior can be seen beside a narrow posterior."""
    heights = np.nan_to_num(density) / (np.nan_to_num(density).max() or 1)
    points = " ".join(f"{at},{100 - 94 * height:.0f}" for at, height in enumerate(heights))
    return ui.Tag("polygon", points=f"0,100 {points} {len(heights) - 1},100", class_=kind)


def curve(dial: Dial, prior: Prior, draws: Array | None) -> ui.TagList:
    edges = dial.axis(_POINTS + 1)
    outlines = [_outline(np.diff(prior.cdf(edges)), "prior")]
    if draws is not None:
        bins = np.searchsorted(edges, draws)
        counts = np.bincount(bins, minlength=_POINTS + 2)[1:-1].astype(float)
        outlines.append(_outline(gaussian_filter1d(counts, max(_SMOOTHING * bins.std(), 0.5)), "posterior"))
    box: ui.TagAttrs = {"viewBox": f"0 0 {_POINTS - 1} 100", "preserveAspectRatio": "none", "aria-hidden": "true"}
    ticks = (ui.span(number(edges[at], 2)) for at in (0, _POINTS // 2, -1))
    return ui.TagList(ui.tags.svg(box, *outlines), ui.div(*ticks, class_="ticks"))
