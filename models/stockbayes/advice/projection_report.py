"""A projection in words and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.core.fit_record import NO_RISKS, fits_of
from stockbayes.core.options import setting_phrase
from stockbayes.core.same_units import UNSTATED
from stockbayes.core.scenario import Scenario
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import estimate, number, percent, percent_cell
from stockbayes.report.page import InHtml, OnPage, Section
from stockbayes.report.text import marked

if TYPE_CHECKING:
    from stockbayes.advice.projection import Projection


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value[:12])) + (", ..." if len(value) > 12 else "")
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


def _given(projection: Projection, has_unit: bool = True) -> dict[str, str]:
    """The settings of its scenario that have a value, as text."""
    scenario, unit = projection.scenario, projection.fit.quantities[projection.quantity].unit
    given = {name: _shown(value) for name, value in scenario.items() if name != "years" and value not in (None, ())}
    if "catch" in given and has_unit:
        given["catch"] = f"{given['catch']} {unit}".strip()
    return given


def scenario_text(projection: Projection) -> str:
    """The column ``scenario`` of the files, which names the settings as the commands do."""
    return "; ".join(f"{name.replace('_', ' ')} {shown}" for name, shown in _given(projection).items()) or "no harvest"


def scenario_words(projection: Projection, is_brief: bool = False) -> str:
    """The scenario within a sentence. A brief one leaves out the single settings that are at their defaults."""
    kind, scenario = projection.fit.model.Scenario or Scenario, projection.scenario
    is_unstated = projection.fit.quantities[projection.quantity].unit == UNSTATED
    given = _given(projection, has_unit=not (is_brief and is_unstated))
    if is_brief:
        given = {
            name: shown
            for name, shown in given.items()
            if isinstance(scenario[name], tuple) or scenario[name] != getattr(kind, name, None)
        }
    if all(scenario[name] == getattr(kind, name, None) == 0 for name in given):
        return "no harvest"
    phrases = {name: setting_phrase(kind, name, shown) for name, shown in given.items()}
    schedules = "; ".join(phrase for name, phrase in phrases.items() if isinstance(scenario[name], tuple))
    others = "; ".join(phrase for name, phrase in phrases.items() if not isinstance(scenario[name], tuple))
    return f"{schedules} ({others})" if schedules and others else schedules or others


def _outcome_sentences(projection: Projection, level: float | None, below: float | None) -> list[str]:
    first, last, quantity = projection.years[0], projection.years[-1], projection.fit.quantities[projection.quantity]
    opening = f"Projected from {first} to {last} with {scenario_words(projection)}."
    sizes, ratios = projection.values[quantity.name][:, -1], projection.ratio()
    criterion, end = projection.criterion(level, below), projection.risk().iloc[-1]
    if not projection.fit.gives_risks:
        size = f"{number(np.median(sizes))} {quantity.unit}".strip()
        sentence = f"The {quantity.description} in {last} is {size}, {number(np.median(ratios))} times that of {first}."
        return [opening, *marked(projection.fit, [sentence, NO_RISKS])]
    outlook = [
        f"The {quantity.description} in {last} is {estimate(sizes, quantity.unit)}, "
        f"which is {estimate(ratios, 'times')} that of {first}.",
        f"The risk of {criterion.words} in {last} is {percent(criterion.risks['risk'].iloc[-1])}.",
    ]
    if end["extinction_risk"] > 0:
        outlook.append(f"The probability that it has all but died out by then is {percent(end['extinction_risk'])}.")
    if end.get("shortfall_risk", 0) > 0:
        untaken = f"{number(projection.values['shortfall'][:, :-1].mean())} {quantity.unit}".strip()
        outlook.append(
            f"The probability that the catch cannot be taken in full in some year is {percent(end['shortfall_risk'])}. "
            f"The shortfall averages {untaken} a year."
        )
    return [opening, *marked(projection.fit, outlook)]


def _assumptions(projection: Projection) -> list[str]:
    counted = [counted_sentence(projection.fit, projection.empirical)] if projection.fit.gives_risks else []
    return [*counted, *projection.assumptions]


def projection_sentences(projection: Projection, level: float | None = None, below: float | None = None) -> list[str]:
    return [*_outcome_sentences(projection, level, below), *_assumptions(projection)]


def projection_table(projection: Projection, level: float | None = None, below: float | None = None) -> pd.DataFrame:
    table = projection.trajectory().query("quantity == @projection.quantity")[["year", "median", "q025", "q975"]]
    criterion = projection.criterion(level, below)
    for name, heading in (("risk", f"risk of {criterion.words}"), ("cumulative_risk", "in any year so far")):
        table[heading] = table["year"].map(criterion.risks[name]).map(percent_cell)
    return table


def projection_document(projections: Sequence[Projection], level: float | None, below: float | None) -> Document:
    """Of one fit, under one scenario or several."""
    first, *others = projections
    figure = OnPage(lambda: [first.plot(level, below, beside=others)])
    legend = f"{first.fit.quantities[first.quantity].axis_label}, with its 95% credible interval."
    outcomes = [sentence for each in projections for sentence in _outcome_sentences(each, level, below)]
    sections = [Section("Outlook", [*outcomes, *_assumptions(first), figure])]
    for each in projections:
        title = "By year" if len(projections) == 1 else f"By year, with {scenario_words(each)}"
        sections.append(Section(title, [InHtml([legend]), projection_table(each, level, below)]))
    return Document("Projection", sections, fits_of(first.fit))
