"""A fit's chains under other priors, by importance weights, where that can be shown to be safe."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logsumexp, softmax

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import chain_verdict, diagnose_chains, weighted_verdict
from stockbayes.core.fit_record import FitRecord, flatten
from stockbayes.core.quantities import label_phrase
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array
from stockbayes.samplers.proposals import take
from stockbayes.samplers.sir import Resampler

if TYPE_CHECKING:
    from stockbayes.model import Model

#: In a fit's details, the parameters whose priors were changed after sampling.
REWEIGHTED = "reweighted_for"
#: The most probability that a region could gain, if it had so little before that the chains might have missed it.
_UNSEEN_SHARE = 0.025
_PRIOR_QUANTILES = np.linspace(0.001, 0.999, 200)


def can_reweight(fit: FitRecord, model: Definition) -> bool:
    """From the priors alone. Weights cannot show a region that no chain visited, so this bounds what one could gain."""
    before, after = fit.model.priors, model.priors
    if fit.sampler != "nuts" or not fit.converged or REWEIGHTED in fit.details or before.keys() != after.keys():
        return False
    greatest, at_draws = 0.0, np.zeros(len(next(iter(fit.draws.values()))))
    for element in (each for each in after.elements if each.prior != before[each.label]):
        old, new = before[element.label], element.prior
        if old.is_fixed or new.is_fixed or new.support[0] < old.support[0] or new.support[1] > old.support[1]:
            return False
        points = np.concatenate([element.of(fit.draws), new.quantile(_PRIOR_QUANTILES)])
        with np.errstate(invalid="ignore"):
            log_ratio = new.log_density(points) - old.log_density(points)
        greatest, at_draws = greatest + log_ratio.max(), at_draws + log_ratio[: len(at_draws)]
    log_mean = logsumexp(at_draws) - np.log(len(at_draws))
    return bool(greatest - log_mean < np.log(_UNSEEN_SHARE * fit.verdict.effective_draws))


def reweighted(fit: FitRecord, model: Definition, log_weights: Array, rng: np.random.Generator) -> Samples | None:
    """None unless both the weights and the resampled chains pass their usual checks.

    Each chain is resampled by itself and keeps its order, so a draw taken twice counts as a chain that stood still.
    """
    size, by_chain = len(log_weights), log_weights.reshape(fit.chains, -1)
    if not np.isfinite(by_chain.max(axis=1)).all():
        return None
    weights = Resampler(1, size, rng)
    weights.add({"log_weight": log_weights}, log_weights)
    effective, pareto_k = weights.weight_ess * min(fit.verdict.effective_draws / size, 1), weights.pareto_k
    if not weighted_verdict(effective, pareto_k, size, size).trusted:
        return None
    length, totals = by_chain.shape[1], softmax(by_chain, axis=1).cumsum(axis=1)
    chosen = [np.searchsorted(own / own[-1], (np.arange(length) + rng.random()) / length) for own in totals]
    rows = (chosen + length * np.arange(fit.chains)[:, None]).ravel()
    draws = model.complete(take(fit.draws, rows))
    statistics = take(flatten(fit.idata["sample_stats"]), rows)
    statistics["lp"] += log_weights[rows]
    statistics["energy"] -= log_weights[rows]
    diagnostics = diagnose_chains(model.reported(draws), fit.chains)
    verdict = chain_verdict(diagnostics, float(statistics["diverging"].mean()), model.quantities)
    changed = [label for label, prior in model.priors.items() if prior != fit.model.priors[label]]
    named = "; ".join(label_phrase(label, model.quantities) for label in changed) or "nothing"
    note = f"The draws were made under another prior for {named}, and reweighted (Pareto k {pareto_k:.2f})."
    verdict = replace(verdict, notes=(*fit.verdict.notes, note))
    details = fit.details | {REWEIGHTED: ", ".join(changed) or "nothing", "weight_ess": effective}
    return Samples(draws, verdict, fit.chains, diagnostics, statistics, details) if verdict.trusted else None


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
