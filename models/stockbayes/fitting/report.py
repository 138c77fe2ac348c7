"""The report of one fit, and its short form for a notebook."""

from collections.abc import Sequence

import pandas as pd

from stockbayes.advice.catch_options import Advice
from stockbayes.advice.report import advice_blocks, option_sections
from stockbayes.checks.fit_checks import prior_influence, residuals
from stockbayes.checks.fit_plots import plot_observations, plot_priors, plot_residuals
from stockbayes.checks.report import check_sections
from stockbayes.checks.suite import checks_of
from stockbayes.core.fit_record import FitRecord
from stockbayes.fitting.choices import Choices
from stockbayes.report.chain_plots import plot_chains
from stockbayes.report.document import Document
from stockbayes.report.empirical import empirical_table
from stockbayes.report.fit_plots import plot_trajectories
from stockbayes.report.page import Block, Folded, Section, SourceCode, fit_banners, render_card
from stockbayes.report.summary import fit_rows, leading_count, main_labels, status_sentences
from stockbayes.report.text import PLAN_TITLE, heading, input_tables, marked, marked_table, plan_table
from stockbayes.report.words import CODE, prior_table, quantity_table

_MOST_OPEN_PRIORS, _MOST_NAMED = 12, 5
_DETAILS = [CODE, "bounds_lower", "bounds_upper", "ess_bulk", "r_hat"]
_COLUMNS = (
    *("mode", "mode_se", "bounds_lower", "bounds_upper", "robust_lower", "robust_upper"),
    *("median", "q025", "q975", "ess_bulk", "r_hat"),
)


def fit_document(fit: FitRecord, title: str, advice: Advice | str, after_advice: Sequence[Section] = ()) -> Document:
    """With the fit's checks, if it has had them."""
    status, checks = status_sentences(fit), checks_of(fit)
    sections = [
        *_changes(fit),
        *status_sections(fit, status[leading_count(status) :]),
        *([] if isinstance(advice, str) else option_sections(advice)),
        *after_advice,
        *fit.model.report_sections(fit),
        *observation_sections(fit),
        prior_section(fit),
        # The runs plot has the same residuals.
        *(_residuals(fit) if checks is None else check_sections(checks)),
        _estimates(fit),
        _inputs(fit),
        _method(fit),
    ]
    subtitle = heading(fit) if title else fit.metadata["inputs"]["title"]
    summary = fit_summary(fit, advice, status)
    return Document(title or fit.metadata["title"], sections, subtitle=subtitle, summary=lambda: summary)


def fit_page(fit: FitRecord, choices: Choices | None = None) -> str:
    choices = choices or Choices()
    return fit_document(fit, choices.title, choices.advice_of(fit)).page()


def fit_card(fit: FitRecord) -> str:
    content: list[Block] = [
        *marked(fit, fit.model.status(fit)),
        _summary(fit),
        *_empirical_blocks(fit),
        Folded("Priors", [prior_table(fit.model.priors)]),
    ]
    return render_card(f"{heading(fit)} (sampler {fit.sampler}, seed {fit.seed})", fit_banners(fit), content)


def _changes(fit: FitRecord) -> list[Section]:
    content: list[Block] = []
    for title, source in fit.metadata.get("change_sources", ()):
        content += [f"{title}:", SourceCode(source)]
    return [Section("Changes to the model", content)] if content else []


def _summary(fit: FitRecord) -> pd.DataFrame:
    summary = fit.summary()
    units = [fit.quantity_of(label).unit for label in summary.index]
    unchecked = {"median", "q025", "q975", "ess_bulk"} if "mode" in summary and not fit.gives_risks else set()
    columns = [name for name in _COLUMNS if name in summary and name not in unchecked]
    return quantity_table(fit, marked_table(fit, summary.assign(unit=units)[["unit", *columns]]))


def _empirical_blocks(fit: FitRecord) -> list[Block]:
    if (found := fit.empirical_range) is None:
        return []
    return [marked_table(fit, empirical_table(found)), found.learned_on]


def status_sections(fit: FitRecord, sentences: list[str]) -> list[Section]:
    """``sentences`` are those for which the summary had no room."""
    summary = _summary(fit)
    main = summary[[fit.quantity_of(label).name in fit.model.main_quantities for label in summary[CODE]]]
    table: list[Block] = [main.drop(columns=_DETAILS, errors="ignore")] if len(main) else []
    figures = [plot_trajectories(fit)] if fit.model.main_trajectories else []
    content = [*sentences, *table, *_empirical_blocks(fit), *figures]
    return [Section("Status", content)] if content else []


def observation_sections(fit: FitRecord) -> list[Section]:
    table = residuals(fit)
    if table.empty:
        return []
    inside = table["observed"].between(table["predicted_q025"], table["predicted_q975"]).sum()
    text = f"{inside} of the {len(table)} observations lie within the range that holds 95% of the model's own."
    return [Section("Fit to the data", [text, plot_observations(fit)])]


def prior_section(fit: FitRecord) -> Section:
    influence = prior_influence(fit)
    table = prior_table(fit.model.priors).join(influence["finding"], on=CODE).fillna("")
    if influence.empty:
        return Section("Priors and posteriors", [table if len(table) else "The priors are those of the PyMC model."])
    idle = influence.index[influence["finding"].str.startswith("not informed")]
    uninformed = [fit.quantity_of(label).phrase(label) for label in idle]
    if len(uninformed) > _MOST_NAMED:
        uninformed = [f"the {len(uninformed)} parameters that the table marks 'not informed'"]
    text = (
        f"The data did not inform {'; '.join(uninformed)}. There the results only repeat what was assumed."
        if len(uninformed)
        else "The data moved every estimated parameter from its prior."
    )
    caveat = "A parameter can also be moved by another's prior, where the data fix only their product."
    shown: Block = table.drop(columns="unit")
    shown = shown if len(table) <= _MOST_OPEN_PRIORS else Folded(f"The {len(table)} priors", [shown])
    return Section("Priors and posteriors", [f"{text} {caveat}", shown, plot_priors(fit)])


def _residuals(fit: FitRecord) -> list[Section]:
    if residuals(fit).empty:
        return []
    text = (
        "A residual above zero is an observation higher than the model expects. About 19 in 20 should lie between the "
        "dotted lines. A long run on one side is a change that the model does not follow, and makes its intervals too "
        "narrow."
    )
    return [Section("Residuals", [text, plot_residuals(fit)])]


def _estimates(fit: FitRecord) -> Section:
    by_year = [
        Folded(f"{fit.quantities[name].axis_label}, by year", [rows.drop(columns="quantity")], printed=False)
        for name, rows in fit.trajectory().groupby("quantity", sort=False)
    ]
    return Section("All estimates", [_summary(fit), *by_year])


def _inputs(fit: FitRecord) -> Section:
    tables = [Folded(title, [table], printed=False) for title, table in input_tables(fit.model).items()]
    plan: list[Block] = [f"{PLAN_TITLE}:", plan_table(fit.model)] if fit.model.inputs.plan else []
    return Section("Inputs as read", [*plan, *fit.model.notes, *tables])


def _method(fit: FitRecord) -> Section:
    saved = fit.metadata

    def listed(values: dict[str, object]) -> str:
        given = {name: value for name, value in values.items() if value not in (None, [], ())}
        return "; ".join(f"{name} = {f'{v:.4g}' if isinstance(v, float) else v}" for name, v in given.items()) or "none"

    content: list[Block] = [
        f"Model: {fit.model.citation}",
        f"Preset: {saved['preset'] or 'none'}. Options: {listed(saved['options'])}.",
        f"Sampler: {fit.sampler}, seed {fit.seed}, {saved['seconds']:.1f} s.",
        f"Run: {listed(saved['settings'] | fit.details)}.",
        f"Versions: {listed(saved['versions'])}.",
    ]
    # Traces are the slowest figure to draw, and show nothing in a fit that converged. The checks page always has them.
    if not fit.converged and fit.chains > 1 and main_labels(fit):
        content.append(Folded("The chains", [plot_chains(fit)], printed=False))
    return Section("Method", content)


def fit_summary(fit: FitRecord, advice: Advice | str, status: list[str] | None = None) -> list[Section]:
    """The rows of the summary of report.html, from ``default_advice`` and, if at hand, ``status_sentences``."""
    status = status_sentences(fit) if status is None else status
    *leading, cautions = fit_rows(fit, status[: leading_count(status)])
    return [*leading, Section("Advice", advice_blocks(advice)), cautions]
