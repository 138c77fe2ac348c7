"""How each survey is seen: its own error, its time of year, and the parameters that it shares."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans
from stockbayes.stock_model.options import StockOptions
from stockbayes.tables.stock.errors import PLAUSIBLE_CV


def known_log_sd(surveys: pd.DataFrame, options: StockOptions, cautions: list[str]) -> np.ndarray:
    """Each survey's own error, as the standard deviation of its logarithm; zero where a series gives none."""
    if not options.survey_errors:
        return np.zeros(len(surveys))
    kinds = surveys["error_kind"].replace("se", "log_se") if options.se_scale == "log" else surveys["error_kind"]
    cv = surveys["error"].where(kinds != "se", surveys["error"] / surveys["value"])
    log_sd = log_sd_from_cv(cv).where(kinds != "log_se", surveys["error"])
    for name, rows in surveys[kinds != ""].groupby("series", sort=False):
        own = log_sd[rows.index]
        if own.isna().any() and own.notna().any():
            # Zero would make the least documented values the most trusted.
            log_sd[rows.index] = own.fillna(own.max())
            cautions.append(
                f"'{name}' has no error for {year_spans(rows['year'][own.isna()])}. "
                f"The largest in the series, {own.max():.2g} on the log scale, stands in."
            )
        typical = cv[rows.index].dropna().median()
        if (kinds[rows.index] == "se").all() and (typical < PLAUSIBLE_CV[0] or typical > PLAUSIBLE_CV[1]):
            cautions.append(
                f"The standard errors of '{name}' are typically {typical:.2%} of its values. "
                "If they are on the log scale, set se_scale=log."
            )
    return log_sd.fillna(0).to_numpy()


def series_named(name: str, series: Sequence[str], option: str) -> str:
    matches = [each for each in series if each.casefold() == name.strip().casefold()]
    if not matches:
        raise InputError(f"{option}: {unknown_name('series', name.strip(), series)}")
    return matches[0]


def share_groups(series: Sequence[str], rules: Sequence[str], option: str) -> dict[str, str]:
    """The label of the parameter that each series uses: its own name, or ``A+B`` for a group."""
    labels = {name: name for name in series}
    for rule in rules:
        members = series if rule == "all" else [series_named(name, series, option) for name in rule.split("+")]
        for name in members:
            if labels[name] != name:
                raise InputError(f"{option}: '{name}' is in two groups. Join them into one, as A+B+C.")
        labels |= dict.fromkeys(members, "all" if rule == "all" else "+".join(members))
    return labels


def _times_asked(surveys: pd.DataFrame, series: Sequence[str], rules: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The part of its year that has passed at each survey by ``rules``, or NaN, and by the data."""
    times = np.full(len(surveys), np.nan)
    for rule in sorted(rules, key=lambda each: ":" in each):
        name, _, text = rule.rpartition(":")
        time = pd.to_numeric(text, errors="coerce")
        if not 0 <= time <= 1:
            raise InputError(f"timing: '{rule}' needs a part of the year from 0 to 1, as 0.5 or NAME:0.5.")
        times[(surveys["series"] == series_named(name, series, "timing")).to_numpy() if name else ...] = time
    return times, surveys["time"].fillna(0).to_numpy() if "time" in surveys else np.zeros(len(surveys))


def last_year_surveyed(surveys: pd.DataFrame, series: Sequence[str], rules: Sequence[str]) -> int:
    """The last year of whose fishing the surveys see any."""
    times, own = _times_asked(surveys, series, rules)
    is_within = (np.where(np.isnan(times), own, times) > 0) | (surveys["kind"] == "effort")
    return int(max(surveys["year"] - 1 + is_within, default=0))


def survey_times(
    surveys: pd.DataFrame, series: Sequence[str], rules: Sequence[str], final_year: int, cautions: list[str]
) -> np.ndarray:
    """The part of its year that has passed at each survey: as ``rules`` say, or else as the data do."""
    (times, own), is_late = _times_asked(surveys, series, rules), (surveys["year"] > final_year).to_numpy()
    if (times[is_late] > 0).any():
        raise InputError(
            f"A survey falls part-way through {final_year + 1}, after the catches end. Add that year's catch, "
            f"or set exclude={final_year + 1}."
        )
    if (moved := is_late & np.isnan(times) & (own > 0)).any():
        cautions.append(
            f"The catches end before the {final_year + 1} survey of {', '.join(surveys['series'][moved].unique())}, "
            "which is therefore taken as made at the start of that year."
        )
    return np.where(np.isnan(times), own * ~is_late, times) * (surveys["kind"] != "effort").to_numpy()
