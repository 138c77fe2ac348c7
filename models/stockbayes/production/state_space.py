"""The state-space surplus production model: SSRA with process noise."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.parameters import Parameter
from stockbayes.core.prior_variables import variable_values
from stockbayes.core.priors import Prior, lognormal
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Tensor
from stockbayes.production import dynamics
from stockbayes.production.design import SurplusDesign
from stockbayes.production.options import ProductionOptions
from stockbayes.production.presets import PRESETS, RESILIENCE, r_prior
from stockbayes.samplers.settings import PATIENT_NUTS, SHORT_SIR

_STATUS = re.compile(r"(depletion|b_bmsy|f_fmsy)_(\d+)")
_STATUS_MEANINGS = {"depletion": "stock / K", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
#: The process noise of the years before ``process_from``.
QUIET_SD = 0.01
NO_BOUND = 50.0
_FREE_SHAPE = lognormal(1.188, 0.3)


@dataclass(frozen=True)
class StatusPrior:
    """A prior on one year's status, such as ``depletion_2010``."""

    name: str
    quantity: str
    step: int


class ProductionDesign(SurplusDesign):
    name = "production"
    title = "State-space surplus production model"
    citation = (
        "The state-space production model of Meyer & Millar (1999), with the extensions of JABBA (Winker, Carvalho & "
        "Kapur 2018)."
    )
    Options = ProductionOptions
    samplers = (PATIENT_NUTS, SHORT_SIR)
    presets = PRESETS
    # Its stock has a floor, so it never dies out as SSRA's does.
    impossible_hint = "Check that the priors are in the data's units, and that those on status can hold together."
    options: ProductionOptions

    def prepare(self) -> None:
        super().prepare()
        options, surveys = self.options, self.inputs.tables["surveys"]
        self.is_jabba = options.conventions == "jabba"
        jabba_error = 0.001 if options.survey_errors and surveys["error"].notna().any() else 0.1
        self.survey_variance += (self.is_jabba * jabba_error if options.min_error is None else options.min_error) ** 2
        steps = np.arange(len(self.catch) + 1)
        quiet_years = self.survey_step.min() if options.process_from == "first-survey" and len(self.survey_step) else 0
        #: 1 for the years with full process noise, and for the years whose depletion is bounded.
        self.is_noisy, self.is_bounded = 1.0 * (steps >= quiet_years), 1.0 * (steps < len(steps) - self.is_jabba)
        self.log_bounds = math.log(options.min_depletion), math.log(options.max_depletion or math.exp(NO_BOUND))
        self.has_catch_error = options.catch_error > 0 or options.under_reporting > 0

    def parameters(self) -> list[Parameter]:
        self.status_priors = self._status_priors()
        parameters = [
            Parameter("r", "intrinsic growth rate", "per year", self._default_r()),
            self.capacity_parameter(),
            Parameter("shape", "shape of the production curve, m", "", self._default_shape(), typical=_FREE_SHAPE),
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

    @property
    def constraints(self) -> list[str]:  # type: ignore[override]
        return ["soft_bounds", *(f"{each.name}_prior" for each in self.status_priors)]

    def _as_jabba(self, parameter: Parameter) -> Parameter:
        if parameter.name == "q" and isinstance(parameter.default, list):
            # Flat, as in JABBA. Its upper limit depends on the index's units; ours is always out of reach.
            seen = np.isin(np.arange(len(parameter.default)), self.survey_index)
            flat = [Prior("Uniform", (0, 1e6 * vague.median)) for vague in parameter.default]
            default = [f if s else d for f, d, s in zip(flat, parameter.default, seen, strict=True)]
            return replace(parameter, default=default, typical=parameter.default)
        defaults = {
            "K": lognormal(8 * self.catch.max() or 1.0, math.sqrt(math.log(2))),
            "initial_depletion": lognormal(0.9, math.sqrt(math.log(1 + 0.25**2))),
            "sigma_proc": Prior("RootInverseGamma", (4, 0.01)),
            # JABBA's penalty above 1 leaves no probability at the cut, which keeps the prior's own draws finite.
            "sigma_obs": Prior("RootInverseGamma", (0.001, 0.001), upper=2.0),
        }
        if parameter.name not in defaults:
            return parameter
        return replace(parameter, default=defaults[parameter.name], typical=parameter.default)

    def _default_r(self) -> Prior:
        options = self.options
        if options.resilience and options.r_range:
            raise InputError("resilience and r_range both set the prior of r. Give one of them.")
        limits = RESILIENCE[options.resilience] if options.resilience else options.r_range
        if not limits:
            return lognormal(0.2, 0.5 if self.is_jabba else 0.6)
        if len(limits) != 2 or limits[0] >= limits[1]:
            raise InputError("r_range takes a low and a high value, such as 0.05,0.5.")
        return r_prior(limits)

    def _default_shape(self) -> object:
        curve, target = self.options.curve, self.options.bmsy_k
        if target is None:
            return {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": _FREE_SHAPE}[curve]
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
                    f"{self.no_series_advice()} To use catches alone, give a prior on status from what else is known "
                    f"of the stock, as depletion_{self.final_year}=Beta(a, b); the result then only repeats it."
                )
            self.cautions.append("There is no survey: the status is what its prior says, and not an estimate.")
        if self.was_fished_before and "initial_depletion" not in self.given_priors and not self.status_priors:
            self.cautions.append(
                f"The stock is expected to be nearly unfished in {self.first_year}, though the data show earlier "
                "catches. Give initial_depletion a prior that allows for them."
            )

    def sampler_named(self, name: str | None) -> Sampler:
        """With catches alone the posterior is a large part of the prior, where SIR beats NUTS by far."""
        catch_only = self.observations.empty and "name" not in self.config.sampler
        return super().sampler_named(name or ("sir" if catch_only else None))

    def without_observations_after(self, year: int) -> Self:
        model = super().without_observations_after(year)
        later = [each.name for each in self.status_priors if self.first_year + each.step > year]
        kept = {name: spec for name, spec in model.given_priors.items() if name not in later}
        return self._like(model.inputs, {}, kept, vars(model.options))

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

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """A large stock, which survives the catches."""
        shares = [rng.uniform(0.6 if element.label == "K" else 0.25, 0.9) for element in self.priors.free]
        start = variable_values(self.priors, self.priors.starts(np.array([shares])))
        error, excess = rng.uniform(-1, 1, len(self.is_noisy)), rng.uniform(0.3, 1, len(self.is_noisy))
        return start | {"log_catch_factor": self.options.catch_error * error + self.options.under_reporting * excess}

    def surplus(self, depletion: Tensor, values: Tensor) -> Tensor:
        return self.growth(depletion, values["r"], values["shape"])

    def growth(self, depletion: Tensor, r: Tensor, shape: Tensor) -> Tensor:
        """The production curve. A subclass may replace it, and everything follows."""
        surplus = dynamics.pella_tomlinson_surplus(depletion, r, shape)
        return (
            surplus * dynamics.low_stock_factor(depletion, self.options.low_stock)
            if self.options.low_stock
            else surplus
        )
