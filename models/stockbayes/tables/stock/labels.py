"""Which series each row of a column belongs to, by its fleet, area or season."""

import pandas as pd

from stockbayes.tables.cells import readings
from stockbayes.tables.headers import words
from stockbayes.tables.parts import periods_a_year
from stockbayes.tables.rivals import FITTED, HIGH, LOW
from stockbayes.tables.splits import PERIOD, POPULATION, labels_of, listed, may_split, refuse_alternatives, split_named
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.table import Column, Table
from stockbayes.tables.totals import is_total

#: Fewer values than this under one label make no series.
_FEWEST = 3


def row_names(plan: Plan, column: Column, title: str) -> list[str]:
    """The series of each row. Empty for a row that is not to be read."""
    table, kind, is_survey = plan.table, plan.kind(column), column in plan.surveys
    rows = pd.DataFrame({"year": plan.clock(column).years, "cell": list(map(str, column.cells))})[column.filled]
    parts: list[tuple[Column, pd.Series]] = []
    unknown = [each for each in table.columns if each not in plan.entries and each not in plan.calendar.times]
    for split in (*sorted(plan.of("part"), key=lambda each: split_named(each.title) == PERIOD), *unknown):
        keys = [rows["year"], *(own for _, own in parts)]
        is_known = split in plan.of("part")
        if not is_known and (kind == "abundance" or not may_split(table, split)):
            continue
        labels = pd.Series(labels_of(split))[rows.index]
        groups = rows.assign(label=labels).groupby(keys).agg(labels=("label", "nunique"), values=("cell", "nunique"))
        shared = groups[groups["labels"] > 1]
        split.used |= is_known
        if len(shared) and (shared["values"] == 1).all() and len(shared) >= len(groups) / 2:
            rows = rows[~pd.concat([*keys, rows["cell"]], axis=1).duplicated()]
            parts = [(each, own[rows.index]) for each, own in parts]
            table.assumptions.append(f"'{column.label}' is the same for each {split.title} of a year, and counts once.")
        elif not is_known:
            if labels.nunique() > 1 and labels.value_counts().min() >= _FEWEST and "" not in set(labels):
                if (
                    is_survey
                    and len(shared)
                    and (LOW | HIGH | FITTED | {"lower", "upper"}) & set(words(" ".join(set(labels))))
                ):
                    refuse_alternatives(table, split)
                split.used = bool(len(shared))
                if split.used:
                    parts.append((split, labels))
                if is_survey:
                    table.cautions += _unknown_split(table, split, column, labels, bool(len(shared)))
        elif split_named(split.title) == PERIOD or split in plan.calendar.times:
            # A survey whose month drifts is one series. Seasons that recur have their own catchabilities.
            is_month = (periods_a_year(split.title) or 4) > 4
            recurs = len(shared) >= len(groups) / 2 and labels.nunique() <= 2 * groups["labels"].max()
            if recurs if is_month else labels.nunique() > 1 and (len(shared) or split not in plan.calendar.times):
                parts.append((split, labels))
        elif labels.nunique() > 1 or (split.role == "series" and (kind != "abundance" or column in plan.spread)):
            if split_named(split.title) == POPULATION and (is_survey or labels.map(is_total).any()):
                rows, labels = _whole_population(plan, column, split, rows, labels)
            parts = [*((each, own[rows.index]) for each, own in parts), (split, labels)]
    is_alone = len(plan.surveys) < 2 or (column in plan.spread and column.role is not None)

    def name(labels: tuple[str, ...]) -> str:
        own = [(split, label) for (split, _), label in zip(parts, labels, strict=False) if label]
        is_named = is_alone and any(split.role == "series" or _is_survey(split) for split, _ in own)
        return " ".join([*([] if is_named else [title]), *(_shown(split, label) for split, label in own)])

    combined = dict(zip(rows.index, zip(*(own for _, own in parts), [""] * len(rows), strict=True), strict=True))
    known = {labels: name(labels) for labels in set(combined.values())}
    return [known[combined[at]] if at in combined else "" for at in range(len(column.cells))]


def _unknown_split(table: Table, split: Column, column: Column, labels: pd.Series, shares_years: bool) -> list[str]:
    place = table.place(None, split)
    if shares_years:
        return [
            f"{place} splits '{column.label}' into series ({listed(labels)}), and all are fitted. If they are "
            "accounts of the same observations, keep one with the option rows."
        ]
    is_in_blocks = (labels != labels.shift()).sum() == labels.nunique()
    if not is_in_blocks or any(readings(label) for label in labels):
        return []
    return [
        f"{place} changes ({listed(labels)}), and '{column.label}' is taken as one series all the same. If its "
        "catchability changed too, call that column 'fleet'."
    ]


def _is_survey(split: Column) -> bool:
    return bool({"survey", "series", "съемка"} & set(words(split.title)))


def _shown(split: Column, label: str) -> str:
    if not label.replace(".", "").isdigit() or split.name == "fleet":
        return label
    return f"Q{label}" if periods_a_year(split.title) == 4 or split.name == "q" else f"{split.title} {label}"


def _whole_population(
    plan: Plan, column: Column, split: Column, rows: pd.DataFrame, labels: pd.Series
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows of the whole, where there are some. Otherwise each part can be an index, but no absolute abundance."""
    table, is_whole = plan.table, labels.map(is_total)
    if is_whole.any():
        table.assumptions.append(
            f"of '{column.label}', only the rows whose {split.title} is {listed(labels[is_whole])} are used."
        )
        return rows[is_whole], labels[is_whole].map(lambda _: "")
    if plan.kind(column) == "abundance":
        raise table.error(
            None,
            column,
            f"it is given by {split.title} ({listed(labels)}), so no row is the whole stock. Give each year's total, "
            f"or fit each part as an index with the option index_columns={column.name}.",
        )
    table.cautions.append(
        f"'{column.label}' is a series for each {split.title} ({listed(labels)}), and each is taken to follow the "
        "whole stock."
    )
    return rows, labels
