"""The catch of each year, from the columns, rows and files that hold its parts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.errors import AmbiguousInputError, Choice, InputError
from stockbayes.tables.headers import IGNORE
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.stock.amounts import Amounts


def read_catch(removals: Sequence[Amounts], options: ReadingOptions) -> pd.DataFrame:
    """The table of ``year, catch, place``. Files may hold different years, but are added up only as asked."""
    are_parts = bool(options.catch_columns) and all(":" in entry for entry in options.catch_columns)
    rows: dict[int, tuple[float, str]] = {}
    for amounts in removals:
        totals, table = amounts.totals(), amounts.plan.table
        totals.name_gaps(table)
        firsts = amounts.records.sort_values("value", key=pd.Series.isna, kind="stable").drop_duplicates("year")
        repeated = []
        for year, at, label in zip(firsts["year"], firsts["at"], firsts["column"], strict=True):
            total, (earlier, where) = totals.by_year[year], rows.get(year, (np.nan, ""))
            if np.isnan(earlier):
                rows[year] = total, table.place(at, amounts.labels[label])
            elif are_parts:
                rows[year] = np.nansum([earlier, total]), where
            elif total == earlier:
                repeated.append(year)
            elif not np.isnan(total):
                problem = f"a second catch for {year}, {total:g}, differs from {earlier:g} at {where}."
                question = _which_file(removals, year, f"{table.place(at, amounts.labels[label])}: {problem}")
                table.reject(at, amounts.labels[label], question)
        table.counted_once("catch", repeated)
        if are_parts and amounts is not removals[0]:
            table.notes.append(f"its catch is added to that of {removals[0].plan.table.source}, as asked.")
    catch = pd.DataFrame([(year, *rows[year]) for year in sorted(rows)], columns=["year", "catch", "place"])
    if catch["catch"].isna().all():
        table, column = removals[0].plan.table, removals[0].columns[0]
        raise table.error(None, column, "the column is empty. Fill in the catches, with 0 for none.")
    return catch


def _which_file(removals: Sequence[Amounts], year: int, problem: str) -> InputError:
    if len({each.plan.table.name for each in removals} - {""}) < len(removals):
        return InputError(f"{problem} Give one total for each year.")
    amounts = {each: each.totals().by_year.get(year, np.nan) for each in removals}
    entries = ",".join(each.plan.table.entry(column) for each in removals for column in each.columns)
    choices = [Choice(f"parts, which come to {np.nansum(list(amounts.values())):g}", {"catch_columns": entries})]
    rivals = [each for each in removals if not np.isnan(amounts[each])]
    for own in rivals:
        left = (each.plan.giving(dict.fromkeys(each.columns, IGNORE))["roles"] for each in rivals if each is not own)
        choices.append(Choice(f"{own.plan.table.name} alone, which has {amounts[own]:g}", {"roles": ",".join(left)}))
    return AmbiguousInputError(problem, choices)
