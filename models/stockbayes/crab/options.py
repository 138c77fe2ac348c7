"""Options of the crab model, its projections and its samplers."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, option
from stockbayes.core.scenario import CatchScenario
from stockbayes.samplers.options import NutsSettings


@dataclass(frozen=True)
class CrabOptions(TableOptions):
    start_year: int | None = option(None, "first year modelled; earlier data are left out", label="First year")
    end_year: int | None = option(None, "last year modelled; later data are left out", label="Last year")
    legal_size: float | None = option(None, "smallest size that may be landed, if no table gives it", above=0)
    size_unit: Literal["mm", "cm"] | None = option(
        None,
        "unit of all sizes, priors included, if no header gives it",
        label="Unit of size",
        words={"mm": "mm", "cm": "cm"},
    )
    size_edges: tuple[float, ...] = option(
        (), "edges of the size classes; by default those of the data", label="Edges of the size classes", at_least=0
    )
    plus_group: bool | None = option(None, "whether the top class holds all larger animals; by default as in the data")
    sexes: Literal["auto", "pooled", "separate", "male"] = option(
        "auto",
        "one size structure, as in the paper; one for each sex; or males alone. auto follows what was measured",
        words={"auto": "Automatic", "male": "Males alone"},
    )
    recruitment: Literal["larval", "direct"] = option("larval", "from eggs and larvae, or into the first size classes")
    recruit_classes: int | None = option(
        None, "classes that direct recruits enter; a third of them", label="Size classes of recruits", at_least=1
    )
    scale_by: Literal["b0", "alpha_r"] = option(
        "b0",
        "which takes the prior that sets the stock's size: unfished legal biomass, or larval mortality",
        label="Stock size is set by",
        words={"b0": "Unfished legal biomass", "alpha_r": "Larval mortality"},
    )
    mortality: Literal["age", "constant"] = option(
        "age",
        "natural mortality by age (eq 10), or one rate for each sex",
        label="Natural mortality",
        words={"age": "By age"},
    )
    mortality_blocks: tuple[str, ...] = option((), "spans of years, such as 1980-1984, each with its own m_factor")
    ages: int = option(
        21, "number of age classes in the size-age key, a_k", label="Age classes", at_least=3, at_most=100
    )
    lifespan: Literal["fixed", "estimated"] = option("fixed", "whether a_k is the option ages, or has a prior")
    fishery_selectivity: Literal["ramp", "logistic"] = option("ramp", "the straight line of eq 9, or a logistic curve")
    retention: Literal["knife-edge", "logistic"] = option(
        "knife-edge", "keep all males above l_c, or a rising share", words={"knife-edge": "Knife-edge"}
    )
    selectivity_blocks: tuple[str, ...] = option((), "spans with their own selectivity, as FLEET:1975-1981")
    catchability_blocks: tuple[str, ...] = option((), "spans with their own catchability, as FLEET:1975-1981")
    recruitment_years: str | None = option(None, "the span, such as 1984-2023, whose mean recruitment sets B35")
    start: Literal["unfished", "fished", "free", "composition"] = option(
        "unfished",
        "equilibrium with no fishing or under initial_effort; estimated numbers; or the mean sizes seen",
        label="Initial state",
        words={"free": "Estimated numbers", "composition": "Mean sizes seen"},
    )
    burn_in: int = option(
        10,
        "years of varying recruitment between equilibrium and the data",
        label="Burn-in years",
        at_least=0,
        at_most=100,
    )
    mating_time: float | None = option(
        None,
        "years after the moult at which mature biomass is counted; by default as fishing opens",
        at_least=0,
        below=1,
    )
    catch_kind: Literal["exact", "noisy", "minimum"] = option(
        "noisy", "what a catch with no kind of its own is", label="Kind of catch"
    )
    catch_cv: float = option(
        0.1, "CV of a noisy catch that has none of its own", label="Catch CV", at_least=0.01, at_most=2
    )
    errors: Literal["lognormal", "normal"] = option(
        "lognormal",
        "lognormal indices with Dirichlet-multinomial sizes, or eq 32's normal errors on everything",
        label="Observation error distribution",
    )
    printed_forms: tuple[Literal["eq2", "eq3", "eq8", "eq11", "eq14", "eq15", "eq16"], ...] = option(
        (),
        "equations to use as printed, not corrected",
        label="Equations as printed",
        words={
            "eq2": "Equation 2",
            "eq3": "Equation 3",
            "eq8": "Equation 8",
            "eq11": "Equation 11",
            "eq14": "Equation 14",
            "eq15": "Equation 15",
            "eq16": "Equation 16",
        },
    )
    conventions: Literal["current", "first-release"] = option(
        "current",
        "first-release never models males alone unasked, and lets other data silence a survey",
        label="Defaults to follow",
        words={"first-release": "The first release's"},
    )

    def __post_init__(self) -> None:
        if self.scale_by == "alpha_r" and self.recruitment != "larval":
            raise InputError("scale_by=alpha_r needs recruitment=larval: direct recruits have no larval mortality.")


@dataclass(frozen=True)
class CrabScenario(CatchScenario):
    effort: tuple[float, ...] = option((), "effort in each coming year; the last value carries on", at_least=0)
    harvest_rate: tuple[float, ...] = option(
        (), "share of the legal biomass caught each year; the last value carries on", at_least=0, below=1
    )
    minimum_size: float | None = option(None, "smallest size kept from now on, in place of l_c", above=0)
    closure_below: float | None = option(
        None,
        "close the fishery in a year when legal biomass is under this share of the unfished",
        label="Close the fishery below",
        above=0,
        at_most=1,
    )
    recruitment_since: int | None = option(None, "centre future recruitment on the estimates from this year on")
    peak_effort: tuple[float, ...] = option(
        (), "effort as a multiple of each draw's largest so far", label="Multiple of peak effort", at_least=0
    )
    effort_cv: float = option(
        0.0, "CV of each year's effort about that set; the paper has 0.1", label="Effort CV", at_least=0, at_most=1
    )

    def __post_init__(self) -> None:
        if sum(map(bool, self.schedules())) > 1:
            raise InputError("Give only one of catch, effort, peak_effort and harvest_rate to project under.")
        if self.effort_cv and not (self.effort or self.peak_effort):
            raise InputError("effort_cv varies an effort. Give effort or peak_effort with it.")

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch, self.effort, self.peak_effort, self.harvest_rate]


@dataclass(frozen=True)
class YieldSettings:
    minimum_size: float | None = option(None, "smallest size kept, in place of l_c", above=0)
    draws: int = option(500, "draws of the fit to use", at_least=1)
    recruitment_years: str | None = option(None, "the span whose mean recruitment is assumed; the model's by default")


@dataclass(frozen=True)
class CrabNutsSettings(NutsSettings):
    # Where a series' error is near zero the posterior narrows sharply, and longer steps diverge.
    target_accept: float = option(
        0.92, "acceptance rate that sets the step size", label="Target acceptance rate", above=0, below=1
    )


@dataclass(frozen=True)
class IteratedSirSettings:
    proposals: int = option(
        10_000, "parameter vectors drawn in each round, N", label="Proposals in a round", at_least=10
    )
    draws: int = option(100, "vectors resampled in each round, S", at_least=2)
    epsilon: float = option(
        0.05, "stop when no parameter's mean moves by this share", label="Tolerance", above=0, below=1
    )
    max_rounds: int = option(50, "rounds before giving up", label="Maximum rounds", at_least=1)
