"""The model of a saved fit: rebuilt if today's code has its very equations, and otherwise a stand-in."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from stockbayes.core.definition import Definition
from stockbayes.core.empirical import EmpiricalRange, LogStudentT
from stockbayes.core.errors import InputError, StockbayesError
from stockbayes.core.fit_record import FitRecord, flatten
from stockbayes.core.quantities import YEAR
from stockbayes.core.scenario import CatchScenario
from stockbayes.families import MODELS, model_class
from stockbayes.priors.parameters import REAL, Parameter, Priors

if TYPE_CHECKING:
    from stockbayes.core.types import Array, Draws
    from stockbayes.model import Model

#: Some outputs are saved in single precision.
_TOLERANCE = 1e-5


def description_of(model: Model) -> dict[str, Any]:
    """What a file needs to show its results with no model, and to tell whether a model is its own."""
    is_registered = model.name in MODELS and type(model) is model_class(model.name)
    return {
        "changes": model.changes,
        "own_class": None if is_registered else type(model).__name__,
        "series_labels": {name: model.series_label(name) for name in model.observations["series"].unique()},
        **{name: getattr(model, name) for name in ("citation", "time_label")},
        **{name: list(getattr(model, name)) for name in ("notes", "main_quantities", "main_trajectories")},
    }


def density_step(model: Model, draws: Draws) -> float | None:
    """The log density of the last draw less that of the first. It sees equations that no output shows."""
    if model.has_own_likelihood or any(each.name not in draws for each in model.pymc.free_RVs):
        return None
    first, last = (model.evaluation.log_density({name: v[row] for name, v in draws.items()}) for row in (0, -1))
    return last - first if np.isfinite([first, last]).all() else None


def _restored(fit: FitRecord) -> Any:
    saved = fit.metadata
    description = saved.get("description", {})
    if description.get("changes"):
        raise InputError(f"its PyMC model was {' and '.join(description['changes'])}")
    if description.get("own_class") or saved["model"] not in MODELS:
        raise InputError(
            f"it was fitted by {description.get('own_class') or saved['model']}, which is no installed model"
        )
    given = saved["priors"], saved["default_priors"], saved["options"], saved["preset"]
    return model_class(saved["model"]).restore(fit.inputs, *given)


def migrated(fit: FitRecord, model: Model | None) -> xr.DataTree:
    """The fit's tree, with what today's model needs and an older file lacks.

    That is any fixed parameter newer than the file. Format 1 also lacks some of the PyMC model's random variables, and
    PyMC would draw those afresh.
    """
    try:
        model = model or _restored(fit)
    except StockbayesError:
        return fit.idata
    priors, size = model.priors, len(next(iter(fit.draws.values())))
    values = {name: each for name, each in priors.fixed_values(size).items() if np.isfinite(each).all()}
    if "description" not in fit.metadata and all(name in values or name in fit.draws for name in priors.parameters):
        values |= model.variable_values(values | fit.draws)
    for name in values.keys() - fit.draws.keys():
        own = values[name].reshape(fit.chains, size // fit.chains, *values[name].shape[1:])
        dims = ("chain", "draw", *(f"{name}_dim_{axis}" for axis in range(own.ndim - 2)))
        described = {"description": "a variable of the PyMC model", "unit": "", "table": ""}
        fit.idata["posterior"][name] = xr.DataArray(own, dims=dims, attrs=described)
    return fit.idata


def why_not_the_model_of(fit: FitRecord, model: Model) -> str:
    """Empty if, from a few of the fit's draws, the model gives the results that were saved with them."""
    saved = fit.metadata
    # A parameter that is newer than the file is fixed where it changes nothing. The results below show if it does.
    known = {
        label: prior.text() for label, prior in model.priors.items() if label in saved["priors"] or not prior.is_fixed
    }
    if known != saved["priors"]:
        return "its priors differ"
    if model.observations["label"].tolist() != list(fit.idata["observed_data"].dataset["observation"].values):
        return "its observations differ"
    rows = np.linspace(0, len(next(iter(fit.draws.values()))) - 1, 4).astype(int)
    draws = {name: values[rows] for name, values in fit.draws.items()}
    try:
        with np.errstate(all="ignore"):
            found = model.complete(draws) | {"the likelihood": model.log_likelihood(draws)}
        step = saved.get("description", {}).get("density_step")
        steps = (
            [] if step is None else [("the density", np.array(density_step(model, fit.draws), float), np.array(step))]
        )
    except (StockbayesError, KeyError, ValueError, IndexError) as error:
        return f"its equations do not take the saved draws ({error})"
    draws["the likelihood"] = flatten(fit.idata["log_likelihood"])["y"][rows]
    for name, now, then in [*((name, found[name], draws[name]) for name in found if name in draws), *steps]:
        scale = np.abs(then[np.isfinite(then)]).max(initial=float(name.startswith("the ")))
        if now.shape != then.shape or not np.allclose(
            now, then, _TOLERANCE, _TOLERANCE * scale + 1e-12, equal_nan=True
        ):
            return f"its equations give other values of {name}"
    return ""


def rebuilt_model(fit: FitRecord) -> Definition:
    try:
        model = _restored(fit)
    except StockbayesError as error:
        return SavedModel(fit, str(error).rstrip("."))
    fault = why_not_the_model_of(fit, model)
    return SavedModel(fit, f"today's {model.name} model is not the one fitted: {fault}") if fault else model


class SavedModel(Definition):
    """All that the file says of the model. Whatever needs its equations is refused."""

    Scenario = CatchScenario

    def __init__(self, fit: FitRecord, reason: str) -> None:
        saved = fit.metadata
        self._description = description = saved.get("description", {})
        self._predicted = fit.idata.children.get("posterior_predictive")
        self.refusal = (
            f"This fit's equations cannot be rebuilt, since {reason}. Its results stand, but it cannot be projected or "
            "refitted. Make the model again (use model.extend for an edit), and pass it to sb.load(path, model=...)."
        )
        self.inputs, self.coords, self.quantities, self.cautions = (
            fit.inputs,
            dict(fit.coords),
            fit.quantities,
            fit.cautions,
        )
        names = list(dict.fromkeys(label.partition("[")[0] for label in saved["priors"]))
        own = [self.quantities[name] for name in names]
        parameters = [Parameter(q.name, q.description, q.unit, None, REAL, next(iter(q.dims), None)) for q in own]
        self.priors = Priors(parameters, self.coords, saved["priors"])
        self.priors.mark_defaults(saved["default_priors"])
        data = fit.idata["observed_data"]
        columns = {"series": "series", "year": "observation_year", "value": "y", "label": "observation"}
        self.observations = pd.DataFrame({column: data[name].values for column, name in columns.items()})
        self.final_year = int(max(self.observations["year"], default=0))
        yearly = [name for name, each in self.quantities.items() if each.table and each.dims == (YEAR,)]
        shown = {
            "citation": "",
            "notes": [],
            "main_quantities": names,
            "main_trajectories": yearly[:3],
            "time_label": "Year",
        }
        vars(self).update({name: description.get(name, default) for name, default in shown.items()})
        vars(self).update(name=saved["model"], title=saved["title"], notes=[*self.notes, self.refusal])

    def status(self, fit: Any) -> list[str]:
        return list(self._description.get("status", ()))

    def empirical_range(self, fit: Any) -> EmpiricalRange | None:
        if (saved := self._description.get("empirical_range")) is None:
            return None
        return EmpiricalRange(**saved | {name: LogStudentT(**saved[name]) for name in ("b_bmsy", "f_fmsy")})

    def series_label(self, series: str) -> str:
        labels: Mapping[str, str] = self._description.get("series_labels", {})
        return labels.get(series) or super().series_label(series)

    def expected(self, draws: Draws) -> Array:
        """A file of format 1 has no expected values, so the median of the predictions stands in."""
        predicted = flatten(self._predicted)["y"]
        return np.broadcast_to(np.median(predicted, axis=0), predicted.shape)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(self.refusal)

    fit = refit = replace = extend = project = simulate = build = without_observations_after = _refuse
    read = prepare = parameters = outputs = derive = log_likelihood = predict = sampler_named = _refuse
    fit_after = draws_alone = draw_prior = total_log_likelihood = prior_weight = _refuse
    options = property(_refuse)
