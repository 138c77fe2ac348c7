"""What SSRA and the state-space production model share: data, the observation model, outputs and projection."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.core.densities import normal_log_density
from stockbayes.core.errors import InputError
from stockbayes.core.parameters import Parameter, Priors
from stockbayes.core.priors import lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws
from stockbayes.core.window import catch_window, surveys_in_window
from stockbayes.handles.model import Model
from stockbayes.production.data import read_production_data, read_stocks
from stockbayes.production.options import SurplusOptions, SurplusScenario
from stockbayes.production.surveys import known_log_sd, share_groups
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source

if TYPE_CHECKING:
    from stockbayes.analysis.projection import Projection
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section


class SurplusModel(Model):
    """A stock described by one number a year, seen through absolute abundances and relative indices.

    Each survey is lognormal about q B(t), with q = 1 for an abundance and a log variance that is the sum of the
    survey's own and sigma_obs squared.
    """

    Scenario = SurplusScenario
    main_quantities = ("r", "K", "msy", "b_bmsy_final", "f_fmsy_final")
    main_trajectories = ("stock", "b_bmsy", "f_fmsy")
    impossible_hint = "The catches drive the stock extinct: allow a larger K or r, and check the catch's units."
    prior_name_pattern = (
        r"r|K|shape|initial_depletion|sigma_proc|nu|(q|sigma_obs)(\[.+\])?|(depletion|b_bmsy|f_fmsy)_\d+"
    )
    options: SurplusOptions

    @classmethod
    def read(cls, sources: Sequence[Source], options: SurplusOptions) -> Inputs:
        return read_production_data(sources, options)

    @classmethod
    def read_stocks(cls, sources: Sequence[Source], options: SurplusOptions) -> dict[str, Callable[[], Inputs]]:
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
        stock = 0.6 * Priors([self.capacity_parameter()], {}, given)["K"].median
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

    def status_outputs(self, stock: Array, capacity: Array, bmsy: Array, fmsy: Array, catch: Array) -> Draws:
        """The outputs, from the stock as (draws, years + 1). F is the year's catch over the stock at its start."""
        f_fmsy = np.full(stock.shape, np.nan)
        f_fmsy[:, :-1] = catch / stock[:, :-1] / fmsy[:, None]
        yearly = {
            "stock": stock,
            "depletion": stock / capacity[:, None],
            "b_bmsy": stock / bmsy[:, None],
            "f_fmsy": f_fmsy,
        }
        final = {f"{name}_final": values[:, -2] for name, values in yearly.items()}
        return {"msy": bmsy * fmsy, "bmsy": bmsy, "fmsy": fmsy, **final, **yearly}

    def survey_moments(self, draws: Draws, surveyed_stock: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of each survey's logarithm, as (draws, surveys)."""
        ones = np.ones((len(surveyed_stock), 1))
        log_q = np.log(np.hstack([draws["q"], ones]) if "q" in draws else ones)
        sigma = draws.get("sigma_obs", ones)[:, self.survey_series]
        return np.log(surveyed_stock) + log_q[:, self.survey_index], np.sqrt(self.survey_variance + sigma**2)

    def surveyed_stock(self, draws: Draws) -> Array:
        return draws["stock"][:, self.survey_step]

    def survey_log_density(self, draws: Draws, surveyed_stock: Array) -> Array:
        """The lognormal density of each survey (Korzhev & Zabavnikov 2017, eqs 5-6, with the sign reversed)."""
        mean, sd = self.survey_moments(draws, surveyed_stock)
        return normal_log_density(self.log_survey, mean, sd) - self.log_survey

    def log_likelihood(self, draws: Draws) -> Array:
        return self.survey_log_density(draws, self.surveyed_stock(draws))

    def expected(self, draws: Draws) -> Array:
        return np.exp(self.survey_moments(draws, self.surveyed_stock(draws))[0])

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return rng.lognormal(*self.survey_moments(draws, self.surveyed_stock(draws)))

    def prior_weight(self, draws: Draws) -> Array:
        return (draws["stock"][:, -1] > 0).astype(float)

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the catches and the survey design; draw a stock that survives them, and new survey values."""
        from stockbayes.production.simulation import simulate_surveys

        return simulate_surveys(self, rng)

    def files(self) -> dict[str, pd.DataFrame]:
        from stockbayes.production.simulation import wide_table

        return {"data": wide_table(self)}

    @abstractmethod
    def surplus(self, depletion: Array, draws: Draws) -> Array:
        """A year's growth as a share of K."""

    def process_noise(self, draws: Draws, years: int, rng: np.random.Generator) -> Array:
        """The factor on each coming year's stock, as (draws, years)."""
        return np.ones((len(draws["K"]), years))

    def project(self, draws: Draws, scenario: SurplusScenario, rng: np.random.Generator) -> "Projection":
        """From the start of the year after the last catch. A catch takes at most what is there, and zero is final."""
        from stockbayes.analysis.projection import Projection

        capacity, years = draws["K"], scenario.horizon
        noise = self.process_noise(draws, years, rng)
        stock, catch = np.empty((len(capacity), years + 1)), np.full((len(capacity), years + 1), np.nan)
        stock[:, 0] = draws["stock"][:, -1]
        for step in range(years):
            now = stock[:, step]
            available = np.maximum(now + capacity * self.surplus(now / capacity, draws), 0)
            catch[:, step] = np.minimum(scenario.intended_catch(step, now), available)
            stock[:, step + 1] = (available - catch[:, step]) * noise[:, step]
        rate = np.divide(catch, stock, out=catch * 0, where=stock > 0)
        values = {
            "stock": stock,
            "depletion": stock / capacity[:, None],
            "b_bmsy": stock / draws["bmsy"][:, None],
            "f_fmsy": rate / draws["fmsy"][:, None],
            "catch": catch,
        }
        return Projection(
            self.final_year + 1,
            values,
            "stock",
            historical_max=draws["stock"].max(axis=1),
            last_catch=float(self.catch[-1]),
            final=draws["stock_final"],
            max_growth=2 * float(np.median(draws["fmsy"])),
        )

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.production.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.production.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.production.sections import report_sections

        return report_sections(fit)
