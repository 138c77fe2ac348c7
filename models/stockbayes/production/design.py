"""A stock with known catches and surveys: its data, its observation parameters, and what the surplus models add."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import label_observations
from stockbayes.core.parameters import Parameter, Priors
from stockbayes.core.priors import lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.core.window import catch_window, surveys_in_window
from stockbayes.handles.model import Model
from stockbayes.production.data import cmsy, read_production_data, read_stocks
from stockbayes.production.examples import EXAMPLES
from stockbayes.production.options import SurplusOptions, SurplusScenario
from stockbayes.production.plausibility import implausible
from stockbayes.production.surveys import known_log_sd, share_groups, survey_times
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source


class StockDesign(Model):
    """A stock with a catch for every year, seen through absolute abundances and relative indices.

    Each survey is lognormal about q B(t), with q = 1 for an abundance and a log variance that is the sum of the
    survey's own and sigma_obs squared.
    """

    Scenario = SurplusScenario
    examples = EXAMPLES
    impossible_hint = "The catches drive the stock extinct: allow a larger K or r, and check the catch's units."
    prior_name_pattern = (
        r"r|K|shape|initial_depletion|sigma_proc|nu|(q|sigma_obs)(\[.+\])?|(depletion|b_bmsy|f_fmsy)_\d+"
    )
    settings_columns = cmsy.COLUMNS
    options: SurplusOptions

    @classmethod
    def read(cls, sources: Sequence[Source], options: SurplusOptions) -> Inputs:
        return read_production_data(sources, options)

    @classmethod
    def read_stocks(cls, sources: Sequence[Source], options: SurplusOptions) -> dict[str, Callable[..., Inputs]]:
        return read_stocks(sources, options)

    def prepare(self) -> None:
        catch = catch_window(self.inputs.tables["catch"], self.options, self.cautions)
        self.catch: Array = catch.to_numpy()
        self.first_year, self.final_year = int(catch.index[0]), int(catch.index[-1])
        self.unit = self.inputs.units.get("catch") or "units of the catch"
        chosen = self.select(self.inputs.tables["surveys"])
        surveys = surveys_in_window(chosen, self.inputs.tables["catch"], catch, self.options, self.notes)
        self.observations = surveys.assign(log_sd=known_log_sd(surveys, self.options, self.cautions))
        # A series keeps its parameters when all its values are left out, so that refits line up with the full fit.
        kinds = self.inputs.tables["surveys"].groupby("series", sort=False)["kind"].first()
        sigma_of = share_groups(kinds.index.tolist(), self.options.shared_sigma, "shared_sigma")
        q_of = share_groups(kinds.index[kinds == "index"].tolist(), self.options.shared_q, "shared_q")
        series, indices = list(dict.fromkeys(sigma_of.values())), list(dict.fromkeys(q_of.values()))
        self.coords = {YEAR: list(range(self.first_year, self.final_year + 2)), "series": series, "index": indices}
        self.survey_step: Array = surveys["year"].to_numpy(dtype=int) - self.first_year
        self.survey_series: Array = np.array([series.index(sigma_of[name]) for name in surveys["series"]], dtype=int)
        #: The position of each survey's catchability; one past the end for an absolute abundance.
        self.survey_index: Array = np.array(
            [[*indices, None].index(q_of.get(name)) for name in surveys["series"]], dtype=int
        )
        self.log_survey: Array = np.log(surveys["value"].to_numpy(dtype=float))
        self.survey_variance: Array = self.observations["log_sd"].to_numpy() ** 2
        #: The part of its year that has passed at each survey.
        self.survey_time = survey_times(
            surveys, kinds.index.tolist(), self.options.timing, self.final_year, self.cautions
        )
        self.cautions += implausible(catch, surveys)
        table = self.inputs.tables["catch"]
        self.was_fished_before = bool((table.loc[table["year"] < self.first_year, "catch"] > 0).any())

    def no_series_advice(self) -> str:
        return (
            "There is no abundance or index to fit. Call an absolute one 'abundance'. Name a catch rate or a survey "
            "'index', or list it in the option index_columns; fishing effort is no index, and goes in effort_columns. "
            + " ".join([*self.notes, *self.cautions])
        )

    def capacity_parameter(self) -> Parameter:
        """K is centred on 1.5 times the largest abundance or, with none, on 8 times the largest catch."""
        abundances = self.observations.loc[self.observations["kind"] == "abundance", "value"]
        centre = 1.5 * abundances.max() if len(abundances) else 8 * self.catch.max()
        if centre <= 0 and "K" not in self.given_priors:
            raise InputError("Every catch is zero and no abundance is absolute, so nothing sets K. Give it a prior.")
        return Parameter("K", "carrying capacity", self.unit, lognormal(centre or 1.0, 1.0))

    def observation_parameters(self) -> list[Parameter]:
        """Catchability is centred so that each index sees a stock at 60% of K's prior median, and is very vague."""
        given = {name: spec for name, spec in self.given_priors.items() if name == "K"}
        stock = 0.6 * Priors([self.capacity_parameter()], {}, given).elements[0].central.median
        sums = np.bincount(self.survey_index, self.log_survey, len(self.coords["index"]) + 1)
        counts = np.bincount(self.survey_index, minlength=len(sums))
        catchability = [lognormal(math.exp(mean) / stock, 4.0) for mean in (sums / np.maximum(counts, 1))[:-1]]
        parameters = [
            Parameter("q", "catchability", "index per unit of stock", catchability, dim="index"),
            Parameter("sigma_obs", "observation error", "log units", "Gamma(2, 8)", dim="series", closed=(0.0,)),
        ]
        return [parameter for parameter in parameters if self.coords[str(parameter.dim)]]

    def validate(self) -> None:
        for position, prior in enumerate(self.priors.of("sigma_obs")):
            if prior.support[1] == 0 and (self.survey_variance[self.survey_series == position] == 0).any():
                name = self.coords["series"][position]
                raise InputError(f"sigma_obs is fixed at 0, and some values of '{name}' have no SE or CV. Raise it.")

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the catches and the survey design; draw a stock that survives them, and new survey values."""
        truth = self.draw_possible(1, rng)
        used = self.observations.set_index("label")
        surveys = label_observations(self.inputs.tables["surveys"]).set_index("label")
        # Values that the options leave out stay as they were, so that the same options fit the simulated tables.
        surveys.loc[used.index, "value"] = self.predict(truth, rng)[0]
        surveys.loc[used.index, "error"] = used["log_sd"]
        surveys.loc[used.index, "error_kind"] = "log_se"
        return self.inputs.with_simulated(surveys=surveys.reset_index(drop=True)), truth

    def files(self) -> dict[str, pd.DataFrame]:
        """One row for each year, and a further row for each repeated survey."""
        wide = pd.DataFrame({"year": self.coords["year"][:-1], "repeat": 0, "catch": self.catch})
        for number, (_, rows) in enumerate(self.observations.groupby("series", sort=False), start=1):
            name = rows["kind"].iloc[0] + (f"_{number}" if self.observations["series"].nunique() > 1 else "")
            columns = {"year": rows["year"], "repeat": rows.groupby("year").cumcount(), name: rows["value"]}
            errors = {f"{name}_logse": rows["log_sd"]} if rows["log_sd"].any() else {}
            if "time" in rows and rows["time"].notna().any():
                errors[f"{name}_timing"] = rows["time"]
            wide = wide.merge(pd.DataFrame(columns | errors), on=["year", "repeat"], how="outer")
        return {"data": wide.drop(columns="repeat")}


class SurplusDesign(StockDesign):
    """A stock that is one number a year."""

    main_quantities = ("r", "K", "msy", "b_bmsy_final", "f_fmsy_final")
    main_trajectories = ("stock", "b_bmsy", "f_fmsy")

    @abstractmethod
    def surplus(self, depletion: Tensor, values: Tensor) -> Tensor:
        """A year's growth as a share of K. ``values`` has the parameters by name."""

    def step(self, depletion: Tensor, removal: Tensor, values: Tensor) -> Tensor:
        """Next year's depletion before any noise, where ``removal`` is C / K (Korzhev & Zabavnikov 2017, eq 3)."""
        return depletion + self.surplus(depletion, values) - removal

    def outputs(self) -> list[Quantity]:
        final = self.final_year
        return [
            Quantity("msy", "maximum sustainable yield", f"{self.unit} a year"),
            Quantity("bmsy", "stock that gives MSY", self.unit),
            Quantity("fmsy", "harvest rate that gives MSY", "per year"),
            Quantity("stock_final", f"stock at the start of {final}", self.unit),
            Quantity("depletion_final", f"stock / K in {final}"),
            Quantity("b_bmsy_final", f"B/Bmsy in {final}"),
            Quantity("f_fmsy_final", f"F/Fmsy in {final}"),
            Quantity("stock", "stock", self.unit, (YEAR,)),
            Quantity("depletion", "stock / K", "", (YEAR,)),
            Quantity("b_bmsy", "B/Bmsy", "", (YEAR,)),
            Quantity("f_fmsy", "F/Fmsy", "", (YEAR,)),
        ]
