"""The Lowestoft (VPA) format: a table of one quantity by year and age, and the file of surveys.

Darby, C. D. & Flatman, S. (1994), Virtual Population Analysis: version 3.1 (Windows/DOS) user guide, MAFF, Lowestoft.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.records import OLDEST_AGE, UNSTATED, survey_name
from stockbayes.catch_at_age.data.schema import AT_AGE
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.tables.cells import Mark, is_ambiguous, is_missing, readings, text_of
from stockbayes.tables.limits import MAX_YEARS
from stockbayes.tables.table import MARKS, which_decimal_mark

FULL_TABLE, ONE_ROW, ONE_VALUE, ONE_COLUMN = 1, 2, 3, 5
_LONGEST_HEADING = 12
_SPACE = r"[\s;]+"
_SURVEY_FORM = (
    "After a title and 100 plus their number, each survey has lines for its name, its first and last year, "
    "'1 1 start end', and its first and last age; then a row a year of the effort and the indices."
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d+$)")


class Line(NamedTuple):
    number: int
    text: str

    def cells(self, count: int) -> list[str]:
        """Split at spaces, or at whichever mark gives ``count`` cells. Words after those cells are a comment."""
        text = re.split(r"(?<!\S)#(?![A-Z/]+[A0!?])|!\s", self.text)[0].replace('"', " ").replace("'", " ")
        cells = [cell.strip(",") for cell in re.split(_SPACE, text) if cell.strip(",")]
        for mark in ";\t,":
            if len(cells) < count <= len(marked := text.split(mark)) and _are_cells(marked[:count]):
                cells = [cell.strip() for cell in marked]
        extra = next((at for at in range(count, len(cells)) if not (cells[at] and _are_cells([cells[at]]))), None)
        return cells[:extra]

    def starts_with_numbers(self, count: int) -> bool:
        cells = self.cells(count)[:count]
        return len(cells) == count and all(map(_readings, cells))

    @property
    def is_data(self) -> bool:
        return _are_cells(re.split(r"[\s;,]+", self.text.strip().strip('"'))[:1]) and bool(self.cells(1))


def _readings(cell: str) -> dict[Mark, float]:
    return dict(readings(_FORTRAN_EXPONENT.sub("e", cell)))


def _are_cells(cells: list[str]) -> bool:
    return all(is_missing(cell) or _readings(cell) for cell in cells)


@dataclass
class LowestoftFile:
    path: Path
    text: str
    #: The options ``decimal`` and ``missing``.
    decimal: str | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.notes: list[str] = []
        #: Notes of columns beyond the stated ages.
        self.surplus: list[str] = []

    @cached_property
    def _all_lines(self) -> list[Line]:
        lines = enumerate(self.text.split("\n"), start=1)
        return [Line(number, text) for number, text in lines if text_of(text).strip(' ,;"')]

    @cached_property
    def lines(self) -> list[Line]:
        """Without comments."""
        return [line for line in self._all_lines if not line.text.lstrip().startswith("#")]

    @property
    def title(self) -> str:
        return text_of(self._all_lines[0].text).strip(' ,;"') if self._all_lines else ""

    @property
    def is_simulated(self) -> bool:
        return self.title.lstrip("# ").casefold().startswith("simulated")

    @cached_property
    def _table_at(self) -> int | None:
        """The line of a table's years, which the lines of its ages and its layout follow."""
        for at, (years, ages, layout) in enumerate(zip(self.lines[:6], self.lines[1:], self.lines[2:], strict=False)):
            if (
                _is_range(years)
                and _is_range(ages)
                and re.match(r'\s*"?\d"?(?![\d.])[\s,;]*([^\d\s,;.-].*)?$', layout.text)
            ):
                return at
        return None

    @property
    def is_table(self) -> bool:
        return self._table_at is not None and _are_years(self.lines[self._table_at]) and not self.is_surveys

    @property
    def code(self) -> int | None:
        """The second number of the line before the years, which says what the table holds."""
        if self._table_at and _is_range(line := self.lines[self._table_at - 1]):
            return int(line.cells(2)[1])
        return None

    @cached_property
    def _surveys_at(self) -> list[int]:
        """The line of each survey's years: its name comes before, and its season and its ages after."""
        lines = self._all_lines
        found: list[int] = []
        for at in range(1, len(lines) - 2):
            if found and at < found[-1] + 4:
                continue
            # A name may begin with a number, as "1 Spring" does.
            is_named = not lines[at - 1].is_data or bool(re.match(r"[^#!]*[^\W\d_]{3}", lines[at - 1].text))
            has_ages = _is_range(Line(0, " ".join(lines[at + 2].cells(2)[:2])))
            if is_named and _is_range(lines[at]) and lines[at + 1].starts_with_numbers(4) and has_ages:
                found.append(at)
        return found

    @property
    def is_surveys(self) -> bool:
        return any(at < _LONGEST_HEADING and _are_years(self._all_lines[at]) for at in self._surveys_at[:1])

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {problem}")

    def table(self, by_age: bool = True) -> pd.DataFrame:
        """``year``, ``age``, ``value`` and ``place`` of each cell. A negative value is missing."""
        if self._table_at is None:
            raise InputError(
                f"{self.path} is not a Lowestoft table. That has a title, a line of two codes, the first and last "
                "year, the first and last age, a layout code, and then the values, each on lines of their own."
            )
        first, second, third, *body = self.lines[self._table_at :]
        years, ages = self._range(first, "year", 0), self._range(second, "age", 0)
        layout = int(re.findall(r"\d", third.text)[0])
        if layout not in {FULL_TABLE, ONE_ROW, ONE_VALUE, ONE_COLUMN}:
            raise self.error(
                third,
                f"the layout code is {layout}. Write 1 for a full table, 2 for one row for all years, 3 for one "
                "value, or 5 for one value a year.",
            )
        if not by_age and layout == FULL_TABLE and len(ages) > 1 and body and body[0].starts_with_numbers(len(ages)):
            return self._recycled_totals(third, body, years, len(ages))
        width = len(ages) if layout in {FULL_TABLE, ONE_ROW} and by_age else 1
        values, numbers = self._block(third, body, years if layout in {FULL_TABLE, ONE_COLUMN} else None, width)
        return self._cells(values, numbers, years, ages if by_age else np.array([np.nan]))

    def _recycled_totals(self, header: Line, body: list[Line], years: Array, width: int) -> pd.DataFrame:
        """FLR's ``writeVPA`` fills a whole table by repeating the series of totals along its rows."""
        values, numbers = self._block(header, body, years, width)
        totals = values.ravel()[: len(years)]
        if not np.array_equal(np.resize(totals, values.shape), values, equal_nan=True):
            raise self.error(body[0], "a total has one value a year. Add the ages up, and write the layout code 5.")
        return self._cells(totals[:, None], np.repeat(numbers, width)[: len(years)], years, np.array([np.nan]))

    def surveys(self) -> list[pd.DataFrame]:
        """As ``table``, with ``fleet``, ``kind`` and ``timing``. Each value is divided by its year's effort."""
        lines, starts = self._all_lines, self._surveys_at
        if not starts:
            raise InputError(f"{self.path} is not a Lowestoft survey file. {_SURVEY_FORM}")
        heading = [line for line in lines[1 : starts[0] - 1] if line.is_data]
        if len(heading) > 1:
            raise self.error(heading[1], f"this survey's heading cannot be read. {_SURVEY_FORM}")
        # SAM never reads the count, so it is often stale.
        if heading and re.fullmatch(r"1\d\d", count := heading[0].cells(1)[0]) and int(count) - 100 != len(starts):
            self.notes.append(f"it announces {int(count) - 100} surveys and holds {len(starts)}, which are all read.")
        ends = [*(at - 1 for at in starts[1:]), len(lines)]
        return [self._survey(lines[at - 1 : end]) for at, end in zip(starts, ends, strict=True)]

    def _survey(self, lines: list[Line]) -> pd.DataFrame:
        name, year_line, season, age_line, *body = lines
        years, ages = self._range(year_line, "year", 0), self._range(age_line, "age", -1)
        start, end = (self._number(season, cell) for cell in season.cells(4)[2:4])
        if not 0 <= start <= end <= 1:
            raise self.error(season, "the survey's start and end must be shares of the year, in order, as 0.25 0.5.")
        has_ages = ages[0] >= 0
        ages = ages if has_ages else np.array([np.nan])
        body = [line for line in body if not line.text.lstrip().startswith("#")]
        values, numbers = self._block(age_line, body, years, 1 + len(ages))
        effort = np.where(values[:, :1] > 0, values[:, :1], np.nan)
        if (lost := np.isnan(effort[:, 0]) & (values[:, 1:] > 0).any(axis=1)).any():
            lost_lines = ", ".join(map(str, numbers[lost]))
            self.notes.append(f"left out, having no effort in their first column: lines {lost_lines}.")
        cells = self._cells(values[:, 1:] / effort, numbers, years, ages)
        fleet = survey_name(text_of(name.text).strip(";"))
        return cells.assign(fleet=fleet, kind=AT_AGE if has_ages else UNSTATED, timing=(start + end) / 2)

    def _range(self, line: Line, noun: str, least: int) -> Array:
        first, last = (int(cell) for cell in line.cells(2)[:2])
        limit = OLDEST_AGE if noun == "age" else MAX_YEARS
        if not least <= first <= last < first + limit:
            raise self.error(line, f"{first} and {last} cannot be the first and last {noun}. Correct them.")
        return np.arange(first, last + 1)

    def _block(self, header: Line, body: list[Line], years: Array | None, width: int) -> tuple[Array, Array]:
        """``width`` values for each of the years, or once; and the line that each row is on."""
        height = 1 if years is None else len(years)
        while body and not body[-1].is_data and (len(body) > height or not body[-1].cells(width)[1:]):
            self.notes.append(f"skipped as a note: line {body[-1].number}.")
            body = body[:-1]
        rows = [(line, line.cells(width)) for line in body]
        if len(rows) > height and sum(len(cells) for _, cells in rows) == height * width:
            rows = _unwrapped(rows, width)
        if len(rows) != height:
            stated = "the layout code asks for one" if years is None else f"{years[0]}-{years[-1]} needs {height}"
            words = next((f" Line {line.number} is not a row of numbers." for line in body if not line.is_data), "")
            raise self.error(header, f"{len(rows)} rows follow, and {stated}.{words} Correct the heading or the rows.")
        if years is not None and [cells[:1] for _, cells in rows] == [[str(year)] for year in years]:
            self.notes.append("the first column holds the years.")
            rows = [(line, line.cells(width + 1)[1:]) for line, _ in rows]
        for line, cells in rows:
            if len(cells) < width:
                raise self.error(line, f"{len(cells)} values where {width} are needed. Write NA for a missing one.")
        shortest = min(len(cells) for _, cells in rows)
        for line, cells in rows:
            if len(cells) > shortest:
                raise self.error(
                    line,
                    f"{len(cells)} values, where other rows have {shortest}. Take out any space within a number, or "
                    "the values that do not belong.",
                )
        if shortest > width:
            self.surplus.append(f"from line {rows[0][0].number}, values past the first {width} of a row are not used.")
        values = [[self._number(line, cell) for cell in cells[:width]] for line, cells in rows]
        return np.array(values), np.array([line.number for line, _ in rows])

    def _number(self, line: Line, cell: str) -> float:
        if is_missing(cell) or (cell in self.missing and cell != "0"):
            return np.nan
        if not (values := _readings(cell)):
            raise self.error(line, f"'{cell}' is not a number. Write the number alone, or NA if it is missing.")
        if not is_ambiguous(cell):
            return next(iter(values.values()))
        if self.decimal:
            return values[MARKS[self.decimal]]
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        if "." in cell:
            return values["."]
        raise which_decimal_mark(f"{self.path}, line {line.number}", cell)

    @cached_property
    def _marks(self) -> set[Mark]:
        """The decimal marks that the file's numbers prove to be in use."""
        read = (_readings(cell) for line in self.lines if line.is_data for cell in re.split(_SPACE, line.text))
        return {next(iter(values)) for values in read if len(values) == 1}

    def _cells(self, values: Array, numbers: Array, years: Array, ages: Array) -> pd.DataFrame:
        shape = len(years), len(ages)
        lines, by_age = np.broadcast_to(numbers[:, None], shape).ravel(), np.tile(ages, len(years))
        places = [
            f"{self.path}, line {line}" + ("" if np.isnan(age) else f", age {age}")
            for line, age in zip(lines, by_age, strict=True)
        ]
        value = np.broadcast_to(np.where(values < 0, np.nan, values), shape).ravel()
        return pd.DataFrame({"year": np.repeat(years, len(ages)), "age": by_age, "value": value, "place": places})


def _is_range(line: Line) -> bool:
    """True for two whole numbers, with nothing after them but a comment."""
    cells = line.cells(2)
    return len(cells) == 2 and all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells)


def _are_years(line: Line) -> bool:
    """A tidy table's year and age are two whole numbers too, but far apart."""
    first, last = map(int, line.cells(2))
    return 0 <= last - first < MAX_YEARS


def _unwrapped(rows: list[tuple[Line, list[str]]], width: int) -> list[tuple[Line, list[str]]]:
    """Fortran carries a long row on to the next line."""
    joined: list[tuple[Line, list[str]]] = []
    for line, cells in rows:
        if joined and len(joined[-1][1]) < width:
            joined[-1][1].extend(cells)
        else:
            joined.append((line, [*cells]))
    return joined
