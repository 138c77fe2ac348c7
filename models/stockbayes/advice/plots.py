"""The figures of a projection, and of the data behind an index rule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stockbayes.advice.outlook import LAST_CATCH, NO_CATCH
from stockbayes.advice.projection_report import scenario_words
from stockbayes.advice.rules.catalogue import rule_caption
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import fits_of
from stockbayes.core.quantities import capitalised
from stockbayes.report import style
from stockbayes.report.numbers import number
from stockbayes.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, Panels, new_figure, styled

if TYPE_CHECKING:
    from stockbayes.advice.catch_options import Advice
    from stockbayes.advice.projection import Criterion, Projection
    from stockbayes.advice.rule_advice import IndexAdvice

#: For each fit of an ensemble, and for each scenario.
_PAST_COLOURS = BLUE, GREEN, PURPLE, SKY, GREY
_FUTURE_COLOURS = ORANGE, GREEN, PURPLE, VERMILION, SKY, BLACK
#: Marks the medians that are already on a panel.
_FUTURE = "projection-"
_MOST_ADVISED = 3
_TITLE = "Medians, with 95% (pale) and 50% (darker) intervals"


@styled
def plot_projection(
    projection: Projection | Sequence[Projection] | Mapping[str, Projection],
    level: float | None = None,
    below: float | None = None,
    *,
    ax: Panels = None,
) -> Figure:
    """The past and the projected population, and the risk of being below a limit.

    Several projections of one fit share the plot: give a list, or a dictionary by label. The limit is the family's own,
    unless it is ``level`` times the past maximum or the size ``below``. ``ax`` takes two axes, or one for the
    population alone. Axes that already have a projection get the new one beside it.
    """
    futures = _labelled(projection)
    first = futures[0][1]
    criterion, has_risks = first.criterion(level, below), ax is None or np.size(np.asarray(ax, dtype=object)) > 1
    drawn = 0 if ax is None else _count_drawn(np.asarray(ax, dtype=object).ravel()[:1])
    figure, panels = new_figure(2 if has_risks else 1, "" if drawn else first.fit.warning, height=2.8, ax=ax)
    above = panels[0]
    if not drawn:
        _draw_past(above, first, criterion, is_one_colour=len(futures) > 1)
    for at, (label, future) in enumerate(futures, start=drawn):
        look = {"color": _FUTURE_COLOURS[at % len(_FUTURE_COLOURS)], "linestyle": style.line_style(at)["linestyle"]}
        if drawn and future.fit.warning:
            label += f" ({future.fit.warning})"  # The panel's own warning may be of another fit.
        _draw_future(
            above, future, criterion.stock, label, look | {"gid": f"{_FUTURE}{at}"}, is_alone=len(futures) + drawn == 1
        )
        if has_risks:
            risks = future.criterion(level, below).risks["risk"]
            panels[1].plot(risks.index, risks, marker="o", markersize=4, clip_on=False, **look)
    above.autoscale(axis="y")
    above.set_ylim(bottom=0)
    above.set_ylabel(style.wrapped(first.fit.quantities[criterion.stock].axis_label, 28))
    above.set_title(_TITLE if first.fit.gives_risks else "Projected from the optimum alone")
    if has_risks:
        _finish_risks(panels[1], first, criterion)
    for axes in panels:
        style.year_axis(axes)
    style.shared_legend(panels, 3)
    return figure


@styled
def plot_advised_catches(advice: Advice, *, ax: Panels = None) -> Figure:
    """Where the leading catches, last year's and none would lead. Each starts as in the advice's tables."""
    others = advice.options[advice.options["option"].isin([LAST_CATCH, NO_CATCH])]
    rows = pd.concat([advice.headline_options.dropna()[:_MOST_ADVISED], others]).drop_duplicates("catch")
    futures = {}
    for option, catch in zip(rows["option"], rows["catch"], strict=True):
        scenario = dict(advice.scenario)
        if option == LAST_CATCH:
            scenario |= advice.present.last_scenario
        caption = capitalised(rule_caption(option))
        label = f"{caption}: {number(catch, 4)}" if catch else caption
        catches, years = _schedule(advice, option, catch)
        futures[label] = advice.fit.project(catch=catches, years=years, **scenario)
    return plot_projection(futures, None if advice.tables.outlook else advice.level, ax=ax)


def _schedule(advice: Advice, option: str, catch: float) -> tuple[list[float], int]:
    """The catches and the years of an option. Beside an outlook, it follows the interim years' median catches."""
    by_rule = advice.by_rule
    if by_rule is None:
        return [catch], advice.years
    if advice.tables.outlook:
        return [*advice.interim["catch"], catch], len(by_rule.interim) + advice.years
    if option in set(advice.constant_options["option"]):
        return [catch], advice.years
    return [*by_rule.stated_interim, catch][: advice.years], advice.years


def _labelled(given: Projection | Sequence[Projection] | Mapping[str, Projection]) -> list[tuple[str, Projection]]:
    if isinstance(given, Mapping):
        futures = [(str(label), each) for label, each in given.items()]
    else:
        futures = [
            (capitalised(scenario_words(each, is_brief=True)), each)
            for each in (given if isinstance(given, Sequence) else [given])
        ]
    if not futures:
        raise InputError("There is no projection to plot.")
    if any(each.fit is not futures[0][1].fit for _, each in futures):
        raise InputError("Projections that share a plot must be of one fit, since it shows one past and one limit.")
    return futures


def _count_drawn(panels: Iterable[object]) -> int:
    return sum(
        str(line.get_gid()).startswith(_FUTURE) for axes in panels if isinstance(axes, Axes) for line in axes.lines
    )


def _draw_past(axes: Axes, projection: Projection, criterion: Criterion, is_one_colour: bool) -> None:
    """Beside several scenarios, which need the other colours, an ensemble's fits share one."""
    for colour, (member, own) in zip(cycle(_PAST_COLOURS), fits_of(projection.fit).items()):
        past = own if own.gives_risks else own.mode or own
        if is_one_colour:
            colour, member = BLUE, ""
        label = f"Fitted: {member}" if member else "Fitted"
        style.draw_band(axes, own.coords["year"], past.draws[criterion.stock], colour, label)
    axes.axhline(criterion.size, color=BLACK, linestyle=":", label=f"Limit: {criterion.words}")


def _draw_future(axes: Axes, future: Projection, name: str, label: str, look: dict[str, Any], is_alone: bool) -> None:
    """Several scenarios' inner intervals would hide one another."""
    low, lower, median, upper, high = np.quantile(future.values[name], [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    axes.fill_between(future.years, low, high, color=look["color"], alpha=0.15, linewidth=0)
    if is_alone:
        axes.fill_between(future.years, lower, upper, color=look["color"], alpha=0.25, linewidth=0)
    axes.plot(future.years, median, label=label, **look)


def _finish_risks(axes: Axes, projection: Projection, criterion: Criterion) -> None:
    if not projection.fit.gives_risks:
        axes.text(0.5, 0.5, "An optimiser's unchecked draws give no risk", transform=axes.transAxes, ha="center")
        axes.set_xlim(projection.years[0], projection.years[-1])
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel(style.wrapped(f"Risk of {criterion.words}", 28))


@styled
def plot_index(advice: IndexAdvice, *, ax: Panels = None) -> Figure:
    """The catches with each rule's advice, and the index with its trigger."""
    figure, (above, beneath) = new_figure(2, "simulated data" if advice.inputs.simulated else "", ax=ax)
    years, unit = advice.inputs.tables["years"], advice.inputs.units.get("catch")
    above.bar(years["year"], years["catch"], color=GREY, label="Catch")
    if years["advice"].notna().any():
        above.plot(years["year"], years["advice"], "_", color=BLACK, markersize=9, label="Earlier advice")
    for at, row in enumerate(advice.options.itertuples()):
        above.plot(row.year, row.catch, **style.point_style(at), label=f"Advice: {rule_caption(row.option)}")
    for at, (name, rows) in enumerate(advice.inputs.tables["surveys"].groupby("series", sort=False)):
        beneath.plot(rows["year"], rows["value"], marker=".", **style.line_style(at), label=str(name))
    for trigger in advice.terms.query("term == 'trigger'")["value"].unique():
        beneath.axhline(trigger, color=VERMILION, linestyle=":", label="Trigger")
    beneath.set(xlim=above.get_xlim(), ylim=(0, None), ylabel="Index")
    above.set_ylabel(f"Catch ({unit})" if unit else "Catch")
    for axes in (above, beneath):
        style.year_axis(axes)
    style.shared_legend([above, beneath])
    return figure
