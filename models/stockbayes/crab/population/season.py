"""One year of a stock, from one hatching to the next: Mikheev (2003), eqs 1, 3, 13, 19-20 and 22-29.

``Step`` goes as far as the moult, and ``Season`` through the rest. The fit, the projections and the closed loop all
take their years from here, with the rates of ``equations.py``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.columns import DISCARDS, FISHERY, SEX_MASKS, TOTAL, amount
from stockbayes.crab.population.bycatch import BycatchTake
from stockbayes.crab.population.rates import MALE, Rates, YearRates

NO_EFFORT = np.zeros((1, 1, 1))


@dataclass(frozen=True)
class State:
    """The end of a year: the survivors, and what they spawn."""

    numbers: Tensor
    spawn: Tensor


class Step:
    """A year whose effort is still to be chosen.

    ``young`` is the number that the last year's spawn gives, by ``recruitment`` (eqs 7 and 11). ``crowding_survival``
    is for eq 11 as printed, which acts on every class.
    """

    def __init__(
        self, rates: Rates, year: YearRates, survivors: Tensor, young: Tensor, crowding_survival: Tensor = 1.0
    ) -> None:
        self.rates, self.year, self.crowding_survival = rates, year, crowding_survival
        self.survivors = survivors * year.size_noise  # W of eq 1.
        self.recruits = young * year.recruit_noise * rates.entrants(year)  # W again, and P of eq 3.

    def after_moult(self, effort: Tensor) -> Tensor:
        """Eq 27: N' = G exp(-(M_e + Z) Delta_e) N. Direct recruits join only after the moult."""
        survival = early_survival(self.rates, self.year, effort) * self.crowding_survival
        if self.rates.has_larvae:
            return moult_and_grow(self.year, (self.survivors + self.recruits) * survival)
        return moult_and_grow(self.year, self.survivors * survival) + self.recruits

    @cached_property
    def _after_unfished_moult(self) -> Tensor:
        return self.after_moult(NO_EFFORT)

    def under(self, effort: Tensor) -> "Season":
        """Only eq 3 as printed has any fishing before the moult."""
        numbers = self.after_moult(effort) if self.rates.stock.fished_all_year else self._after_unfished_moult
        return Season(self.rates, self.year, numbers, effort)


def moult_and_grow(year: YearRates, numbers: Tensor) -> Tensor:
    """G N, where G = g diag(m) + diag(1 - m) (eq 13)."""
    moulting = numbers * year.moult
    return (year.growth @ moulting[..., None])[..., 0] + numbers * (1 - year.moult)


def early_survival(rates: Rates, year: YearRates, effort: Tensor) -> Tensor:
    """Survival from hatching to the moult, apart from larval crowding."""
    fishing = year.lethality * effort if rates.stock.fished_all_year else 0.0
    return np.exp(-(year.mortality + fishing) * rates.larval_period)


def exposure(total_mortality: Tensor, period: Tensor) -> Tensor:
    """The mean time that an animal stays alive within a period."""
    return (1 - np.exp(-total_mortality * period)) / total_mortality


class Season:
    """``numbers`` are those just after the moult, N' of eq 27, and ``effort`` has the shape (draws, 1, 1).

    Times are in years since the moult. Biomasses are in tonnes, one for each draw.
    """

    def __init__(self, rates: Rates, year: YearRates, numbers: Tensor, effort: Tensor) -> None:
        self.rates, self.year, self.numbers, self.effort = rates, year, numbers, effort
        self.fishing_mortality = year.lethality * effort

    def times(self, factor: Tensor) -> "Season":
        """The same year with so many times the animals."""
        return Season(self.rates, self.year, self.numbers * factor, self.effort)

    def alive_at(self, time: Tensor) -> Tensor:
        """Z of eq 8 is natural mortality, plus q s f while the fishery is open."""
        rates = self.rates
        if isinstance(time, np.ndarray) and not time.any():
            return self.numbers
        fished = (
            time if rates.stock.fished_all_year else maths.clip(time - rates.fishery_delay, 0.0, rates.fishing_period)
        )
        return self.numbers * np.exp(-self.year.mortality * time - self.fishing_mortality * fished)

    @cached_property
    def survivors(self) -> Tensor:
        """exp(-Z (1 - Delta_e)) N' of eq 3, less any bycatch."""
        if self.rates.stock.bycatch:
            return self.bycatch.numbers * (1 - self.bycatch.killed)
        return self.alive_at(self.rates.rest_of_year)

    @cached_property
    def end(self) -> State:
        """The survivors lay the next year's eggs, lambda phi' N of eq 3."""
        return State(self.survivors, self.rates.spawn(self.year, self.survivors))

    @cached_property
    def bycatch(self) -> BycatchTake:
        return BycatchTake(self.rates, self.year, self.alive_at(self.rates.rest_of_year))

    @property
    def bycatch_deaths(self) -> Tensor:
        return self.bycatch.deaths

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
        return (rates.q * self.year.retention)[:, MALE] * years * self.at_opening[:, MALE]

    @cached_property
    def handled_per_effort(self) -> Tensor:
        """All that one unit of effort brings up, by sex and class, whether it is landed or put back."""
        years = exposure(self.year.mortality + self.fishing_mortality, self.rates.fishing_period)
        return self.rates.q * self.year.contact * years * self.at_opening

    @cached_property
    def discarded_per_effort(self) -> Tensor:
        return self.handled_per_effort - self.landed_per_effort[:, None] * np.array(SEX_MASKS["male"])

    @cached_property
    def discards(self) -> Tensor:
        return (self.discarded_per_effort * self.rates.weight * self.effort).sum(axis=(1, 2))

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

    def seen_by(self, fleet: str, steps: Array | int, sex: str = "both") -> Tensor:
        """Numbers by sex and class, as a fleet's gear sees them (eqs 19 and 20). Only males are landed."""
        rates = self.rates
        if fleet == FISHERY:
            return self.landed_per_effort[:, None] * np.array(SEX_MASKS["male"])
        if fleet in {TOTAL, DISCARDS}:
            seen = self.handled_per_effort if fleet == TOTAL else self.discarded_per_effort
        elif fleet in rates.stock.bycatch.fleets:
            seen = self.bycatch.seen_by(fleet)
        else:
            at = rates.model.coords["survey"].index(fleet)
            alive = self.alive_at(rates.values["survey_time"][:, at, None, None])
            seen = rates.by_sex(self.year, alive) * rates.survey_gear(at, fleet, steps)
        return seen * np.array(SEX_MASKS[sex])

    def index(self, fleet: str, sex: str, unit: str, q: Tensor, steps: Array | int, years: Array) -> Tensor:
        """Eq 2's expected index, for the likelihood, the forecasts and the simulated surveys alike.

        The gear is that of ``steps``. ``q`` and the calendar ``years`` run along the first axis.
        """
        rates, seen = self.rates, self.seen_by(fleet, steps, sex)
        counts, size = amount(unit) or ("count", 1.0)
        abundance = (seen * rates.weight if counts == "mass" else seen).sum(axis=(1, 2))[:, None, None] / size
        q = (q * rates.block_factor("catchability", steps, fleet))[:, None, None]
        return rates.model.expected_index(abundance, q, fleet, years[:, None, None], rates.p)[:, 0, 0]
