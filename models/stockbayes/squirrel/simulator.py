"""The squirrel model run on, a season at a time: for projections, hunting rules and management strategy evaluation.

No hunt takes more than 99.9% of the stock.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.simulator import (
    ANY,
    GROWTH,
    HUNTING_TABLES,
    INTENSITY,
    POSITIVE,
    Limit,
    Measures,
    Outcome,
    Series,
    Simulator,
    Year,
)
from stockbayes.core.types import Array, Draws
from stockbayes.squirrel.equations import SquirrelEquations
from stockbayes.squirrel.options import Closure, SquirrelScenario
from stockbayes.squirrel.seasons import NO_CROP_TERMS

_TINY = 1e-100
_CROWDING = (
    "Squirrels are limited by crowding: when many survive the hunt they compete for food, and the next stock can "
    "crash. So no hunting can leave a smaller stock, and a higher risk, than hunting does."
)
_CROP_NOTES = {
    "resample": "Each year's crop is one of the recorded scores, drawn afresh. It is seen before the season is set.",
    "replay": "The crops follow the recorded ones, from a random year. Each is seen before its season is set.",
}


class SquirrelSimulator(Simulator):
    measures = Measures(
        "stock / its past median", "its past median", 1.0, 0.2, 0.05, limit_words="stock < 5% of its past median"
    )
    tables = HUNTING_TABLES
    scenario_fields = ("effort", "competition_floor", "crop", "crop_order")
    sizes = ("survivors",)
    flows = ("harvest", "recorded_harvest")
    #: The fitted hunt may take nearly all.
    most_taken = 0.999
    seen_shocks = ("crop",)
    stock_name = "stock before the hunt"
    model: SquirrelEquations

    def __init__(self, model: SquirrelEquations, draws: Draws, scenario: SquirrelScenario) -> None:
        super().__init__(model, scenario)
        _check_scenario(model, scenario)
        seasons, stock = model.seasons, draws["stock"]
        self.unit, self.shocks = model.unit, {"crop": (), "process": (), "report": ()}
        self.notes = [_CROP_NOTES[scenario.crop_order]]
        if "reporting_rate" in model.replaced_equations:
            self.notes.append("Past catches are as recorded. Coming ones are true harvests, recorded or not.")
        if seasons.hunted:
            self.offers, self.lead_rule = (INTENSITY,), "intensity"
            if {"competition", "growth_rate"}.isdisjoint(model.replaced_equations):
                self.crowding, self.assumptions = _CROWDING, [_CROWDING]
        self.effort = scenario.effort or seasons.typical_effort
        recorded = model.records(stock.T, draws["harvest"].T, model.equation_parameters(draws))["harvest"]
        self.catches = seasons.table["harvest"].fillna(pd.Series(np.median(recorded, axis=1), seasons.years))
        usual = np.median(stock, axis=1)
        self.past_status = stock / usual[:, None]
        self._keep_parameters(draws)
        self.keep(POSITIVE, survivors=draws["survivors"][:, -1], usual=usual, largest=stock.max(axis=1))
        self.keep(POSITIVE, rate=draws["harvest_rate"][:, -1])
        self.keep(None, **_calendar(model.crops(draws)[:, -1]))
        self.series = []
        if len(counts := model.observations[~model.is_harvest]):
            is_whole = model.options.census == "before-hunt" and "expected_count" not in model.replaced_equations
            values = counts["value"]
            self.series = [Series.of("abundance", counts["year"], values, 0 * values, is_absolute=is_whole)]

    def _keep_parameters(self, draws: Draws) -> None:
        names = [name for name in self.model.equation_parameter_names if name in draws]
        if "half_stock" in draws:
            # A has the unit stock^-s, so an assessment cannot move it apart from s.
            names[names.index("A")] = "half_stock"
        self.keep_parameters(draws, ["sigma_proc", "sigma_obs", *names])
        for name in names:
            if name not in self.model.priors.parameters:
                self.keep_parameter(name, draws[name], POSITIVE if (draws[name] > 0).all() else ANY)

    def next_calendar(self, state: Draws, shocks: Draws) -> Draws:
        """The coming season's crop, and the count of seasons. With no shocks, a crop that is not stated is NaN."""
        from scipy.special import ndtr

        recorded, season, place = self.model.seasons.recorded_crops, state["season"][0], state["crop_place"]
        crop = np.full(len(place), np.nan)
        if "crop" in shocks:
            if self.scenario.crop_order == "replay" and season > 0:
                place = (place + 1) % len(recorded)
            else:
                rank = np.minimum((ndtr(shocks["crop"]) * len(recorded)).astype(int), len(recorded) - 1)
                place = np.argsort(recorded)[rank]
            crop = recorded[place]
        if season < len(self.scenario.crop):
            crop = np.full(len(place), self.scenario.crop[season])
        return {"crop": crop, "crop_place": place, "season": state["season"] + 1}

    def signals(self, shocks: Sequence[Draws], size: int) -> Draws:
        seasons = self.model.seasons
        if not seasons.uses_crop:
            return {}
        calendars = [_calendar(np.full(size, seasons.table["crop"].iloc[-1]))]
        for own in shocks:
            calendars.append(self.next_calendar(calendars[-1], own))
        return {"last_crop": calendars[-2]["crop"], "crop": calendars[-1]["crop"]}

    def year(self, state: Draws, shocks: Draws) -> "SquirrelYear":
        return SquirrelYear(self, state, shocks)

    def scheduled_catch(self, year: Any, at: int) -> Array:
        multiple = self.scenario.schedule(self.scenario.intensity)[at]
        return year.catch_at_intensity(multiple * year.is_open(Closure.of(self.scenario)))

    def projection_facts(self, draws: Draws) -> dict[str, Any]:
        limit = Limit("stock_over_median", self.measures.limit, self.measures.below_limit)
        return {"quantity": "stock", "historical_max": self.initial["largest"], "limit": limit}


def _calendar(crop: Array) -> Draws:
    """Of the last fitted season. ``crop_place`` is a crop's place among the recorded ones."""
    return {"crop": crop, "crop_place": np.zeros(len(crop), int), "season": np.zeros(len(crop), int)}


def _check_scenario(model: SquirrelEquations, scenario: SquirrelScenario) -> None:
    seasons, closure = model.seasons, Closure.of(scenario)
    seasons.check_crops(scenario.crop)
    if closure.needs_crop and not seasons.uses_crop:
        raise InputError(NO_CROP_TERMS)
    if not seasons.hunted and (closure != Closure() or set(scenario.intensity) - {0, 1}):
        raise InputError("This population was fitted as unhunted, so there is no hunt to scale or close.")
    if scenario.effort is not None and not seasons.uses_effort:
        raise InputError("This fit does not use recorded effort. Change the hunt with intensity instead.")


class SquirrelYear(Year):
    """The populations run along the last axis, so catches with a further, first axis try several hunts at once."""

    def __init__(self, simulator: SquirrelSimulator, state: Draws, shocks: Draws) -> None:
        super().__init__(state)
        self.simulator, self.model, self.shocks = simulator, simulator.model, shocks
        self.values = simulator.constants | state
        self.p = p = self.model.equation_parameters(self.values)
        if simulator.scenario.competition_floor == "zero":
            p.least_b = 0.0
        self.calendar = simulator.next_calendar(state, shocks)
        b = self.model.floored_competition(state["crop"], self.calendar["crop"], p)
        survivors = np.maximum(state["survivors"], _TINY)
        growth = self.model.growth_rate(survivors, b, p) + self.values.get("sigma_proc", 0.0) * shocks["process"]
        self.stock = np.maximum(survivors * np.exp(growth) * shocks.get(GROWTH, 1.0), _TINY)
        self.status = self.stock / state["usual"]
        if "harvest" in self.model.coords["series"] and "report" in shocks:
            reporting = self.model.reporting_rate(self.stock, p)
            log_sd = self._log_sd("harvest", reporting * self.status_quo_catch()).clip(max=1)
            self.unreported = np.exp(log_sd * shocks["report"]) / reporting

    def _sd(self, series: str) -> Array:
        return self.values["sigma_obs"][:, self.model.coords["series"].index(series)]

    def _log_sd(self, series: str, expected: Array) -> Array:
        if self.model.options.errors == "normal":
            return log_sd_from_cv(self._sd(series) / np.maximum(expected, _TINY))
        return self._sd(series)

    def is_open(self, closure: Closure) -> Array:
        return closure.is_open(self.state["season"], self.state["crop"], self.calendar["crop"])

    def catch_at(self, rate: Array) -> Array:
        return rate * self.stock

    def catch_at_intensity(self, multiple: Array) -> Array:
        return self.stock * self.model.hunt(self.stock, multiple * self.simulator.effort, self.p)

    def status_quo_catch(self) -> Array:
        return self.catch_at_intensity(np.ones(1))

    def under(self, catch: Array) -> Outcome:
        catch = np.minimum(catch, self.simulator.most_taken * self.stock)
        rate = catch / self.stock

        def surveyed() -> tuple[Array, Array]:
            if not self.simulator.series:
                return np.empty((len(catch), 0)), np.empty((1, 0))
            count = self.model.records(self.stock, catch, self.p)["abundance"]
            return count[:, None], self._log_sd("abundance", count)[:, None]

        state = self.following(rate, survivors=self.stock - catch, **self.calendar)
        return Outcome(state, catch, rate, self.status, surveyed)

    def quantities(self, outcome: Outcome) -> Draws:
        """``recorded_harvest`` has the observation error, as that season's figure will."""
        values = {"stock": self.stock, "harvest": outcome.catch, "stock_over_median": self.status}
        if "harvest" in self.model.coords["series"]:
            expected = self.model.records(self.stock, outcome.catch, self.p)["harvest"]
            recorded = self.model.with_error(expected, -self._sd("harvest") * self.shocks["report"])
            values["recorded_harvest"] = np.where(outcome.catch == 0, 0.0, recorded.clip(min=0))
        return values
