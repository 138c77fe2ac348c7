"""The crab model's data, dimensions and process error."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws
from stockbayes.crab.data.columns import DISCARDS, FISHERY, SEXES, TOTAL
from stockbayes.crab.data.observations import catch_and_effort, observation_rows, year_range
from stockbayes.crab.data.reader import read_crab_data
from stockbayes.crab.data.stock import Stock
from stockbayes.crab.examples import EXAMPLES
from stockbayes.crab.options import CrabOptions, CrabScenario
from stockbayes.crab.population.dynamics import Population
from stockbayes.crab.population.rates import Rates
from stockbayes.model import Model
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

#: Each kind of process error: its standard deviation, its deviations and their dimensions.
NOISE = {
    "sigma_r": ("recruit_deviation", ("cohort_year",)),
    "sigma_female_share": ("sex_deviation", (YEAR,)),
    "sigma_moult": ("moult_deviation", (YEAR,)),
    "sigma_moult_slope": ("moult_slope_deviation", (YEAR,)),
    "sigma_n": ("size_deviation", (YEAR, "group", "size")),
    "sigma_m": ("mortality_deviation", (YEAR,)),
    "sigma_c": ("index_deviation", (YEAR,)),
    "sigma_l": ("frequency_deviation", (YEAR, "size")),
    "sigma_start": ("start_deviation", ("group", "size")),
}
#: The deviations that follow from one year's to the next, each with its correlation.
CORRELATIONS = {"recruit_deviation": "rho_r", "mortality_deviation": "rho_m"}


class CrabDesign(Model):
    name = "crab"
    title = "Size-structured crab model"
    purpose = (
        "Crabs and other animals that grow by moulting and cannot be aged, for which there are catch rates and sizes."
    )
    data_needs = (
        "The legal size, and yearly tables of catch rates and of size samples or mean sizes. Catch, effort, and the "
        "shares of females and legal males are optional, but with no catch the tonnes rest on the priors."
    )
    citation = (
        "Mikheev, A. A. (2003). A stochastic cohort model for invertebrates with the interrupted growth. Transactions "
        "of the Sakhalin Research Institute of Fisheries and Oceanography 5: 216-242. In Russian."
    )
    Options = CrabOptions
    Scenario = CrabScenario
    constraints = ("minimum_catch", "viability")
    examples = EXAMPLES
    main_quantities = ("b0", "depletion_final", "legal_biomass_final", "exploitation_rate_final", "q")
    main_trajectories = ("legal_biomass", "spawning_biomass", "catch", "exploitation_rate")
    impossible_hint = "Check that the priors of growth and maturity are in the data's unit of size."
    options: CrabOptions
    #: The draws and minimum size of the last projection, and the population and target made from them.
    last_projected: tuple[Draws, float | None, Population, Any] | None = None

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        return {} if "conventions" in saved else {"conventions": "first-release"}

    @classmethod
    def read(cls, sources: Sequence[Source], options: CrabOptions) -> Inputs:
        return read_crab_data(sources, options)

    def prepare(self) -> None:
        years = year_range(self.inputs.tables, self.options)
        self.final_year = years[-1]
        self.stock = stock = Stock(self.inputs, self.options, years, self.notes)
        tables = self.inputs.tables
        self.tables = stock.observed
        rows = observation_rows(self.tables, self.options, years[0])
        selected = self.select(rows)
        #: Every observation of the modelled years, including those that ``exclude`` leaves out.
        self.design = rows[rows["year"].isin(years)].reset_index(drop=True)
        self.observations = selected[selected["year"].isin(years)].reset_index(drop=True)
        self.reported_catch, self.known_effort = catch_and_effort(tables, self.options, years)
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
            "selectivity_block": list(self.options.selectivity_blocks),
            "catchability_block": list(self.options.catchability_blocks),
            "bycatch_fleet": stock.bycatch.fleets,
            "bycatch": stock.bycatch.streams,
            "survey": [
                fleet
                for fleet in rows["fleet"].unique()
                if fleet not in {FISHERY, TOTAL, DISCARDS, *stock.bycatch.fleets}
            ],
            "indexed_survey": [fleet for fleet in self.indexed_fleets if fleet != FISHERY],
            "series": [name for name in self.series_kinds if name not in {"catch", *compositions, *settled}],
            "composition": compositions,
        }

    @cached_property
    def trusted_surveys(self) -> list[str]:
        """The survey indices that state their errors. The defaults make the stock follow these."""
        indices = self.design[(self.design["kind"] == "index") & (self.design["fleet"] != FISHERY)]
        stated = indices["error"].gt(0).groupby(indices["series"]).all()
        return list(stated.index[stated]) if self.options.conventions == "current" else []

    @cached_property
    def deviations(self) -> list[Quantity]:
        """The standard normal deviations behind each kind of process error that is switched on."""
        return [
            Quantity(name, f"standard normal deviations that {sd} scales", "", dims, reported=False, latent=True)
            for sd, (name, dims) in NOISE.items()
            if sd in self.priors and self.priors[sd].support != (0, 0)
        ]

    @property
    def latent_shapes(self) -> dict[str, tuple[int, ...]]:
        return {each.name: tuple(len(self.coords[dim]) for dim in each.dims) for each in self.deviations}

    @property
    def yearly_shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the deviations that each year has afresh."""
        return {name: shape for name, shape in self.latent_shapes.items() if name != "start_deviation"}

    @property
    def has_ricker_larvae(self) -> bool:
        """Whether ``alpha_r`` has a meaning."""
        return self.options.recruitment == "larval" and "recruitment" not in self.replaced_equations

    def size_bins(self, row: Any) -> pd.DataFrame:
        """The bins of an observation that is a sample of sizes."""
        sizes = self.tables["sizes"]
        return sizes[(sizes["fleet"] == row.fleet) & (sizes["year"] == row.year) & (sizes["sample"] == row.sex)]

    def without_observations_after(self, year: int) -> Self:
        """Catches are observations here, but a hindcast must still know them."""
        rows = self.observations
        return self.replace(
            exclude=(*self.options.exclude, *rows["label"][(rows["year"] > year) & (rows["table"] != "catch")])
        )

    def draw_noise(self, size: int, rng: np.random.Generator) -> Draws:
        return {name: rng.standard_normal((size, *shape)) for name, shape in self.latent_shapes.items()}

    def rates(self, draws: Draws, rows: slice | Array = slice(None)) -> Rates:
        """The rates of some draws. A parameter that is the same in all of them is worked on once."""
        names = [*self.priors.parameters, *self.latent_shapes]
        if self.stock.bycatch:
            names.append("recent_bycatch_rate")
        values = {name: draws[name][rows] for name in names}
        return Rates(self, {name: v[:1] if (v == v[0]).all() else v for name, v in values.items()})

    def series_label(self, series: str) -> str:
        kind, rows = self.series_kinds[series], self.design[self.design["series"] == series]
        unit = (
            self.stock.size_unit if kind == "mean_size" else "g" if "weight" in kind else next(iter(rows["unit"]), "")
        )
        return series.replace("_", " ") + (f" ({unit})" if unit else "")
