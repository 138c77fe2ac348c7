"""The report, tables and text of a study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.advice.ensemble_status import ensemble_sentences
from stockbayes.advice.mse.report import EVALUATION_PAGE, evaluation_blocks
from stockbayes.advice.report import advice_blocks, option_blocks, option_sections
from stockbayes.compare.alike import labels_side_by_side
from stockbayes.compare.ensemble_report import (
    catches_by_run,
    catches_by_run_blocks,
    checks_section,
    figure_sections,
    stacked,
    status_section,
)
from stockbayes.compare.report import data_titles
from stockbayes.compare.study_file import STACKING
from stockbayes.compare.weighting import diagnostics_table
from stockbayes.core.observations import year_spans
from stockbayes.report.document import Document
from stockbayes.report.folder import REPORT_FILE
from stockbayes.report.many_fits import convergence_banners, other_banners, support_banners
from stockbayes.report.page import Banner, Block, Folded, InHtml, InText, OnPage, Section, caution_banners
from stockbayes.report.words import CODE, prior_table, quantity_table

if TYPE_CHECKING:
    from stockbayes.advice.catch_options import Advice
    from stockbayes.compare.study import Study

_TABLES = (
    *("variants", "summary", "trajectory", "loo", "loo_pointwise", "advice", "checks"),
    *("status", "ensemble_summary", "ensemble_trajectory", "strategy_matrix"),
)
STUDY_FILES = (*(f"{name}.csv" for name in _TABLES), REPORT_FILE)
EVALUATION = "evaluation"
_RANKING = (
    "The score is the sum, over the observations, of the log density that each gets from a fit to all the others: "
    "higher predicts better. A difference under about twice its standard error is no evidence, and with few "
    "observations that error is itself too small. "
    "The stacking weights give the mixture that predicts best; they are not probabilities of being "
    "right. Observations with a high Pareto k were refitted exactly; any left unreliable are counted."
)
_WHY_UNRANKED = (
    "LOO adds up one term for each observation, so its totals can be compared only between variants fitted to the "
    "very same observations. The others are overlaid, and never ranked."
)


def variant_table(study: Study) -> pd.DataFrame:
    groups = {name: str(number) for number, table in enumerate(study.rankings, start=1) for name in table.index}
    rows = [
        [name, fit.metadata["model"], fit.sampler, len(fit.model.observations), groups.get(name, ""), fit.verdict.label]
        for name, fit in study.fits.items()
    ]
    table = pd.DataFrame(rows, columns=["variant", "model", "sampler", "observations", "group", "verdict"])
    return table.assign(support=[fit.support for fit in study.fits.values()])


def _advice_table(study: Study) -> pd.DataFrame:
    return stacked({name: advice.options for name, advice in study.advice.items()})


def _advice_blocks(study: Study) -> list[Block]:
    """One row for each variant's catches, then its whole table."""
    folded = [Folded(name, option_blocks(advice), printed=False) for name, advice in study.advice.items()]
    return [*catches_by_run_blocks(catches_by_run(study.advice, "variant")), InHtml(folded)]


def _unranked(study: Study) -> list[str]:
    reasons = [f"{name} is not ranked. {reason}" for name, reason in study.unranked.items()]
    return [_WHY_UNRANKED, *reasons] if reasons or len(study.rankings) > 1 else []


def _overlays(study: Study) -> list[Block]:
    from stockbayes.compare.plots import overlay_quantities

    overlays = list(study.plan.overlays)
    if not overlays:
        names = dict.fromkeys(name for fit in study.fits.values() for name in fit.model.main_trajectories)
        overlays = [("", {v: name for v, fit in study.fits.items() if name in fit.quantities}) for name in names]
    content: list[Block] = ["Medians, with 95% credible intervals."]
    for title, quantities in overlays:
        if drawn := {name: (study.fits[name], quantity) for name, quantity in quantities.items() if name in study.fits}:
            content.append(overlay_quantities(drawn, title))
    return content


def _descriptions(study: Study) -> list[Block]:
    content: list[Block] = []
    for name, fit in study.fits.items():
        fitted = fit.model.observations.groupby("series", sort=False)["year"]
        observed = "; ".join(f"{series} in {year_spans(years.tolist())}" for series, years in fitted)
        options = "; ".join(f"{k} {v}" for k, v in fit.metadata["options"].items() if v not in (None, []))
        details: list[Block] = [
            str(fit.verdict),
            str(fit.support_verdict),
            f"Observations: {observed}.",
            f"Options: {options}.",
        ]
        details += [prior_table(fit.model.priors), quantity_table(fit, fit.summary())]
        details += [study.pointwise[name].drop(columns="label")] if name in study.pointwise else []
        content.append(Folded(name, details, printed=False))
    return content


def _estimates(study: Study) -> list[pd.DataFrame]:
    """One table for each set of main quantities and units. No column has two years."""
    from stockbayes.report.fit_plots import label_with_unit

    tables: dict[tuple[tuple[str, str], ...], dict[str, dict[str, float]]] = {}
    for name, fit in study.fits.items():
        main = tuple((each, fit.quantities[each].unit) for each in fit.model.main_quantities if each in fit.quantities)
        labels = labels_side_by_side(fit, study.fits.values())
        tables.setdefault(main, {})[name] = {label_with_unit(fit, each): float(np.median(fit[each])) for each in labels}
    return [pd.DataFrame(list(rows.values()), pd.Index(rows, name="variant")) for rows in tables.values()]


def _robust_bands(study: Study) -> list[Block]:
    """Of the main quantities, for the variants that have them."""
    ends = ["robust_lower", "robust_upper"]
    bands = {
        name: quantity_table(fit, fit.summary().reindex(index=fit.model.main_quantities, columns=ends).dropna())
        for name, fit in study.fits.items()
    }
    found = {name: table for name, table in bands.items() if len(table)}
    return (
        ["Robust bands, which do not rest on the priors of the levels:", stacked(found).drop(columns=CODE)]
        if found
        else []
    )


def _banners(study: Study) -> list[Banner]:
    problems = [
        *(f"{name} failed: {reason}" for name, reason in study.failures.items()),
        *(f"The ranking of group {n} is unreliable." for n, t in enumerate(study.rankings, 1) if t["unreliable"].any()),
    ]
    # With a variant missing, "every fit converged" would read as if all were well.
    convergence = [each for each in convergence_banners(study.fits) if each.tone != "good" or not problems]
    cautions = [*study.notes, *(study.shown_ensemble.cautions if study.shown_ensemble else ())]
    return [
        *(Banner("bad", each) for each in problems),
        *convergence,
        *support_banners(study.fits),
        *caution_banners(list(dict.fromkeys(cautions))),
        *other_banners(study.fits).values(),
    ]


def _ensemble_advice(study: Study) -> Advice | None:
    return next((each for each in study.advice.values() if each.fit is study.shown_ensemble), None)


def _ensemble_sections(study: Study) -> list[Section]:
    if (ensemble := study.shown_ensemble) is None:
        return []
    advice = _ensemble_advice(study)
    opening = [*ensemble_sentences(ensemble), *([] if advice is None else [InHtml(advice_blocks(advice))])]
    sections = [Section("The ensemble", opening), status_section(ensemble), *figure_sections(ensemble)]
    if advice is not None:
        for each in option_sections(advice):
            # A terminal gets the catches by variant, and 'stockbayes advise' gives it these.
            sections.append(Section(f"{each.title}, of the ensemble", [InHtml(each.content)]))
    return sections


def _rankings(study: Study) -> list[Block]:
    rankings: list[Block] = [InHtml([_RANKING])] if study.rankings else []
    for number, table in enumerate(study.rankings, start=1):
        rankings += [f"Group {number}", table]
    if study.rankings and study.plan.weights not in (None, STACKING):
        rankings.append("These stacking weights are not those of the study's ensemble.")
    return [*rankings, *_unranked(study)]


def study_document(study: Study) -> Document:
    estimates = OnPage(lambda: [*_robust_bands(study), "Medians of the main quantities:", *_estimates(study)])
    sections = [
        Section("", [InText([study.plan.title])]),
        *_ensemble_sections(study),
        checks_section(study.fits),
        Section("Variants", [variant_table(study), estimates]),
        Section("Trajectories", [OnPage(lambda: _overlays(study))]),
        Section("Predictive ranking", _rankings(study)),
    ]
    if study.advice:
        sections.append(Section("Advice", _advice_blocks(study)))
    if study.evaluation is not None:
        whole = OnPage(lambda: [f"The whole report is {EVALUATION}/{EVALUATION_PAGE}."])
        sections.append(Section("Management strategy evaluation", [*evaluation_blocks(study.evaluation), whole]))
    sections.append(Section("Each variant", [OnPage(lambda: _descriptions(study))]))
    titles = data_titles(study.fits.values())
    return Document(study.plan.title, sections, {}, _banners(study), titles)


def write_study(study: Study, out: Path) -> None:
    tables: dict[str, pd.DataFrame | None] = {
        "variants": variant_table(study),
        "summary": stacked({name: fit.summary().reset_index() for name, fit in study.fits.items()}),
        "trajectory": stacked({name: fit.trajectory() for name, fit in study.fits.items()}),
        "loo": stacked({str(n): t.reset_index() for n, t in enumerate(study.rankings, start=1)}, "group"),
        "loo_pointwise": stacked(study.pointwise),
        "advice": _advice_table(study),
    }
    checks = diagnostics_table(study.fits)
    tables["checks"] = checks.reset_index() if len(checks) else None
    if (ensemble := study.shown_ensemble) is not None:
        tables["status"] = ensemble.status().reset_index()
        tables["ensemble_summary"] = ensemble.summary().reset_index()
        tables["ensemble_trajectory"] = ensemble.trajectory()
    advice = _ensemble_advice(study)
    tables["strategy_matrix"] = None if advice is None else advice.files()["strategy_matrix.csv"]
    study_document(study).write(
        out / REPORT_FILE, {f"{name}.csv": tables.get(name) for name in _TABLES}, overwrite=True
    )
