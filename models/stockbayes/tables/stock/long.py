"""Long tables, in which one column holds the values and another says what each of them is."""

from collections.abc import Sequence

from stockbayes.tables.headers import IGNORE
from stockbayes.tables.splits import holds_labels, labels_of
from stockbayes.tables.stock.names import VOCABULARY, error_parts, is_other_removal, is_survey, kind_of
from stockbayes.tables.table import Column, Table

_KIND_HEADERS = {"kind", "type", "variable", "quantity", "measure", "data_type", "datatype", "показатель"}
_MOST_KINDS = 100


def spread_by_kind(table: Table, has_role: bool) -> list[Column]:
    """Give each kind of value its own column, and return the new ones. ``has_role`` is true of ``catch.csv``."""
    by_name = {column.name: column for column in table.columns}
    if "error" in by_name and "error_kind" in by_name:
        _spread(table, by_name["error_kind"], [by_name["error"]])
    value = next((column for column in table.columns if column.role == "value"), None)
    if value is None:
        return []
    best, most = None, 0.0
    for column in table.columns:
        labels = set(labels_of(column)) - {""}
        if column is value or column.role in {"year", "stock"} or not 0 < len(labels) <= _MOST_KINDS:
            continue
        kinds = [_kind(label) for label in labels]
        is_told = (
            len(set(kinds) - {None}) > 1 or not has_role or (column.name in _KIND_HEADERS and "abundance" in kinds)
        )
        share = sum(map(bool, kinds)) / len(kinds) + (column.name in _KIND_HEADERS)
        if is_told and any(kinds) and share > most and holds_labels(table, column):
            best, most = column, share
    if best is None:
        return []
    bare_errors = [
        column for column in table.columns if (parts := error_parts(column)) and parts[0] in {"", value.name}
    ]
    return _spread(table, best, [value, *bare_errors])


def _kind(label: str) -> str | None:
    column = Column.of(label, VOCABULARY)
    return kind_of(column) or ("index" if is_survey(column) else "catch" if is_other_removal(column) else None)


def _spread(table: Table, by: Column, columns: Sequence[Column]) -> list[Column]:
    """The first column takes each label as its header, and the others are its errors."""
    labels, made = labels_of(by), []
    for label in filter(None, dict.fromkeys(labels)):
        for position, column in enumerate(columns):
            cells = [cell if own == label else None for cell, own in zip(column.cells, labels, strict=True)]
            own = Column.of(label, table.vocabulary or VOCABULARY, cells)
            if position and (parts := error_parts(column)):
                percent = " (%)" if "%" in column.header else ""
                own = Column.of(f"{own.title}_{parts[1]}{percent}", VOCABULARY, cells)
            own.unit, own.likely_mark = own.unit or column.unit, column.likely_mark
            made.append(own)
    table.ignored += [column for column in made if column.role == IGNORE]
    made = [column for column in made if column.role != IGNORE]
    table.columns = [*(column for column in table.columns if column not in (by, *columns)), *made]
    return made
