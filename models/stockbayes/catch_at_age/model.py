"""The catch-at-age model: its data, parameters and outputs, joined to its equations, samplers and report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.assessed import AssessedAges
from stockbayes.catch_at_age.cohort_analysis import RoughStock, cohort_analysis
from stockbayes.catch_at_age.data.reader import read_age_data
from stockbayes.catch_at_age.data.schema import AT_AGE
from stockbayes.catch_at_age.data.writing import tidy_files
from stockbayes.catch_at_age.design import PROPORTIONS
from stockbayes.catch_at_age.examples import EXAMPLES
from stockbayes.catch_at_age.options import PRESETS, AgeNutsSettings, AgeOptions
from stockbayes.catch_at_age.priors import is_vague, parameters_of, rough_catchabilities, scale_finding
from stockbayes.catch_at_age.simulation import simulated_inputs
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.support import Finding
from stockbayes.core.types import Array, Draws
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import Parameter
from stockbayes.priors.variables import variable_values
from stockbayes.samplers.settings import NUTS, PYMC
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source
from stockbayes.tables.template import template_of


class CatchAtAge(AssessedAges):
    """Numbers and fishing mortality at age, fitted to catches and surveys at age.

    The default is a state-space model like SAM, and the preset ``separable`` is the textbook one. The data are a folder
    of Lowestoft files, or tidy tables. A subclass may replace any of the methods that ``equations`` names.

    Expected recruitment is the median. Steepness is defined by the mean biology of all the years, and recruits that
    were spawned before the first year are given that year's SSB. A ``selectivity_ratio`` is to the oldest age of Fbar.
    Under the Dirichlet-multinomial, a sample of n fish is worth (1 + theta n) / (1 + theta) independent ones; under the
    multinomial, the intervals are only as right as ``sample_size``. Age proportions keep their zeros, and an age that
    is never caught has no F.

    A survey in the year after the last catch adds that year to the trajectories, with an F that is only the walk's next
    step. Under ``correlated_ages``, an observation's log likelihood is that given the younger ages of its fleet and
    year.
    """

    citation = (
        "Nielsen, A. & Berg, C. W. (2014), Estimation of time-varying selectivity in stock assessments using "
        "state-space models, Fisheries Research 158, 96-101."
    )
    Options = AgeOptions
    presets = PRESETS
    examples = EXAMPLES
    main_trajectories = ("ssb", "fbar", "recruits")
    samplers = (replace(NUTS, settings=AgeNutsSettings), PYMC)
    impossible_hint = "Check that the catch is in thousands of fish, and widen the priors of n_start and f_start."
    input_figures = lazy_method("stockbayes.catch_at_age.input_plots:input_figures")

    @classmethod
    def read(cls, sources: Sequence[Source], options: AgeOptions) -> Inputs:
        return read_age_data(sources, options)

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("age-simulated", "catch", "surveys", "biology")

    def prepare(self) -> None:
        super().prepare()
        self.coords["drawn_age"] = self.coords["age"] if self.options.survival_error else self.coords["age"][:1]

    @cached_property
    def rough(self) -> RoughStock:
        return cohort_analysis(self.stock)

    @property
    def rough_f_by_group(self) -> Array:
        groups = range(self.f_group.max() + 1)
        return np.column_stack([self.rough.f[:, self.f_group == group].mean(axis=1) for group in groups])

    @property
    def rough_walk(self) -> Array:
        """By year, the rough F of each group that walks."""
        return self.fbar(self.rough.f)[:, None] if self.is_separable else self.rough_f_by_group

    def parameters(self) -> list[Parameter]:
        return parameters_of(self)

    def outputs(self) -> list[Quantity]:
        fbar = f"mean F at ages {self.stock.fbar_label}"
        yearly = [
            Quantity("ssb", "spawning biomass", "t", (YEAR,)),
            Quantity("fbar", fbar, "per year", (YEAR,)),
            Quantity("recruits", f"recruits at age {self.ages[0]}", "thousands", (YEAR,)),
        ]
        return [
            *(Quantity(f"{each.name}_final", f"{each.description} in {self.final_year}", each.unit) for each in yearly),
            Quantity("selectivity", "recent F at age over Fbar", "", ("age",)),
            *yearly,
            Quantity("biomass", "biomass of all ages", "t", (YEAR,)),
            Quantity("catch", "the model's catch", "t", (YEAR,)),
            Quantity("numbers", "number at age", "thousands", (YEAR, "age")),
            Quantity("f", "F at age", "per year", (YEAR, "age")),
            Quantity("log_f", "log F", "", ("later_year", "f_group"), reported=False, latent=True),
            Quantity("log_n", "log number at age", "", ("later_year", "drawn_age"), reported=False, latent=True),
        ]

    def landmarks(self) -> Landmarks:
        return Landmarks(
            "biomass",
            headlines=("ssb_final", "fbar_final"),
            states=("log_f", "log_n"),
            open_priors={"m_scale": "LogNormal(0, 0.5)"},
        )

    def pooled_series(self) -> Mapping[str, str]:
        at_age = self.observations[self.observations["kind"] == AT_AGE]
        return dict(zip(at_age["series"], at_age["fleet"], strict=True))

    def standardised_errors(self, draws: Draws) -> Draws:
        shocks = self.evaluation.named(["f_shocks", "n_shocks"], draws)
        found = {"sigma_f": shocks["f_shocks"], "sigma_r": shocks["n_shocks"][..., 0]}
        if self.options.survival_error:
            found["sigma_n"] = shocks["n_shocks"][..., 1:]
        return found

    def standardised_samples(self, draws: Draws) -> list[Array]:
        """The root of a share has the sd 1 / (2 sqrt(n)), in a sample of n independent fish."""
        if "age_shares" not in self.pymc:
            return []
        samples = self.observations[self.observations["kind"] == PROPORTIONS]
        p = self.equation_parameters({name: values[0] for name, values in draws.items()})
        fish = self.independent_fish(samples["fleet"], p)
        return [2 * np.sqrt(self.evaluation.named(["age_shares"], draws)["age_shares"] * np.reshape(fish, (-1, 1)))]

    def support_findings(self, fit: Any) -> list[Finding]:
        return [*super().support_findings(fit), scale_finding(self, fit.draws)]

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        return simulated_inputs(self, rng)

    def files(self) -> dict[str, pd.DataFrame]:
        return tidy_files(self.inputs)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.catch_at_age.coordinates import guided_f, guided_numbers

        changes = {}
        if self.options.survival_error or not self.is_separable:
            changes["F by its smoother"] = partial(guided_f, self)
        if self.options.survival_error:
            changes["N by its cohort"] = partial(guided_numbers, self)
        yield changes

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        from stockbayes.catch_at_age.coordinates import tuned_guide

        return tuned_guide(self, draws)

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """The rough stock, on a scale of the chain's own."""
        size = np.exp(rng.uniform(-0.5, 0.5))
        numbers, walked = self.rough.numbers * size, self.rough_walk / size
        values = self.priors.starts(rng.uniform(0.2, 0.8, (1, len(self.priors.free))))
        rough = {"n_start": numbers[0], "f_start": walked[0], "q": rough_catchabilities(self) / size}
        for element in self.priors.free:
            if (name := element.parameter.name) in rough and is_vague(element.prior):
                values[name][0, element.index] = rough[name][element.index]
        states = {"log_f": np.log(walked[1:]), "log_n": np.log(numbers[1:, : len(self.coords["drawn_age"])])}
        return variable_values(self.priors, values) | states
