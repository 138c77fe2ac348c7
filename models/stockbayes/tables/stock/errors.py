"""The standard errors and CVs of a table, and the columns that they belong to."""

import numpy as np

from stockbayes.tables.headers import words
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.stock.names import VOCABULARY, ErrorKind
from stockbayes.tables.table import Column, Table

_MAX_CV = 3.0


def own_errors(layout: Layout, series: list[Column]) -> dict[Column, list[tuple[Column, ErrorKind]]]:
    """A bare SE or CV belongs to the table's one series, or to the column on its left."""
    table, found = layout.table, dict[Column, list[tuple[Column, ErrorKind]]]()
    for column, (owner, kind) in layout.errors.items():
        before = [each for each in table.columns[: table.columns.index(column)] if each in layout.kinds][-1:]
        if owner:
            role = VOCABULARY.role_of(owner)
            matches = [each for each in series if words(each.name) == words(owner) or words(each.title) == words(owner)]
            matches = matches or [
                each for each in series if role in {"index", "abundance"} and layout.kinds[each] == role
            ]
            is_numbered = owner.isdigit() or (not matches and role == "value")
            matches = matches or [each for each in series if is_numbered and each in before]
        elif before and before[0] not in series and _is_no_surveys(layout, column, series):
            matches = []
        else:
            matches = series if len(series) == 1 else [each for each in series if each in before]
            if series and not matches:
                matches = series
        if len(matches) > 1:
            example = f"{series[0].title}_{kind}"
            raise table.error(None, column, f"it is unclear which series this belongs to. Name it like '{example}'.")
        for match in matches:
            if same := [each for each, other in found.get(match, []) if other == kind]:
                problem = f"'{match.header}' already has its error in '{same[0].header}'."
                raise table.error(None, column, f"{problem} Remove one of the two.")
            found.setdefault(match, []).append((column, kind))
    return found


def catch_errors(layout: Layout, catch: Column) -> list[tuple[Column, ErrorKind]]:
    """The errors that are named after a column of catches, or stand bare beside it and belong to no survey."""
    columns, found = layout.table.columns, []
    for column, (owner, kind) in layout.errors.items():
        before = [each for each in columns[: columns.index(column)] if each in layout.kinds][-1:]
        is_only = VOCABULARY.role_of(owner) == "catch" and layout.of("catch") == [catch]
        if is_only or words(owner) == words(catch.name) or (not owner and before == [catch] and not column.used):
            found.append((column, kind))
    return found


def _is_no_surveys(layout: Layout, column: Column, series: list[Column]) -> bool:
    """An error between the catch and the series is the catch's, if it has other years or they have their own."""
    position = layout.table.columns.index
    if not series or position(column) > position(series[0]):
        return False
    has_own = any(position(each) > position(series[0]) for each in layout.errors)
    return has_own or bool((column.filled & ~np.any([each.filled for each in series], axis=0)).any())


def read_errors(table: Table, column: Column, kind: str) -> np.ndarray:
    if kind == "se" and "%" in column.header:
        raise table.error(None, column, "a standard error in percent is a CV. Name the column with _cv.")
    errors = table.numbers(column, "non-negative", percent=kind == "cv")
    for at in np.flatnonzero(errors > _MAX_CV) if kind != "se" else ():
        percent = "If it is a percentage, write 15% as 0.15, or put % in the header of a CV column."
        natural = "If it is in the series' own units, put it beside the series as NAME_se."
        table.reject(int(at), column, f"{errors[at]:g} is too large for a relative error. {percent} {natural}")
        errors[at] = np.nan
    return errors
