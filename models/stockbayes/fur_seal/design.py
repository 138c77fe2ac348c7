"""The fur seal model's data, parameters and outputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.config import Preset
from stockbayes.core.errors import InputError, MissingPriorError
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws
from stockbayes.fur_seal.conflicts import find_conflicts, refuse_conflicts
from stockbayes.fur_seal.counts import CV_NAMES, Counts, count_rows
from stockbayes.fur_seal.data import read_herd
from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.fur_seal.examples import EXAMPLES
from stockbayes.fur_seal.herd import Herd, window, with_ages
from stockbayes.fur_seal.layout import CHANGE, STAGES, Layout, change_step, standardised_covariates
from stockbayes.fur_seal.options import FurSealOptions, FurSealScenario
from stockbayes.fur_seal.survivals import LEVELS
from stockbayes.model import Model
from stockbayes.priors.parameters import REAL, UNIT, Parameter, Priors
from stockbayes.priors.prior import lognormal
from stockbayes.samplers.settings import EXACT_REJECTION, NUTS, PYMC, REJECTION, SIR
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

#: A conflict that counts this many standard deviations out would not mend is a fault in the data.
_CONFLICT_SDS = 3.0
_MIN_BATCH, _MAX_BATCH, _MAX_BARREN_DRAWS = 200, 10_000, 200_000
_PRESETS = {
    "zhdanova-2018": Preset("survival by cohort, and exact counts", options={"structure": "cohort", "counts": "exact"}),
    "zhdanova-2020": Preset("survival by year, and exact counts", options={"structure": "yearly", "counts": "exact"}),
    "first-release": Preset("headlines and projections from the posterior alone", options={"robust": False}),
}
_SHARE = Parameter("bulls_counted", "share of the bulls that are counted", "", 1.0, UNIT, closed=(1.0,))
_LEAST_SHARE = 1e-9


class FurSealDesign(Model):
    name = "fur-seal"
    title = "Survival of male fur seals"
    purpose = "The survival of young, bachelor and adult male fur seals, on a rookery where pups and bulls are counted."
    data_needs = (
        "One table of at least eight years, with the year, the counts of pups and bulls, and the males harvested at "
        "each age from 2 to 6. The harvest of bulls and the counts' errors are optional."
    )
    citation = (
        "Zhdanova, O. L., Kuzin, A. E. & Frisman, E. Ya. (2018), doi:10.17537/2018.13.360; Zhdanova, O. L., Zhdanov, "
        "V. S., Kuzin, A. E. & Frisman, E. Ya. (2020), doi:10.22250/isu.2020.64.57-67. In Russian."
    )
    Options = FurSealOptions
    Scenario = FurSealScenario
    catch_notes = ("The catch is of bachelors. No bulls are taken unless harvest_bulls is set.",)
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, PYMC)
    presets = _PRESETS
    examples = EXAMPLES
    main_quantities = ("juvenile_survival_mean", "bachelor_survival_mean", "bull_survival_mean", "bulls_final")
    main_trajectories = ("juvenile_survival", "bachelor_survival", "bull_survival", "bulls")
    impossible_hint = "Check that counts and harvests are in animals, and allow higher survivals or more count error."
    constraints = ("enough_to_harvest",)
    options: FurSealOptions
    #: The draws that were last moved along the ridge, and the result. Catch advice projects them dozens of times.
    last_moved: tuple[Draws, Draws] | None = None

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        return {} if "robust" in saved else {"robust": False}

    @property
    def has_robust_layer(self) -> bool:
        """A moved herd fits the family's own data as well as before, and would ignore any that a user has added."""
        return self.options.robust and not self.changes and not self.departures

    @property
    def departures(self) -> list[str]:
        """The replaced equations that the papers' closed forms rest on. They take the pups as they find them."""
        return [name for name in self.replaced_equations if name != "expected_log_pups"]

    @property
    def single_parameters(self) -> list[str]:
        return [name for name, each in self.priors.parameters.items() if not each.dim]

    def equation_parameters(self, values: Any) -> SimpleNamespace:
        """``p``, from draws or from the PyMC model. Each has a last axis, to broadcast over ages or years."""
        return SimpleNamespace(**{name: values[name][..., None] for name in self.single_parameters if name in values})

    @classmethod
    def read(cls, sources: Sequence[Source], options: FurSealOptions) -> Inputs:
        return read_herd(sources, options)

    def prepare(self) -> None:
        options = self.options
        self.rows = window(self.inputs.tables["herd"], options.start_year, options.end_year)
        years = self.rows.index.to_numpy()
        self.final_year = int(years[-1])
        counted = self.select(count_rows(self.rows, options))
        self.counts = {series: Counts.of(series, counted, years) for series in CV_NAMES}
        aged = with_ages(self.rows, options.harvest_ages, self.cautions)
        self.herd = replace(Herd.from_rows(aged), pups=self.counts["pups"].value, bulls=self.counts["bulls"].value)
        #: The cohorts whose harvest is modelled as a share of them: those that were harvested and have reached seven.
        self.taken_by_rate: Array = self.herd.cohort_harvest.any(axis=0) & (options.harvest == "rate")
        self.taken_by_rate[self.herd.complete :] = False
        # A split by age that was assumed says nothing of any one cohort's size.
        self.taken_by_rate &= (self.herd.cohort_harvest == Herd.from_rows(self.rows).cohort_harvest).all(axis=0)
        # An exact count is conditioned on, and is no term of the likelihood.
        self.observations = counted[counted["log_sd"] > 0].reset_index(drop=True)
        is_bulls = (self.observations["series"] == "bulls").to_numpy()
        self.count_position: Array = self.observations["year"].to_numpy(dtype=int) - years[0] + len(years) * is_bulls
        covariates = standardised_covariates(self.rows, options.covariates)
        self.layout = Layout(options.structure == "cohort", covariates, change_step(years, options.change_year))
        self.coords = {
            YEAR: years.tolist(),
            "period": list(range(years[0] - self.layout.lead, years[-1] + 1)),
            "early_year": years[1:BULL_AGE].tolist(),
            "stage": STAGES,
            "age": [*map(str, range(BULL_AGE)), "bulls"],
        }
        effects = list(options.covariates)
        if options.change_year is not None:
            effects.insert(0, CHANGE)
        if effects:
            self.coords["effect"] = effects

    @property
    def whole_herd(self) -> Herd:
        """With the bulls that the counts miss, at the prior's median."""
        return replace(self.herd, bulls=self.herd.bulls / self.priors["bulls_counted"].median)

    def validate(self) -> None:
        """Refuse counts that the papers' equations could not produce."""
        most_pups, (fewest, most) = (
            self.counts["pups"].limits(_CONFLICT_SDS)[1],
            self.counts["bulls"].limits(_CONFLICT_SDS),
        )
        share = self.priors["bulls_counted"]
        bulls = fewest / share.support[1], most / max(share.support[0], _LEAST_SHARE)
        errors = (
            f" Errors of {_CONFLICT_SDS:g} standard deviations in the counts do not mend this."
            if len(self.observations)
            else ""
        )
        try:
            refuse_conflicts(
                find_conflicts(self.herd, self.options.structure, most_pups, bulls),
                "Correct them, leave a count out (exclude=pups:YEAR or bulls:YEAR), or allow more count error."
                f"{errors} If the counts miss some bulls, give bulls_counted a prior.",
            )
        except InputError as error:
            if find_conflicts(self.herd, self.options.structure, most_pups, (fewest, most / _LEAST_SHARE)):
                raise
            raise MissingPriorError(str(error), [(_SHARE.name, _SHARE.description, "Beta(4, 2)")]) from None
        if share.is_fixed and (strained := find_conflicts(self.whole_herd, self.options.structure)):
            conflicts = "1 conflict" if len(strained) == 1 else f"{len(strained)} conflicts"
            self.cautions.append(f"Only count error can explain {conflicts} in the data. {strained[0]}")

    def parameters(self) -> list[Parameter]:
        pups, bulls = (float(self.counts[series].guess[0]) for series in CV_NAMES)
        given = {name: spec for name, spec in self.given_priors.items() if name == _SHARE.name}
        bulls /= Priors([_SHARE], {}, given)[_SHARE.name].median
        spreads = [lognormal(0.4, 0.4), lognormal(0.25, 0.4), lognormal(0.2, 0.4)]
        effects = [f"Normal(0, {0.5 if name == CHANGE else 0.25})" for name in self.coords.get("effect", ())]
        return [
            Parameter("juvenile_ratio", "median of juvenile / bull survival", "", "Beta(6, 4)", UNIT),
            Parameter("bull_ratio", "median of bull / bachelor survival", "", "Beta(8, 2)", UNIT),
            Parameter("bachelor_level", "median bachelor survival", "per year", "Beta(17, 3)", UNIT),
            Parameter("sigma_survival", "spread of survival about its median", "logit units", spreads, dim="stage"),
            *(
                Parameter(f"{stage}_effect", f"shift in {stage} survival", "logit units", effects, REAL, "effect")
                for stage in LEVELS
                if effects
            ),
            Parameter("sigma_pups", "yearly change in pups", "log units", lognormal(0.1, 0.4)),
            Parameter("sigma_harvest", "change in harvest rate between cohorts", "logit units", lognormal(0.3, 0.5)),
            Parameter("early_recruitment", "recruits born before the data, per first bull", "", lognormal(0.3, 0.5)),
            Parameter("pups_start", "prior median of the first year's pups", "animals", pups),
            Parameter("bulls_start", "prior median of the first year's bulls", "animals", bulls),
            Parameter("sigma_start", "spread of the first pups, bulls and recruits", "log units", 0.5),
            _SHARE,
        ]

    def outputs(self) -> list[Quantity]:
        of_cohort = " of the cohort" if self.layout.by_cohort else ""
        change = f"mean bull survival from {self.options.change_year}, less that before"
        return [
            *(Quantity(f"{stage}_survival_mean", f"mean {stage} survival", "per year") for stage in STAGES),
            *([] if self.layout.change_step is None else [Quantity("bull_survival_change", change, "per year")]),
            Quantity("bulls_per_pup", "bulls counted for each male pup born"),
            Quantity("bulls_final", f"bulls in {self.herd.years[-1]}", "animals"),
            Quantity("juvenile_survival", "juvenile survival, first year", "", (YEAR,)),
            Quantity("bachelor_survival", f"bachelor survival{of_cohort}", "", (YEAR,)),
            Quantity("bull_survival", f"bull survival{of_cohort}", "", (YEAR,)),
            Quantity("juvenile_survival_two_year", "survival from birth to two", "", (YEAR,)),
            Quantity("pups", "pups of both sexes", "animals", (YEAR,)),
            Quantity("bachelors", "males aged 2-6", "animals", (YEAR,)),
            Quantity("recruits", "males turning seven", "animals", (YEAR,)),
            Quantity("bulls", "number of bulls", "animals", (YEAR,)),
            Quantity("males_at_age", "males by age, before the harvest", "animals", (YEAR, "age")),
            Quantity("log_pups", "log of the pups", "", (YEAR,), reported=False, latent=True),
            Quantity("first_bulls", "bulls in the first year", "animals", reported=False, latent=True),
            Quantity(
                "early_recruits", "recruits born before the data, less R7+", "animals", ("early_year",), False, True
            ),
            *(
                Quantity(f"{stage}_deviation", f"standardised {stage} deviation", "", (dim,), False, True)
                for stage, dim in zip(STAGES, (YEAR, "period", "period"), strict=True)
            ),
        ]

    def variable_values(self, draws: Draws) -> Draws:
        """A fit of format 1 has the herd's numbers, and not the random variables behind them."""
        values = super().variable_values(draws)
        if "bulls" not in draws or "early_recruits" in draws:
            return values
        early = draws["recruits"][:, 1:BULL_AGE] - self.herd.later_harvest[1:BULL_AGE]
        return values | {
            "log_pups": np.log(draws["pups"]),
            "first_bulls": draws["bulls"][:, 0],
            "early_recruits": early,
        }

    def draw_unconstrained(self, size: int, rng: np.random.Generator) -> Draws:
        return super().draw_prior(size, rng)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        """Independent draws, given that no cohort is ever smaller than its harvest."""
        return self.possible_herds(self.draw_unconstrained, size, rng)

    def possible_herds(self, draw: Callable[..., Draws], size: int, rng: np.random.Generator) -> Draws:
        batch = int(np.clip(size, _MIN_BATCH, _MAX_BATCH))
        batches, kept, barren = [], 0, 0
        while kept < size:
            possible = self.prior_weight(draws := draw(batch, rng)) > 0
            batches.append({name: values[possible] for name, values in draws.items()})
            kept, barren = kept + int(possible.sum()), 0 if possible.any() else barren + batch
            if barren >= _MAX_BARREN_DRAWS:
                raise InputError(
                    f"None of {barren:,} herds from the priors could yield this harvest. {self.impossible_hint}"
                )
        return {name: np.concatenate([each[name] for each in batches])[:size] for name in batches[0]}

    def total_log_likelihood(self, draws: Draws) -> Array:
        if any(counts.exact.any() for counts in self.counts.values()):
            raise InputError(
                "No draw from the prior meets an exact count. Use the sampler nuts, or give the counts some error."
            )
        return super().total_log_likelihood(draws)

    def files(self) -> dict[str, pd.DataFrame]:
        return {"herd": self.rows.reset_index()}

    def has_counts_of(self, other: "FurSealDesign") -> bool:
        """Whether two models were given the same counts, in the years that they share."""
        years = self.rows.index.intersection(other.rows.index)
        own, others = (model.rows.loc[years, list(CV_NAMES)] for model in (self, other))
        return len(years) > 0 and bool(np.allclose(own, others, equal_nan=True))
