"""Options and presets of the catch-at-age model."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.config import Preset
from stockbayes.core.options import TableOptions, option
from stockbayes.core.window import WindowOptions
from stockbayes.samplers.options import QuickModelSettings


@dataclass(frozen=True, kw_only=True)
class AgeOptions(TableOptions, WindowOptions):
    """``sharing.py`` explains the lists of ages that share a parameter."""

    min_age: int | None = option(
        None, "the age of recruits; the catch's youngest by default", label="Youngest age", at_least=0
    )
    max_age: int | None = option(
        None, "the oldest age; older fish are added to a plus group", label="Oldest age", at_least=1
    )
    plus_group: bool = option(True, "whether the oldest age keeps its survivors")
    survey_plus_groups: tuple[str, ...] = option(
        (), "surveys whose oldest age counts all older fish too", label="Surveys with a plus group"
    )
    index_kinds: tuple[str, ...] = option(
        (), "what indices without ages follow, as SURVEY:ssb, biomass or fishable", label="Kinds of index"
    )
    fbar_ages: str | None = option(
        None, "the ages whose mean F is Fbar, as 5-7; by default those most caught", label="Ages of Fbar"
    )

    fishing: Literal["walk", "separable"] = option(
        "walk",
        "a random walk of F at each age, or selectivity times one F",
        label="Fishing mortality",
        words={"walk": "Random walk in F"},
    )
    f_correlation: Literal["ar1", "equal", "none"] = option(
        "ar1",
        "how the steps of F are correlated across ages",
        label="Correlation of F across ages",
        words={"ar1": "Autoregressive (AR1)"},
    )
    selectivity: Literal["logistic", "ages"] = option(
        "ages", "if separable: a logistic curve, or a value for each age", words={"ages": "A value for each age"}
    )
    selectivity_blocks: tuple[int, ...] = option((), "if separable: the years in which a new selectivity begins")
    survival_error: bool = option(True, "whether survival has process error", label="Process error in survival")
    recruitment: Literal["walk", "mean", "beverton-holt", "ricker", "hockey-stick"] = option(
        "walk",
        "what recruitment varies about: last year's, a mean, or a stock-recruit curve",
        words={"walk": "Random walk", "mean": "About a mean", "beverton-holt": "Beverton–Holt"},
    )

    errors: Literal["lognormal", "multinomial", "dirichlet-multinomial"] = option(
        "lognormal",
        "lognormal numbers at age, or lognormal totals with age proportions",
        label="Observation error distribution",
        words={"dirichlet-multinomial": "Dirichlet-multinomial"},
    )
    sample_size: int = option(100, "the fish in each sample of age proportions", at_least=2)
    correlated_ages: tuple[str, ...] = option(
        (), "fleets whose errors are correlated across ages, as FLEET[:AGES]", label="Errors correlated across ages"
    )
    heavy_tails: tuple[str, ...] = option((), "the share of a fleet's errors that are Student's t, as FLEET:0.05")

    f_ages: tuple[str, ...] = option(
        (), "ages that share one F, as 8-9; by default the two oldest", label="Ages that share F"
    )
    q_ages: tuple[str, ...] = option(
        (),
        "ages that share a catchability, as SURVEY:6-7; by default its two oldest",
        label="Ages that share a catchability",
    )
    sigma_f_ages: tuple[str, ...] = option(
        (), "ages whose steps of F have their own sd", label="Age groups of the steps in F"
    )
    sigma_n_ages: tuple[str, ...] = option(
        (), "ages whose survival error has its own sd", label="Age groups of survival error"
    )
    sigma_obs_ages: tuple[str, ...] = option(
        (), "ages whose observation error has its own sd, as FLEET:AGES", label="Age groups of observation error"
    )

    recent_years: int = option(
        5, "the last years whose selectivity and biology give reference points and forecasts", at_least=1
    )
    recruitment_years: str | None = option(None, "the years of mean recruitment, as 1990-2016; by default all")
    spr_target: float = option(
        0.4,
        "the share of unfished spawning per recruit whose F stands in for Fmsy",
        label="Target spawning potential ratio",
        above=0,
        below=1,
    )
    blim: float | None = option(None, "the limit of spawning biomass, in tonnes", above=0)
    btrigger: float | None = option(None, "MSY Btrigger, in tonnes", label="MSY Btrigger", above=0)


@dataclass(frozen=True)
class AgeNutsSettings(QuickModelSettings):
    """The pilots leave only the step size to tune, and the posterior is round enough for that to be quick."""

    tune: int = option(100, "tuning steps in each chain, after the pilot runs", label="Tuning steps", at_least=20)


PRESETS = {
    "separable": Preset(
        "the textbook statistical catch-at-age model: selectivity times a yearly F, exact survival, recruits about a "
        "mean, and total catches and indices with age proportions",
        options={
            "fishing": "separable",
            "survival_error": False,
            "recruitment": "mean",
            "errors": "dirichlet-multinomial",
        },
    ),
}
