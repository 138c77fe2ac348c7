"""The table that the index rules run from when there is no fit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbayes.advice.rules.known import Knowledge
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.simulator import Series
from stockbayes.tables.headers import normalise
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.sources import Data, as_items, as_sources
from stockbayes.tables.stock import names
from stockbayes.tables.stock.amounts import read_amounts
from stockbayes.tables.stock.plan import BY_HEADER, Entry, Plan
from stockbayes.tables.stock.reader import inputs_from_tables, open_tables
from stockbayes.tables.table import Column
from stockbayes.tables.units import factor

#: What the rules read beside the catches and surveys.
_FURTHER = {
    "advice": ("advised catch", "catch advice", "рекомендация"),
    "mean_length": ("lmean", "l mean", "средняя длина"),
    "length_ratio": ("length indicator",),
}
VOCABULARY = replace(
    names.VOCABULARY, roles={**names.VOCABULARY.roles, **_FURTHER}, offered=(*names.VOCABULARY.offered, *_FURTHER)
)


def read_index_table(data: Data, options: ReadingOptions) -> Inputs:
    """One table ``years``, with the catch and what else a rule may read, and one table ``surveys``."""
    if options.exclude or options.start_year or options.end_year:
        raise InputError("exclude and the like are for a model. For an index rule, write NA in place of the values.")
    tables = open_tables(as_sources(as_items(data)), options, VOCABULARY)
    plain = [table.entry(column) for table in tables for column in table.columns if _is_plain_index(column)]
    if options.index_columns:
        # For a rule, the list adds to the columns that are plainly called indices.
        options = replace(options, index_columns=(*options.index_columns, *plain))
    if plain:
        options = replace(options, effort="ignore")
    inputs = inputs_from_tables(tables, options, _read_further)
    years = inputs.tables["catch"].set_index("year")[["catch"]].join(inputs.tables["further"], how="outer")
    surveys, cautions = inputs.tables["surveys"], list(inputs.cautions)
    if not (is_rate := surveys["series"].str.endswith("catch per effort")).all():
        surveys = surveys[~is_rate]
    if surveys.empty:
        raise InputError(
            "An index rule needs columns 'catch' and 'index' with values. Rename the index, or name it in the option "
            f"index_columns. {' '.join([*inputs.notes, *cautions])}"
        )
    surveys = surveys.drop_duplicates(["series", "year", "value"])
    for row in surveys[surveys.duplicated(["series", "year"])].itertuples():
        remedy = "Give one a year, or choose with rows=COLUMN:LABEL."
        raise InputError(f"{row.place}: a second, different value for {row.year}. {remedy}")
    if (is_over := years["discards"] > years["catch"] * 1.001).any():
        problem = f"The discards of {is_over.idxmax()} exceed its catch."
        raise InputError(f"{problem} The catch is the landings and discards together.")
    if years["discards"].isna().all() and (years["catch"] == years["landings"])[years["catch"].notna()].tail(3).any():
        cautions.append("The recent catches are landings, so the advice is too.")
    kinds = surveys["error_kind"].replace("se", "log_se") if options.se_scale == "log" else surveys["error_kind"]
    cv = surveys["error"].where(kinds != "se", surveys["error"] / surveys["value"])
    cv = cv.where(kinds != "log_se", np.sqrt(np.expm1(surveys["error"].where(kinds == "log_se") ** 2)))
    surveys = surveys[["year", "series", "kind", "value"]].assign(series=surveys["series"].map(normalise), cv=cv)
    years = years.assign(cv=surveys.groupby("year")["cv"].first()).rename_axis("year").reset_index()
    # Of series that are as long, a rule takes the first, which should not be a raw catch rate.
    surveys = surveys.sort_values("series", key=lambda own: own.str.contains("nominal|(?:^|_)raw"), kind="stable")
    if len(series := surveys["series"].unique()) > 1:
        said = f"of {', '.join(series)}, a rule follows the longest that goes on, unless its setting series names one."
        inputs = replace(inputs, assumptions=[*inputs.assumptions, said])
    return replace(inputs, tables={"years": years, "surveys": surveys.reset_index(drop=True)}, cautions=cautions)


def _is_plain_index(column: Column) -> bool:
    is_named = column.role == "index" or re.match("(index|cpue|survey)(_|$)", column.name)
    return bool(is_named and (names.kind_of(column) or names.is_survey(column))) and not names.error_parts(column)


def _read_further(plans: Sequence[Plan]) -> dict[str, pd.DataFrame]:
    found: dict[str, pd.Series] = {}
    unit = max(plan.entries[column].unit for plan in plans for column in plan.catches)
    for plan, column in ((each, column) for each in plans for column in each.table.columns):
        table, role = plan.table, str(column.role)
        if role in _FURTHER:
            if role in found:
                raise table.error(None, column, f"another column is already read as {role}. Remove or rename one.")
            scale = _scale(plan, column, unit) if role == "advice" else 1.0
            plan.entries[column], years = Entry(role, BY_HEADER), plan.clock(column).years
            values = table.numbers(column, "non-negative" if role == "advice" else "positive") * scale
            rows = pd.DataFrame({"year": years, "value": values}).dropna().astype({"year": int}).drop_duplicates()
            for at, year in rows["year"][rows["year"].duplicated()].items():
                raise table.error(at, column, f"a second, different value for {year}. Give one a year.")
            found[role] = rows.set_index("year")["value"]
        elif plan.catches and (names.is_discards(column) or (column in plan.catches and names.is_landings(column))):
            role = "discards" if names.is_discards(column) else "landings"
            plan.entries.setdefault(column, Entry(role, BY_HEADER, scale=_scale(plan, column, unit)))
            yearly = read_amounts(plan, [column], role).totals().by_year
            found[role] = yearly.combine(found.get(role, yearly), np.fmax)
    return {"further": pd.DataFrame(found, columns=["landings", "discards", *_FURTHER], dtype=float)}


def _scale(plan: Plan, column: Column, unit: str) -> float:
    own = column.stated_unit
    if (scale := factor(own, unit) if own and unit else 1.0) is None:
        raise plan.table.error(None, column, f"it and the catch are in different units, {own} and {unit}. Use one.")
    return scale


def table_knowledge(inputs: Inputs, interim_years: int, last_advice: float | None) -> Knowledge:
    """The last advice is the latest in the table that is for a year before the advice year."""
    table = inputs.tables["years"].set_index("year")
    first, last = table["catch"].first_valid_index(), table["catch"].last_valid_index()
    year, series = last + interim_years + 1, []
    for name, rows in inputs.tables["surveys"].query("year < @year").groupby("series", sort=False):
        errors = log_sd_from_cv(rows["cv"].fillna(0).to_numpy())
        is_absolute = rows["kind"].iloc[0] == "abundance"
        series.append(Series(str(name), rows["year"].to_numpy(), rows["value"].to_numpy()[None], errors, is_absolute))
    if last_advice is None and len(earlier := table.loc[: year - 1, "advice"].dropna()):
        last_advice = earlier.iloc[-1]
    past = table.reindex(range(first, last + 1))
    roles = {"length_ratios": "length_ratio", "mean_lengths": "mean_length", "discards": "discards"}
    columns = {name: past[role].to_numpy(float)[None] for name, role in roles.items() if past[role].notna().any()}
    catches, advice = past["catch"].to_numpy(float)[None], np.array([last_advice], dtype=float)
    return Knowledge(year, year, past.index.to_numpy(), last, catches, series, advice, None, **columns)
