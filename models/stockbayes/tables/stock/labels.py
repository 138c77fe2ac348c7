"""Which series each row of a column belongs to, by its fleet, area or season."""

import pandas as pd

from stockbayes.tables.cells import readings
from stockbayes.tables.headers import words
from stockbayes.tables.parts import is_total, periods_a_year
from stockbayes.tables.splits import PERIOD, POPULATION, labels_of, listed, may_split, split_named
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.stock.timing import Clock
from stockbayes.tables.table import Column, Table

#: Fewer values than this under one label make no series.
_FEWEST = 3


def row_names(layout: Layout, column: Column, clock: Clock, title: str, cautions: list[str]) -> list[str]:
    """The series of each row. Empty for a row that is not to be read."""
    table, kind = layout.table, layout.kinds.get(column, "index")
    rows = pd.DataFrame({"year": clock.years, "cell": list(map(str, column.cells))})[column.filled]
    parts: list[tuple[Column, pd.Series]] = []
    unknown = [
        each
        for each in table.columns
        if each not in (*layout.kinds, *layout.errors, *layout.splits, *layout.calendar.times)
    ]
    for split in (*sorted(layout.splits, key=lambda each: split_named(each.title) == PERIOD), *unknown):
        keys = [rows["year"], *(own for _, own in parts)]
        is_known = split in layout.splits
        if not is_known and (kind == "abundance" or not may_split(table, split)):
            continue
        labels = pd.Series(labels_of(split))[rows.index]
        groups = rows.assign(label=labels).groupby(keys).agg(labels=("label", "nunique"), values=("cell", "nunique"))
        shared = groups[groups["labels"] > 1]
        split.used |= is_known
        if len(shared) and (shared["values"] == 1).all() and len(shared) >= len(groups) / 2:
            rows = rows[~pd.concat([*keys, rows["cell"]], axis=1).duplicated()]
            parts = [(each, own[rows.index]) for each, own in parts]
            table.notes.append(f"'{column.header}' is the same for each {split.title} of a year, and counts once.")
        elif not is_known:
            if labels.nunique() > 1 and labels.value_counts().min() >= _FEWEST and "" not in set(labels):
                split.used = bool(len(shared))
                if split.used:
                    parts.append((split, labels))
                cautions += _unknown_split(table, split, column, labels, bool(len(shared)))
        elif split_named(split.title) == PERIOD or split in layout.calendar.times:
            # A survey whose month drifts is one series. Seasons that recur have their own catchabilities.
            is_month = (periods_a_year(split.title) or 4) > 4
            recurs = len(shared) >= len(groups) / 2 and labels.nunique() <= 2 * groups["labels"].max()
            if recurs if is_month else labels.nunique() > 1 and (len(shared) or split not in layout.calendar.times):
                parts.append((split, labels))
        elif labels.nunique() > 1 or (split.role == "series" and (kind == "index" or column in layout.spread)):
            if split_named(split.title) == POPULATION:
                rows, labels = _whole_population(layout, column, split, rows, labels, cautions)
            parts = [*((each, own[rows.index]) for each, own in parts), (split, labels)]
    is_alone = len(layout.of("index", "abundance")) < 2 or (column in layout.spread and column.role is not None)
    found = [""] * len(column.cells)
    for at in rows.index:
        shown = [_shown(split, own[at]) for split, own in parts if own[at]]
        is_named = is_alone and any(
            (own[at] and split.role == "series") or (own[at] and _is_survey(split)) for split, own in parts
        )
        found[at] = " ".join(shown if is_named else [title, *shown])
    return found


def _unknown_split(table: Table, split: Column, column: Column, labels: pd.Series, shares_years: bool) -> list[str]:
    place = table.place(None, split)
    if shares_years:
        return [
            f"{place} splits '{column.header}' into series ({listed(labels)}), and all are fitted. If they are "
            "accounts of the same observations, keep one with the option rows."
        ]
    is_in_blocks = (labels != labels.shift()).sum() == labels.nunique()
    if not is_in_blocks or any(readings(label) for label in labels):
        return []
    return [
        f"{place} changes ({listed(labels)}), and '{column.header}' is taken as one series all the same. If its "
        "catchability changed too, call that column 'fleet'."
    ]


def _is_survey(split: Column) -> bool:
    return bool({"survey", "series", "съемка"} & set(words(split.title)))


def _shown(split: Column, label: str) -> str:
    if not label.replace(".", "").isdigit() or split.name == "fleet":
        return label
    return f"Q{label}" if periods_a_year(split.title) == 4 or split.name == "q" else f"{split.title} {label}"


def _whole_population(
    layout: Layout, column: Column, split: Column, rows: pd.DataFrame, labels: pd.Series, cautions: list[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows of the whole, where there are some. Otherwise each part can be an index, but no absolute abundance."""
    table, is_whole = layout.table, labels.map(is_total)
    if is_whole.any():
        table.notes.append(
            f"of '{column.header}', only the rows whose {split.title} is {listed(labels[is_whole])} are used."
        )
        return rows[is_whole], labels[is_whole].map(lambda _: "")
    if layout.kinds.get(column) == "abundance":
        raise table.error(
            None,
            column,
            f"it is given by {split.title} ({listed(labels)}), so no row is the whole stock. Give each year's total, "
            f"or fit each part as an index with the option index_columns={column.name}.",
        )
    cautions.append(
        f"'{column.header}' is a series for each {split.title} ({listed(labels)}), and each is taken to follow the "
        "whole stock."
    )
    return rows, labels
