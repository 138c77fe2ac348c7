"""Where a full assessment would put a stock's status, going by a fit's errors on stocks that have one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit
from scipy.stats import rankdata

from stockbayes.core.types import Array

#: The columns of empirical.csv that are quantiles.
QUANTILES = {"q025": 0.025, "q10": 0.1, "median": 0.5, "q90": 0.9, "q975": 0.975}


@dataclass(frozen=True)
class LogStudentT:
    """A ratio whose log is log(``median``) plus ``scale`` times Student's t. A median of zero is a certain zero."""

    median: float
    scale: float
    degrees_of_freedom: float

    def quantile(self, probability: Array | float) -> Array:
        return self.median * np.exp(self.scale * stdtrit(self.degrees_of_freedom, probability))

    @property
    def p_above_one(self) -> float:
        if self.median == 0:
            return 0.0
        return float(stdtr(self.degrees_of_freedom, np.log(self.median) / self.scale))


@dataclass(frozen=True)
class EmpiricalRange:
    """B/Bmsy and F/Fmsy of the final ``year``, as a full assessment would find them. See docs/record.md."""

    year: int
    b_bmsy: LogStudentT
    f_fmsy: LogStudentT
    #: Between the normal scores of the two ratios.
    correlation: float
    #: How many stocks it was learned on, and in a sentence what they were.
    stocks: int
    learned_on: str

    @property
    def p_below_bmsy(self) -> float:
        return 1 - self.b_bmsy.p_above_one

    @property
    def p_overfishing(self) -> float:
        return self.f_fmsy.p_above_one

    def table(self) -> pd.DataFrame:
        """The table of empirical.csv."""
        rows = [
            [name, self.year, *ratio.quantile(np.array([*QUANTILES.values()])), ratio.p_above_one]
            for name, ratio in (("b_bmsy", self.b_bmsy), ("f_fmsy", self.f_fmsy))
        ]
        return pd.DataFrame(rows, columns=["quantity", "year", *QUANTILES, "p_above_one"])

    def in_place_of(self, b_bmsy: Array, f_fmsy: Array) -> tuple[Array, Array]:
        """For each posterior draw, two ratios from this range, with no random numbers.

        A draw keeps its rank in B/Bmsy, and in the part of F/Fmsy that B/Bmsy does not explain.
        """
        biomass, fishing = _normal_scores(b_bmsy), _normal_scores(f_fmsy)
        unexplained = _normal_scores(fishing - biomass * (biomass @ fishing) / (biomass @ biomass))
        fishing = self.correlation * biomass + np.sqrt(1 - self.correlation**2) * unexplained
        return self.b_bmsy.quantile(_shares(biomass)), self.f_fmsy.quantile(_shares(fishing))


def _shares(values: Array) -> Array:
    """Evenly spaced from 0 to 1, in the order of the values."""
    return (rankdata(values, method="ordinal") - 0.5) / len(values)


def _normal_scores(values: Array) -> Array:
    return ndtri(_shares(values))
