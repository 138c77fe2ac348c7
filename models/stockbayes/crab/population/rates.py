"""From parameter values to the rates that move a stock, using the user's own tables where there are any.

Arrays have the draws first, then the group and the size class. The groups are males and females, or one pool.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.population import biology

_GRAMS_PER_TONNE = 1e6
MALE, FEMALE = 0, 1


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
        return biology.size_age_key(
            self.grid, self.stock.ages, v["l_inf"], v["k"], v["a0"][:, None], v["sigma_0"][:, None]
        )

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
        v, as_printed = self.values, "eq16" in self.options.printed_forms
        return biology.growth_matrix(self.grid, v["l_inf"], v["k"], v["sigma_0"][:, None], as_printed)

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

    @cached_property
    def contact(self) -> Tensor:
        """The share of each class that the fishery's gear takes, whether or not it is landed."""
        v, sizes = self.values, self.grid.middle
        if self.options.fishery_selectivity == "ramp":
            return biology.ramp_selectivity(sizes, v["l_v"], v["l_s"])[:, None]
        return biology.logistic_selectivity(sizes, v["fishery_size"], v["fishery_slope"])[:, None]

    @cached_property
    def retention(self) -> Tensor:
        """The selectivity of the landed catch (eq 9). Females are not landed, unless pooled with the males."""
        return self.contact * self.above_l_c[:, None] * np.array([[1.0], [0.0]])[: self.stock.groups]

    @cached_property
    def lethality(self) -> Tensor:
        """Fishing mortality for each unit of effort: the landed animals, and those that die when put back."""
        return self.q * (self.retention + self.scalar("discard_mortality") * (self.contact - self.retention))

    @cached_property
    def survey_selectivity(self) -> Tensor:
        """As (draws, surveys, sexes, classes)."""
        v = self.values
        males = biology.logistic_selectivity(self.grid.middle, v["survey_size"], v["survey_slope"])
        females = males * v["female_availability"][..., None]
        return maths.stack([males + 0 * females, females], axis=2)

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
        if in_blocks and ((blocks := self.stock.block_of_step[steps]) >= 0).any():
            factors = maths.where(blocks >= 0, v["m_factor"][:, blocks.clip(0)], 1.0)
            mortality = mortality * (factors[:, :, None] if np.isscalar(step) else factors[0, :, None, None])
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
        return Year(growth, moult, mortality, maths.stack([1 - females, females], axis=1), recruit_noise, size_noise)

    def usual_year(self, step: int) -> Year:
        """A year with no noise, outside any block of mortality."""
        return self.year(step, {}, in_blocks=False)

    def by_sex(self, year: Year, numbers: Tensor) -> Tensor:
        return numbers * year.sex_shares if self.stock.groups == 1 else numbers

    def entrants(self, year: Year) -> Tensor:
        """One new animal, spread over groups and classes."""
        return self.entry if self.stock.groups == 1 else self.entry * year.sex_shares

    def spawn(self, year: Year, numbers: Tensor) -> Tensor:
        """What recruitment depends on, as (draws, 1, 1): eggs (eq 7) or, for direct recruits, spawning biomass."""
        mature = self.by_sex(year, numbers) * self.maturity
        if self.options.recruitment == "larval":
            return mature[:, FEMALE].sum(axis=-1)[:, None, None] * self.scalar("fecundity")
        return (mature * self.weight).sum(axis=-1).sum(axis=-1)[:, None, None]
