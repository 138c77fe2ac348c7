"""Where PyMC's own samplers start the states of a model whose priors on status rule some of them out."""

import numpy as np
from pymc.logprob.transforms import Transform

from stockbayes.core.initial_point import prior_medians
from stockbayes.core.types import Array, Tensor
from stockbayes.production.state_space import ProductionDesign


class _Scaled(Transform):
    """A vector in units of ``scale``, so that PyMC's jitter of one moves each element by no more than that."""

    name = "scaled"

    def __init__(self, scale: Array) -> None:
        self.scale = scale

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self.scale

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (0 * value + np.log(self.scale)).sum(axis=-1)


def typical_states(model: ProductionDesign) -> dict[str, Array]:
    """A path of log depletion through the median of each prior on status."""
    if not model.status_priors:
        return {}
    values = {name: each[0] for name, each in prior_medians(model.priors).items()}
    bmsy, fmsy = model.msy_points(values)
    known = {0: values["initial_depletion"]}
    for each in model.status_priors:
        status = model.priors[each.name].median
        if each.quantity == "depletion":
            known[each.step] = status
        elif each.quantity == "b_bmsy":
            known[each.step] = status * bmsy / values["K"]
        else:
            known[each.step] = model.catch[each.step] / (status * fmsy * values["K"])
    steps = np.arange(len(model.coords["year"]))
    return {"log_depletion": np.interp(steps, list(known), np.log(list(known.values())))}


def states_transform(model: ProductionDesign) -> Transform | None:
    """Keeps PyMC's jitter inside the limits of each prior on status. None if no limit is near."""
    scale = np.ones(len(model.coords["year"]))
    for each in model.status_priors:
        prior = model.priors[each.name]
        with np.errstate(divide="ignore"):
            scale[each.step] = min(np.abs(np.log(np.array(prior.support) / prior.median)).min(), 1)
    return _Scaled(scale) if (scale < 1).any() else None
