"""The text, tables and page of ``stockbayes evaluate``."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.advice.mse import assumptions as assumed
from stockbayes.advice.mse.settings import BASE
from stockbayes.advice.mse.statistics import STATISTICS
from stockbayes.report.document import Document
from stockbayes.report.numbers import number, percent, percent_cell
from stockbayes.report.page import Block, Folded, InHtml, InText, OnPage, Section, Shaded, caution_banners
from stockbayes.report.words import CODE, option_words, rule_title

if TYPE_CHECKING:
    from stockbayes.advice.mse.evaluation import Evaluation

EVALUATION_PAGE, REPLICATES = "evaluation.html", "replicates"
_TABLES = ("performance", "performance_by_year", "performance_by_fit", "tuning", "refits")
EVALUATION_FILES = (*(f"{name}.csv" for name in _TABLES), EVALUATION_PAGE)
_MAIN = ("mean_catch", "catch_variation", "risk_below_limit", "risk_ever_below_limit", "kobe_green", "above_target")
_SHADING = (
    "Each value is followed by its Monte Carlo error. The darker a cell, the better that rule does by that statistic; "
    "a row whose rules differ by under two errors is not shaded."
)


def _cell(statistic: str, value: float, error: float) -> str:
    if STATISTICS[statistic].is_share:
        shown = percent_cell(value) if STATISTICS[statistic].is_probability else f"{value:.1%}"
        return f"{shown} ± {100 * error:.1f}" if error >= 5e-4 and shown[:1].isdigit() else shown
    return f"{number(value)} ± {number(error, 2)}" if error > 1e-6 * abs(value) else number(value)


def shaded_table(rows: pd.DataFrame) -> Shaded:
    """A row for each statistic, and a column for each rule."""
    values, errors = (rows.pivot(index="statistic", columns="rule", values=name) for name in ("value", "se"))
    order = rows["statistic"].unique(), rows["rule"].unique()
    values, errors = values.loc[order], errors.loc[order].fillna(0)
    cells = [
        [STATISTICS[name].label, *(_cell(name, *pair) for pair in zip(values.loc[name], errors.loc[name], strict=True))]
        for name in values.index
    ]
    signed = values.to_numpy() * np.array([[1 if STATISTICS[name].better == "higher" else -1] for name in values.index])
    spread = np.ptp(signed, axis=1, keepdims=True)
    differs = spread > 2 * errors.to_numpy().max(axis=1, keepdims=True) + 1e-12
    shades = np.where(differs, (signed - signed.min(axis=1, keepdims=True)) / np.maximum(spread, 1e-300), 0)
    return Shaded(pd.DataFrame(cells, columns=[" ", *values.columns]), shades)


def _by_rule(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """The main statistics, with a row for each rule in each trial or fit."""
    names = [name for name in _MAIN if name in set(rows["statistic"])][:5]
    table = [
        [label, rule, *(_cell(name, *own.set_index("statistic").loc[name, ["value", "se"]]) for name in names)]
        for (label, rule), own in rows.groupby([key, "rule"], sort=False)
    ]
    return pd.DataFrame(table, columns=[key, "rule", *(STATISTICS[name].label for name in names)])


def _legend(evaluation: Evaluation) -> pd.DataFrame:
    shown, measures = evaluation.table().index, asdict(evaluation.measures)
    rows = [[each.label, name, each.meaning.format(**measures)] for name, each in STATISTICS.items() if name in shown]
    return pd.DataFrame(rows, columns=["statistic", CODE, "meaning"])


def _update_count(evaluation: Evaluation) -> list[str]:
    failed, made = (
        sum(each.scores[name].sum() for each in evaluation.results.values()) for name in ("failures", "updates")
    )
    noise = f"The filter's own error builds up to at most about {assumed.update_error(evaluation):.2f} posterior sds."
    return [f"{failed:,} of {made:,} yearly updates failed. {noise}"] if made else []


def _tuning_sentences(evaluation: Evaluation) -> list[str]:
    return [
        f"{row.rule} was tuned to {row.setting} = {row.value:.4g}, where {row.statistic} is {percent(row.achieved, 1)} "
        f"(Monte Carlo error {100 * row.se:.1f} points; the aim was {row.aim:.1%})."
        for row in evaluation.tuning.itertuples()
    ]


def _performance(evaluation: Evaluation) -> list[Block]:
    table, opening = (
        shaded_table(evaluation.performance.query("trial == @BASE")),
        assumed.timing_sentences(evaluation)[0],
    )
    legend = Folded("What each statistic means", [_legend(evaluation)])
    measures = evaluation.measures
    brief = (
        f"Status is {measures.status}. Its limit is {measures.limit:.3g}, and its target {measures.target_name}. "
        "Each value is followed by its Monte Carlo error."
    )
    # The figures give the rules' titles alone, so a page's table has each title beside its name.
    titled = replace(
        table, table=table.table.rename(columns=lambda name: option_words(name) if rule_title(name) else name)
    )
    return [opening, *_tuning_sentences(evaluation), InText([table, brief]), InHtml([titled, _SHADING, legend])]


def evaluation_blocks(evaluation: Evaluation) -> list[Block]:
    """The results in short, for another report."""
    return [*(f"Caution: {each}" for each in assumed.cautions(evaluation)), *_performance(evaluation)]


def evaluation_document(evaluation: Evaluation) -> Document:
    rows, errors = evaluation.performance, "The bars are two Monte Carlo errors to either side."
    sections = [
        Section("Performance", _performance(evaluation)),
        Section("Trade-offs", [OnPage(lambda: [errors, evaluation.plot_trade_offs()])]),
        Section("Through the years", [OnPage(lambda: [evaluation.plot()])]),
    ]
    if evaluation.measures.reference:
        beyond = "Points beyond an axis are drawn at its end."
        sections.append(Section("Kobe plots", [OnPage(lambda: [beyond, evaluation.plot_kobe()])]))
    if trials := [name for name in evaluation.design.worlds if name != BASE]:
        folded = [Folded(f"All statistics: {name}", [shaded_table(rows[rows["trial"] == name])]) for name in trials]
        legend = InHtml(["A trial changes the operating model, and tells no rule.", assumed.trial_table(evaluation)])
        sections.append(Section("Robustness trials", [legend, _by_rule(rows, "trial"), *folded]))
    if len(evaluation.blocks) > 1:
        sections.append(Section("By fit", [_by_rule(evaluation.by_fit.query("trial == @BASE"), "fit")]))
    content: list[Block] = [*assumed.timing_sentences(evaluation)[1:], *_update_count(evaluation)]
    if len(evaluation.refits):
        content += [assumed.refit_sentence(evaluation), InHtml([evaluation.refits])]
    sections.append(Section("What was assumed", [*content, OnPage(lambda: _settings(evaluation))]))
    banners = caution_banners(assumed.cautions(evaluation))
    return Document("Management strategy evaluation", sections, evaluation.fits, banners)


def _settings(evaluation: Evaluation) -> list[Block]:
    tables: list[Block] = [assumed.world_table(evaluation), assumed.rule_table(evaluation)]
    if len(surveys := assumed.survey_table(evaluation)):
        legend = "Surveys go on with their recent gaps and stated errors, and each replicate's own estimated error."
        return [legend, surveys, *tables]
    return tables


def evaluation_tables(evaluation: Evaluation) -> dict[str, pd.DataFrame | None]:
    by_fit = evaluation.by_fit if len(evaluation.blocks) > 1 else pd.DataFrame()
    tables = evaluation.performance, evaluation.yearly, by_fit, evaluation.tuning, evaluation.refits
    return {
        f"{name}.csv": evaluation.flagged(table) if len(table) else None
        for name, table in zip(_TABLES, tables, strict=True)
    }
