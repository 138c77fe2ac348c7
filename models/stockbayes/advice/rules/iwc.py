"""The International Whaling Commission's catch limit algorithm, on a grid.

It has its own model, whatever the fit's. With mu ~ U(0, 0.05), D = P(now) / K ~ U(0, 1) and a bias b ~ U(0, 5/3):

    P(t+1) = P(t) - C(t) + 1.4184 mu P(t) (1 - (P(t) / K)^2),   P(0) = K
    L      = 3 mu (D - 0.54) P(now), or 0 if D < 0.54

Counts are lognormal about b P(t), and their likelihood is raised to the power 1/16.
"""

from dataclasses import dataclass

import numpy as np

from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Decision, Rule
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.core.simulator import Series
from stockbayes.core.types import Array

_MU = (np.arange(20)[:, None] + 0.5) / 20 * 0.05
_GROWTH, _MAX_BIAS, _WEIGHT = 1.4184, 5 / 3, 1 / 16
#: K runs from the least that survives the catches to this many times the largest count, in so many cells.
_REACH, _CELLS = 1e3, 150
_BISECTIONS = 24
_PHASE_OUT_AGE, _PHASE_OUT = 8, 0.2


@dataclass(frozen=True)
class IWC(Rule):
    """A percentile of the limit L. Once the last count is over eight years old, it loses a fifth each year.

    This is the whaling commission's catch limit. docs/rules.md gives L.
    """

    percentile: float = option(40.2, "of the posterior of the limit", above=0, below=100)
    protection: float = option(
        0.54, "the depletion below which there is no catch", label="Protection level", at_least=0, below=1
    )
    series: str | None = option(None, "the counts of the whole stock to use")
    cv: float | None = option(None, "of every count, in place of the stated ones", label="CV of the counts", above=0)
    interval: int = option(5, "years for which a decision holds", label="Years between decisions", at_least=1)
    is_empirical = True

    def propose(self, known: Knowledge) -> Decision:
        counts = known.survey(self.series, absolute=True)
        sd = counts.log_sd if self.cv is None else np.full(len(counts.years), log_sd_from_cv(self.cv))
        if not (sd > 0).all():
            raise InputError("it needs the error of every count, and the data lack some. Give one, as iwc:cv=0.2.")
        if np.isnan(known.catches).any():
            raise InputError("it needs the catch of every year.")
        # Years whose catch is not yet reported are taken to have the last limit.
        catches = np.hstack([known.catches, np.tile(self.previous(known)[:, None], known.year - known.years[-1] - 1)])
        limits, weights = self._posterior(catches, counts, counts.years - known.years[0], sd)
        order = np.argsort(limits, axis=1)
        limits, weights = (np.take_along_axis(each, order, axis=1) for each in (limits, weights))
        passed = (weights.cumsum(axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
        limit = np.array([np.interp(self.percentile / 100, *row) for row in zip(passed, limits, strict=True)])
        return Decision(limit, is_steadied=limit > 0)

    def _posterior(self, catches: Array, counts: Series, steps: Array, sd: Array) -> tuple[Array, Array]:
        """The limit and the weight of each cell of mu and K, as (replicates, cells). The bias is integrated exactly."""
        from scipy.special import log_ndtr

        largest = counts.values.max(axis=1)
        # With no catch at all, D could only be one.
        catches = catches + 1e-7 * largest[:, None] * (np.arange(catches.shape[1]) == catches.shape[1] - 1)
        least = _least_capacity(catches)
        span = _REACH * np.maximum(largest[:, None, None] / least, 1.0)
        edges = least * (1 + 1e-4 * (span / 1e-4) ** np.linspace(0, 1, _CELLS + 1))
        capacity = np.sqrt(edges[..., 1:] * edges[..., :-1])
        prior = np.maximum(np.diff(_run(catches, edges)[0] / edges), 0)
        now, seen = _run(catches, capacity, steps)
        precision, total = _WEIGHT / sd**2, (_WEIGHT / sd**2).sum()
        errors = np.log(counts.values[:, None, None, :] / np.maximum(seen, 1e-300))
        mean = errors @ precision / total
        log_weight = -0.5 * ((errors - mean[..., None]) ** 2 @ precision) + np.log(prior)
        log_weight += mean + log_ndtr((np.log(_MAX_BIAS) - mean - 1 / total) * np.sqrt(total))
        limits = 3 * _MU * np.maximum(now / capacity - self.protection, 0) * now
        log_weight = log_weight.reshape(len(catches), -1)
        return limits.reshape(len(catches), -1), np.exp(log_weight - log_weight.max(axis=1, keepdims=True))

    def in_year(self, known: Knowledge, amount: Array) -> Array:
        age = known.year - known.survey(self.series, absolute=True).years[-1]
        return amount * np.clip(1 - _PHASE_OUT * (age - _PHASE_OUT_AGE), 0, 1)


def _run(catches: Array, capacity: Array, steps: Array | None = None) -> tuple[Array, Array]:
    """The population after the catches, as (replicates, mu, K), and at each of ``steps``."""
    steps = np.zeros(0, int) if steps is None else steps
    population, seen = capacity, np.empty((*capacity.shape, len(steps)))
    for at, catch in enumerate(catches.T):
        seen[..., steps == at] = population[..., None]
        growth = _GROWTH * _MU * population * (1 - (population / capacity) ** 2)
        population = np.maximum(population + growth - catch[:, None, None], 0)
    seen[..., steps >= catches.shape[1]] = population[..., None]
    return population, seen


def _least_capacity(catches: Array) -> Array:
    ones = np.ones((1, len(_MU), 1))
    low, high = 0.9 * catches.max(axis=1)[:, None, None] * ones, 1.1 * catches.sum(axis=1)[:, None, None] * ones
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        survives = _run(catches, middle)[0] > 0
        low, high = np.where(survives, low, middle), np.where(survives, middle, high)
    return high
