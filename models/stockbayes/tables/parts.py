"""A year's total from its parts, by fleet, area or month. A total that stands beside its parts counts once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stockbayes.core.observations import year_spans
from stockbayes.tables.headers import words
from stockbayes.tables.splits import POPULATION, choosing, labels_of, listed, split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import parse_period
from stockbayes.tables.totals import Dimension, Parts

_PER_YEAR = {"month": 12, "mon": 12, "месяц": 12, "quarter": 4, "qtr": 4, "квартал": 4, "week": 53, "неделя": 53}
_PER_YEAR |= {"half": 2, "semester": 2, "полугодие": 2, "trimester": 4}


@dataclass
class Totals:
    by_year: pd.Series
    #: The dimensions that have several labels, each with its totals.
    settled: list[Dimension] = field(default_factory=list)
    #: What is said of each gap, with its years; and the years that lack one of their months or quarters.
    gaps: dict[str, list[int]] = field(default_factory=dict)
    short_years: set[int] = field(default_factory=set)

    def name_gaps(self, table: Table) -> None:
        for gap, years in self.gaps.items():
            (table.notes if all(map(table.left_out.covers, years)) else table.cautions).append(gap)


def periods_a_year(title: str) -> int | None:
    return next((_PER_YEAR[word] for word in words(title) if word in _PER_YEAR), None)


def add_up(records: pd.DataFrame, dimensions: Sequence[Dimension], what: str, table: Table) -> Totals:
    """From one row of ``year``, ``value`` and labels for each part. A year with no value at all stays empty."""
    totals, rows = Totals(pd.Series(dtype=float)), records.dropna(subset="value")
    left = [each for each in dimensions if rows[each.key].nunique() > 1]
    for dimension in sorted(left, key=lambda each: ("detail", "period", "part").index(each.kind)):
        left.remove(dimension)
        others = ["year", *(each.key for each in left)]
        if dimension.kind == "detail":
            rows = rows.groupby(others, as_index=False, sort=False)["value"].sum()
        else:
            wide = rows.pivot(index=others, columns=dimension.key, values="value")
            wide = wide[[label for label in records[dimension.key].unique() if label in wide]]
            if dimension.totals is None:
                dimension = _settled(wide, dimension, what, table)
            rows = _summed(wide, dimension, what, totals).rename("value").reset_index()
        totals.settled.append(dimension)
    totals.by_year = rows.set_index("year")["value"].reindex(sorted(set(records["year"])))
    return totals


def _settled(wide: pd.DataFrame, dimension: Dimension, what: str, table: Table) -> Dimension:
    parts, column = Parts(wide, dimension, what, table), dimension.column
    dimension = replace(dimension, totals=parts.settle())
    names = [label or "(blank)" for label in parts.kept]
    over = f"over {column.title} ({listed(names)})" if column else f"of {', '.join(names)}"
    if len(names) > 1 and column and split_named(column.title) == POPULATION and not dimension.is_declared:
        table.cautions.append(
            f"The {what} is added up {over}, as of one stock. If these are separate stocks, fit each alone, as with "
            f"the option {choosing(column, labels_of(column))}."
        )
    elif len(names) > 1:
        table.assumptions.append(f"the {what} is the sum {'within each year' if dimension.key == 'month' else over}.")
    return dimension


def _summed(wide: pd.DataFrame, dimension: Dimension, what: str, totals: Totals) -> pd.Series:
    # Of each part that is no total: whether it has a value, and whether a total stands in for it.
    given, covered, kept = wide.notna(), wide.notna() & False, list(wide)
    for label, parts in (dimension.totals or {}).items():
        if label in kept and (members := [each for each in parts if each in kept]):
            kept = [each for each in kept if each not in members]
            given = given.drop(columns=label)
            covered.loc[wide[label].notna(), [each for each in given if each not in kept]] = True
            wide = wide.assign(**{label: wide[label].fillna(wide[members].sum(axis=1, min_count=1))})
    is_period = dimension.has_periods(list(wide))
    missing = _missing_periods(given, covered, dimension) if is_period else _missing_parts(wide, given, covered)
    years = missing.index.get_level_values("year")
    if gaps := [f"{label} in {year_spans(years[lacks].tolist())}" for label, lacks in missing.items() if lacks.any()]:
        short, name = years[missing.any(axis=1)].tolist(), f"{dimension.column.title} " if dimension.column else ""
        totals.short_years |= set(short if is_period else [])
        shown = "; ".join([*gaps[:4], "and more"] if len(gaps) > 4 else gaps)
        gap = (
            f"The {what} of {year_spans(short)} may be incomplete: there is no value for {name}{shown}. What there is "
            "counts as the whole year's. Write 0 where there was none, or leave out a last, unfinished year with "
            "end_year."
        )
        totals.gaps[gap] = short
    return wide[kept].sum(axis=1, min_count=1)


def _missing_periods(given: pd.DataFrame, covered: pd.DataFrame, dimension: Dimension) -> pd.DataFrame:
    """A period that most years have is expected in all."""
    split = given[~covered[list(given)].any(axis=1)]
    groups = split.index.droplevel("year") if split.index.nlevels > 1 else np.zeros(len(split))
    missing = (split.groupby(groups).transform("mean") >= 0.5) & ~split
    per_year = periods_a_year(dimension.column.title) if dimension.column else None
    if len(split) < min(3, len(given)) and max(parse_period(label, per_year) or 1 for label in given) < 0.74:
        return missing.assign(**{"the rest of the year": True})
    return missing


def _missing_parts(wide: pd.DataFrame, given: pd.DataFrame, covered: pd.DataFrame) -> pd.DataFrame:
    """A fleet is expected in every year after its first."""
    known = (given | covered[list(given)]).groupby("year").any()
    return (given & (wide[list(given)] > 0)).groupby("year").any().cummax() & ~known


def without_repeats(
    table: Table, column: Column, records: pd.DataFrame, keys: Sequence[str], what: str
) -> pd.DataFrame:
    """One record for each year and label. ``records`` also has ``at``, its row. Equal values count once."""
    keys = ["year", *keys]
    filled = records.dropna(subset="value")
    again = filled.duplicated(keys)
    if again.any():
        firsts = filled.groupby(keys, sort=False)[["value", "at"]].transform("first")
        differs = again & (filled["value"] != firsts["value"])
        for label, row in filled[differs].iterrows():
            where = table.place(int(firsts.loc[label, "at"]), column)
            problem = (
                f"a second {what} for {row['year']}, {row['value']:g}, differs from {firsts.loc[label, 'value']:g}"
            )
            table.reject(int(row["at"]), column, f"{problem} at {where}. Give one total for each year.")
        table.counted_once(what, filled.loc[again & ~differs, "year"])
    return pd.concat([filled[~again], records[records["value"].isna()]]).drop_duplicates(keys).sort_index()
