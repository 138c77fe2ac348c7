"""Figures of a management strategy evaluation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stockbayes.advice.mse.settings import BASE
from stockbayes.advice.mse.statistics import STATISTICS
from stockbayes.advice.rules.catalogue import rule_caption
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.same_units import UNSTATED
from stockbayes.report import style
from stockbayes.report.style import BLACK, BLUE, GREEN, GREY, VERMILION, Panels, new_figure, styled

if TYPE_CHECKING:
    from stockbayes.advice.mse.evaluation import Evaluation

_PAST_YEARS, _SAMPLE_PATHS, _KOBE_POINTS = 20, 3, 300


def catch_label(evaluation: Evaluation, what: str = "Catch") -> str:
    unit = evaluation.blocks[0].truth.unit
    return f"{what} ({unit})" if unit and unit != UNSTATED else what


@styled
def plot_trade_offs(evaluation: Evaluation, trial: str = BASE, *pairs: tuple[str, str], ax: Panels = None) -> Figure:
    """Each rule's statistics against one another, with bars of two Monte Carlo errors. A pair is (x, y)."""
    available = evaluation.table(trial).index
    healthy = "kobe_green" if "kobe_green" in available else "above_target"
    pairs = pairs or tuple((each, "mean_catch") for each in ("risk_below_limit", healthy, "catch_variation"))
    for name in (name for pair in pairs for name in pair if name not in available):
        raise unknown_name("statistic", name, available)
    figure, panels = new_figure(len(pairs), evaluation.warning, columns=3, height=3.2, ax=ax)
    rows = evaluation.performance.query("trial == @trial").set_index(["rule", "statistic"])
    for axes, pair in zip(panels, pairs, strict=True):
        for at, rule in enumerate(evaluation.design.rules):
            (x, y), (x_se, y_se) = rows.loc[rule.name].loc[list(pair), ["value", "se"]].to_numpy().T
            axes.errorbar(
                x, y, 2 * y_se, 2 * x_se, **style.point_style(at), label=rule_caption(rule.name), clip_on=False
            )
        for axis, name, limits in zip((axes.xaxis, axes.yaxis), pair, ("xlim", "ylim"), strict=True):
            statistic = STATISTICS[name]
            label = catch_label(evaluation, statistic.label) if name.endswith("_catch") else statistic.label
            axis.set_label_text(f"{label} ({statistic.better} is better)" if axis is axes.xaxis else label)
            axes.set(**{limits: (0, max(axis.get_view_interval()[1], 0.05 * statistic.is_share))})
            if statistic.is_share:
                axis.set_major_formatter(PercentFormatter(1, decimals=0))
                axis.get_major_locator().set_params(nbins=4, steps=[1, 2, 5, 10])  # type: ignore[call-arg]
    style.shared_legend(panels)
    return figure


@styled
def plot_time_series(evaluation: Evaluation, trial: str = BASE, *, ax: Panels = None) -> Figure:
    """For each rule, the true status and the catch, with the recent past and a few single replicates."""
    rules, measures, truth = evaluation.design.rules, evaluation.measures, evaluation.blocks[0].truth
    figure, panels = new_figure(2 * len(rules), evaluation.warning, columns=2, height=2.0, ax=ax)
    past, catches = truth.catches.index[-_PAST_YEARS:], truth.catches.to_numpy()[-_PAST_YEARS:]
    tops = {
        name: max(np.quantile(evaluation.paths(rule.name, trial)[name], 0.95, axis=0).max() for rule in rules)
        for name in ("status", "catch")
    }
    for rule, left, right in zip(rules, panels[::2], panels[1::2], strict=True):
        paths = evaluation.paths(rule.name, trial)
        style.draw_band(left, past, truth.past_status[:, -_PAST_YEARS:], GREY, "Fitted")
        right.plot(past, catches, color=GREY)
        left.axhline(measures.target, color=GREEN, linestyle="--", linewidth=1, label=f"Target: {measures.target_name}")
        left.axhline(measures.limit, color=VERMILION, linestyle=":", linewidth=1, label="Limit")
        for axes, name in ((left, "status"), (right, "catch")):
            style.draw_band(axes, evaluation.years, paths[name], BLUE, "Median, 50% and 95% intervals")
            axes.plot(
                evaluation.years, paths[name][:_SAMPLE_PATHS].T, color=BLACK, linewidth=0.5, label="One replicate"
            )
            style.year_axis(axes, "Year" if rule is rules[-1] else "")
        highest = max(
            tops["status"], 1.2 * measures.target, np.median(truth.past_status[:, -_PAST_YEARS:], axis=0).max()
        )
        left.set(ylim=(0, 1.15 * highest), ylabel=style.wrapped(measures.status, 20))
        right.set(ylim=(0, 1.15 * max(tops["catch"], np.nanmax(catches)) or 1), ylabel=catch_label(evaluation))
        left.set_title(style.wrapped(rule_caption(rule.name), 50), loc="left", fontweight="bold")
    style.shared_legend(panels, 5)
    return figure


@styled
def plot_kobe(evaluation: Evaluation, trial: str = BASE, *, ax: Panels = None) -> Figure:
    """For each rule, the median path of the true status, and the replicates in the last year."""
    rules, measures = evaluation.design.rules, evaluation.measures
    if not measures.reference:
        raise InputError("This family has no Fmsy, so it has no Kobe plot.")
    figure, panels = new_figure(len(rules), evaluation.warning, columns=3, height=3.0, ax=ax)
    every = [evaluation.paths(rule.name, trial) for rule in rules]
    right, top = (
        1.1 * np.clip(max(np.quantile(each[name][:, -1], 0.95) for each in every), 2, 4)
        for name in ("status", "fishing")
    )
    for axes, rule, paths in zip(panels, rules, every, strict=True):
        style.shade_kobe(axes, right, top)
        stock, rate = np.minimum(paths["status"], right), np.minimum(paths["fishing"], top)
        ends = stock[:_KOBE_POINTS, -1], rate[:_KOBE_POINTS, -1]
        axes.scatter(
            *ends,
            s=6,
            color=BLUE,
            alpha=0.5,
            linewidths=0,
            clip_on=False,
            label=f"Replicates in {evaluation.years[-1]}",
        )
        path = np.median(stock, axis=0), np.median(rate, axis=0)
        axes.plot(*path, color=BLACK, linewidth=1.2, label="Median path")
        for at, face in ((0, "white"), (-1, BLACK)):
            axes.plot(
                path[0][at],
                path[1][at],
                "o",
                color=BLACK,
                markerfacecolor=face,
                clip_on=False,
                label=str(evaluation.years[at]),
            )
        axes.set(xlim=(0, right), ylim=(0, top), xlabel=measures.status, ylabel=measures.fishing)
        axes.set_title(style.wrapped(rule_caption(rule.name), 30), fontweight="bold")
    style.shared_legend(panels)
    return figure
