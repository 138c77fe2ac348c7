"""The text, tables and page of ``stockbayes evaluate``."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.advice.mse.evaluation import Evaluation
from stockbayes.advice.mse.settings import BASE
from stockbayes.advice.mse.statistics import STATISTICS
from stockbayes.core.files import write_csv, write_text
from stockbayes.report import loop_assumptions as assumed
from stockbayes.report import text
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner, Block, Folded, Section, Shaded, banners_of, render_card, render_page
from stockbayes.report.words import CODE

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
        return f"{value:.1%}" + f" ± {100 * error:.1f}" * bool(error >= 5e-4)
    return number(value) + f" ± {number(error, 2)}" * bool(error > 1e-6 * abs(value))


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
    return [f"{failed:,} of {made:,} yearly updates failed. {noise}"] * bool(made)


def _tuning_sentences(evaluation: Evaluation) -> list[str]:
    return [
        f"{row.rule} was tuned to {row.setting} = {row.value:.4g}, where {row.statistic} is {row.achieved:.1%} "
        f"(Monte Carlo error {row.se:.1%}; the aim was {row.aim:.1%})."
        for row in evaluation.tuning.itertuples()
    ]


def evaluation_text(evaluation: Evaluation) -> str:
    rows, measures, fits = evaluation.performance, evaluation.measures, evaluation.fits
    has_trials = len(evaluation.design.worlds) > 1
    return text.blocks(
        text.paragraphs(assumed.cautions(evaluation), "Caution: "),
        *text.verdicts_of(fits),
        text.paragraphs([*assumed.timing_sentences(evaluation), *_tuning_sentences(evaluation)]),
        text.table_text(shaded_table(rows[rows["trial"] == BASE]).table),
        text.table_text(_by_rule(rows[rows["trial"] != BASE], "trial")) if has_trials else "",
        text.paragraphs(
            [
                f"Status is {measures.status}. Its limit is {measures.limit:g}, and its target {measures.target_name}. "
                "Each value is followed by its Monte Carlo error.",
                *_update_count(evaluation),
                *([assumed.refit_sentence(evaluation)] if len(evaluation.refits) else []),
            ]
        ),
        *dict.fromkeys(map(text.warnings_text, fits.values())),
    )


def _performance(evaluation: Evaluation) -> list[Block]:
    table, opening = (
        shaded_table(evaluation.performance.query("trial == @BASE")),
        assumed.timing_sentences(evaluation)[0],
    )
    legend = Folded("What each statistic means", [_legend(evaluation)])
    return [opening, *_tuning_sentences(evaluation), table, _SHADING, legend]


def evaluation_blocks(evaluation: Evaluation) -> list[Block]:
    """The results in short, for another report."""
    return [*(f"Caution: {each}" for each in assumed.cautions(evaluation)), *_performance(evaluation)]


def _banners(evaluation: Evaluation) -> list[Banner]:
    return [*(Banner("caution", each) for each in assumed.cautions(evaluation)), *banners_of(evaluation.fits)]


def evaluation_card(evaluation: Evaluation) -> str:
    content = [*_performance(evaluation), *assumed.timing_sentences(evaluation)[1:], *_update_count(evaluation)]
    if len(evaluation.refits):
        content.append(assumed.refit_sentence(evaluation))
    trials = evaluation.performance.query("trial != @BASE")
    sections = [Section("Robustness trials", [_by_rule(trials, "trial")])] if len(trials) else []
    return render_card("Harvest rules in closed loop", _banners(evaluation), content, sections)


def _sections(evaluation: Evaluation) -> list[Section]:
    from stockbayes.report import rule_plots as plots

    rows, design = evaluation.performance, evaluation.design
    sections = [
        Section("Performance", _performance(evaluation)),
        Section(
            "Trade-offs", ["The bars are two Monte Carlo errors to either side.", plots.plot_trade_offs(evaluation)]
        ),
        Section("Through the years", [plots.plot_time_series(evaluation)]),
    ]
    if evaluation.measures.reference:
        sections.append(
            Section("Kobe plots", ["Points beyond an axis are drawn at its end.", plots.plot_kobe(evaluation)])
        )
    if trials := [name for name in design.worlds if name != BASE]:
        folded = [Folded(f"All statistics: {name}", [shaded_table(rows[rows["trial"] == name])]) for name in trials]
        legend = "A trial changes the world, and tells no rule."
        sections.append(
            Section("Robustness trials", [legend, assumed.trial_table(evaluation), _by_rule(rows, "trial"), *folded])
        )
    if len(evaluation.fits) > 1:
        sections.append(Section("By fit", [_by_rule(evaluation.by_fit.query("trial == @BASE"), "fit")]))
    checks: list[Block] = [assumed.refit_sentence(evaluation), evaluation.refits] if len(evaluation.refits) else []
    surveys = "Surveys go on with their recent gaps and stated errors, and each replicate's own estimated error."
    content: list[Block] = [*assumed.timing_sentences(evaluation)[1:], *_update_count(evaluation), *checks]
    content += [surveys, table] if len(table := assumed.survey_table(evaluation)) else []
    return [
        *sections,
        Section("What was assumed", [*content, assumed.world_table(evaluation), assumed.rule_table(evaluation)]),
    ]


def write_evaluation(evaluation: Evaluation, folder: Path) -> Path:
    """A table that this run lacks is removed, so that an earlier run's cannot be taken for its own."""
    by_fit = evaluation.by_fit if len(evaluation.fits) > 1 else pd.DataFrame()
    tables = evaluation.performance, evaluation.yearly, by_fit, evaluation.tuning, evaluation.refits
    for name, table in zip(_TABLES, tables, strict=True):
        if len(table):
            write_csv(folder / f"{name}.csv", evaluation.flagged(table))
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    banners, subtitle = _banners(evaluation), text.headings(evaluation.fits)
    write_text(
        folder / EVALUATION_PAGE, render_page("Harvest rules in closed loop", subtitle, banners, _sections(evaluation))
    )
    return folder
