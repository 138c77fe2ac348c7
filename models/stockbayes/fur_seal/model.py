"""The survivals of male fur seals as ordered latent parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.core.config import Preset
from stockbayes.core.densities import normal_log_density
from stockbayes.core.errors import InputError
from stockbayes.core.parameters import REAL, UNIT, Parameter
from stockbayes.core.priors import lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws
from stockbayes.fur_seal import generative
from stockbayes.fur_seal.conflicts import find_conflicts, refuse_conflicts
from stockbayes.fur_seal.counts import CV_NAMES, Counts, count_rows
from stockbayes.fur_seal.data import read_herd
from stockbayes.fur_seal.dynamics import BULL_AGE, HARVEST_AGES
from stockbayes.fur_seal.examples import EXAMPLES
from stockbayes.fur_seal.herd import Herd, window
from stockbayes.fur_seal.layout import CHANGE, STAGES, Layout, change_step, standardised_covariates
from stockbayes.fur_seal.options import FurSealOptions, FurSealScenario
from stockbayes.handles.model import Model
from stockbayes.samplers.settings import EXACT_REJECTION, NUTS, REJECTION, SIR
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.fur_seal.bounds import Bounds
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

#: A conflict that counts this many standard deviations out would not mend is a fault in the data.
_CONFLICT_SDS = 3.0
_PRESETS = {
    "zhdanova-2018": Preset("survival by cohort, and exact counts", options={"structure": "cohort", "counts": "exact"}),
    "zhdanova-2020": Preset("survival by year, and exact counts", options={"structure": "yearly", "counts": "exact"}),
}


class FurSeal(Model):
    """Males from birth to bulls, with yearly survivals 0 < juvenile < bull < bachelor < 1.

    Bachelor survival, bull over bachelor and juvenile over bull are each logit-normal about a level, with optional
    effects of a change point and of covariates. Pups follow a random walk on the log scale. A herd in which a cohort is
    ever smaller than its harvest has zero probability. The share of a cohort that is taken drifts from one to the
    next, unless ``harvest="quota"``. Counts are lognormal about the true numbers, or exact.
    The dynamics are eqs 1-7 of Zhdanova et al. (2020); docs/fur-seal.md has the rest.

    >>> FurSeal("tyuleniy-simulated", change_year=1988).coords["effect"]
    ['change']
    """

    name = "fur-seal"
    title = "Survival of male fur seals"
    citation = (
        "Zhdanova, O. L., Kuzin, A. E. & Frisman, E. Ya. (2018), doi:10.17537/2018.13.360; Zhdanova, O. L., Zhdanov, "
        "V. S., Kuzin, A. E. & Frisman, E. Ya. (2020), doi:10.22250/isu.2020.64.57-67. In Russian."
    )
    Options = FurSealOptions
    Scenario = FurSealScenario
    catch_notes = ("The catch is of bachelors. No bulls are taken unless harvest_bulls is set.",)
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR)
    presets = _PRESETS
    examples = EXAMPLES
    main_quantities = ("juvenile_survival_mean", "bachelor_survival_mean", "bull_survival_mean", "bulls_final")
    main_trajectories = ("juvenile_survival", "bachelor_survival", "bull_survival", "bulls")
    impossible_hint = "Check that counts and harvests are in animals, and allow higher survivals or more count error."
    options: FurSealOptions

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
        self.herd = replace(Herd.from_rows(self.rows), pups=self.counts["pups"].value, bulls=self.counts["bulls"].value)
        #: The cohorts whose harvest is modelled as a share of them: those that were harvested and have reached seven.
        self.taken_by_rate: Array = self.herd.cohort_harvest.any(axis=0) & (options.harvest == "rate")
        self.taken_by_rate[self.herd.complete :] = False
        # An exact count is conditioned on, and is no term of the likelihood.
        self.observations = counted[counted["log_sd"] > 0].reset_index(drop=True)
        is_bulls = (self.observations["series"] == "bulls").to_numpy()
        self.count_position: Array = self.observations["year"].to_numpy(dtype=int) - years[0] + len(years) * is_bulls
        covariates = standardised_covariates(self.rows, options.covariates)
        self.layout = Layout(options.structure == "cohort", covariates, change_step(years, options.change_year))
        self.coords = {
            YEAR: years.tolist(),
            "period": list(range(years[0] - self.layout.lead, years[-1] + 1)),
            "stage": STAGES,
            "age": [*map(str, range(BULL_AGE)), "bulls"],
        }
        if effects := [CHANGE] * (options.change_year is not None) + list(options.covariates):
            self.coords["effect"] = effects
        self._check_counts()

    def _check_counts(self) -> None:
        most_pups, bulls = self.counts["pups"].limits(_CONFLICT_SDS)[1], self.counts["bulls"].limits(_CONFLICT_SDS)
        errors = (
            f" Errors of {_CONFLICT_SDS:g} standard deviations in the counts do not mend this."
            if len(self.observations)
            else ""
        )
        refuse_conflicts(
            find_conflicts(self.herd, self.options.structure, most_pups, bulls),
            f"Correct them, leave a count out (exclude=pups:YEAR or bulls:YEAR), or allow more count error.{errors}",
        )
        if strained := find_conflicts(self.herd, self.options.structure):
            self.cautions.append(
                f"Only count error can explain {len(strained)} conflict{'s' * (len(strained) > 1)} in the data. "
                f"{strained[0]}"
            )

    def parameters(self) -> list[Parameter]:
        pups, bulls = (float(self.counts[series].guess[0]) for series in CV_NAMES)
        spreads = [lognormal(0.4, 0.4), lognormal(0.25, 0.4), lognormal(0.2, 0.4)]
        effects = [f"Normal(0, {0.5 if name == CHANGE else 0.25})" for name in self.coords.get("effect", ())]
        return [
            Parameter("juvenile_ratio", "median of juvenile / bull survival", "", "Beta(6, 4)", UNIT),
            Parameter("bull_ratio", "median of bull / bachelor survival", "", "Beta(8, 2)", UNIT),
            Parameter("bachelor_level", "median bachelor survival", "per year", "Beta(17, 3)", UNIT),
            Parameter("sigma_survival", "spread about that median", "logit units", spreads, dim="stage"),
            *(
                Parameter(f"{stage}_effect", f"shift in {level}", "logit units", effects, REAL, "effect")
                for stage, level in generative.LEVELS.items()
                if effects
            ),
            Parameter("sigma_pups", "yearly change in pups", "log units", lognormal(0.1, 0.4)),
            Parameter("sigma_harvest", "change in harvest rate between cohorts", "logit units", lognormal(0.3, 0.5)),
            Parameter("early_recruitment", "recruits born before the data, per first bull", "", lognormal(0.3, 0.5)),
            Parameter("pups_start", "prior median of the first year's pups", "animals", pups),
            Parameter("bulls_start", "prior median of the first year's bulls", "animals", bulls),
            Parameter("sigma_start", "spread of the first pups, bulls and recruits", "log units", 0.5),
        ]

    def outputs(self) -> list[Quantity]:
        of_cohort = " of the cohort" if self.layout.by_cohort else ""
        change = f"mean bull survival from {self.options.change_year}, less that before"
        return [
            *(Quantity(f"{stage}_survival_mean", f"mean {stage} survival", "per year") for stage in STAGES),
            *([] if self.layout.change_step is None else [Quantity("bull_survival_change", change, "per year")]),
            Quantity("bulls_final", f"bulls in {self.herd.years[-1]}", "animals"),
            Quantity("juvenile_survival", "juvenile survival, first year", "", (YEAR,)),
            Quantity("bachelor_survival", f"bachelor survival{of_cohort}", "", (YEAR,)),
            Quantity("bull_survival", f"bull survival{of_cohort}", "", (YEAR,)),
            Quantity("juvenile_survival_two_year", "survival from birth to two", "", (YEAR,)),
            Quantity("pups", "pups of both sexes", "animals", (YEAR,), latent=True),
            Quantity("bachelors", "males aged 2-6", "animals", (YEAR,)),
            Quantity("recruits", "males turning seven", "animals", (YEAR,)),
            Quantity("bulls", "number of bulls", "animals", (YEAR,), latent=True),
            Quantity("males_at_age", "males by age, before the harvest", "animals", (YEAR, "age")),
            *(
                Quantity(f"{stage}_deviation", f"standardised {stage} deviation", "", (dim,), False, True)
                for stage, dim in zip(STAGES, (YEAR, "period", "period"), strict=True)
            ),
        ]

    def build(self) -> "pm.Model":
        from stockbayes.fur_seal.graph import build

        return build(self, observed=True)

    def sampling_model(self) -> "pm.Model":
        from stockbayes.fur_seal.graph import build

        return build(self, observed=False)

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        from stockbayes.fur_seal.graph import starting_values

        return starting_values(self, rng)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        return generative.draw_constrained(self, size, rng)

    def derive(self, draws: Draws) -> Draws:
        layout, years = self.layout, len(self.herd)
        juvenile, bull, bachelor = generative.ordered_survivals(draws, layout)
        recruits = generative.recruits_by_year(self, draws["bulls"], bull)
        numbers = generative.numbers_at_age(self, draws, juvenile, bachelor, recruits)
        two_year = juvenile * bachelor[:, layout.life_periods(years)[0]]
        if not layout.by_cohort:
            two_year[:, -1] = np.nan
        # Means are over the survivals that lead from one count to another.
        stepped, reared = bull[:, : years - 1], slice(self.herd.complete)
        lived = np.unique(layout.life_periods(years)[:, reared])
        derived = {
            "juvenile_survival_mean": juvenile[:, reared].mean(axis=1),
            "bull_survival_mean": stepped.mean(axis=1),
            "bachelor_survival_mean": bachelor[:, lived].mean(axis=1),
            "bulls_final": draws["bulls"][:, -1],
            "juvenile_survival": juvenile,
            "bachelor_survival": bachelor[:, layout.lead :],
            "bull_survival": bull[:, layout.lead :],
            "juvenile_survival_two_year": two_year,
            "bachelors": numbers[..., 2:BULL_AGE].sum(axis=2),
            "recruits": np.column_stack([np.full(len(recruits), np.nan), recruits]),
            "males_at_age": numbers,
        }
        if (step := layout.change_step) is not None:
            derived["bull_survival_change"] = stepped[:, step:].mean(axis=1) - stepped[:, :step].mean(axis=1)
        return derived

    def expected(self, draws: Draws) -> Array:
        return np.hstack([draws["pups"], draws["bulls"]])[:, self.count_position]

    def log_likelihood(self, draws: Draws) -> Array:
        count, sd = self.observations["value"].to_numpy(), self.observations["log_sd"].to_numpy()
        return normal_log_density(np.log(count), np.log(self.expected(draws)), sd) - np.log(count)

    def total_log_likelihood(self, draws: Draws) -> Array:
        if any(counts.exact.any() for counts in self.counts.values()):
            raise InputError("No draw from the prior meets an exact count. Use nuts, or give the counts some error.")
        return self.log_likelihood(draws).sum(axis=1) + generative.harvest_log_weight(self, draws)

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return rng.lognormal(np.log(self.expected(draws)), self.observations["log_sd"].to_numpy())

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """A herd from the prior, counted in the same years. Harvests taken by rate keep their split by age."""
        draws = generative.draw_constrained(self, 1, rng, new_harvest=True)
        scale = pd.Series(draws.pop("harvest_scale")[0], self.rows.index)
        rows, errors = self.rows.drop(columns="lander", errors="ignore"), count_rows(self.rows, self.options)
        for age in HARVEST_AGES:
            rows[f"harvest_{age}"] *= scale.shift(age, fill_value=1.0)
        for series in CV_NAMES:
            log_sd = Counts.of(series, errors, self.herd.years).log_sd
            rows[series] = draws[series][0] * np.exp(log_sd * rng.standard_normal(len(rows)))
        inputs = self.inputs.with_simulated(herd=rows.reset_index())
        return inputs, self.replace(inputs, keep_defaults=True).complete(draws)

    def files(self) -> dict[str, pd.DataFrame]:
        return {"herd": self.rows.reset_index()}

    def bounds(self, method: str = "joint", **settings: object) -> "Bounds":
        """The bounds of a published method, or of ``yearly-exact``. ``settings`` are those of ``MethodSettings``."""
        from stockbayes.fur_seal.bounds import find_bounds

        return find_bounds(self, method, settings)

    def has_counts_of(self, other: "FurSeal") -> bool:
        """Whether two models were given the same counts, in the years that they share."""
        years = self.rows.index.intersection(other.rows.index)
        own, others = (model.rows.loc[years, list(CV_NAMES)] for model in (self, other))
        return len(years) > 0 and bool(np.allclose(own, others, equal_nan=True))

    def project(self, draws: Draws, scenario: FurSealScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.fur_seal.projection import project_herd

        return project_herd(self, draws, scenario, rng)

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.fur_seal.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.fur_seal.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.fur_seal.sections import report_sections

        return report_sections(self, fit)
