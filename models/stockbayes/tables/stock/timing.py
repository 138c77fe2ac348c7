"""When each column's values were taken: the row's year, or a column of times or dates that goes with it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stockbayes.core.types import Array
from stockbayes.tables.cells import is_missing
from stockbayes.tables.headers import words
from stockbayes.tables.parts import periods_a_year
from stockbayes.tables.splits import PERIOD, split_named
from stockbayes.tables.table import Column, Table, not_a_year
from stockbayes.tables.times import EARLIEST_YEAR, is_day_first, parse_period, parse_time, parse_times

_TIME_WORDS = {"time", "times", "timing", "date", "dates", "year", "years", "yr", "fraction", "frac", "дата", "время"}
_FILLERS = {*_TIME_WORDS, "obs", "of", "decimal", "mid", "month", "quarter", "год", "месяц", "квартал", "doy", "day"}
_FILLERS |= {"mon", "qtr", "half", "semester", "trimester", "week", "полугодие", "неделя"}
_OF_A_KIND = {"survey": "index", "index": "index", "cpue": "index", "catch": "catch", "effort": "effort"}


@dataclass(frozen=True)
class Times:
    """One column's years and parts of the year, with NaN for what it does not say."""

    years: Array
    parts: Array


@dataclass(frozen=True)
class Clock:
    """The year of each row of a column of values, and the part of the year, with the column that gave that."""

    years: list[int | None]
    parts: Array
    source: Column | None


class Calendar:
    """The columns of one table that tell the time."""

    def __init__(self, table: Table) -> None:
        self.table = table
        keys = {each: times for each in table.columns if each.role in {"year", "time"} and (times := self._dates(each))}
        if not keys:
            key = next(each for each in table.columns if each.role in {"year", "time"})
            at = [*parse_times(key.cells), None].index(None) % len(key.cells)
            raise table.error(at, key, not_a_year(key.cells[at]))
        # Beside a year, a season is a part of it, and a column that is called a time may hold anything.
        self.key = min(keys, key=lambda each: self._rank(each, keys[each]))
        self.times = {self.key: keys[self.key]}
        for column in (each for each in table.columns if each is not self.key):
            times = self._beside_key(column, keys.get(column))
            if times:
                self.times[column] = times
            if column.role in {"year", "time"} and not (times and np.isfinite(times.years).any()):
                column.role = None

    def _rank(self, column: Column, times: Times) -> tuple[bool, bool, bool]:
        return not np.nanmin(times.years) >= EARLIEST_YEAR, column.role != "year", column.name in {"season", "сезон"}

    def _dates(self, column: Column) -> Times | None:
        moments = parse_times(column.cells)
        if not sum(map(bool, moments)) > column.filled.sum() / 2:
            return None
        return Times(*np.array([moment or (np.nan, np.nan) for moment in moments], dtype=float).T)

    def _beside_key(self, column: Column, dates: Times | None) -> Times | None:
        if column.is_given and column.role not in {"year", "time"}:
            return None
        filled = column.filled
        said, unknown = set(words(column.title)), np.full(len(column.cells), np.nan)
        is_spicts = re.fullmatch(r"time_?[cie](_?\d+)*", column.name)
        if dates and (np.nanmin(dates.years) >= EARLIEST_YEAR or (is_spicts and self.key.role == "time")):
            return dates
        if not filled.any():
            return None
        if is_spicts and self.key.role == "time":
            at = next(at for at in np.flatnonzero(filled).tolist() if not parse_time(column.cells[at]))
            raise self.table.error(at, column, not_a_year(column.cells[at]))
        numbers = column.rough_numbers[filled]
        if _TIME_WORDS & said and ((numbers >= 0) & (numbers <= 1)).all():
            unknown_parts = unknown.copy()
            unknown_parts[filled] = numbers
            return Times(unknown, unknown_parts)
        if {"doy", "julian", "yday"} & said or {"day", "year"} <= said:
            days = unknown.copy()
            days[filled] = (numbers - 1) / 365
            return Times(unknown, days) if ((numbers >= 1) & (numbers <= 366)).all() else None
        if split_named(column.title) == PERIOD or periods_a_year(column.title) or column.name == "q":
            per_year = 4 if column.name == "q" else periods_a_year(column.title)
            parts = np.array([parse_period(cell, per_year) or np.nan for cell in column.cells])
            is_period = np.isfinite(parts).sum() > filled.sum() / 2 and not (numbers % 0.5 > 0).any()
            return Times(unknown, parts) if is_period and parse_period(column.title) is None else None
        # Whatever it is called, a column that keeps to the row's year holds dates.
        dates = self._dates(column) if column.role != "catch" else None
        if dates and filled.sum() >= (1 if _TIME_WORDS & said or np.isnan(numbers).all() else 3):
            apart = (dates.years - self.times[self.key].years)[filled]
            is_dated = np.isfinite(dates.parts).any() or _TIME_WORDS & said
            if is_dated and np.nanmin(dates.years) >= EARLIEST_YEAR and np.mean(np.abs(apart) <= 1) >= 0.9:
                return dates
        return None

    def clock(self, column: Column, kinds: dict[Column, str]) -> Clock:
        """The time of a column's values. A catch stays in its row's year unless it has years of its own."""
        own = self._named_for(column, kinds) or self._beside(column, kinds)
        key = self._key_of(column)
        years, parts, source = self.times[key].years, self.times[key].parts, key
        key.used = True
        for each in own:
            times, each.used = self.times[each], True
            if _stem(each.title) or kinds[column] not in {"catch", "effort"}:
                # A list of SPiCT's has no row's year to fall back on.
                is_list = each.role == key.role == "time" and np.isfinite(times.years).any()
                years = np.where(np.isfinite(times.years) | is_list, times.years, self.times[key].years)
            if np.isfinite(times.parts[column.filled]).any():
                parts, source = times.parts, each
                break
        for each in (key, *own):
            self._check(each, column, years)
        return Clock([int(year) if np.isfinite(year) else None for year in years], parts, source)

    def _check(self, timed: Column, column: Column, years: Array) -> None:
        times = self.times[timed]
        has_years = np.isfinite(times.years).any()
        for at in np.flatnonzero(column.filled).tolist():
            is_unread = has_years and np.isnan(times.years[at]) and not is_missing(timed.cells[at])
            if is_unread or (np.isnan(years[at]) and is_missing(timed.cells[at]) and timed.role in {"year", "time"}):
                raise self.table.error(at, timed, not_a_year(timed.cells[at]))
        if is_day_first(timed.cells) is None:
            problem = "its dates could have the day or the month first. Write them as 1998-07-04."
            raise self.table.error(None, timed, problem)
        self.table.check_span(timed, years)

    def _key_of(self, column: Column) -> Column:
        """Tables that stand side by side each have a year column on their left."""
        before = self.table.columns[: self.table.columns.index(column)]
        stem = _stem(self.key.title)
        twins = [each for each in before if each in self.times and _is_twin(each, self.key) and not stem]
        return twins[-1] if twins else self.key

    def _named_for(self, column: Column, kinds: dict[Column, str]) -> list[Column]:
        """``year.index1`` goes with ``index1``, ``timeI`` with ``obsI2``, and ``survey date`` with every survey."""
        name, kind = _stem(column.title), "index" if kinds[column] == "abundance" else kinds[column]
        stems = {each: _stem(each.title) for each in self.times}
        taken = {_stem(each.title) for each in (*kinds, *self.table.ignored)}
        letters = {"c": "catch", "i": "index", "e": "effort"}
        for matches in (
            [each for each, stem in stems.items() if stem and stem == name],
            [
                each
                for each, stem in stems.items()
                if stem.isdigit() and re.fullmatch(rf"\D+{stem}", name) and each.role != "year"
            ],
            [each for each, stem in stems.items() if stem and stem not in taken and name.startswith(stem)],
            [each for each, stem in stems.items() if stem not in taken and (_OF_A_KIND | letters).get(stem) == kind],
        ):
            if matches:
                nearest = self._nearest(matches, column)
                return self._finest_first([each for each in matches if each is nearest or each.name != nearest.name])
        return []

    def _beside(self, column: Column, kinds: dict[Column, str]) -> list[Column]:
        """Of times that name no column, one serves all; several serve their neighbours."""
        named = {each for other in kinds for each in self._named_for(other, kinds)}
        free = [
            each
            for each, times in self.times.items()
            if each not in named
            and not any(_stem(each.title) == _stem(other.title) != "" for other in self.table.ignored)
            and each is not self.key
            and not _is_twin(each, self.key)
            and np.isfinite(times.parts).any()
            and not np.mean(np.abs(times.years - self.times[self.key].years)[each.filled] > 1) > 0.1
        ]
        periods = [each for each in free if np.isnan(self.times[each].years).all() and not _stem(each.title)]
        dates = [each for each in free if each not in periods]
        series = [each for each in self.table.columns if kinds.get(each) in {"index", "abundance"}]
        if column not in series:
            return self._finest_first(
                [each for each in free if not _stem(each.title) and each.filled[column.filled].all()]
            )
        if len(dates) > 1:
            position = self.table.columns.index
            comes_first = position(dates[0]) < position(series[0])
            side = [each for each in dates if (position(each) < position(column)) == comes_first]
            dates = [self._nearest(side, column)] if side else []
        elif dates and (matching := [each for each in series if (each.filled == dates[0].filled).all()]):
            dates = dates if column in matching else []
        return self._finest_first([*dates, *periods])

    def _nearest(self, candidates: Sequence[Column], column: Column) -> Column:
        """Of two that are as near, the one on the left."""
        position = self.table.columns.index
        return min(candidates, key=lambda each: (abs(position(each) - position(column)), position(each)))

    def _finest_first(self, columns: list[Column]) -> list[Column]:
        return sorted(columns, key=lambda each: -(periods_a_year(each.title) or 366))


def _stem(title: str) -> str:
    """A header without its words for time: ``i1`` for both ``timeI1`` and ``obsI1``."""
    return re.sub("^(time|obs|year)(?=[cie]\\d*$)", "", "".join(word for word in words(title) if word not in _FILLERS))


def _is_twin(column: Column, key: Column) -> bool:
    """The same header again, perhaps with the number that R and pandas add to a repeat."""
    return re.fullmatch(rf"{re.escape(key.name)}(_\d+)?", column.name) is not None
