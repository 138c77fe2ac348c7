"""The figures of a projection, and of the data behind an index rule."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stockbayes.advice.projection_report import limit_text, scenario_text
from stockbayes.core.fit_record import fits_of
from stockbayes.report import style
from stockbayes.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, new_figure, styled

if TYPE_CHECKING:
    from stockbayes.advice.projection import Projection
    from stockbayes.advice.rule_advice import IndexAdvice

#: For each fit of an ensemble.
_PAST_COLOURS = BLUE, GREEN, PURPLE, SKY, GREY


@styled
def plot_projection(projection: Projection, level: float = 0.7, below: float | None = None) -> Figure:
    """The past and the projected population, and the risk of being below a limit."""
    fit, name = projection.fit, projection.level_quantity or projection.quantity
    figure, (above, beneath) = new_figure(2, fit.warning, height=2.8)
    label = "Projected, with 50% and 95% intervals"
    if not fit.gives_risks:
        label = "Projected from the optimum alone"
        beneath.text(0.5, 0.5, "An optimiser's unchecked draws give no risk", transform=beneath.transAxes, ha="center")
    for colour, (member, own) in zip(cycle(_PAST_COLOURS), fits_of(fit).items()):
        past = own if own.gives_risks else own.mode or own
        style.draw_band(
            above, own.coords["year"], past.draws[name], colour, f"Fitted: {member}" if member else "Fitted"
        )
    style.draw_band(above, projection.years, projection.level_values, ORANGE, label)
    limit = level * float(np.median(projection.historical_max)) if below is None else below
    above.axhline(limit, color=BLACK, linestyle=":", label=f"Limit: {limit_text(level, below)}")
    above.set_ylim(bottom=0)
    above.set_ylabel(style.wrapped(fit.quantities[name].axis_label, 28))
    above.set_title(style.wrapped(f"Projection with {scenario_text(projection)}", 100))
    risk = projection.risk(level, below)
    beneath.plot(risk["year"], risk["risk"], color=VERMILION, marker="o", markersize=4, clip_on=False)
    beneath.set_ylim(0, 1)
    if not fit.gives_risks:
        beneath.set_xlim(projection.years[0], projection.years[-1])
    beneath.yaxis.set_major_formatter(PercentFormatter(1))
    beneath.set_ylabel("Probability below the limit")
    for axes in (above, beneath):
        style.year_axis(axes)
    style.shared_legend(figure)
    return figure


@styled
def plot_index(advice: IndexAdvice) -> Figure:
    """The catches with each rule's advice, and the index with its trigger."""
    figure, (above, beneath) = new_figure(2, "simulated data" if advice.inputs.simulated else "")
    years, unit = advice.inputs.tables["years"], advice.inputs.units.get("catch")
    above.bar(years["year"], years["catch"], color=GREY, label="Catch")
    if years["advice"].notna().any():
        above.plot(years["year"], years["advice"], "_", color=BLACK, markersize=9, label="Earlier advice")
    for at, row in enumerate(advice.options.itertuples()):
        above.plot(row.year, row.catch, **style.point_style(at), label=f"Advice by {row.option}")
    for at, (name, rows) in enumerate(advice.inputs.tables["surveys"].groupby("series", sort=False)):
        beneath.plot(rows["year"], rows["value"], marker=".", **style.line_style(at), label=str(name))
    for trigger in advice.terms.query("term == 'trigger'")["value"].unique():
        beneath.axhline(trigger, color=VERMILION, linestyle=":", label="Trigger")
    beneath.set(xlim=above.get_xlim(), ylim=(0, None), ylabel="Index")
    above.set_ylabel(f"Catch ({unit})" if unit else "Catch")
    for axes in (above, beneath):
        style.year_axis(axes)
    style.shared_legend(figure)
    return figure
