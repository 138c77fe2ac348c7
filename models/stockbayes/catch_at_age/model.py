"""The catch-at-age model: its data, parameters and outputs, joined to its equations, samplers and report."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from stockbayes.catch_at_age.cohort_analysis import RoughStock, cohort_analysis
from stockbayes.catch_at_age.data.reader import read_age_data
from stockbayes.catch_at_age.options import PRESETS, AgeOptions
from stockbayes.catch_at_age.priors import parameters_of
from stockbayes.catch_at_age.separable import SeparableFishing
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array
from stockbayes.priors.parameters import Parameter
from stockbayes.samplers.settings import NUTS, PYMC
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source


class CatchAtAge(SeparableFishing):
    """Numbers and fishing mortality at age, fitted to catches and surveys at age.

    The default is a state-space model like SAM, and the preset ``separable`` is the textbook one. The data are a folder
    of Lowestoft files, or tidy tables. A subclass may replace any of the methods that ``equations`` names.
    """

    citation = (
        "Nielsen, A. & Berg, C. W. (2014), Estimation of time-varying selectivity in stock assessments using "
        "state-space models, Fisheries Research 158, 96-101."
    )
    Options = AgeOptions
    presets = PRESETS
    main_quantities = ("ssb_final", "fbar_final", "recruits_final")
    main_trajectories = ("ssb", "fbar", "recruits")
    samplers = (NUTS, PYMC)
    impossible_hint = "Check that the catch is in thousands of fish, and widen the priors of n_start and f_start."

    @classmethod
    def read(cls, sources: Sequence[Source], options: AgeOptions) -> Inputs:
        return read_age_data(sources, options)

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

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """The rough stock, on a scale of the chain's own."""
        size = np.exp(rng.uniform(-0.5, 0.5))
        numbers, walked = self.rough.numbers * size, self.rough_walk / size
        count = len(self.coords["drawn_age"])
        values = self.priors.starts(rng.uniform(0.3, 0.7, (1, len(self.priors.free))))
        found = {name: each[0] for name, each in values.items()} | {"n_start": numbers[0], "f_start": walked[0]}
        return found | {"log_f": np.log(walked[1:]), "log_n": np.log(numbers[1:, :count])}
