"""Herds with chosen survivals and harvest rates, for examples and for trials outside the prior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.maths import logistic, logit
from stockbayes.core.types import Array
from stockbayes.fur_seal.dynamics import BULL_AGE, HARVEST_AGES, MALE_SHARE

YEARS = np.arange(1958, 2014)
_OLDEST = 40
_AGED_BULLS = range(BULL_AGE, 11)
#: Years under the first year's conditions that set the first age structure.
_RUN_IN = 40


def grow_herd(
    first_year: int, pups: Array, juvenile: Array, bachelor: Array, bull: Array, rates: Array, bull_rate: Array
) -> pd.DataFrame:
    """True counts and harvests, in the reader's columns, with the bull harvest at the ages 7 to 10.

    Each argument has a value for each year. ``rates`` is the share taken of each age from 2 to 6, and ``bachelor``
    may have a column for each age from 1 to 6. Harvests are whole animals.
    """
    numbers, rows = np.zeros(_OLDEST + 1), []
    for step in range(-_RUN_IN, len(pups)):
        at = max(step, 0)
        numbers[0] = MALE_SHARE * pups[at]
        taken, survival = np.zeros(len(numbers)), np.full(len(numbers), bull[at])
        taken[HARVEST_AGES], taken[BULL_AGE:] = rates[at], bull_rate[at]
        taken = np.floor(taken * numbers)
        survival[0], survival[1:BULL_AGE] = juvenile[at], bachelor[at]
        if step >= 0:
            row = {"year": first_year + step, "pups": pups[at], "bulls": numbers[BULL_AGE:].sum()}
            row |= {f"harvest_{age}": taken[age] for age in HARVEST_AGES} | {"harvest_bulls": taken[BULL_AGE:].sum()}
            rows.append(row | {f"harvest_{age}": taken[age] for age in _AGED_BULLS})
        lived = survival * (numbers - taken)
        numbers = np.concatenate([[0.0], lived[:-2], [lived[-2:].sum()]])
    return pd.DataFrame(rows)


def with_count_error(herd: pd.DataFrame, cv: float, rng: np.random.Generator) -> pd.DataFrame:
    """The herd as counted: lognormal errors, and whole animals."""
    log_sd = log_sd_from_cv(cv)
    return herd.assign(**{name: rng.lognormal(np.log(herd[name]), log_sd).round() for name in ("pups", "bulls")})


@dataclass(frozen=True)
class Kind:
    """The medians of the three survivals, and what else sets a herd apart."""

    juvenile: float = 0.42
    bachelor: float = 0.86
    bull: float = 0.70
    juvenile_sd: float = 0.4
    late_bull: float | None = None
    crashes: int = 0
    count_cv: float = 0.05
    harvest: float = 1.0
    counted: float = 1.0


def herd_of_kind(kind: Kind, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Array]]:
    """Its counts and harvests over ``YEARS``, and the truth. The harvest is cut to a fifth after 1988."""

    def about(share: Array | float, sd: float) -> Array:
        return logistic(logit(share) + sd * rng.standard_normal(len(YEARS)))

    bull_level = np.where(YEARS < 1988, kind.bull, kind.late_bull or kind.bull)
    bachelor = about(kind.bachelor, 0.2)
    bull = bachelor * about(bull_level / kind.bachelor, 0.25)
    juvenile = bull * about(kind.juvenile / bull_level, kind.juvenile_sd)
    juvenile[rng.choice(len(YEARS) - 7, kind.crashes, replace=False)] /= 10
    pups = 35_000 * np.exp(rng.normal(0, 0.08, len(YEARS)).cumsum())
    rates = kind.harvest * np.outer(np.where(YEARS <= 1988, 1, 0.2), [0.04, 0.39, 0.39, 0.2, 0.05])
    herd = grow_herd(YEARS[0], pups, juvenile, bachelor, bull, rates, np.full(len(YEARS), 0.02))
    survivals = {"juvenile_survival": juvenile, "bachelor_survival": bachelor, "bull_survival": bull}
    seen = herd.assign(bulls=kind.counted * herd["bulls"])
    return with_count_error(seen, kind.count_cv, rng), survivals | {"bulls": herd["bulls"].to_numpy()}
