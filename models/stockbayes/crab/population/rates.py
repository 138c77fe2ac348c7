"""From parameter values to the rates that move a stock, using the user's own tables where there are any.

Arrays have the draws first, then the group and the size class. The groups are males and females, or one pool.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.blocks import RETENTION
from stockbayes.crab.data.columns import FISHERY, SEX_MASKS
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.population import biology

_GRAMS_PER_TONNE = 1e6
MALE, FEMALE = 0, 1
_FACTORS = {"mortality": "m_factor", "catchability": "q_factor"}


@dataclass(frozen=True)
class Year:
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


class Rates:
    """``values`` holds each parameter with the draws, or a single value for all of them, along its first axis."""

    def __init__(self, stock: Stock, values: Mapping[str, Tensor]) -> None:
        self.stock, self.values, self.grid, self.options = stock, values, stock.grid, stock.options
        self.larval_period, self.fishery_delay = self.scalar("larval_period"), self.scalar("fishery_delay")
        self.rest_of_year = 1 - self.larval_period
        self.fishing_period = maths.minimum(self.scalar("fishing_period"), self.rest_of_year - self.fishery_delay)
        self.q = self.scalar("q")

    @cached_property
    def f_per_effort(self) -> Tensor:
        """q, summed over the part of the year in which it acts."""
        return self.q * (1.0 if self.stock.fished_all_year else self.fishing_period)

    def scalar(self, name: str) -> Tensor:
        """A parameter, shaped to multiply numbers by group and class."""
        return self.values[name][:, None, None]

    @cached_property
    def key(self) -> Tensor:
        v = self.values
        key = biology.size_age_key(
            self.grid, self.stock.ages, v["l_inf"], v["k"], v["a0"][:, None], v["sigma_0"][:, None]
        )
        return key * biology.within_lifespan(self.stock.ages, self.scalar("a_k")) if "a_k" in v else key

    @cached_property
    def reverse_key(self) -> Tensor:
        return biology.reverse_key(self.key)

    @cached_property
    def mortality_at_age(self) -> Tensor:
        v = self.values
        return biology.mortality_at_age(self.stock.ages, v["k"], v["a0"][:, None], v["a_m"][:, None])

    @cached_property
    def _mortality(self) -> Tensor:
        if self.options.mortality == "constant":
            return self.values["m"][..., None]
        key = self.key if "eq8" in self.options.printed_forms else self.reverse_key
        return (key @ self.mortality_at_age[..., None])[..., 0]

    @cached_property
    def _growth(self) -> Tensor:
        v = self.values
        return biology.growth_matrix(self.grid, v["l_inf"], v["k"], v["sigma_0"][:, None], self.options.printed_forms)

    @cached_property
    def entry(self) -> Tensor:
        """The sizes of new animals. Larvae of both sexes follow the males' key."""
        if self.options.recruitment == "larval":
            return self.key[:, :1, :, 0]
        v = self.values
        return biology.entry_sizes(self.grid, self.stock.recruit_classes, v["recruit_size"], v["recruit_spread"])[
            :, None
        ]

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
        return biology.body_weight(millimetres, self.values["weight_a"], self.values["weight_b"]) / _GRAMS_PER_TONNE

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
        return biology.logistic_selectivity(self.grid.middle, size * size_factor, slope * slope_factor)

    def _fishery_curve(self, size_factor: Tensor = 1.0, slope_factor: Tensor = 1.0) -> Tensor:
        if self.options.fishery_selectivity == "logistic":
            return self._logistic("fishery", size_factor, slope_factor)
        low, high = (self.values[name] * size_factor for name in ("l_v", "l_s"))
        return biology.ramp_selectivity(self.grid.middle, low, low + (high - low) / slope_factor)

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
            contact = contact * np.array(SEX_MASKS["male"]) + self.scalar("female_contact") * own * np.array(
                SEX_MASKS["female"]
            )
        return contact, retention, self.q * (retention + self.scalar("discard_mortality") * (contact - retention))

    def _gear(self, gear: str, at: int, fleet: str, step: int | Array, usual: Tensor) -> Tensor:
        """The selectivity of one of the surveys or of the bycatch fleets."""

        def curve(*factors: Tensor) -> Tensor:
            return self._logistic(gear, *(each[:, None] for each in factors))[:, at]

        return self._in_blocks(fleet, step, usual, curve)

    @cached_property
    def survey_selectivity(self) -> Tensor:
        """As (draws, surveys, sexes, classes), outside any block."""
        males = self._logistic("survey")
        females = males * self.values["female_availability"][..., None]
        return maths.stack([males + 0 * females, females], axis=2)

    def survey_gear(self, at: int, survey: str, step: int | Array) -> Tensor:
        """One survey's selectivity, by sex and class."""
        usual = self.survey_selectivity[:, at]
        if (self.stock.block_of_step("selectivity", survey) < 0).all():
            return usual
        males = self._gear("survey", at, survey, step, usual[:, MALE])
        return maths.stack([males, males * self.values["female_availability"][:, at, None]], axis=1)

    def _bycatch(self, step: int | Array, in_blocks: bool) -> dict[str, Tensor]:
        if not (bycatch := self.stock.bycatch):
            return {}
        usual = self._logistic("bycatch")
        curves = [self._gear("bycatch", at, fleet, step, usual[:, at]) for at, fleet in enumerate(bycatch.fleets)]
        even = 0 * sum(curves)
        selectivity = maths.stack([curves[at] + even for at in bycatch.fleet_of_stream], axis=1)
        return {
            "bycatch_selectivity": selectivity,
            "bycatch": bycatch.amounts[np.atleast_1d(step)] if in_blocks else 0.0,
        }

    def year(self, step: int | Array, deviations: Mapping[str, Tensor], in_blocks: bool = True) -> Year:
        """The rates of one step, counted from the start of the burn-in. An absent deviation means no such noise.

        For one draw, several steps may take the place of the draws along the first axis.
        """
        v, steps = self.values, np.atleast_1d(step)
        tables = {name: table[steps, : self.stock.groups] for name, table in self.stock.tables.items()}

        def noise(sd: str, deviation: str) -> Tensor:
            return (v[sd] * deviations[deviation])[:, None] if deviation in deviations else 0.0

        if "moult" in tables:
            moult = tables["moult"]
        else:
            slope = v["moult_slope"][:, None]
            log_alpha = slope * v["moult_size"] + noise("sigma_moult", "moult_deviation")
            beta = slope + noise("sigma_moult_slope", "moult_slope_deviation")
            moult = biology.moult_probability(self.grid.middle, log_alpha, beta)
        mortality = tables["mortality"] if "mortality" in self.stock.tables else self._mortality
        if in_blocks and self.stock.blocks["mortality"]:
            mortality = mortality * self.block_factor("mortality", step)[:, None, None]
        if "mortality_deviation" in deviations:
            mortality = mortality * np.exp(noise("sigma_m", "mortality_deviation"))[..., None]
        females = np.zeros((1, 1))
        if "mean_female_share" in v:
            # The paper's normal noise on the share, moved to the logit scale so that it stays a share.
            mean = v["mean_female_share"][:, None]
            odds = np.log(mean / (1 - mean)) + noise("sigma_female_share", "sex_deviation") / (mean * (1 - mean))
            females = maths.logistic(odds)
        recruit_noise = size_noise = 1.0
        if "recruit_deviation" in deviations:
            recruit_noise = _lognormal_factor(self.scalar("sigma_r"), deviations["recruit_deviation"][:, None, None])
        if "size_deviation" in deviations:
            size_noise = _lognormal_factor(self.scalar("sigma_n"), deviations["size_deviation"])
        growth = tables["growth"] if "growth" in self.stock.tables else self._growth
        shares, gear = maths.stack([1 - females, females], axis=1), self._fishery(step)
        return Year(
            growth, moult, mortality, shares, recruit_noise, size_noise, *gear, **self._bycatch(step, in_blocks)
        )

    def usual_year(self, step: int) -> Year:
        """A year with that step's gear, but no noise, bycatch or block of mortality."""
        return self.year(step, {}, in_blocks=False)

    def coming_year(self, deviations: Mapping[str, Tensor]) -> Year:
        """With the last year's growth and gear, bycatch at its recent rate, and no block of mortality."""
        year = self.year(self.stock.steps - 1, deviations, in_blocks=False)
        return replace(year, bycatch_rate=self.values.get("recent_bycatch_rate", 0.0))

    def by_sex(self, year: Year, numbers: Tensor) -> Tensor:
        return numbers * year.sex_shares if self.stock.groups == 1 else numbers

    def entrants(self, year: Year) -> Tensor:
        """One new animal, spread over groups and classes."""
        return self.entry if self.stock.groups == 1 else self.entry * year.sex_shares

    def spawn(self, year: Year, numbers: Tensor) -> Tensor:
        """What recruitment depends on, as (draws, 1, 1): eggs (eq 7) or, for direct recruits, spawning biomass."""
        mature = self.by_sex(year, numbers) * self.maturity
        if self.options.recruitment == "larval":
            # With males alone, they stand for the females.
            return mature[:, MALE if self.stock.sexes == "male" else FEMALE].sum(axis=-1)[:, None, None] * self.scalar(
                "fecundity"
            )
        return (mature * self.weight).sum(axis=-1).sum(axis=-1)[:, None, None]
