"""The base class of every family's model."""

import secrets
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from stockbayes.core.definition import checked_seed
from stockbayes.core.engine_switch import engine_allowed
from stockbayes.core.errors import InputError, UntrustedFitWarning
from stockbayes.core.progress import Progress, showing_progress
from stockbayes.core.sampler import Sampler, Samples
from stockbayes.core.types import Draws
from stockbayes.fitting.derived import Derived

if TYPE_CHECKING:
    from pathlib import Path

    import xarray as xr

    from stockbayes.core.fit_record import FitRecord
    from stockbayes.fit import Fit


class Model(Derived):
    """Data, priors and options, checked and ready to fit. Making one never samples, compiles or imports PyMC.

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
        return run_scenario(simulator, draws, rng)

    def _seed(self, given: int | None) -> int:
        return checked_seed(self.config.sampler.get("seed", secrets.randbelow(2**31)) if given is None else given)

    def fit_after(self, earlier: "FitRecord", progress: bool | Progress | None = None) -> "Fit":
        from stockbayes.fitting.fit_tree import assemble
        from stockbayes.fitting.other_priors import reweighted_samples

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
