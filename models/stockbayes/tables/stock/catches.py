"""The catch of each year, from the columns, rows and files that hold its parts."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.tables.headers import words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.parts import is_total
from stockbayes.tables.stock import names
from stockbayes.tables.stock.amounts import Amounts, read_amounts
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.table import Column
from stockbayes.tables.units import measure

#: Words that mark one of several accounts of the same catch.
_VERSION = re.compile(
    r"scenario|alt(ernative)?|base(case)?|old|new|revised|original|previous|official|ices|wg|estimated?|corrected"
    r"|adjusted|reconstructed|smoothed|raw|version|sensitivity"
)
#: Headers that say nothing of a fleet, and so may number scenarios.
_NUMBERED = re.compile(r"(catch|landings|c|s|sc|v|run)_?(\d{1,2})|(catch|landings)_[a-e]")
#: Tonnes to thousands or to pounds, and the like.
_CONVERSIONS = np.array([2.20462, 1e3, 2204.62, 1e6])


def read_catch(
    layouts: Sequence[Layout], options: ReadingOptions, notes: list[str], cautions: list[str]
) -> tuple[pd.DataFrame, str, list[Amounts]]:
    """The table of ``year, catch, place``, its unit, and each table's records."""
    holders = [layout for layout in layouts if layout.of("catch")]
    if not holders:
        headers = "; ".join(f"{e.table.source} has {', '.join(c.header for c in e.table.columns)}" for e in layouts)
        raise InputError(f"No catch column was found ({headers}). Call it 'catch', or set the option catch_columns.")
    for layout in holders:
        _refuse_rival_columns(layout)
    read = [read_amounts(layout, layout.of("catch"), "catch") for layout in holders]
    # What a survey caught with its effort makes its index. It is not the fishery's catch.
    removals = [each for each in read if not (each.layout.role == "index" and each.layout.of("effort"))] or read
    unit = _one_unit(removals)
    are_parts = bool(options.catch_columns) and all(":" in entry for entry in options.catch_columns)
    rows: dict[int, tuple[float, str]] = {}
    for amounts in removals:
        totals, table = amounts.totals(), amounts.layout.table
        notes += totals.notes
        cautions += totals.cautions
        if not options.catch_columns:
            cautions += _left_out_removals(amounts)
        firsts = amounts.records.sort_values("value", key=pd.Series.isna, kind="stable").drop_duplicates("year")
        repeated, by_title = [], {column.title: column for column in amounts.columns}
        for year, at, title in zip(firsts["year"], firsts["at"], firsts["column"], strict=True):
            total, (earlier, where) = totals.by_year[year], rows.get(year, (np.nan, ""))
            if np.isnan(earlier):
                rows[year] = total, table.place(at, by_title[title])
            elif are_parts:
                rows[year] = np.nansum([earlier, total]), where
            elif total == earlier:
                repeated.append(year)
            elif not np.isnan(total):
                problem = f"a second catch for {year}, {total:g}, differs from {earlier:g} at {where}."
                table.reject(at, by_title[title], f"{problem} {_two_files_remedy(removals)}")
        table.counted_once("catch", repeated)
    if are_parts and len(removals) > 1:
        notes.append(f"The catches of {' and '.join(each.layout.table.source for each in removals)} are added up.")
    catch = pd.DataFrame([(year, *rows[year]) for year in sorted(rows)], columns=["year", "catch", "place"])
    if catch["catch"].isna().all():
        raise holders[0].table.error(
            None, read[0].columns[0], "the column is empty. Fill in the catches, with 0 for none."
        )
    return catch, unit, read


def _two_files_remedy(removals: Sequence[Amounts]) -> str:
    entries = [f"{each.layout.table.name}:{column.name}" for each in removals for column in each.columns]
    if not all(each.layout.table.name for each in removals):
        return "Give one total for each year."
    return f"Give one total for each year or, if the files hold parts of it, set catch_columns={','.join(entries)}."


def _unit_of(layout: Layout, column: Column) -> str:
    """For telling units apart, a header's last words count too, as in ``catch_kg``."""
    said = words(column.title)
    endings = (" ".join(said[at:]) for at in range(len(said)))
    return layout.unit(column) or next(
        (ending for ending in endings if measure(ending) and ending not in {"n", "no"}), ""
    )


def _one_unit(removals: Sequence[Amounts]) -> str:
    columns = [(each.layout, column) for each in removals for column in each.columns]
    first = next((unit for layout, column in columns if (unit := _unit_of(layout, column))), "")
    for layout, column in columns:
        unit = _unit_of(layout, column)
        if unit and (measure(unit) or unit) != (measure(first) or first):
            remedy = "Use one unit or, if they are the same catch twice, name one with the option catch_columns."
            raise layout.table.error(None, column, f"the catch is in {unit} here and {first} elsewhere. {remedy}")
    return next((unit for layout, column in columns if (unit := layout.unit(column))), "")


def _refuse_rival_columns(layout: Layout) -> None:
    """Columns are parts of the catch unless their names or their values show them to be accounts of the same one."""
    columns = layout.of("catch")
    chosen = [] if set(columns) <= layout.declared or any(is_total(each.title) for each in columns) else columns
    values = {column: column.rough_numbers for column in chosen}
    for first, second in combinations(columns if len(columns) < 100 else [], 2):
        are_rivals = first.name == second.name
        if first in values:
            both = (values[first] > 0) & (values[second] > 0)
            ratios = np.abs(np.log(values[first][both] / values[second][both]))
            is_converted = both.sum() >= 3 and np.abs(ratios[:, None] - np.log(_CONVERSIONS)).max(0).min() < 0.002
            is_copy = both.sum() >= 3 and 1 / 3 < np.mean((ratios == 0) & (values[first][both] > 20)) < 1
            is_marked = any(_VERSION.fullmatch(word) for word in {*words(first.title)} ^ {*words(second.title)})
            are_roles = first.role == second.role == "catch"
            is_numbered = all(_NUMBERED.fullmatch(each.name) for each in (first, second))
            is_alike = is_numbered and both.sum() >= 3 and np.median(ratios) < np.log(1.4) and ratios.std() < 0.25
            are_rivals |= bool(is_converted or is_copy or is_alike or (both.any() and (is_marked or are_roles)))
        if are_rivals:
            remedy = "Name the one to use with the option catch_columns or, if they are parts of it, name all."
            raise layout.table.error(
                None, None, f"'{first.header}' and '{second.header}' could each be the catch. {remedy}"
            )


def _left_out_removals(amounts: Amounts) -> list[str]:
    """Discards beside landings, or the unread numbers of a file of catches, may be removals too."""
    layout = amounts.layout
    totals = [column for column in amounts.columns if is_total(column.title)]
    is_all = any("landings" not in each.name and (amounts.columns[1:] or "total" in each.name) for each in totals)
    known = (*layout.kinds, *layout.splits, *layout.calendar.times, *layout.errors, *layout.possible_efforts)
    known += tuple(layout.counters)
    others = [
        column
        for column in layout.table.columns
        if column not in known and column.name and np.nansum(column.rough_numbers) > 0 and not is_all
        if names.is_other_removal(column) or (layout.role == "catch" and not totals and names.may_be_fleet(column))
    ]
    if not others:
        return []
    entries = ",".join(column.name for column in (*amounts.columns, *others))
    return [
        f"{layout.table.source}: the catch does not include {', '.join(column.header for column in others)}. If these "
        f"are further removals from the stock, name all that are with the option catch_columns={entries}."
    ]
