"""The state-space surplus production model: SSRA with process noise."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from stockbayes.core.config import Config
from stockbayes.core.densities import student_t_log_density
from stockbayes.core.errors import InputError
from stockbayes.core.parameters import Parameter
from stockbayes.core.priors import Prior, lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.production import dynamics
from stockbayes.production.examples import EXAMPLES
from stockbayes.production.options import ProductionOptions
from stockbayes.production.presets import PRESETS, RESILIENCE
from stockbayes.production.surplus import SurplusModel
from stockbayes.production.surveys import survey_times
from stockbayes.samplers.settings import NUTS, SHORT_SIR

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

_STATUS = re.compile(r"(depletion|b_bmsy|f_fmsy)_(\d+)")
_STATUS_MEANINGS = {"depletion": "stock / K", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
#: The process noise of the years before ``process_from``.
QUIET_SD = 0.01
_NO_BOUND = 50.0


@dataclass(frozen=True)
class StatusPrior:
    """A prior on one year's status, such as ``depletion_2010``."""

    name: str
    quantity: str
    step: int


class Production(SurplusModel):
    """log P(t+1) ~ Normal(log(P + S(P) - C(t) / K), sigma_proc), for depletion P = B / K.

    S(P) = r P (1 - P^(m-1)) / (m - 1) for shape m, and log P(1) ~ Normal(log initial_depletion, sigma_proc). The stock
    B and K are in the units of the catch C, and r is per year. Fmsy = r / m and Bmsy = K m^(-1 / (m - 1)). No
    lognormal term has a bias correction. Sources: Meyer & Millar (1999); Winker et al. (2018).

    A prior named ``depletion_YEAR``, ``b_bmsy_YEAR`` or ``f_fmsy_YEAR`` is outside knowledge of that year's status.
    Its density on the log scale multiplies the model's, and with one the model can run on catches alone.
    """

    name = "production"
    title = "State-space surplus production model"
    citation = (
        "The state-space production model of Meyer & Millar (1999), with the extensions of JABBA (Winker, Carvalho & "
        "Kapur 2018)."
    )
    Options = ProductionOptions
    samplers = (NUTS, SHORT_SIR)
    presets = PRESETS
    examples = EXAMPLES
    options: ProductionOptions

    def prepare(self) -> None:
        super().prepare()
        options, surveys = self.options, self.inputs.tables["surveys"]
        self.is_jabba = options.conventions == "jabba"
        self.survey_time = survey_times(self.observations, surveys["series"].unique().tolist(), options.timing)
        if (self.survey_step + self.survey_time > len(self.catch)).any():
            raise InputError(
                f"A survey falls part-way through {self.final_year + 1}, after the catches end. Add that year's catch, "
                f"or set exclude={self.final_year + 1}."
            )
        jabba_error = 0.001 if options.survey_errors and surveys["error"].notna().any() else 0.1
        self.survey_variance += (self.is_jabba * jabba_error if options.min_error is None else options.min_error) ** 2
        steps = np.arange(len(self.catch) + 1)
        quiet_years = self.survey_step.min() if options.process_from == "first-survey" and len(self.survey_step) else 0
        #: 1 for the years with full process noise, and for the years whose depletion is bounded.
        self.is_noisy, self.is_bounded = 1.0 * (steps >= quiet_years), 1.0 * (steps < len(steps) - self.is_jabba)
        self.log_bounds = math.log(options.min_depletion), math.log(options.max_depletion or math.exp(_NO_BOUND))
        self.has_catch_error = options.catch_error > 0 or options.under_reporting > 0

    def parameters(self) -> list[Parameter]:
        self.status_priors = self._status_priors()
        parameters = [
            Parameter("r", "intrinsic growth rate", "per year", self._default_r()),
            self.capacity_parameter(),
            Parameter("shape", "shape of the production curve, m", "", self._default_shape()),
            Parameter("initial_depletion", f"expected stock / K in {self.first_year}", "", lognormal(0.9, 0.25)),
            Parameter("sigma_proc", "process noise", "log units", "Gamma(4, 40)"),
            *self.observation_parameters(),
        ]
        if self.options.errors == "student-t" and self.coords["series"]:
            parameters.append(Parameter("nu", "degrees of freedom of the survey errors", "", 4.0, (1, math.inf)))
        for each in self.status_priors:
            meaning = f"{_STATUS_MEANINGS[each.quantity]} in {self.first_year + each.step}"
            parameters.append(Parameter(each.name, meaning, "", None))
        return [self._as_jabba(each) for each in parameters] if self.is_jabba else parameters

    def _as_jabba(self, parameter: Parameter) -> Parameter:
        if parameter.name == "q" and isinstance(parameter.default, list):
            # Flat, as in JABBA. Its upper limit depends on the index's units; ours is always out of reach.
            seen = np.isin(np.arange(len(parameter.default)), self.survey_index)
            flat = [Prior("Uniform", (0, 1e6 * vague.median)) for vague in parameter.default]
            return replace(
                parameter, default=[f if s else d for f, d, s in zip(flat, parameter.default, seen, strict=True)]
            )
        defaults = {
            "K": lognormal(8 * self.catch.max() or 1.0, math.sqrt(math.log(2))),
            "initial_depletion": lognormal(0.9, math.sqrt(math.log(1 + 0.25**2))),
            "sigma_proc": Prior("RootInverseGamma", (4, 0.01)),
            # JABBA's penalty above 1 leaves no probability at the cut, which keeps the prior's own draws finite.
            "sigma_obs": Prior("RootInverseGamma", (0.001, 0.001), upper=2.0),
        }
        return replace(parameter, default=defaults.get(parameter.name, parameter.default))

    def _default_r(self) -> Prior:
        options = self.options
        if options.resilience and options.r_range:
            raise InputError("resilience and r_range both set the prior of r. Give one of them.")
        limits = RESILIENCE[options.resilience] if options.resilience else options.r_range
        if not limits:
            return lognormal(0.2, 0.5 if self.is_jabba else 0.6)
        if len(limits) != 2 or limits[0] >= limits[1]:
            raise InputError("r_range takes a low and a high value, such as 0.05,0.5.")
        return lognormal(math.sqrt(limits[0] * limits[1]), math.log(limits[1] / limits[0]) / 4)

    def _default_shape(self) -> object:
        curve, target = self.options.curve, self.options.bmsy_k
        if target is None:
            return {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": lognormal(1.188, 0.3)}[curve]
        if curve == "fox":
            raise InputError("curve=fox and bmsy_k both set the shape. Give one of them.")
        from scipy.optimize import brentq

        return float(brentq(lambda shape: dynamics.bmsy_share(shape) - target, 1e-3, 1e3))

    def _status_priors(self) -> list[StatusPrior]:
        found: dict[int, StatusPrior] = {}
        for name in self.given_priors:
            if match := _STATUS.fullmatch(name):
                step = int(match[2]) - self.first_year
                if not 0 <= step < len(self.catch) + (match[1] != "f_fmsy" and self.options.end_year is None):
                    if name in self.optional_priors:
                        continue
                    raise InputError(f"Prior for {name}: the catches cover {self.first_year}-{self.final_year}.")
                if step in found or (match[1] == "f_fmsy" and self.catch[step] == 0):
                    raise InputError(f"Prior for {name}: a year takes one status prior, and one on F needs a catch.")
                found[step] = StatusPrior(name, match[1], step)
        return [found[step] for step in sorted(found)]

    def validate(self) -> None:
        super().validate()
        for each in self.status_priors:
            if self.priors[each.name].is_fixed:
                raise InputError(f"Prior for {each.name}: a status cannot be fixed. Give a narrow distribution.")
        if self.observations.empty:
            if not self.status_priors:
                raise InputError(
                    "There is no abundance or index to fit. Name one with the option index_columns or, to use catches "
                    f"alone, give a prior on status, such as depletion_{self.final_year}=Beta(4, 6). "
                    f"{' '.join(self.notes)}"
                )
            self.cautions.append("There is no survey: the status is what its prior says, and not an estimate.")

    def sampler_named(self, name: str | None) -> Sampler:
        """With catches alone the posterior is a large part of the prior, where SIR beats NUTS by far."""
        catch_only = self.observations.empty and "name" not in self.config.sampler
        return super().sampler_named(name or ("sir" if catch_only else None))

    def without_observations_after(self, year: int) -> Self:
        model = super().without_observations_after(year)
        later = [each.name for each in self.status_priors if self.first_year + each.step > year]
        kept = {name: spec for name, spec in model.given_priors.items() if name not in later}
        return type(self)(model.inputs, config=Config(carried=kept), **vars(model.options))

    def outputs(self) -> list[Quantity]:
        outputs = [
            *super().outputs(),
            Quantity("process_deviation", "process deviation", "log units", (YEAR,)),
            Quantity("log_depletion", "log of stock / K", "", (YEAR,), reported=False, latent=True),
        ]
        if self.has_catch_error:
            outputs += [
                Quantity("catch", "true catch", self.unit, (YEAR,)),
                Quantity("log_catch_factor", "log of true / reported catch", "", (YEAR,), reported=False, latent=True),
            ]
        return outputs

    def build(self) -> "pm.Model":
        from stockbayes.production.state_space_graph import plain_model

        return plain_model(self)

    def sampling_model(self) -> "pm.Model":
        return next(self.sampling_models())

    def sampling_models(self) -> Iterator["pm.Model"]:
        from stockbayes.production.state_space_graph import sampling_models

        return sampling_models(self)

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        from stockbayes.production.state_space_graph import reference_data

        return reference_data(self, draws)

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """A large stock and moderate noise: vague priors on variances reach values that no chain recovers from."""
        from stockbayes.core.prior_graph import variable_values

        values = []
        for element in self.priors.free:
            if element.parameter.name.startswith("sigma"):
                share = float(np.clip(element.prior.cdf(rng.uniform(0.1, 0.3)), 0.02, 0.9))
            else:
                share = rng.uniform(0.6 if element.label == "K" else 0.25, 0.9)
            values.append(element.prior.quantile(share))
        return variable_values(self.priors, self.priors.unpack(np.array([values])))

    def surplus(self, depletion: Array, draws: Draws) -> Array:
        return self.growth(np.maximum(depletion, 1e-300), draws["r"], draws["shape"]) * (depletion > 0)

    def growth(self, depletion: Tensor, r: Tensor, shape: Tensor) -> Tensor:
        surplus = dynamics.pella_tomlinson_surplus(depletion, r, shape)
        return (
            surplus * dynamics.low_stock_factor(depletion, self.options.low_stock)
            if self.options.low_stock
            else surplus
        )

    def _true_catch(self, draws: Draws) -> Array:
        """As (draws, years)."""
        factor = np.exp(draws["log_catch_factor"][:, :-1]) if self.has_catch_error else np.ones((len(draws["K"]), 1))
        return factor * self.catch

    def _expected_next(self, log_depletion: Array, catch: Array, draws: Draws) -> Array:
        """The mean of next year's log depletion. The draws run along the last axis."""
        depletion = np.exp(log_depletion)
        following = depletion + self.surplus(depletion, draws) - catch / draws["K"]
        return np.log(np.maximum(following, dynamics.DEPLETION_FLOOR))

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        draws, years = self.priors.draw(size, rng), len(self.catch) + 1
        if self.has_catch_error:
            error, excess = rng.standard_normal((2, size, years))
            draws["log_catch_factor"] = self.options.catch_error * error + self.options.under_reporting * np.abs(excess)
        catch = self._true_catch(draws)
        states = rng.standard_normal((years, size)) * np.where(self.is_noisy[:, None], draws["sigma_proc"], QUIET_SD)
        states[0] += np.log(draws["initial_depletion"])
        for step in range(years - 1):
            states[step + 1] += self._expected_next(states[step], catch[:, step], draws)
        return draws | {"log_depletion": states.T}

    def derive(self, draws: Draws) -> Draws:
        states, capacity, catch = draws["log_depletion"], draws["K"], self._true_catch(draws)
        bmsy, fmsy = capacity * dynamics.bmsy_share(draws["shape"]), draws["r"] / draws["shape"]
        derived = self.status_outputs(np.exp(states) * capacity[:, None], capacity, bmsy, fmsy, catch)
        means = np.vstack([np.log(draws["initial_depletion"]), self._expected_next(states.T[:-1], catch.T, draws)])
        derived["process_deviation"] = states - means.T
        if self.has_catch_error:
            derived["catch"] = np.pad(catch, ((0, 0), (0, 1)), constant_values=np.nan)
        return derived | {each.name: derived[each.quantity][:, each.step] for each in self.status_priors}

    def surveyed_stock(self, draws: Draws) -> Array:
        """Log-linear between the starts of two years."""
        following = np.minimum(self.survey_step + 1, len(self.catch))
        return (
            super().surveyed_stock(draws) ** (1 - self.survey_time) * draws["stock"][:, following] ** self.survey_time
        )

    def log_likelihood(self, draws: Draws) -> Array:
        if "nu" not in draws:
            return super().log_likelihood(draws)
        moments = self.survey_moments(draws, self.surveyed_stock(draws))
        return student_t_log_density(self.log_survey, draws["nu"][:, None], *moments) - self.log_survey

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        if "nu" not in draws:
            return super().predict(draws, rng)
        mean, sd = self.survey_moments(draws, self.surveyed_stock(draws))
        return np.exp(np.clip(mean + sd * rng.standard_t(draws["nu"][:, None], mean.shape), -300, 300))

    def penalty(
        self, log_depletion: Tensor, log_sigmas: Mapping[str, Tensor], data: Any = lambda _, value: value
    ) -> Tensor:
        """The log density lost to the soft bounds. ``data`` wraps the numbers, as ``pm.Data`` does in a graph."""
        lower, upper = data("log_min_depletion", self.log_bounds[0]), data("log_max_depletion", self.log_bounds[1])
        total = (data("is_bounded", self.is_bounded) * dynamics.soft_bound_penalty(log_depletion, lower, upper)).sum(
            axis=-1
        )
        for name, values in log_sigmas.items():
            limit = math.log(0.2) if name == "sigma_proc" else 0.0
            above = dynamics.soft_bound_penalty(values, -_NO_BOUND, limit)
            total = total + (above.sum(axis=-1) if self.priors.parameters[name].dim else above)
        return total

    @property
    def penalised_sigmas(self) -> list[str]:
        """JABBA holds estimated standard deviations below 0.2 for the process, and below 1 for surveys."""
        free = {element.parameter.name for element in self.priors.free}
        return [name for name in ("sigma_proc", "sigma_obs") if self.is_jabba and name in free]

    def _log_prior_factor(self, draws: Draws) -> Array:
        """The soft bounds and the status priors, each scaled to at most one."""
        log_sigmas = {name: np.log(np.maximum(draws[name], 1e-20)) for name in self.penalised_sigmas}
        total = -self.penalty(draws["log_depletion"], log_sigmas)
        for each in self.status_priors:
            prior, status = self.priors[each.name], draws[each.name]
            points = prior.quantile(np.linspace(1e-4, 1 - 1e-4, 1000))
            total += prior.log_density(status) + np.log(status) - np.max(prior.log_density(points) + np.log(points))
        return total

    def prior_weight(self, draws: Draws) -> Array:
        return np.exp(self._log_prior_factor(draws))

    def total_log_likelihood(self, draws: Draws) -> Array:
        with np.errstate(all="ignore"):
            draws = draws | self.derive(draws)
            total = self.log_likelihood(draws).sum(axis=1) + self._log_prior_factor(draws)
        return np.where(np.isnan(total), -np.inf, total)

    def process_noise(self, draws: Draws, years: int, rng: np.random.Generator) -> Array:
        return np.exp(draws["sigma_proc"] * rng.standard_normal((years, len(draws["K"])))).T

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.production.sections import process_section

        return [*super().report_sections(fit), process_section(fit)]
