"""Choose a stock's rows, make the plans of its tables, and apply them.

``catch`` has ``year, catch, place``, with NaN for a year whose cell was empty. ``surveys`` has ``series, kind, year,
value, error, error_kind, place``, and ``time``, the part of the year, if any survey has one. ``place`` is the cell that
a value came from, for later error messages.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.limits import MAX_YEARS
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.programs import cmsy
from stockbayes.tables.programs.translate import translate, with_settings
from stockbayes.tables.reader import read_tables
from stockbayes.tables.sources import Source
from stockbayes.tables.splits import keep_chosen_rows, keeping_options, listed
from stockbayes.tables.stock.amounts import Amounts
from stockbayes.tables.stock.catches import read_catch
from stockbayes.tables.stock.conversion import is_surveys_catch
from stockbayes.tables.stock.effort import catch_rates
from stockbayes.tables.stock.fishery import read_covariate, read_seasons, with_catch_errors
from stockbayes.tables.stock.names import VOCABULARY
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.stock.planning import make_plans
from stockbayes.tables.stock.series import read_series
from stockbayes.tables.table import Table

type Further = Callable[[Sequence[Plan]], dict[str, pd.DataFrame]]

_SURVEY_COLUMNS = {
    **{"series": str, "kind": str, "year": int, "time": float, "value": float},
    **{"error": float, "error_kind": str, "sd_factor": float, "place": str},
}


def open_tables(sources: Sequence[Source], options: ReadingOptions, vocabulary: Vocabulary = VOCABULARY) -> list[Table]:
    """A row with a bad year is kept if it names its stock, so that it fails that stock alone."""
    return read_tables(
        sources,
        vocabulary,
        options.decimal,
        grouped_by="stock",
        settings=cmsy.VOCABULARY,
        roles=options.roles,
        missing=options.missing,
    )


def read_production_data(sources: Sequence[Source], options: ReadingOptions) -> Inputs:
    """Read catches and surveys from any number of tables, joined on year."""
    return inputs_from_tables(open_tables(sources, options), options)


def read_stocks(sources: Sequence[Source], options: ReadingOptions) -> dict[str, Callable[..., Inputs]]:
    """Split long tables by stock. A stock's cells, its years included, are checked only when it is read."""
    by_stock: dict[str, list[Table]] = {}
    for table in sorted(open_tables(sources, options), key=_is_id):
        for name, own in table.split_by(table.require("stock")).items():
            if name in by_stock or not _is_id(table):
                by_stock.setdefault(name, []).append(own)

    def read(name: str, own: ReadingOptions = options) -> Inputs:
        return replace(inputs_from_tables([table.copy() for table in by_stock[name]], own), title=name)

    return {name: partial(read, name) for name in by_stock}


def _is_id(table: Table) -> bool:
    return table.vocabulary is cmsy.VOCABULARY


def inputs_from_tables(tables: Sequence[Table], options: ReadingOptions, further: Further = read_covariate) -> Inputs:
    """``further`` reads any other tables that the caller wants from the plans."""
    data = [table for table in tables if not _is_id(table)]
    if not data:
        raise InputError(f"{tables[0].source} holds settings, and no catches. Give the catch file along with it.")
    keep_chosen_rows(data, options.rows)
    data = translate(data, options)
    stocks = {name for table in data for name in _choose_stock(table, options.stock)}
    if len(stocks) > 1:
        raise InputError(f"The files are for different stocks: {', '.join(sorted(stocks))}. Give files for one stock.")
    if options.stock is not None and not stocks and not any(map(_is_id, tables)):
        raise InputError(f"The option stock names '{options.stock}', and no table has a 'stock' column. Remove it.")
    cautions: list[str] = []
    own = _id_row([table for table in tables if _is_id(table)], next(iter(stocks), options.stock), cautions)
    if own:
        options = own.window(options)
        own.mark_index(data)
    with keeping_options(options):
        plans, catches = make_plans(data, options)
        read, units, notes = _apply(plans, catches, options, cautions)
    read |= further(plans)
    for plan in plans:
        plan.record()
    if own:
        read["surveys"], priors = own.corrected(read["surveys"], notes), own.priors(options, read["catch"])
    inputs = Inputs.from_tables([*data, *([own.table] if own else [])], read, units, notes, cautions)
    return with_settings(replace(inputs, priors=priors, options=own.options) if own else inputs, data, options)


def _apply(
    plans: list[Plan], catches: list[Amounts], options: ReadingOptions, cautions: list[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, str], list[str]]:
    """The tidy tables, their units, and a note on each series."""
    removals = [each for each in catches if not is_surveys_catch(each.plan)] or catches
    catch, series, notes = read_catch(removals, options), read_series(plans, options), []
    series += catch_rates(plans, catches, catch.set_index("year")["catch"], series)
    for each in series:
        what = "an absolute abundance, in the units of the catch" if each.kind == "abundance" else "an index"
        years = each.rows["year"]
        notes.append(f"'{each.name}' is {what}: {len(years)} values, {years.min()}-{years.max()}.")
    pieces = [each.rows.assign(series=each.name, kind=each.kind) for each in series]
    surveys = pd.concat(pieces or [pd.DataFrame(columns=list(_SURVEY_COLUMNS))], ignore_index=True)
    surveys = surveys[list(_SURVEY_COLUMNS)].astype(_SURVEY_COLUMNS)
    years = pd.concat([catch["year"], surveys["year"]])
    if years.max() - years.min() >= MAX_YEARS:
        raise InputError(f"The years run from {years.min()} to {years.max()}, past the limit of {MAX_YEARS:,} years.")
    for row in surveys[surveys.duplicated(["series", "year", "time", "value"])].itertuples():
        cautions.append(f"{row.place} repeats a value of {row.year}. Both count; delete one if it is a copy.")
    efforts = [each.effort.assign(series=each.name) for each in series if each.effort is not None]
    read = {
        "catch": with_catch_errors(catch, removals, options),
        "surveys": surveys.drop(columns=[name for name in ("time", "sd_factor") if surveys[name].isna().all()]),
        "effort": efforts[0].dropna(axis=1, how="all") if len(efforts) == 1 else None,
        "seasons": read_seasons(removals),
    }
    unit = max(each.plan.entries[column].unit for each in removals for column in each.columns)
    units = {"catch": unit} | {each.name: each.unit for each in series}
    return {name: table for name, table in read.items() if table is not None}, units, notes


def _id_row(tables: list[Table], stock: str | None, cautions: list[str]) -> cmsy.StockID | None:
    found = []
    for table in tables:
        column = table.require("stock")
        names = table.texts(column)
        if stock is None and len(set(names)) > 1:
            raise table.error(
                None, column, f"it is for several stocks ({listed(names)}). Choose one with the option stock."
            )
        table.keep_rows([stock in {name, None} for name in names])
        found += [table] * len(table.rows)
        if len(found) > 1:
            raise table.error(
                len(table.rows) - 1, column, f"'{stock or names[0]}' has a second row. Give each stock one."
            )
    if tables and not found:
        cautions.append(f"{tables[0].source} has no row for '{stock}', which so has none of its priors.")
    return cmsy.StockID(found[0]) if found else None


def _choose_stock(table: Table, wanted: str | None) -> list[str]:
    """Keep the rows of one stock, and return its name if the table has a column of them."""
    column = table.find("stock")
    if column is None:
        return []
    names = table.texts(column)
    distinct = [name for name in dict.fromkeys(names) if name]
    if wanted is None and len(distinct) > 1:
        remedy = "Choose one with the option stock; if the column holds sizes, call it 'abundance' or 'index'."
        raise table.error(None, column, f"the table holds {len(distinct)} stocks ({listed(distinct)}). {remedy}")
    if wanted is not None:
        if wanted not in distinct:
            raise unknown_name("stock", wanted, distinct)
        if len(distinct) > 1:
            if "" in names:
                raise table.error(names.index(""), column, "the stock is missing. Name it in every row.")
            table.keep_rows([name == wanted for name in names])
    return distinct[:1] if wanted is None else [wanted]
