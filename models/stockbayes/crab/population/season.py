"""One year of a stock, from the moult to the next hatching: Mikheev (2003), eqs 3, 13, 19-20 and 22-29."""

from functools import cached_property

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.crab.population.rates import MALE, Rates, Year


def moult_and_grow(year: Year, numbers: Tensor) -> Tensor:
    """G N, where G = g diag(m) + diag(1 - m) (eq 13)."""
    moulting = numbers * year.moult
    return (year.growth @ moulting[..., None])[..., 0] + numbers * (1 - year.moult)


def early_survival(rates: Rates, year: Year, effort: Tensor) -> Tensor:
    """Survival from hatching to the moult, apart from larval crowding."""
    fishing = rates.lethality * effort if rates.stock.fished_all_year else 0.0
    return np.exp(-(year.mortality + fishing) * rates.larval_period)


def exposure(total_mortality: Tensor, period: Tensor) -> Tensor:
    """The mean time that an animal stays alive within a period."""
    return (1 - np.exp(-total_mortality * period)) / total_mortality


class Season:
    """``numbers`` are those just after the moult, N' of eq 27, and ``effort`` has the shape (draws, 1, 1).

    Times are in years since the moult. Biomasses are in tonnes, one for each draw.
    """

    def __init__(self, rates: Rates, year: Year, numbers: Tensor, effort: Tensor) -> None:
        self.rates, self.year, self.numbers, self.effort = rates, year, numbers, effort
        self.fishing_mortality = rates.lethality * effort

    def alive_at(self, time: Tensor) -> Tensor:
        rates = self.rates
        if isinstance(time, np.ndarray) and not time.any():
            return self.numbers
        fished = (
            time if rates.stock.fished_all_year else maths.clip(time - rates.fishery_delay, 0.0, rates.fishing_period)
        )
        return self.numbers * np.exp(-self.year.mortality * time - self.fishing_mortality * fished)

    @cached_property
    def survivors(self) -> Tensor:
        return self.alive_at(self.rates.rest_of_year)

    @cached_property
    def at_opening(self) -> Tensor:
        """Numbers by sex and class when the fishery opens."""
        return self.rates.by_sex(self.year, self.alive_at(self.rates.fishery_delay))

    @cached_property
    def landed_per_effort(self) -> Tensor:
        """Males landed from each class by one unit of effort: Baranov's equation (eqs 19 and 28)."""
        rates = self.rates
        total = (self.year.mortality + self.fishing_mortality)[:, MALE]
        years = exposure(total, rates.fishing_period[:, 0])
        return (rates.q * rates.retention)[:, MALE] * years * self.at_opening[:, MALE]

    def male_biomass(self, numbers: Tensor) -> Tensor:
        return (numbers * self.rates.weight[:, MALE]).sum(axis=-1)

    @cached_property
    def catch(self) -> Tensor:
        return self.male_biomass(self.landed_per_effort) * self.effort[:, 0, 0]

    @cached_property
    def catch_numbers(self) -> Tensor:
        return self.landed_per_effort.sum(axis=-1) * self.effort[:, 0, 0]

    @cached_property
    def legal_numbers(self) -> Tensor:
        return (self.at_opening[:, MALE] * self.rates.stock.legal).sum(axis=-1)

    @cached_property
    def legal_biomass(self) -> Tensor:
        return self.male_biomass(self.at_opening[:, MALE] * self.rates.stock.legal)

    @cached_property
    def fishable_biomass(self) -> Tensor:
        return self.male_biomass(self.at_opening[:, MALE] * self.rates.above_l_c)

    @cached_property
    def recruit_biomass(self) -> Tensor:
        """Males within one class width above l_c (eq 26)."""
        rates = self.rates
        beyond = rates.grid.share_above(rates.values["l_c"] + rates.stock.legal_class_width)
        return self.male_biomass(self.at_opening[:, MALE] * (rates.above_l_c - beyond))

    @cached_property
    def _mature_biomass_by_sex(self) -> Tensor:
        rates, time = self.rates, self.rates.options.mating_time
        numbers = self.at_opening if time is None else rates.by_sex(self.year, self.alive_at(time))
        return (numbers * rates.maturity * rates.weight).sum(axis=-1)

    @property
    def mature_male_biomass(self) -> Tensor:
        return self._mature_biomass_by_sex[:, MALE]

    @property
    def spawning_biomass(self) -> Tensor:
        return self._mature_biomass_by_sex.sum(axis=-1)

    @property
    def exploitation_rate(self) -> Tensor:
        return self.catch / maths.maximum(self.fishable_biomass, 1e-300)

    def surveyed(self, survey: int) -> Tensor:
        """Numbers by sex and class as a survey's gear sees them (eq 20, before it is normalised)."""
        rates = self.rates
        alive = self.alive_at(rates.values["survey_time"][:, survey, None, None])
        return rates.by_sex(self.year, alive) * rates.survey_selectivity[:, survey]
