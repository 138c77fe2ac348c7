"""Columns that split a table's rows by fleet, area, month or scenario, and the options that choose among rows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Literal

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice, InputError, unknown_name
from stockbayes.core.options import TableOptions
from stockbayes.tables.cells import is_missing, parse_year, readings, text_of
from stockbayes.tables.headers import normalise, words
from stockbayes.tables.sheets import Sheet, file_of
from stockbayes.tables.table import Column, Table

type Split = Literal["alternative", "fishery", "population", "period"]
#: Different things, or different accounts of one thing, which are never added up.
ALTERNATIVE: Split = "alternative"
#: Different ways to catch or to see the same stock.
FISHERY: Split = "fishery"
#: Parts of the stock itself.
POPULATION: Split = "population"
PERIOD: Split = "period"

_WORDS: dict[Split, str] = {
    ALTERNATIVE: "stock stockid fishstock species spp taxon scientificname scenario scenarios run iter iteration "
    "replicate sim simulation edition assessid assessmentyear variant вид сценарий вариант",
    FISHERY: "fleet fleets fishery gear metier métier country nation flag state sector mode port category disposition "
    "fate survey series флот орудие орудия страна промысел съемка",
    POPULATION: "area areas subarea region subregion division subdivision zone district stratum basin grid site colony "
    "rookery island sex gender age район подрайон зона подзона регион область участок лежбище пол возраст",
    PERIOD: "month mon quarter qtr quarters trimester semester half halfyear season seas period week day месяц "
    "квартал полугодие сезон неделя день",
}
_KINDS = {word: kind for kind, listed in _WORDS.items() for word in listed.split()}
_SUFFIXES = {"name", "code", "id", "type", "no", "number", "group", "grp", "label", "class", "key", "лова", "промысла"}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "примечание", "примечания"}
_MOST_LISTED, _MOST_CODES, MOST_CHOICES = 4, 60, 6


def split_named(title: str) -> Split | None:
    """What a header such as ``ICES area`` or ``FleetCode`` says that its column splits the rows by."""
    significant = [word for word in words(title) if word not in _SUFFIXES]
    return _KINDS.get("".join(significant)) or (_KINDS.get(significant[-1]) if significant else None)


def labels_of(column: Column) -> list[str]:
    """Each row's label, in one spelling for all letter cases. ``NA`` is a label in a column that has a blank."""
    texts, spellings = [text_of(cell) for cell in column.cells], dict[str, str]()
    has_blank = "" in texts
    return [
        spellings.setdefault(t.casefold(), t) if not is_missing(t) or (t == "NA" and has_blank) else "" for t in texts
    ]


def holds_labels(table: Table, column: Column) -> bool:
    """True for words, and for a few numeric codes that each mark several rows."""
    cells = [cell for cell in column.cells if not is_missing(cell)]
    if sum(not readings(cell) for cell in cells) > len(cells) / 2:
        return True
    texts = [text_of(cell) for cell in cells]
    count = len(set(texts))
    if not texts or count > min(max(len(texts) / 2, 1), _MOST_CODES):
        return False
    keys = next((each.cells for each in table.columns if each.role in {"year", "time"}), [])
    years = [
        parse_year(key) or text_of(key) for key, cell in zip(keys, column.cells, strict=False) if not is_missing(cell)
    ]
    return len(set(years)) <= 0.75 * len(years) or len(list(groupby(texts))) == count


def may_split(table: Table, column: Column) -> bool:
    """Whether a column that nothing reads might be what tells a year's rows apart."""
    is_free = not column.used and bool(column.name) and not _REMARKS.intersection(words(column.title))
    return is_free and holds_labels(table, column)


def listed(labels: Sequence[str]) -> str:
    distinct = [label for label in dict.fromkeys(labels) if label]
    return ", ".join(distinct[:_MOST_LISTED]) + (", ..." if len(distinct) > _MOST_LISTED else "")


def choosing(column: Column, labels: Sequence[str], table: Table | None = None) -> str:
    """The option that keeps the first label's rows, in one table or in all."""
    file = f"{table.name}:" if table and table.name else ""
    return f"rows={file}{column.name}:{next(label for label in labels if label)}"


def row_choices(table: Table, column: Column) -> list[Choice]:
    """Each of the first few labels alone, with the first value that it has."""
    labels, choices = labels_of(column), []
    key = next((each for each in table.columns if each.role in {"year", "time"}), column)
    values = [each for each in table.columns if each not in (key, column) and np.isfinite(each.rough_numbers).any()]
    shown = next((each for each in values if each.role), values[-1] if values else column)
    for label in [each for each in dict.fromkeys(labels) if each][:MOST_CHOICES]:
        at = max(range(len(labels)), key=lambda row: (labels[row] == label, not is_missing(shown.cells[row])))
        meaning = f"'{label}' alone, whose {shown.title} in {text_of(key.cells[at])} is {text_of(shown.cells[at])}"
        choices.append(Choice(meaning, {"rows": f"{column.name}:{label}"}))
    return choices


def refuse_alternatives(table: Table, column: Column) -> None:
    if len(set(labels := labels_of(column)) - {""}) > 1:
        problem = f"the rows are of different things ({listed(labels)}), which cannot be fitted as one."
        raise AmbiguousInputError(f"{table.place(None, column)}: {problem}", row_choices(table, column))


@contextmanager
def keeping_options(options: TableOptions) -> Iterator[None]:
    """A list that a choice sets takes the place of the user's own, and so must keep what they have said already."""

    def merged(name: str, text: str) -> str:
        given, places = getattr(options, name, None), {each.rpartition(":")[0] for each in text.split(",")}
        kept = [each for each in given if each not in text.split(",")] if isinstance(given, tuple) else []
        return ",".join([*(each for each in kept if name != "roles" or each.rpartition(":")[0] not in places), text])

    try:
        yield
    except AmbiguousInputError as error:
        choices = [Choice(each.meaning, {k: merged(k, v) for k, v in each.options.items()}) for each in error.choices]
        raise AmbiguousInputError(error.problem, choices) from None


def names_table(table: Table | Sheet, name: str) -> bool:
    """By its file, with or without the folder and ending, or by its sheet."""
    path = file_of(table.source)
    if isinstance(table, Table) and table.label and name == table.label:
        return True
    return normalise(name) in {normalise(each) for each in (table.name, path.name, path.stem, str(path))} - {""}


def columns_named(tables: Sequence[Table], entry: str, option: str) -> list[tuple[Table, Column]]:
    """The columns that an option's ``COLUMN`` or ``FILE:COLUMN`` names."""
    file, _, name = entry.rpartition(":")
    for wanted, among in ((entry, tables), (name, [table for table in tables if names_table(table, file)])):
        found = [(t, c) for t in among for c in t.columns if normalise(wanted) in {c.name, normalise(c.header)} - {""}]
        found = found or [(t, c) for t in among for c in t.columns if wanted.strip() == f"#{c.position}"]
        if found:
            return found
    if file and not among:
        raise InputError(f"{option}: {unknown_name('file', file, [table.name for table in tables if table.name])}")
    titles = dict.fromkeys(column.title for table in (among or tables) for column in table.columns)
    raise InputError(f"{option}: {unknown_name('column', name, titles)}")


def declared_parts(tables: Sequence[Table], entries: Sequence[str]) -> list[Column]:
    """The columns that the option ``add_over`` names."""
    return [column for entry in entries for _, column in columns_named(tables, entry, "add_over")]


def keep_chosen_rows(tables: Sequence[Table], rules: Sequence[str]) -> None:
    """Apply the option ``rows``: ``COLUMN:LABEL``, ``COLUMN:A+B`` or ``FILE:COLUMN:LABEL``."""
    for rule in rules:
        entry, colon, wanted = rule.rpartition(":")
        if not colon:
            raise InputError(f"rows takes COLUMN:LABEL or FILE:COLUMN:LABEL, not '{rule}'. Add the column's name.")
        for table, column in columns_named(tables, entry, "rows"):
            labels = labels_of(column)
            known = {_folded(label) for label in labels}
            chosen = [wanted] if _folded(wanted) in known else wanted.split("+")
            if unknown := [each for each in chosen if _folded(each) not in known]:
                remedy = f"If the option is for another file, write rows=FILE:{column.name}:{wanted}."
                raise table.error(None, column, f"no row is '{unknown[0]}', among {listed(labels)}. {remedy}")
            folded = set(map(_folded, chosen))
            keep = [_folded(label) in folded for label in labels]
            if others := [label or "(blank)" for label, kept in zip(labels, keep, strict=True) if not kept]:
                said = f"left out as asked: rows whose {column.title} is {listed(others)}."
                if split_named(column.title) in {FISHERY, PERIOD}:
                    table.cautions.append(f"{table.source}: {said} Any catch in them is not taken from the stock.")
                else:
                    table.notes.append(said)
            table.keep_rows(keep)
            column.used = True


def _folded(label: str) -> str:
    return re.sub(r"\s+", " ", label.strip().casefold())
