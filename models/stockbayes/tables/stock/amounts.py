"""A table's catches or efforts as records, each with the labels of the part that it is."""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockbayes.tables.parts import Dimension, Totals, add_up, periods_a_year, without_repeats
from stockbayes.tables.splits import choosing, labels_of, listed, may_split
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.table import Column


@dataclass
class Amounts:
    """One table's catches or efforts: a record of ``year, value, at, column`` and the labels for each cell."""

    layout: Layout
    what: str
    columns: list[Column]
    records: pd.DataFrame
    dimensions: list[Dimension] = field(default_factory=list)

    def totals(self, keep: pd.Series | None = None) -> Totals:
        records = self.records if keep is None else self.records[keep]
        return add_up(records, self.dimensions, self.what, self.layout.table)


def read_amounts(layout: Layout, columns: list[Column], what: str) -> Amounts:
    table, declared = layout.table, layout.declared
    dimensions = [Dimension.of(each, each in declared) for each in layout.splits]
    labels = {each.key: labels_of(each.column) for each in dimensions if each.column}
    pieces = []
    for column in columns:
        clock = layout.clock(column)
        values = table.numbers(column, "non-negative")
        if not column.filled.any():
            table.notes.append(f"'{column.header}' has no values.")
        cells = {"year": clock.years, "value": values, "at": range(len(values)), "column": column.title, "time": -1.0}
        piece = pd.DataFrame(cells | labels)
        if clock.source not in layout.splits:
            piece["time"] = np.nan_to_num(clock.parts, nan=-1)
        # In a long table, the other kinds' rows are not years of missing catch.
        pieces.append(
            piece.dropna(subset=["year", "value"] if column in layout.spread else "year").astype({"year": int})
        )
    filled = pd.concat(pieces).dropna(subset="value")
    # With one row a year, a month is the time of that row's survey, unless it is a year's only part.
    is_lone_part = not layout.of("index", "abundance") and any((filled[each.key] == "").any() for each in dimensions)
    if not filled.duplicated(["year", "column"]).any() and not is_lone_part:
        dimensions = [each for each in dimensions if each.kind == "part"]
    if (filled.groupby("year")["time"].nunique() > 1).any():
        dimensions.append(Dimension("time", "detail"))
    dimensions = [each for each in dimensions if not _repeats_the_total(layout, filled, each, dimensions, what)]
    if any(each.key == "time" for each in dimensions):
        pieces = [piece.assign(month=list(map(_month, piece["time"]))) for piece in pieces]
        dimensions.append(Dimension("month", "period"))
    keys = [each.key for each in dimensions]
    for column, piece in zip(columns, pieces, strict=True):
        _refuse_unknown_split(layout, column, piece, keys, what)
    pieces = [without_repeats(table, column, piece, keys, what) for column, piece in zip(columns, pieces, strict=True)]
    for split in layout.splits:
        split.used = True
    across = Dimension("column", "part", None, set(columns) <= declared)
    return Amounts(layout, what, columns, pd.concat(pieces, ignore_index=True), [*dimensions, across])


def _month(part: float) -> str:
    return "" if part < 0 else f"{datetime.date(2001, 1, 1) + datetime.timedelta(min(part * 365 + 0.8, 364)):%b}"


def _repeats_the_total(
    layout: Layout, filled: pd.DataFrame, dimension: Dimension, dimensions: list[Dimension], what: str
) -> bool:
    """A year's total is often written again on each survey's row. It is split evenly over a whole year's months."""
    others = ["year", "column", *(each.key for each in dimensions if each is not dimension)]
    groups = (
        filled.query("value > 0").groupby(others).agg(labels=(dimension.key, "nunique"), values=("value", "nunique"))
    )
    shared = groups[groups["labels"] > 1]
    if dimension.is_declared or shared.empty or (shared["values"] > 1).any():
        return False
    table, column = layout.table, dimension.column
    in_series = (filled[each.filled[filled["at"]]] for each in layout.of("index", "abundance"))
    has_series = any(rows[dimension.key].nunique() > 1 for rows in in_series)
    count = shared["labels"].max()
    spacing = np.diff([*np.unique(filled["time"]), 1 + filled["time"].min()])
    is_whole_year = count == periods_a_year(column.title) if column else count > 2 and np.ptp(spacing) < 0.02
    same = f"the {what} is the same for each {column.title if column else 'time'} of a year"
    if has_series and not is_whole_year:
        table.notes.append(f"{same}. To add them up, set add_over={column.name}." if column else f"{same}.")
        return True
    doubt = f"{same}, and they are added up. If it is the year's total, give it once."
    if dimension.kind == "part" or has_series:
        table.cautions.append(f"{table.source}: {doubt}")
    else:
        table.notes.append(doubt)
    return False


def _refuse_unknown_split(layout: Layout, column: Column, piece: pd.DataFrame, keys: list[str], what: str) -> None:
    """Rows of one year that an unread column tells apart may be parts or rival accounts. Only the user knows."""
    table, filled = layout.table, piece.dropna(subset="value")
    filled = filled[[not table.left_out.covers(year) for year in filled["year"]]]
    repeats = filled.duplicated(["year", *keys])
    if not repeats.any() or (
        layout.of("index", "abundance") and filled.duplicated(["year", *keys, "value"]).equals(repeats)
    ):
        return
    for other in table.columns:
        if other not in (*layout.kinds, *layout.errors) and may_split(table, other):
            labels = labels_of(other)
            if (
                filled.assign(other=np.array(labels)[filled["at"]]).duplicated(["year", *keys, "other"]).sum()
                < repeats.sum()
            ):
                raise table.error(
                    None,
                    other,
                    f"it tells apart several rows of '{column.header}' in a year ({listed(labels)}). If they are parts "
                    f"of the year's {what}, set add_over={other.name}. If they are rival accounts of it, or of "
                    f"different stocks, choose one, as with {choosing(other, labels)}.",
                )
