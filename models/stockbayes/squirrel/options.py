"""Options, presets, scenarios and settings of the squirrel model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

import numpy as np

from stockbayes.core.config import Preset
from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, option
from stockbayes.core.scenario import Scenario
from stockbayes.core.types import Array


@dataclass(frozen=True)
class SquirrelOptions(TableOptions):
    start_year: int | None = option(None, "first season; earlier data are left out", label="First year")
    end_year: int | None = option(None, "last season; all later data are left out", label="Last year")
    form: Literal["state-space", "deterministic"] = option(
        "state-space",
        "with process error, or without as published",
        label="Model form",
        words={"state-space": "State-space"},
    )
    errors: Literal["lognormal", "normal"] = option(
        "lognormal", "the distribution of a harvest's or count's error", label="Observation error distribution"
    )
    harvest_function: Literal["power", "saturating", "constant"] | None = option(
        None,
        "the paper's eq 10, its eq 5, or a constant share; saturating if effort is used, and otherwise power",
        words={"constant": "Constant share"},
    )
    use_effort: bool = option(True, "let the saturating function use the effort column, if there is one")
    crop_terms: Literal["auto", "both", "previous", "current", "none"] = option(
        "auto",
        "which crops ease competition: last year's (b1), this year's (b2), both or none; both if there are any",
        label="Crops that ease competition",
        words={"auto": "Automatic", "previous": "Last year's", "current": "This year's"},
    )
    share: Literal["estimated", "half"] = option(
        "estimated",
        "whether the share taken has a prior of its own, or the other priors are centred on a half",
        label="Share taken",
        words={"half": "About a half"},
    )
    census: Literal["before-hunt", "after-hunt"] = option(
        "before-hunt",
        "when abundance is counted",
        label="Time of the count",
        words={"before-hunt": "Before the hunt", "after-hunt": "After the hunt"},
    )
    hunted: bool | None = option(None, "whether there is a hunt; by default, if any harvest or effort is above zero")
    _: KW_ONLY
    curve: Literal["ricker", "beverton-holt", "hassell"] = option(
        "ricker",
        "how the survivors' growth slows with crowding",
        label="Density dependence",
        words={"beverton-holt": "Beverton–Holt"},
    )


@dataclass(frozen=True)
class FutureSettings:
    crop_order: Literal["resample", "replay"] = option(
        "resample",
        "unknown crops: recorded scores drawn independently, or in their order from a random year",
        label="Unknown future crops",
        words={"resample": "Drawn from the record", "replay": "Replayed in order"},
    )
    competition_floor: Literal["observed", "zero"] = option(
        "observed",
        "the least b after crops richer than any on record: the least of the recorded years, or zero",
        label="Floor on competition",
        words={"observed": "The least on record"},
    )
    effort: float | None = option(
        None, "effort in each open season, if the fit uses it; its median by default", label="Future effort", above=0
    )


@dataclass(frozen=True)
class Closure:
    """When seasons are closed. ``SquirrelScenario`` describes the fields."""

    close_every: int | None = None
    close_after_crop: float | None = None
    close_on_crop: float | None = None
    close_first: int | None = None

    def __post_init__(self) -> None:
        if self.close_first is not None and self.close_first > (self.close_every or 0):
            raise InputError("close_first is the phase of close_every. Set close_every too, to at least close_first.")

    @classmethod
    def of(cls, settings: Any) -> Self:
        """From a scenario or a harvest rule."""
        return cls(settings.close_every, settings.close_after_crop, settings.close_on_crop, settings.close_first)

    def __str__(self) -> str:
        texts = (
            ("close one season in {:g}", self.close_every),
            ("first closed in season {:g}", self.close_first),
            ("close after a crop of {:g} or less", self.close_after_crop),
            ("close on a crop of {:g} or less", self.close_on_crop),
        )
        return "; ".join(text.format(value) for text, value in texts if value is not None) or "no closures"

    @property
    def needs_crop(self) -> bool:
        return self.close_after_crop is not None or self.close_on_crop is not None

    def is_open(self, season: Array | int, last_crop: Array, crop: Array) -> Array:
        """``season`` counts from 0. A crop that is not known, NaN, closes nothing."""
        closed = np.zeros(np.shape(crop), dtype=bool)
        if self.close_every is not None:
            closed |= season % self.close_every == (self.close_first or self.close_every) - 1
        if self.close_after_crop is not None:
            closed |= last_crop <= self.close_after_crop
        if self.close_on_crop is not None:
            closed |= crop <= self.close_on_crop
        return ~closed


@dataclass(frozen=True)
class SquirrelScenario(FutureSettings, Scenario):
    crop: tuple[float, ...] = option(
        (), "crop scores of the first coming years; later ones are unknown", label="Crop scores", at_least=0
    )
    intensity: tuple[float, ...] = option(
        (1.0,),
        "hunting in each coming year as a multiple of A, 0 for none; the last value carries on",
        label="Hunting intensity",
        at_least=0,
    )
    close_every: int | None = option(None, "close every nth season", label="Close one season in", at_least=2)
    close_after_crop: float | None = option(
        None, "close a season if last year's crop was at most this", label="Close after a crop of at most", at_least=0
    )
    close_on_crop: float | None = option(
        None, "close a season if its own year's crop is at most this", label="Close on a crop of at most", at_least=0
    )
    close_first: int | None = option(
        None, "the first season that close_every closes; by default the nth", label="First closed season", at_least=1
    )

    def __post_init__(self) -> None:
        Closure.of(self)

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.crop, self.intensity]


@dataclass(frozen=True)
class StrategySettings(FutureSettings):
    years: int = option(50, "seasons over which a rule is judged", label="Years ahead", at_least=10, at_most=500)
    draws: int = option(1000, "simulated futures, each with a draw from the fit", at_least=20, at_most=20_000)
    crop_cycle: tuple[float, ...] = option(
        (), "crop scores that repeat, in place of the recorded ones", label="Cycle of crops", at_least=0
    )
    collapse_level: float = option(
        0.05, "collapse is a stock below this share of its median over the fitted years", above=0, below=1
    )
    max_risk: float = option(
        0.05,
        "the largest risk of collapse that the best rule may have",
        label="Largest risk of collapse",
        at_least=0,
        at_most=1,
    )


@dataclass(frozen=True)
class YieldSettings:
    crop: float | None = option(
        None, "the constant crop score; the recorded mean by default", label="Crop scores", at_least=0
    )
    intensities: tuple[float, ...] = option((), "multiples of the fitted A; 1/16 to 16 by default", at_least=0)
    draws: int = option(1000, "draws of the fit to use for the curve", at_least=1, at_most=20_000)


@dataclass(frozen=True)
class LeastSquaresSettings:
    starts: int = option(60, "starting points, drawn from the priors", label="Starting points", at_least=2)
    draws: int = option(500, "bootstrap refits", at_least=10)
    residuals: Literal["raw", "log"] = option(
        "raw", "square the errors themselves, as the paper does, or their logs", words={"log": "Logarithmic"}
    )


PRESETS = {
    "frisman": Preset(
        "the paper's model: no process error, and the normal errors that least squares implies",
        options={"form": "deterministic", "errors": "normal", "harvest_function": "power"},
    ),
    "first-release": Preset("priors centred on a hunt that takes half the stock", options={"share": "half"}),
}
