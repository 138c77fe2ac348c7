"""The squirrel harvest model."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.core.densities import normal_log_density
from stockbayes.core.errors import InputError
from stockbayes.core.parameters import Parameter
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws
from stockbayes.handles.model import Model
from stockbayes.samplers.settings import NUTS
from stockbayes.squirrel import dynamics
from stockbayes.squirrel.data import read_seasons
from stockbayes.squirrel.examples import EXAMPLES
from stockbayes.squirrel.options import PRESETS, LeastSquaresSettings, SquirrelOptions, SquirrelScenario
from stockbayes.squirrel.priors import squirrel_parameters
from stockbayes.squirrel.rates import Rates
from stockbayes.squirrel.seasons import Seasons
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

LEAST_SQUARES = Sampler(
    "least-squares",
    "the paper's Levenberg-Marquardt fit from many starts, with bootstrap draws",
    LeastSquaresSettings,
    "stockbayes.squirrel.least_squares:sample",
)
#: A simulated series whose largest value is this many times its smallest has died out, and nobody would fit it.
_WIDEST_SERIES = 1e4


class Squirrel(Model):
    """Ricker growth whose competition eases with the cone crop, and a hunt whose effort follows the stock.

    It is fitted to harvests, counts or both. ``squirrel.dynamics`` gives the equations.
    """

    name = "squirrel"
    title = "Squirrel harvest model"
    citation = (
        "Frisman, E. Ya., Mathematical modelling and analysis of the mechanisms of population dynamics of harvested "
        "animal species. In Russian."
    )
    Options = SquirrelOptions
    Scenario = SquirrelScenario
    samplers = (NUTS, LEAST_SQUARES)
    presets = PRESETS
    examples = EXAMPLES
    main_quantities = ("a", "b0", "b1", "b2", "s", "A")
    main_trajectories = ("stock", "harvest")
    impossible_hint = "b0 must be at least b1 C(t) + b2 C(t+1) for the recorded crops C. Check the priors' units."
    options: SquirrelOptions

    @classmethod
    def read(cls, sources: Sequence[Source], options: SquirrelOptions) -> Inputs:
        return read_seasons(sources, options)

    def prepare(self) -> None:
        self.seasons = seasons = Seasons(self.inputs.tables["seasons"], self.options, self.notes)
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
        ratio = (seasons.table["harvest"] / seasons.table["abundance"]).median() if len(series) == 2 else 0
        if ratio > 1 and self.options.census == "before-hunt":
            raise InputError(
                "In most seasons the harvest is above the abundance, which is the stock before the hunt. Give both in "
                "one unit, or set census=after-hunt."
            )

    def has_crop_term(self, term: str) -> bool:
        return self.options.crop_terms in {"both", term}

    def parameters(self) -> list[Parameter]:
        # A dropped term stays dropped, whatever prior another model hands on.
        for name, term in (("b1", "previous"), ("b2", "current")):
            if name in self.optional_priors and not self.has_crop_term(term):
                del self.given_priors[name]
        return squirrel_parameters(self)

    def validate(self) -> None:
        priors = self.priors
        for name, term in (("b1", "previous"), ("b2", "current")):
            if not self.has_crop_term(term) and not self.is_zero(name):
                raise InputError(f"crop_terms={self.options.crop_terms} drops {name}. Remove its prior, or the option.")
        if "half_stock" in priors and self.is_zero("s"):
            raise InputError("s = 0 is a constant share. Set harvest_function=constant instead.")
        b0, b1, b2 = (
            priors[name].parameters[0] if priors[name].is_fixed else priors[name].support[end]
            for name, end in (("b0", 1), ("b1", 0), ("b2", 0))
        )
        if dynamics.competition(b0, b1, b2, *self.seasons.crop_pairs).min() < 0:
            raise InputError(f"These priors make competition negative. {self.impossible_hint}")

    def is_zero(self, name: str) -> bool:
        return self.priors[name].is_fixed and self.priors[name].parameters[0] == 0

    def outputs(self) -> list[Quantity]:
        unit, per_animal = self.unit, self.priors.parameters["b0"].unit
        stand_ins = [Quantity("s", "power of the stock in effort"), Quantity("A", "hunting intensity")]
        outputs = [
            *(each for each in stand_ins if each.name not in self.priors),
            Quantity("b_mean", "competition at the mean crop", per_animal),
            Quantity("stock_final", f"stock in {self.final_year}", unit),
            Quantity("stock", "stock before the hunt", unit, (YEAR,)),
            Quantity("harvest", "harvest", unit, (YEAR,)),
            Quantity("harvest_rate", "share of the stock taken", "", (YEAR,)),
            Quantity("survivors", "stock after the hunt", unit, (YEAR,)),
            Quantity("log_stock", "log of the stock", "", (YEAR,), reported=False, latent=True),
        ]
        if "missing_crop_year" in self.coords:
            outputs.append(Quantity("missing_crop", "missing crop score", "", ("missing_crop_year",), latent=True))
        return outputs

    def build(self) -> "pm.Model":
        from stockbayes.squirrel.graph import plain_model

        return plain_model(self)

    def sampling_model(self) -> "pm.Model":
        from stockbayes.squirrel.graph import guided_model

        return guided_model(self)

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Each chain takes the best of a few prior draws: far apart, but not where the population has died out."""
        from stockbayes.core.prior_graph import variable_values
        from stockbayes.squirrel.coordinates import competition_start

        draws = self.draw_possible(10, rng)
        best = int(np.nan_to_num(self.log_likelihood(draws).sum(axis=1), nan=-np.inf).argmax())
        return variable_values(self.priors, draws, best) | competition_start(self, draws, best)

    def rates(self, draws: Draws) -> Rates:
        return Rates.of(draws, self.seasons.crop_pairs)

    def crops(self, draws: Draws) -> Array:
        """The crop of each year, as (draws, years), with each draw's own values for the missing ones."""
        crops = np.tile(self.seasons.crop, (len(draws["a"]), 1))
        if len(self.seasons.missing_crop):
            crops[:, self.seasons.missing_crop] = draws["missing_crop"]
        return crops

    def run(self, draws: Draws, shocks: Array | float = 0.0) -> Array:
        """The log stocks that follow from the parameters and from standard normal process shocks."""
        from stockbayes.squirrel.kernels import paths

        rates, crops = self.rates(draws), self.crops(draws)
        offsets = np.empty_like(crops)
        offsets[:, 0], offsets[:, 1:] = np.log(draws["stock_start"]), rates.sigma_proc * shocks
        return paths(
            np.hstack([rates.log_a, rates.s, rates.rho, rates.mu]),
            rates.competition(crops[:, :-1], crops[:, 1:]),
            rates.log_intensity + self.seasons.log_effort,
            offsets,
            np.array(self.seasons.is_open),
        )

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.priors.draw(size, rng)
        if missing := len(self.seasons.missing_crop):
            low, width, alpha, beta = self.seasons.crop_prior()
            draws["missing_crop"] = low + width * rng.beta(alpha, beta, (size, missing))
        if self.is_noisy:
            draws["log_stock"] = self.run(draws, rng.standard_normal((size, len(self.seasons.years) - 1)))
        return draws

    def derive(self, draws: Draws) -> Draws:
        seasons, rates = self.seasons, self.rates(draws)
        log_stock = draws["log_stock"] if self.is_noisy else self.run(draws)
        hunt = rates.hunting(seasons.is_open * np.exp(seasons.log_effort))
        stock, share, mean_crop = np.exp(log_stock), hunt.share(log_stock), seasons.recorded_crops.mean()
        stand_ins = {"s": rates.s[:, 0], "A": np.exp(rates.log_intensity[:, 0])}
        return {
            **{name: values for name, values in stand_ins.items() if name not in self.priors},
            **{"b_mean": rates.competition(mean_crop, mean_crop)[:, 0], "stock_final": stock[:, -1]},
            **{"stock": stock, "harvest": share * stock, "harvest_rate": share, "log_stock": log_stock},
            "survivors": np.exp(hunt.log_survivors(log_stock)),
        }

    def expected(self, draws: Draws) -> Array:
        counted = draws["stock" if self.options.census == "before-hunt" else "survivors"]
        return np.where(self.is_harvest, draws["harvest"][:, self.steps], counted[:, self.steps])

    def log_likelihood(self, draws: Draws) -> Array:
        sd, logs = draws["sigma_obs"][:, self.series_index], np.log(self.values)
        if self.options.errors == "normal":
            return normal_log_density(self.values, self.expected(draws), sd)
        with np.errstate(divide="ignore"):
            return normal_log_density(logs, np.log(self.expected(draws)), sd) - logs

    def with_error(self, expected: Array, sd: Array, rng: np.random.Generator) -> Array:
        errors = sd * rng.standard_normal(expected.shape)
        return expected + errors if self.options.errors == "normal" else expected * np.exp(errors)

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self.with_error(self.expected(draws), draws["sigma_obs"][:, self.series_index], rng)

    def prior_weight(self, draws: Draws) -> Array:
        return 1.0 * (self.rates(draws).floor[:, 0] >= 0)

    def total_log_likelihood(self, draws: Draws) -> Array:
        return np.where(self.prior_weight(draws) > 0, super().total_log_likelihood(draws), -np.inf)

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
            if self.options.census == "after-hunt" or (table["harvest"] > table["abundance"]).sum() * 2 < max(
                table[["harvest", "abundance"]].notna().all(axis=1).sum(), 1
            ):
                truth = {name: each[draw : draw + 1] for name, each in truths.items()}
                return self.inputs.with_simulated(seasons=table.reset_index()), truth
        raise InputError("Under these priors the population dies out, or its errors swamp it. Raise a, or lower A.")

    def files(self) -> dict[str, pd.DataFrame]:
        table = self.seasons.table.dropna(axis=1, how="all").reset_index()
        return {"seasons": table.rename(columns={name: f"{name} ({unit})" for name, unit in self.inputs.units.items()})}

    def project(self, draws: Draws, scenario: SquirrelScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.squirrel.projection import project_seasons

        return project_seasons(self, draws, scenario, rng)

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.squirrel.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.report.misfit import misfit_cautions
        from stockbayes.squirrel.status import result_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.squirrel.sections import report_sections

        return report_sections(self, fit)
