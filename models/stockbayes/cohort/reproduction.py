"""Pregnancy rates and maturity ogives for every year, from the few years that were sampled."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockbayes.cohort.options import CohortOptions
from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array

#: The share mature, from the ages, a slope and the age at half maturity.
type Ogive = Callable[[Array, float, float], Array]


def sampled_by(table: pd.DataFrame, column: str, options: CohortOptions, what: str) -> pd.DataFrame:
    """The rows that were known in ``end_year``."""
    known = table if options.end_year is None else table[table[column] <= options.end_year]
    if known.empty:
        until = "" if table.empty else f" up to {options.end_year}"
        raise InputError(f"There is no {what}{until}. docs/cohort.md shows the table to add.")
    return known


def pregnancy_by_year(
    table: pd.DataFrame, years: Array, final_year: int, options: CohortOptions, trend: Array | None = None
) -> Array:
    """``trend``, or straight lines between sampled years, flat outside them. From the last catch year on, one value."""
    if trend is not None:
        rates = trend
        final = rates[years == final_year][0]
    else:
        table = sampled_by(table, "year", options, "pregnancy rate (columns year, pregnancy)")
        by_year = table.groupby("year")["rate"].mean()
        rates = np.interp(years, by_year.index, by_year)
        is_yearly = set(range(years[1], final_year + 1)) <= set(by_year.index)
        final = by_year[final_year] if is_yearly and options.pregnancy == "table" else table["rate"].mean()
        if options.pregnancy == "mean":
            rates[:] = final
    return np.where(years >= final_year, options.final_pregnancy or final, rates)


def pregnancy_samples(
    table: pd.DataFrame, years: Array, final_year: int, options: CohortOptions
) -> tuple[pd.DataFrame, Array]:
    """The samples that have a standard error, by label, and how far each year's rate moves with each of them.

    Consecutive years with the same rate and error are one pooled sample, as the working group writes it.
    """
    if options.pregnancy == "trend":
        return pd.DataFrame(), np.empty((0, len(years)))
    table = table.reindex(columns=["year", "rate", "se"])[table["year"] <= (options.end_year or np.inf)]
    is_new = (table["year"].diff() != 1) | (table[["rate", "se"]].diff() != 0).any(axis=1)
    rates, samples, slopes = pregnancy_by_year(table, years, final_year, options), dict[str, pd.Series](), []
    for _, rows in table[table["se"] > 0].groupby(is_new.cumsum()):
        moved = table.assign(rate=table["rate"] + table.index.isin(rows.index))
        label = year_spans(rows["year"].tolist())
        samples[f"{label}#{len(samples) + 1}" if label in samples else label] = rows[["rate", "se"]].iloc[0]
        slopes.append(pregnancy_by_year(moved, years, final_year, options) - rates)
    return pd.DataFrame(samples.values(), list(samples)), np.reshape(slopes, (len(samples), len(years)))


def maturity_by_year(table: pd.DataFrame, years: Array, options: CohortOptions, curve: Ogive) -> Array:
    """As (years, ages): constant within a sampling period, straight lines between periods, and flat outside them."""
    ages = np.arange(1, options.ages + 1)
    knots, ogives = [], []
    for (start, end), rows in table.groupby(["period_start", "period_end"]):
        sampled_ages, shares = rows["age"].to_numpy(float), rows["proportion_mature"].to_numpy()
        if options.maturity == "logistic":
            ogive = curve(ages, *fit_ogive(curve, sampled_ages, shares))
        else:
            ogive = np.interp(ages, sampled_ages, shares, left=0)
        knots += [start, end]
        ogives += [ogive, ogive]
    return np.column_stack([np.interp(years, knots, by_period) for by_period in np.array(ogives).T])


def fit_ogive(curve: Ogive, ages: Array, shares: Array) -> tuple[float, float]:
    """The slope and the age at half maturity, by least squares."""
    from scipy.optimize import least_squares

    start = [1.0, ages[np.abs(shares - 0.5).argmin()]]
    slope, age_at_half = least_squares(lambda guess: curve(ages, *guess) - shares, start).x
    return float(slope), float(age_at_half)
