"""A year's total from its parts, by fleet, area or month. A total that stands beside its parts counts once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from stockbayes.core.observations import year_spans
from stockbayes.tables.headers import normalise, words
from stockbayes.tables.splits import PERIOD, POPULATION, choosing, labels_of, listed, split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import parse_period

_TOTAL_WORDS = {"total", "totals", "tot", "subtotal", "sum", "all", "both", "combined", "overall", "annual", "итого"}
_TOTAL_WORDS |= {"итог", "всего", "сумма", "общий", "суммарный", "все", "оба"}
_CATCH_WORDS = {"catch", "catches", "removals", "ct", "вылов", "улов", "уловы", "изъятие"}
_FILLERS = {"grand", "of", "fleets", "gears", "countries", "areas", "sexes", "landings", "t", "tonnes", "tons", "kg"}
_THE_REST = {"other", "others", "rest", "remaining", "прочие", "остальные"}
#: How closely, and in what share of the years, parts must add up to a total.
_TOLERANCE, _MOST_YEARS = 0.01, 0.9
_PER_YEAR = {"month": 12, "mon": 12, "месяц": 12, "quarter": 4, "qtr": 4, "квартал": 4, "week": 53, "неделя": 53}
_PER_YEAR |= {"half": 2, "semester": 2, "полугодие": 2, "trimester": 4}


@dataclass(frozen=True)
class Dimension:
    """A column of the records whose labels are parts. Nothing is expected of a ``detail``, such as the day."""

    key: str
    kind: Literal["part", "period", "detail"]
    #: None where the parts are the table's own columns.
    column: Column | None = None
    #: The user has said that these are parts, so only a total that is called one is set aside.
    is_declared: bool = False

    @classmethod
    def of(cls, column: Column, is_declared: bool = False) -> "Dimension":
        is_fine = bool({"day", "week", "день", "неделя"} & set(words(column.title)))
        is_period = split_named(column.title) == PERIOD
        return cls(f"by {column.name}", "detail" if is_fine else "period" if is_period else "part", column, is_declared)


@dataclass
class Totals:
    by_year: pd.Series
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    #: The years that lack one of their months or quarters.
    short_years: set[int] = field(default_factory=set)


def periods_a_year(title: str) -> int | None:
    return next((_PER_YEAR[word] for word in words(title) if word in _PER_YEAR), None)


def is_total(label: str) -> bool:
    said = set(words(label))
    return bool(_TOTAL_WORDS & said and not _THE_REST & said) or label.casefold() in _CATCH_WORDS


def add_up(records: pd.DataFrame, dimensions: Sequence[Dimension], what: str, table: Table) -> Totals:
    """From one row of ``year``, ``value`` and labels for each part. A year with no value at all stays empty."""
    totals = Totals(pd.Series(dtype=float))
    left = [each for each in dimensions if records.loc[records["value"].notna(), each.key].nunique() > 1]
    rows = records.dropna(subset="value")
    for dimension in sorted(left, key=lambda each: ("detail", "period", "part").index(each.kind)):
        left.remove(dimension)
        others = ["year", *(each.key for each in left)]
        if dimension.kind == "detail":
            rows = rows.groupby(others, as_index=False, sort=False)["value"].sum()
            continue
        wide = rows.pivot(index=others, columns=dimension.key, values="value")
        wide = wide[[label for label in records[dimension.key].unique() if label in wide]]
        rows = _Parts(wide, dimension, what, table, totals).total().rename("value").reset_index()
    totals.by_year = rows.set_index("year")["value"].reindex(sorted(set(records["year"])))
    return totals


class _Parts:
    """A column for each label of one dimension, and a row for each year and label of the other dimensions."""

    def __init__(self, wide: pd.DataFrame, dimension: Dimension, what: str, table: Table, totals: Totals) -> None:
        self.wide, self.dimension, self.what, self.totals = wide, dimension, what, totals
        self.source, self.left_out = table.source, table.left_out
        self.years = wide.index.get_level_values("year")
        self.is_period = dimension.kind == "period" or sum(map(bool, map(parse_period, wide))) > wide.shape[1] / 2
        self.kept: list[str] = list(wide)
        #: Each part that is no total: whether it has a value, and whether a total stands in for it.
        self.given, self.covered = wide.notna(), wide.notna() & False

    def total(self) -> pd.Series:
        # A subtotal takes in its parts before a larger total takes it in.
        for label in sorted(self.kept, key=lambda each: (self._is_grand(each), self.wide[each].mean())):
            if label in self.kept and (members := self._members(label)):
                self._absorb(label, members)
        if len(self.kept) > 1:
            column, names = self.dimension.column, [label or "(blank)" for label in self.kept]
            parts = f"over {column.title} ({listed(names)})" if column else f"of {', '.join(names)}"
            over = "within each year" if self.is_period and self.dimension.key == "month" else parts
            self.totals.notes.append(f"The {self.what} is the sum {over}.")
            if column and split_named(column.title) == POPULATION and not self.dimension.is_declared:
                self.totals.cautions.append(
                    f"The {self.what} is added up {parts}, as of one stock. If these are separate stocks, fit each "
                    f"alone, as with the option {choosing(column, labels_of(column))}."
                )
        self._name_gaps()
        return self.wide[self.kept].sum(axis=1, min_count=1)

    def _is_grand(self, label: str) -> bool:
        return is_total(label) and set(words(label)) <= _TOTAL_WORDS | _CATCH_WORDS | _FILLERS

    def _excess(self, label: str, members: Sequence[str]) -> pd.Series:
        """By how much a total passes its parts, in units of what rounding allows, where both have values."""
        total, parts = self.wide[label], self.wide[list(members)]
        is_whole = (parts.fillna(0) % 1 == 0).all(axis=None) and total.median() > 10 * len(members)
        allowed = _TOLERANCE * total + (len(members) / 2 if is_whole else 0) + 1e-300
        summed = parts.sum(axis=1, min_count=1)
        return ((total - summed) / allowed)[(total > 0) | (summed > 0)].dropna()

    def _members(self, label: str) -> list[str]:
        """The parts that ``label`` is the total of, if any."""
        at, is_named = self.kept.index(label), is_total(label)
        size = self.wide[self.kept].mean()
        others = [each for each in self.kept if each != label and not (is_total(each) and size[each] > size[label])]
        if not label:  # A row with no label is the total, unless it is too small to be.
            return others if others and (self._excess(label, others) >= -1).all() else []
        if not others or (not is_named and (self.is_period or self.dimension.is_declared)):
            return []
        for members in (others, *(self._neighbours(at) if not self.is_period else ())):
            excess = self._excess(label, members)
            adds_up = len(excess) >= (1 if is_named else 3) and (excess.abs() <= 1).mean() >= _MOST_YEARS
            if adds_up and (is_named or self._is_no_chance(label, members)):
                return members
        return self._members_by_name(label, others) if is_named else []

    def _members_by_name(self, label: str, others: list[str]) -> list[str]:
        """For a total that nothing adds up to. Some of its parts may not be given, or the others may be no parts."""
        own = set(words(label)) - _TOTAL_WORDS - _CATCH_WORDS - _FILLERS
        share = (self.wide[others].sum(axis=1, min_count=1) / self.wide[label]).median()
        members = [each for each in others if own <= set(words(each))]
        if not members and share <= 1 and not any(map(is_total, others)):
            members = others
        is_near = bool(_TOTAL_WORDS.intersection(words(label))) and _MOST_YEARS <= share <= 1 / _MOST_YEARS
        if self.dimension.column or is_near or np.isnan(share):
            return members
        if self.dimension.is_declared:
            return []
        # The catch includes the landings by definition.
        if doubtful := [each for each in members if not set(words(each)) <= _TOTAL_WORDS | _FILLERS]:
            self.totals.cautions.append(
                f"{self.source}: '{label}' is taken to include {listed(doubtful)}. If they are further parts of the "
                f"{self.what}, set catch_columns={','.join(map(normalise, self.kept))}."
            )
        return members

    def _neighbours(self, at: int) -> list[list[str]]:
        """On each side, the run of columns whose sum is nearest to this one's."""
        runs, given = [], self.wide[self.wide[self.kept[at]].notna()]
        for side in (self.kept[:at][::-1], self.kept[at + 1 :]):
            if side:
                misses = (given[side].sum().cumsum() - given[self.kept[at]].sum()).abs()
                runs.append(side[: int(misses.to_numpy().argmin()) + 1])
        return runs

    def _is_no_chance(self, label: str, members: list[str]) -> bool:
        """Fixed shares such as 50, 30 and 20% add up by chance, and a part too small to see hides a near copy."""
        shares = self.wide[members].div(self.wide[label].where(self.wide[label] > 0), axis=0).fillna(0)
        if shares.mean().max() > 1 - 3 * _TOLERANCE:
            return False
        if shares[shares.sum(axis=1) > 0].std().max() > _TOLERANCE:
            return True
        is_last = label == self.kept[-1] and len(members) == len(self.kept) - 1
        column = self.dimension.column
        adding = f"add_over={column.name}" if column else f"catch_columns={','.join(map(normalise, self.kept))}"
        taken, remedy = ("their total", f"is a part, set {adding}") if is_last else ("a part", "is a total, call it so")
        self.totals.cautions.append(
            f"{self.source}: '{label}' equals the sum of {listed(members)}, and is taken as {taken}. If it {remedy}."
        )
        return is_last

    def _absorb(self, label: str, members: list[str]) -> None:
        excess, name = self._excess(label, members), label or "(blank)"
        self.totals.notes.append(f"'{name}' is the total of {listed(members)}, and counts once.")
        # A few parts beside a total need not be all of it.
        if (over := excess[excess < -1]).size:
            years = year_spans(over.index.get_level_values("year").tolist())
            self.totals.cautions.append(
                f"{self.source}: {listed(members)} add up to more than their total '{name}' in {years}. "
                "The total is used."
            )
        has_total = self.wide[label].notna()
        leaves = [each for each in self.given if each in members or each not in self.kept]
        self.covered.loc[has_total, leaves] = True
        self.given = self.given.drop(columns=label)
        self.wide[label] = self.wide[label].fillna(self.wide[members].sum(axis=1, min_count=1))
        self.kept = [each for each in self.kept if each not in members]

    def _name_gaps(self) -> None:
        """A period that most years have is expected in all, and a fleet in every year after its first."""
        given, covered = self.given, self.covered[list(self.given)]
        if self.is_period:
            split = given[~covered.any(axis=1)]
            groups = split.index.droplevel("year") if split.index.nlevels > 1 else np.zeros(len(split))
            missing = (split.groupby(groups).transform("mean") >= 0.5) & ~split
            per_year = periods_a_year(self.dimension.column.title) if self.dimension.column else None
            latest = max(parse_period(label, per_year) or 1 for label in given)
            if len(split) < 3 and len(split) < len(given) and latest < 0.74:
                missing = missing.assign(**{"the rest of the year": True})
        else:
            known = (given | covered).groupby(self.years).any()
            missing = (given & (self.wide[list(given)] > 0)).groupby(self.years).any().cummax() & ~known
        years = missing.index.get_level_values("year")
        gaps = [f"{label} in {year_spans(years[lacks].tolist())}" for label, lacks in missing.items() if lacks.any()]
        if gaps:
            short = years[missing.any(axis=1)].tolist()
            self.totals.short_years |= set(short if self.is_period else [])
            name = f"{self.dimension.column.title} " if self.dimension.column else ""
            shown = [*gaps[:4], "and more"] if len(gaps) > 4 else gaps
            is_left_out = all(map(self.left_out.covers, short))
            (self.totals.notes if is_left_out else self.totals.cautions).append(
                f"The {self.what} of {year_spans(short)} may be incomplete: there is no value for {name}"
                f"{'; '.join(shown)}. What there is counts as the whole year's. "
                "Write 0 where there was none, or leave out a last, unfinished year with end_year."
            )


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
