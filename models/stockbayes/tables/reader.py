"""The one reader of users' tables: finds the separator, the header and the rows of data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.tables.across import fill_across
from stockbayes.tables.cells import Cell, is_missing, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.layouts import Layout, find_layout
from stockbayes.tables.limits import MAX_COLUMNS
from stockbayes.tables.missing import take_as_missing
from stockbayes.tables.roles import GivenRoles
from stockbayes.tables.sheets import SEPARATORS, Row, Sheet
from stockbayes.tables.sources import Source, open_sheets, table_files
from stockbayes.tables.splits import PERIOD, Split, split_named
from stockbayes.tables.table import MARKS, Column, Table, not_a_year
from stockbayes.tables.times import are_calendar_years, parse_time

_TOTALS = re.compile(r"(\d{4} )?((grand |sub)?totals?\b|sum\b|mean\b|average\b|итог|всего|сумма|средн)", re.IGNORECASE)
_FORMULA_ERRORS = ("#REF", "#VALUE", "#N/A", "#DIV/0", "#NAME?", "#NUM!")
_SAMPLE_ROWS = 20
_CONTINUED = "a fleet or month with no year beside it has that of the row above."


def read_tables(
    sources: Sequence[Source],
    vocabulary: Vocabulary,
    decimal: str | None = None,
    grouped_by: str | None = None,
    settings: Vocabulary | None = None,
    roles: Sequence[str] = (),
    missing: Sequence[str] = (),
) -> list[Table]:
    """Every table in the sources. Files of a folder and sheets of a workbook that hold none are listed and skipped.

    With ``grouped_by``, a row that names its group is kept even if its key is bad, so that only that group fails.
    A sheet that holds no data may be a table of ``settings``, if it has two of their roles beside their key.
    ``roles`` and ``missing`` are the options of those names.
    """
    files = [table_files(each) if isinstance(each, Path) and each.is_dir() else [each] for each in sources]
    opened = [[sheet for file in own for sheet in open_sheets(file)] for own in files]
    given = GivenRoles(roles, vocabulary, [sheet for sheets in opened for sheet in sheets])
    tables: list[Table] = []
    # Every sheet is read before any is refused, so that a user can see all the columns and give them roles.
    refusals: list[InputError] = []
    are_all_seen = True
    for source, sheets in zip(sources, opened, strict=True):
        found, failed = [], {}
        for sheet in sheets:
            table = Table(sheet.source, sheet.name, sheet.format, [], [], decimal=MARKS.get(decimal or ""))
            table.label, table.program = given.label(sheet), sheet.program
            try:
                if _read_sheet(table, sheet, given.vocabulary_for(sheet), settings, grouped_by):
                    found.append(table)
                else:
                    failed[sheet] = sum((column.rough_numbers > 0).any() for column in table.columns) > 1
            except InputError as error:
                refusals.append(error)
                are_all_seen = are_all_seen and bool(table.columns)
            if not settings or table.vocabulary is not settings:
                given.settle(sheet, table)
        if not found:
            problem = f"The folder {source} holds no CSV, text or xlsx files."
            refusals.append(InputError(_no_header(next(iter(failed)), vocabulary) if failed else problem))
            continue
        for sheet, has_numbers in failed.items():
            said = f"{sheet.source} has no table with a known header and was ignored."
            (found[0].cautions if has_numbers else found[0].notes).append(said)
        tables += found
    if are_all_seen:
        given.check_all_found()
    given.check_roles()
    if refusals:
        raise refusals[0]
    for table in tables:
        table.guess_marks()
    take_as_missing(tables, missing)
    return tables


def _no_header(sheet: Sheet, vocabulary: Vocabulary) -> str:
    first = next((cells for _, cells in sheet.rows("\t")), None)
    if first is None:
        return f"{sheet.source} is empty. It needs a header row and a row of data for each year."
    remedy = " If the years have another header or none, give their column the role year, as with roles=#1:year."
    return (
        f"{sheet.source}: no header row with a '{vocabulary.keys[0]}' column and another was found. The first row "
        f"reads: {_joined(first)}. Put the headers in one row, and the data in columns below."
    ) + (remedy if "year" in vocabulary.keys else "")


def _read_sheet(
    table: Table, sheet: Sheet, vocabulary: Vocabulary, settings: Vocabulary | None, grouped_by: str | None
) -> bool:
    """Fill the table, and say whether its key was found. If not, it has the likeliest columns."""
    if vocabulary.reshape:
        sheet = vocabulary.reshape(sheet)
    layout = find_layout(sheet, vocabulary)
    if not layout.is_named and are_calendar_years([label for label, _ in sheet.cells]):  # A DataFrame's index.
        sheet = replace(sheet, cells=[(label, [parse_time(label) and label, *cells]) for label, cells in sheet.cells])
        layout = find_layout(sheet, vocabulary)
    if settings and not layout.key_role:
        other = find_layout(sheet, settings)
        if other.key_role and len(set(map(settings.role_of, other.header)) - {None}) > 2:
            layout, vocabulary, grouped_by = other, settings, None
    table.vocabulary, table.separator = vocabulary, layout.separator
    table.format += f", {SEPARATORS[layout.separator]}" if layout.separator else ""
    rows = list(sheet.rows(layout.separator))
    if layout.is_across:
        fill_across(table, rows, layout.header_at, vocabulary)
        return True
    titles, below = rows[: max(layout.header_at, 0)], rows[layout.header_at + 1 :]
    # In a text file, cells beyond the header are safe only where the header row was saved with empty cells for them.
    width = len(layout.header) if layout.separator else max((len(_trimmed(cells)) for _, cells in rows), default=0)
    header = [*layout.header, *[""] * width][:width]
    if layout.key_role and len(_trimmed(header)) > MAX_COLUMNS:
        raise InputError(f"{sheet.source} exceeds the limit of {MAX_COLUMNS:,} columns. Keep only those to be fitted.")
    vocabulary = vocabulary.under(header)
    table.columns = [Column.of(cell, vocabulary, (), position) for position, cell in enumerate(header, start=1)]
    _fill(table, below[:_SAMPLE_ROWS])
    if not layout.key_role:
        return False
    if (key := table.columns[layout.key_at]).role is None:
        key.role = key.title = key.name = "year"
        key.evidence = "it is the first column, and holds years"
        table.notes.append("the first column has no header, and holds the years.")
    data, skipped = _sort_rows(table, layout, vocabulary, below, grouped_by)
    _check_widths(table, data, len(_trimmed(header)) or width)
    _fill(table, data)
    table.columns = [each for each in table.columns if each.header or each.is_given or any(map(text_of, each.cells))]
    table.remarks = [_joined(cells) for _, cells in titles + skipped]
    table.titles = table.remarks[: len(titles)]
    if numbers := [number for number, _ in titles + skipped]:
        listed = year_spans(numbers) if all(isinstance(n, int) for n in numbers) else ", ".join(map(str, numbers))  # type: ignore[arg-type]
        table.notes.append(f"skipped as titles, notes or totals: {'rows' if len(numbers) > 1 else 'row'} {listed}.")
    return True


def _joined(cells: Sequence[Cell]) -> str:
    return text_of(" ".join(map(text_of, cells)))


def _trimmed(cells: Sequence[Cell]) -> Sequence[Cell]:
    return cells[: next((at for at in range(len(cells), 0, -1) if text_of(cells[at - 1])), 0)]


def _sort_rows(
    table: Table, layout: Layout, vocabulary: Vocabulary, rows: list[Row], grouped_by: str | None
) -> tuple[list[Row], list[Row]]:
    """Separate data from notes. A row with numbers and no valid key is an error, never a note."""
    data: list[Row] = []
    skipped: list[Row] = []
    header, key_at = _trimmed(layout.header) or layout.header, layout.key_at
    headings = [text_of(cell).casefold() for cell in header]
    group_at = next((at for at, column in enumerate(table.columns) if grouped_by and column.role == grouped_by), None)
    # SPiCT's series are lists of their own lengths, each beside its own times.
    timed = [at for at, each in enumerate(table.columns) if "time" in vocabulary.keys and each.role in {"year", "time"}]
    labelled = {at: split for at, column in enumerate(table.columns) if (split := split_named(column.title))}
    keys = [cells[key_at] if key_at < len(cells) else None for _, cells in rows]
    are_keys = {text: layout.is_key(key, vocabulary) for text, key in {str(key): key for key in keys}.items()}
    for (number, cells), key in zip(rows, keys, strict=True):
        first, is_key = next(filter(None, map(text_of, cells))), are_keys[str(key)]
        is_comment = first.startswith(("#", "//", "%")) and not first.upper().startswith(_FORMULA_ERRORS)
        is_prose, others = False, cells[:key_at] + cells[key_at + 1 :]
        if layout.separator == " " and (len(cells) != len(header) or not is_key):
            is_prose = sum(not is_missing(cell) for cell in others) > 2 * sum(bool(readings(cell)) for cell in others)
        is_header = first.casefold() in headings and [text_of(cell).casefold() for cell in _trimmed(cells)] == headings
        if is_comment or is_prose or is_header:
            skipped.append((number, cells))
        elif is_key or (is_missing(key) and any(parse_time(cells[at]) for at in timed if at < len(cells))):
            data.append((number, cells))
        elif data and not text_of(key) and _continues(data, cells, key_at, labelled):
            data.append((number, [*cells[:key_at], data[-1][1][key_at], *cells[key_at + 1 :]]))
            if _CONTINUED not in table.notes:
                table.notes.append(_CONTINUED)
        elif _TOTALS.match(first) or _is_note(text_of(key), others, layout, len(cells) == len(header)):
            if not all(map(is_missing, cells)):
                skipped.append((number, cells))
        elif group_at is not None and any(map(text_of, cells[group_at : group_at + 1])):
            data.append((number, cells))
        else:
            is_year = layout.key_role in {"year", "time"}
            problem = not_a_year(key) if is_year else f"'{text_of(key)}' is not a number. Correct it."
            raise InputError(f"{table.source}, row {number}, column '{table.columns[key_at].label}': {problem}")
        if not data and skipped and skipped[-1][0] == number and not is_comment and not text_of(key):
            # A row of words straight under the header, with nothing under the key, gives the units.
            for column, cell in zip(table.columns, cells, strict=False):
                column.unit = column.unit or ("" if is_missing(cell) else text_of(cell).strip("()[]"))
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


def _is_note(key: str, others: list[Cell], layout: Layout, is_aligned: bool) -> bool:
    """A total, a row with no numbers, or prose that a comma split, such as ``Source: Mikheev, 2003``."""
    if layout.separator and re.fullmatch(r"\d{4}[;,\t| ][-\d;,.\t| ]*\d[;,\t| ]*", key):
        return False  # A whole row of data in one cell, because it was typed with another separator.
    if _TOTALS.match(key) or not any(map(readings, others)):
        return True
    is_wordy = layout.key_at == 0 and sum(map(str.isalpha, key)) >= 4 and not key[0].isdigit()
    return is_wordy and (":" in key or not re.search(r"\d{4}", key) or not is_aligned)


def _check_widths(table: Table, data: list[Row], width: int) -> None:
    """Refuse the rows of a text file whose cells may have slipped out of line with its ``width`` headers."""
    in_words = table.separator.startswith(" ")
    short = [row for row in data if len(row[1]) < width and table.separator]
    long = [row for row in data if any(map(text_of, row[1][len(table.columns) :]))]
    for number, cells in long or (short if in_words or len(short) == len(data) else []):
        remedy = "Put quotes round cells that hold the separator, such as decimal commas, or fill in the row."
        remedy = "Write NA for missing values, and no spaces within numbers or headers." if in_words else remedy
        raise InputError(f"{table.source}, row {number}: {len(cells)} cells under {width} headers. {remedy}")
    if numbers := ", ".join(str(number) for number, _ in short[:20]):
        table.notes.append(f"rows that end early, whose last cells were taken as missing: {numbers}.")


def _fill(table: Table, rows: list[Row]) -> None:
    table.rows = [number for number, _ in rows]
    for at, column in enumerate(table.columns):
        column.cells = [cells[at] if at < len(cells) else None for _, cells in rows]
