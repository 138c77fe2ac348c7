"""What reference points and forecasts are told: the scenario, the years of mean recruitment, Blim and MSY Btrigger."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.catch_at_age.sharing import span_of
from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.options import option
from stockbayes.core.scenario import CatchScenario
from stockbayes.core.types import Array

#: MSY Btrigger over Blim where only one is given. It is ICES's usual margin between Bpa and Blim.
TRIGGER_OVER_LIMIT = 1.4


@dataclass(frozen=True)
class AgeScenario(CatchScenario):
    fbar: tuple[float, ...] = option((), "Fbar in each year, in place of a catch; the last carries on", at_least=0)
    recruits_like: str | None = option(
        None, "the years whose recruitment the future repeats, as 2005-2016", label="Years of future recruitment"
    )
    ssb_break: float | None = option(
        None,
        "the SSB, in tonnes, below which recruitment about a mean falls; 0 for never",
        label="SSB breakpoint",
        at_least=0,
    )

    def __post_init__(self) -> None:
        if self.catch and self.fbar:
            raise InputError("Give either a catch or an fbar to project under, not both.")

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch, self.fbar]


class StatedPoints(NamedTuple):
    """Of SSB, in tonnes."""

    blim: float
    btrigger: float


def stated_points(options: AgeOptions) -> StatedPoints | None:
    blim, btrigger = options.blim, options.btrigger
    if blim is None:
        return None if btrigger is None else StatedPoints(btrigger / TRIGGER_OVER_LIMIT, btrigger)
    if btrigger is None:
        return StatedPoints(blim, blim * TRIGGER_OVER_LIMIT)
    if blim > btrigger:
        raise InputError(f"blim, {blim:,.10g}, is above btrigger, {btrigger:,.10g}. The limit is the lower of the two.")
    return StatedPoints(blim, btrigger)


def limits_sentence(options: AgeOptions) -> str:
    if (stated := stated_points(options)) is None:
        return "No btrigger or blim is given, so half of Bmsy stands for MSY Btrigger, and 0.3 of it for Blim."
    sentence = (
        f"MSY Btrigger is {stated.btrigger:,.0f} t, and the limit is Blim, {stated.blim:,.0f} t, or "
        f"{stated.blim / stated.btrigger:.3g} of it."
    )
    if options.blim is None or options.btrigger is None:
        sentence += f" Only one was given, so MSY Btrigger is taken as {TRIGGER_OVER_LIMIT:g} times Blim."
    return sentence


def recent_span(model: AgeEquations) -> str:
    return year_spans(model.years[model.recent].tolist())


def recruitment_span(model: AgeEquations) -> str:
    return year_spans(model.years[recruitment_period(model)].tolist())


def catch_years(model: AgeEquations) -> slice:
    """The places in ``model.years`` up to the last catch."""
    return slice(0, model.recent.stop)


def asked_recruitment_years(model: AgeEquations) -> list[int]:
    """They are checked against all the files' years, so that a retrospective's shorter model takes them too."""
    known = model.inputs.tables["observations"]["year"]
    everything = list(range(known.min(), known.max() + 1))
    text = model.options.recruitment_years
    return everything if text is None else span_of(text, everything, "recruitment_years", "years")


def recruitment_period(model: AgeEquations) -> Array:
    """The places in ``model.years`` of mean recruitment. If the model has none of those asked for, its recent ones."""
    places = np.flatnonzero(np.isin(model.years[catch_years(model)], asked_recruitment_years(model)))
    return places if len(places) else np.arange(len(model.years))[model.recent]


def has_curve(model: AgeEquations) -> bool:
    """Whether recruitment may depend on SSB."""
    return model.options.recruitment not in {"walk", "mean"} or "expected_recruits" in model.replaced_equations


def proxy_name(model: AgeEquations) -> str:
    return f"F{100 * model.options.spr_target:g}%"
