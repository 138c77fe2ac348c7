"""How each observation depends on the stock's history: Mikheev (2003), eqs 2, 18-20 and 31-32, and a modern default."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from stockbayes.core.densities import normal_log_density
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.columns import FISHERY, amount
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.population.biology import logistic
from stockbayes.crab.population.dynamics import History
from stockbayes.crab.population.rates import FEMALE, MALE
from stockbayes.crab.population.season import Season

_SEX_MASKS = {"male": [[1.0], [0.0]], "female": [[0.0], [1.0]], "both": [[1.0], [1.0]]}
#: The share of a sample that may turn up in any bin, so that one stray animal cannot rule a model out.
_STRAY_SHARE = 1e-3
#: A lower bound on the catch is a logistic step of this scale in the logarithm.
_BOUND_SOFTNESS = 0.025


def _total(values: Tensor) -> Tensor:
    return values.sum(axis=-1).sum(axis=-1)


class Term:
    """One row of ``Model.observations``. Results have the draws along their first axis."""

    def __init__(self, row: Any, stock: Stock, coords: Mapping[str, Sequence[Any]]) -> None:
        self.row, self.stock, self.coords = row, stock, coords
        self.at = row.year - stock.years[0]
        self.as_in_paper = stock.options.errors == "normal"

    def parameter(self, history: History, name: str, dim: str, label: str) -> Tensor:
        return history.rates.values[name][:, list(self.coords[dim]).index(label)]

    def seen(self, history: History) -> Tensor:
        """Numbers by sex and class as this row's gear sees them."""
        season = history.seasons[self.at]
        if self.row.fleet == FISHERY:
            return season.landed_per_effort[:, None] * np.array(_SEX_MASKS["male"])
        return season.surveyed(list(self.coords["survey"]).index(self.row.fleet)) * np.array(_SEX_MASKS[self.row.sex])

    def log_density(self, history: History) -> Tensor:
        raise NotImplementedError

    def expected(self, history: History) -> Tensor:
        return np.full(1, np.nan)

    def replicate(self, history: History, size: int, rng: np.random.Generator) -> Array:
        return np.full(size, np.nan)


def landed(season: Season, unit: str) -> Tensor:
    return season.catch if unit == "t" else season.catch_numbers


def legal_weight(seasons: Sequence[Season]) -> Tensor:
    """Grams, averaged over years (eq 31)."""
    return 1e6 * sum(season.legal_biomass / season.legal_numbers for season in seasons) / len(seasons)


class Measurement(Term):
    """A single number with normal error on its ``scale``: log for amounts, logit for shares, else natural."""

    def __init__(self, row: Any, stock: Stock, coords: Mapping[str, Sequence[Any]], series_mean: float) -> None:
        super().__init__(row, stock, coords)
        self.series_mean = series_mean
        self.error = 0.0 if math.isnan(row.error) else row.error
        self.is_share = row.kind.endswith("_share")
        self.scale = "log" if row.kind in {"index", "catch"} else "logit" if self.is_share else "natural"
        if self.as_in_paper and row.kind != "catch":
            self.scale = "natural"
        #: The observation on that scale, and the log of the scale's slope there.
        self.observed, self.log_slope = row.value, 0.0
        if self.scale == "log":
            self.observed, self.log_slope = math.log(row.value), -math.log(row.value)
        elif self.scale == "logit":
            # A share of none or all counts as half an animal short of that.
            edge = 0.005 if math.isnan(row.sample_size) else 0.5 / max(row.sample_size, 1)
            share = row.value if 0 < row.value < 1 else abs(row.value - edge)
            self.observed, self.log_slope = math.log(share / (1 - share)), -math.log(share * (1 - share))

    def expected(self, history: History) -> Tensor:
        kind, rates = self.row.kind, history.rates
        if kind == "catch":
            return landed(history.seasons[self.at], self.row.unit)
        if kind.endswith("legal_weight"):
            return legal_weight(history.seasons if kind == "mean_legal_weight" else [history.seasons[self.at]])
        seen = self.seen(history)
        if kind == "index":
            counts, size = amount(self.row.unit) or ("count", 1.0)
            total = _total(seen * rates.weight if counts == "mass" else seen) / size
            if self.row.fleet == FISHERY:
                return total * rates.values["cpue_scale"]
            return total * self.parameter(history, "q_survey", "indexed_survey", self.row.fleet)
        if kind == "mean_size":
            return _total(seen * rates.grid.middle) / _total(seen)
        part = seen[:, FEMALE] if kind == "female_share" else seen[:, MALE] * self.stock.legal
        return _STRAY_SHARE / 2 + (1 - _STRAY_SHARE) * part.sum(axis=-1) / _total(seen)

    def moments(self, history: History) -> tuple[Tensor, Tensor]:
        """The mean and standard deviation on the row's scale. The known error and sigma_obs add as variances."""
        expected, row = self.expected(history), self.row
        has_extra = row.series in self.coords["series"]
        extra = self.parameter(history, "sigma_obs", "series", row.series) if has_extra else np.zeros(1)
        binomial = 0.0 if math.isnan(row.sample_size) else 1 / row.sample_size
        if self.scale == "log":
            return np.log(expected), np.sqrt(math.log1p(self.error**2) + extra * extra)
        if self.scale == "logit":
            return np.log(expected / (1 - expected)), np.sqrt(binomial / (expected * (1 - expected)) + extra * extra)
        known = (self.error * self.series_mean if row.kind == "index" else self.error) ** 2
        known = binomial * expected * (1 - expected) if self.is_share else known
        extra = extra * (self.series_mean if self.as_in_paper else expected)
        return expected, np.sqrt(known + extra * extra)

    def log_density(self, history: History) -> Tensor:
        return normal_log_density(self.observed, *self.moments(history)) + self.log_slope

    def replicate(self, history: History, size: int, rng: np.random.Generator) -> Array:
        mean, sd = self.moments(history)
        drawn = mean + sd * rng.standard_normal(size)
        return np.exp(drawn) if self.scale == "log" else logistic(drawn) if self.scale == "logit" else drawn


class MinimumCatch(Term):
    """The probability that the catch was at least the one reported."""

    def __init__(self, row: Any, stock: Stock, coords: Mapping[str, Sequence[Any]], reported: float) -> None:
        super().__init__(row, stock, coords)
        self.reported = reported

    def log_density(self, history: History) -> Tensor:
        shortfall = np.log(self.reported / landed(history.seasons[self.at], self.row.unit))
        return -np.logaddexp(shortfall / _BOUND_SOFTNESS, 0.0)


class Composition(Term):
    """A sample of sizes, given that each animal fell in one of its bins.

    The Dirichlet-multinomial has the concentration theta n (Thorson et al. 2017), so a sample of n animals is worth
    (1 + theta n) / (1 + theta) independent ones. Counts need not be whole.
    """

    def __init__(self, row: Any, stock: Stock, coords: Mapping[str, Sequence[Any]], bins: pd.DataFrame) -> None:
        super().__init__(row, stock, coords)
        self.bins, self.observed = bins, bins["proportion"].to_numpy()
        shares = stock.grid.overlap(bins["size_lower"].to_numpy(), bins["size_upper"].fillna(np.inf).to_numpy())
        masks = np.array([_SEX_MASKS[sex] for sex in bins["sex"]])
        self._binning = (shares[:, None, :] * masks).reshape(len(bins), -1).T

    def shares(self, history: History) -> Tensor:
        binned = self.seen(history).reshape(-1, len(self._binning)) @ self._binning
        return binned * ((1 - _STRAY_SHARE) / binned.sum(axis=-1))[:, None] + _STRAY_SHARE / len(self.observed)

    def concentration(self, history: History) -> Tensor:
        return self.parameter(history, "theta", "composition", self.row.series)[:, None] * self.row.sample_size

    def paper_sd(self, history: History) -> Tensor:
        """sigma_obs times the mean frequency."""
        return self.parameter(history, "sigma_obs", "series", self.row.series)[:, None] / len(self.observed)

    def log_density(self, history: History) -> Tensor:
        shares = self.shares(history)
        if self.as_in_paper:
            return normal_log_density(self.observed, shares, self.paper_sd(history)).sum(axis=-1)
        size, filled, total = self.row.sample_size, self.observed > 0, self.concentration(history)
        counts, alpha = size * self.observed[filled], total * shares[:, filled]
        orderings = gammaln(size + 1) - gammaln(counts + 1).sum()
        return (gammaln(counts + alpha) - gammaln(alpha)).sum(axis=-1) + (
            gammaln(total) - gammaln(total + size) + orderings
        )[:, 0]

    def replicate_shares(self, history: History, size: int, rng: np.random.Generator) -> Array:
        shares = np.broadcast_to(self.shares(history), (size, len(self.observed)))
        if self.as_in_paper:
            drawn = np.maximum(rng.normal(shares, self.paper_sd(history)), 0) + 1e-12
        else:
            weights = rng.gamma(self.concentration(history) * shares) + 1e-300
            drawn = rng.multinomial(max(round(self.row.sample_size), 1), weights / weights.sum(axis=1, keepdims=True))
        return drawn / drawn.sum(axis=1, keepdims=True)


def make_terms(
    rows: pd.DataFrame, tables: Mapping[str, pd.DataFrame], stock: Stock, coords: Mapping[str, Sequence[Any]]
) -> list[Term]:
    means = rows.groupby("series")["value"].mean()
    samples = tables["sizes"].groupby(["fleet", "year", "sample"]) if "sizes" in tables else None
    terms: list[Term] = []
    for row in rows.itertuples():
        if samples is not None and row.kind == "sizes":
            terms.append(Composition(row, stock, coords, samples.get_group((row.fleet, row.year, row.sex))))
        elif row.kind == "minimum_catch":
            terms.append(MinimumCatch(row, stock, coords, tables["catch"].loc[row.row, "catch"]))
        else:
            terms.append(Measurement(row, stock, coords, means[row.series]))
    return terms
