"""A herd's counts and harvests as arrays over consecutive years."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, BULL_AGE, HARVEST_AGES, MALE_SHARE

MIN_YEARS = BULL_AGE + 1
BACHELOR_COLUMNS = [f"harvest_{age}" for age in HARVEST_AGES]
#: The bachelors taken in a year whose ages are not known.
UNAGED = "harvest_bachelors"
_USUAL_AGES = (1.0, 1.0, 1.0, 0.0, 0.0)


def with_ages(rows: pd.DataFrame, given: tuple[float, ...], cautions: list[str]) -> pd.DataFrame:
    """A harvest with no ages is split as ``given``, or else as in the years with ages, or else evenly over 2 to 4."""
    if UNAGED not in rows or not rows[UNAGED].any():
        return rows
    known = rows[BACHELOR_COLUMNS].sum().to_numpy()
    shares = np.array(given or (known if known.any() else _USUAL_AGES))
    shares = shares / shares.sum()
    cautions.append(
        f"The harvest of {year_spans(rows.index[rows[UNAGED] > 0].tolist())} has no ages. It is taken as bachelors, "
        f"of which {', '.join(f'{share:.0%}' for share in shares)} were aged 2 to 6. To change that, set harvest_ages."
    )
    return rows.assign(
        **{name: rows[name] + share * rows[UNAGED] for name, share in zip(BACHELOR_COLUMNS, shares, strict=True)}
    )


def window(table: pd.DataFrame, start_year: int | None, end_year: int | None) -> pd.DataFrame:
    """The rows between two years, indexed by year."""
    rows = table.set_index("year").loc[start_year:end_year]
    if len(rows) < MIN_YEARS:
        span = f" ({rows.index[0]}-{rows.index[-1]})" if len(rows) else ""
        remedy = "Add years" if len(rows) == len(table) else "Widen start_year and end_year"
        raise InputError(
            f"There are {len(rows)} years of data{span}, and at least eight years are needed: a pup becomes a bull at "
            f"seven, so no shorter series follows a cohort from one count to the other. {remedy}."
        )
    return rows


@dataclass(frozen=True)
class Herd:
    """Numbers of animals by year. A count is NaN where it is missing; a harvest never is."""

    first_year: int
    #: Of both sexes.
    pups: Array
    bulls: Array
    #: As (years, 6), for the ages 1 to 6. Yearlings are never taken.
    harvest: Array
    bull_harvest: Array
    #: R7+ of the papers: the bulls ever taken from the cohort that turns seven in each year.
    later_harvest: Array

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> Self:
        """From the reader's table, as ``window`` returns it."""
        later = np.zeros(len(rows))
        for column in rows:
            if (aged := re.fullmatch(r"harvest_(\d+)", column)) and int(aged[1]) >= BULL_AGE:
                later += rows[column].shift(BULL_AGE - int(aged[1])).fillna(0).to_numpy()
        harvest = np.column_stack([np.zeros(len(rows)), rows[BACHELOR_COLUMNS].to_numpy(float)])
        pups, bulls, taken = (rows[name].to_numpy(float, copy=True) for name in ("pups", "bulls", "harvest_bulls"))
        return cls(int(rows.index[0]), pups, bulls, harvest, taken, later)

    def __len__(self) -> int:
        return len(self.pups)

    @property
    def years(self) -> Array:
        return self.first_year + np.arange(len(self))

    @property
    def complete(self) -> int:
        """How many cohorts, from the first, reach seven within the data."""
        return len(self) - BULL_AGE

    @property
    def males_born(self) -> Array:
        return MALE_SHARE * self.pups

    @cached_property
    def cohort_harvest(self) -> Array:
        """As (6, cohorts): the harvest of each year's cohort at the ages 1 to 6, with none after the last year."""
        padded = np.vstack([self.harvest, np.zeros((BACHELOR_YEARS, BACHELOR_YEARS))])
        return np.array([padded[age : age + len(self), age - 1] for age in range(1, BULL_AGE)])

    @property
    def spared(self) -> Array:
        """Bulls left after each year's harvest."""
        return self.bulls - self.bull_harvest

    @cached_property
    def bull_ceiling(self) -> Array:
        """w_max of the papers, for every year but the last: any more would leave too few recruits for their harvest."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmin((self.bulls[1:] - self.later_harvest[1:]) / self.spared[:-1], 1.0)
