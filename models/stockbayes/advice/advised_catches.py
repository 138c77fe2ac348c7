"""The figure of where the catches of an advice lead."""

import numpy as np
from matplotlib.figure import Figure

from stockbayes.advice.catch_options import Advice
from stockbayes.advice.catch_search import takes_catches
from stockbayes.advice.plots import plot_advised_catches
from stockbayes.advice.rule_advice import RuleAdvice
from stockbayes.report import style
from stockbayes.report.numbers import number
from stockbayes.report.page import Section
from stockbayes.report.style import BLACK, GREY, VERMILION, Panels, new_figure, styled


def projection_sections(advice: Advice) -> list[Section]:
    """From the very futures of the advice's own tables."""
    if advice.by_rule is not None and advice.tables.matrix:
        text = "Medians under the strategy matrix's constant catches, with 95% credible intervals for the outer two."
        return [Section("Projections", [text, plot_constant_catches(advice.by_rule)])]
    if not takes_catches(advice.fit):
        return []
    return [
        Section(
            "Projections", ["Where the leading catches would lead, if each were held.", plot_advised_catches(advice)]
        )
    ]


@styled
def plot_constant_catches(advice: RuleAdvice, *, ax: Panels = None) -> Figure:
    """The status under each catch of the strategy matrix, after any interim years."""
    source, measures = advice.source, advice.simulator.measures
    figure, (axes,) = new_figure(1, source.warning, height=3.8, ax=ax)
    catches, years = advice.matrix["catch"].unique(), advice.matrix["year"].unique()
    if measures.status == "B/Bmsy" and "b_bmsy" in source.quantities:
        style.draw_band(axes, source.coords["year"], source["b_bmsy"], GREY, "Fitted, with 50% and 95% intervals")
    for position, catch in enumerate(catches):
        status = np.column_stack(
            [outcome.status.ravel() for _, outcome in advice.known.assessment.ahead(catch, len(years))]
        )
        low, median, high = np.quantile(status, [0.025, 0.5, 0.975], axis=0)
        look = style.line_style(position, len(catches))
        if position in (0, len(catches) - 1):
            axes.fill_between(years, low, high, color=look["color"], alpha=0.12, linewidth=0)
        axes.plot(years, median, label=f"Catch {number(catch)}", **look)
    axes.axhline(measures.target, color=BLACK, linestyle=":", linewidth=1, label=f"Target: {measures.target_name}")
    axes.axhline(measures.limit, color=VERMILION, linestyle=":", linewidth=1, label="Limit")
    axes.set(ylim=(0, None), ylabel=measures.status)
    if advice.simulator.unit:
        axes.set_title(style.wrapped(f"Catches are in {advice.simulator.unit}", 100))
    style.year_axis(axes)
    style.shared_legend([axes])
    style.name_figure(figure, "projection")
    return figure
