"""The first step of a plan: which columns are catches, efforts, surveys and errors, and which split the rows."""

from collections.abc import Sequence

import numpy as np

from stockbayes.tables.headers import IGNORE, split_header, words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.splits import (
    ALTERNATIVE,
    PERIOD,
    columns_named,
    holds_labels,
    labels_of,
    refuse_alternatives,
    split_named,
)
from stockbayes.tables.stock import names
from stockbayes.tables.stock.names import Kind
from stockbayes.tables.stock.plan import ASKED, BY_FILE, BY_HEADER, Entry, Plan
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import EARLIEST_YEAR
from stockbayes.tables.units import measure

_SHORTEST_COUNT = 4
_LETTERS: dict[str, Kind] = {"c": "catch", "i": "index", "e": "effort"}


def subject_by_title(table: Table) -> Kind | None:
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


def take_declared(plans: Sequence[Plan], options: ReadingOptions) -> None:
    """Where several files have a column that a list names, it is that of the file whose name gives it this role."""
    by_table = {plan.table: plan for plan in plans}
    for kind in ("index", "effort", "catch"):
        for entry in getattr(options, f"{kind}_columns"):
            found = columns_named(list(by_table), entry, f"{kind}_columns")
            values = [(table, column) for table, column in found if not names.error_named(table.name)] or found
            fitting = [pair for pair in values if by_table[pair[0]].subject == kind]
            for table, column in fitting or [pair for pair in values if by_table[pair[0]].subject is None] or values:
                plan = by_table[table]
                plan.entries[column] = Entry(_listed_index(plan, column) if kind == "index" else kind, ASKED)
    for role, entries in (("part", options.add_over), ("covariate", filter(None, [getattr(options, "covariate", "")]))):
        for entry in entries:
            for table, column in columns_named(list(by_table), entry, "add_over" if role == "part" else role):
                by_table[table].entries[column] = Entry(role, ASKED)
    for plan in plans:
        for column in plan.table.columns:
            if column.is_given and (names.kind_of(column) or column.role in {"low", "high"}):
                plan.entries[column] = Entry(str(column.role), ASKED)
            if plan.kind(column) == "index" and (reason := _only_counts(plan, column)):
                option = "roles" if column.is_given else "index_columns"
                raise plan.table.error(None, column, f"it {reason}, so it is no index. Take it out of {option}.")


def _listed_index(plan: Plan, column: Column) -> Kind:
    kind = names.kind_of(column)
    if kind == "effort" or names.counts_effort(column, among_fleets=True) or (plan.subject == "effort" and not kind):
        plan.table.notes.append(f"'{column.label}' is effort, which is no index itself.")
        return "effort"
    if names.counts_effort(column) and plan.subject != "index":
        plan.table.cautions.append(
            f"{plan.table.place(None, column)} is fitted as an index. If it counts effort, the result is wrong: "
            f"set effort_columns={column.name} instead."
        )
    return "index"


def find_splits(plan: Plan) -> None:
    table = plan.table
    for column in table.columns:
        if column in plan.entries or column.role in {"year", "time", "stock"} or column in plan.spread:
            continue
        split = split_named(column.title)
        if column.role == "index" and holds_labels(table, column) and _numbers_surveys(plan, column):
            column.role = "series"
        if column.role == "series" and names.heads(column, "index"):
            plan.subject = plan.subject or "index"
        is_period = column in plan.calendar.times and (split == PERIOD or column.name == "q")
        if is_period or column.role == "series" or (split and column.role is None and holds_labels(table, column)):
            if split == ALTERNATIVE:
                refuse_alternatives(table, column)
                column.used = True
            else:
                plan.entries[column] = Entry("part", "its header, and labels that recur")


def _numbers_surveys(plan: Plan, column: Column) -> bool:
    """Whether a column called ``Index`` holds each survey's name or number, as in Stock Synthesis."""
    others = [
        each for each in plan.free if is_numeric(each) and not names.kind_of(each) and not names.error_parts(each)
    ]
    if not is_numeric(column) or any(each.role == "value" for each in others):
        return bool(others)
    others, codes = list(filter(names.may_be_data, others)), np.unique(column.rough_numbers[column.filled])
    if not others or column.name != "index" or (codes % 1).any() or codes.max() > 10 * len(codes):
        return False
    owners = {parts[0] for each in plan.table.columns if (parts := names.error_parts(each))}
    if any(each.name in {"est", *owners} for each in others) or len(codes) == 1:
        return any(each.name in {"est", *owners} for each in others)
    year, (code, value) = plan.sample(column, others[0])
    readings = {
        f"it numbers surveys, and survey {code:g} is {value:g} in {year}": {column: "series", others[0]: "index"},
        f"it is an index, which is {code:g} in {year}": {column: "index"},
    }
    raise plan.question(f"'{column.label}' holds only a few small whole numbers.", readings)


def _closed(plan: Plan, options: ReadingOptions) -> set[str]:
    """The kinds that only the user's lists may fill. A role that is given changes no other column's."""
    closed = {plan.kind(each) for each in plan.of(*names.KINDS) if plan.entries[each].evidence == ASKED}
    closed -= {plan.kind(each) for each in plan.entries if each.is_given}
    if options.catch_columns:
        closed.add("catch")
    if any(":" not in entry for entry in options.index_columns):
        closed |= {"index", "effort"}
    if options.effort == "ignore" or any(":" not in entry for entry in options.effort_columns):
        closed.add("effort")
    return closed


def find_kinds(plan: Plan, options: ReadingOptions) -> None:
    table, closed = plan.table, _closed(plan, options)
    free = [each for each in plan.free if each.name or each.is_given]
    # SE may be Sweden.
    codes = [each for each in free if len(each.title) == 2 and each.title.isupper() and not each.is_given]
    codes *= len(codes) > 2
    for column in free:
        if (name := names.factor_owner(column)) is not None:
            plan.entries[column] = Entry("sd_factor", BY_HEADER, name=name)
        elif (parts := names.error_parts(column)) and column not in codes:
            plan.entries[column] = Entry(parts[1], ASKED if column.is_given else BY_HEADER, name=parts[0])
    free = [each for each in free if each not in plan.entries]
    found = {each: Entry(kind, BY_HEADER) for each in free if (kind := names.kind_of(each))}
    by_letter = {each: Entry(_LETTERS[each.name], BY_HEADER) for each in free if each.name in _LETTERS}
    if not found and not plan.subject and len(by_letter) > 1 and any(each.name == "c" for each in by_letter):
        found = by_letter
    rest = [each for each in free if each not in found and is_numeric(each) and each.role in {None, "value"}]
    codes = [each for each in rest if each in codes or names.is_coded_fleet(each, free)]
    rest = [each for each in rest if each in codes or not (names.is_companion(each) or names.is_row_number(each))]
    is_plain = not plan.of(*names.KINDS, *names.CATCHES, *names.ERROR_KINDS)
    if (scale := names.error_named(table.name)) and is_plain and all(each.role != "catch" for each in found.values()):
        if plan.subject in {"catch", "effort"}:
            table.cautions.append(f"{table.source} holds, by its name, errors of the {plan.subject}, and is not used.")
        for column in (*found, *rest):
            role = IGNORE if plan.subject in {"catch", "effort"} else scale
            plan.entries[column] = Entry(role, "its file's name", name=column.name)
        return
    found |= _without_kind(plan, rest, codes, found)
    for column, entry in found.items():
        is_told = entry.role in {"catch", "effort"} and names.kind_of(column) == entry.role
        if not is_told and (reason := _only_counts(plan, column)):
            table.cautions.append(f"{table.place(None, column)} {reason}, so it is no {entry.role} and is ignored.")
            plan.leave(column, f"it {reason}", is_assumed=False)
        elif entry.role in closed:
            plan.entries[column] = Entry(IGNORE, "the options leave it out", name=entry.role)
        elif entry.role in {"index", "abundance"} and names.is_of_young(column) and column not in codes:
            remedy = plan.giving({column: "index"})["roles"]
            table.cautions.append(
                f"{table.place(None, column)} is of the young alone by its header, and is not used. If it follows "
                f"the whole stock, set roles={remedy}."
            )
            plan.entries[column] = Entry(IGNORE, "it is of the young alone", name=entry.role)
        else:
            plan.entries[column] = entry
            if column in codes and "log" in words(column.title):
                place = table.place(None, column)
                table.cautions.append(f"{place} is read as a fleet. If it holds logarithms, remove it.")


def _without_kind(
    plan: Plan, columns: list[Column], codes: list[Column], found: dict[Column, Entry]
) -> dict[Column, Entry]:
    """A file's name speaks for its columns unless a header already names one of that kind."""
    headed = [entry.role for entry in found.values()]
    headed += [plan.kind(each) for each in plan.entries if not each.is_given or names.heads(each, plan.kind(each))]
    is_open = plan.subject not in {None, *headed} and not (plan.subject == "index" and "abundance" in headed)
    # Beside a catch, a column called survey shows that the file has more than its name says.
    is_open &= not ("catch" in headed and any(each.name == "survey" for each in columns))
    is_open &= not (plan.subject == "catch" and any(names.kind_failing_others(each) == "catch" for each in columns))
    spoken_for = [*_of_subject(plan, columns), *codes] if is_open else []
    owners, entries = {plan.entries[each].name for each in plan.of(*names.ERROR_KINDS)}, {}
    for column in columns:
        if column in spoken_for:
            entries[column] = Entry(str(plan.subject), BY_FILE)
        elif names.counts_effort(column) or names.is_other_quantity(column, "index"):
            continue
        elif names.is_survey(column):
            entries[column] = Entry("index", BY_HEADER)
        elif column.name in owners and column.role is None and plan.subject != "catch":
            entries[column] = Entry("index", "a column of errors is named after it")
    return entries


def _of_subject(plan: Plan, columns: list[Column]) -> list[Column]:
    role = plan.subject or "index"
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


def fall_back(plans: Sequence[Plan], options: ReadingOptions) -> None:
    """Headers that could mean something else count only where no other column is of their kind."""
    has_catch = any(plan.catches for plan in plans)
    has_survey = any(plan.of("index", "abundance", "effort") for plan in plans)
    for plan in plans:
        closed = _closed(plan, options)
        is_estimate = not has_survey or (plan.of(*names.ERROR_KINDS) and not plan.surveys)
        for column in filter(is_numeric, plan.free):
            kind = names.kind_failing_others(column)
            if kind not in closed and ((kind == "catch" and not has_catch) or (kind == "abundance" and is_estimate)):
                plan.entries[column] = Entry(str(kind), BY_HEADER)
        if options.discards == "add" and "catch" not in closed and any(map(names.is_landings, plan.catches)):
            for column in filter(names.is_discards, filter(is_numeric, plan.free)):
                plan.entries[column] = Entry("discards", "landings and discards make up a catch")
    if not any(plan.of("index", "abundance", "effort") for plan in plans):
        for plan in (each for each in plans if "effort" not in _closed(each, options)):
            for column in filter(names.counts_effort, filter(is_numeric, plan.free)):
                if not names.is_companion(column) and not (plan.subject == "catch" and names.counts_boats(column)):
                    plan.entries[column] = Entry("effort", "its header, and there is no other series")


def is_numeric(column: Column) -> bool:
    """A slip among numbers is for the reader to refuse, so most of the cells decide."""
    return np.isfinite(column.rough_numbers).sum() > column.filled.sum() / 2 or not column.filled.any()


def _only_counts(plan: Plan, column: Column) -> str | None:
    values, times = column.rough_numbers, plan.calendar.times
    rows = np.flatnonzero(np.isfinite(values))
    values, years = values[rows], times[plan.calendar.key].years[rows]
    if column in times and np.isfinite(times[column].years).any():
        return "holds times"
    if len(rows) < _SHORTEST_COUNT or np.ptp(values) == 0:
        return None
    if np.ptp(values - years) < 1e-9 or ((np.abs(values - years - 0.5) <= 0.5).all() and years.min() > EARLIEST_YEAR):
        return "only counts the years"
    return "only counts the rows" if (values % 1 == 0).all() and np.ptp(values - rows) == 0 else None
