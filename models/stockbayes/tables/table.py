"""A table whose header is known, read a column at a time with errors that name the cell."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import PurePath
from typing import Literal, Self

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice, InputError
from stockbayes.core.observations import Fault, LeftOut, year_spans
from stockbayes.core.types import Array
from stockbayes.tables.cells import Cell, Mark, is_ambiguous, is_missing, parse_year, readings, text_of
from stockbayes.tables.headers import OF, Vocabulary, header_keys, normalise, split_header
from stockbayes.tables.limits import MAX_YEARS
from stockbayes.tables.sheets import Program, file_of
from stockbayes.tables.units import split_unit

type Rule = Literal["any", "non-negative", "positive", "share"]

MARKS: dict[str, Mark] = {"point": ".", "comma": ","}
_RANGES = {"any": (-np.inf, np.inf), "non-negative": (0, np.inf), "positive": (math.ulp(0), np.inf), "share": (0, 1)}
_MISSING_CODE = re.compile(r"0|-1|-9+")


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
    #: Why it was; and the role that would say the same in the option ``roles``, if not simply its own.
    evidence: str = ""
    setting: str | None = None
    #: Its place among the source's columns, from 1; or 0 for one that the reader made.
    position: int = 0
    #: The key of the column that the user gave it to, as in the role ``cv_of_survey`` or ``cv_of_#3``.
    owner: str = ""
    #: The decimal mark that ``rough_numbers`` takes in 1,234 and 1.234.
    likely_mark: Mark = "."

    @classmethod
    def of(cls, header: Cell, vocabulary: Vocabulary, cells: Sequence[Cell] = (), position: int = 0) -> Self:
        (title, unit), role = split_header(header), vocabulary.role_of(header, position)
        given = vocabulary.given_role(header, position)
        # A series that was named "year" would be mistaken for the years.
        if given and (not title or (role != "year" and normalise(title) == "year")):
            title = "year" if role == "year" else f"column {position}"
        column = cls(text_of(header), title, normalise(title), unit, role, list(cells), position=position)
        column.is_given, column.owner = bool(given), given.partition(OF)[2]
        return column

    def __setattr__(self, name: str, value: object) -> None:
        """Cells are parsed once. To change them, assign a new list."""
        if name == "cells":
            self.__dict__.pop("_parsed", None)
            self.__dict__.pop("_comma_readings", None)
        super().__setattr__(name, value)

    @cached_property
    def _parsed(self) -> tuple[Array, Array, set[Mark]]:
        """Which cells are filled, their numbers, and the decimal marks that they prove to be in use."""
        filled = np.array([not is_missing(cell) for cell in self.cells], dtype=bool)
        read = list(map(readings, self.cells))
        numbers = np.array([next(iter(values.values()), np.nan) for values in read])
        return filled, numbers, {next(iter(values)) for values in read if len(values) == 1}

    @cached_property
    def _comma_readings(self) -> dict[int, float]:
        """By row, what each cell such as 1,234 or 1.234 is if the decimal mark is a comma."""
        return {at: readings(cell)[","] for at, cell in enumerate(self.cells) if is_ambiguous(cell)}

    @property
    def label(self) -> str:
        return self.header or f"#{self.position}"

    @property
    def stated_unit(self) -> str:
        """Its unit, or else the one that ends its header, as in ``catch_kg``."""
        return self.unit or split_unit(self.header)[1]

    @property
    def filled(self) -> Array:
        return self._parsed[0].copy()

    @property
    def rough_numbers(self) -> Array:
        """For judging what the column holds: NaN for text, and the likely reading of 1,234. Nothing is refused."""
        numbers = self._parsed[1].copy()
        if self.likely_mark == ",":
            numbers[list(self._comma_readings)] = list(self._comma_readings.values())
        return numbers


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
    #: The ``FILE`` that names it, and no other table, in the option ``roles``.
    label: str = ""
    #: The entries of the option ``missing``.
    missing: Sequence[str] = ()

    @property
    def file(self) -> PurePath:
        return file_of(self.source)

    def place(self, at: int | None, column: Column | None) -> str:
        """The file, row and column of data row ``at``, as the user sees them."""
        place, (along, across) = [self.source], ("column", "row") if self.is_across else ("row", "column")
        place += [] if at is None else [f"{along} {self.rows[at]}"]
        place += [] if column is None else [f"{across} '{column.label}'"]
        return ", ".join(place)

    def entry(self, column: Column) -> str:
        """How an option names the column: by its header, or by its position if that is empty or repeated."""
        name = normalise(column.header)
        others = (each for each in self.columns + self.ignored if each is not column)
        if column.position and (not name or any(name in header_keys(each.header) for each in others)):
            name = f"#{column.position}"
        return f"{self.label}:{name}" if self.label else name

    def error(self, at: int | None, column: Column | None, problem: str) -> InputError:
        """An error for data row ``at``. ``problem`` ends with the remedy."""
        return InputError(f"{self.place(at, column)}: {problem}")

    def reject(self, at: int, column: Column, error: InputError | str) -> None:
        """Refuse a cell, unless the options leave it out. The caller then takes it as missing."""
        error = self.error(at, column, error) if isinstance(error, str) else error
        if not self._excuse(at, column, error):
            raise error

    def _excuse(self, at: int, column: Column, error: InputError) -> bool:
        key = next((each for each in self.columns if each.role == "year"), None)
        year = column.years[at] if column.years else parse_year(key.cells[at]) if key else None
        series = column.series[at] if column.series else ""
        if year is None or not self.left_out.covers(year, series):
            return False
        self.faults.append((year, series, str(error)))
        return True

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
            headers = " and ".join(f"'{column.label}'" for column in matches)
            raise self.error(None, None, f"{headers} would each be read as {role}. Remove or rename all but one.")
        return matches[0] if matches else None

    def require(self, role: str) -> Column:
        column = self.find(role)
        if column is None:
            headers = ", ".join(column.label for column in self.columns)
            raise self.error(None, None, f"there is no '{role}' column among: {headers}. Add one, or rename one.")
        return column

    def keep_rows(self, keep: Sequence[bool] | Array) -> None:
        self._marks = self._marks  # The rows that go are still evidence of the decimal mark.
        for column in self.columns + self.ignored:
            column.cells = list(compress(column.cells, keep))
        self.rows = list(compress(self.rows, keep))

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
        twin = replace(self, rows=[self.rows[at] for at in rows], faults=[], assumptions=[*self.assumptions])
        twin.columns = [replace(each, cells=[each.cells[at] for at in rows]) for each in self.columns]
        twin.ignored = [replace(each, cells=[each.cells[at] for at in rows]) for each in self.ignored]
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
        values, is_filled = column.rough_numbers, column.filled
        for at, cell in enumerate(column.cells):
            try:
                if not is_filled[at] and required:
                    raise self.error(at, column, "the value is missing. Fill it in, or remove the row.")
                if is_filled[at] and (math.isnan(values[at]) or is_ambiguous(cell)):
                    values[at] = self.number(at, column, percent)
            except InputError as error:
                self.reject(at, column, error)
                values[at] = np.nan
        codes = values.copy()
        if percent:
            values[np.array([("%" in column.header + text_of(cell)) for cell in column.cells], dtype=bool)] /= 100
        least, most = _RANGES[rule]
        rows = np.flatnonzero((values < least) | (values > most)).tolist()
        errors = {at: self.error(at, column, _problem(values[at], column.cells[at])) for at in rows}
        self._settle(column, errors, {} if required else {at: f"{codes[at] + 0:.12g}" for at in rows})
        values[rows] = np.nan
        return values

    def _settle(self, column: Column, errors: dict[int, InputError], codes: dict[int, str]) -> None:
        """Refuse impossible values. Those such as 0 or -999 are missing if the user says so; if not, ask once."""
        self.blank(column, given := {at for at, code in codes.items() if code in self.missing})
        refused = [at for at, error in errors.items() if at not in given and not self._excuse(at, column, error)]
        for at in (at for at in refused if not _MISSING_CODE.fullmatch(codes.get(at, ""))):
            raise errors[at]
        if asked := list(dict.fromkeys(codes[at] for at in refused)):
            count = f" {len(refused)} cells of this column are {' or '.join(asked)}." if len(refused) > 1 else ""
            meaning = f"{' or '.join(asked)} means that nothing was measured, in every column where it is impossible"
            choice = Choice(meaning, {"missing": ",".join([*self.missing, *asked])})
            raise AmbiguousInputError(f"{errors[refused[0]]}{count}", [choice])

    def blank(self, column: Column, rows: Iterable[int]) -> None:
        """Take these cells as missing, and say so."""
        if rows := set(rows):
            code = text_of(column.cells[min(rows)])
            self.notes.append(f"{code} is taken as missing in '{column.label}', in {len(rows)} of its cells.")
            column.cells = [None if at in rows else cell for at, cell in enumerate(column.cells)]

    def number(self, at: int, column: Column, percent: bool = False) -> float:
        """One cell, of a column that may hold text elsewhere. With ``percent``, it may end in that sign."""
        text = text_of(cell := column.cells[at])
        values = readings(cell := text.removesuffix("%") if percent else cell)
        if not values:
            if text.startswith("="):
                raise self.error(at, column, f"the formula {text} has no value. Recalculate the workbook and save it.")
            raise self.error(at, column, f"'{text}' is not a number. Write the number alone, or NA if it is missing.")
        if not is_ambiguous(cell):
            return next(iter(values.values()))
        if mark := self.decimal or self._infer_mark("." if "." in text else ",", column._parsed[2]):
            return values[mark]
        raise which_decimal_mark(self.place(at, column), text)

    @property
    def brief_source(self) -> str:
        """Its file and sheet, without the folder."""
        return self.file.name + self.source.removeprefix(str(self.file))

    @cached_property
    def _marks(self) -> set[Mark]:
        own, ignored = (
            {mark for each in columns for mark in each._parsed[2]} for columns in (self.columns, self.ignored)
        )
        return own or ignored

    def guess_marks(self) -> None:
        """Have each column judged by the numbers that it will be read as, wherever its decimal mark can be told."""
        marks = {mark for each in self.columns for mark in each._parsed[2]}
        for column in self.columns + self.ignored:
            likely = {self.decimal} if self.decimal else column._parsed[2] or marks
            if likely == {","} or (not likely and self.separator == ";"):
                column.likely_mark = ","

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
        if ignored := [column.header or f"{column.label} (no header)" for column in self.columns if not column.used]:
            notes.append(f"ignored {across}: {', '.join(ignored)}.")
        return [f"{self.source}: {note}" for note in notes]


def which_decimal_mark(place: str, text: str) -> AmbiguousInputError:
    """The question for a cell such as 1,234."""
    values = readings(text.removesuffix("%"))
    low, high = sorted(values.values(), key=abs)
    choices = [
        Choice(f"The decimal mark is a {name}, so {text} is {values[mark]:g}", {"decimal": name})
        for name, mark in MARKS.items()
    ]
    return AmbiguousInputError(f"{place}: '{text}' could be {low:g} or {high:g}.", choices)


def not_a_year(cell: Cell) -> str:
    shown = f"'{text_of(cell)}' is not a year" if text_of(cell) else "the year is missing"
    return f"{shown}. Write 1998 or 1998/99, or start the row with # to skip it."


def _problem(value: float, cell: Cell) -> str:
    if value > 0:
        return f"{text_of(cell)} is more than a whole. Write a share between 0 and 1, or put % in the header."
    problem = f"{text_of(cell)} is negative" if value else "the value is zero, and it must be above zero"
    return f"{problem}. Correct it, or write NA if nothing was measured."
