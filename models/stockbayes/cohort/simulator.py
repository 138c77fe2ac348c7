"""The cohort model run on under a harvest rule."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.cohort import dynamics
from stockbayes.cohort.design import CohortDesign
from stockbayes.cohort.options import CohortScenario
from stockbayes.cohort.projection import SealYear, coming_pregnancy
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

    def __init__(self, model: CohortDesign, draws: Draws, scenario: CohortScenario) -> None:
        super().__init__(model, scenario)
        self.pup_share, total = scenario.pup_share, draws["total"][:, 1:-1]
        self.catches = pd.Series(model.catches[1:-1].sum(axis=1), model.years[1:-1])
        self.past_status = total / np.maximum.accumulate(total, axis=1)
        rate, series = coming_pregnancy(model, draws)
        self.keep_parameters(draws, ("m", "m0", "sigma_obs", "sigma_pregnancy", "rho_pregnancy"))
        self.keep_parameter("pregnancy", np.broadcast_to(rate, len(total)), UNIT)
        last = self.catches.iloc[-1] / total[:, -1]
        self.keep(POSITIVE, numbers=draws["numbers_at_age"], largest=draws["n_max"], rate=last)
        self.shocks = {"pregnancy": ()} if model.options.random_pregnancy else {}
        if self.shocks:
            self.keep(ANY, deviation=series)
        # A count with no CV of its own has sigma_obs. Later counts are like the latest in that.
        years, stated = model.observations["year"].to_numpy(), ~np.isnan(model.own_cv)
        self.states_errors = bool(stated[years.argmax()])
        errors = np.where(stated, model.own_cv, model.own_cv[years.argmax()]) if self.states_errors else 0.0 * years
        self.series = [Series.of("pups", years, model.counts, log_sd_from_cv(errors))]

    def year(self, state: Draws, shocks: Draws) -> Year:
        return _Year(self, state, shocks)

    def survey_density(self, state: Draws, seen: Array, expected: Array, stated: float, extra: Array) -> Array:
        """Normal errors make a low count the surer, so the real assessment leans low, and this one must too."""
        if self.model.options.errors != "normal":
            return super().survey_density(state, seen, expected, stated, extra)
        sd = dynamics.count_sd(seen, expected, cv_from_log_sd(stated), cv_from_log_sd(extra))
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


class _Year(Year):
    max_growth = PINNIPED_MAX_GROWTH

    def __init__(self, simulator: CohortSimulator, state: Draws, shocks: Draws) -> None:
        super().__init__(state)
        self.simulator, self.shocks = simulator, shocks
        self.values = values = simulator.constants | state
        deviation = values.get("sigma_pregnancy", 0.0) * values.get("deviation", 0.0)
        pregnancy = dynamics.vary_pregnancy(values["pregnancy"], deviation) * shocks.get(GROWTH, 1.0)
        self.seals = SealYear(simulator.model, values, state["numbers"], pregnancy)
        self.stock = self.seals.pups + self.seals.one_plus
        self.status = self.stock / self.largest

    def catch_at(self, rate: Array) -> Array:
        return rate * self.stock

    def under(self, catch: Array) -> Outcome:
        seals, share, values = self.seals, self.simulator.pup_share, self.values
        pups = np.minimum(share * catch, self.simulator.most_taken * seals.pups)
        older = np.minimum((1 - share) * catch, self.simulator.most_taken * seals.one_plus)
        changed, rate = {"numbers": seals.after(pups, older)}, (pups + older) / np.maximum(self.stock, 1.0)
        if "deviation" in values:
            changed["deviation"] = correlated(values["deviation"], self.shocks["pregnancy"], values["rho_pregnancy"])
        extra = np.zeros(1) if self.simulator.states_errors else log_sd_from_cv(values["sigma_obs"])
        counted = seals.pups[:, None], extra[:, None]
        return Outcome(self.following(rate, **changed), pups + older, rate, self.status, lambda: counted)
