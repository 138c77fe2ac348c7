"""The state-space surplus production model: SSRA with process error."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from stockbayes.core import maths
from stockbayes.core.errors import InputError, MissingPriorError
from stockbayes.core.observations import LeftOut
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws, Tensor, Values
from stockbayes.core.window import catch_window
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import Parameter, Priors
from stockbayes.priors.parser import parse_prior
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.priors.variables import variable_values
from stockbayes.production import protection
from stockbayes.production.biology import growth_prior, shape_prior
from stockbayes.production.equations import ProductionEquations, bmsy_share, production_model
from stockbayes.production.fishing import EFFORT, WALK_PARAMETERS, Fishery, gap_caution, with_effort
from stockbayes.production.limits import NO_BOUND, softened_crowding
from stockbayes.production.low_stock import low_stock_factor, low_stock_peak
from stockbayes.production.options import ProductionOptions
from stockbayes.production.presets import PRESETS, default_priors
from stockbayes.production.process_errors import standardised_errors
from stockbayes.production.productivity import Productivity
from stockbayes.production.simulation import simulate_fishery
from stockbayes.production.status_priors import MEANINGS, final_status_priors, find_status_priors
from stockbayes.production.surplus import SurplusModel
from stockbayes.samplers.settings import PATIENT_NUTS, PYMC, SHORT_SIR
from stockbayes.stock_model.surveys import last_year_surveyed
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Data

if TYPE_CHECKING:
    import pymc as pm

#: The process error of the years before ``process_from``.
_QUIET_SD = 0.01
_FREE_SHAPE = lognormal(1.188, 0.3)
_SIGMA_PROC = Parameter("sigma_proc", "process error", "log units", lognormal(0.12, 0.6), closed=(0.0,))
_SIGMA_CATCH = Parameter("sigma_catch", "error of the catches", "log units", lognormal(0.1, 0.5))
_FEWEST_FISHED = 3
#: Known catches could drive a stock to the floor, so it is kept off. Under the walk the catches fall with the stock.
_LEAST_DEPLETION, _LEAST_UNDER_WALK = 0.002, 1e-5
#: The years whose seasons a projection carries on.
_RECENT_YEARS = 5
_SHARP_STATUS = (
    "With sigma_proc=0, NUTS cannot work beside the sharp limits of a prior on status, such as a Uniform's. Give a "
    "LogNormal or a Beta, or use the sampler sir."
)
_NO_SURVEY = "There is no survey: the status is what its prior says, and not an estimate."


class Production(ProductionEquations, SurplusModel):
    """The state-space production model, with good and bad years. See docs/production.md.

    log P(t+1) ~ Normal(log(P + S(P) - C(t) / K), sigma_proc), for depletion P = B / K.

    S(P) = r P (1 - P^(m-1)) / (m - 1) for shape m, and log P(1) ~ Normal(log initial_depletion, sigma_proc). The stock
    B and K are in the units of the catch C, and r is per year. Fmsy = r / m and Bmsy = K m^(-1 / (m - 1)). No
    lognormal term has a bias correction. Sources: Meyer & Millar (1999); Winker et al. (2018).

    A prior named ``depletion_YEAR``, ``b_bmsy_YEAR`` or ``f_fmsy_YEAR`` is outside knowledge of that year's status.
    Its density on the log scale multiplies the model's, and with one the model can run on catches alone.

    With ``sigma_proc=0``, ``fishing=known`` and Schaefer's curve this is SSRA, but with this model's priors and
    options. With no process error and known catches there is no floor, and no default ``min_depletion``. A prior for
    ``rho_proc``, ``noise=autocorrelated`` and ``process_from=first-survey`` are then refused. NUTS may not converge
    beside the sharp limits of a prior on status, such as a ``Uniform``: give a ``LogNormal`` or a ``Beta``, or use the
    sampler ``sir``.

    Beyond ``min_depletion`` or ``max_depletion`` the log density loses 500 x^2, where x is the distance on the log
    scale. ``min_depletion`` is 0.00001 under the random walk in F, and otherwise 0.002. Where the catches of a
    protected stock are known by default, crowding is softened too, and a catch that would take the depletion to 0.001
    is impossible. Such a stock keeps the walk if one of its parameters has a prior, or if the data have missing
    catches, errors of the catch or an effort.

    With several ``steps``, the catch is spread by its months or quarters if the data have them. The reference points
    are for an even catch, and the process error and the walk stay yearly. If a year's catch is in parts, their errors
    are added up. For regimes and a covariate, a long-term value is the geometric mean of the fitted years.

    ``natural_mortality``, ``maturity_age`` and ``steepness`` centre ``r`` on Fmsy times the median shape, with a log sd
    of 0.5. The last uses a Leslie matrix, in which spawning follows weight, and the body's growth coefficient is M /
    1.5. The default of ``usual_f_fmsy`` is not the RAM stocks' 0.6, which makes simulated stocks look too healthy. That
    of ``sigma_proc`` is wide enough for erratic recruitment, and ``rho_proc`` is positive since a strong year class
    feeds growth for years.

    In ``pymc``, the log depletions are free variables, given the catches. The walk is a ``pm.Potential`` named
    ``fishing``, which holds the probability of the catches. PyMC's own forward sampling leaves it out; ``simulate``
    does not.
    """

    name = "production"
    title = "State-space surplus production model"
    purpose = "An assessment of any stock with catches and indices but no ages, allowing for good and bad years."
    data_needs = (
        "One table or several, with the year, the catch of every year, and one or more indices or abundances; their "
        "CVs or standard errors are optional. Fishing effort may stand in for an index. Catches alone will do if you "
        "give a prior on the stock's state."
    )
    citation = (
        "The state-space production model of Meyer & Millar (1999), with the extensions of JABBA (Winker, Carvalho & "
        "Kapur 2018)."
    )
    Options = ProductionOptions
    samplers = (PATIENT_NUTS, SHORT_SIR, PYMC)
    presets = PRESETS
    equations = ("growth", *SurplusModel.equations)
    # docs/support.md has the evidence for these two.
    widest_intervals: ClassVar[Mapping[str, float]] = {"b_bmsy_final": 4.5}
    demoted_checks = ("runs", "silenced series", "set by priors", "scale")
    options: ProductionOptions
    status = lazy_method("stockbayes.production.status:production_status")
    empirical_range = lazy_method("stockbayes.production.discrepancy:empirical_range")
    empirical_draws = lazy_method("stockbayes.production.discrepancy:empirical_draws")
    report_sections = lazy_method("stockbayes.production.plots:report_sections")

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        """A fit saved with no option ``fishing`` had the first release's defaults."""
        if "fishing" not in saved and saved.get("conventions") != "jabba":
            return {**super().earlier_options(saved), "conventions": "first-release"}
        return super().earlier_options(saved)

    @cached_property
    def walks(self) -> bool:
        """Whether F is a random walk.

        By default it is wherever there are surveys, and catches enough to show one, unless the stock was protected.
        """
        options, tables = self.options, self.inputs.tables
        if options.fishing == "walk" and not self._has_catches_for_walk:
            raise InputError(f"fishing=walk needs {_FEWEST_FISHED} years with a catch above zero. Set fishing=known.")
        has_surveys = len(tables["surveys"]) > 0 or EFFORT in tables
        if options.fishing == "walk":
            return True
        return options.wants_walk and has_surveys and self._has_catches_for_walk and self._protected_after is None

    @cached_property
    def _has_catches_for_walk(self) -> bool:
        left_out, fished = LeftOut.by(self.options), self.inputs.tables["catch"].query("catch > 0")["year"]
        return sum(not left_out.covers(year) for year in fished) >= _FEWEST_FISHED

    @cached_property
    def _protected_after(self) -> int | None:
        """The end of the hunt, if that makes the catches known by default."""
        options = self.options
        if options.fishing is not None or options.conventions != "stockbayes":
            return None
        # A prior of the walk asks for it. A saved fit that had the walk gives them all, and so keeps it.
        if not WALK_PARAMETERS.isdisjoint(self.given_priors) or not self._has_catches_for_walk:
            return None
        last_hunted = protection.end_of_unsurveyed_hunt(self.inputs, options)
        if last_hunted is None or protection.needs_walk(self.inputs, options):
            return None
        return last_hunted

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether sigma_proc is fixed at 0, so that the parameters and the catches settle the stock's path."""
        given = {name: spec for name, spec in self.given_priors.items() if name == _SIGMA_PROC.name}
        return Priors([_SIGMA_PROC], {}, given)[_SIGMA_PROC.name].support == (0, 0)

    @property
    def can_die_out(self) -> bool:
        """With process error the stock has a floor, and under the walk its fall is softened."""
        return self.is_deterministic and not self.walks

    @property
    def impossible_hint(self) -> str:  # type: ignore[override]
        hint = "Check that the priors are in the data's units, and that those on status can hold together."
        if self.is_deterministic and self.status_priors:
            return f"{hint} {_SHARP_STATUS}"
        return SurplusModel.impossible_hint if self.can_die_out else hint

    def survey_table(self) -> pd.DataFrame:
        options = self.options
        has_error = options.catch_error > 0 or options.under_reporting > 0 or options.conventions == "spict"
        return with_effort(self.inputs, has_error) if self.walks else super().survey_table()

    def yearly_catch(self, surveys: pd.DataFrame) -> pd.Series:
        options, everything = self.options, self.survey_table()
        reaching = surveys if options.end_year is None else everything
        until = last_year_surveyed(reaching, everything["series"].unique().tolist(), options.timing)
        remedy = " With fishing=walk, a missing catch is estimated."
        catch = catch_window(self.inputs.tables["catch"], options, self.cautions, remedy, until if self.walks else None)
        self.fishery = Fishery.of(catch, self.inputs, options.steps, uses_errors=self.walks)
        if catch.isna().any():
            self.cautions.append(gap_caution(catch.index[catch.isna()]))
        return pd.Series(self.fishery.catch, catch.index)

    def prepare(self) -> None:
        super().prepare()
        options, surveys = self.options, self.inputs.tables["surveys"]
        self.season = self.fishery.seasons[-_RECENT_YEARS:].mean(axis=0).tolist()
        if self._protected_after is not None:
            self.notes.append(protection.known_catches_note(self._protected_after))
        if options.steps > 1:
            how = "as the data's seasons say" if "seasons" in self.inputs.tables else "evenly"
            self.notes.append(f"Each year's catch is spread {how} over its {options.steps} steps.")
        self.changes_in = Productivity.of(options, self.inputs, range(self.first_year, self.final_year + 2), self.notes)
        if self.changes_in.shifts:
            self.coords["shift"] = list(self.changes_in.shifts)
        self.is_jabba = options.conventions == "jabba"
        jabba_error = 0.001 if options.survey_errors and surveys["error"].notna().any() else 0.1
        self.survey_variance += (self.is_jabba * jabba_error if options.min_error is None else options.min_error) ** 2
        steps = np.arange(len(self.catch) + 1)
        quiet_years = self.survey_step.min() if options.process_from == "first-survey" and len(self.survey_step) else 0
        #: 1 for the years with full process error, and for the years whose depletion is bounded.
        self.is_noisy, self.is_bounded = 1.0 * (steps >= quiet_years), 1.0 * (steps < len(steps) - self.is_jabba)

    @property
    def is_correlated(self) -> bool:
        """Whether there is process error that comes in runs."""
        if self.is_deterministic:
            return False
        if self.options.noise is None:
            return self.options.conventions == "stockbayes"
        return self.options.noise == "autocorrelated"

    @property
    def log_bounds(self) -> tuple[float, float]:
        """The log depletions beyond which a path is penalised."""
        least = _LEAST_UNDER_WALK if self.walks else _LEAST_DEPLETION
        if self.can_die_out:
            least = math.exp(-NO_BOUND)
        return math.log(self.options.min_depletion or least), math.log(self.options.max_depletion or math.exp(NO_BOUND))

    @property
    def has_catch_error(self) -> bool:
        """Whether any true catch may differ from the one in the data."""
        fishery, options = self.fishery, self.options
        is_given = options.catch_error > 0 or options.under_reporting > 0 or "sigma_catch" in self.priors.parameters
        return is_given or bool(fishery.is_missing.any() or fishery.own_sd.any())

    @property
    def is_plain(self) -> bool:
        """Whether this is Meyer and Millar's structure."""
        return not (self.walks or self.is_correlated or self.changes_in.varies or self.options.steps > 1)

    def parameters(self) -> list[Parameter]:
        self.status_priors, options = find_status_priors(self), self.options
        start = self.fishery.initial_depletion()
        parameters = [
            Parameter("r", "intrinsic growth rate", "per year", lognormal(0.2, 0.6)),
            capacity := self.capacity_parameter(),
            Parameter("shape", "shape of the production curve, m", "", 2.0, typical=_FREE_SHAPE),
            Parameter("initial_depletion", f"expected stock / K in {self.first_year}", "", start),
            _SIGMA_PROC,
        ]
        if self.is_deterministic:
            self._refuse_process_settings()
        if self.is_correlated:
            meaning = "correlation of one year's process deviation with the next"
            parameters.append(Parameter("rho_proc", meaning, "", "Beta(5, 4)", (-1.0, 1.0)))
        parameters += self.changes_in.parameters()
        if self.walks:
            parameters += self.fishery.walk_parameters(self.first_year, options.conventions == "spict")
            has_factors = (self.fishery.sd_factor != 1).any()
            if options.conventions == "spict" or "sigma_catch" in self.given_priors or has_factors:
                parameters.append(_SIGMA_CATCH)
        parameters += self.observation_parameters()
        if options.errors == "student-t" and self.coords["series"]:
            parameters.append(Parameter("nu", "degrees of freedom of the survey errors", "", 4.0, (1, math.inf)))
        for each in self.status_priors:
            meaning = f"{MEANINGS[each.quantity]} in {self.first_year + each.step}"
            parameters.append(Parameter(each.name, meaning, "", None))
        defaults = self._defaults(parse_prior(capacity.default), {each.name: each for each in parameters})
        return [
            replace(each, default=defaults[each.name], typical=self._typical(each)) if each.name in defaults else each
            for each in parameters
        ]

    def further_priors(self) -> list[tuple[str, str, str]]:
        further = [*final_status_priors(self), *super().further_priors()]
        if self.walks and _SIGMA_CATCH.name not in self.priors:
            further.append((_SIGMA_CATCH.name, _SIGMA_CATCH.description, str(_SIGMA_CATCH.default)))
        return further

    @property
    def constraints(self) -> list[str]:  # type: ignore[override]
        limits = ["soft_bounds"]
        if self.can_die_out or self._protected_after is not None:
            limits.append("survival")
        return [*limits, *(f"{each.name}_prior" for each in self.status_priors)]

    def _refuse_process_settings(self) -> None:
        is_asked = {
            "a prior for rho_proc": "rho_proc" in self.given_priors.keys() - self.optional_priors,
            "noise=autocorrelated": self.options.noise == "autocorrelated",
            "process_from=first-survey": self.options.process_from == "first-survey",
        }
        for setting in is_asked:
            if is_asked[setting]:
                raise InputError(f"sigma_proc=0 leaves no process error, so {setting} cannot apply. Drop one of them.")

    def _defaults(self, capacity: Prior, parameters: Mapping[str, Parameter]) -> dict[str, object]:
        """The default priors that the conventions and the other options change."""
        defaults = dict(default_priors(self.options.conventions, capacity, self.catch.max()))
        defaults["shape"] = self._shape_asked() or defaults.get("shape", _FREE_SHAPE)
        shape = Priors(
            [replace(parameters["shape"], default=defaults["shape"])],
            {},
            {k: v for k, v in self.given_priors.items() if k == "shape"},
        )
        if growth := growth_prior(self.options, shape["shape"].median):
            defaults["r"] = growth
        # A flat prior on q would be a steep one on the index's power.
        is_flat = self.is_jabba and "q" in parameters and "index_power" not in parameters
        if is_flat and isinstance(vague := parameters["q"].default, list):
            # Flat, as in JABBA. Its upper limit depends on the index's units; ours is always out of reach.
            seen = np.isin(np.arange(len(vague)), self.survey_index)
            defaults["q"] = [
                Prior("Uniform", (0, 1e6 * v.median)) if s else v for v, s in zip(vague, seen, strict=True)
            ]
        return defaults

    def _typical(self, parameter: Parameter) -> object:
        """Another program's default may be too vague to start a chain in."""
        is_borrowed = self.options.conventions in {"jabba", "spict"} and parameter.name not in {"r", "shape"}
        return parameter.default if is_borrowed else parameter.typical

    def _shape_asked(self) -> object:
        curve, target, order = self.options.curve, self.options.bmsy_k, self.options.order
        settings = {"curve=fox": curve == "fox", "bmsy_k": target is not None, "order": bool(order)}
        asked = [name for name, is_set in settings.items() if is_set]
        if len(asked) > 1:
            raise InputError(f"{asked[0]} and {asked[1]} both set the shape. Give one of them.")
        if order:
            return shape_prior(order)
        if target is None:
            return {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": None}[curve]
        from scipy.optimize import brentq

        return float(brentq(lambda shape: bmsy_share(shape) - target, 1e-3, 1e3))

    def validate(self) -> None:
        super().validate()
        for each in self.status_priors:
            if self.priors[each.name].is_fixed:
                raise InputError(f"Prior for {each.name}: a status cannot be fixed. Give a narrow distribution.")
        if self.observations.empty:
            if not self.status_priors:
                raise MissingPriorError(
                    f"{self.no_series_advice()} To use catches alone, give a prior on status from what else is known "
                    f"of the stock, as depletion_{self.final_year}=Beta(a, b); the result then only repeats it.",
                    final_status_priors(self),
                )
            self.cautions.append(_NO_SURVEY)
        starts_unfished = self.options.conventions in {"first-release", "jabba"} and not self.status_priors
        if self.was_fished_before and starts_unfished and "initial_depletion" not in self.given_priors:
            self.cautions.append(
                f"The stock is expected to be nearly unfished in {self.first_year}, though the data show earlier "
                "catches. Give initial_depletion a prior that allows for them."
            )

    def fit_cautions(self, fit: Any) -> list[str]:
        cautions = [*super().fit_cautions(fit), *protection.fit_cautions(self, fit)]
        has_limits = any(self.priors[each.name].support != (0, math.inf) for each in self.status_priors)
        if self.is_deterministic and has_limits and not fit.converged:
            cautions.append(_SHARP_STATUS)
        return cautions

    def sampler_named(self, name: str | None) -> Sampler:
        """With catches alone the posterior is a large part of the prior, where SIR beats NUTS by far."""
        catch_only = self.observations.empty and not self.changes and "name" not in self.config.sampler
        return super().sampler_named(name or ("sir" if catch_only else None))

    def as_fitted(self) -> Self:
        model = super().as_fitted()
        if model.added and model.pymc.observed_RVs:
            model.cautions = [caution for caution in model.cautions if caution != _NO_SURVEY]
        return model

    def _like(self, data: Data | Inputs, priors: Any, carried: Any, options: Mapping[str, Any]) -> Self:
        """A refit of the same data keeps the walk, though by itself it would count as a protected stock."""
        model = super()._like(data, priors, carried, options)
        if self.walks and data is self.inputs and model._protected_after is not None:
            return super()._like(data, priors, carried, {**options, "fishing": "walk"})
        return model

    def without_observations_after(self, year: int) -> Self:
        model = super().without_observations_after(year)
        later = [each.name for each in self.status_priors if self.first_year + each.step > year]
        kept = {name: spec for name, spec in model.given_priors.items() if name not in later}
        # Years that only later surveys brought in must stay.
        ending = {"end_year": self.final_year} if model.final_year < self.final_year else {}
        return self._like(model.inputs, {}, kept, vars(model.options) | ending)

    def outputs(self) -> list[Quantity]:
        is_random = not self.is_deterministic
        outputs = [
            *super().outputs(),
            Quantity("process_deviation", "process deviation", "log units", (YEAR,)),
            Quantity("log_depletion", "log of stock / K", "", (YEAR,), reported=False, latent=is_random),
        ]
        if self.has_catch_error:
            outputs += [
                Quantity("catch", "true catch", self.unit, (YEAR,)),
                Quantity("log_catch_factor", "log of true / reported catch", "", (YEAR,), reported=False, latent=True),
            ]
        if self.changes_in.varies:
            final = self.final_year
            outputs += [
                Quantity("msy_present", f"MSY at the productivity of {final}", f"{self.unit} a year"),
                Quantity("fmsy_present", f"Fmsy at the productivity of {final}", "per year"),
                Quantity("f_fmsy_present", f"F/Fmsy in {final}, at that year's productivity"),
                Quantity("productivity", "productivity over its long-term level", "", (YEAR,)),
            ]
        if self.changes_in.drifts:
            outputs.append(
                Quantity("productivity_shock", "step of the drift", "", (YEAR,), reported=False, latent=True)
            )
        return outputs

    def catch_columns(self) -> dict[str, Array]:
        fishery = self.fishery
        columns = {"catch": np.where(fishery.is_missing, np.nan, self.catch)}
        if fishery.own_sd.any():
            columns["catch_logse"] = fishery.own_sd
        if (fishery.sd_factor != 1).any():
            columns["catch_sd_factor"] = fishery.sd_factor
        if self.changes_in.covariate is not None:
            columns[str(self.options.covariate).rpartition(":")[2]] = self.changes_in.covariate[:-1]
        return columns

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """A large stock, which survives the catches."""
        shares = [rng.uniform(0.6 if element.label == "K" else 0.25, 0.9) for element in self.priors.free]
        start = variable_values(self.priors, self.priors.starts(np.array([shares])))
        error, excess = rng.uniform(-1, 1, len(self.is_noisy)), rng.uniform(0.3, 1, len(self.is_noisy))
        if self.is_deterministic and self.status_priors:
            # Only a narrow range of K may give the status that is asked for.
            start |= dict.fromkeys(("K_above_wall", "K_about_wall"), np.array(rng.uniform(-6, 1)))
        return start | {"log_catch_factor": self.options.catch_error * error + self.options.under_reporting * excess}

    def surplus(self, depletion: Tensor, values: Values) -> Tensor:
        """The production curve, with the options that wrap it."""
        surplus = super().surplus(depletion, values)
        if self.options.low_stock:
            surplus = surplus * low_stock_factor(depletion, self.options.low_stock)
        if self.walks or (self._protected_after is not None and not self.is_deterministic):
            return softened_crowding(depletion, surplus)
        return surplus

    def curve_peak(self, values: Values) -> tuple[Tensor, Tensor]:
        share, fmsy = super().curve_peak(values)
        if not self.options.low_stock:
            return share, fmsy
        share = low_stock_peak(share, values["shape"], self.options.low_stock)
        return share, self.surplus(share, values) / share

    def process_sd(self, sigma: Tensor) -> Tensor:
        """The sd of each year's process error."""
        return maths.where(self.is_noisy, sigma, _QUIET_SD)

    def build(self) -> "pm.Model":
        return production_model(self)

    def standardised_errors(self, draws: Draws) -> Draws:
        return standardised_errors(self, draws)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import sampling_plans

        if self.is_deterministic:
            return sampling_plans.without_process_error(self)
        return sampling_plans.with_process_error(self)

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        return simulate_fishery(self, rng) if self.walks else super().simulate(rng)

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        from stockbayes.production.state_coordinates import reference_path

        return {} if self.is_deterministic else reference_path(self, draws)
