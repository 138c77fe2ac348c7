"""Numbers as a reader wants them."""

import math
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np
import pandas as pd

from stockbayes.core.fit_record import FitRecord
from stockbayes.core.types import Array
from stockbayes.report.words import column_words

#: The columns, besides those named ...risk, that hold a share of draws.
_SHARES_OF_DRAWS = {"better", "chaotic", "defined", "p_above_bmsy", "p_above_bmsy_empirical", "p_overfishing_empirical"}


def number(value: float, digits: int = 3) -> str:
    """To ``digits`` significant figures, with thousands separators, and an exponent only at the extremes."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(share: float, decimals: int = 0, ends: tuple[str, str] = ("under 1%", "over 99%")) -> str:
    """Draws cannot show that something is impossible or certain, so within a percent of either it says only that."""
    if math.isnan(share):
        return ""
    if share < 0.01:
        return ends[0]
    if 0.99 < share <= 1:
        return ends[1]
    return f"{share:.{decimals}%}"


def percent_cell(share: float, decimals: int = 1) -> str:
    """``percent`` as short as a table needs it."""
    return percent(share, decimals, ("<1%", ">99%"))


def estimate(draws: Array, unit: str = "") -> str:
    """The median and 95% credible interval: ``1,030 t (95% credible interval 956 to 1,120)``."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return f"{number(median)}{' ' if unit else ''}{unit} (95% credible interval {number(low)} to {number(high)})"


def headline(fit: FitRecord, label: str, unit: str = "", factor: float = 1.0) -> str:
    """A reported number: as ``estimate`` gives it or, from an optimiser, at the optimum with its standard error."""
    if (optimum := fit.at_optimum(label)) is None:
        return estimate(factor * fit[label], unit)
    value, error = (number(factor * each) for each in optimum)
    return f"{f'{value} {unit}'.strip()} (at the optimum{f'; standard error {error}' if error else ''})"


def central(fit: FitRecord, label: str) -> float:
    """The median, or an optimiser's optimum."""
    return float((fit.at_optimum(label) or [np.median(fit[label])])[0])


def display_table(table: pd.DataFrame, digits: int = 4, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The table as text under headings in words. ``headings`` has those of any columns that are this table's own."""
    answers = {name: table[name].map({True: "yes", False: "no"}) for name in table.select_dtypes(bool)}
    shown = cell_table(table.assign(**answers), digits)
    words = [(headings or {}).get(name) or column_words(name) for name in shown]
    # Two columns under one heading could not be told apart.
    return shown.set_axis(
        [own if words.count(own) == 1 else name for name, own in zip(shown, words, strict=True)], axis=1
    )


def cell_table(table: pd.DataFrame, digits: int = 4) -> pd.DataFrame:
    """The table as text under its own column names, with a named index as its first column."""
    table = table.reset_index() if table.index.name else table

    def cell(value: object, column: str) -> str:
        if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
            return "" if value is None or value is pd.NA else str(value)
        if math.isnan(value):
            return ""
        if column == "r_hat":
            return f"{value:.3f}"
        if "year" in column.split("_") or isinstance(value, Integral):
            return f"{value:.0f}"
        if column.startswith("ess"):
            return f"{value:,.0f}"
        if column.endswith("risk") or column in _SHARES_OF_DRAWS:
            return percent_cell(float(value))
        return number(float(value), digits)

    return pd.DataFrame({str(name): [cell(value, str(name)) for value in table[name]] for name in table})
