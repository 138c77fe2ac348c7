"""The page, tables and text of ``stockbayes check``."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.checks.one_step import one_step_residuals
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
    "runs": ("Runs test", "A p-value under 0.05 means that residuals stay on one side for too long."),
    "sensitivity": (
        "Prior sensitivity",
        "How far each quantity moves when the priors, or the likelihood, count a little more or less. Above 0.05 is "
        "sensitive.",
    ),
}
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


def _worded(fit: FitRecord, scores: pd.DataFrame) -> pd.DataFrame:
    if scores.index.name == "quantity":
        scores = quantity_table(fit, scores).drop(columns=CODE)
    else:
        scores = scores.rename(index=lambda series: capitalised(series.replace("_", " ")))
    return display_table(scores, headings={"prior": "Sensitivity to the priors", "likelihood": "To the likelihood"})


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


def _figures(checks: Checks, name: str) -> list[Block]:
    from stockbayes.checks.fit_plots import plot_residuals

    if name == "predictive":
        return _predictive_figures(checks.fit)
    if name == "runs":
        return [plot_residuals(checks.fit)]
    if name == "one_step":
        return [Folded("The residuals", [one_step_residuals(checks.fit)], printed=False)]
    if name == "sensitivity":
        return []
    refits = getattr(checks, name)
    return [refits.plot(), Folded("The refits", [refits.runs])]


def _score_blocks(fit: FitRecord, name: str, scores: pd.DataFrame) -> list[Block]:
    return [InText([scores]), InHtml([_EXPLANATIONS[name][1], _worded(fit, scores)])]


def checks_document(checks: Checks) -> Document:
    fit, scores, sections = checks.fit, _scores(checks), []
    for name, (title, _) in _EXPLANATIONS.items():
        if name in scores:
            figures = OnPage(partial(_figures, checks, name))
            sections.append(Section(title, [*_score_blocks(fit, name, scores[name]), figures]))
        else:
            sections.append(Section(title, [f"{title} skipped. {checks.skipped[name]}"]))
    banners = caution_banners(_worries(checks))
    if _refits(checks)["converged"].all():
        sections.append(Section("Refits", _convergence(checks)))
    else:
        banners += [Banner("bad", line) for line in _convergence(checks)]
    sections.append(Section("The draws", [OnPage(lambda: _chain_figures(checks.fit))]))
    return Document("Model checks", sections, {"": fit}, banners)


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
    if checks.one_step is not None:
        tables["one_step_residuals"] = one_step_residuals(checks.fit)
    return {f"{name}.csv": tables.get(name) for name in _TABLE_FILES}
