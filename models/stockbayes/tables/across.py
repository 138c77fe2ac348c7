"""Tables with the years across the columns, as in DLMtool's sheets and in published catch statistics."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from stockbayes.core.errors import InputError
from stockbayes.tables.cells import Cell, is_missing, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.sheets import Row
from stockbayes.tables.splits import ALTERNATIVE, POPULATION, split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import are_calendar_years, parse_time

_MOST_LISTED = 12


def year_cells(header: Sequence[Cell], vocabulary: Vocabulary) -> range:
    """Where a row has a run of years after its labels, or nothing. Years counted from 1 need the label ``Year``."""
    times = [parse_time(_without_x(cell)) for cell in header]
    first = next((at for at, time in enumerate(times) if time), 0)
    last = next((at for at in range(first, len(times)) if not times[at]), len(times))
    years = [time[0] for time in times[first:last] if time]
    if not first or len(years) < 2 or any(times[last:]) or len([cell for cell in header[last:] if text_of(cell)]) > 3:
        return range(0)
    steps = {later - earlier for earlier, later in pairwise(years)}
    is_labelled = vocabulary.role_of(header[first - 1]) in {"year", "time"}
    is_in_order = min(steps) >= 0 or max(steps) <= 0
    is_calendar = are_calendar_years(years) and any(steps)
    are_years = (is_calendar or steps == {1}) if is_labelled else (is_calendar and is_in_order and len(years) > 2)
    return range(first, last) if are_years else range(0)


def fill_across(table: Table, rows: list[Row], header_at: int, vocabulary: Vocabulary) -> None:
    """Each row becomes a column. With several labels to a row, or one that names a stock, each cell becomes a row."""
    header, below = rows[header_at][1], rows[header_at + 1 :]
    span = year_cells(header, vocabulary)
    years = [_without_x(header[at]) for at in span]
    labels = [at for at in range(span.start) if text_of(header[at])] or [span.start - 1]
    data, ignored = [], [cells for _, cells in rows[:header_at]]
    vocabulary = vocabulary.under([cell for _, cells in below for cell in cells[: span.start]])
    is_long = len(labels) > 1 or split_named(text_of(header[labels[-1]])) in {ALTERNATIVE, POPULATION}
    for position, (number, cells) in enumerate(below, start=2):
        padded = [*cells, *[None] * (len(header) - len(cells))]
        name = " ".join(text_of(padded[at]) for at in labels)
        is_known = vocabulary.role_of(name, 0 if is_long else position) is not None
        is_parameter = not any(text_of(padded[at]) for at in span[1:])
        if name.startswith("#") or is_parameter or not (is_known or any(readings(padded[at]) for at in span)):
            ignored.append(cells)
        elif any(
            not (is_missing(cell) or text_of(over)) for over, cell in list(zip_longest(header, cells))[span.stop :]
        ):
            if is_known or vocabulary.role_of(header[labels[-1]]) != "year":
                raise InputError(f"{table.source}, row {number}: there are more values than years. Line them up.")
            ignored.append(cells)
        elif any(year_cells(padded, vocabulary)) and vocabulary.role_of(name) == "year":
            raise InputError(f"{table.source}, row {number}: a second row of years. Give each table its own file.")
        else:
            data.append((number, position, padded))
    if not data:
        raise InputError(f"{table.source} has years across its columns, and no row of values under them. Add one.")
    if is_long:
        table.rows = [f"{number} under {text_of(year)}" for number, _, _ in data for year in years]
        table.columns = [
            *(Column.of(header[at], vocabulary, [row[at] for *_, row in data for _ in span], at + 1) for at in labels),
            Column.of("year", vocabulary, years * len(data)),
            Column.of("value", vocabulary, [row[at] for *_, row in data for at in span]),
        ]
    else:
        table.rows, table.is_across = list(map(text_of, years)), True
        table.columns = [Column.of("year", vocabulary, years, 1)]
        table.columns += [Column.of(row[labels[0]], vocabulary, row[span.start : span.stop], at) for _, at, row in data]
    table.remarks = [" ".join(filter(None, map(text_of, cells))) for cells in ignored]
    table.titles = [*table.remarks[:header_at], text_of(header[labels[-1]])]
    table.notes.append("the years run across the columns.")
    if names := [next(filter(None, map(text_of, cells))) for cells in ignored]:
        more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        table.notes.append(f"ignored rows, which are no yearly series: {', '.join(names[:_MOST_LISTED])}{more}.")


def _without_x(cell: Cell) -> Cell:
    """R puts an X before a header that is a number."""
    return cell[1:] if isinstance(cell, str) and re.fullmatch(r"[XY]\d{4}", cell) else cell
