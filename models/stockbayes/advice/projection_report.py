"""A projection in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.core.fit_record import NO_RISKS, fits_of
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import estimate, number, percent
from stockbayes.report.page import InHtml, OnPage, Section
from stockbayes.report.text import marked

if TYPE_CHECKING:
    from stockbayes.advice.projection import Projection


def scenario_text(projection: Projection) -> str:
    def shown(value: object) -> str:
        if isinstance(value, tuple):
            return ", ".join(map(shown, value[:12])) + (", ..." if len(value) > 12 else "")
        return f"{value:,.10g}" if isinstance(value, float) else str(value)

    given = {k: v for k, v in projection.scenario.items() if k != "years" and v is not None and v != ()}
    units = {"catch": projection.fit.quantities[projection.quantity].unit}
    parts = (f"{name.replace('_', ' ')} {shown(value)} {units.get(name, '')}".strip() for name, value in given.items())
    return "; ".join(parts) or "no harvest"


def limit_text(level: float, below: float | None) -> str:
    return f"{level:.0%} of the historical maximum" if below is None else number(below)


def projection_sentences(projection: Projection, level: float = 0.7, below: float | None = None) -> list[str]:
    first, last, quantities = projection.years[0], projection.years[-1], projection.fit.quantities
    quantity, end = quantities[projection.quantity], projection.risk(level, below).iloc[-1]
    opening, *outlook = [
        f"Projected from {first} to {last} with {scenario_text(projection)}.",
        f"The {quantity.description} in {last} is {estimate(projection.values[quantity.name][:, -1], quantity.unit)}, "
        f"which is {estimate(projection.ratio(), 'times')} that of {first}.",
        f"The probability that the {quantities[projection.level_quantity or quantity.name].description} is below "
        f"{limit_text(level, below)} in {last} is {percent(end['risk'])}, and that it has all but died out, "
        f"{percent(end['extinction_risk'])}.",
    ]
    if end.get("shortfall_risk", 0) > 0:
        untaken = f"{number(projection.values['shortfall'][:, :-1].mean())} {quantity.unit}".strip()
        outlook.append(
            f"The probability that the catch cannot be taken in full in some year is {percent(end['shortfall_risk'])}. "
            f"The shortfall averages {untaken} a year."
        )
    notes = [counted_sentence(projection.fit, projection.empirical)]
    if not projection.fit.gives_risks:
        notes = []
        size, ratio = (
            number(np.median(each)) for each in (projection.values[quantity.name][:, -1], projection.ratio())
        )
        size = f"{size} {quantity.unit}".strip()
        outlook = [f"The {quantity.description} in {last} is {size}, {ratio} times that of {first}.", NO_RISKS]
    return [opening, *marked(projection.fit, outlook), *notes, *projection.assumptions]


def projection_table(projection: Projection, level: float = 0.7, below: float | None = None) -> pd.DataFrame:
    rows = projection.trajectory().query("quantity == @projection.quantity")[["year", "median", "q025", "q975"]]
    return rows.merge(projection.risk(level, below).drop(columns="warning", errors="ignore"), on="year")


def projection_document(projection: Projection, level: float, below: float | None) -> Document:
    legend = (
        f"{projection.fit.quantities[projection.quantity].axis_label}, with its 95% interval. The risk is the "
        "probability of being below the limit in that year."
    )
    figure = OnPage(lambda: [projection.plot(level, below)])
    sections = [
        Section("Outlook", [*projection_sentences(projection, level, below), figure]),
        Section("By year", [InHtml([legend]), projection_table(projection, level, below)]),
    ]
    return Document("Projection", sections, fits_of(projection.fit))
