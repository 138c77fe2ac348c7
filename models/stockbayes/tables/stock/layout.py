"""Which columns of a table are catches, efforts, series and their errors, and which split its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from stockbayes.core.observations import LeftOut
from stockbayes.core.types import Array
from stockbayes.tables.headers import split_header, words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.splits import (
    ALTERNATIVE,
    PERIOD,
    columns_named,
    declared_parts,
    holds_labels,
    labels_of,
    refuse_alternatives,
    split_named,
)
from stockbayes.tables.stock import names
from stockbayes.tables.stock.long import spread_by_kind
from stockbayes.tables.stock.names import ErrorKind, Kind
from stockbayes.tables.stock.timing import Calendar, Clock
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import EARLIEST_YEAR
from stockbayes.tables.units import is_rate, measure

_SHORTEST_COUNT = 4
_LETTERS: dict[str, Kind] = {"c": "catch", "i": "index", "e": "effort"}


@dataclass(eq=False)
class Layout:
    """What one table holds."""

    table: Table
    calendar: Calendar
    #: What its file's name, or else its title, says of its columns.
    role: Kind | None
    #: The columns that were made from the labels of a long table.
    spread: list[Column]
    kinds: dict[Column, Kind] = field(default_factory=dict)
    #: Each error column, with the name of its series, which may be in another table.
    errors: dict[Column, tuple[str, ErrorKind]] = field(default_factory=dict)
    splits: list[Column] = field(default_factory=list)
    #: The columns that the user named in an option.
    declared: set[Column] = field(default_factory=set)
    #: Columns such as ``hauls``, which are the effort only if nothing else can be an index.
    possible_efforts: list[Column] = field(default_factory=list)
    #: Columns that would have been read, but only count the rows or years.
    counters: list[Column] = field(default_factory=list)
    #: Each column of factors on an estimated error, with the name of its series.
    factors: dict[Column, str] = field(default_factory=dict)
    covariate: Column | None = None

    def sd_factors(self, column: Column) -> Array:
        """Each row's factor on the column's error, or NaN. A bare one is for the values on its left."""
        position, name = self.table.columns.index, column.name.replace("_", "")
        for factor, owner in self.factors.items():
            before = [
                each for each in self.of("catch", "effort", "index", "abundance") if position(each) < position(factor)
            ]
            is_named = owner.replace("_", "") in {
                name,
                name.removeprefix("obs"),
                self.kinds[column],
                self.kinds[column][0],
            }
            if is_named or (not owner and (column in self.spread or before[-1:] == [column])):
                values = self.table.numbers(factor, "positive")
                if (np.nan_to_num(values[column.filled], nan=1) != 1).any():
                    return values
        return np.full(len(column.cells), np.nan)

    def of(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.table.columns if self.kinds.get(column) in kinds]

    def clock(self, column: Column) -> Clock:
        clock = self.calendar.clock(column, {column: "index", **self.kinds})
        column.years = clock.years
        return clock

    def unit(self, column: Column, rows: Sequence[int] | None = None) -> str:
        """From the header, or from a column of units."""
        named = (each for each in self.table.columns if each.name in {"unit", "units", "ед_изм"})
        units = next((each for each in named if not each.is_given), None)
        if units is None or column.unit:
            return column.unit
        labels = labels_of(units)
        own = dict.fromkeys(labels[at] for at in (np.flatnonzero(column.filled) if rows is None else rows))
        given = [unit for unit in own if unit]
        if len({measure(unit) or unit.casefold() for unit in given}) > 1:
            raise self.table.error(None, column, f"its rows are in {given[0]} and in {given[1]}. Use one unit.")
        units.used = True
        return given[0] if given and (measure(given[0]) or is_rate(given[0])) else ""


def lay_out(tables: Sequence[Table], options: ReadingOptions) -> list[Layout]:
    """Assign columns by the user's lists, then by their headers, then by the file's name."""
    layouts = []
    for table in tables:
        table.left_out = LeftOut.by(options)
        role = names.kind_named(table.name) or _role_by_title(table)
        spread = spread_by_kind(table, role is not None)
        layouts.append(Layout(table, Calendar(table), role, spread))
    named = _named_columns(layouts, options)
    added = declared_parts(tables, options.add_over)
    covariate = getattr(options, "covariate", None)
    followed = columns_named(tables, covariate, "covariate")[0][1] if covariate else None
    for layout in layouts:
        columns = layout.table.columns
        layout.factors = {each: owner for each in columns if (owner := names.factor_owner(each)) is not None}
        layout.covariate = followed if followed in columns else None
        own = {column: kind for column, kind in named.items() if column in layout.table.columns}
        layout.declared = {*own, *added, *(each for each in columns if each.is_given)}
        closed: set[Kind] = set(own.values())
        if options.catch_columns:
            closed.add("catch")
        if any(":" not in entry for entry in options.index_columns):
            closed |= {"index", "effort"}
        if options.effort == "ignore" or any(":" not in entry for entry in options.effort_columns):
            closed.add("effort")
        _find_splits(layout, own, added)
        _assign(layout, own, closed)
        for column, kind in (*layout.kinds.items(), *((each, kind) for each, (_, kind) in layout.errors.items())):
            column.read_as = kind
    return layouts


def _role_by_title(table: Table) -> Kind | None:
    if any(names.kind_of(each) for each in table.columns if not each.is_given):
        return None
    book = table.file.name if ", sheet '" in table.source else ""
    for title in (*reversed(table.titles), book):
        if kind := names.kind_named(title):
            unit = split_header(title)[1]
            for column in table.columns if measure(unit) else ():
                column.unit = column.unit or unit
            return kind
    return None


def _named_columns(layouts: list[Layout], options: ReadingOptions) -> dict[Column, Kind]:
    """Where several files have a column of the name, it is that of the file whose name gives it this role."""
    by_table = {layout.table: layout for layout in layouts}
    lists: dict[Kind, Sequence[str]] = {
        "index": options.index_columns,
        "effort": options.effort_columns,
        "catch": options.catch_columns,
    }
    named: dict[Column, Kind] = {}
    for kind, entries in lists.items():
        for entry in entries:
            found = columns_named(list(by_table), entry, f"{kind}_columns")
            values = [(table, column) for table, column in found if not names.error_named(table.name)] or found
            fitting = [pair for pair in values if by_table[pair[0]].role == kind]
            for table, column in fitting or [pair for pair in values if by_table[pair[0]].role is None] or values:
                is_effort = names.kind_of(column) == "effort" or names.counts_effort(column, among_fleets=True)
                named[column] = kind
                if kind == "index" and (is_effort or (by_table[table].role == "effort" and not names.kind_of(column))):
                    named[column] = "effort"
                    table.notes.append(f"'{column.header}' is effort, which is no index itself.")
                elif kind == "index" and names.counts_effort(column) and by_table[table].role != "index":
                    table.cautions.append(
                        f"{table.place(None, column)} is fitted as an index. If it counts effort, the result is wrong: "
                        f"set effort_columns={column.name} instead."
                    )
    return named


def _find_splits(layout: Layout, named: Mapping[Column, Kind], added: Sequence[Column]) -> None:
    table = layout.table
    has_values = any(column.role == "value" for column in table.columns)
    for column in table.columns:
        if column in named or column.role in {"year", "time", "stock"} or column in layout.spread:
            continue
        split = split_named(column.title)
        if has_values and column.role == "index" and not column.is_given and holds_labels(table, column):
            column.role, layout.role = "series", layout.role or "index"  # As in Stock Synthesis: the survey's number.
        is_period = column in layout.calendar.times and (split == PERIOD or column.name == "q")
        is_named = column.role == "series" or (split and column.role is None and holds_labels(table, column))
        if column in added or is_period or is_named:
            if split == ALTERNATIVE and column not in added:
                refuse_alternatives(table, column)
                column.used = True
            else:
                layout.splits.append(column)


def _assign(layout: Layout, named: Mapping[Column, Kind], closed: set[Kind]) -> None:
    """``closed`` are the kinds that only the user's lists may fill. A role that is given changes no other column's."""
    table = layout.table
    given = {each: kind for each in table.columns if each.is_given and (kind := names.kind_of(each))}
    for column, kind in {**named, **given}.items():
        if reason := _only_counts(layout, column) if kind == "index" else None:
            option = "roles" if column in given else "index_columns"
            raise table.error(None, column, f"it {reason}, so it is no index. Take it out of {option}.")
    taken = (*layout.splits, *layout.calendar.times, *named, *given, *(each for each in table.columns if each.used))
    taken += (*layout.factors, *filter(None, [layout.covariate]))
    free = [
        each for each in table.columns if each.name and each.role not in {"year", "time", "stock"} and each not in taken
    ]
    are_codes = sum(len(each.title) == 2 and each.title.isupper() for each in free) > 2  # SE may be Sweden.
    layout.errors = {
        each: parts for each in free if (parts := names.error_parts(each)) and not (are_codes and len(each.title) == 2)
    }
    free = [each for each in free if each not in layout.errors]
    found = {each: kind for each in free if (kind := names.kind_of(each))}
    by_letter = {each: _LETTERS[each.name] for each in free if each.name in _LETTERS}
    if not found and not layout.role and len(by_letter) > 1 and "catch" in by_letter.values():
        found = by_letter
    error_kind = names.error_named(table.name)
    rest = [each for each in free if each not in found and _is_numeric(each)]
    codes = [each for each in rest if (are_codes and len(each.title) == 2) or names.is_coded_fleet(each, free)]
    rest = [each for each in rest if each in codes or not (names.is_companion(each) or names.is_row_number(each))]
    if error_kind and not (named or given) and not layout.errors and "catch" not in found.values():
        if layout.role in {"catch", "effort"}:
            table.cautions.append(f"{table.source} holds, by its name, errors of the {layout.role}, and is not used.")
        else:
            layout.errors = {each: (each.name, error_kind) for each in (*found, *rest)}
        return
    owners = {owner for owner, _ in layout.errors.values()}
    is_open = layout.role is not None and not _has(found, layout.role) and not _has(named, layout.role)
    of_role = [*_of_role(layout, rest), *codes] if is_open else []
    for column in rest:
        if layout.role and column in of_role:
            found[column] = layout.role
        elif names.counts_effort(column) and not (is_open and layout.role == "catch" and names.counts_boats(column)):
            if "effort" not in closed:
                layout.possible_efforts.append(column)
        elif names.is_other_quantity(column, "index"):
            continue
        elif names.is_survey(column) or (column.name in owners and column.role is None and layout.role != "catch"):
            found[column] = "index"
    for column in codes:
        if column in found and "log" in words(column.title):
            table.cautions.append(f"{table.place(None, column)} is read as a fleet. If it holds logarithms, remove it.")
    for column, kind in found.items():
        is_told = kind in {"catch", "effort"} and names.kind_of(column) == kind
        if not is_told and (reason := _only_counts(layout, column)):
            table.cautions.append(f"{table.place(None, column)} {reason}, so it is no {kind} and is ignored.")
            layout.counters.append(column)
        elif kind not in closed:
            layout.kinds[column] = kind
    layout.kinds |= {**named, **given}


def _has(kinds: Mapping[Column, Kind], role: Kind) -> bool:
    return any(kind == role or (role, kind) == ("index", "abundance") for kind in kinds.values())


def _of_role(layout: Layout, columns: list[Column]) -> list[Column]:
    """Those of a file's unnamed columns that its name speaks for."""
    role = layout.role or "index"
    if role != "effort":
        columns = [each for each in columns if not (names.counts_effort(each, True) or names.counts_boats(each))]
    amounts = [each for each in columns if measure(each.unit or each.title) or each.name in {"quantity", "weight"}]
    # Beside tonnes, a value is money. Otherwise it is the one column that a long table has for its numbers.
    values = [each for each in columns if each.role == "value" and not (each.name == "value" and set(amounts) - {each})]
    if len(values) == 1 and values[0].name != "estimate":
        return values
    columns = [each for each in columns if each in values or not names.is_other_quantity(each, role)]
    # A constant is a code, or an assumed removal.
    varying = [
        each for each in columns if len(set(labels_of(each)) - {"0"}) != 1 or each.filled.sum() < _SHORTEST_COUNT
    ]
    return [
        each for each in columns if each in varying or names.is_other_removal(each) or role != "catch" or not varying
    ]


def _is_numeric(column: Column) -> bool:
    """A slip among numbers is for the reader to refuse, so most of the cells decide."""
    return np.isfinite(column.rough_numbers).sum() > column.filled.sum() / 2 or not column.filled.any()


def _only_counts(layout: Layout, column: Column) -> str | None:
    values = column.rough_numbers
    rows = np.flatnonzero(np.isfinite(values))
    values, years = values[rows], layout.calendar.times[layout.calendar.key].years[rows]
    if column in layout.calendar.times and np.isfinite(layout.calendar.times[column].years).any():
        return "holds times"
    if len(rows) < _SHORTEST_COUNT or np.ptp(values) == 0:
        return None
    if np.ptp(values - years) < 1e-9 or ((np.abs(values - years - 0.5) <= 0.5).all() and years.min() > EARLIEST_YEAR):
        return "only counts the years"
    return "only counts the rows" if (values % 1 == 0).all() and np.ptp(values - rows) == 0 else None
