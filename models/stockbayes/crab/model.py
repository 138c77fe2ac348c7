"""The crab model as a member of the ``Model`` protocol."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from stockbayes.core.parameters import Parameter
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.crab import outputs, validation
from stockbayes.crab.data.columns import FISHERY, SEXES
from stockbayes.crab.data.observations import observation_rows, without_female_sizes, year_range
from stockbayes.crab.data.reader import read_crab_data
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.examples import EXAMPLES
from stockbayes.crab.options import ADAPTIVE_SIR, ITERATED_SIR, CrabNutsSettings, CrabOptions, CrabScenario
from stockbayes.crab.population.dynamics import History, Population
from stockbayes.crab.population.rates import Rates
from stockbayes.crab.priors import MIKHEEV_2003, DefaultPriors
from stockbayes.handles.model import Model
from stockbayes.samplers.settings import NUTS
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.crab.coordinates import Coordinates
    from stockbayes.crab.likelihood import Term
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

#: Draws are worked on in batches of about this many numbers at size, which bounds the memory.
_BATCH_CELLS = 1_000_000


class Crab(Model):
    """A size-structured state-space model of a stock that grows by moulting: SCAP_SSM of Mikheev (2003), eqs 1-33.

    Each year larvae hatch and die of crowding, animals moult and grow, and traps take the large males at the rate
    q s(size) effort. Effort and catch are estimated where they are not known. Biomass is in tonnes.

    >>> Crab("sakhalin-crab", sexes="pooled").coords["year"][-1]
    2001
    """

    name = "crab"
    title = "Size-structured crab model"
    citation = (
        "Mikheev, A. A. (2003). A stochastic cohort model for invertebrates with the interrupted growth. Transactions "
        "of the Sakhalin Research Institute of Fisheries and Oceanography 5: 216-242. In Russian."
    )
    Options = CrabOptions
    Scenario = CrabScenario
    samplers = (replace(NUTS, settings=CrabNutsSettings), ITERATED_SIR, ADAPTIVE_SIR)
    presets = {"mikheev-2003": MIKHEEV_2003}  # noqa: RUF012
    examples = EXAMPLES
    main_quantities = ("b0", "depletion_final", "legal_biomass_final", "exploitation_rate_final", "q")
    main_trajectories = ("legal_biomass", "spawning_biomass", "catch", "exploitation_rate")
    impossible_hint = "Check that the priors of growth and maturity are in the data's unit of size."
    options: CrabOptions
    #: The draws and minimum size of the last projection, and the population made from them.
    last_projected: tuple[Draws, float | None, Population] | None = None

    @classmethod
    def read(cls, sources: Sequence[Source], options: CrabOptions) -> Inputs:
        return read_crab_data(sources, options)

    def prepare(self) -> None:
        years = year_range(self.inputs.tables, self.options)
        self.final_year = years[-1]
        self.stock = stock = Stock(self.inputs, self.options, years, self.notes)
        tables = self.inputs.tables
        self.tables = dict(tables) if stock.groups == 2 else without_female_sizes(tables, self.notes)
        rows = observation_rows(self.tables, self.options, years[0])
        selected = self.select(rows)
        #: Every observation of the modelled years, including those that ``exclude`` leaves out.
        self.design = rows[rows["year"].isin(years)].reset_index(drop=True)
        self.observations = selected[selected["year"].isin(years)].reset_index(drop=True)
        self.reported_catch, self.known_effort = validation.catch_and_effort(tables, self.options, years)
        self.indexed_fleets = list(rows.loc[rows["kind"] == "index", "fleet"].unique())
        self.effort_unit = self.inputs.units.get("effort") or (
            "as given" if "effort" in tables else "traps" if FISHERY in self.indexed_fleets else "relative"
        )
        self.series_kinds = dict(zip(rows["series"], rows["kind"], strict=True))
        compositions = [name for name, kind in self.series_kinds.items() if kind == "sizes"]
        compositions = compositions if self.options.errors == "lognormal" else []
        # One value with a stated error cannot also show how much error there is.
        settled = rows[(rows["kind"] == "mean_legal_weight") & rows["error"].gt(0)]["series"].tolist()
        self.coords = {
            YEAR: years,
            "cohort_year": stock.step_years.tolist(),
            "size": stock.grid.lower.tolist(),
            "sex": list(SEXES),
            "group": stock.group_names,
            "block": list(self.options.mortality_blocks),
            "survey": [fleet for fleet in rows["fleet"].unique() if fleet != FISHERY],
            "indexed_survey": [fleet for fleet in self.indexed_fleets if fleet != FISHERY],
            "series": [name for name in self.series_kinds if name not in {"catch", *compositions, *settled}],
            "composition": compositions,
        }

    def parameters(self) -> list[Parameter]:
        return DefaultPriors(self).all()

    def validate(self) -> None:
        validation.validate(self)

    def outputs(self) -> list[Quantity]:
        return [*outputs.derived_quantities(self), *outputs.latent_quantities(self)]

    @cached_property
    def latent_shapes(self) -> dict[str, tuple[int, ...]]:
        """The standard normal deviations behind each kind of process noise that is switched on."""
        latent = outputs.latent_quantities(self)
        return {each.name: tuple(len(self.coords[dim]) for dim in each.dims) for each in latent}

    @cached_property
    def terms(self) -> "list[Term]":
        from stockbayes.crab.likelihood import make_terms

        return make_terms(self.observations, self.tables, self.stock, self.coords)

    @cached_property
    def coordinates(self) -> "Coordinates":
        from stockbayes.crab.coordinates import Coordinates

        return Coordinates(self)

    def build(self) -> "pm.Model":
        from stockbayes.crab.graph import plain_model

        return plain_model(self)

    def sampling_model(self) -> "pm.Model":
        from stockbayes.crab.graph import compact_model

        return compact_model(self)

    def sampled_names(self) -> list[str]:
        return [*super().sampled_names(), "estimated"]

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        return {"position": self.coordinates.start(rng)}

    def complete(self, draws: Draws) -> Draws:
        return super().complete(self.coordinates.unpack(draws) if "position" in draws else draws)

    def without_observations_after(self, year: int) -> Self:
        """Catches are observations here, but a hindcast must still know them."""
        rows = self.observations
        return self.replace(
            exclude=(*self.options.exclude, *rows["label"][(rows["year"] > year) & (rows["table"] != "catch")])
        )

    def prior_weight(self, draws: Draws) -> Array:
        """A stock must be able to replace itself, and to have yielded any catch that is a lower bound."""
        bounds = (self.observations["kind"] == "minimum_catch").to_numpy()
        log_weight = self.log_likelihood(draws)[:, bounds].sum(axis=1) if bounds.any() else 0.0
        return np.nan_to_num(np.exp(log_weight) * (draws["legal_biomass"] > 0).all(axis=1))

    def draw_noise(self, size: int, rng: np.random.Generator) -> Draws:
        return {name: rng.standard_normal((size, *shape)) for name, shape in self.latent_shapes.items()}

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        return self.priors.draw(size, rng) | self.draw_noise(size, rng)

    def rates(self, draws: Draws, rows: slice | Array = slice(None)) -> Rates:
        """The rates of some draws. A parameter that is the same in all of them is worked on once."""
        values = {name: draws[name][rows] for name in (*self.priors.parameters, *self.latent_shapes)}
        return Rates(self.stock, {name: v[:1] if (v == v[0]).all() else v for name, v in values.items()})

    def histories(self, draws: Draws) -> Iterator[tuple[History, int]]:
        """The history of each batch of draws, and the batch's size."""
        size = len(draws["q"])
        batch = max(_BATCH_CELLS // ((self.stock.steps + self.stock.grid.size) * 2 * self.stock.grid.size), 1)
        for first in range(0, size, batch):
            yield History(self.rates(draws, slice(first, first + batch))), min(batch, size - first)

    def _by_observation(self, draws: Draws, value: "Callable[[Term, History, int], Tensor]") -> Array:
        with np.errstate(all="ignore"):
            return np.concatenate(
                [
                    np.array([np.broadcast_to(value(term, history, size), size) for term in self.terms])
                    .reshape(-1, size)
                    .T
                    for history, size in self.histories(draws)
                ]
            )

    def derive(self, draws: Draws) -> Draws:
        batches = [outputs.derive(self, history, size) for history, size in self.histories(draws)]
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}

    def log_likelihood(self, draws: Draws) -> Array:
        return self._by_observation(draws, lambda term, history, _: term.log_density(history))

    def total_log_likelihood(self, draws: Draws) -> Array:
        total = self.log_likelihood(draws).sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def expected(self, draws: Draws) -> Array:
        return self._by_observation(draws, lambda term, history, _: term.expected(history))

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self._by_observation(draws, lambda term, history, size: term.replicate(history, size, rng))

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the years, bins, sample sizes and stated errors; draw a stock, its efforts and new observations."""
        from stockbayes.crab.simulation import simulate

        return simulate(self, rng)

    def files(self) -> dict[str, pd.DataFrame]:
        from stockbayes.crab.simulation import readable_tables

        return readable_tables(self)

    def catch_curve(
        self, l_inf: float, k: float, *, sex: str = "male", fleet: str | None = None, first_size: float | None = None
    ) -> pd.DataFrame:
        """Total mortality per year from one fleet's size compositions, summed over the years.

        It assumes a steady stock, von Bertalanffy growth, and equal selection of all the sizes used.
        """
        from stockbayes.crab.methods.catch_curve import total_mortality

        return total_mortality(self, l_inf, k, sex, fleet, first_size)

    def project(self, draws: Draws, scenario: CrabScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.crab.management.projection import project

        return project(self, draws, scenario, rng)

    def series_label(self, series: str) -> str:
        kind, rows = self.series_kinds[series], self.design[self.design["series"] == series]
        unit = (
            self.stock.size_unit if kind == "mean_size" else "g" if "weight" in kind else next(iter(rows["unit"]), "")
        )
        return series.replace("_", " ") + (f" ({unit})" if unit else "")

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.crab.presentation.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.crab.presentation.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.crab.presentation.sections import report_sections

        return report_sections(fit)
