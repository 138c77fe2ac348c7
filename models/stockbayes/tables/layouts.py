"""Where a sheet's header is, and what separates its cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from stockbayes.tables.across import year_cells
from stockbayes.tables.cells import Cell, is_missing, parse_year, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from stockbayes.tables.sheets import SEPARATORS, Sheet
from stockbayes.tables.times import EARLIEST_YEAR, are_calendar_years, parse_time

_TRIAL_ROWS = 50
#: What R and pandas write over a column that has no header.
_NO_HEADER = re.compile(r"|x|\.\.\.1|unnamed: 0|row[._ ]?names?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """``header_at`` counts the filled rows from 0, and is -1 if there is no header. ``key_role`` may be none."""

    separator: str
    header_at: int
    header: Sequence[Cell] = ()
    key_at: int = 0
    key_role: str | None = None
    #: The rows with a valid key.
    fitting: int = 0
    #: Whether the header itself names the key; and how much else speaks for this layout.
    is_named: bool = False
    support: int = 0
    is_across: bool = False

    def is_key(self, cell: Cell, vocabulary: Vocabulary) -> bool:
        if vocabulary.text_keys:
            return not is_missing(cell)
        if "time" in vocabulary.keys:
            return parse_time(cell) is not None
        if self.key_role == "year":
            return parse_year(cell) is not None
        return bool(readings(cell) or (vocabulary.key_pattern and re.fullmatch(vocabulary.key_pattern, text_of(cell))))


def find_layout(sheet: Sheet, vocabulary: Vocabulary) -> Layout:
    """The best of the rows near the top that could be the header, with each separator. Years run down if they can."""
    down, across = [Layout("" if sheet.text is None else "\t", -1)], []
    for separator in [""] if sheet.text is None else SEPARATORS:
        rows = [cells[: MAX_COLUMNS + 1] for _, cells in islice(sheet.rows(separator), MAX_TITLE_ROWS + _TRIAL_ROWS)]
        down += _trials(Layout(separator, -1, [""] * max(map(len, rows), default=0)), rows, vocabulary)
        for at, header in enumerate(rows[:MAX_TITLE_ROWS]):
            if readings(header[0]):
                continue
            trial, below = Layout(separator, at, header), rows[at + 1 :]
            down += _trials(trial, below, vocabulary)
            if separator and len(below) > 1 and all(len(cells) == len(header) + 1 for cells in below):
                shifted = _trials(replace(trial, header=["", *header]), below, vocabulary)
                down += [each for each in shifted if all(_has_row_name(cells, each.key_at) for cells in below)]
            if "year" in vocabulary.keys and (span := year_cells(header, vocabulary)):
                is_named = vocabulary.role_of(header[span.start - 1]) == "year"
                across.append(replace(trial, key_role="year", is_named=is_named, is_across=True))
    best = max(down, key=_score)
    return max(across, key=lambda each: each.is_named) if across and not best.fitting else best


def _score(layout: Layout) -> tuple[int, ...]:
    return layout.is_named and layout.fitting > 0, layout.fitting, layout.is_named, layout.support, -layout.header_at


def _trials(layout: Layout, below: list[list[Cell]], vocabulary: Vocabulary) -> Iterator[Layout]:
    """The header with each column that could be its key, or with none, scored by the rows under it."""
    header, vocabulary = layout.header, vocabulary.under(layout.header)
    if len(header) < 2:
        return
    roles = [vocabulary.role_of(cell, position) for position, cell in enumerate(header, start=1)]
    # Splitting on spaces takes any prose apart, so it wins only where nothing else fits.
    known = 0 if layout.separator.startswith(" ") else sum(map(bool, roles))
    is_aligned = sum(len(cells) == len(header) for cells in below) > len(below) / 2
    columns = list(zip(*(cells for cells in below if len(cells) == len(header)), strict=True))
    if "year" not in roles and not roles[0] and layout.header_at >= 0 and _are_unheaded_years(header[0], columns):
        roles[0] = "year"
    key = next((key for key in vocabulary.keys if key in roles), None)
    for key_at in [at for at, role in enumerate(roles) if key and role == key] or [0]:
        trial = replace(layout, key_at=key_at, key_role=key)
        fitting = sum(trial.is_key(cells[key_at], vocabulary) for cells in below if key and len(cells) > max(key_at, 1))
        if key and vocabulary.role_of(header[key_at]) == key and sum(bool(text_of(cell)) for cell in header) > 1:
            # With no row to bear it out, neither a word for time nor a piece of a comma-separated line is a header.
            if fitting or not (key == "time" or (layout.separator == " " and "," in text_of(header[key_at]))):
                yield replace(trial, fitting=fitting, is_named=True, support=2 * known * (key != "time") + is_aligned)
        elif is_aligned and (fitting or not key) and not text_of(header[key_at])[:1].isdigit():
            numeric = [cell for cell, cells in zip(header, columns, strict=True) if any(map(readings, cells[:9]))]
            titled = [cell for cell in numeric if text_of(cell) and (key or not readings(cell))]
            if not key and any(map(readings, numeric)) and all(readings(cell) or is_missing(cell) for cell in numeric):
                continue  # A row of data that begins with a label, such as its fleet.
            yield replace(trial, fitting=fitting, support=len(numeric) + len(titled) + known)


def _are_unheaded_years(header: Cell, columns: Sequence[Sequence[Cell]]) -> bool:
    """R's row numbers may look like years too, so no other column may."""
    is_unheaded = bool(columns and _NO_HEADER.fullmatch(text_of(header)))
    return is_unheaded and are_calendar_years(columns[0]) and not any(map(are_calendar_years, columns[1:]))


def _has_row_name(cells: list[Cell], key_at: int) -> bool:
    """R gives no header to a row's name. One cell too many is that only if it is a row number, or the row's year."""
    number, time = parse_year(cells[0]), parse_time(cells[key_at])
    if number is None or time is None:
        return False
    return time[0] > EARLIEST_YEAR and (number < EARLIEST_YEAR or number == time[0])
