"""The cohort model of a seal population."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.cohort import reproduction
from stockbayes.cohort.data import read_cohort_data
from stockbayes.cohort.examples import EXAMPLES
from stockbayes.cohort.options import PRESETS, CohortOptions, CohortScenario
from stockbayes.core.densities import log_sd_from_cv, normal_log_density
from stockbayes.core.errors import InputError
from stockbayes.core.observations import label_observations
from stockbayes.core.parameters import UNIT, Parameter
from stockbayes.core.priors import Prior, lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.core.window import catch_window, surveys_in_window
from stockbayes.handles.model import Model
from stockbayes.samplers.settings import GRID, MODE, NUTS, SHORT_SIR, ModeSettings
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

LEAST_SQUARES = Sampler(
    "least-squares",
    "the paper's fit of n_start to the pup counts",
    ModeSettings,
    "stockbayes.cohort.least_squares:sample",
)
#: Seals aged 1+ for each pup, the conversion that Korzhev & Zabavnikov use.
_ADULTS_PER_PUP = 5
#: The working group's penalty is 0.004 for each squared seal below 10,000; this is that, for any ``min_stock``.
_PENALTY_AT_ZERO = 4e5


class Cohort(Model):
    """Pups and ages 1 and over, with known catches and reproduction, fitted to pup counts.

    ``n_start`` is the number aged 1+ in the year before the first catch, and ``m`` and ``m0`` the natural mortality,
    per year, of older seals and of pups. There is no density dependence. ``cohort.dynamics`` gives the equations.
    """

    name = "cohort"
    title = "Cohort model for seals"
    citation = (
        "The model of the ICES/NAFO/NAMMCO Working Group on Harp and Hooded Seals, and its version in Korzhev, V. A. & "
        "Zabavnikov, V. B. (2017), Estimation of the White Sea harp seal population abundance by biological "
        "information lack. In Russian."
    )
    Options = CohortOptions
    Scenario = CohortScenario
    samplers = (NUTS, MODE, LEAST_SQUARES, SHORT_SIR, GRID)
    presets = PRESETS
    examples = EXAMPLES
    main_quantities = ("n_start", "m", "m0", "pups_final", "one_plus_final", "total_final")
    main_trajectories = ("one_plus", "pups")
    impossible_hint = "The catches exhaust the population: allow a larger n_start or a lower m, and check the units."
    options: CohortOptions

    @classmethod
    def read(cls, sources: Sequence[Source], options: CohortOptions) -> Inputs:
        return read_cohort_data(sources, options)

    def prepare(self) -> None:
        options, tables = self.options, self.inputs.tables
        totals = tables["catch"].assign(catch=tables["catch"]["pups"] + tables["catch"]["one_plus"])
        window = catch_window(totals, options, self.cautions)
        self.final_year = int(window.index[-1])
        self.years = np.arange(window.index[0] - 1, self.final_year + 2)
        #: Pup and 1+ catches as (years, 2). There are none in the starting year or in the year after the last.
        self.catches = np.pad(
            totals.set_index("year").loc[window.index, ["pups", "one_plus"]].to_numpy(), ((1, 1), (0, 0))
        )
        self.catches = np.ascontiguousarray(self.catches)
        self.observations = surveys_in_window(self.select(tables["surveys"]), totals, window, options, self.notes)
        if self.observations.empty:
            raise InputError(f"There is no pup count to fit. Give a table of year, pups and cv. {' '.join(self.notes)}")
        self.counts: Array = self.observations["value"].to_numpy()
        self.survey_step: Array = self.observations["year"].to_numpy() - self.years[0]
        #: Each count's own CV; NaN where sigma_obs stands in.
        self.own_cv: Array = np.where(options.survey_errors, self.observations["cv"].to_numpy(), np.nan)
        if _ADULTS_PER_PUP * self.counts.min() < options.min_stock:
            row = self.observations.iloc[int(self.counts.argmin())]
            raise InputError(
                f"{row['place']}: {row['value']:g} pups imply fewer seals than min_stock, {options.min_stock:g}. Give "
                "single animals, or '(thousands)' in the header; for a small population, lower min_stock."
            )
        self.pregnancy = reproduction.pregnancy_by_year(tables["pregnancy"], self.years, self.final_year, options)
        self.ogives = reproduction.sampled_by(
            tables["maturity"], "period_start", options, "maturity ogive (columns age, proportion_mature)"
        )
        self.plus_group = np.array([int(options.plus_group)])
        self.coords = {YEAR: self.years.tolist(), "age": list(range(1, options.ages + 1))}

    @cached_property
    def maturity(self) -> Array:
        """The share mature, as (years, ages)."""
        return reproduction.maturity_by_year(self.ogives, self.years, self.options)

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
        if self.options.random_pregnancy:
            parameters += [
                Parameter("sigma_pregnancy", "spread of the pregnancy rate", "logit units", "Gamma(2, 2)"),
                Parameter("rho_pregnancy", "its correlation from year to year", "", "Beta(4, 2)", (-1, 1)),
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

    def build(self) -> "pm.Model":
        from stockbayes.cohort.graph import cohort_model

        return cohort_model(self)

    def sampling_model(self) -> "pm.Model":
        from stockbayes.cohort.graph import cohort_model

        if self.options.random_pregnancy and len(self.counts) and self.priors["n_start"].support == (0, np.inf):
            return cohort_model(self, from_counts=True)
        return self.pymc

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.priors.draw(size, rng)
        if self.options.random_pregnancy:
            draws["pregnancy_innovation"] = rng.standard_normal((size, len(self.years)))
        return draws

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """The best of a few prior draws, since most of the prior dies out and has no slope to climb."""
        from stockbayes.core.prior_graph import variable_values

        draws = self.draw_prior(100, rng)
        best = int(self.total_log_likelihood(draws).argmax())
        return {name: values[best] for name, values in draws.items()} | variable_values(self.priors, draws, best)

    def pregnancy_draws(self, draws: Draws, rates: Array, later_innovations: Array | None = None) -> Array:
        """``rates`` with each draw's deviations. With later innovations, they start in the model's last year."""
        if not self.options.random_pregnancy:
            return np.tile(rates, (len(draws["m"]), 1))
        from stockbayes.cohort.dynamics import autoregressions

        innovations = np.hstack(
            [draws["pregnancy_innovation"], *([] if later_innovations is None else [later_innovations])]
        )
        series = autoregressions(np.array(draws["rho_pregnancy"]), np.ascontiguousarray(innovations))[:, -len(rates) :]
        return reproduction.vary_pregnancy(rates, draws["sigma_pregnancy"][:, None] * series)

    def derive(self, draws: Draws) -> Draws:
        from stockbayes.cohort.dynamics import histories

        pregnancy = np.ascontiguousarray(self.pregnancy_draws(draws, self.pregnancy))
        parameters = np.column_stack([draws["n_start"], draws["m"], draws["m0"]])
        pups, one_plus, numbers = histories(parameters, pregnancy, self.maturity, self.catches, self.plus_group)
        yearly = {"pups": pups, "one_plus": one_plus, "total": pups + one_plus}
        largest = yearly["total"][:, 1:-1].max(axis=1)
        return {
            **{f"{name}_final": values[:, -2] for name, values in yearly.items()},
            **{"n_max": largest, "depletion_final": yearly["total"][:, -2] / largest},
            **{**yearly, "pregnancy": pregnancy, "numbers_at_age": numbers},
        }

    def _cv(self, draws: Draws) -> Array:
        stand_in = draws["sigma_obs"][:, None] if "sigma_obs" in draws else np.nan
        return np.where(np.isnan(self.own_cv), stand_in, self.own_cv)

    def expected(self, draws: Draws) -> Array:
        return draws["pups"][:, self.survey_step]

    def _normal_sd(self, draws: Draws) -> Array:
        """A count's own CV applies to the count, as the working group has it; sigma_obs to the model's value."""
        return self._cv(draws) * np.where(np.isnan(self.own_cv), self.expected(draws), self.counts)

    def log_likelihood(self, draws: Draws) -> Array:
        if self.options.errors == "normal":
            return normal_log_density(self.counts, self.expected(draws), self._normal_sd(draws))
        logs = np.log(self.counts)
        return normal_log_density(logs, np.log(self.expected(draws)), log_sd_from_cv(self._cv(draws))) - logs

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        if self.options.errors == "normal":
            return rng.normal(self.expected(draws), self._normal_sd(draws))
        return rng.lognormal(np.log(self.expected(draws)), log_sd_from_cv(self._cv(draws)))

    @staticmethod
    def penalty(one_plus: Tensor, min_stock: Tensor) -> Tensor:
        """The log density lost by running low, summed over the years before the last catch year."""
        shortfall = 1 - one_plus[..., :-2] / min_stock
        return _PENALTY_AT_ZERO * (shortfall**2 * (shortfall > 0)).sum(axis=-1)

    def prior_weight(self, draws: Draws) -> Array:
        return np.exp(-self.penalty(draws["one_plus"], self.options.min_stock))

    def total_log_likelihood(self, draws: Draws) -> Array:
        with np.errstate(all="ignore"):
            draws = draws | self.derive(draws)
            total = self.log_likelihood(draws).sum(axis=1) - self.penalty(draws["one_plus"], self.options.min_stock)
        return np.where(np.isnan(total), -np.inf, total)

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

    def project(self, draws: Draws, scenario: CohortScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.cohort.projection import project_cohorts

        return project_cohorts(self, draws, scenario, rng)

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.cohort.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.cohort.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.cohort.sections import report_sections

        return report_sections(self, fit)
