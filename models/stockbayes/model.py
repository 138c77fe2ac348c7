"""The base class of every family's model: how it is fitted, and all that follows from its PyMC graph."""

import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from stockbayes.core.definition import Definition, checked_seed
from stockbayes.core.errors import InputError, StockbayesError, UntrustedFitWarning
from stockbayes.core.progress import Progress, showing_progress
from stockbayes.core.quantities import Quantity
from stockbayes.core.resources import engine_allowed
from stockbayes.core.sampler import Sampler, Samples
from stockbayes.core.types import Array, Draws

if TYPE_CHECKING:
    from pathlib import Path

    import pymc as pm
    import xarray as xr

    from stockbayes.core.fit_record import FitRecord
    from stockbayes.fit import Fit
    from stockbayes.fitting.evaluation import GraphFunctions

type Extension = Callable[["pm.Model"], object]

_EDITED = (
    "model.pymc has been edited directly, and a refit or a worker builds its own, which would lose the edit. Put the "
    "edit in a function that takes the PyMC model, and use model.extend(function)."
)


def _contents(graph: "pm.Model") -> tuple[object, ...]:
    """Equal for as long as nothing is added to a graph and none of its data are set."""
    data = [each.get_value(borrow=True).tobytes() for each in graph.data_vars if hasattr(each, "get_value")]
    return graph, *graph.named_vars.values(), *data


class Model(Definition):
    """Data, priors and options, checked and ready to fit. Making one never samples, compiles or imports PyMC.

    For a new family: the report's summary takes about the first 900 characters of ``status``, and each quantity's
    description is its label. A check of support that lacks what it needs is left out. The check of firm priors makes
    the model linear about a few draws, so ``standardised_errors`` must cover every latent state that ``landmarks``
    names.

    Parameters
    ----------
    data
        A path, a DataFrame, a list of them, a folder, or the name of an example data set.
    priors
        By parameter name: a PreliZ distribution, the same as text, or a number, which fixes the parameter.
    config
        A preset's name or a TOML file. ``priors`` and ``options`` take precedence over it.
    **options
        The fields of the family's ``Options``.
    """

    _as_built: tuple[object, ...] = ()
    _evaluated: "tuple[tuple[object, ...], GraphFunctions] | None" = None

    def fit(
        self,
        sampler: str | None = None,
        *,
        seed: int | None = None,
        progress: bool | Progress | None = None,
        **settings: object,
    ) -> "Fit":
        """Run a sampler, normally NUTS. The same seed gives the same draws; without one, one is drawn and saved.

        ``settings`` are the fields of the sampler's settings, such as ``draws``.
        """
        chosen = self.sampler_named(sampler)
        checked = self.sampler_settings(chosen, settings)
        seed = self._seed(seed)

        from stockbayes.fitting.fit_tree import assemble

        sampling_rng, predictive_rng = np.random.default_rng(seed).spawn(2)
        with showing_progress(progress) as shown, engine_allowed(chosen.uses_engine):
            model = self._as_fitted_by(chosen)
            samples = chosen.run(model, checked, sampling_rng, shown)
            run = {"sampler": chosen.name, "settings": asdict(checked), "seed": seed, "seconds": shown.seconds}
            fit = assemble(model, samples, run, predictive_rng)
        if not fit.converged:
            warnings.warn(str(fit.verdict), UntrustedFitWarning, stacklevel=2)
        return fit

    def from_idata(self, idata: "xr.DataTree | xr.Dataset | str | Path", *, seed: int | None = None) -> "Fit":
        """A fit from any sampler's draws of ``pymc``, such as those of ``pm.sample``, or from a netCDF file of them.

        Every output is worked out afresh from the free random variables, and the usual tests give the verdicts. Draws
        of another model are refused, and the verdict says if that could not be checked. ``seed`` is for the fit's
        predictions and its refits, which use the model's default sampler.

        Only the free random variables are needed, and they may be thinned. The fit's sampler is ``external``. Whichever
        of these the tree has must agree with the model:

        - the names, shapes and labels of the free variables, every draw of which must be possible;
        - the values of other variables in ``posterior``, worked out again from the same draws;
        - ``observed_data`` and ``constant_data``;
        - ``lp`` or ``logp`` in ``sample_stats``, up to a constant, which tests every prior and equation;
        - the family, priors and options in the description of a stockbayes fit;
        - the distribution of chains with R-hat under 1.05 and 100 effective draws.

        The last test shifts and stretches the draws of up to 24 numbers, single parameters first. For true draws, a
        Metropolis step would accept each move as often as its reverse. A difference of five standard errors refuses the
        draws or, if they are known to be of this model, makes them NOT CONVERGED. That test misses a small change of
        prior. So with neither a log density nor a description, the verdict says what could not be checked.
        """
        from stockbayes.fitting.external import fit_from

        fit = fit_from(self.as_fitted(), idata, self._seed(seed))
        if not fit.converged:
            warnings.warn(str(fit.verdict), UntrustedFitWarning, stacklevel=2)
        return fit

    def project(self, draws: Draws, scenario: Any, rng: np.random.Generator) -> Any:
        from stockbayes.advice.projection import run_scenario

        with np.errstate(all="ignore"):
            simulator = self.simulator(draws, scenario)
        if simulator is None:
            return super().project(draws, scenario, rng)
        simulator.scenario = scenario
        return run_scenario(simulator, draws, rng)

    def _seed(self, given: int | None) -> int:
        return checked_seed(self.config.sampler.get("seed", secrets.randbelow(2**31)) if given is None else given)

    def fit_after(self, earlier: "FitRecord", progress: bool | Progress | None = None) -> "Fit":
        from stockbayes.fitting.fit_tree import assemble
        from stockbayes.samplers.reweighting import reweighted_samples

        run = {name: earlier.metadata[name] for name in ("sampler", "settings", "seed")}
        model = self._as_fitted_by(self.sampler_named(earlier.refit_sampler))
        rng, clock = np.random.default_rng(earlier.seed), Progress()
        if (samples := reweighted_samples(earlier, model, rng)) is None:
            return self.fit(earlier.refit_sampler, seed=earlier.seed, progress=progress, **run["settings"])
        return assemble(model, samples, run | {"seconds": clock.seconds}, rng)

    def draws_alone(self, sampler: str | None, seed: int, settings: Mapping[str, Any], tuning: Any = None) -> Samples:
        chosen, (rng,) = self.sampler_named(sampler), np.random.default_rng(seed).spawn(1)
        return chosen.run(self._as_fitted_by(chosen), self.sampler_settings(chosen, settings), rng, Progress(), tuning)

    def _as_fitted_by(self, sampler: Sampler) -> Self:
        model = self.for_sampler(sampler.name).as_fitted()
        samples_the_graph = sampler.name in {"nuts", "pymc"}
        if model.changes and not samples_the_graph and (model.has_own_likelihood or not sampler.uses_likelihood):
            raise InputError(f"{sampler.name} would not see the changes to this PyMC model. Use the sampler nuts.")
        return model

    # The PyMC model, with the user's extensions and edits.

    @cached_property
    def pymc(self) -> "pm.Model":
        """The model as a plain ``pm.Model``. It is what gets fitted, with any edit."""
        from stockbayes.core.memory import release_earlier_models

        release_earlier_models()
        graph = self.build()
        for extension in self.extensions:
            try:
                with graph:
                    result = extension(graph)
            except StockbayesError:
                raise
            except Exception as error:
                raise InputError(f"The extension {_name(extension)} fails on this model: {error!r}") from error
            graph = result if isinstance(result, type(graph)) else graph
        self._as_built = _contents(graph)
        return graph

    def extend(self, function: Extension) -> Self:
        """A copy whose PyMC model, and that of every model made from it, is passed through ``function``.

        It is called inside the model's context, and may add to the model or return another, as ``pm.do`` does.

        New observations are saved under their own names. Give them a dimension labelled with years, and a deterministic
        ``NAME_expected``; otherwise they are numbered from 0, and set against the median of their predictions. The
        hindcast and the cross-validation take them as given.

        You can also edit ``pymc`` directly, or assign to it, and the next ``fit`` follows. But a refit, as in the
        checks, builds its own PyMC model and would lose the edit, so it refuses. The least-squares methods and
        calibration refuse any change, since they would not see it.

        ``pm.do`` may set a parameter, a past catch or ``y_expected``. ``evaluate`` cannot simulate surveys from an
        edited ``y_expected``, and refuses. Projections and advice refuse an edit of any other output, and so does the
        fit itself if the family has reference points. To change an equation, use a subclass. The report and the saved
        file hold the source of each replaced method and each extension, as text.
        """
        if not callable(function):
            raise InputError(f"extend takes a function of the PyMC model, not {function!r}.")
        self._refuse_edit()
        extended = self._copy("pymc")
        extended.extensions = (*self.extensions, function)
        return extended

    @property
    def edit(self) -> tuple[object, ...] | None:
        """The state of ``pymc`` if it has been edited directly."""
        contents = _contents(vars(self)["pymc"]) if "pymc" in vars(self) else self._as_built
        return None if contents == self._as_built else contents

    @property
    def changes(self) -> list[str]:
        changes = [f"extended by {_name(each)}" for each in self.extensions]
        if self.edit:
            changes.append("edited directly")
        return changes

    def unedited(self) -> Self | None:
        return self._copy("pymc")

    def _copy(self, *dropped: str) -> Self:
        """What ``as_fitted`` found in the graph goes when the graph does."""
        source = vars(self).get("_before_fitting", self) if dropped else self
        copy = object.__new__(type(self))
        vars(copy).update({k: v for k, v in vars(source).items() if k not in {"_evaluated", "quantities", *dropped}})
        return copy

    def _refuse_edit(self) -> None:
        if self.edit:
            raise InputError(_EDITED)

    def _like(self, *description: Any, **named: Any) -> Self:
        self._refuse_edit()
        model = super()._like(*description, **named)
        model.extensions = self.extensions
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        self._refuse_edit()
        return *super().__reduce__(), {"extensions": self.extensions}

    def as_fitted(self) -> Self:
        """This model, or for one that the user has changed, a copy whose priors, data and outputs are its graph's."""
        if assigned := [name for name in self.equations if name in vars(self)]:
            raise InputError(
                f"{assigned[0]} was assigned to this one model, and a refit would lose it. Use a subclass."
            )
        if not self.changes:
            return self
        from stockbayes.fitting.discovery import follow_graph

        graph, source = self.pymc, vars(self).get("_before_fitting", self)
        model = source._copy()
        vars(model).update(pymc=graph, _as_built=self._as_built, _before_fitting=source)
        follow_graph(model, source._copy("pymc").build())
        return model

    def observation_labels(self, graph: "pm.Model") -> Mapping[str, Sequence[str]]:
        """For each variable that holds observations, the label of each. Failing any, ``y`` holds them all."""
        known, found = set(self.observations["label"]), {}
        for variable in (*graph.observed_RVs, *graph.potentials):
            labels = graph.coords.get(next(iter(graph.named_vars_to_dims.get(variable.name, ())), None)) or ()
            if labels and known.issuperset(labels):
                found[variable.name] = labels
        if known and not found and "y" not in graph and not self.has_own_likelihood:
            raise InputError("The PyMC model must hold the observations in an observed variable named y.")
        return found or ({"y": self.observations["label"].tolist()} if known and "y" in graph else {})

    @property
    def evaluation(self) -> "GraphFunctions":
        from stockbayes.fitting.evaluation import GraphFunctions

        if self._evaluated is None or self._evaluated[0] != _contents(self.pymc):
            self._evaluated = _contents(self.pymc), GraphFunctions(self, self.observation_labels(self.pymc))
        return self._evaluated[1]

    @property
    def has_own_likelihood(self) -> bool:
        return type(self).log_likelihood is not Model.log_likelihood

    # What is derived from it, unless a family writes its own derive, log_likelihood, expected and predict.

    def outputs(self) -> list[Quantity]:
        """By default, every variable of the PyMC model that is neither a parameter nor data."""
        from stockbayes.fitting.discovery import quantities_of

        return quantities_of(self, [each.name for each in (*self.pymc.free_RVs, *self.pymc.deterministics)])

    def derive(self, draws: Draws) -> Draws:
        graph = self.pymc
        names = [name for name in self.quantities if name not in self.priors.parameters or f"{name}_prior" in graph]
        return self.evaluation.named(names, draws)

    def complete(self, draws: Draws) -> Draws:
        added = [name for name in self.added if name in self.quantities and name not in draws]
        return super().complete(draws | (self.evaluation.named(added, draws) if added else {}))

    def reported(self, draws: Draws) -> Draws:
        """A user's own random variable is checked for convergence, whatever its dimensions."""
        matrices = [name for name in self.added if name in draws and self.pymc[name] in self.pymc.free_RVs]
        return super().reported(draws) | {
            f"{name}{list(index)}": draws[name][:, *index]
            for name in matrices
            if draws[name].ndim > 2
            for index in np.ndindex(draws[name].shape[1:])
        }

    def log_likelihood(self, draws: Draws) -> Array:
        return self.evaluation.log_likelihood(draws)

    def expected(self, draws: Draws) -> Array:
        return self.evaluation.expected(draws)

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self.evaluation.predict(draws, rng)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.priors.draw(size, rng)
        return draws if self.has_own_likelihood and not self.changes else self.evaluation.with_latent(draws, size, rng)

    def total_log_likelihood(self, draws: Draws) -> Array:
        if not self.has_own_likelihood:
            return self.evaluation.log_weight("likelihood", draws)
        with np.errstate(all="ignore"):
            total = self.log_likelihood(draws | self.derive(draws)).sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def prior_weight(self, draws: Draws) -> Array:
        if self.constraints:
            return np.exp(self.evaluation.log_weight("constraints", draws))
        is_possible = np.isfinite(self.log_likelihood(draws)).all(axis=1).astype(float)
        return is_possible * np.exp(self.evaluation.log_weight("constraints", draws)) if self.added else is_possible

    def added_observations(self, draws: Draws, rng: np.random.Generator) -> dict[str, tuple[Array, Array, Array]]:
        found = {}
        for variable in (each for each in (self.pymc.observed_RVs if self.added else ()) if each.name in self.added):
            evaluation = self.evaluation
            (terms,), (replicates,) = (
                evaluation([evaluation.term(variable)], draws),
                evaluation.replicated([variable], draws, rng),
            )
            found[variable.name] = evaluation.data_of(variable), terms, replicates
        return found


def _name(function: Extension) -> str:
    return getattr(function, "__name__", type(function).__name__)
