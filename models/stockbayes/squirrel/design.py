"""The squirrel model's data, outputs and simulated data."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.model import Model
from stockbayes.squirrel.data import read_seasons
from stockbayes.squirrel.examples import EXAMPLES
from stockbayes.squirrel.options import PRESETS, SquirrelOptions, SquirrelScenario
from stockbayes.squirrel.seasons import Seasons
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

#: A simulated series whose largest value is this many times its smallest has died out, and nobody would fit it.
_WIDEST_SERIES = 1e4
COMPETITION = ("b0", "b1", "b2")
RELATIVE = "_relative"
MEANINGS = {
    "b0": "competition with no crop",
    "b1": "fall in competition for a point of last year's crop",
    "b2": "fall in competition for a point of this year's crop",
    "stock_start": "stock in the first year",
    "half_stock": "stock at which effort is half-saturated",
    "mu": "1 / the stock at which hunters are half-saturated",
    "share_taken": "share of the stock taken in a typical season",
}


class SquirrelDesign(Model):
    name = "squirrel"
    title = "Squirrel harvest model"
    purpose = (
        "Squirrels and other short-lived game whose numbers follow their food, and are known mainly from the harvest."
    )
    data_needs = (
        "One table of at least five seasons, with the year and the harvest. A score for each year's crop, counts of "
        "the stock and hunting effort are optional."
    )
    citation = (
        "Frisman, E. Ya., Mathematical modelling and analysis of the mechanisms of population dynamics of harvested "
        "animal species. In Russian."
    )
    Options = SquirrelOptions
    Scenario = SquirrelScenario
    constraints = ("competition_wall",)
    presets = PRESETS
    examples = EXAMPLES
    main_quantities = ("a", "b0", "b1", "b2", "s", "A")
    main_trajectories = ("stock", "harvest")
    impossible_hint = "b0 must be at least b1 C(t) + b2 C(t+1) for the recorded crops C. Check the priors' units."
    options: SquirrelOptions

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        return {} if "share" in saved else {"share": "half"}

    @classmethod
    def read(cls, sources: Sequence[Source], options: SquirrelOptions) -> Inputs:
        return read_seasons(sources, options)

    def prepare(self) -> None:
        self.seasons = seasons = Seasons(self.inputs.tables["seasons"], self.options, self.notes)
        if self.options.crop_terms == "auto" and not seasons.uses_crop:
            self.cautions.append("There is no crop column, so competition is the same every year (crop_terms=none).")
        self.final_year = int(seasons.years[-1])
        everything = seasons.observations()
        self.observations = self.select(everything)
        if self.observations.empty:
            raise InputError("exclude leaves no harvest or count to fit. Leave out fewer.")
        series = list(everything["series"].unique())
        self.coords = {YEAR: seasons.years.tolist(), "series": series}
        if len(seasons.missing_crop):
            self.coords["missing_crop_year"] = seasons.years[seasons.missing_crop].tolist()
        self.values: Array = self.observations["value"].to_numpy()
        self.steps: Array = self.observations["year"].to_numpy() - seasons.years[0]
        self.series_index: Array = np.array([series.index(name) for name in self.observations["series"]])
        self.is_harvest: Array = (self.observations["series"] == "harvest").to_numpy()
        self.unit = self.inputs.units.get(series[0], "")
        self.is_noisy = self.options.form == "state-space"
        self.effort_follows_stock = seasons.harvest_function != "constant" and not seasons.uses_effort
        if self._harvests_exceed_counts(seasons.table):
            raise InputError(
                "In most seasons the harvest is above the abundance, which is the stock before the hunt. Give both in "
                "one unit, or set census=after-hunt."
            )

    def _harvests_exceed_counts(self, table: pd.DataFrame) -> bool:
        """In most seasons. That is impossible if the count is of the whole stock before the hunt."""
        if self.options.census == "after-hunt" or {"expected_count", "reporting_rate"} & {*self.replaced_equations}:
            return False
        ratios = (table["harvest"] / table["abundance"]).dropna()
        return bool(len(ratios) and ratios.median() > 1)

    @abstractmethod
    def competition(self, crop: Tensor, next_crop: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 2's b, which the priors must keep from being negative."""

    @property
    def has_linear_competition(self) -> bool:
        """Whether b is the paper's, for whose wall the joint prior and the samplers' coordinates are made."""
        return "competition" not in self.replaced_equations

    @property
    def has_papers_hunt(self) -> bool:
        """If not, ``share_taken`` still centres the priors, but is not the share that is taken."""
        return {"effort", "harvest_rate", "reporting_rate"}.isdisjoint(self.replaced_equations)

    @cached_property
    def equation_parameter_names(self) -> list[str]:
        """The paper's parameters, and the single numbers that an option or a subclass adds."""
        others = {*MEANINGS, "typical_size", "effort_share", "sigma_proc"}
        added = [
            name
            for name, parameter in self.priors.parameters.items()
            if parameter.dim is None and name.removesuffix(RELATIVE) not in others
        ]
        return list(dict.fromkeys(["a", *COMPETITION, "s", "A", "rho", "mu", *added]))

    def has_crop_term(self, term: str) -> bool:
        return self.seasons.crop_terms in {"both", term}

    def validate(self) -> None:
        priors, seasons = self.priors, self.seasons
        for name, term in (("b1", "previous"), ("b2", "current")):
            if not self.has_crop_term(term) and not self.is_zero(name):
                raise InputError(f"crop_terms={self.seasons.crop_terms} drops {name}. Remove its prior, or the option.")
        if self.effort_follows_stock and seasons.hunted and "A" not in priors and self.is_zero("s"):
            raise InputError("s = 0 is a constant share. Set harvest_function=constant instead.")
        b0, b1, b2 = (
            priors[name].parameters[0] if priors[name].is_fixed else priors[name].support[end]
            for name, end in zip(self.competition_names, (1, 0, 0), strict=True)
        )
        (crops, next_crops), most_favourable = seasons.crop_pairs, SimpleNamespace(b0=b0, b1=b1, b2=b2)
        if self.has_linear_competition and self.competition(crops, next_crops, most_favourable).min() < 0:
            raise InputError(f"These priors make competition negative. {self.impossible_hint}")

    def parameter_of(self, name: str) -> str:
        """What takes the prior of b0, say: itself, or its value relative to the size that the share taken implies."""
        return relative if (relative := f"{name}{RELATIVE}") in self.priors else name

    @property
    def competition_names(self) -> list[str]:
        return list(map(self.parameter_of, COMPETITION))

    @property
    def guesses_share(self) -> bool:
        """Whether default priors are centred on a guess at the share taken, which no count can correct."""
        defaults = {each.label for each in self.priors.free if each.is_default}
        return bool(self.is_harvest.all() and defaults & {*COMPETITION, "stock_start", "half_stock", "A", "mu"})

    def is_zero(self, name: str) -> bool:
        return self.priors[self.parameter_of(name)].support == (0, 0)

    def outputs(self) -> list[Quantity]:
        unit, per_animal = self.unit, f"1 / {self.unit}" if self.unit else ""
        stand_ins = [Quantity("s", "power of the stock in effort"), Quantity("A", "hunting intensity")]
        if "typical_size" in self.priors:
            names = [name for name in MEANINGS if self.parameter_of(name) != name]
            if self.effort_follows_stock:
                names.append("half_stock")
            stand_ins += [Quantity(name, MEANINGS[name], unit if "stock" in name else per_animal) for name in names]
            stand_ins.append(Quantity("share_taken", MEANINGS["share_taken"]))
        outputs = [
            *(each for each in stand_ins if each.name not in self.priors),
            Quantity("b_mean", "competition at the mean crop", per_animal),
            Quantity("stock_final", f"stock in {self.final_year}", unit),
            Quantity("stock", "stock before the hunt", unit, (YEAR,)),
            Quantity("harvest", "harvest", unit, (YEAR,)),
            Quantity("harvest_rate", "share of the stock taken", "", (YEAR,)),
            Quantity("survivors", "stock after the hunt", unit, (YEAR,)),
            Quantity("log_stock", "log of the stock", "", (YEAR,), reported=False, latent=self.is_noisy),
        ]
        if "missing_crop_year" in self.coords:
            outputs.append(Quantity("missing_crop", "missing crop score", "", ("missing_crop_year",), latent=True))
        return outputs

    @property
    def joint_competition(self) -> list[str]:
        """The estimated ones of b0, b1 and b2, if keeping competition non-negative ties them together."""
        if not self.has_linear_competition or (self.is_zero("b1") and self.is_zero("b2")):
            return []
        return [name for name in self.competition_names if not self.priors[name].is_fixed]

    def variable_values(self, draws: Draws) -> Draws:
        values = super().variable_values(draws)
        if names := self.joint_competition:
            values = {name: each for name, each in values.items() if name.removesuffix("_squared") not in names}
            values["competition"] = np.column_stack([draws[name] for name in names])
        if self.is_noisy and "log_stock" in draws:
            values["later_log_stock"] = draws["log_stock"][:, 1:]
        if "missing_crop" in draws:
            low, width, *_ = self.seasons.crop_prior()
            values["missing_crop_position"] = (draws["missing_crop"] - low) / width
        return values

    def crops(self, draws: Draws) -> Array:
        """The crop of each year, as (draws, years), with each draw's own values for the missing ones."""
        crops = np.tile(self.seasons.crop, (len(draws["a"]), 1))
        if len(self.seasons.missing_crop):
            crops[:, self.seasons.missing_crop] = draws["missing_crop"]
        return crops

    def with_error(self, expected: Array, errors: Array) -> Array:
        return expected + errors if self.options.errors == "normal" else expected * np.exp(errors)

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the crops, the effort, the closures and the gaps; draw a population and new observations.

        A series that dies out, or that the model would refuse, is drawn again. That choice looks at the data alone, so
        it leaves the posterior unchanged.
        """
        truths = self.draw_possible(200, rng)
        for draw, values in enumerate(self.predict(truths, rng)):
            if not 0 < values.max() < _WIDEST_SERIES * values.min():
                continue
            table = self.seasons.table.copy()
            for series, rows in self.observations.assign(value=values).groupby("series"):
                table.loc[rows["year"], str(series)] = rows["value"].to_numpy()
            if not self._harvests_exceed_counts(table):
                truth = {name: each[draw : draw + 1] for name, each in truths.items()}
                return self.inputs.with_simulated(seasons=table.reset_index()), truth
        raise InputError("Under these priors the population dies out, or its errors swamp it. Raise a, or lower A.")

    def files(self) -> dict[str, pd.DataFrame]:
        table = self.seasons.table.dropna(axis=1, how="all").reset_index()
        return {"seasons": table.rename(columns={name: f"{name} ({unit})" for name, unit in self.inputs.units.items()})}
