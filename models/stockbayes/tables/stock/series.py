"""Indices and absolute abundances, each with its errors and its times of year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.tables.headers import normalise, words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.stock import names
from stockbayes.tables.stock.conversion import row_units, standard_error_scale
from stockbayes.tables.stock.errors import errors_of, read_errors, sd_factors
from stockbayes.tables.stock.labels import row_names
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.table import Column
from stockbayes.tables.units import factor, is_rate, measure


@dataclass(eq=False)
class Series:
    """``rows`` has ``year, time, value, error, error_kind, sd_factor, place``. ``label`` is its name in its table."""

    name: str
    label: str
    kind: str
    unit: str
    plan: Plan
    column: Column
    rows: pd.DataFrame
    #: For the catch rate of the whole fishery: its effort's ``year, value, sd_factor, place``, with or without a catch.
    effort: pd.DataFrame | None = None


def read_series(plans: Sequence[Plan], options: ReadingOptions) -> list[Series]:
    found: list[Series] = []
    for plan in plans:
        for column in plan.surveys:
            found += _read_column(plan, column, found, options)
    for plan in plans:
        if plan.of(*names.ERROR_KINDS) and not plan.of(*names.KINDS, *names.CATCHES):
            _join_errors(plan, found, options)
    return found


def _read_column(plan: Plan, column: Column, earlier: list[Series], options: ReadingOptions) -> list[Series]:
    table, entry, clock = plan.table, plan.entries[column], plan.clock(column)
    taken = {normalise(each.name): each for each in earlier}
    final = {own: f"{own} {table.name}".strip() if normalise(own) in taken else own for own in set(entry.labels)}
    column.series = [final[label] for label in entry.labels]
    frame = pd.DataFrame(
        {"label": entry.labels, "year": clock.years, "time": clock.parts, "value": plan.values(column)}
    )
    frame = frame.assign(error=np.nan, error_kind="", sd_factor=sd_factors(plan, column))
    errors = errors_of(plan, column)
    for error in errors:
        error.years, error.series, kind = column.years, column.series, plan.entries[error].role
        values = pd.Series(read_errors(plan, error))
        if kind == "se" and options.se_scale == "natural":
            values *= standard_error_scale(table, error, plan, column)
        has_errors = values.notna().groupby(frame["label"]).transform("any") | (len(errors) == 1)
        frame.loc[has_errors & (frame["error_kind"] == ""), "error_kind"] = kind
        fills = frame["error"].isna() & values.notna()
        frame.loc[fills, "error"], frame.loc[fills, "error_kind"] = values[fills], kind
    frame = frame[frame["value"].notna() & (frame["label"] != "")].astype({"year": int})
    frame["place"] = [table.place(at, column) for at in frame.index]
    if frame.empty:
        table.notes.append(f"'{column.label}' has no values.")
    found, units = [], pd.Series(row_units(plan, column))
    for label, rows in frame.sort_values(["year", "time", "value"], kind="stable").groupby("label", sort=False):
        name, twin = final[label], taken.get(normalise(label))
        if twin and (
            twin.plan is plan or normalise(name) in taken or np.array_equal(twin.rows["value"], rows["value"])
        ):
            raise table.error(None, column, f"the series '{label}' is given twice. Remove one, or name them apart.")
        if rows["time"].notna().any() and clock.source:
            rows = rows.assign(time=rows["time"].fillna(rows["time"].median()))
            table.notes.append(f"'{clock.source.label}' gives the time of year of '{name}'.")
        unit = entry.unit or _one_unit(plan, column, [each for each in units[rows.index].unique() if each])
        found.append(Series(name, label, entry.role, unit, plan, column, rows.drop(columns="label")))
    return found


def _one_unit(plan: Plan, column: Column, units: list[str]) -> str:
    for other in (each for each in units if factor(each, units[0]) != 1):
        raise plan.table.error(None, column, f"its rows are in {units[0]} and in {other}. Use one unit.")
    return units[0] if units and (column.unit or measure(units[0]) or is_rate(units[0])) else ""


def _join_errors(plan: Plan, series: list[Series], options: ReadingOptions) -> None:
    """Take errors from a table of their own, by the series' name and the year."""
    table, is_named = plan.table, names.error_named(plan.table.name)
    stem = {word for word in words(table.name) if not re.fullmatch("ses?|logse|log|cvs?", word)}
    columns, has_labels = plan.of(*names.ERROR_KINDS), bool(plan.of("part"))
    for column in columns:
        entry = plan.entries[column]
        if entry.role == "se" and not entry.name and is_named and not column.is_given:
            entry.role = "log_se"
        labels = row_names(plan, column, entry.name) if entry.name or has_labels else [""] * len(column.cells)
        matched: dict[str, Series] = {}
        for label in dict.fromkeys(filter(None, labels) if entry.name or has_labels else [""]):
            alike = [each for each in series if words(label) in (words(each.label), words(each.name))]
            alike = alike or (series if len(series) == len(columns) == 1 and not has_labels else [])
            likeness = [len(stem & set(words(each.plan.table.name))) for each in alike]
            if likeness.count(max(likeness, default=0)) > 1:
                files = " and ".join(each.plan.table.source for each in alike)
                raise table.error(None, column, f"it could belong to {files}. Name this file after one, as 'cpue_se'.")
            if alike:
                matched[label] = alike[int(np.argmax(likeness))]
        if not matched:
            plan.leave(column, "no survey has its name", is_assumed=False)
            continue
        column.series = [matched[label].name if label in matched else "" for label in labels]
        given = pd.DataFrame({"label": labels, "year": plan.clock(column).years, "error": read_errors(plan, column)})
        for label, rows in given[column.filled].groupby("label"):
            if label in matched:
                for at in rows.index[rows["year"].duplicated()]:
                    table.reject(at, column, f"{rows['year'][at]} appears twice. Give one row of errors for each year.")
                errors, own = rows.drop_duplicates("year").set_index("year")["error"], matched[label].rows
                if entry.role == "se" and options.se_scale == "natural":
                    errors *= np.median(standard_error_scale(table, column, matched[label].plan, matched[label].column))
                matched[label].rows = own.assign(error=own["year"].map(errors), error_kind=entry.role)
        if is_named and not column.is_given:
            what = {"cv": "CVs", "log_se": "log-scale standard errors", "se": "standard errors"}[entry.role]
            table.assumptions.append(f"by its name, it holds {what} of the indices.")
    if is_named and not plan.of(*names.ERROR_KINDS):
        remedy = "Name its columns as the indices are named; if it holds indices, rename the file."
        raise table.error(None, None, f"by its name this table holds errors, and no column matches an index. {remedy}")
