"""What a family does with its tables before it reads them: keep the chosen rows, and settle what splits the rest."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import LeftOut
from stockbayes.core.options import TableOptions
from stockbayes.tables.cells import is_missing, text_of
from stockbayes.tables.parts import add_up, without_repeats
from stockbayes.tables.splits import (
    ALTERNATIVE,
    POPULATION,
    declared_parts,
    holds_labels,
    keep_chosen_rows,
    keeping_options,
    labels_of,
    listed,
    refuse_alternatives,
    split_named,
)
from stockbayes.tables.table import Column, Table
from stockbayes.tables.totals import Dimension


def select_rows(
    tables: Sequence[Table],
    options: TableOptions,
    additive: Collection[str] = (),
    observed: Mapping[str, str] | None = None,
) -> None:
    """Apply ``rows``, excuse what the options leave out, and add up or refuse rows that an unread column tells apart.

    Parameters
    ----------
    additive
        The roles whose parts add up to a year's total, such as a catch by country or month.
    observed
        The series that each role of observations gives, by which ``exclude`` names it.
    """
    if options.roles and not any(table.vocabulary and table.vocabulary.given for table in tables):
        raise InputError("This model's reader does not take the option roles. Rename the columns instead.")
    keep_chosen_rows(tables, options.rows)
    with keeping_options(options):
        _settle_splits(tables, options, additive)
    for table in tables:
        for column in table.columns:
            if column.role in (observed or {}):
                column.series = [(observed or {})[str(column.role)]] * len(table.rows)


def _settle_splits(tables: Sequence[Table], options: TableOptions, additive: Collection[str]) -> None:
    declared = declared_parts(tables, options.add_over)
    for table in tables:
        table.left_out = LeftOut.by(options)
        splits = [
            column
            for column in table.columns
            if column in declared or (column.role is None and split_named(column.title) and holds_labels(table, column))
        ]
        splits = [column for column in splits if len(set(labels_of(column)) - {""}) > 1]
        for column in splits:
            if split_named(column.title) == ALTERNATIVE and column not in declared:
                refuse_alternatives(table, column)
        if splits and not _merge(table, [Dimension.of(each, each in declared) for each in splits], additive):
            for column in splits:
                _judge(table, column)


def _merge(table: Table, dimensions: list[Dimension], additive: Collection[str]) -> bool:
    """Make one row of each year, if all that differs within a year can be added up."""
    summed = [column for column in table.columns if column.role in additive]
    if not summed or not table.find("year"):
        return False
    years = table.years()
    firsts = pd.Series(range(len(years))).groupby(years).first()
    splitting = [each.column for each in dimensions]
    single: dict[Column, list[object]] = {}
    for column in (each for each in table.columns if each not in (*summed, *splitting)):
        found: dict[int, dict[str, object]] = {year: {} for year in firsts.index}
        for year, cell in zip(years, column.cells, strict=True):
            if not is_missing(cell):
                found[year].setdefault(text_of(cell), cell)
        if column.role not in {None, "year"} and any(len(cells) > 1 for cells in found.values()):
            return False
        single[column] = [next(iter(cells.values()), None) for cells in found.values()]
    labels = {each.key: labels_of(each.column) for each in dimensions if each.column}
    for column in summed:
        values = table.numbers(column, "non-negative")
        records = pd.DataFrame({"year": years, "value": values, "at": range(len(years)), **labels})
        records = without_repeats(table, column, records, list(labels), column.title)
        totals = add_up(records, dimensions, column.title, table)
        totals.name_gaps(table)
        single[column] = totals.by_year.tolist()
    for column in table.columns:
        column.cells = single.get(column, [None] * len(firsts))
        column.used |= column in splitting
    table.rows = [table.rows[at] for at in firsts]
    return True


def _judge(table: Table, column: Column) -> None:
    """Parts of a population are not repeated counts of the whole. Two surveys of one year may be."""
    labels, year = labels_of(column), table.find("year")
    rows = pd.DataFrame({"year": table.years() if year else range(len(labels)), "label": labels})
    shares_a_year = (rows[rows["label"] != ""].groupby("year")["label"].nunique() > 1).any()
    if split_named(column.title) != POPULATION:
        return
    if shares_a_year:
        raise table.error(
            None,
            column,
            f"a year has rows for different parts of the population ({listed(labels)}), and this model sees only the "
            "whole. Give the whole population's values, or the files of one part alone.",
        )
    table.cautions.append(
        f"{table.place(None, column)} changes between rows ({listed(labels)}), and all are taken as one population."
    )
