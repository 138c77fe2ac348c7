"""A surplus production model carried forward by its own step: for projections, advice and closed loops alike."""

from functools import cached_property, reduce
from typing import Any

import numpy as np

from stockbayes.core.densities import log_error_density
from stockbayes.core.maths import correlated
from stockbayes.core.simulator import ANY, GROWTH, MSY, POSITIVE, SEAL_LEVELS, Outcome, Year
from stockbayes.core.types import Array, Draws
from stockbayes.production.catch_error import reporting_sd
from stockbayes.production.fishing import next_log_fishing
from stockbayes.production.limits import softened_fall
from stockbayes.production.seasons import with_process_error, year_path
from stockbayes.stock_model.options import StockScenario
from stockbayes.stock_model.simulator import TINY, SurveyedSimulator, SurveyedYear

#: The parameters that only say how the fitted years began or went.
_OF_THE_PAST = ("initial_", "shift_", "covariate_", "depletion_", "b_bmsy_", "f_fmsy_")


class SurplusSimulator(SurveyedSimulator):
    particles = 2000

    def __init__(self, model: Any, draws: Draws, scenario: StockScenario) -> None:
        coming = (name for name in model.priors.parameters if not name.startswith(_OF_THE_PAST))
        super().__init__(model, draws, scenario, dict.fromkeys([*coming, *model.own_parameters]))
        self.measure_against_msy(draws)
        self.keep(POSITIVE, rate=draws["f_fmsy"][:, -2] * draws["fmsy"])
        if model.searches_for_msy:
            # A search for every particle in every year would be slow, so the points move with the parameters.
            self.keep(POSITIVE, bmsy=draws["bmsy"], fmsy=draws["fmsy"])
        self.shocks = {}
        if "process_deviation" in draws:
            self._keep_process_error(model, draws)
        else:
            self.offers = (MSY, SEAL_LEVELS)

    def _keep_process_error(self, model: Any, draws: Draws) -> None:
        shocks = ["process"]
        note = f"Process error has a median log sd of {np.median(draws['sigma_proc']):.2g}"
        if "rho_proc" in draws:
            self.keep(ANY, deviation=draws["process_deviation"][:, -1] / draws["sigma_proc"])
            note += f", and a correlation of {np.median(draws['rho_proc']):.2g} between years"
        self.notes = [f"{note}."]
        if "productivity" in draws:
            self.keep(POSITIVE, productivity=draws["productivity"][:, -1])
        if "productivity_shock" in draws:
            rho, past = draws["rho_productivity"], draws["productivity_shock"].T
            self.keep(ANY, drift=reduce(lambda last, shock: correlated(last, shock, rho), past))
            shocks.append("drift")
        if model.walks:
            last = model.fishery.fished[-1]
            catch = draws["catch"][:, last] if "catch" in draws else model.catch[last]
            self.keep(ANY, log_fishing=np.log(catch / draws["stock"][:, last] / draws["fmsy"]))
            shocks.append("fishing")
        if error := np.median(reporting_sd(model, draws, -1)):
            self.notes.append(f"Catches are reported with a log error of {error:.2g}.")
        if error or model.options.under_reporting:
            shocks += ["report", "excess"]
        self.shocks = dict.fromkeys(shocks, ())

    def year(self, state: Draws, shocks: Draws) -> Year:
        return _SurplusYear(self, state, shocks)

    def projection_facts(self, draws: Draws) -> dict[str, Any]:
        facts = super().projection_facts(draws)
        if np.isnan(facts["last_catch"]):
            facts["last_catch"] = float(np.median(draws["catch"][:, -2]))
        max_growth = 2 * float(np.median(draws.get("fmsy_present", draws["fmsy"])))
        return facts | {"final": draws["stock_final"], "max_growth": max_growth}


class _SurplusYear(SurveyedYear):
    def __init__(self, simulator: SurplusSimulator, state: Draws, shocks: Draws) -> None:
        super().__init__(state)
        self.simulator, self.shocks = simulator, shocks
        self.model = model = simulator.model
        self.values = values = simulator.constants | state
        productivity = state.get("productivity", 1.0) * shocks.get(GROWTH, 1.0)
        self.now = values | {"r": values["r"] * productivity}
        bmsy, fmsy = (state["bmsy"], state["fmsy"]) if "bmsy" in state else model.msy_points(values)
        self.usual_fmsy: Array = fmsy
        self.stock, self.status, self.depletion = state["stock"], state["stock"] / bmsy, state["stock"] / values["K"]
        self._usual_points = (bmsy, self.usual_fmsy) if np.all(productivity == 1) else None
        if "fishing" in shocks:
            self.wander = np.exp(values["sigma_f"] * shocks["fishing"])
        if "report" in shocks:
            excess = model.options.under_reporting * np.abs(shocks["excess"])
            self.unreported = np.exp(reporting_sd(model, values, -1) * shocks["report"] + excess)

    @cached_property
    def _present_points(self) -> tuple[Array, Array]:
        """Bmsy and Fmsy at this year's productivity."""
        return self._usual_points or self.model.msy_points(self.now)

    @cached_property
    def reference_rate(self) -> Array:  # type: ignore[override]
        return self._present_points[1]

    @cached_property
    def reference_catch(self) -> Array:  # type: ignore[override]
        return self._present_points[0] * self.reference_rate

    @cached_property
    def max_growth(self) -> Array:  # type: ignore[override]
        return 2 * self.reference_rate

    @cached_property
    def _nature(self) -> tuple[Array | float, Draws]:
        """The process error in next year's log stock, and the runs of good and bad years as they then stand."""
        values, shock, changed = self.values, self.shocks.get("process", 0.0), {}
        if "deviation" in values:
            shock = changed["deviation"] = correlated(values["deviation"], shock, values["rho_proc"])
        if "drift" in values:
            changed["drift"] = correlated(values["drift"], self.shocks["drift"], values["rho_productivity"])
            step = values["sigma_productivity"] * (changed["drift"] - values["drift"])
            changed["productivity"] = values["productivity"] * np.exp(step)
        return values.get("sigma_proc", 0.0) * shock, changed

    def _path(self, catch: Array | float) -> tuple[list[Array], Array]:
        """The stock at the start of each step of the year, and at its end before any process error."""
        capacity = self.values["K"]
        *starts, left = year_path(self.model, np.maximum(self.depletion, 1e-300), catch / capacity, self.now)
        return [capacity * each for each in with_process_error(starts, self._nature[0])], capacity * left

    @cached_property
    def _available(self) -> Array:
        """The stock and its year's growth."""
        return np.maximum(self._path(0.0)[1], 0)

    def catch_at(self, rate: Array) -> Array:
        """F is the catch over the mean stock of the year's steps, which falls almost in proportion to the catch."""
        if len(self.model.season) == 1:
            return rate * self.stock
        unfished, slope = np.mean(self._path(0.0)[0], axis=0), np.array(0.5)
        for _ in range(2):
            catch = np.maximum(rate * unfished / (1 + rate * slope), 1e-9 * self.stock)
            slope = (unfished - np.mean(self._path(catch)[0], axis=0)) / catch
        return rate * unfished / (1 + rate * slope)

    def under(self, catch: Array) -> Outcome:
        values, (deviation, changed) = self.values, self._nature
        catch = np.minimum(catch, self.simulator.most_taken * self._available)
        starts, left = self._path(catch)
        walks = "log_fishing" in values
        if walks:
            left = softened_fall(self.stock, left)
            fishing = np.log(np.maximum(catch / self.stock / self.usual_fmsy, TINY))
            changed = changed | {"log_fishing": np.where(catch > 0, fishing, values["log_fishing"])}
        stock, rate = np.maximum(left * np.exp(deviation), TINY), catch * len(starts) / sum(starts)

        def log_prior() -> Array | float:
            if not walks:
                return 0.0
            step = changed["log_fishing"] - next_log_fishing(values["log_fishing"], values)
            return log_error_density(step, values["sigma_f"], values.get("nu_f")) * (catch > 0)

        state = self.following(rate, stock=stock, **changed)
        return Outcome(
            state, catch, rate, self.status, lambda: self.simulator.surveyed(values, [*starts, stock]), log_prior
        )

    def quantities(self, outcome: Outcome) -> Draws:
        found = {
            "stock": self.stock,
            "depletion": self.stock / self.values["K"],
            "b_bmsy": self.status,
            "f_fmsy": outcome.rate / self.usual_fmsy,
            "catch": outcome.catch,
        }
        if "productivity" in self.state:
            found["productivity"] = self.state["productivity"]
        return found
