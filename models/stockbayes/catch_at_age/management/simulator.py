"""The numbers at age carried forward by the model's own equations, with the recent selectivity and biology.

Process error in survival goes on. If a survey follows the last catch, the forecast starts from that year's estimated
numbers. Where some fish are caught before they spawn, a year's SSB before its catch is set is that at the F of the year
before. A projection has ``ssb``, ``recruits``, ``fbar``, ``b_bmsy``, ``f_fmsy`` and ``catch``, and ``landings`` if some
fish are discarded.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import CATCH, TOTAL_CATCH
from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.future_recruits import MOST_CORRELATION, FutureRecruits
from stockbayes.catch_at_age.management.reference_points import proxy_sentences
from stockbayes.catch_at_age.management.settings import (
    AgeScenario,
    catch_years,
    limits_sentence,
    recent_span,
    stated_points,
)
from stockbayes.core.errors import InputError
from stockbayes.core.maths import correlated
from stockbayes.core.simulator import (
    ANY,
    GROWTH,
    MSY,
    POSITIVE,
    TRIGGER,
    Limit,
    Measures,
    Outcome,
    Simulator,
    Year,
)
from stockbayes.core.types import Array, Draws
from stockbayes.stock_model.simulator import AGAINST_MSY, TINY

#: The parameters that only the fitted years need. The operating model has its own way with the catchabilities.
_OF_THE_PAST = ("f_start", "n_start", "sigma_f", "rho_f", "age_50", "age_50_to_95", "selectivity_ratio")
_OF_THE_DATA = ("q", "sigma_obs", "rho_obs", "theta")
_TOLERANCE, _MOST_STEPS = 1e-7, 40


def reported_catches(model: AgeEquations) -> pd.Series:
    """In tonnes, by year; NaN where the files have none."""
    years, cells = model.years[catch_years(model)], model.stock.cells
    at_age = (model.stock.catch_at_age * model.biology.catch_weight).sum(axis=1)
    totals = cells[(cells["fleet"] == CATCH) & (cells["kind"] == TOTAL_CATCH)].set_index("year")["value"]
    return at_age.where(at_age > 0, totals[totals > 0]).reindex(years).astype(float)


def past_catches(model: AgeEquations, draws: Draws) -> pd.Series:
    """The same, with the model's own median in the gaps."""
    catches = reported_catches(model)
    missing = np.flatnonzero(catches.isna())
    catches.iloc[missing] = np.median(draws["catch"][:, missing], axis=0)
    return catches


class AgeSimulator(Simulator):
    """A state's ``numbers`` are this year's before process error, with last year's recruits in the first place.

    In a first year that has a survey, they are the fit's own estimates, and take no more error. ``spawners`` has the
    SSB of as many past years as the recruits are old.
    """

    stock_name, unit = "spawning biomass", "t"
    rate_name = "Fbar"
    lead_rule, interim_years = "ices", 1
    scenario_fields = ("recruits_like", "ssb_break")
    sizes = ("numbers", "spawners")
    flows = ("catch", "landings", "fbar", "f_fmsy")
    #: Of the age that is fished hardest. It is an F of 3, since real stocks have borne more than the usual 80%.
    most_taken = 0.95

    def __init__(self, model: AgeEquations, draws: Draws, scenario: AgeScenario) -> None:
        super().__init__(model, scenario)
        if "bmsy" not in draws:
            raise InputError("This fit has no reference points, so it cannot be run on. Its cautions say why.")
        self.biology, self.recruitment = model.biology.mean(model.recent), FutureRecruits(model, scenario)
        self.has_discards = bool((self.biology.landed_share < 1).any())
        self.shocks = {"numbers": (len(model.ages) if model.options.survival_error else 1,)}
        self.catches = past_catches(model, draws)
        self.keep_parameters(
            draws, [name for name in model.priors.parameters if name not in _OF_THE_PAST + _OF_THE_DATA]
        )
        self.keep(POSITIVE, **{name: draws[name] for name in ("selectivity", "fmsy", "bmsy", "msy", "unfished_ssb")})
        self._keep_stock(model, draws)
        self._choose_measures(model, draws)
        self.assumptions = [
            f"Selectivity and biology stay as in {recent_span(model)}.",
            self.recruitment.sentence(self.constants | self.initial, draws),
            *proxy_sentences(model, draws["is_proxy"].mean()),
            limits_sentence(model.options),
        ]

    def _keep_stock(self, model: AgeEquations, draws: Draws) -> None:
        ssb, numbers = draws["ssb"][:, catch_years(model)], draws["numbers"][:, -1]
        if model.years[-1] == model.final_year:
            m = model.natural_mortality(model.biology.m[-1], model.equation_parameters(draws))
            numbers = _aged(model, numbers, draws["f"][:, -1] + m)
        spawners = ssb[:, np.maximum(np.arange(-max(model.ages[0], 1), 0), -ssb.shape[1])]
        self.keep(POSITIVE, numbers=numbers, spawners=spawners, largest=ssb.max(axis=1), rate=draws["fbar_final"])
        self.keep(None, calendar_year=np.full(len(self), self.first_year))
        values, correlation, deviation = self.recruitment.fitted(draws)
        for name, each in values.items():
            self.keep_parameter(name, each, POSITIVE)
        self.keep(ANY, recruit_deviation=deviation)
        self.keep((-MOST_CORRELATION, 1.0), recruit_correlation=correlation)

    def _choose_measures(self, model: AgeEquations, draws: Draws) -> None:
        """With a stated Blim or MSY Btrigger, status is measured as ICES measures it."""
        past = catch_years(model)
        self.stated, self.past_fishing = stated_points(model.options), draws["f_fmsy"][:, past]
        self.measures, self.offers, self.past_status = AGAINST_MSY, (MSY,), draws["b_bmsy"][:, past]
        if self.stated:
            limit = self.stated.blim / self.stated.btrigger
            self.measures = Measures("SSB/Btrigger", "MSY Btrigger", 1.0, limit, limit, "Fmsy", "F/Fmsy", "SSB < Blim")
            self.offers, self.past_status = (MSY, TRIGGER), draws["ssb"][:, past] / self.stated.btrigger
        self.outlook_headings = {"fbar": "Fbar {year}", "ssb_after": "SSB {after}"}
        if self.has_discards:
            self.outlook_headings = {"landings": "landings {year}", **self.outlook_headings}

    def year(self, state: Draws, shocks: Draws) -> "AgeYear":
        return AgeYear(self, state, shocks)

    def scheduled_catch(self, year: Year, at: int) -> Array:
        if self.scenario.fbar:
            return year.catch_at(np.full(len(self), self.scenario.schedule(self.scenario.fbar)[at]))
        return super().scheduled_catch(year, at)

    def projection_facts(self, draws: Draws) -> dict[str, Any]:
        measure, value = ("ssb", self.stated.blim) if self.stated else ("b_bmsy", self.measures.limit)
        limit = Limit(measure, value, self.measures.below_limit, "ssb")
        return super().projection_facts(draws) | {"quantity": "ssb", "limit": limit}

    def outlook_values(self, year: Any, outcome: Outcome, following: Year) -> Draws:
        return {"landings": year.landings_at(outcome.rate), "fbar": outcome.rate, "ssb_after": following.stock}

    def surveyed(self, year: "AgeYear", f: Array) -> tuple[Array, Array]:
        """A projection makes no surveys."""
        return np.empty((len(f), 0)), np.empty((len(f), 0))


def _aged(model: AgeEquations, numbers: Array, z: Array) -> Array:
    return np.column_stack([numbers[:, 0], model.survivors(numbers, z)])


class AgeYear(Year):
    """A rate is an Fbar. Fish may be caught before they spawn, so ``stock`` is the SSB if last year's F goes on."""

    def __init__(self, simulator: AgeSimulator, state: Draws, shocks: Draws) -> None:
        super().__init__(state)
        self.simulator, self.model, self.biology = simulator, simulator.model, simulator.biology
        self.values = simulator.constants | state
        self.p = self.model.equation_parameters(self.values)
        self.m = self.model.natural_mortality(self.biology.m, self.p)
        self.numbers, self.deviation = state["numbers"], state["recruit_deviation"]
        if state["calendar_year"][0] > self.model.years[-1]:
            self._add_process_error(shocks)
        self.stock = self.ssb_at(self.last_rate)
        self.status, self.depletion = self._status_of(self.stock), self.stock / state["unfished_ssb"]
        self.reference_rate, self.reference_catch = state["fmsy"], state["msy"]

    def _add_process_error(self, shocks: Draws) -> None:
        values, last_recruits, shock = self.values, self.numbers[:, 0], shocks["numbers"]
        self.numbers = self.numbers * np.exp(self.model.process_sd(self.p) * shock)
        self.deviation = correlated(self.deviation, shock[:, 0], values["recruit_correlation"])
        # Fish of age 0 are immature, so the year's SSB is known before they are.
        parents = self.ssb_at(self.last_rate) if self.model.ages[0] == 0 else values["spawners"][:, 0]
        median = self.simulator.recruitment.median(values, last_recruits, parents, self.p)
        recruits = median * np.exp(values["recruit_sd"] * self.deviation) * shocks.get(GROWTH, 1.0)
        self.numbers[:, 0] = np.maximum(recruits, TINY)

    def _status_of(self, ssb: Array) -> Array:
        stated = self.simulator.stated
        return ssb / (stated.btrigger if stated else self.state["bmsy"])

    @property
    def over_bmsy(self) -> Array:
        return self.stock / self.state["bmsy"]

    def f_at_age(self, rate: Array) -> Array:
        return rate[:, None] * self.state["selectivity"]

    def ssb_at(self, rate: Array) -> Array:
        return self.model.spawning_biomass(self.numbers, self.f_at_age(rate), self.m, self.biology, self.p)

    def _caught(self, rate: Array) -> Array:
        return self.numbers * self.model.share_caught(self.f_at_age(rate), self.m, self.p)

    def catch_at(self, rate: Array) -> Array:
        return self._caught(rate) @ self.biology.catch_weight

    def landings_at(self, rate: Array) -> Array:
        return self._caught(rate) @ (self.biology.landed_share * self.biology.landings_weight)

    @cached_property
    def _hardest(self) -> tuple[Array, Array]:
        """The largest Fbar that a fishery can reach, and its catch."""
        rate = -np.log(max(1 - self.simulator.most_taken, 1e-9)) / self.state["selectivity"].max(axis=1)
        return rate, self.catch_at(rate)

    def _rate_for(self, catch: Array) -> Array:
        """By the secant method on Fbar / catch, which is almost a straight line in Fbar."""
        most, most_catch = self._hardest
        is_solved = ~(catch > 0) | (catch >= most_catch)
        earlier, earlier_ratio = most, most / most_catch
        rate = np.where(is_solved, most, most * (catch / most_catch) / 2)
        for _ in range(_MOST_STEPS):
            if is_solved.all():
                break
            ratio = rate / self.catch_at(rate)
            miss, earlier_miss = rate - catch * ratio, earlier - catch * earlier_ratio
            stepped = np.clip(rate - miss * (rate - earlier) / (miss - earlier_miss), rate / 10, (rate + most) / 2)
            earlier, earlier_ratio = rate, ratio
            rate = np.where(is_solved | ~np.isfinite(stepped), rate, stepped)
            is_solved = is_solved | (np.abs(rate - earlier) <= _TOLERANCE * rate)
        return np.where(catch > 0, rate, 0.0)

    def under(self, catch: Array) -> Outcome:
        with np.errstate(all="ignore"):
            rate = self._rate_for(catch)
        f, ssb = self.f_at_age(rate), self.ssb_at(rate)
        state = self.following(
            rate,
            numbers=np.maximum(_aged(self.model, self.numbers, f + self.m), TINY),
            spawners=np.column_stack([self.state["spawners"][:, 1:], ssb]),
            recruit_deviation=self.deviation,
            calendar_year=self.state["calendar_year"] + 1,
        )
        taken = np.minimum(catch, self._hardest[1])
        return Outcome(state, taken, rate, self._status_of(ssb), lambda: self.simulator.surveyed(self, f))

    def quantities(self, outcome: Outcome) -> Draws:
        simulator = self.simulator
        # A projection's last year has no catch of its own, and a closure then would raise its SSB.
        is_last = self.state["calendar_year"][0] == simulator.first_year + simulator.scenario.horizon
        ssb = self.stock if is_last else outcome.state["spawners"][:, -1]
        found = {"ssb": ssb, "recruits": self.numbers[:, 0], "fbar": outcome.rate}
        found |= {"b_bmsy": ssb / self.state["bmsy"], "f_fmsy": outcome.rate / self.reference_rate}
        found["catch"] = outcome.catch
        if simulator.has_discards:
            found["landings"] = self.landings_at(outcome.rate)
        return found
