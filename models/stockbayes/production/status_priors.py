"""Priors on one year's status, such as ``depletion_2010``: outside knowledge, which multiplies the model's density."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Tensor, Values

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.state_space import Production

_STATUS = re.compile(r"(depletion|b_bmsy|f_fmsy)_(\d+)")
MEANINGS = {"depletion": "stock / K", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
#: Vague examples, of a stock that is about as likely to be above Bmsy as below.
_EXAMPLES = {
    "depletion": "Beta(2, 2)",
    "b_bmsy": "LogNormal(median=1, sigma=0.5)",
    "f_fmsy": "LogNormal(median=1, sigma=0.5)",
}


@dataclass(frozen=True)
class StatusPrior:
    name: str
    quantity: str
    step: int

    def depletion(self, status: Tensor, values: Values) -> Tensor:
        """The depletion that goes with this status. ``values`` has K, the reference points and the catches."""
        if self.quantity == "depletion":
            return status
        if self.quantity == "b_bmsy":
            return status * values["bmsy"] / values["K"]
        return values["catch"][self.step] / values["K"] / status / values["fmsy"]


def find_status_priors(model: "Production") -> list[StatusPrior]:
    found: dict[int, StatusPrior] = {}
    for name in model.given_priors:
        if match := _STATUS.fullmatch(name):
            step = int(match[2]) - model.first_year
            if not 0 <= step < len(model.catch) + (match[1] != "f_fmsy" and model.options.end_year is None):
                if name in model.optional_priors:
                    continue
                raise InputError(f"Prior for {name}: the catches cover {model.first_year}-{model.final_year}.")
            if step in found or (match[1] == "f_fmsy" and model.catch[step] == 0):
                raise InputError(f"Prior for {name}: a year takes one status prior, and one on F needs a catch.")
            found[step] = StatusPrior(name, match[1], step)
    return [found[step] for step in sorted(found)]


def final_status_priors(model: "Production") -> list[tuple[str, str, str]]:
    """The label, meaning and example of each prior that the last year's status could take. It takes only one."""
    year = model.final_year
    step = year - model.first_year
    if any(each.step == step for each in model.status_priors):
        return []
    quantities = [name for name in MEANINGS if name != "f_fmsy" or model.catch[step] > 0]
    return [(f"{name}_{year}", f"{MEANINGS[name]} in {year}", _EXAMPLES[name]) for name in quantities]


def add_status_priors(model: "Production", graph: "pm.Model") -> None:
    """Each is a density of the status's logarithm, scaled to be at most one."""
    import pymc as pm

    from stockbayes.priors.graph import prior_log_density

    for each in model.status_priors:
        prior, status = model.priors[each.name], pm.Deterministic(each.name, graph[each.quantity][each.step])
        points = prior.quantile(np.linspace(1e-4, 1 - 1e-4, 1000))
        peak = np.max(prior.log_density(points) + np.log(points)) + math.log(prior.mass)
        log_density = prior_log_density(model.priors, each.name, status) + np.log(status) - peak
        inside = (status > prior.support[0]) & (status < prior.support[1])
        pm.Potential(f"{each.name}_prior", maths.where(inside, log_density, -np.inf))


def typical_states(model: "Production") -> dict[str, Array]:
    """A path of log depletion through the median of each prior on status, for PyMC's own samplers to start on."""
    from stockbayes.core.initial_point import prior_medians

    if not model.status_priors:
        return {}
    values = {name: each[0] for name, each in prior_medians(model.priors).items()}
    values["bmsy"], values["fmsy"] = model.msy_points(values)
    known = {0: values["initial_depletion"]}
    for each in model.status_priors:
        known[each.step] = each.depletion(model.priors[each.name].median, values | {"catch": model.catch})
    steps = np.arange(len(model.coords["year"]))
    return {"log_depletion": np.interp(steps, list(known), np.log(list(known.values())))}


def states_transform(model: "Production") -> Any:
    """Keeps PyMC's jitter inside the limits of each prior on status. None if no limit is near."""
    from stockbayes.core.graphs import ScaledTransform

    scale = np.ones(len(model.coords["year"]))
    for each in model.status_priors:
        prior = model.priors[each.name]
        with np.errstate(divide="ignore"):
            scale[each.step] = min(np.abs(np.log(np.array(prior.support) / prior.median)).min(), 1)
    return ScaledTransform(scale) if (scale < 1).any() else None
