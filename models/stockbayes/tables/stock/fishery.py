"""What the tables say beside the yearly catches and surveys: the catch's errors and seasons, and a covariate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.types import Array
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.stock.amounts import Amounts
from stockbayes.tables.stock.conversion import standard_error_scale
from stockbayes.tables.stock.errors import PLAUSIBLE_CV, errors_of, read_errors, sd_factors
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.table import Column
from stockbayes.tables.times import parse_period
from stockbayes.tables.totals import is_total

_PERIODS_A_YEAR = (2, 3, 4, 6, 12)


def with_catch_errors(catch: pd.DataFrame, amounts: Sequence[Amounts], options: ReadingOptions) -> pd.DataFrame:
    """Add ``catch_logse`` and ``sd_factor`` where the data give them. The errors of a year's parts are added up."""
    pieces = []
    for each in amounts:
        for label, column in each.labels.items():
            records = each.records[each.records["column"] == label].dropna(subset="value")
            log_sd = np.full(len(column.cells), np.nan)
            for error in errors_of(each.plan, column) if options.wants_walk else ():
                log_sd = np.where(np.isnan(log_sd), _log_sd(each.plan, column, error, options), log_sd)
            own = {"catch_logse": log_sd[records["at"]], "sd_factor": sd_factors(each.plan, column)[records["at"]]}
            pieces.append(records[["year", "value"]].assign(**own))
    parts = pd.concat(pieces, ignore_index=True)
    errors, weights = (
        parts[["catch_logse", "sd_factor"]],
        parts["value"] / parts["year"].map(catch.set_index("year")["catch"]),
    )
    yearly = errors.mul(weights, axis=0).groupby(parts["year"]).sum(min_count=1)
    # A total may have its error as well as its parts.
    return catch.join(yearly.clip(upper=errors.groupby(parts["year"]).max()).dropna(axis=1, how="all"), on="year")


def _log_sd(plan: Plan, column: Column, error: Column, options: ReadingOptions) -> Array:
    error.years, kind = column.years, plan.entries[error].role
    values = read_errors(plan, error)
    if kind == "se" and options.se_scale == "natural":
        catches = plan.values(column)
        values = values * standard_error_scale(plan.table, error, plan, column) / np.where(catches > 0, catches, np.nan)
        if (typical := pd.Series(values).median()) < PLAUSIBLE_CV[0] or typical > PLAUSIBLE_CV[1]:
            plan.table.cautions.append(
                f"The standard errors of '{column.label}' are typically {typical:.2%} of its values. If all the "
                "standard errors are on the log scale, set se_scale=log."
            )
    elif kind != "cv":
        return values
    return log_sd_from_cv(values)


def read_seasons(amounts: Sequence[Amounts]) -> pd.DataFrame | None:
    """Each period's ``start`` and ``end``, as parts of its ``year``, and its ``share`` of that year's catch."""
    pieces = []
    for each in amounts:
        for label, column in each.labels.items():
            records = each.records[(each.records["column"] == label) & (each.records["value"] > 0)]
            times = each.plan.clock(column).parts[records["at"]]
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


def read_covariate(plans: Sequence[Plan]) -> dict[str, pd.DataFrame]:
    """The table ``covariate``, of ``year, value``. Several values in a year are averaged."""
    for plan in plans:
        for column in plan.of("covariate"):
            years = plan.clock(column).years
            rows = pd.DataFrame({"year": years, "value": plan.table.numbers(column)}).dropna().astype({"year": int})
            plan.table.notes.append(f"Productivity follows '{column.label}': {rows['year'].nunique()} years.")
            return {"covariate": rows.groupby("year", as_index=False)["value"].mean()}
    return {}
