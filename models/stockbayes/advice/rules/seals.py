"""Rules for seals and other marine mammals: PBR, and the tiers of the working group on harp and hooded seals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from stockbayes.advice.rules.assessment import Assessment, largest_catch
from stockbayes.advice.rules.known import Knowledge, latest
from stockbayes.advice.rules.rule import Decision, Rule
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.core.simulator import SEAL_LEVELS
from stockbayes.core.types import Array

_N70, _N50, _N30 = 0.7, 0.5, 0.3
#: A search projects every draw about a hundred times.
_DRAWS_SEARCHED = 100


def potential_removal(minimum: Array | float, max_growth: Array | float, recovery_factor: float) -> Array:
    """PBR = 0.5 Rmax Fr Nmin (Wade 1998)."""
    return np.asarray(0.5 * max_growth * recovery_factor * minimum)


@dataclass(frozen=True)
class PBR(Rule):
    """The potential biological removal: half of Rmax, times a recovery factor, times a low estimate of the numbers."""

    max_growth: float | None = option(
        None, "Rmax per year; 0.12 for seals, and twice Fmsy if there is one", label="Maximum growth rate", above=0
    )
    recovery_factor: float = option(0.5, "the recovery factor", above=0, at_most=1)
    percentile: float = option(20.0, "of the population, which is Nmin", above=0, below=100)
    source: Literal["assessment", "survey"] = option(
        "assessment", "or the latest count of the whole stock alone", label="Source of the population size"
    )
    cv: float | None = option(None, "of that count, in place of its stated one", label="CV of the count", at_least=0)

    def propose(self, known: Knowledge) -> Decision:
        from scipy.special import ndtri

        if self.source == "survey":
            counts = known.survey(absolute=True)
            sd = counts.log_sd[-1] if self.cv is None else log_sd_from_cv(self.cv)
            if self.cv is None and not sd > 0:
                raise InputError("the latest count states no error. Give the rule a cv.")
            minimum = latest(counts.values, 1)[:, 0] * np.exp(ndtri(self.percentile / 100) * sd)
        else:
            minimum = np.percentile(known.assessment["population"], self.percentile, axis=1)
        growth = np.full(len(known), self.max_growth or np.median(known.assessment["max_growth"], axis=1))
        if np.isnan(growth).any():
            raise InputError("this family has no Rmax of its own. Give one, as pbr:max_growth=0.12.")
        return Decision(potential_removal(minimum, growth, self.recovery_factor), {"n_min": minimum, "r_max": growth})


@dataclass(frozen=True)
class WGHARP(Rule):
    """Tiers at 70%, 50% and 30% of the largest population.

    Above N70 the catch is the largest that is likely enough to leave the population above N70. Below, it is a share of
    the catch that holds the population steady, and below N30 there is none. Old counts hold the catch within PBR.
    """

    probability: float = option(0.8, "of being above N70 at the end", above=0, below=1)
    years: int = option(
        15, "over which a constant catch is projected", label="Years projected", at_least=1, at_most=100
    )
    above_n50: float = option(
        0.75, "the share of the steady catch taken between N50 and N70", label="Share taken above N50", at_least=0
    )
    above_n30: float = option(0.5, "the share taken between N30 and N50", label="Share taken above N30", at_least=0)
    stale_after: int = option(
        5, "the age of the last count, in years, beyond which PBR applies", label="Counts are old after", at_least=0
    )
    interval: int = option(5, "years for which a decision holds", label="Years between decisions", at_least=1)
    recovery_factor: float = option(0.5, "that of the PBR which caps the catch when counts are old", above=0, at_most=1)
    max_growth: float | None = option(
        None, "Rmax of that PBR; 0.12 for seals, and twice Fmsy if there is one", label="Maximum growth rate", above=0
    )
    needs = SEAL_LEVELS

    def propose(self, known: Knowledge) -> Decision:
        status = np.median(known.assessment["stock"] / known.assessment["largest"], axis=1)
        is_high = status > _N70
        share = np.select([is_high, status > _N50, status >= _N30], [1.0, self.above_n50, self.above_n30], 0.0)
        goal = self._catch_for_goal(known.assessment.thinned(_DRAWS_SEARCHED), is_high) if share.any() else 0 * share
        terms = {"n_over_n_max": status, "catch_for_goal": goal, "share_taken": share}
        if not self._is_stale(known):
            return Decision(share * goal, terms, status >= _N30)
        ceiling = PBR(self.max_growth, self.recovery_factor).propose(known).amount
        return Decision(np.minimum(share * goal, ceiling), terms | {"pbr": ceiling}, status >= _N30)

    def _catch_for_goal(self, assessment: Assessment, is_high: Array) -> Array:
        """Above N70, that of staying there; below, that of even odds of no decline."""
        stock = assessment["stock"]
        level = np.maximum(np.where(is_high[:, None], _N70 * assessment["largest"], stock), 1e-300)

        def margin(catch: Array) -> Array:
            ratio = assessment.shaped(assessment.at_end(catch, self.years)[0].stock) / level
            unlucky, median = np.quantile(ratio, [1 - self.probability, 0.5], axis=1)
            return np.where(is_high, unlucky, median) - 1

        # If even the most that can be taken meets the goal, that most is the catch.
        everything = np.median(assessment.catch_at(np.ones(len(stock))), axis=1)
        found = largest_catch(lambda catch: np.where(catch > everything, -1.0, margin(catch)), everything / 30, 5e-3)
        return np.nan_to_num(found)

    def _is_stale(self, known: Knowledge) -> bool:
        counted = max((each.years[-1] for each in known.series if len(each.years)), default=-np.inf)
        return bool(known.years[-1] - counted > self.stale_after)

    def notes(self, known: Knowledge) -> list[str]:
        if self._is_stale(known):
            return [
                f"The last count is over {self.stale_after} years older than the last catch, so the catch is capped by "
                f"the PBR of the numbers in {known.year}, with a recovery factor of {self.recovery_factor:g}."
            ]
        if (self.recovery_factor, self.max_growth) != (WGHARP.recovery_factor, WGHARP.max_growth):
            return ["The last count is recent, so PBR and its settings play no part. The rule pbr always uses them."]
        return []
