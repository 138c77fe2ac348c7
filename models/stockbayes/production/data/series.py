"""Indices and absolute abundances, each with its errors and its times of year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.production.data import names
from stockbayes.production.data.layout import Layout
from stockbayes.production.data.names import VOCABULARY, ErrorKind
from stockbayes.production.data.timing import Clock
from stockbayes.tables.cells import readings
from stockbayes.tables.headers import normalise, words
from stockbayes.tables.parts import is_total, periods_a_year
from stockbayes.tables.splits import PERIOD, POPULATION, labels_of, listed, may_split, split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.units import measure

_MAX_CV = 3.0
#: Fewer values than this under one label make no series.
_FEWEST = 3
#: Where a value has several errors, the one that is least open to misreading.
_PREFERENCE = ("log_se", "cv", "se")


@dataclass(eq=False)
class Series:
    """``rows`` has ``year, time, value, error, error_kind, place``. ``label`` is its name within its own table."""

    name: str
    label: str
    kind: str
    unit: str
    layout: Layout
    column: Column
    rows: pd.DataFrame


def read_series(layouts: Sequence[Layout], catch_unit: str, cautions: list[str]) -> list[Series]:
    found: list[Series] = []
    for layout in layouts:
        columns = layout.of("index", "abundance")
        errors = _own_errors(layout, columns)
        for column in columns:
            found += _read_column(layout, column, errors.get(column, []), found, cautions)
    for each in found:
        _check_unit(each, catch_unit, cautions)
    for layout in layouts:
        if layout.errors and not layout.kinds:
            _join_errors(layout, found)
    return found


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
                parts += [(split, labels)] * split.used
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
    return [
        f"{place} changes ({listed(labels)}), and '{column.header}' is taken as one series all the same. If its "
        "catchability changed too, call that column 'fleet'."
    ] * bool(is_in_blocks and not any(readings(label) for label in labels))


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
    frame["place"] = [table.place(at, column) for at in range(len(frame))]
    for error, error_kind in sorted(errors, key=lambda each: _PREFERENCE.index(each[1])):
        error.years, error.series = column.years, column.series
        values = pd.Series(_read_errors(table, error, error_kind))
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


def _own_errors(layout: Layout, series: list[Column]) -> dict[Column, list[tuple[Column, ErrorKind]]]:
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


def _is_no_surveys(layout: Layout, column: Column, series: list[Column]) -> bool:
    """An error between the catch and the series is the catch's, if it has other years or they have their own."""
    position = layout.table.columns.index
    if not series or position(column) > position(series[0]):
        return False
    has_own = any(position(each) > position(series[0]) for each in layout.errors)
    return has_own or bool((column.filled & ~np.any([each.filled for each in series], axis=0)).any())


def _read_errors(table: Table, column: Column, kind: str) -> np.ndarray:
    if kind == "se" and "%" in column.header:
        raise table.error(None, column, "a standard error in percent is a CV. Name the column with _cv.")
    errors = table.numbers(column, "non-negative", percent=kind == "cv")
    for at in np.flatnonzero(errors > _MAX_CV) if kind != "se" else ():
        percent = "If it is a percentage, write 15% as 0.15, or put % in the header of a CV column."
        natural = "If it is in the series' own units, put it beside the series as NAME_se."
        table.reject(int(at), column, f"{errors[at]:g} is too large for a relative error. {percent} {natural}")
        errors[at] = np.nan
    return errors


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
        given = pd.DataFrame({"label": labels, "year": clock.years, "error": _read_errors(table, column, kind)})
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
