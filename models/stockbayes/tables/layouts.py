"""Where a sheet's header is, and what separates its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from stockbayes.tables.across import year_cells
from stockbayes.tables.cells import Cell, is_missing, parse_year, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from stockbayes.tables.sheets import Sheet
from stockbayes.tables.times import EARLIEST_YEAR, parse_time

_TRIAL_ROWS = 50


@dataclass(frozen=True)
class Layout:
    separator: str
    header_at: int
    key_at: int
    key_role: str
    #: Rows that fit the header, known headers, and nearness to the data: the best layout has the most.
    score: tuple[int, int, int]
    vocabulary: Vocabulary
    #: Whether each row begins with a number that has no header, as R writes them.
    is_numbered: bool = False

    def is_key(self, cell: Cell) -> bool:
        if self.vocabulary.text_keys:
            return not is_missing(cell)
        if "time" in self.vocabulary.keys:
            return parse_time(cell) is not None
        return parse_year(cell) is not None if self.key_role == "year" else bool(readings(cell))


def filled_cells(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if text_of(cell)]


def _top_rows(sheet: Sheet, separator: str) -> list[list[Cell]]:
    filled = (cells[: MAX_COLUMNS + 1] for _, cells in sheet.rows(separator) if any(map(text_of, cells)))
    return list(islice(filled, MAX_TITLE_ROWS + _TRIAL_ROWS))


def find_layouts(sheet: Sheet, separator: str, vocabulary: Vocabulary) -> list[Layout]:
    """Each row near the top that could be the header, scored by the rows under it."""
    rows, layouts = _top_rows(sheet, separator), []
    for header_at, header in enumerate(rows[:MAX_TITLE_ROWS]):
        if any(readings(cell) for cell in header[:1]):
            continue
        roles = [vocabulary.role_of(cell) for cell in header]
        key = next((key for key in vocabulary.keys if key in roles), None)
        if key is None or len(filled_cells(header)) < 2:
            continue
        # Splitting on spaces takes any prose apart, so it wins only where nothing else fits.
        known = sum(role is not None for role in roles) if separator.strip(" ") or not separator else 0
        for key_at in (at for at, role in enumerate(roles) if role == key):
            below = [cells for cells in rows[header_at + 1 :] if len(cells) > key_at]
            numbered = bool(separator) and _are_numbered(below, len(header), key_at)
            trial = Layout(separator, header_at, key_at + numbered, key, (0, 0, 0), vocabulary, numbered)
            fitting = sum(trial.is_key(cells[trial.key_at]) and len(cells) > 1 for cells in below)
            aligned = sum(len(cells) == len(header) + numbered for cells in below) > len(below) / 2
            # With no row to bear it out, neither a word for time nor a piece of a comma-separated line is a header.
            if fitting or not (key == "time" or (separator == " " and "," in text_of(header[key_at]))):
                layouts.append(replace(trial, score=(fitting, 2 * known * (key != "time") + aligned, -header_at)))
    return layouts


def _are_numbered(rows: list[list[Cell]], width: int, key_at: int) -> bool:
    """One cell too many in every row is a row number only if it is no year, and the years are one cell further on."""

    def is_numbered(cells: list[Cell]) -> bool:
        number, time = parse_year(cells[0]), parse_time(cells[key_at + 1])
        return (
            number is not None
            and time is not None
            and time[0] > EARLIEST_YEAR
            and (number < EARLIEST_YEAR or number == time[0])
        )

    return len(rows) > 1 and all(len(cells) == width + 1 and is_numbered(cells) for cells in rows)


def find_years_across(
    sheet: Sheet, separators: list[str], vocabulary: Vocabulary, down: Layout | None
) -> tuple[str, int] | None:
    """The separator and the row of a header of years, unless the years run down a column."""
    if down and down.score[0]:
        return None
    for separator in separators:
        rows = _top_rows(sheet, separator)[:MAX_TITLE_ROWS]
        found = [(at, cells, span) for at, cells in enumerate(rows) if (span := year_cells(cells, vocabulary))]
        labelled = [at for at, cells, span in found if vocabulary.role_of(cells[span.start - 1]) == "year"]
        if found:
            return separator, (labelled or found[0])[0]
    return None
