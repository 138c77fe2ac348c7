"""The page, tables and text of ``stockbayes check``."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.checks.one_step import one_step_residuals
from stockbayes.checks.scorecard import DIAGNOSTICS, FORECAST, RHO, RUNS, scorecard
from stockbayes.core.errors import InputError
from stockbayes.core.quantities import capitalised
from stockbayes.report.document import Document
from stockbayes.report.numbers import display_table
from stockbayes.report.page import Banner, Block, Folded, InHtml, InText, OnPage, Section, caution_banners
from stockbayes.report.words import CODE, quantity_table

if TYPE_CHECKING:
    from stockbayes.checks.refits import Refits
    from stockbayes.checks.suite import Checks
    from stockbayes.core.fit_record import FitRecord

_EXPLANATIONS = {
    "retrospective": (
        "Retrospective",
        "The assessment redone as it would have been in earlier years. Mohn's rho is the mean relative error of each "
        "one's last year, judged by today's fit. Beyond about 0.2 either way, the method keeps revising itself.",
    ),
    "hindcast": (
        "Hindcast",
        "Each recent year predicted from the observations before it, given any catches that the model takes as known. "
        "With a MASE below 1 the model beats repeating the last value. A few points give only a rough score.",
    ),
    "forecast_bias": (
        "Forecast bias",
        "Mohn's rho for the year after each refit's observations, with that year's catch known. It is the error of the "
        "forecast that advice would have rested on, judged by today's fit.",
    ),
    "joint_residuals": (
        "Joint residuals",
        "Every series' log residuals together, with their root mean square (RMSE). For indices, 0.3 or less is a close "
        "fit. Series on opposite sides in the same years conflict, and a smoother that leaves zero is a shared misfit.",
    ),
    "predictive": (
        "Predictive checks",
        "The share of observations within the 95% range predicted by the priors alone, and by the posterior. A p-value "
        "near 0 means that the data scatter more than the model allows; near 1, less.",
    ),
    "one_step": (
        "One-step-ahead residuals",
        "Each observation's error from its forecast by all the earlier ones. These should look like noise. A p-value "
        "under 0.05 means that they lean to one side, come in runs, or are not normal.",
    ),
    "runs": (
        "Runs test",
        "A p-value under 0.05 means that residuals stay on one side for too long. The band is three standard "
        "deviations, taken from the steps between years.",
    ),
    "sensitivity": (
        "Prior sensitivity",
        "How far each quantity moves when the priors, or the likelihood, count a little more or less. Above 0.05 is "
        "sensitive.",
    ),
}
_PLOTTED = ("joint_residuals", "runs", "retrospective", "hindcast")
_MOST_LISTED = 12
_HEADINGS = {"prior": "Sensitivity to the priors", "likelihood": "To the likelihood", "rmse": "RMSE"}
_SCORECARD = (
    "The diagnostics of Carvalho et al. (2021). Their limits are rules of thumb, and a model that passes them all may "
    "still be wrong."
)
_TRACES = "Each colour is one chain. They should overlap, with no drift and no flat stretch."
_RANKS = (
    "Each line is one chain's ranks among all the draws, less what even mixing would give. A chain that stays far from "
    "zero, with a p-value under 0.01, has explored other values than the rest."
)
_PAIRS = (
    "The main quantities against each other. A thin band means that the data fix only a combination of the two. "
    "Divergent draws that gather in one place mark a region that the sampler could not explore."
)
_WORRIES = (
    ("retrospective", "abs(mohns_rho) > 0.2", "Later data revise the estimates of {} by over a fifth, on average."),
    ("hindcast", "mase > 1", "The model predicts {} worse than repeating the last value does."),
    ("predictive", "p_value < 0.05", "The values of {} scatter more than the model allows."),
    ("runs", "p_value < 0.05", "The residuals of {} stay on one side for too long."),
)
_TABLE_FILES = (
    *_EXPLANATIONS,
    "retrospective_peels",
    "hindcast_predictions",
    "hindcast_forecasts",
    "scorecard",
    "one_step_residuals",
    "refits",
    "checked_support",
)
CHECK_FILES = (*(f"{name}.csv" for name in _TABLE_FILES), "checks.html")


def _scores(checks: Checks) -> dict[str, pd.DataFrame]:
    results = {name: getattr(checks, name) for name in _EXPLANATIONS if name not in checks.skipped}
    return {name: result if isinstance(result, pd.DataFrame) else result.scores for name, result in results.items()}


def _refits(checks: Checks) -> pd.DataFrame:
    runs = [each.runs.assign(check=name) for name in ("retrospective", "hindcast") if (each := getattr(checks, name))]
    columns = ["check", "last_year", "converged", "verdict"]
    return pd.concat(runs)[columns] if runs else pd.DataFrame(columns=columns)


def _convergence(checks: Checks) -> list[str]:
    runs = _refits(checks)
    failed = [f"{run.check} to {run.last_year}: {run.verdict}" for run in runs.itertuples() if not run.converged]
    return failed or ([f"All {len(runs)} refits converged."] if len(runs) else [])


def _worries(checks: Checks) -> list[str]:
    """The scores that speak against the model, which a converged fit can still earn."""
    scores = _scores(checks)
    if "retrospective" in scores:
        scores["retrospective"] = scores["retrospective"].rename(lambda name: checks.fit.quantities[name].description)
    found = {text: scores[name].query(rule).index for name, rule, text in _WORRIES if name in scores}
    return [text.format(", ".join(map(str, names))) for text, names in found.items() if len(names)]


def _series_words(series: str) -> str:
    return capitalised(series.replace("_", " "))


def _worded(fit: FitRecord, scores: pd.DataFrame) -> pd.DataFrame:
    if scores.index.name == "quantity":
        scores = quantity_table(fit, scores).drop(columns=CODE)
    else:
        scores = scores.rename(index=_series_words)
    return display_table(scores, headings=_HEADINGS)


def _predictive_figures(fit: FitRecord) -> list[Block]:
    from stockbayes.checks.plots import plot_posterior_predictive, plot_prior_predictive

    figures: list[Block] = []
    for plot in (plot_prior_predictive, plot_posterior_predictive):
        try:
            figures.append(plot(fit))
        except InputError as error:
            figures.append(str(error))
    return figures


def _chain_figures(fit: FitRecord) -> list[Block]:
    """Those that suit the fit: ranks need chains of some length, and pairs need two quantities that vary."""
    from stockbayes.report.chain_plots import plot_chains, plot_pairs, plot_ranks

    figures: list[tuple[str, str, Callable[[FitRecord], Block]]] = [("Pairs", _PAIRS, plot_pairs)]
    if fit.chains > 1:
        figures[:0] = ("Traces of the chains", _TRACES, plot_chains), ("Ranks of the chains", _RANKS, plot_ranks)
    content: list[Block] = []
    for title, explanation, plot in figures:
        with suppress(InputError):
            content += [f"{title}. {explanation}", plot(fit)]
    return content


def _main_figure(checks: Checks, name: str) -> Block:
    from stockbayes.checks.plots import plot_hindcast, plot_retrospective
    from stockbayes.checks.residual_plots import plot_joint_residuals, plot_runs

    if name not in checks.figures:
        result = getattr(checks, name)
        plots = {
            "retrospective": lambda: plot_retrospective(result, checks.hindcast),
            "hindcast": lambda: plot_hindcast(result),
            "joint_residuals": lambda: plot_joint_residuals(checks.fit),
            "runs": lambda: plot_runs(checks.fit),
        }
        checks.figures[name] = plots[name]()
    return checks.figures[name]


def _figures(checks: Checks, name: str) -> list[Block]:
    if name == "predictive":
        return _predictive_figures(checks.fit)
    if name == "one_step":
        table = one_step_residuals(checks.fit)
        return [Folded("The residuals", [table.assign(series=table["series"].map(_series_words))], printed=False)]
    if name in {"retrospective", "hindcast"}:
        return [_main_figure(checks, name), Folded("The refits", [getattr(checks, name).runs])]
    if name in _PLOTTED and len(getattr(checks, name)):
        return [_main_figure(checks, name)]
    return []


def _worded_scorecard(checks: Checks) -> pd.DataFrame:
    """Dozens of series, as of ages, are counted and not listed."""
    rows = []
    for name, tests in scorecard(checks).groupby("diagnostic", sort=False):
        title, passing = DIAGNOSTICS[name]
        if len(tests) > _MOST_LISTED:
            rows.append([title, f"{len(tests)} series", "", passing, f"{tests['passes'].sum()} pass"])
            continue
        for test in tests.itertuples():
            subject = (
                checks.fit.quantities[test.of].description if name in {RHO, FORECAST} else test.of.replace("_", " ")
            )
            value = "" if pd.isna(test.value) else f"{test.value:.{3 if name == RUNS else 2}f}"
            rows.append([title, capitalised(subject), value, passing, "passes" if test.passes else "FAILS"])
    return pd.DataFrame(rows, columns=["Diagnostic", "Of", "Value", "What passes", "Result"])


def check_sections(checks: Checks) -> list[Section]:
    """The checks in short, for another report."""
    scores, table = _scores(checks), _worded_scorecard(checks)
    skipped = [f"{_EXPLANATIONS[name][0]} skipped. {checks.skipped[name]}" for name in _PLOTTED if name not in scores]
    content: list[Block] = [*_banners(checks), *([_SCORECARD, table] if len(table) else []), *skipped]
    sections = [Section("Checks", content)]
    for name in _PLOTTED:
        if name in scores and len(scores[name]):
            title, explanation = _EXPLANATIONS[name]
            sections.append(Section(title, [explanation, _main_figure(checks, name)]))
    return sections


def further_figures(fit: FitRecord) -> list[Block]:
    """Those of the checks' page that need no refit, and that the report lacks."""
    return [*_predictive_figures(fit), *_chain_figures(fit)]


def _banners(checks: Checks) -> list[Banner]:
    failed = [] if _refits(checks)["converged"].all() else _convergence(checks)
    return [*caution_banners(_worries(checks)), *(Banner("bad", line) for line in failed)]


def _score_blocks(fit: FitRecord, name: str, scores: pd.DataFrame) -> list[Block]:
    return [InText([scores]), InHtml([_EXPLANATIONS[name][1], _worded(fit, scores)])]


def checks_document(checks: Checks) -> Document:
    fit, scores, table = checks.fit, _scores(checks), _worded_scorecard(checks)
    sections = [Section("Scorecard", [InHtml([_SCORECARD, table])] if len(table) else [])]
    for name, (title, _) in _EXPLANATIONS.items():
        if name in scores:
            figures = OnPage(partial(_figures, checks, name))
            sections.append(Section(title, [*_score_blocks(fit, name, scores[name]), figures]))
        else:
            sections.append(Section(title, [f"{title} skipped. {checks.skipped[name]}"]))
    if _refits(checks)["converged"].all():
        sections.append(Section("Refits", _convergence(checks)))
    sections.append(Section("The draws", [OnPage(lambda: _chain_figures(checks.fit))]))
    return Document("Model checks", sections, {"": fit}, _banners(checks))


def refits_document(result: Refits, check: str) -> Document:
    """Of the "retrospective" or the "hindcast" alone."""
    title = _EXPLANATIONS[check][0]
    sections = [Section("Scores", _score_blocks(result.fit, check, result.scores)), Section("Refits", [result.runs])]
    return Document(title, sections, {"": result.fit})


def check_tables(checks: Checks) -> dict[str, pd.DataFrame | None]:
    tables = {name: table.reset_index() for name, table in _scores(checks).items()}
    tables |= {"refits": _refits(checks), "checked_support": checks.support_verdict.table()}
    for name, result in (("retrospective_peels", checks.retrospective), ("hindcast_predictions", checks.hindcast)):
        if result:
            tables[name] = checks.fit.flagged(result.table)
    if checks.hindcast and checks.forecast_bias is not None:
        tables["hindcast_forecasts"] = checks.fit.flagged(checks.hindcast.forecasts)
    tables["scorecard"] = checks.scorecard()
    if checks.one_step is not None:
        tables["one_step_residuals"] = one_step_residuals(checks.fit)
    return {f"{name}.csv": tables.get(name) for name in _TABLE_FILES}
