"""The page, tables and text of ``stockbayes check``."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from stockbayes.checks.one_step import one_step_residuals
from stockbayes.checks.refits import Refits
from stockbayes.checks.suite import Checks
from stockbayes.core.errors import InputError
from stockbayes.core.files import write_csv, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import capitalised
from stockbayes.report import text
from stockbayes.report.folder import claim_folder
from stockbayes.report.numbers import display_table
from stockbayes.report.page import Banner, Block, Folded, Section, fit_banners, render_card, render_page
from stockbayes.report.words import CODE, quantity_table

_EXPLANATIONS = {
    "retrospective": (
        "Retrospective",
        "The assessment redone as it would have been in earlier years. Mohn's rho is the mean relative error of each "
        "one's last year, judged by today's fit. Beyond about 0.2 either way, the method keeps revising itself.",
    ),
    "hindcast": (
        "Hindcast",
        "Each recent year predicted from the observations before it, given the catches. With a MASE below 1 the model "
        "beats repeating the last value. A few points give only a rough score.",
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


def checks_text(checks: Checks) -> str:
    return text.blocks(
        text.paragraphs([str(checks.fit.verdict), str(checks.support_verdict)]),
        *(f"{_EXPLANATIONS[name][0]}\n{text.table_text(table, digits=3)}" for name, table in _scores(checks).items()),
        text.paragraphs(f"{_EXPLANATIONS[name][0]} skipped. {reason}" for name, reason in checks.skipped.items()),
        text.paragraphs(_convergence(checks)),
        text.paragraphs(_worries(checks), "Caution: "),
        text.warnings_text(checks.fit),
    )


def _worded(fit: FitRecord, scores: pd.DataFrame) -> pd.DataFrame:
    if scores.index.name == "quantity":
        scores = quantity_table(fit, scores).drop(columns=CODE)
    else:
        scores = scores.rename(index=lambda series: capitalised(series.replace("_", " ")))
    return display_table(scores, headings={"prior": "Sensitivity to the priors", "likelihood": "To the likelihood"})


def _banners(checks: Checks) -> list[Banner]:
    verdict, support, *cautions = fit_banners(checks.fit, checks.support_verdict)
    refits = [Banner("good" if _refits(checks)["converged"].all() else "bad", line) for line in _convergence(checks)]
    worries = [Banner("caution", line) for line in _worries(checks)]
    return [verdict, support, *refits, *worries, *cautions]


def checks_card(checks: Checks) -> str:
    scores = _scores(checks)
    sections = [
        Section(title, [explanation, _worded(checks.fit, scores[name])] if name in scores else [checks.skipped[name]])
        for name, (title, explanation) in _EXPLANATIONS.items()
    ]
    return render_card(f"Model checks. {text.heading(checks.fit)}", _banners(checks), [], sections)


def refits_card(result: Refits, check: str) -> str:
    """Of the "retrospective" or the "hindcast" alone."""
    title, explanation = _EXPLANATIONS[check]
    content: list[Block] = [explanation, _worded(result.fit, result.scores), result.runs]
    return render_card(f"{title}. {text.heading(result.fit)}", fit_banners(result.fit), content)


def _predictive_figures(fit: FitRecord) -> list[Block]:
    from stockbayes.report.check_plots import plot_posterior_predictive, plot_prior_predictive

    figures: list[Block] = []
    for plot in (plot_prior_predictive, plot_posterior_predictive):
        try:
            figures.append(plot(fit))
        except InputError as error:
            figures.append(str(error))
    return figures


def _chain_sections(fit: FitRecord) -> list[Section]:
    """Those that suit the fit: ranks need chains of some length, and pairs need two quantities that vary."""
    from stockbayes.report.chain_plots import plot_chains, plot_pairs, plot_ranks

    figures: list[tuple[str, str, Callable[[FitRecord], Block]]] = [("Pairs", _PAIRS, plot_pairs)]
    if fit.chains > 1:
        figures[:0] = ("Traces of the chains", _TRACES, plot_chains), ("Ranks of the chains", _RANKS, plot_ranks)
    sections = []
    for title, explanation, plot in figures:
        with suppress(InputError):
            sections.append(Section(title, [explanation, plot(fit)]))
    return sections


def write_checks(checks: Checks, folder: Path, overwrite: bool) -> Path:
    from stockbayes.report.check_plots import plot_hindcast, plot_retrospective
    from stockbayes.report.fit_plots import plot_residuals

    claim_folder(folder, CHECK_FILES, overwrite)
    fit, scores = checks.fit, _scores(checks)
    tables = {name: table.reset_index() for name, table in scores.items()} | {"refits": _refits(checks)}
    content: dict[str, list[Block]] = {name: [] for name in _EXPLANATIONS}
    for name, result, file, plot in (
        ("retrospective", checks.retrospective, "retrospective_peels", plot_retrospective),
        ("hindcast", checks.hindcast, "hindcast_predictions", plot_hindcast),
    ):
        if result:
            tables[file], content[name] = fit.flagged(result.table), [plot(result), Folded("The refits", [result.runs])]
    if "predictive" in scores:
        content["predictive"], content["runs"] = _predictive_figures(fit), [plot_residuals(fit)]
    if "one_step" in scores:
        tables["one_step_residuals"] = one_step_residuals(fit)
        content["one_step"] = [Folded("The residuals", [tables["one_step_residuals"]], printed=False)]
    tables["checked_support"] = checks.support_verdict.table()
    for name in _TABLE_FILES:
        (folder / f"{name}.csv").unlink(missing_ok=True)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    sections = [
        Section(
            title,
            [explanation, _worded(fit, scores[name]), *content[name]] if name in scores else [checks.skipped[name]],
        )
        for name, (title, explanation) in _EXPLANATIONS.items()
    ]
    page = render_page("Model checks", text.heading(fit), _banners(checks), [*sections, *_chain_sections(fit)])
    write_text(folder / CHECK_FILES[-1], page)
    return folder
