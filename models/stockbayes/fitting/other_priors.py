"""A fit under other priors, from the draws that it already has."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.samplers.reweighting import can_reweight, reweighted

if TYPE_CHECKING:
    from stockbayes.core.fit_record import FitRecord
    from stockbayes.core.sampler import Samples
    from stockbayes.model import Model


def reweighted_samples(fit: FitRecord, model: Model, rng: np.random.Generator) -> Samples | None:
    """The weights are the ratio of the two PyMC models' densities, so they follow whatever else a prior changes."""
    before: Any = fit.model
    if before.refusal or model.has_own_likelihood or not can_reweight(fit, model):
        return None
    names = [[each.name for each in own.pymc.free_RVs] for own in (before, model)]
    old, new = (own.variable_values(fit.draws) for own in (before, model))
    # A prior of another kind may be written on other variables, such as a variance in place of its root.
    if (
        names[0] != names[1]
        or not fit.draws.keys() >= set(names[1])
        or not all(np.array_equal(old.get(name, ()), new[name]) for name in new)
    ):
        return None
    log_weights = model.evaluation.log_densities(fit.draws) - before.evaluation.log_densities(fit.draws)
    return reweighted(fit, model, log_weights, rng)
