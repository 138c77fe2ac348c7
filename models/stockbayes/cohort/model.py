"""The cohort model: its data, parameters and outputs, joined to its equations, samplers and report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbayes.cohort import reproduction
from stockbayes.cohort.data import read_cohort_data
from stockbayes.cohort.examples import EXAMPLES
from stockbayes.cohort.options import PRESETS, CohortOptions, CohortScenario
from stockbayes.cohort.simulator import CohortSimulator
from stockbayes.cohort.uncertain_pregnancy import SAMPLED, UncertainPregnancy
from stockbayes.core.errors import InputError
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.observations import label_observations
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws
from stockbayes.core.window import catch_window, surveys_in_window
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import UNIT, Parameter
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.priors.variables import variable_values
from stockbayes.samplers.settings import ADAPTIVE_SIR, GRID, MODE, NUTS, PYMC, SHORT_SIR, ModeSettings
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source
from stockbayes.tables.template import template_of

#: Seals aged 1+ for each pup, the conversion that Korzhev & Zabavnikov use.
_ADULTS_PER_PUP = 5

LEAST_SQUARES = Sampler(
    "least-squares",
    "the paper's fit of n_start to the pup counts",
    ModeSettings,
    "stockbayes.cohort.least_squares:sample",
    uses_likelihood=False,
)


class Cohort(UncertainPregnancy):
    """Pups and ages 1 and over, with known catches and reproduction, fitted to pup counts.

    ``n_start`` is the number aged 1+ in the year before the first catch, and ``m`` and ``m0`` the natural mortality,
    per year, of older seals and of pups. There is no density dependence. A subclass may replace any of the
    methods that ``equations`` names.
    """

    citation = (
        "The model of the ICES/NAFO/NAMMCO Working Group on Harp and Hooded Seals, and its version in Korzhev, V. A. & "
        "Zabavnikov, V. B. (2017), Estimation of the White Sea harp seal population abundance by biological "
        "information lack. In Russian."
    )
    Options = CohortOptions
    Scenario = CohortScenario
    constraints = ("running_low",)
    presets = PRESETS
    examples = EXAMPLES
    main_quantities = ("n_start", "m", "m0", "pups_final", "one_plus_final", "total_final")
    main_trajectories = ("one_plus", "pups")
    impossible_hint = "The catches exhaust the population: allow a larger n_start or a lower m, and check the units."
    samplers = (NUTS, MODE, LEAST_SQUARES, SHORT_SIR, GRID, ADAPTIVE_SIR, PYMC)
    paper_sampler = LEAST_SQUARES.name
    paper_method = lazy_method("stockbayes.cohort.paper_method:paper_method")
    status = lazy_method("stockbayes.cohort.report:status_sentences")
    fit_cautions = lazy_method("stockbayes.cohort.report:fit_cautions")
    report_sections = lazy_method("stockbayes.cohort.report:report_sections")

    @classmethod
    def read(cls, sources: Sequence[Source], options: CohortOptions) -> Inputs:
        return read_cohort_data(sources, options)

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("seals-simulated", "catches", "pup_surveys", "pregnancy", "maturity")

    def prepare(self) -> None:
        options, tables = self.options, self.inputs.tables
        totals = tables["catch"].assign(catch=tables["catch"]["pups"] + tables["catch"]["one_plus"])
        window = catch_window(totals, options, self.cautions)
        self.final_year = int(window.index[-1])
        self.years = np.arange(window.index[0] - 1, self.final_year + 2)
        self.catches = np.pad(
            totals.set_index("year").loc[window.index, ["pups", "one_plus"]].to_numpy(), ((1, 1), (0, 0))
        )
        self.observations = surveys_in_window(self.select(tables["surveys"]), totals, window, options, self.notes)
        if self.observations.empty:
            raise InputError(f"There is no pup count to fit. Give a table of year, pups and cv. {' '.join(self.notes)}")
        self.counts = self.observations["value"].to_numpy()
        self.survey_step = self.observations["year"].to_numpy() - self.years[0]
        self.own_cv = np.where(options.survey_errors, self.observations["cv"].to_numpy(), np.nan)
        if _ADULTS_PER_PUP * self.counts.min() < options.min_stock:
            row = self.observations.iloc[int(self.counts.argmin())]
            raise InputError(
                f"{row['place']}: {row['value']:g} pups imply fewer seals than min_stock, {options.min_stock:g}. Give "
                "single animals, or '(thousands)' in the header; for a small population, lower min_stock."
            )
        self.coords = {YEAR: self.years.tolist(), "age": list(range(1, options.ages + 1))}
        self._prepare_reproduction()

    def _prepare_reproduction(self) -> None:
        options, tables = self.options, self.inputs.tables
        trend = self.pregnancy_trend(self.years) if options.pregnancy == "trend" else None
        self.pregnancy = reproduction.pregnancy_by_year(
            tables["pregnancy"], self.years, self.final_year, options, trend
        )
        self.ogives = reproduction.sampled_by(
            tables["maturity"], "period_start", options, "maturity ogive (columns age, proportion_mature)"
        )
        self.samples, self.sample_slopes = reproduction.pregnancy_samples(
            tables["pregnancy"], self.years, self.final_year, options
        )
        if len(self.samples) and options.pregnancy_errors is False:
            self.cautions.append(
                "The pregnancy rates are taken as known, though they have standard errors, so the number of older "
                "seals and the trend look surer than they are. To use the errors, set pregnancy_errors=true."
            )
        elif len(self.samples):
            self.coords["sample"] = self.samples.index.tolist()

    def validate(self) -> None:
        for equation, option, value in (("ogive", "maturity", "logistic"), ("pregnancy_trend", "pregnancy", "trend")):
            if equation in self.replaced_equations and getattr(self.options, option) != value:
                raise InputError(f"The replaced {equation} would go unused. Set the option {option}={value}.")

    def for_sampler(self, sampler: str) -> Self:
        """The working group's mode, the paper's least squares and the grid are all of the model with known rates."""
        if "sample" not in self.coords or self.options.pregnancy_errors or self.edit:
            return self
        if sampler not in {"mode", "least-squares", "grid"} or any(
            SAMPLED in name for name in self.given_priors.keys() - self.optional_priors
        ):
            return self
        known = self.replace(pregnancy_errors=False)
        known.config = self.config
        return known

    @cached_property
    def maturity(self) -> Array:  # type: ignore[override]
        """Worked out on first use, since fitting an ogive loads SciPy."""
        return reproduction.maturity_by_year(self.ogives, self.years, self.options, self.ogive)

    def parameters(self) -> list[Parameter]:
        """Defaults come from the data's own table of priors, where it has them."""
        defaults = {
            "n_start": lognormal(_ADULTS_PER_PUP * self.counts.max(), 1.0),
            "m": Prior("Normal", (0.09, 0.05)),
            "m0": Prior("Normal", (0.27, 0.05)),
        } | {row.parameter: Prior("Normal", (row.mean, row.sd)) for row in self.inputs.tables["priors"].itertuples()}
        parameters = [
            Parameter("n_start", f"number aged 1+ in {self.years[0]}", "seals", defaults["n_start"]),
            Parameter("m", "natural mortality at ages 1+", "per year", defaults["m"], UNIT),
            Parameter("m0", "natural mortality of pups", "per year", defaults["m0"], UNIT, closed=UNIT),
        ]
        if not self.options.survey_errors or self.inputs.tables["surveys"]["cv"].isna().any():
            parameters.append(Parameter("sigma_obs", "CV of counts that have none of their own", "", "Gamma(2, 8)"))
        if "sample" in self.coords:
            errors = [Prior("Normal", (row.rate, row.se)) for row in self.samples.itertuples()]
            parameters.append(Parameter(SAMPLED, "true pregnancy rate of a sample", "", errors, UNIT, "sample", (1,)))
        if self.options.random_pregnancy:
            parameters += [
                Parameter("sigma_pregnancy", "spread of the pregnancy rate", "logit units", "Gamma(2, 2)"),
                Parameter(
                    "rho_pregnancy", "correlation of the pregnancy rate from year to year", "", "Beta(4, 2)", (-1, 1)
                ),
            ]
        return parameters

    def outputs(self) -> list[Quantity]:
        sizes = {"pups": "number of pups", "one_plus": "number aged 1+", "total": "number of all ages"}
        outputs = [
            *(Quantity(f"{name}_final", f"{text} in {self.final_year}", "seals") for name, text in sizes.items()),
            Quantity("n_max", "largest number of all ages", "seals"),
            Quantity("depletion_final", f"number in {self.final_year} / largest number"),
            *(Quantity(name, text, "seals", (YEAR,)) for name, text in sizes.items()),
            Quantity("pregnancy", "pregnancy rate", "", (YEAR,)),
            Quantity("numbers_at_age", f"number at age in {self.years[-1]}", "seals", ("age",), reported=False),
        ]
        if self.options.random_pregnancy:
            outputs.append(
                Quantity("pregnancy_innovation", "pregnancy shock", "", (YEAR,), reported=False, latent=True)
            )
        return outputs

    def landmarks(self) -> Landmarks:
        return Landmarks(
            "total",
            catch=self.catches.sum(axis=1),
            absolute_series=self.observations["series"].unique().tolist(),
            headlines=("total_final", "depletion_final"),
            states=("pregnancy_innovation",),
        )

    def standardised_errors(self, draws: Draws) -> Draws:
        return {"sigma_pregnancy": draws["pregnancy_innovation"]} if self.options.random_pregnancy else {}

    def simulator(self, draws: Draws, scenario: CohortScenario) -> CohortSimulator:
        return CohortSimulator(self, draws, scenario)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.cohort.coordinates import start_from_counts

        yield {"n_start from the counts": partial(start_from_counts, self)}
        if self.replaced_equations or not self.options.random_pregnancy:
            yield {}

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """The best of a few prior draws, since most of the prior dies out and has no slope to climb."""
        draws = self.tamed.draw_prior(100, rng)
        best = int(self.tamed.total_log_likelihood(draws).argmax())
        return {name: values[best] for name, values in draws.items()} | variable_values(self.priors, draws, best)

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the catches, the reproduction and each count's error; draw a population and new counts.

        Data sets with a count that the reader would refuse are drawn again, which leaves the posterior unchanged.
        """
        truths = self.draw_possible(50, rng)
        counts = self.predict(truths, rng)
        usable = np.flatnonzero(_ADULTS_PER_PUP * counts.min(axis=1) >= self.options.min_stock)
        if not len(usable):
            raise InputError(f"The priors give too few pups to simulate counts. {self.impossible_hint}")
        surveys = label_observations(self.inputs.tables["surveys"]).set_index("label")
        surveys.loc[self.observations["label"], "value"] = counts[usable[0]]
        if self.options.errors == "normal":
            surveys.loc[self.observations["label"], "cv"] *= self.counts / counts[usable[0]]
        truth = {name: values[usable[:1]] for name, values in truths.items()}
        return self.inputs.with_simulated(surveys=surveys.reset_index(drop=True)), truth

    def files(self) -> dict[str, pd.DataFrame]:
        tables = super().files()
        named = {
            "catches": tables.pop("catch"),
            "pup_surveys": tables.pop("surveys").drop(columns="series").rename(columns={"value": "pups"}),
        }
        return {name: table for name, table in (named | tables).items() if len(table)}
