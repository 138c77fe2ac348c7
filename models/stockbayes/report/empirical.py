"""The empirical range in words and in a table."""

from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.core.fit_record import fits_of
from stockbayes.report.numbers import number, percent

if TYPE_CHECKING:
    from stockbayes.core.empirical import EmpiricalRange, LogStudentT


def _between(ratio: "LogStudentT", share: float) -> str:
    if ratio.median == 0:
        return "0"
    low, high = (number(float(ratio.quantile(end)), 2) for end in ((1 - share) / 2, (1 + share) / 2))
    return f"{low} to {high}"


def empirical_sentence(found: "EmpiricalRange") -> str:
    return (
        f"Going by the model's errors on {found.stocks} fully assessed stocks, the chance of being below Bmsy is "
        f"{percent(found.p_below_bmsy)} and of overfishing {percent(found.p_overfishing)}, with an empirical 80% range "
        f"of {_between(found.b_bmsy, 0.8)} for B/Bmsy and {_between(found.f_fmsy, 0.8)} for F/Fmsy."
    )


def empirical_table(found: "EmpiricalRange") -> pd.DataFrame:
    rows = [
        [f"{name} in {found.year}", number(ratio.median, 2), _between(ratio, 0.8), _between(ratio, 0.95)]
        for name, ratio in (("B/Bmsy", found.b_bmsy), ("F/Fmsy", found.f_fmsy))
    ]
    return pd.DataFrame(rows, columns=["Empirical range", "median", "80% range", "95% range"])


def has_empirical_range(source: object) -> bool:
    """Of a fit, or of every fit of an ensemble."""
    return all(fit.empirical_range for fit in fits_of(source).values())


def counted_sentence(source: object, is_counted: bool) -> str:
    """What advice or a projection must say of the uncertainty in its risks."""
    if is_counted:
        return "The percentiles and risks count the empirical range: the model's errors on fully assessed stocks."
    if has_empirical_range(source):
        return (
            "The percentiles and risks do not count the empirical range, so they are too sure. To count it, set "
            "empirical=true."
        )
    return "The percentiles and risks count only the uncertainty within the model, and not its being wrong."


def with_counted(table: pd.DataFrame, source: object, is_counted: bool) -> pd.DataFrame:
    """For a file of risks: the column ``empirical``, before any warning, if there was a range to count."""
    if not has_empirical_range(source):
        return table
    table = table.copy()
    table.insert(len(table.columns) - ("warning" in table), "empirical", is_counted)
    return table
