"""From parameter values to the rates that move a stock, by the model's equations or the user's own tables.

Arrays have the draws first, then the group and the size class. The groups are males and females, or one pool.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.blocks import RETENTION
from stockbayes.crab.data.columns import FISHERY, SEX_MASKS
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.population import size_keys

_GRAMS_PER_TONNE = 1e6
MALE, FEMALE = 0, 1
_FACTORS = {"mortality": "m_factor", "catchability": "q_factor"}


@dataclass(frozen=True)
class YearRates:
    """What may differ from one year to the next."""

    growth: Tensor
    moult: Tensor
    mortality: Tensor
    #: Shares of males and females, as (draws, 2, 1): of the pool, or of the recruits where sexes are separate.
    sex_shares: Tensor
    #: The diagonal of W in eq 1: factors on the recruits and on each size class.
    recruit_noise: Tensor
    size_noise: Tensor
    #: The shares of each class that the fishery's gear takes, and that it lands (eq 9).
    contact: Tensor
    retention: Tensor
    #: Fishing mortality for each unit of effort: the landed animals, and those that die when put back.
    lethality: Tensor
    #: As (draws, streams, classes). The bycatch is an amount, or a share of the animals that its gear selects.
    bycatch_selectivity: Tensor = 0.0
    bycatch: Tensor = 0.0
    bycatch_rate: Tensor = 0.0


def _lognormal_factor(sd: Tensor, deviation: Tensor) -> Tensor:
    """A factor with a mean of one, so that noise alone does not make a stock grow."""
    return np.exp(sd * deviation - sd * sd / 2)


def _spread(rate: Tensor, rows: int, columns: Array) -> Tensor:
    """An equation's result as (draws, rows, columns), though it may not depend on all three."""
    return rate * np.ones((1, rows, len(columns)))


class Values:
    """The parameters as attributes, each shaped (draws, 1, 1) or, if it has a dimension, (draws, its length, 1)."""

    def __init__(self, values: Mapping[str, Tensor]) -> None:
        self._values = values

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"The crab model has no parameter '{name}' with these data and options.")
        value = self._values[name]
        return value[:, None, None] if value.ndim == 1 else value[..., None]


class Rates:
    """``values`` holds each parameter with the draws, or a single value for all of them, along its first axis.

    ``model`` gives the equations.
    """

    def __init__(self, model: Any, values: Mapping[str, Tensor]) -> None:
        self.model, self.values = model, values
        self.stock: Stock = model.stock
        self.grid, self.options = self.stock.grid, self.stock.options
        self.has_larvae = self.options.recruitment == "larval"
        self.larval_period, self.fishery_delay, self.q = self.p.larval_period, self.p.fishery_delay, self.p.q
        self.rest_of_year = 1 - self.larval_period
        self.fishing_period = maths.minimum(self.p.fishing_period, self.rest_of_year - self.fishery_delay)

    @property
    def p(self) -> Values:
        return Values(self.values)

    @cached_property
    def f_per_effort(self) -> Tensor:
        """q, summed over the part of the year in which it acts."""
        return self.q * (1.0 if self.stock.fished_all_year else self.fishing_period)

    @cached_property
    def key(self) -> Tensor:
        ages, p = self.stock.ages, self.p
        mean, sd = (
            _spread(each(ages, p), self.stock.groups, ages) for each in (self.model.size_at_age, self.model.size_sd)
        )
        key = size_keys.size_age_key(self.grid, mean, sd)
        return key * size_keys.within_lifespan(ages, p.a_k) if "a_k" in self.values else key

    @cached_property
    def reverse_key(self) -> Tensor:
        return size_keys.reverse_key(self.key)

    @cached_property
    def mortality_at_age(self) -> Tensor:
        return _spread(self.model.natural_mortality(self.stock.ages, self.p), self.stock.groups, self.stock.ages)

    @cached_property
    def _mortality(self) -> Tensor:
        if self.options.mortality == "constant":
            return self.values["m"][..., None]
        key = self.key if "eq8" in self.options.printed_forms else self.reverse_key
        return (key @ self.mortality_at_age[..., None])[..., 0]

    @cached_property
    def _growth(self) -> Tensor:
        sizes, groups = self.grid.middle, self.stock.groups
        mean = _spread(self.model.size_after_moult(sizes, self.p), groups, sizes)
        sd = _spread(self.model.moult_sd(sizes, self.p), groups, sizes)
        return size_keys.growth_matrix(self.grid, mean, sd, least_step=int("eq14" in self.options.printed_forms))

    @cached_property
    def entry(self) -> Tensor:
        """The sizes of new animals. Larvae of both sexes follow the males' key."""
        if self.has_larvae:
            return self.key[:, :1, :, 0]
        mean, sd = self.values["recruit_size"], self.values["recruit_spread"]
        return size_keys.entry_sizes(self.grid, self.stock.recruit_classes, mean, sd)[:, None]

    @cached_property
    def crowding(self) -> Tensor:
        """Larval mortality in each class for each egg laid, over alpha_r (eq 11)."""
        return self.entry * self.reverse_key[:, :1, :, 0]

    @cached_property
    def weight(self) -> Tensor:
        """Tonnes an animal, by sex."""
        if "weight" in self.stock.tables:
            return self.stock.tables["weight"][:1] / _GRAMS_PER_TONNE
        millimetres = self.grid.middle * self.stock.millimetres_per_unit
        return _spread(self.model.weight(millimetres, self.p), 2, millimetres) / _GRAMS_PER_TONNE

    @cached_property
    def maturity(self) -> Tensor:
        """By sex."""
        given = self.stock.tables.get("maturity")
        shares = self.grid.share_above(self.values["l_m"]) if given is None else given[:1]
        return shares * np.ones((2, 1))

    @cached_property
    def above_l_c(self) -> Tensor:
        return self.grid.share_above(self.values["l_c"])

    def _logistic(self, gear: str, size_factor: Tensor = 1.0, slope_factor: Tensor = 1.0) -> Tensor:
        size, slope = self.values[f"{gear}_size"], self.values[f"{gear}_slope"]
        return maths.logistic((slope * slope_factor)[..., None] * (self.grid.middle - (size * size_factor)[..., None]))

    def _fishery_curve(self, size_factor: Tensor = 1.0, slope_factor: Tensor = 1.0) -> Tensor:
        v, sizes = self.values, self.grid.middle
        if self.options.fishery_selectivity == "logistic":
            own = {"fishery_size": v["fishery_size"] * size_factor, "fishery_slope": v["fishery_slope"] * slope_factor}
        else:
            low, high = v["l_v"] * size_factor, v["l_s"] * size_factor
            own = {"l_v": low, "l_s": low + (high - low) / slope_factor}
        return _spread(self.model.fishery_selectivity(sizes, Values({**v, **own})), 1, sizes)[:, MALE]

    def _survey_curves(self, size_factor: Tensor = 1.0, slope_factor: Tensor = 1.0) -> Tensor:
        v, sizes = self.values, self.grid.middle
        own = {"survey_size": v["survey_size"] * size_factor, "survey_slope": v["survey_slope"] * slope_factor}
        curves = self.model.survey_selectivity(sizes, Values({**v, **own}))
        return _spread(curves, len(self.model.coords["survey"]), sizes)

    @cached_property
    def contact(self) -> Tensor:
        """The share of each class of males that the fishery's gear takes, outside any block."""
        return self._fishery_curve()[:, None]

    def _in_blocks(self, fleet: str, step: int | Array, usual: Tensor, curve: Callable[..., Tensor]) -> Tensor:
        """``usual`` or, in each of the fleet's blocks, its curve with that block's factors on size and slope."""
        blocks = self.stock.block_of_step("selectivity", fleet)[np.atleast_1d(step)]
        for at in np.unique(blocks[blocks >= 0]):
            own = curve(self.values["size_factor"][:, at], self.values["slope_factor"][:, at])
            usual = maths.where((blocks == at)[:, None], own, usual)
        return usual

    def block_factor(self, kind: str, step: int | Array, fleet: str = FISHERY) -> Tensor:
        """The factor on mortality or on a catchability: by draw at one step, or by step for one draw."""
        blocks = self.stock.block_of_step(kind, fleet)[np.atleast_1d(step)]
        if (blocks < 0).all():
            return np.ones(1)
        factors = maths.where(blocks >= 0, self.values[_FACTORS[kind]][:, blocks.clip(0)], 1.0)
        return factors[:, 0] if np.isscalar(step) else factors[0]

    def _fishery(self, step: int | Array) -> tuple[Tensor, Tensor, Tensor]:
        """Contact, retention and lethality. Females are not landed, unless pooled with the males."""
        v = self.values
        contact, kept = self._in_blocks(FISHERY, step, self.contact[:, 0], self._fishery_curve), self.above_l_c
        if self.options.retention == "logistic":
            kept = self._in_blocks(RETENTION, step, self._logistic("retention"), partial(self._logistic, "retention"))
        retention = (contact * kept)[:, None] * np.array([[1.0], [0.0]])[: self.stock.groups]
        contact = contact[:, None]
        if "female_contact" in v:
            own = self._logistic("female_fishery")[:, None] if "female_fishery_size" in v else contact
            males, females = np.array(SEX_MASKS["male"]), np.array(SEX_MASKS["female"])
            contact = contact * males + self.p.female_contact * own * females
        return contact, retention, self.q * (retention + self.p.discard_mortality * (contact - retention))

    def _gear(self, curves: Callable[..., Tensor], at: int, fleet: str, step: int | Array, usual: Tensor) -> Tensor:
        """The selectivity of one of the surveys or of the bycatch fleets."""

        def curve(*factors: Tensor) -> Tensor:
            return curves(*(each[:, None] for each in factors))[:, at]

        return self._in_blocks(fleet, step, usual, curve)

    @cached_property
    def survey_selectivity(self) -> Tensor:
        """As (draws, surveys, sexes, classes), outside any block."""
        males = self._survey_curves()
        females = males * self.values["female_availability"][..., None]
        return maths.stack([males + 0 * females, females], axis=2)

    def survey_gear(self, at: int, survey: str, step: int | Array) -> Tensor:
        """One survey's selectivity, by sex and class."""
        usual = self.survey_selectivity[:, at]
        if (self.stock.block_of_step("selectivity", survey) < 0).all():
            return usual
        males = self._gear(self._survey_curves, at, survey, step, usual[:, MALE])
        return maths.stack([males, males * self.values["female_availability"][:, at, None]], axis=1)

    def _bycatch(self, step: int | Array, in_blocks: bool) -> dict[str, Tensor]:
        if not (bycatch := self.stock.bycatch):
            return {}
        logistic = partial(self._logistic, "bycatch")
        usual = logistic()
        curves = [self._gear(logistic, at, fleet, step, usual[:, at]) for at, fleet in enumerate(bycatch.fleets)]
        even = 0 * sum(curves)
        selectivity = maths.stack([curves[at] + even for at in bycatch.fleet_of_stream], axis=1)
        return {
            "bycatch_selectivity": selectivity,
            "bycatch": bycatch.amounts[np.atleast_1d(step)] if in_blocks else 0.0,
        }

    def year(self, step: int | Array, deviations: Mapping[str, Tensor], in_blocks: bool = True) -> YearRates:
        """The rates of one step, counted from the start of the burn-in. An absent deviation means no such noise.

        For one draw, several steps may take the place of the draws along the first axis.
        """
        v, p, steps = self.values, self.p, np.atleast_1d(step)
        tables = {name: table[steps, : self.stock.groups] for name, table in self.stock.tables.items()}

        def noise(sd: str, deviation: str) -> Tensor:
            return (v[sd] * deviations[deviation])[:, None, None] if deviation in deviations else 0.0

        if "moult" in tables:
            moult = tables["moult"]
        else:
            log_alpha = p.moult_slope * p.moult_size + noise("sigma_moult", "moult_deviation")
            beta = p.moult_slope + noise("sigma_moult_slope", "moult_slope_deviation")
            sizes = self.grid.middle
            moult = _spread(self.model.moult_probability(sizes, log_alpha, beta, p), self.stock.groups, sizes)
        mortality = tables["mortality"] if "mortality" in self.stock.tables else self._mortality
        if in_blocks and self.stock.blocks["mortality"]:
            mortality = mortality * self.block_factor("mortality", step)[:, None, None]
        if "mortality_deviation" in deviations:
            mortality = mortality * np.exp(noise("sigma_m", "mortality_deviation"))
        females = np.zeros((1, 1, 1))
        if "mean_female_share" in v:
            # The paper's normal noise on the share, moved to the logit scale so that it stays a share.
            mean = p.mean_female_share
            odds = np.log(mean / (1 - mean)) + noise("sigma_female_share", "sex_deviation") / (mean * (1 - mean))
            females = maths.logistic(odds)
        recruit_noise = size_noise = 1.0
        if "recruit_deviation" in deviations:
            recruit_noise = _lognormal_factor(self.p.sigma_r, deviations["recruit_deviation"][:, None, None])
        if "size_deviation" in deviations:
            size_noise = _lognormal_factor(self.p.sigma_n, deviations["size_deviation"])
        growth = tables["growth"] if "growth" in self.stock.tables else self._growth
        shares, gear = maths.concatenate([1 - females, females], axis=1), self._fishery(step)
        return YearRates(
            growth, moult, mortality, shares, recruit_noise, size_noise, *gear, **self._bycatch(step, in_blocks)
        )

    def usual_year(self, step: int) -> YearRates:
        """A year with that step's gear, but no noise, bycatch or block of mortality."""
        return self.year(step, {}, in_blocks=False)

    def coming_year(self, deviations: Mapping[str, Tensor]) -> YearRates:
        """With the last year's growth and gear, bycatch at its recent rate, and no block of mortality."""
        year = self.year(self.stock.steps - 1, deviations, in_blocks=False)
        return replace(year, bycatch_rate=self.values.get("recent_bycatch_rate", 0.0))

    def index_catchability(self, fleet: str) -> Tensor:
        """By draw, outside any block."""
        if fleet == FISHERY:
            return self.values["cpue_scale"]
        return self.values["q_survey"][:, self.model.coords["indexed_survey"].index(fleet)]

    def by_sex(self, year: YearRates, numbers: Tensor) -> Tensor:
        return numbers * year.sex_shares if self.stock.groups == 1 else numbers

    def entrants(self, year: YearRates) -> Tensor:
        """One new animal, spread over groups and classes."""
        return self.entry if self.stock.groups == 1 else self.entry * year.sex_shares

    @cached_property
    def _eggs(self) -> Tensor:
        """Of a female in each class. With males alone, they stand for the females."""
        eggs = self.maturity * self.model.fecundity(self.grid.middle, self.p)
        return eggs[:, self._mothers]

    @property
    def _mothers(self) -> int:
        return MALE if self.stock.sexes == "male" else FEMALE

    def spawn(self, year: YearRates, numbers: Tensor) -> Tensor:
        """What recruitment depends on, as (draws, 1, 1): eggs (eq 7) or, for direct recruits, spawning biomass."""
        numbers = self.by_sex(year, numbers)
        if self.has_larvae:
            return (numbers[:, self._mothers] * self._eggs).sum(axis=-1)[:, None, None]
        return (numbers * self.maturity * self.weight).sum(axis=-1).sum(axis=-1)[:, None, None]
