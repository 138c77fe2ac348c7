"""What the tables say beside the yearly catches and surveys: the catch's errors and seasons, and a covariate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.parts import is_total
from stockbayes.tables.stock.amounts import Amounts
from stockbayes.tables.stock.errors import catch_errors, read_errors
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.times import parse_period

_PERIODS_A_YEAR = (2, 3, 4, 6, 12)


def with_catch_errors(catch: pd.DataFrame, amounts: Sequence[Amounts], options: ReadingOptions) -> pd.DataFrame:
    """Add ``catch_logse`` and ``sd_factor`` where the data give them. The errors of a year's parts are added up."""
    pieces = []
    for each in amounts:
        for column in each.columns:
            records = each.records[each.records["column"] == column.title].dropna(subset="value")
            log_sd = np.full(len(column.cells), np.nan)
            for error, kind in catch_errors(each.layout, column) if options.wants_walk else ():
                error.years, given = column.years, column.rough_numbers
                values = read_errors(each.layout.table, error, kind)
                if kind == "se" and options.se_scale == "natural":
                    kind, values = "cv", values / np.where(given > 0, given, np.nan)
                log_sd = np.where(np.isnan(log_sd), log_sd_from_cv(values) if kind == "cv" else values, log_sd)
            own = {"catch_logse": log_sd[records["at"]], "sd_factor": each.layout.sd_factors(column)[records["at"]]}
            pieces.append(records[["year", "value"]].assign(**own))
    parts = pd.concat(pieces, ignore_index=True)
    weights = parts["value"] / parts.groupby("year")["value"].transform("sum")
    yearly = parts[["catch_logse", "sd_factor"]].mul(weights, axis=0).groupby(parts["year"]).sum(min_count=1)
    return catch.join(yearly.dropna(axis=1, how="all"), on="year")


def read_seasons(amounts: Sequence[Amounts]) -> pd.DataFrame | None:
    """Each period's ``start`` and ``end``, as parts of its ``year``, and its ``share`` of that year's catch."""
    pieces = []
    for each in amounts:
        for column in each.columns:
            records = each.records[(each.records["column"] == column.title) & (each.records["value"] > 0)]
            times = each.layout.clock(column).parts[records["at"]]
            named = None if is_total(column.title) or len(each.columns) == 1 else parse_period(column.title)
            pieces.append(records[["year", "value"]].assign(time=times if named is None else named))
    parts = pd.concat(pieces).dropna(subset="time")
    if not (parts.groupby("year")["time"].nunique() > 1).any():
        return None
    spacing = np.diff(np.unique(parts["time"])).min()
    periods = next((count for count in _PERIODS_A_YEAR if 1 / count < 1.1 * spacing), _PERIODS_A_YEAR[-1])
    # A time may mark a period's middle or, to within a few days, its start.
    start = np.minimum(np.floor(parts["time"] * periods + 0.1), periods - 1) / periods
    totals = parts.assign(start=start, end=start + 1 / periods).groupby(["year", "start", "end"])["value"].sum()
    return (totals / totals.groupby("year").transform("sum")).rename("share").reset_index()


def read_covariate(layouts: Sequence[Layout], notes: list[str]) -> pd.DataFrame | None:
    """``year, value``. Several values in a year are averaged."""
    for layout in layouts:
        if column := layout.covariate:
            years = layout.clock(column).years
            rows = pd.DataFrame({"year": years, "value": layout.table.numbers(column)}).dropna().astype({"year": int})
            notes.append(f"Productivity follows '{column.header}': {rows['year'].nunique()} years.")
            return rows.groupby("year", as_index=False)["value"].mean()
    return None
