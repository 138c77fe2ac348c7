"""The cohort model run on, a year at a time: for projections, harvest rules and the closed loop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.cohort.equations import count_sd, soft_floor
from stockbayes.cohort.options import CohortScenario
from stockbayes.cohort.uncertain_pregnancy import SAMPLED, UncertainPregnancy, vary_pregnancy
from stockbayes.core.densities import cv_from_log_sd, log_sd_from_cv, normal_log_density
from stockbayes.core.maths import correlated
from stockbayes.core.simulator import (
    ANY,
    GROWTH,
    LEAST_ERROR,
    PINNIPED_MAX_GROWTH,
    POSITIVE,
    SEAL_LEVELS,
    Outcome,
    Series,
    Simulator,
    Year,
)
from stockbayes.core.types import Array, Draws
from stockbayes.priors.parameters import UNIT


class CohortSimulator(Simulator):
    offers = (SEAL_LEVELS,)
    lead_rule = "wgharp"
    scenario_fields = ("pup_share",)
    sizes = ("numbers",)
    particles = 500
    stock_name, unit = "number of all ages", "seals"
    notes = ("Only pups are counted. No new pregnancy rates are sampled, and crowding never slows the growth.",)
    model: UncertainPregnancy

    def __init__(self, model: UncertainPregnancy, draws: Draws, scenario: CohortScenario) -> None:
        super().__init__(model, scenario)
        self.pup_share, total = scenario.pup_share, draws["total"][:, 1:-1]
        self.catches = pd.Series(model.catches[1:-1].sum(axis=1), model.years[1:-1])
        self.past_status = total / np.maximum.accumulate(total, axis=1)
        self.keep_parameters(draws, [name for name in model.priors.parameters if name not in {"n_start", SAMPLED}])
        if model.replaced_equations:
            # A user's equation may measure crowding by the starting number.
            self.keep_parameters(draws, ["n_start"])
            self.notes = ("Only pups are counted. No new pregnancy rates are sampled.",)
        self.keep_parameter("pregnancy", model.coming_pregnancy(draws), UNIT)
        last = self.catches.iloc[-1] / total[:, -1]
        self.keep(POSITIVE, numbers=draws["numbers_at_age"], largest=draws["n_max"], rate=last)
        self.shocks = {"pregnancy": ()} if model.options.random_pregnancy else {}
        if self.shocks:
            self.keep(ANY, deviation=model.last_deviation(draws))
        # A count with no CV of its own has sigma_obs. Later counts are like the latest in that.
        years, stated = model.observations["year"].to_numpy(), ~np.isnan(model.own_cv)
        self.states_errors = bool(stated[years.argmax()])
        errors = np.where(stated, model.own_cv, model.own_cv[years.argmax()]) if self.states_errors else 0.0 * years
        self.series = [Series.of("pups", years, model.counts, log_sd_from_cv(errors))]

    def year(self, state: Draws, shocks: Draws) -> Year:
        return SealYear(self, state, shocks)

    def projection_facts(self, draws: Draws) -> dict[str, Any]:
        last = self.model.catches[-2]
        return super().projection_facts(draws) | {
            "quantity": "one_plus",
            "level_quantity": "total",
            "last_scenario": {"pup_share": float(last[0] / last.sum())} if last.any() else {},
            "catch_shares": {"pup_catch": self.pup_share, "one_plus_catch": 1 - self.pup_share},
            "final": draws["total_final"],
            "max_growth": PINNIPED_MAX_GROWTH,
        }

    def survey_density(self, state: Draws, seen: Array, expected: Array, stated: float, extra: Array) -> Array:
        """Normal errors make a low count the surer, so the real assessment leans low, and this one must too."""
        if self.model.options.errors != "normal":
            return super().survey_density(state, seen, expected, stated, extra)
        sd = count_sd(seen, expected, cv_from_log_sd(stated), cv_from_log_sd(extra))
        return normal_log_density(1.0, expected / seen, np.maximum(sd / seen, LEAST_ERROR))

    def with_data(self, catches: pd.Series, series: Sequence[Series]) -> Any:
        """The pregnancy rate of the fit's last year holds, which the refit can take only as known."""
        model, (counts,) = self.model, series
        if "sample" in model.coords or model.options.pregnancy != "table" or model.options.end_year is not None:
            return super().with_data(catches, series)
        tables, taken = model.inputs.tables, catches.to_numpy()
        later = {"year": catches.index, "pups": self.pup_share * taken, "one_plus": (1 - self.pup_share) * taken}
        cv = cv_from_log_sd(counts.log_sd) if self.states_errors else np.nan
        counted = {"series": "pups", "year": counts.years, "value": counts.values, "cv": cv}
        years = np.arange(model.years[0], catches.index[-1] + 2)
        inputs = model.inputs.with_simulated(
            catch=pd.concat([tables["catch"], pd.DataFrame(later).assign(place="simulated")], ignore_index=True),
            surveys=pd.concat([tables["surveys"], pd.DataFrame(counted).assign(place="simulated")], ignore_index=True),
            pregnancy=pd.DataFrame({"year": years, "rate": np.interp(years, model.years, model.pregnancy)}),
        )
        return model.replace(replace(inputs, faults=()), keep_defaults=True)


class SealYear(Year):
    """A coming year, with the maturity of the year after the last catch.

    The soft floor lifts a population to its catch. That suits fitting and would hide a collapse here, so the seals are
    counted first and the catch is cut to them. A herd of fewer than two has died out.
    """

    max_growth = PINNIPED_MAX_GROWTH

    def __init__(self, simulator: CohortSimulator, state: Draws, shocks: Draws) -> None:
        super().__init__(state)
        self.simulator, self.model, self.shocks = simulator, simulator.model, shocks
        values = simulator.constants | state
        self.p, pregnancy = self.model.equation_parameters(values), values["pregnancy"]
        if "deviation" in state:
            pregnancy = vary_pregnancy(pregnancy, self.p.sigma_pregnancy * state["deviation"])
        self.breeding = state["numbers"].T, pregnancy * shocks.get(GROWTH, 1.0), self.model.maturity[-1][:, None]
        one_plus = state["numbers"].sum(axis=1)
        self.is_alive = one_plus >= 2
        self.one_plus = np.where(self.is_alive, one_plus, 0.0)
        self.pups = np.where(self.is_alive, soft_floor(self.model.births(*self.breeding, self.p)), 0.0)
        self.stock = self.pups + self.one_plus
        self.status = self.stock / self.largest

    def catch_at(self, rate: Array) -> Array:
        return rate * self.stock

    def under(self, catch: Array) -> Outcome:
        simulator, p = self.simulator, self.p
        pups = np.minimum(simulator.pup_share * catch, simulator.most_taken * self.pups)
        older = np.minimum((1 - simulator.pup_share) * catch, simulator.most_taken * self.one_plus)
        numbers = self.model.one_year(*self.breeding, (pups, older), p)["numbers"]
        changed, rate = (
            {"numbers": np.where(self.is_alive, numbers, 0.0).T},
            (pups + older) / np.maximum(self.stock, 1.0),
        )
        if "deviation" in self.state:
            changed["deviation"] = correlated(self.state["deviation"], self.shocks["pregnancy"], p.rho_pregnancy)

        def surveyed() -> tuple[Array, Array]:
            extra = np.zeros(1) if simulator.states_errors else log_sd_from_cv(p.sigma_obs)
            return self.model.expected_count(self.pups, p)[:, None], extra[:, None]

        return Outcome(self.following(rate, **changed), pups + older, rate, self.status, surveyed)

    def quantities(self, outcome: Outcome) -> Draws:
        return {"pups": self.pups, "one_plus": self.one_plus, "total": self.stock, "catch": outcome.catch}
