"""Small tables of biology that have no column of years or ages: one row under the ages, or single values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise

from stockbayes.catch_at_age.data.names import age_of, is_plain_count, meaning_of
from stockbayes.catch_at_age.data.records import SHARES, WEIGHTS
from stockbayes.tables.cells import Cell, is_missing, parse_year, readings, text_of
from stockbayes.tables.headers import YEAR_NAMES, normalise
from stockbayes.tables.sheets import SEPARATORS, Row, Sheet
from stockbayes.tables.times import EARLIEST_YEAR

_MOST_ROWS = 25
_CONSTANTS = {"m", *SHARES}


def with_age_column(sheet: Sheet) -> Sheet:
    """Such a sheet turned so that its ages run down a column. Any other is returned as it is."""
    for separator in [""] if sheet.text is None else SEPARATORS:
        rows = [(number, _trimmed(cells)) for number, cells in islice(sheet.rows(separator), _MOST_ROWS + 1)]
        remarks = [row for row in rows if text_of(row[1][0]).startswith("#")]
        rows = [row for row in rows if row not in remarks]
        if len(rows) + len(remarks) > _MOST_ROWS or any(_names_a_year(cells) for _, cells in rows):
            return sheet
        if turned := _under_ages(rows, sheet.name) or _constants(rows, sheet.name):
            return replace(sheet, cells=[*remarks, *turned], text=None)
    return sheet


def _trimmed(cells: list[Cell]) -> list[Cell]:
    filled = [at for at, cell in enumerate(cells) if text_of(cell)]
    return cells[: filled[-1] + 1]


def _names_a_year(cells: Sequence[Cell]) -> bool:
    is_header = any(normalise(text_of(cell)) in YEAR_NAMES for cell in cells[:3])
    return len(cells) > 1 and (is_header or (parse_year(cells[0]) or 0) > EARLIEST_YEAR)


def _is_biology(name: Cell) -> bool:
    return meaning_of(text_of(name)).quantity in {*_CONSTANTS, *WEIGHTS}


def _under_ages(rows: list[Row], name: str) -> list[Row]:
    for at, (number, header) in enumerate(rows):
        start = next((at for at, cell in enumerate(header) if age_of(cell)), len(header))
        ages = [age[0] for age in map(age_of, header[start:]) if age]
        if len(ages) < 3 or len(ages) < len(header) - start or any(b - a != 1 for a, b in pairwise(ages)):
            continue
        below = [row for row in rows[at + 1 :] if any(map(readings, row[1][start:]))]
        labels = [" ".join(map(text_of, cells[:start])).strip() for _, cells in below]
        if len(below) == 1 and _is_biology(name) and not _is_biology(labels[0]):
            labels = ["value"]
        elif not any(map(_is_biology, labels)):
            return []
        if any(len(cells) > len(header) for _, cells in below):
            return []
        columns = [[*cells, *[None] * len(header)] for _, cells in below]
        turned = [
            (f"under age {text_of(header[position])}", [header[position], *(cells[position] for cells in columns)])
            for position in range(start, len(header))
        ]
        return [*rows[:at], (number, ["age", *labels]), *turned]
    return []


def _constants(rows: list[Row], name: str) -> list[Row]:
    """Names with a value beside each or under each; or one value, which the sheet's name explains."""
    valued = [row for row in rows if any(map(readings, row[1]))]
    if not valued:
        return []
    number, first = valued[0]
    # Split at the wrong mark, a table's "1,0" is a number and its other rows are not.
    if any(re.match(r"\d", text_of(row[1][0])) for row in rows if row not in valued):
        return []
    above = rows[rows.index(valued[0]) - 1][1] if rows[0] is not valued[0] else []
    if all(len(cells) == 2 and not readings(cells[0]) and not age_of(cells[0]) for _, cells in valued):
        names, values = [cells[0] for _, cells in valued], [cells[1] for _, cells in valued]
    elif len(valued) == 1 and all(readings(cell) or is_missing(cell) for cell in first):
        names, values = list(above), first
        if len(first) == 1 and (len(above) != 1 or is_plain_count(text_of(above[0]))):
            names = [name]
    else:
        return []
    if len(names) != len(values) or not any(meaning_of(text_of(each)).quantity in _CONSTANTS for each in names):
        return []
    if any(normalise(text_of(each)) == "age" for each in names):
        return []
    return [("of headers", ["age", *names]), (number, ["all", *values])]
