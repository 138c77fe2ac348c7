"""The table that the index rules run from when there is no fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.advice.rules.known import Knowledge
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, reading_option
from stockbayes.core.simulator import Series
from stockbayes.tables.headers import Vocabulary, normalise, words
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.reader import read_tables
from stockbayes.tables.selection import select_rows
from stockbayes.tables.sources import Data, as_items, as_sources
from stockbayes.tables.table import Column, Table

VOCABULARY = Vocabulary(
    {
        "catch": ("catches", "total catch", "harvest", "removals", "yield", "вылов", "улов", "добыча"),
        "landings": ("landed", "выгрузки"),
        "discards": ("discarded", "выбросы"),
        "index": ("cpue", "lpue", "survey", "survey index", "biomass index", "catch rate", "индекс"),
        "abundance": ("biomass", "population", "численность", "биомасса"),
        "advice": ("advised catch", "catch advice", "рекомендация"),
        "mean_length": ("lmean", "l mean", "средняя длина"),
        "length_ratio": ("length indicator",),
        "cv": ("abundance cv", "index cv"),
    },
    patterns={"index": r"(index|cpue|survey)_(?!cv$|se$|sd$|logse$|timing$)[^\W_]+"},
)
_AMOUNTS = ("catch", "landings", "discards", "advice")
_CATCH_WORDS = {"catch", "catches", "landings", "discards", "bycatch"}
_NOT_CATCH_WORDS = {"advice", "advised", "tac", "cv", "se", "sd", "logse", "per", "rate"}
_SURVEYS = ("index", "abundance")


@dataclass(frozen=True, kw_only=True)
class IndexTableOptions(TableOptions):
    index_columns: tuple[str, ...] = reading_option((), "the columns that are indices, whatever their headers")


def read_index_table(data: Data, options: IndexTableOptions) -> Inputs:
    """One table ``years``, with a column for each role that is given, and one table ``surveys``."""
    if options.exclude:
        raise InputError("exclude is for a model. For an index rule, write NA in place of the values to leave out.")
    tables = read_tables(as_sources(as_items(data), []), VOCABULARY, options.decimal, roles=options.roles)
    for name in options.index_columns:
        if not (found := [each for table in tables for each in table.columns if each.name == normalise(name)]):
            raise InputError(f"index_columns: there is no column '{name}'.")
        found[0].role = "index"
    select_rows(tables, options, ("catch", "landings", "discards"))
    columns: dict[str, pd.Series] = {}
    units, surveys = {}, []
    for table, column in ((each, column) for each in tables for column in each.columns):
        if column.role in _SURVEYS:
            values = _by_year(table, column)
            surveys.append(pd.DataFrame({"series": column.name, "kind": column.role, "value": values}))
        elif column.role not in {None, "year"}:
            if (role := str(column.role)) in columns:
                raise table.error(None, column, f"another column is already read as {role}. Remove or rename one.")
            columns[role], units[role] = _by_year(table, column), column.unit
    if len({unit.casefold() for role, unit in units.items() if role in _AMOUNTS and unit}) > 1:
        raise InputError("The catch, landings, discards and advice are in different units. Give them all in one.")
    years = pd.DataFrame(columns).reindex(columns=[*_AMOUNTS, "mean_length", "length_ratio", "cv"]).sort_index()
    cautions = [*_fill_catch(years), *_unread_catches(tables)]
    if years["catch"].isna().all() or not sum(map(len, surveys)):
        headers = ", ".join(column.header for table in tables for column in table.columns)
        raise InputError(
            f"An index rule needs columns 'catch' and 'index' with values, and these are: {headers}. Rename them, or "
            "name the index in the option index_columns."
        )
    tidy = {"years": years, "surveys": pd.concat(surveys)}
    unit = {"catch": next((units[role] for role in _AMOUNTS if units.get(role)), "")}
    tidy = {name: table.rename_axis("year").reset_index() for name, table in tidy.items()}
    return Inputs.from_tables(tables, tidy, unit, cautions=cautions)


def _by_year(table: Table, column: Column) -> pd.Series:
    numbers = table.numbers(
        column, "non-negative" if column.role in _AMOUNTS else "positive", percent=column.role == "cv"
    )
    given = pd.DataFrame({"year": table.years(), "value": numbers}).dropna().drop_duplicates()
    for at, year in given["year"][given["year"].duplicated()].items():
        raise table.error(
            at, column, f"a second, different value for {year}. Give one a year, or choose with rows=COLUMN:LABEL."
        )
    return given.set_index("year")["value"].sort_index()


def _unread_catches(tables: Sequence[Table]) -> list[str]:
    return [
        f"The column '{column.header}' is not counted. If it is part of the catch, add it into the column 'catch'."
        for column in (each for table in tables for each in table.columns if each.role is None)
        if _CATCH_WORDS & set(words(column.title)) and not _NOT_CATCH_WORDS & set(words(column.title))
    ]


def _fill_catch(years: pd.DataFrame) -> list[str]:
    """The catch is the landings and any discards, where it is not given itself."""
    is_landings = years["catch"].isna() & years["landings"].notna()
    years["catch"] = years["catch"].fillna(years["landings"] + years["discards"].fillna(0))
    if (years["discards"] > years["catch"]).any():
        year = (years["discards"] > years["catch"]).idxmax()
        raise InputError(f"The discards of {year} exceed its catch. The catch is the landings and discards together.")
    is_recent = is_landings[years["catch"].notna()].tail(3).any()
    if is_recent and years["discards"].isna().all():
        return ["The recent catches are landings, so the advice is too."]
    return []


def table_knowledge(inputs: Inputs, interim_years: int, last_advice: float | None) -> Knowledge:
    """The last advice is the latest in the table that is for a year before the advice year."""
    table = inputs.tables["years"].set_index("year")
    first, last = table["catch"].first_valid_index(), table["catch"].last_valid_index()
    year, series = last + interim_years + 1, []
    for name, rows in inputs.tables["surveys"].query("year < @year").groupby("series", sort=False):
        errors = log_sd_from_cv(table["cv"].reindex(rows["year"]).fillna(0).to_numpy())
        is_absolute = rows["kind"].iloc[0] == "abundance"
        series.append(Series(str(name), rows["year"].to_numpy(), rows["value"].to_numpy()[None], errors, is_absolute))
    if last_advice is None and len(earlier := table.loc[: year - 1, "advice"].dropna()):
        last_advice = earlier.iloc[-1]
    past = table.reindex(range(first, last + 1))
    names = {"length_ratios": "length_ratio", "mean_lengths": "mean_length", "discards": "discards"}
    columns = {name: past[role].to_numpy(float)[None] for name, role in names.items() if past[role].notna().any()}
    catches, advice = past["catch"].to_numpy(float)[None], np.array([last_advice], dtype=float)
    return Knowledge(year, year, past.index.to_numpy(), last, catches, series, advice, None, **columns)
