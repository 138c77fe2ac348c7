"""Indices and absolute abundances, each with its errors and its times of year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.tables.headers import normalise, words
from stockbayes.tables.stock import names
from stockbayes.tables.stock.errors import own_errors, read_errors
from stockbayes.tables.stock.labels import row_names
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.stock.names import ErrorKind
from stockbayes.tables.table import Column
from stockbayes.tables.units import measure

#: Where a value has several errors, the one that is least open to misreading.
_PREFERENCE = ("log_se", "cv", "se")


@dataclass(eq=False)
class Series:
    """``rows`` has ``year, time, value, error, error_kind, sd_factor, place``. ``label`` is its name in its table."""

    name: str
    label: str
    kind: str
    unit: str
    layout: Layout
    column: Column
    rows: pd.DataFrame
    #: For the catch rate of the whole fishery: its effort's ``year, value, sd_factor, place``, with or without a catch.
    effort: pd.DataFrame | None = None


def read_series(layouts: Sequence[Layout], catch_unit: str, cautions: list[str]) -> list[Series]:
    found: list[Series] = []
    for layout in layouts:
        columns = layout.of("index", "abundance")
        errors = own_errors(layout, columns)
        for column in columns:
            found += _read_column(layout, column, errors.get(column, []), found, cautions)
    for each in found:
        _check_unit(each, catch_unit, cautions)
    for layout in layouts:
        if layout.errors and not layout.kinds:
            _join_errors(layout, found)
    return found


def _read_column(
    layout: Layout, column: Column, errors: list[tuple[Column, ErrorKind]], earlier: list[Series], cautions: list[str]
) -> list[Series]:
    table, kind, clock = layout.table, layout.kinds[column], layout.clock(column)
    title = kind if column.name == kind else table.name if column.role == "value" and table.name else column.title
    labels = row_names(layout, column, clock, title, cautions)
    taken = {normalise(each.name): each for each in earlier}
    final = {label: f"{label} {table.name}".strip() if normalise(label) in taken else label for label in labels}
    column.series = [final[label] for label in labels]
    frame = pd.DataFrame({"label": labels, "year": clock.years, "time": clock.parts, "error": np.nan, "error_kind": ""})
    frame["value"] = table.numbers(column, "positive")
    frame["sd_factor"] = layout.sd_factors(column)
    frame["place"] = [table.place(at, column) for at in range(len(frame))]
    for error, error_kind in sorted(errors, key=lambda each: _PREFERENCE.index(each[1])):
        error.years, error.series = column.years, column.series
        values = pd.Series(read_errors(table, error, error_kind))
        has_errors = values.notna().groupby(frame["label"]).transform("any") | (len(errors) == 1)
        frame.loc[has_errors & (frame["error_kind"] == ""), "error_kind"] = error_kind
        fills = frame["error"].isna() & values.notna()
        frame.loc[fills, "error"], frame.loc[fills, "error_kind"] = values[fills], error_kind
    frame = frame[frame["value"].notna() & (frame["label"] != "")].astype({"year": int})
    if frame.empty:
        table.notes.append(f"'{column.header}' has no values.")
    found = []
    for label, rows in frame.sort_values(["year", "time", "value"], kind="stable").groupby("label", sort=False):
        name, twin = final[label], taken.get(normalise(label))
        if twin and (
            twin.layout is layout or normalise(name) in taken or np.array_equal(twin.rows["value"], rows["value"])
        ):
            raise table.error(None, column, f"the series '{label}' is given twice. Remove one, or name them apart.")
        if rows["time"].notna().any() and clock.source:
            rows = rows.assign(time=rows["time"].fillna(rows["time"].median()))
            table.notes.append(f"'{clock.source.header}' gives the time of year of '{name}'.")
        found.append(
            Series(name, label, kind, layout.unit(column, rows.index), layout, column, rows.drop(columns="label"))
        )
    return found


def _check_unit(series: Series, catch_unit: str, cautions: list[str]) -> None:
    unit = series.unit
    if series.kind != "abundance" or not unit or not catch_unit or normalise(unit) == normalise(catch_unit):
        return
    problem = f"the abundance is in '{unit}' and the catch in '{catch_unit}'"
    if measure(unit) is None or measure(catch_unit) is None:
        cautions.append(f"Check the units: {problem}, and the model takes them to be the same.")
    elif measure(unit) != measure(catch_unit):
        remedy = "Convert one, or call the column 'index' if it is relative."
        raise series.layout.table.error(None, series.column, f"{problem}. {remedy}")


def _join_errors(layout: Layout, series: list[Series]) -> None:
    """Take errors from a table of their own, by the series' name and the year."""
    table, kinds = layout.table, set()
    stem = names.stem_of(table.name)
    for column, (owner, kind) in layout.errors.items():
        kind = "log_se" if kind == "se" and not owner and names.error_named(table.name) else kind
        clock = layout.clock(column)
        labels = row_names(layout, column, clock, owner, [])
        matched: dict[str, Series] = {}
        for label in dict.fromkeys(filter(None, labels) if owner or layout.splits else [""]):
            alike = [each for each in series if words(each.label) == words(label) or words(each.name) == words(label)]
            alike = alike or (series if len(series) == len(layout.errors) == 1 and not layout.splits else [])
            likeness = [len(stem & set(words(each.layout.table.name))) for each in alike]
            if likeness.count(max(likeness, default=0)) > 1:
                files = " and ".join(each.layout.table.source for each in alike)
                raise table.error(None, column, f"it could belong to {files}. Name this file after one, as cpue_se.")
            if alike:
                matched[label] = alike[int(np.argmax(likeness))]
        if not matched:
            continue
        labels = labels if owner or layout.splits else [""] * len(labels)
        column.series = [matched[label].name if label in matched else "" for label in labels]
        given = pd.DataFrame({"label": labels, "year": clock.years, "error": read_errors(table, column, kind)})
        for label, rows in given[column.filled].groupby("label"):
            if label in matched:
                for at in rows.index[rows["year"].duplicated()]:
                    table.reject(at, column, f"{rows['year'][at]} appears twice. Give one row of errors for each year.")
                errors, own = rows.drop_duplicates("year").set_index("year")["error"], matched[label].rows
                matched[label].rows = own.assign(error=own["year"].map(errors), error_kind=kind)
        kinds.add(kind)
    if not kinds and names.error_named(table.name):
        remedy = "Name its columns as the indices are named; if it holds indices, rename the file."
        raise table.error(None, None, f"by its name this table holds errors, and no column matches an index. {remedy}")
    for kind in sorted(kinds):
        what = {"cv": "CVs", "log_se": "log-scale standard errors", "se": "standard errors"}[kind]
        table.notes.append(f"read as {what} of the indices, by its name.")
