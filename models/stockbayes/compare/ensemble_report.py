"""The report, tables and text of an ensemble."""

from collections.abc import Mapping, Sequence

import pandas as pd

from stockbayes.advice.catch_options import DEPLETED, Advice, advise
from stockbayes.advice.ensemble import EnsembleRecord
from stockbayes.advice.ensemble_status import ENSEMBLE, ensemble_sentences, shown_status, status_table
from stockbayes.advice.report import advice_blocks, option_sections
from stockbayes.compare.weighting import CHECKS_LEGEND, diagnostics_table, shown_diagnostics
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.observations import year_spans
from stockbayes.report import text
from stockbayes.report.document import Document
from stockbayes.report.final_status import has_msy
from stockbayes.report.page import Block, InHtml, InText, OnPage, Section, caution_banners
from stockbayes.report.summary import fit_rows
from stockbayes.report.words import CODE, option_words, quantity_table

_TITLE = "An ensemble of fits"
_KOBE = (
    "The last year's draws, coloured by run and each in its share, with each run's median. The line is the median of "
    "the ensemble. Left of the vertical boundary the stock is below Bmsy; above the horizontal one F exceeds Fmsy."
)


def tables_of(ensemble: EnsembleRecord) -> dict[str, pd.DataFrame | None]:
    checks = diagnostics_table(ensemble.all_fits)
    return {
        "status": status_table(ensemble).reset_index(),
        "summary": ensemble.summary().reset_index(),
        "trajectory": ensemble.trajectory(),
        "support": ensemble.support_verdict.table(),
        "checks": checks.reset_index() if len(checks) else None,
    }


def stacked(tables: dict[str, pd.DataFrame], key: str = "variant") -> pd.DataFrame:
    """Several tables as one, with their names as its first column."""
    if not tables:
        return pd.DataFrame({key: []})
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True).fillna({"warning": ""})


def status_section(ensemble: EnsembleRecord) -> Section:
    legend = f"Medians, with 95% credible intervals. The status is that of {ensemble.model.final_year}."
    left_out = [f"These have no weight: {'; '.join(ensemble.left_out)}."] if ensemble.left_out else []
    return Section("Status by run", [legend, shown_status(ensemble), *left_out])


def figure_sections(ensemble: EnsembleRecord) -> list[Section]:
    def kobe() -> list[Block]:
        from stockbayes.report.kobe import plot_kobe

        return [_KOBE, plot_kobe(ensemble)] if has_msy(ensemble) else []

    def trajectories() -> list[Block]:
        from stockbayes.report.fit_plots import plot_trajectories

        return [plot_trajectories(ensemble)] if _main_trajectories(ensemble) else []

    return [Section("Kobe plot", [OnPage(kobe)]), Section("Trajectories of the ensemble", [OnPage(trajectories)])]


def _main_trajectories(ensemble: EnsembleRecord) -> list[str]:
    return [name for name in ensemble.model.main_trajectories if name in ensemble.quantities]


def _overlays(ensemble: EnsembleRecord) -> list[Block]:
    from stockbayes.compare.plots import overlay_trajectories

    figures = [overlay_trajectories(ensemble.fits, name) for name in _main_trajectories(ensemble)]
    return ["Medians, with 95% credible intervals.", *figures] if figures else []


def checks_section(fits: Mapping[str, FitRecord]) -> Section:
    table = shown_diagnostics(fits)
    return Section("Checks by run", [table, CHECKS_LEGEND] if len(table) else [])


def catches_by_run(advice: Mapping[str, Advice], key: str) -> pd.DataFrame:
    """A row for each advice, and a column for each of its leading options."""
    rows = {name: each.headline_options.set_index("option")["catch"].to_dict() for name, each in advice.items()}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=key))
    warnings = ["; ".join(filter(None, [each.fit.warning, DEPLETED * each.is_depleted])) for each in advice.values()]
    return table.assign(warning=warnings)


def catches_by_run_blocks(table: pd.DataFrame) -> list[Block]:
    legend = "The catch by each option. An empty cell is a goal that is out of reach, or does not apply."
    return [legend, InText([table]), InHtml([table.rename(columns=option_words)])]


def advice_by_run(ensemble: EnsembleRecord, advice: Advice) -> pd.DataFrame:
    """What each run alone would advise, on the ensemble's terms. One that cannot has no row."""
    found = {}
    for name, fit in ensemble.fits.items():
        try:
            found[name] = advise(fit, **advice.request)
        except InputError:
            continue
    own = ENSEMBLE if ENSEMBLE not in found else "the whole ensemble"
    return catches_by_run(found | {own: advice}, "run")


def run_settings(fits: Mapping[str, FitRecord]) -> pd.DataFrame:
    """A row for each run, with its model, and each option, given prior and set of data that is not that of all."""
    rows = []
    for fit in fits.values():
        fitted = fit.model.observations.groupby("series", sort=False)["year"]
        row = {"model": fit.metadata["model"], "sampler": fit.sampler, "seed": fit.seed}
        row |= {name: value for name, value in fit.metadata["options"].items() if name != "exclude"}
        given = fit.model.priors.table().query("source != 'default'")
        row |= {f"prior of {label}": prior for label, prior in zip(given["parameter"], given["prior"], strict=True)}
        row |= {f"years of {series}": year_spans(years.tolist()) for series, years in fitted}
        rows.append({name: "" if value in (None, []) else str(value) for name, value in row.items()})
    table = pd.DataFrame(rows, pd.Index(list(fits), name="run")).fillna("")
    return table.loc[:, (table.nunique() > 1) | table.columns.isin(["model"])]


def short_document(ensemble: EnsembleRecord) -> Document:
    """For a terminal or a notebook. It names the runs even if they cannot be mixed."""
    try:
        status = [Section("Status", ensemble_sentences(ensemble)), status_section(ensemble)]
    except InputError as error:
        status = [
            Section("Runs", [text.without_warning(ensemble.table()).rename(columns={"weight": "Weight"}), str(error)])
        ]
    sections = [Section("", [InText([_TITLE])]), *status, checks_section(ensemble.all_fits)]
    return Document(_TITLE, sections, ensemble.fits, caution_banners(ensemble.cautions))


def ensemble_document(
    ensemble: EnsembleRecord,
    title: str,
    advice: Advice | str,
    after_advice: Sequence[Section] = (),
    after_checks: Sequence[Section] = (),
    by_run: pd.DataFrame | None = None,
) -> Document:
    """``by_run`` is ``advice_by_run``, if that is at hand."""
    sections = [status_section(ensemble), *figure_sections(ensemble)]
    sections.append(Section("Trajectories by run", [OnPage(lambda: _overlays(ensemble))]))
    if not isinstance(advice, str):
        by_run = advice_by_run(ensemble, advice) if by_run is None else by_run
        sections += [*option_sections(advice), *after_advice, Section("Advice by run", catches_by_run_blocks(by_run))]
    estimates = quantity_table(ensemble, ensemble.summary()[["median", "q025", "q975"]])
    estimates.insert(2, "unit", [ensemble.quantity_of(label).unit for label in estimates[CODE]])
    sections += [
        checks_section(ensemble.all_fits),
        *after_checks,
        Section("Estimates of the ensemble", ["Of the quantities that every run has.", estimates]),
        Section("Method", _method(ensemble)),
    ]
    *leading, cautions = fit_rows(ensemble, ensemble_sentences(ensemble))
    summary = [*leading, Section("Advice", advice_blocks(advice)), cautions]
    return Document(title or _TITLE, sections, subtitle=text.headings(ensemble.fits), summary=lambda: summary)


def _method(ensemble: EnsembleRecord) -> list[Block]:
    citations = dict.fromkeys(fit.model.citation for fit in ensemble.fits.values())
    mixing = (
        f"The ensemble has {len(ensemble.runs):,} draws. Each run gives a share of them equal to its weight, and its "
        "draws are projected by its own model."
    )
    differences = "The runs differ as follows. An empty cell is a default, or a series that was left out."
    settings = run_settings(ensemble.all_fits)
    return [mixing, differences, settings, *(f"Model: {each}" for each in citations)]
