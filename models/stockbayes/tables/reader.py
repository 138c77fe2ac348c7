"""The one reader of users' tables: finds the separator, the header and the rows of data."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice, takewhile
from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.tables.across import fill_across
from stockbayes.tables.cells import Cell, Mark, is_missing, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.layouts import Layout, filled_cells, find_layouts, find_years_across
from stockbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from stockbayes.tables.roles import GivenRoles
from stockbayes.tables.sheets import SEPARATORS, Row, Sheet
from stockbayes.tables.sources import Source, open_sheets, table_files
from stockbayes.tables.splits import PERIOD, Split, split_named
from stockbayes.tables.table import Column, Table, not_a_year
from stockbayes.tables.times import parse_time

_MARKS: dict[str | None, Mark | None] = {"point": ".", "comma": ",", None: None}
_TOTALS = re.compile(r"(\d{4} )?((grand |sub)?totals?\b|sum\b|mean\b|average\b|итог|всего|сумма|средн)", re.IGNORECASE)
_FORMULA_ERRORS = ("#REF", "#VALUE", "#N/A", "#DIV/0", "#NAME?", "#NUM!")
_CONTINUED = "a fleet or month with no year beside it has that of the row above."


class NoTableError(InputError):
    """A sheet has no header that the model knows."""


def read_tables(
    sources: Sequence[Source],
    vocabulary: Vocabulary,
    decimal: str | None = None,
    grouped_by: str | None = None,
    settings: Vocabulary | None = None,
    roles: Sequence[str] = (),
) -> list[Table]:
    """Every table in the sources. Files of a folder and sheets of a workbook that hold none are listed and skipped.

    With ``grouped_by``, a row that names its group is kept even if its key is bad, so that only that group fails.
    A sheet that holds no data may be a table of ``settings``, if it has two of their roles beside their key.
    ``roles`` is the option of that name.
    """
    tables: list[Table] = []
    given = GivenRoles(roles, vocabulary)
    for source in sources:
        files = table_files(source) if isinstance(source, Path) and source.is_dir() else [source]
        found, failures = [], []
        for sheet in (sheet for file in files for sheet in open_sheets(file)):
            try:
                table = _read_sheet(sheet, given.vocabulary_for(sheet), _MARKS[decimal], grouped_by)
                found.append(given.settle(sheet, table))
            except NoTableError as error:
                if settings and (of_settings := _settings_table(sheet, settings, _MARKS[decimal])):
                    found.append(of_settings)
                else:
                    given.failed(sheet)
                    failures.append((sheet.source, error))
            except InputError:
                given.failed(sheet)
                raise
        if not found:
            raise failures[0][1] if failures else InputError(f"The folder {source} holds no CSV, text or xlsx files.")
        found[0].notes += [
            f"beside it, {name} has no table with a known header and was ignored." for name, _ in failures
        ]
        tables += found
    given.check_all_found()
    return tables


def _settings_table(sheet: Sheet, vocabulary: Vocabulary, decimal: Mark | None) -> Table | None:
    separators = [""] if sheet.text is None else SEPARATORS
    headers = (cells for separator in separators for _, cells in islice(sheet.rows(separator), MAX_TITLE_ROWS))
    roles = ({vocabulary.role_of(cell) for cell in cells[:MAX_COLUMNS]} - {None} for cells in headers)
    is_settings = any(len(each) > 2 and vocabulary.keys[0] in each for each in roles)
    return _read_sheet(sheet, vocabulary, decimal, None) if is_settings else None


def _read_sheet(sheet: Sheet, vocabulary: Vocabulary, decimal: Mark | None, grouped_by: str | None) -> Table:
    separators = [""] if sheet.text is None else list(SEPARATORS)
    layouts = [layout for separator in separators for layout in find_layouts(sheet, separator, vocabulary)]
    layout = max(layouts, key=lambda each: each.score, default=None)

    def started(separator: str) -> tuple[Table, list[Row]]:
        described = f"{sheet.format}, {SEPARATORS[separator]}" if separator else sheet.format
        table = Table(sheet.source, sheet.name, described, [], [], separator, decimal, vocabulary=vocabulary)
        table.program = sheet.program
        return table, [row for row in sheet.rows(separator) if filled_cells(row[1])]

    if "year" in vocabulary.keys and (across := find_years_across(sheet, separators, vocabulary, layout)):
        table, rows = started(across[0])
        fill_across(table, rows, across[1], vocabulary)
        return table
    if layout is None:
        first = next((cells for _, cells in sheet.rows(separators[0]) if filled_cells(cells)), None)
        if first is None:
            raise NoTableError(f"{sheet.source} is empty. It needs a header row and a row of data for each year.")
        message = (
            f"{sheet.source}: no header row with a '{vocabulary.keys[0]}' column and another was found. The first row "
            f"reads: {' '.join(map(text_of, first))[:120]}. Put the headers in one row, and the data in columns below."
        )
        if "year" in vocabulary.keys:
            message += " If the years have another header, give that column the role year."
        raise NoTableError(message)
    table, rows = started(layout.separator)
    if layout.is_numbered:
        rows[layout.header_at][1].insert(0, "")
    header = _trimmed(rows[layout.header_at][1])
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{sheet.source} exceeds the limit of {MAX_COLUMNS:,} columns. Keep only those to be fitted.")
    table.columns = [Column.of(cell, vocabulary) for cell in header]
    data, skipped = _sort_rows(table, layout, rows[layout.header_at + 1 :], header, grouped_by)
    _fill(table, data, len(rows[layout.header_at][1]))
    skipped = rows[: layout.header_at] + skipped
    table.remarks = [" ".join(map(text_of, filled_cells(cells))) for _, cells in skipped]
    table.titles = table.remarks[: layout.header_at]
    if skipped:
        numbers = [number for number, _ in skipped]
        listed = year_spans(numbers) if all(isinstance(n, int) for n in numbers) else ", ".join(map(str, numbers))  # type: ignore[arg-type]
        noun = "rows" if len(skipped) > 1 else "row"
        table.notes.append(f"skipped as titles, notes or totals: {noun} {listed}.")
    return table


def _trimmed(cells: Sequence[Cell]) -> list[Cell]:
    return list(cells[: max((at + 1 for at, cell in enumerate(cells) if text_of(cell)), default=0)])


def _sort_rows(
    table: Table, layout: Layout, rows: list[Row], header: list[Cell], grouped_by: str | None
) -> tuple[list[Row], list[Row]]:
    """Separate data from notes. A row with numbers and no valid key is an error, never a note."""
    data, skipped = [], []
    headings = [text_of(cell).casefold() for cell in header]
    in_words = layout.separator == " "
    group_at = next((at for at, column in enumerate(table.columns) if grouped_by and column.role == grouped_by), None)
    # SPiCT's series are lists of their own lengths, each beside its own times.
    timed = [at for at, column in enumerate(table.columns) if column.role in {"year", "time"}]
    timed *= "time" in layout.vocabulary.keys
    labelled = {at: split for at, column in enumerate(table.columns) if (split := split_named(column.title))}
    for number, cells in rows:
        key = cells[layout.key_at] if layout.key_at < len(cells) else None
        others = [cell for at, cell in enumerate(cells) if at != layout.key_at]
        numeric = sum(bool(readings(cell)) for cell in others)
        words = sum(not readings(cell) and not is_missing(cell) for cell in others)
        first = text_of(filled_cells(cells)[0])
        is_comment = first.startswith(("#", "//", "%")) and not first.upper().startswith(_FORMULA_ERRORS)
        is_total = _TOTALS.match(first) or _TOTALS.match(text_of(key))
        is_prose = in_words and words > numeric and (len(cells) != len(header) or not layout.is_key(key))
        if is_comment or is_prose or [text_of(cell).casefold() for cell in _trimmed(cells)] == headings:
            skipped.append((number, cells))
        elif layout.is_key(key) or (is_missing(key) and any(parse_time(cells[at]) for at in timed if at < len(cells))):
            data.append((number, cells))
        elif data and not text_of(key) and _continues(data, cells, layout.key_at, labelled):
            data.append((number, [*cells[: layout.key_at], data[-1][1][layout.key_at], *cells[layout.key_at + 1 :]]))
            if _CONTINUED not in table.notes:
                table.notes.append(_CONTINUED)
        elif is_total or not (numeric or _is_misfit(key, table)) or _is_note(key, layout, cells, header):
            if not all(map(is_missing, cells)):
                skipped.append((number, cells))
        elif group_at is not None and filled_cells(cells[group_at : group_at + 1]):
            data.append((number, cells))
        else:
            problem = (
                not_a_year(key)
                if layout.key_role in {"year", "time"}
                else f"'{text_of(key)}' is not a number. Correct it."
            )
            raise InputError(f"{table.source}, row {number}, column '{text_of(header[layout.key_at])}': {problem}")
        if not data and skipped and skipped[-1][0] == number and not is_comment:
            _take_units(table, cells, key)
    if not data:
        raise InputError(f"{table.source} has a header and no rows of data. Add the rows under it.")
    return data, skipped


def _continues(data: list[Row], cells: list[Cell], key_at: int, labelled: Mapping[int, Split]) -> bool:
    """A spreadsheet's merged cell gives the year once, for its fleets or months. Each of those comes once in it."""

    def label(row: list[Cell]) -> list[str]:
        own = ((cell, labelled[at]) for at, cell in enumerate(row) if at > key_at and at in labelled)
        return [text_of(cell) for cell, split in own if split == PERIOD or not readings(cell)]

    same_year = takewhile(lambda row: row[key_at] == data[-1][1][key_at], (row for _, row in reversed(data)))
    is_new = any(label(cells)) and label(cells) not in map(label, same_year)
    return is_new and not any(map(_TOTALS.match, label(cells))) and any(map(readings, cells))


def _is_misfit(key: Cell, table: Table) -> bool:
    """A whole row of data in one cell, because it was typed with another separator."""
    return bool(table.separator and re.fullmatch(r"\d{4}[;,\t| ][-\d;,.\t| ]*\d[;,\t| ]*", text_of(key)))


def _is_note(key: Cell, layout: Layout, cells: list[Cell], header: list[Cell]) -> bool:
    """Prose that a comma split, such as ``Source: Mikheev, 2003``: words, not a mistyped year, in the first cell."""
    text = text_of(key)
    wordy = sum(map(str.isalpha, text)) >= 4 and not text[0].isdigit()
    return layout.key_at == 0 and wordy and (":" in text or not re.search(r"\d{4}", text) or len(cells) != len(header))


def _take_units(table: Table, cells: list[Cell], key: Cell) -> None:
    """A row of words straight under the header, with nothing under the key, gives the units."""
    if not text_of(key):
        for column, cell in zip(table.columns, cells, strict=False):
            column.unit = column.unit or ("" if is_missing(cell) else text_of(cell).strip("()[]"))


def _fill(table: Table, data: list[Row], header_cells: int) -> None:
    """Put the cells into columns, refusing rows whose cells may have slipped out of line."""
    width = len(table.columns)
    in_words = table.separator in {" ", "  "}
    longest = max(len(cells) for _, cells in data)
    # Cells beyond the header are safe only where the header row itself was saved with empty cells for them.
    widest = max(header_cells, longest if not table.separator else 0)
    table.columns += [Column("", "", "", "", None, []) for _ in range(widest - width)]
    short = []
    for number, cells in data:
        if len(_trimmed(cells)) > widest or (len(cells) < width and (in_words or longest < width) and table.separator):
            remedy = (
                "Write NA for missing values, and no spaces within numbers or headers."
                if in_words
                else "Put quotes round cells that hold the separator, such as decimal commas, or fill in the row."
            )
            raise InputError(f"{table.source}, row {number}: {len(cells)} cells under {width} headers. {remedy}")
        if len(cells) < width and table.separator:
            short.append(str(number))
        table.rows.append(number)
        for at, column in enumerate(table.columns):
            column.cells.append(cells[at] if at < len(cells) else None)
    for position, column in enumerate(table.columns, start=1):
        column.position = position
    table.columns = [column for column in table.columns if column.header or filled_cells(column.cells)]
    if short:
        table.notes.append(f"rows that end early, whose last cells were taken as missing: {', '.join(short[:20])}.")
