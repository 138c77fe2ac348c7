"""The North Pacific's tiers for crab stocks, with their overfishing limit and acceptable catch."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Decision, Rule, sloped
from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.options import option
from stockbayes.core.simulator import CRAB_TIERS
from stockbayes.core.types import Array

_DRAWS_USED = 100
_BISECTIONS = 14


@dataclass(frozen=True)
class Tier(Rule):
    """F falls from its proxy at the target to nothing at ``alpha`` of it; the fishery closes at or below ``beta``.

    The target is B35% in tier 3, and the mean of past years in tier 4.

    B is the mature male biomass at mating, so each draw's F and B are solved together. The overfishing limit is the
    median of all the deaths at that F, in tonnes. The acceptable catch is a share of it, and the advice is the landings
    that go with the acceptable catch.
    """

    tier: Literal[3, 4] = option(3, "3 fishes at F35%, and 4 at gamma times natural mortality")
    gamma: float = option(
        1.0, "the multiple of natural mortality, in tier 4", label="Multiple of natural mortality (gamma)", above=0
    )
    alpha: float = option(
        0.1,
        "the share of the target biomass at which F would reach zero",
        label="Biomass at zero F (alpha)",
        at_least=0,
        below=1,
    )
    beta: float = option(
        0.25,
        "the share at or below which the fishery is closed",
        label="Closure threshold (beta)",
        at_least=0,
        at_most=1,
    )
    acceptable: float = option(
        0.8,
        "the acceptable catch over the overfishing limit",
        label="Acceptable share of the limit",
        at_least=0,
        at_most=1,
    )
    biomass: Literal["b35", "mean"] | None = option(
        None,
        "the target: B35% as in tier 3, or the past mean as in tier 4",
        label="Target biomass",
        words={"b35": "B35%", "mean": "Past mean"},
    )
    years: tuple[int, ...] = option(
        (), "the years of that mean; by default all that were fitted", label="Years of the mean"
    )
    needs = CRAB_TIERS

    def usual_name(self) -> str:
        return f"crab-tier-{self.tier}"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years and not self._aims_at_mean:
            raise InputError(f"The rule '{self.name}' aims at B35%, which takes no years. Set biomass=mean too.")

    @property
    def _aims_at_mean(self) -> bool:
        return self.tier == 4 if self.biomass is None else self.biomass == "mean"

    def notes(self, known: Knowledge) -> list[str]:
        if not self._aims_at_mean:
            return []
        years = year_spans(sorted(self.years) or known.assessment.simulator.catches.index.tolist())
        return [f"Its target is the mean mature male biomass of {years}. To aim at B35%, set biomass=b35."]

    def fishing_mortality(self, proxy: Any, status: Any) -> Any:
        """Per year, from F35% or its stand-in, and the biomass over its target."""
        return proxy * sloped(status, self.alpha, 1.0) * (status > self.beta)

    def propose(self, known: Knowledge) -> Decision:
        assessment = known.assessment.thinned(_DRAWS_USED)
        year: Any = assessment.year
        proxy = year.reference_rate if self.tier == 3 else self.gamma * year.natural_mortality
        target = year.mean_biomass(years=self.years) if self._aims_at_mean else year.b35
        low, high = 0 * proxy, self.fishing_mortality(proxy, year.stock / target)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_allowed = self.fishing_mortality(proxy, year.stock_at(middle) / target) >= middle
            low, high = np.where(is_allowed, middle, low), np.where(is_allowed, high, middle)

        def median(values: Array) -> Array:
            return np.median(assessment.shaped(values), axis=1)

        rate = (low + high) / 2
        limit, bycatch, status = (
            median(year.deaths_at(rate)),
            median(year.deaths_at(0 * rate)),
            median(year.stock_at(rate) / target),
        )
        directed = np.maximum(self.acceptable * limit - bycatch, 0) / np.maximum(limit - bycatch, 1e-300)
        terms = {"biomass_over_target": status, "f_at_limit": median(rate), "overfishing_limit": limit}
        terms["acceptable_catch"] = self.acceptable * limit
        return Decision(directed * median(year.catch_at(rate)), terms, status > self.beta)


TIER_3, TIER_4 = Tier(3), Tier(4)
