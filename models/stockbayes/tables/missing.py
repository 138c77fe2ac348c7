"""The option ``missing``: codes that stand for a missing value.

A time of 0 among calendar years needs no option: it only pads a short list, as does the 0 in its own series beside it.
"""

import re
from collections.abc import Sequence

import numpy as np

from stockbayes.tables.cells import readings, text_of
from stockbayes.tables.splits import columns_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import are_calendar_years


def take_as_missing(tables: Sequence[Table], entries: Sequence[str]) -> None:
    """0 and -1 may be real values. Unless a column is named, ``Table.numbers`` drops them only where they cannot be."""
    for table in tables:
        table.missing = entries
        for times in (column for column in table.columns if column.role == "time"):
            _drop_zero_times(table, times)
    for place, _, code in (entry.rpartition(":") for entry in entries if entry not in {"0", "-1"}):
        everywhere = [(table, each) for table in tables for each in table.columns if each.role != "year"]
        for table, column in columns_named(tables, place, "missing") if place else everywhere:
            is_code = np.array([text_of(cell) == code for cell in column.cells])
            table.blank(column, np.flatnonzero(is_code | (column.rough_numbers == readings(code).get("."))))


def _drop_zero_times(table: Table, times: Column) -> None:
    """Among calendar years, a ``timeI`` of 0 only pads a short list, and so does the ``obsI`` of 0 beside it."""
    is_code = times.rough_numbers <= 0
    if is_code.any() and are_calendar_years([times.cells[at] for at in np.flatnonzero(~is_code)]):
        stems = {each: re.sub("time|year|date|obs|stdevfac|_", "", each.name) for each in table.columns}
        for column, stem in stems.items():
            if column is times or (stems[times] and stem.startswith(stems[times])):
                table.blank(column, np.flatnonzero(is_code & (column.rough_numbers <= 0)))
