"""A stock with known catches and surveys: its data, and the parameters of its observations."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError, MissingPriorError
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.observations import label_observations
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.same_units import UNSTATED
from stockbayes.core.types import Array, Draws, Tensor, Values
from stockbayes.core.window import catch_window, surveys_in_window
from stockbayes.model import Model
from stockbayes.priors.parameters import Parameter, Priors
from stockbayes.priors.prior import lognormal
from stockbayes.stock_model.catchability import (
    CATCHABILITY_PRIORS,
    INDEX_SERIES,
    Catchability,
    Survey,
    catchability_prior,
)
from stockbayes.stock_model.examples import EXAMPLES
from stockbayes.stock_model.options import StockOptions, StockScenario
from stockbayes.stock_model.plausibility import implausible
from stockbayes.stock_model.surveys import known_log_sd, share_groups, survey_times
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.programs import cmsy
from stockbayes.tables.sources import Source
from stockbayes.tables.stock.reader import read_production_data, read_stocks
from stockbayes.tables.template import template_of


class SurveyedStock(Model):
    """A stock with a catch for every year, seen through absolute abundances and relative indices.

    Each survey is lognormal about its expected value, with a log variance that is the sum of the survey's own and
    sigma_obs squared.
    """

    Scenario = StockScenario
    examples = EXAMPLES
    impossible_hint = "The catches drive the stock extinct: allow a larger K or r, and check the catch's units."
    prior_name_pattern = (
        r"r|K|shape|initial_depletion|(initial|usual)_f_fmsy|(sigma|rho)_(proc|f|productivity)|sigma_catch|nu(_f)?"
        r"|covariate_effect|(depletion|b_bmsy|f_fmsy)_\d+"
        r"|(q|q_ratio|creep|index_power|sigma_obs|shift_year|shift_size)(\[.+\])?"
    )
    settings_columns = cmsy.COLUMNS
    options: StockOptions

    @abstractmethod
    def expected_index(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """The median of an index that is taken when the population is ``stock``, in the catch's unit."""

    @abstractmethod
    def expected_abundance(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """The same of an absolute abundance."""

    @classmethod
    def read(cls, sources: Sequence[Source], options: StockOptions) -> Inputs:
        return read_production_data(sources, options)

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("stock-simulated", "stock")

    @classmethod
    def read_stocks(cls, sources: Sequence[Source], options: StockOptions) -> dict[str, Callable[..., Inputs]]:
        return read_stocks(sources, options)

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        """A fit saved with no option ``discards`` left them out, and so must any new data that its model is given."""
        return {} if "discards" in saved else {"discards": "ignore"}

    def survey_table(self) -> pd.DataFrame:
        """Every survey, whether it is in use or not."""
        return self.inputs.tables["surveys"]

    def yearly_catch(self, surveys: pd.DataFrame) -> pd.Series:
        """The catch of each modelled year, given the surveys in use."""
        return catch_window(self.inputs.tables["catch"], self.options, self.cautions)

    def prepare(self) -> None:
        chosen = self.select(self.survey_table())
        catch = self.yearly_catch(chosen)
        self.catch: Array = catch.to_numpy()
        self.first_year, self.final_year = int(catch.index[0]), int(catch.index[-1])
        self.unit = self.inputs.units.get("catch") or UNSTATED
        surveys = surveys_in_window(chosen, self.inputs.tables["catch"], catch, self.options, self.notes)
        self.observations = surveys.assign(log_sd=known_log_sd(surveys, self.options, self.cautions))
        # A series keeps its parameters when all its values are left out, so that refits line up with the full fit.
        kinds = self.survey_table().groupby("series", sort=False)["kind"].first()
        sigma_of = share_groups(kinds.index.tolist(), self.options.shared_sigma, "shared_sigma")
        q_of = share_groups(kinds.index[kinds != "abundance"].tolist(), self.options.shared_q, "shared_q")
        series, indices = list(dict.fromkeys(sigma_of.values())), list(dict.fromkeys(q_of.values()))
        self.coords = {YEAR: list(range(self.first_year, self.final_year + 2)), "series": series, "index": indices}
        self.survey_step: Array = surveys["year"].to_numpy(dtype=int) - self.first_year
        self.survey_names: Array = surveys["series"].to_numpy(dtype=object)
        self.survey_series: Array = np.array([series.index(sigma_of[name]) for name in surveys["series"]], dtype=int)
        #: The position of each survey's catchability; one past the end for an absolute abundance.
        self.survey_index: Array = np.array(
            [[*indices, None].index(q_of.get(name)) for name in surveys["series"]], dtype=int
        )
        self.index_options = Catchability(self.survey_table(), q_of, self.options)
        self.is_effort: Array = (surveys["kind"] == "effort").to_numpy()
        #: The log of what each survey makes q B: its value, or for an effort, the catch over it.
        self.log_survey: Array = np.log(surveys["value"].to_numpy(dtype=float))
        self.log_survey[self.is_effort] = (
            np.log(self.catch[self.survey_step[self.is_effort]]) - self.log_survey[self.is_effort]
        )
        #: Each survey's factor on sigma_obs.
        self.survey_factor: Array = surveys.reindex(columns=["sd_factor"]).fillna(1).to_numpy(float)[:, 0]
        if not self.options.survey_errors:
            self.survey_factor = np.ones(len(surveys))
        self.survey_variance: Array = self.observations["log_sd"].to_numpy() ** 2
        #: The part of its year that has passed at each survey.
        self.survey_time = survey_times(
            surveys, kinds.index.tolist(), self.options.timing, self.final_year, self.cautions
        )
        self.cautions += implausible(
            catch, surveys.assign(value=surveys["value"].mask(self.is_effort, np.exp(self.log_survey)))
        )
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
            raise MissingPriorError(
                "Every catch is zero and no abundance is absolute, so nothing sets K. Give it a prior.",
                [("K", "carrying capacity, in the unit of the catch", "LogNormal(median=10000, sigma=1)")],
            )
        return Parameter("K", "carrying capacity", self.unit, lognormal(centre or 1.0, 1.0))

    def observation_parameters(self) -> list[Parameter]:
        """Catchability is centred so that each index sees a stock at 60% of K's prior median, and is very vague."""
        given = {name: spec for name, spec in self.given_priors.items() if name == "K"}
        stock = 0.6 * Priors([self.capacity_parameter()], {}, given).elements[0].central.median
        changes = self.index_options.parameters(self.given_priors, self.coords)
        sums = np.bincount(self.survey_index, self.log_survey, len(self.coords["index"]) + 1)
        means = sums / np.maximum(np.bincount(self.survey_index, minlength=len(sums)), 1)
        catchability = [
            catchability_prior(mean, stock, self.index_options.power_of(label, changes, self.given_priors))
            for label, mean in zip(self.coords["index"], means[:-1], strict=True)
        ]
        parameters = [
            Parameter("q", "catchability", "index per unit of stock", catchability, dim="index"),
            Parameter("sigma_obs", "observation error", "log units", "Gamma(2, 8)", dim="series", closed=(0.0,)),
        ]
        return [parameter for parameter in (*parameters, *changes) if self.coords[str(parameter.dim)]]

    def further_priors(self) -> list[tuple[str, str, str]]:
        if not self.index_options.series:
            return []
        return [each for each in CATCHABILITY_PRIORS if each[0] not in self.priors.parameters]

    def _declared_parameters(self) -> list[Parameter]:
        """A user's own ``creep`` or ``index_power`` takes the place of the option's."""
        parameters = self.parameters()
        own = {each.name for each in parameters if each.dim != INDEX_SERIES}
        return [each for each in parameters if each.dim != INDEX_SERIES or each.name not in own]

    def landmarks(self) -> Landmarks:
        absolute = self.observations["series"][self.observations["kind"] == "abundance"].unique().tolist()
        units = {self.inputs.units.get(name, "").casefold() for name in ("catch", *absolute)}
        units_agree = bool(absolute) and len(units) == 1 and "" not in units
        return Landmarks("stock", "K", self.catch, absolute, units_agree)

    def msy_quantities(self) -> dict[str, Quantity]:
        quantities = [
            Quantity("msy", "maximum sustainable yield", f"{self.unit} a year"),
            Quantity("bmsy", "stock that gives MSY", self.unit),
            Quantity("fmsy", "harvest rate that gives MSY", "per year"),
            Quantity("b_bmsy_final", f"stock / Bmsy in {self.final_year}"),
            Quantity("f_fmsy_final", f"harvest rate / Fmsy in {self.final_year}"),
            Quantity("b_bmsy", "stock / Bmsy", "", (YEAR,)),
            Quantity("f_fmsy", "harvest rate / Fmsy", "", (YEAR,)),
        ]
        return {each.name: each for each in quantities}

    def validate(self) -> None:
        self.notes += self.index_options.notes(self.priors)
        for position, prior in enumerate(self.priors.of("sigma_obs")):
            if prior.support[1] == 0 and (self.survey_variance[self.survey_series == position] == 0).any():
                name = self.coords["series"][position]
                raise InputError(f"sigma_obs is fixed at 0, and some values of '{name}' have no SE or CV. Raise it.")

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the catches and the survey design; draw a stock that survives them, and new survey values."""
        truth = self.draw_possible(1, rng)
        return self.with_observed(self.predict(truth, rng)[0]), truth

    def with_observed(self, values: Array, **tables: pd.DataFrame) -> Inputs:
        """The inputs with these simulated values of the observations."""
        used = self.observations.set_index("label")
        surveys = label_observations(self.survey_table()).set_index("label")
        # Values that the options leave out stay as they were, so that the same options fit the simulated tables.
        surveys.loc[used.index, "value"] = values
        surveys.loc[used.index, "error"] = used["log_sd"]
        surveys.loc[used.index, "error_kind"] = "log_se"
        if (is_effort := surveys["kind"] == "effort").any():
            tables["effort"] = surveys.loc[is_effort, list(self.inputs.tables["effort"])].reset_index(drop=True)
        # An effort that was not observed as such would not belong with the new catch rates.
        inputs = replace(self.inputs, tables={name: t for name, t in self.inputs.tables.items() if name != "effort"})
        return inputs.with_simulated(surveys=surveys[~is_effort].reset_index(drop=True), **tables)

    def catch_columns(self) -> dict[str, Array]:
        """The yearly columns of ``files``."""
        return {"catch": self.catch}

    def files(self) -> dict[str, pd.DataFrame]:
        """One row for each year, and a further row for each repeated survey."""
        wide = pd.DataFrame({"year": self.coords["year"][:-1], "repeat": 0, **self.catch_columns()})
        is_several = self.observations["series"].nunique() > 1
        # Beside an effort, a plain index would be taken for its catch rate.
        headers = {"index": "survey"} if self.is_effort.any() else {}
        for number, (_, rows) in enumerate(self.observations.groupby("series", sort=False), start=1):
            kind = rows["kind"].iloc[0]
            name = headers.get(kind, kind)
            if is_several and kind != "effort":
                name += f"_{number}"
            columns = {"year": rows["year"], "repeat": rows.groupby("year").cumcount(), name: rows["value"]}
            errors = {f"{name}_logse": rows["log_sd"]} if rows["log_sd"].any() else {}
            if "time" in rows and rows["time"].notna().any():
                errors[f"{name}_timing"] = rows["time"]
            if "sd_factor" in rows and rows["sd_factor"].notna().any():
                errors[f"{name}_sd_factor"] = rows["sd_factor"]
            wide = wide.merge(pd.DataFrame(columns | errors), on=["year", "repeat"], how="outer")
        return {"data": wide.drop(columns="repeat")}
