"""A table's catches or efforts as records, each with the labels of the part that it is."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.core.errors import AmbiguousInputError, Choice
from stockbayes.tables.parts import Totals, add_up, periods_a_year, without_repeats
from stockbayes.tables.splits import labels_of, listed, may_split, row_choices
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.table import Column
from stockbayes.tables.totals import Dimension


@dataclass(eq=False)
class Amounts:
    """One table's catches or efforts: a record of ``year, value, at, column`` and the labels for each cell."""

    plan: Plan
    what: str
    #: The column that each label of ``column`` stands for.
    labels: dict[str, Column]
    records: pd.DataFrame
    dimensions: list[Dimension]

    @property
    def columns(self) -> list[Column]:
        return list(self.labels.values())

    def totals(self, keep: pd.Series | None = None) -> Totals:
        records = self.records if keep is None else self.records[keep]
        return add_up(records, self.dimensions, self.what, self.plan.table)


def plan_catch(plan: Plan) -> Amounts:
    """Settle which of a table's columns and rows are totals, and that the rest are parts."""
    amounts = read_amounts(plan, plan.catches, "catch")
    settled = {each.key: each for each in amounts.totals().settled}
    amounts.dimensions = [settled.get(each.key, each) for each in amounts.dimensions]
    for label in amounts.dimensions[-1].totals or ():
        entry = plan.entries[amounts.labels[label]]
        entry.role, entry.evidence = "total", entry.evidence if entry.role == "total" else "other columns are its parts"
    return amounts


def read_amounts(plan: Plan, columns: list[Column], what: str) -> Amounts:
    table, titles = plan.table, [each.name for each in columns]
    named = {c.title if c.title and titles.count(c.name) == 1 else f"{c.header} #{c.position}": c for c in columns}
    dimensions = [Dimension.of(each, plan.is_declared(each)) for each in plan.of("part")]
    labels = {each.key: labels_of(each.column) for each in dimensions if each.column}
    pieces = []
    for label, column in named.items():
        clock = plan.clock(column)
        values = plan.values(column)
        if not column.filled.any():
            table.notes.append(f"'{column.label}' has no values.")
        cells = {"year": clock.years, "value": values, "at": range(len(values)), "column": label, "time": -1.0}
        piece = pd.DataFrame(cells | labels)
        if clock.source not in plan.of("part"):
            piece["time"] = np.nan_to_num(clock.parts, nan=-1)
        # In a long table, the other kinds' rows are not years of missing catch.
        pieces.append(piece.dropna(subset=["year", "value"] if column in plan.spread else "year").astype({"year": int}))
    filled = pd.concat(pieces).dropna(subset="value")
    # With one row a year, a month is the time of that row's survey, unless it is a year's only part.
    is_lone_part = not plan.surveys and any((filled[each.key] == "").any() for each in dimensions)
    if not filled.duplicated(["year", "column"]).any() and not is_lone_part:
        dimensions = [each for each in dimensions if each.kind == "part"]
    if (filled.groupby("year")["time"].nunique() > 1).any():
        dimensions.append(Dimension("time", "detail"))
    dimensions = [each for each in dimensions if not _repeats_the_total(plan, filled, each, dimensions, what)]
    if any(each.key == "time" for each in dimensions):
        pieces = [
            piece.assign(month=piece["time"].map({at: _month(at) for at in set(piece["time"])})) for piece in pieces
        ]
        dimensions.append(Dimension("month", "period"))
    keys = [each.key for each in dimensions]
    for column, piece in zip(columns, pieces, strict=True):
        _refuse_unknown_split(plan, column, piece, keys, what)
    pieces = [without_repeats(table, column, piece, keys, what) for column, piece in zip(columns, pieces, strict=True)]
    for split in plan.of("part"):
        split.used = True
    roles = {label: plan.entries[column].role for label, column in named.items() if plan.is_declared(column)}
    across = Dimension(
        "column",
        "part",
        None,
        lambda own: plan.giving({named[k]: own[k] for k in own}),
        roles=roles,
        unit=plan.entries[columns[0]].unit,
    )
    return Amounts(plan, what, named, pd.concat(pieces, ignore_index=True), [*dimensions, across])


def _month(part: float) -> str:
    return "" if part < 0 else f"{datetime.date(2001, 1, 1) + datetime.timedelta(min(part * 365 + 0.8, 364)):%b}"


def _repeats_the_total(
    plan: Plan, filled: pd.DataFrame, dimension: Dimension, dimensions: list[Dimension], what: str
) -> bool:
    """A year's total is often written again on each survey's row. It is split evenly over a whole year's months."""
    others = ["year", "column", *(each.key for each in dimensions if each is not dimension)]
    groups = (
        filled.query("value > 0").groupby(others).agg(labels=(dimension.key, "nunique"), values=("value", "nunique"))
    )
    shared = groups[groups["labels"] > 1]
    if dimension.is_declared or shared.empty or (shared["values"] > 1).any():
        return False
    table, column = plan.table, dimension.column
    in_series = (filled[each.filled[filled["at"]]] for each in plan.surveys)
    has_series = any(rows[dimension.key].nunique() > 1 for rows in in_series)
    count = shared["labels"].max()
    spacing = np.diff([*np.unique(filled["time"]), 1 + filled["time"].min()])
    is_whole_year = count == periods_a_year(column.title) if column else count > 2 and np.ptp(spacing) < 0.02
    same = f"the {what} is the same for each {column.title if column else 'time'} of a year"
    if has_series and not is_whole_year:
        remedy = f" To add them up, set add_over={column.name}." if column else ""
        table.assumptions.append(f"{same}, and counts once.{remedy}")
        return True
    if column and dimension.kind == "part":
        raise _parts_or_accounts(plan, column, filled, f"{same}.")
    doubt = f"{same}, and they are added up. If it is the year's total, give it once."
    if has_series:
        table.cautions.append(f"{table.source}: {doubt}")
    else:
        table.assumptions.append(doubt)
    return False


def _refuse_unknown_split(plan: Plan, column: Column, piece: pd.DataFrame, keys: list[str], what: str) -> None:
    """Rows of one year that an unread column tells apart may be parts or rival accounts. Only the user knows."""
    table, filled = plan.table, piece.dropna(subset="value")
    filled = filled[[not table.left_out.covers(year) for year in filled["year"]]]
    repeats = filled.duplicated(["year", *keys])
    if not repeats.any() or (plan.surveys and filled.duplicated(["year", *keys, "value"]).equals(repeats)):
        return
    for other in (each for each in table.columns if each not in plan.entries and may_split(table, each)):
        labels = labels_of(other)
        if (
            filled.assign(other=np.array(labels)[filled["at"]]).duplicated(["year", *keys, "other"]).sum()
            < repeats.sum()
        ):
            problem = f"it tells apart several rows of '{column.label}' in a year ({listed(labels)})."
            raise _parts_or_accounts(plan, other, filled, problem)


def _parts_or_accounts(plan: Plan, column: Column, filled: pd.DataFrame, problem: str) -> AmbiguousInputError:
    year = filled["year"].value_counts(sort=False).idxmax()
    summed = f"parts, which come to {filled['value'][filled['year'] == year].sum():g} in {year}"
    choices = [Choice(summed, {"add_over": column.name}), *row_choices(plan.table, column)]
    return AmbiguousInputError(f"{plan.table.place(None, column)}: {problem}", choices)
