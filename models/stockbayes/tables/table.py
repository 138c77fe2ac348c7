"""A table whose header is known, read a column at a time with errors that name the cell."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Literal, Self

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.observations import Fault, LeftOut, year_spans
from stockbayes.core.types import Array
from stockbayes.tables.cells import Cell, Mark, is_ambiguous, is_missing, marks_shown, parse_year, readings, text_of
from stockbayes.tables.headers import OF, Vocabulary, header_keys, normalise, split_header
from stockbayes.tables.limits import MAX_YEARS
from stockbayes.tables.sheets import Program, file_of

type Rule = Literal["any", "non-negative", "positive", "share"]

_MISSING_CODE = re.compile(r"-(1|9+)(\.0*)?")


@dataclass(eq=False)
class Column:
    """``header`` is the cell as written, ``title`` that without its unit, and ``name`` the title normalised."""

    header: str
    title: str
    name: str
    unit: str
    role: str | None
    cells: list[Cell]
    used: bool = False
    #: Each row's year, where it is not the table's; and the series that each row belongs to, if of observations.
    years: Sequence[int | None] | None = None
    series: Sequence[str] | None = None
    #: Whether the user gave its role; and what a family took it for, where more than its header decides.
    is_given: bool = False
    read_as: str | None = None
    #: Its place among the source's columns, from 1; or 0 for one that the reader made.
    position: int = 0
    #: The normalised header of the column that the user gave it to, as in the role ``cv_of_survey``.
    owner: str = ""

    @classmethod
    def of(cls, header: Cell, vocabulary: Vocabulary, cells: Sequence[Cell] = ()) -> Self:
        title, unit = split_header(header)
        column = cls(text_of(header), title, normalise(title), unit, vocabulary.role_of(header), list(cells))
        if given := vocabulary.given_role(header):
            column.is_given, column.owner = True, given.partition(OF)[2]
        return column

    @property
    def filled(self) -> Array:
        return np.array([not is_missing(cell) for cell in self.cells], dtype=bool)

    @property
    def rough_numbers(self) -> Array:
        """For judging what the column holds: NaN for any text, and either reading of 1,234. Nothing is refused."""
        return np.array([next(iter(readings(cell).values()), np.nan) for cell in self.cells])


@dataclass(eq=False)
class Table:
    """The data rows of one sheet. Reading a column marks it as used; ``reading_notes`` lists the others."""

    source: str
    name: str
    format: str
    columns: list[Column]
    #: Each data row's number in the source.
    rows: list[object]
    separator: str = ""
    decimal: Mark | None = None
    #: The text of the title and note rows.
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    #: The remarks that stand above the header.
    titles: list[str] = field(default_factory=list)
    #: Whether the source has a row for each of these columns, and a column for each year.
    is_across: bool = False
    #: The vocabulary that its header was found by.
    vocabulary: Vocabulary | None = None
    #: What the user's options leave out, and the faults found there, which refuse nothing.
    left_out: LeftOut = field(default_factory=LeftOut)
    faults: list[Fault] = field(default_factory=list)
    #: The columns that the user gave the role ``ignore``, which are not among ``columns``.
    ignored: list[Column] = field(default_factory=list)
    program: Program | None = None

    @property
    def file(self) -> PurePath:
        return file_of(self.source)

    def place(self, at: int | None, column: Column | None) -> str:
        """The file, row and column of data row ``at``, as the user sees them."""
        place, (along, across) = [self.source], ("column", "row") if self.is_across else ("row", "column")
        place += [] if at is None else [f"{along} {self.rows[at]}"]
        place += [] if column is None else [f"{across} '{column.header}'"]
        return ", ".join(place)

    def entry(self, column: Column) -> str:
        """How an option names the column: by its header, or by its position if that is empty or repeated."""
        name = normalise(column.header)
        is_shared = any(each is not column and name in header_keys(each.header) for each in self.columns + self.ignored)
        own = f"#{column.position}" if column.position and (is_shared or not name) else name
        return f"{normalise(self.name)}:{own}" if normalise(self.name) else own

    def error(self, at: int | None, column: Column | None, problem: str) -> InputError:
        """An error for data row ``at``. ``problem`` ends with the remedy."""
        return InputError(f"{self.place(at, column)}: {problem}")

    def reject(self, at: int, column: Column, error: InputError | str) -> None:
        """Refuse a cell, unless the options leave it out. The caller then takes it as missing."""
        error = self.error(at, column, error) if isinstance(error, str) else error
        key = next((each for each in self.columns if each.role == "year"), None)
        year = column.years[at] if column.years else parse_year(key.cells[at]) if key else None
        series = column.series[at] if column.series else ""
        if year is None or not self.left_out.covers(year, series):
            raise error
        self.faults.append((year, series, str(error)))

    def counted_once(self, what: str, years: Iterable[int]) -> None:
        """Warn of equal removals in one year: they may be copies, or parts of the year that should be added."""
        if spans := year_spans(list(years)):
            self.cautions.append(
                f"The same {what} is given more than once for {spans}. It counts once; if the rows are parts of the "
                "year, give their total."
            )

    def find(self, role: str) -> Column | None:
        matches = [column for column in self.columns if column.role == role]
        if len(matches) > 1:
            headers = " and ".join(f"'{column.header}'" for column in matches)
            raise self.error(None, None, f"{headers} would each be read as {role}. Remove or rename all but one.")
        return matches[0] if matches else None

    def require(self, role: str) -> Column:
        column = self.find(role)
        if column is None:
            headers = ", ".join(column.header for column in self.columns)
            raise self.error(None, None, f"there is no '{role}' column among: {headers}. Add one, or rename one.")
        return column

    def keep_rows(self, keep: Sequence[bool] | Array) -> None:
        self._marks = self._marks  # The rows that go are still evidence of the decimal mark.
        for column in self.columns:
            column.cells = [cell for cell, kept in zip(column.cells, keep, strict=True) if kept]
        self.rows = [row for row, kept in zip(self.rows, keep, strict=True) if kept]

    def split_by(self, column: Column) -> dict[str, "Table"]:
        """A table for each distinct text in the column. Each keeps the whole table's evidence of the decimal mark."""
        positions: dict[str, list[int]] = {}
        for at, name in enumerate(self.texts(column)):
            if not name:
                raise self.error(at, column, "the name is missing. Give it in every row.")
            positions.setdefault(name, []).append(at)
        parts = {name: self.copy(rows) for name, rows in positions.items()}
        for part in parts.values():
            part.notes, part.cautions, part.assumptions = [], [], []
        return parts

    def copy(self, rows: Sequence[int] | None = None) -> "Table":
        """One that can be read afresh, with other options. It has these rows, or all."""
        rows = range(len(self.rows)) if rows is None else rows
        columns = [replace(each, cells=[each.cells[at] for at in rows]) for each in self.columns]
        twin = replace(self, columns=columns, rows=[self.rows[at] for at in rows], faults=[])
        twin.assumptions = [*self.assumptions]
        twin.notes, twin.cautions, twin._marks = [*self.notes], [*self.cautions], self._marks
        return twin

    def texts(self, column: Column) -> list[str]:
        column.used = True
        return [text_of(cell) for cell in column.cells]

    def years(self, column: Column | None = None) -> Array:
        column = column or self.require("year")
        column.used = True
        parsed = [parse_year(cell) for cell in column.cells]
        if None in parsed:
            at = parsed.index(None)
            raise self.error(at, column, not_a_year(column.cells[at]))
        years = np.array(parsed, dtype=np.int64)
        self.check_span(column, years)
        return years

    def check_span(self, column: Column, years: Array) -> None:
        """Refuse the year that is furthest out, if they span too many. A row with none has NaN."""
        known = years[np.isfinite(years)]
        if len(known) and np.ptp(known) >= MAX_YEARS:
            at = int(np.nanargmax(np.abs(years - np.median(known))))
            problem = (
                f"the years run from {known.min():.0f} to {known.max():.0f}, past the limit of {MAX_YEARS:,} years."
            )
            raise self.error(at, column, f"{problem} Correct the year, or shorten the series.")

    def numbers(self, column: Column, rule: Rule = "any", required: bool = False, percent: bool = False) -> Array:
        """The column as floats, with NaN for missing values.

        Where ``percent`` is allowed, as it always is for a share, a % in the cell or the header divides by 100.
        """
        column.used = True
        percent = percent or rule == "share"
        own_marks = marks_shown(column.cells)
        values = np.full(len(column.cells), np.nan)
        for at, cell in enumerate(column.cells):
            if is_missing(cell):
                if required:
                    self.reject(at, column, "the value is missing. Fill it in, or remove the row.")
                continue
            signed = percent and text_of(cell).endswith("%")
            try:
                value = self._number(at, column, text_of(cell).removesuffix("%") if signed else cell, own_marks)
            except InputError as error:
                self.reject(at, column, error)
                continue
            value /= 100 if signed or (percent and "%" in column.header) else 1
            if problem := _broken(rule, value, text_of(cell)):
                self.reject(at, column, problem)
            else:
                values[at] = value
        return values

    def number(self, at: int, column: Column) -> float:
        """One cell, of a column that may hold text elsewhere."""
        return self._number(at, column, column.cells[at], marks_shown(column.cells))

    def _number(self, at: int, column: Column, cell: Cell, own_marks: set[Mark]) -> float:
        values = readings(cell)
        text = text_of(cell)
        if not values:
            if text.startswith("="):
                raise self.error(at, column, f"the formula {text} has no value. Recalculate the workbook and save it.")
            raise self.error(at, column, f"'{text}' is not a number. Write the number alone, or NA if it is missing.")
        if not is_ambiguous(cell):
            return next(iter(values.values()))
        mark = self.decimal or self._infer_mark("." if "." in text else ",", own_marks)
        if mark is None:
            low, high = sorted(values.values(), key=abs)
            problem = f"'{text}' could be {low:g} or {high:g}."
            raise self.error(
                at, column, f"{problem} Remove thousands separators, or set decimal=point or decimal=comma."
            )
        return values[mark]

    @cached_property
    def _marks(self) -> set[Mark]:
        return marks_shown(cell for column in self.columns for cell in column.cells)

    def _infer_mark(self, written: Mark, own_marks: set[Mark]) -> Mark | None:
        """The decimal mark for 1,234 or 1.234, from its own column, then from the table; None if that is unsafe."""
        if own_marks:
            return next(iter(own_marks)) if len(own_marks) == 1 else None
        if self._marks == {written}:
            return written
        # Semicolons are the mark of a locale where the comma is decimal and the point may group thousands.
        if self.separator == ";" or "," in self._marks:
            return None
        return "." if written == "." or self._marks else None

    def reading_notes(self) -> list[str]:
        """How the table was read, and the columns that were ignored."""
        along, across = ("columns", "rows") if self.is_across else ("rows", "columns")
        notes = [f"{len(self.rows)} {along}" + (f" ({self.format})." if self.format else "."), *self.notes]
        if spans := year_spans([year for year, _, _ in self.faults]):
            notes.append(f"cells of {spans} cannot be used, and are among those left out.")
        if ignored := [column.header or "(no header)" for column in self.columns if not column.used]:
            notes.append(f"ignored {across}: {', '.join(ignored)}.")
        return [f"{self.source}: {note}" for note in notes]


def not_a_year(cell: Cell) -> str:
    shown = f"'{text_of(cell)}' is not a year" if text_of(cell) else "the year is missing"
    return f"{shown}. Write 1998 or 1998/99, or start the row with # to skip it."


def _broken(rule: Rule, value: float, text: str) -> str:
    if rule != "any" and value < 0:
        remedy = "If it is a code for a missing value, write NA." if _MISSING_CODE.fullmatch(text) else "Correct it."
        return f"{text} is negative. {remedy}"
    if rule == "positive" and value == 0:
        return "the value is zero, and it must be above zero. Correct it, or write NA if nothing was measured."
    if rule == "share" and value > 1:
        return f"{text} is more than a whole. Write a share between 0 and 1, or put % in the header."
    return ""
