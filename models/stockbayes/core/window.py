"""The years that a catch-driven model covers, and the catches and surveys that fall in them."""

from dataclasses import dataclass

import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.options import ModelOptions, option


@dataclass(frozen=True)
class WindowOptions(ModelOptions):
    start_year: int | None = option(
        None, "first catch year; earlier catches and surveys are left out", label="First year"
    )
    end_year: int | None = option(None, "last catch year; all later data are left out", label="Last year")


def catch_window(
    table: pd.DataFrame,
    options: WindowOptions,
    cautions: list[str],
    remedy: str = "",
    gaps_until: int | None = None,
) -> pd.Series:
    """The catch of every year from the first to the last, from a table of ``year, catch, place``.

    With ``gaps_until`` a missing catch is NaN, and the years run on at least that far. Otherwise it is refused.
    """
    known = table.dropna(subset="catch").set_index("year")["catch"]
    latest = max(known.index.max(), gaps_until or 0)
    first = known.index.min() if options.start_year is None else options.start_year
    last = latest if options.end_year is None else options.end_year
    for name, year in (("start_year", first), ("end_year", last)):
        if not known.index.min() <= year <= latest:
            raise InputError(f"{name} is {year}, and the catches run from {known.index.min()} to {known.index.max()}.")
    if last <= first:
        raise InputError(f"At least two years of catches are needed, and the data give only {first}-{last}.")
    catch = known.reindex(range(first, last + 1))
    missing = catch.index[catch.isna()].tolist()
    if missing and gaps_until is None:
        nearest = table[table["year"] <= missing[0]].iloc[-1]
        where = nearest["place"] if nearest["year"] == missing[0] else f"After {nearest['place']}"
        raise InputError(
            f"{where}: there is no catch for {year_spans(missing)}. Every year needs one: write 0 if nothing was "
            f"caught, give an estimate, or set start_year={missing[-1] + 1}.{remedy}"
        )
    before, after = table["year"] < first, table["year"] > last + 1
    if (unasked := (before & (options.start_year is None)) | (after & (options.end_year is None))).any():
        cautions.append(
            f"The catch is empty for {year_spans(table['year'][unasked])}, so only {first}-{last} is modelled."
        )
    return catch


def surveys_in_window(
    surveys: pd.DataFrame, catch_table: pd.DataFrame, catch: pd.Series, options: WindowOptions, notes: list[str]
) -> pd.DataFrame:
    """Drop surveys outside years that the user chose; refuse any that lie outside the catches by accident."""
    first, last = catch.index[0], catch.index[-1]
    # The stock at the start of the year after the last catch is known, so a survey may fall there.
    early, late = surveys["year"] < first, surveys["year"] > last + (options.end_year is None)
    for outside, name, year in ((early, "start_year", first), (late, "end_year", last)):
        if outside.any() and getattr(options, name) is None:
            row = surveys[outside].iloc[0]
            empty_cell = catch_table.loc[catch_table["year"] == row["year"], "place"]
            raise InputError(
                f"{next(iter(empty_cell), row['place'])}: there is a survey but no catch for {row['year']}; the "
                f"catches cover {first}-{last}. Add the missing ones, or set {name}={year} to leave such surveys out."
            )
    if (early | late).any():
        notes.append(f"Left out, being outside {first}-{last}: surveys of {year_spans(surveys['year'][early | late])}.")
    return surveys[~(early | late)].reset_index(drop=True)
