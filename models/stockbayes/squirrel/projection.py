"""The squirrel model carried forward: future crops, hunting rules, and the seasons that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stockbayes.advice.projection import Projection
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws
from stockbayes.squirrel.design import SquirrelDesign
from stockbayes.squirrel.options import FutureSettings, SquirrelScenario
from stockbayes.squirrel.rates import Rates


@dataclass(frozen=True)
class Closure:
    """When seasons are closed. The fields are those of ``SquirrelScenario``."""

    close_every: int | None = None
    close_after_crop: float | None = None
    close_on_crop: float | None = None
    close_first: int | None = None

    def __str__(self) -> str:
        texts = (
            ("close one season in {:g}", self.close_every),
            ("first closed in season {:g}", self.close_first),
            ("close after a crop of {:g} or less", self.close_after_crop),
            ("close on a crop of {:g} or less", self.close_on_crop),
        )
        return "; ".join(text.format(value) for text, value in texts if value is not None) or "no closures"

    def is_open(self, crops: Array) -> Array:
        """As (draws, seasons), from crops that start the year before the first season."""
        closed = np.zeros(crops[:, 1:].shape, dtype=bool)
        if self.close_every is not None:
            closed[:, (self.close_first or self.close_every) - 1 :: self.close_every] = True
        if self.close_after_crop is not None:
            closed |= crops[:, :-1] <= self.close_after_crop
        if self.close_on_crop is not None:
            closed |= crops[:, 1:] <= self.close_on_crop
        return ~closed


def coming_rates(model: SquirrelDesign, draws: Draws, settings: FutureSettings) -> Rates:
    if settings.effort is not None and not model.seasons.uses_effort:
        raise InputError("This fit does not use recorded effort. Change the hunt with intensity instead.")
    rates = model.rates(draws).hunting(settings.effort or model.seasons.typical_effort)
    return replace(rates, floor=0 * rates.floor) if settings.competition_floor == "zero" else rates


class Future:
    """Each draw's coming crops and process noise, fixed so that every rule meets the same good and bad years."""

    def __init__(
        self, model: SquirrelDesign, draws: Draws, settings: FutureSettings, seasons: int, rng: np.random.Generator
    ) -> None:
        self.rates = rates = coming_rates(model, draws, settings)
        recorded, size = model.seasons.recorded_crops, len(draws["a"])
        self.shocks = rates.sigma_proc * rng.standard_normal((seasons, size)).T
        picks = rng.integers(len(recorded), size=(seasons, size)).T
        if settings.crop_order == "replay":
            picks = (picks[:, :1] + np.arange(seasons)) % len(recorded)
        #: As (draws, seasons + 1), from the last fitted year.
        self.crops: Array = np.hstack([model.crops(draws)[:, -1:], recorded[picks]])
        last = model.rates(draws).hunting(model.seasons.is_open[-1] * np.exp(model.seasons.log_effort[-1]))
        self._last_season = draws["log_stock"][:, -1:], last

    def seasons(self, multiples: Array, is_open: Array) -> Iterator[tuple[Array, Array]]:
        """Each season's stock and harvest as (draws, rules), for ``multiples`` of A given as (seasons, rules)."""
        log_stock, hunt = self._last_season
        for at, multiple in enumerate(multiples):
            b = self.rates.competition(self.crops[:, at, None], self.crops[:, at + 1, None])
            log_stock = hunt.step(log_stock, b) + self.shocks[:, at, None]
            hunt = self.rates.hunting(multiple * is_open[:, at, None])
            stock = np.exp(log_stock)
            yield stock, stock * hunt.share(log_stock)


def check_crops(model: SquirrelDesign, scores: tuple[float, ...], closure: Closure) -> None:
    if not model.seasons.uses_crop and (scores or (closure.close_after_crop, closure.close_on_crop) != (None, None)):
        raise InputError("This fit has no crop terms, so a crop cannot be set or close a season. Refit with them.")
    highest = model.seasons.recorded_crops.max()
    if scores and max(scores) > 2 * highest:
        raise InputError(f"A crop of {max(scores):g} is far above the recorded ones, at most {highest:g}. Correct it.")


def project(model: SquirrelDesign, draws: Draws, scenario: SquirrelScenario, rng: np.random.Generator) -> Projection:
    """From the year after the last. ``recorded_harvest`` adds the observation error, as next year's figure will."""
    closure = Closure(scenario.close_every, scenario.close_after_crop, scenario.close_on_crop, scenario.close_first)
    check_crops(model, scenario.crop, closure)
    if not model.seasons.hunted and (closure != Closure() or set(scenario.intensity) - {0, 1}):
        raise InputError("This population was fitted as unhunted, so there is no hunt to scale or close.")
    future = Future(model, draws, scenario, scenario.horizon + 1, rng)
    future.crops[:, 1 : 1 + len(scenario.crop)] = scenario.crop
    multiples = np.array([*scenario.schedule(scenario.intensity), 0.0])[:, None]
    stock, harvest = map(np.hstack, zip(*future.seasons(multiples, closure.is_open(future.crops)), strict=True))
    harvest[:, -1] = np.nan
    values = {"stock": stock, "harvest": harvest}
    if "harvest" in model.coords["series"]:
        recorded = model.with_error(harvest, draws["sigma_obs"][:, :1], rng)
        values["recorded_harvest"] = np.where(harvest == 0, 0.0, recorded.clip(min=0))
    return Projection(model.final_year + 1, values, "stock", historical_max=draws["stock"].max(axis=1))
