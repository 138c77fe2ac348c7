"""What a closed loop assumes, and the named trials that change it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import build_options, option

BASE = "base"
TRIALS: Mapping[str, Mapping[str, float]] = {
    "low-productivity": {"productivity": 0.5},
    "falling-productivity": {"productivity": 0.5, "productivity_years": 20},
    "catastrophe": {"loss": 0.5},
    "under-reporting": {"overage": 1.3, "catch_bias": 1 / 1.3},
    "overage": {"overage": 1.15, "implementation_cv": 0.075},
    "index-bias": {"index_bias": 2},
    "index-creep": {"index_creep": 0.02},
    "hyperstability": {"index_power": 0.5},
    "noisy-surveys": {"index_error": 2, "index_rho": 0.5},
    "sparse-surveys": {"survey_interval": 8},
}


@dataclass(frozen=True, kw_only=True)
class World:
    """How the population, the fishery and the data behave. A trial changes some of these, and no rule is told."""

    process_noise: bool = option(True, "whether there are good and bad years", label="Process error")
    productivity: float = option(
        1.0, "a factor on growth, births or recruitment", label="Factor on productivity", above=0
    )
    productivity_years: int = option(
        0, "years over which that factor comes about", label="Years of the change in productivity", at_least=0
    )
    loss: float = option(0.0, "the share of the stock that dies at once", label="Sudden loss", at_least=0, below=1)
    loss_after: int = option(5, "simulated years before that loss", label="Years before the loss", at_least=0)
    overage: float = option(1.0, "the mean catch over its limit", at_least=0)
    implementation_cv: float = option(
        0.0, "of the catch about that mean", label="Implementation CV", at_least=0, at_most=2
    )
    most_taken: float | None = option(
        None,
        "the largest share of the stock caught in a year; by default the family's",
        label="Largest share caught",
        above=0,
        at_most=1,
    )
    catch_bias: float = option(1.0, "the reported catch over the true one", above=0)
    catch_cv: float = option(
        0.0, "of each year's report, beyond the fit's own error", label="Catch CV", at_least=0, at_most=2
    )
    index_bias: float = option(1.0, "a factor on every new survey", above=0)
    index_creep: float = option(0.0, "the yearly rise in the surveys' catchability", above=-1)
    index_power: float = option(1.0, "surveys follow the stock to this power; below 1 they hide a decline", at_least=0)
    index_error: float = option(
        1.0, "a factor on the fit's survey errors", label="Factor on the survey errors", at_least=0
    )
    index_rho: float = option(
        0.0,
        "the correlation of a survey's error from year to year",
        label="Autocorrelation of survey errors",
        above=-1,
        below=1,
    )
    survey_interval: int | None = option(None, "years between surveys, in place of the recent gaps", at_least=1)


@dataclass(frozen=True, kw_only=True)
class Management:
    """When decisions are made, and on what assessment."""

    years: int = option(30, "years whose catch the rule sets", label="Years ahead", at_least=1, at_most=500)
    lag: int | None = option(
        None, "data of one year set the catch so many years later", label="Data lag", at_least=1, at_most=11
    )
    series_lags: tuple[str, ...] = option((), "longer lags of some surveys, as NAME:3")
    interim_catch: tuple[float, ...] = option(
        (), "catches before the rule's first, in place of status quo F", label="Catch before the advice", at_least=0
    )
    last_advice: float | None = option(
        None, "the advice in force as the rule begins", label="Advice in force", at_least=0
    )
    interval: int | None = option(
        None, "years between decisions, in place of each rule's own", label="Years between decisions", at_least=1
    )
    decision_years: tuple[int, ...] = option((), "the only years, after the first, whose catch is decided afresh")
    assessment: Literal["update", "shortcut", "perfect"] = option(
        "update",
        "the posterior updated with the new data, the truth with an error, or the truth",
        label="Future assessments",
        words={"update": "Updated posterior", "shortcut": "Shortcut", "perfect": "Perfect knowledge"},
    )
    particles: int | None = option(None, "of each update; by default the family's number", at_least=20, at_most=50_000)
    shortcut_error: float = option(0.2, "the log sd of the shortcut's error in the stock", at_least=0, at_most=2)
    shortcut_rho: float = option(
        0.4, "its correlation from year to year", label="Autocorrelation of the shortcut", above=-1, below=1
    )
    seed: int = option(1, "the same seed gives the same futures", at_least=0)


@dataclass(frozen=True, kw_only=True)
class Scoring:
    replicates: int = option(500, "simulated futures", at_least=2, at_most=1_000_000)
    limit: float | None = option(
        None,
        "the status below which risks are counted; by default the family's",
        label="Limit reference point",
        above=0,
    )
    assessed_by: str | None = option(None, "of several fits, the one whose model assesses every replicate")
    refits: int = option(0, "replicates whose update is checked against a full refit by NUTS", at_least=0, at_most=50)
    tune: tuple[str, ...] = option(
        (), "the setting to tune, as SETTING for every rule that has it or RULE:SETTING", label="Setting to tune"
    )
    risk: float = option(0.05, "the value that tuning aims at", label="Target of tuning", above=0, below=1)
    tune_statistic: Literal[
        "risk_below_limit", "risk_ever_below_limit", "risk_worst_year", "above_target", "kobe_green"
    ] = option(
        "risk_below_limit",
        "the statistic that is to have that value",
        label="Statistic to tune",
        words={
            "risk_below_limit": "Risk of being below the limit",
            "risk_ever_below_limit": "Risk of ever being below the limit",
            "risk_worst_year": "Risk in the worst year",
            "above_target": "Chance of being above the target",
            "kobe_green": "Chance of the green Kobe quadrant",
        },
    )
    tune_range: tuple[float, ...] = option(
        (), "the ends of the search; by default a tenth to four times the setting", label="Range of the search"
    )


def worlds(base: World, trials: str | Iterable[str] | Mapping[str, Mapping[str, Any]]) -> dict[str, World]:
    """The base and each trial. A trial is a shipped name, ``NAME:SETTING=VALUE,...``, or a name with its settings."""
    if not isinstance(trials, Mapping):
        specs = [trials] if isinstance(trials, str) else list(trials)
        names = [name for spec in specs for name in ([spec] if ":" in spec else spec.split(","))]
        trials = dict(map(_trial, [each for name in names for each in (TRIALS if name == "all" else [name])]))
    if BASE in trials:
        raise InputError(f"'{BASE}' is the run with no trial. Give your trial another name.")
    changed = {name: build_options(World, asdict(base) | dict(own), "trial setting") for name, own in trials.items()}
    return {BASE: base, **changed}


def _trial(spec: str) -> tuple[str, Mapping[str, Any]]:
    name, _, text = (part.strip() for part in spec.partition(":"))
    key = re.sub(r"[\s_]+", "-", name.casefold())
    if not text:
        if key not in TRIALS:
            raise unknown_name("trial", name, TRIALS)
        return key, TRIALS[key]
    if not all("=" in part for part in text.split(",")):
        raise InputError(f"The trial '{name}' takes settings as NAME=VALUE, such as productivity=0.7, not '{text}'.")
    own = {setting.strip(): value for setting, _, value in (part.partition("=") for part in text.split(","))}
    return spec if key in TRIALS else name, {**TRIALS.get(key, {}), **own}
