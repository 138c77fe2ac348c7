"""Adaptive importance sampling: the valid sampler that the paper's iterated SIR approximates.

A Student t over the unbounded parameters and the process noise is refitted to its own weighted draws, with the weights
tempered while they are uneven. The result comes from fresh draws of the last proposal, each weighted by
prior x likelihood / proposal, so the data count once.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats
from scipy.special import softmax

from stockbayes.core.diagnostics import weighted_verdict
from stockbayes.core.errors import SamplingError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.options import AdaptiveSirSettings
from stockbayes.samplers.proposals import nothing_possible
from stockbayes.samplers.sir import Resampler

_DEGREES_OF_FREEDOM = 8
#: Tempering keeps the weights worth this share of a round, or five draws a dimension if that is more.
_TEMPERED_SHARE = 0.03
_GOOD_SHARE = 0.4


def _weighted(model: CrabDesign, proposal: Any, size: int, rng: np.random.Generator) -> tuple[Array, Draws, Array]:
    """Positions from the proposal, the draws that they stand for, and their log weights."""
    positions = proposal.rvs(size, random_state=rng).reshape(size, -1)
    free = model.priors.free
    latent = positions[:, len(free) :]
    log_weights = stats.norm.logpdf(latent).sum(axis=1) - proposal.logpdf(positions)
    values = np.empty((size, len(free)))
    with np.errstate(all="ignore"):
        for at, element in enumerate(free):
            values[:, at], log_slope = element.prior.from_unbounded(positions[:, at])
            log_weights += element.prior.log_density(values[:, at]) + log_slope
        draws = model.priors.unpack(values)
        for name, shape in model.latent_shapes.items():
            draws[name], latent = latent[:, : math.prod(shape)].reshape(size, *shape), latent[:, math.prod(shape) :]
        log_weights += model.total_log_likelihood(draws)
    return positions, draws, np.where(np.isnan(log_weights), -np.inf, log_weights)


def _worth(weights: Array) -> float:
    return float(1 / (weights**2).sum())


def _tempered(log_weights: Array, least_worth: float) -> Array:
    power = 1.0
    while _worth(weights := softmax(power * log_weights)) < least_worth and power > 1e-9:
        power *= 0.8
    return weights


def sample(model: CrabDesign, settings: AdaptiveSirSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    ends = [element.prior.to_unbounded(element.prior.quantile([0.16, 0.5, 0.84])) for element in model.priors.free]
    if not (ends := ends + [np.array([-1.0, 0.0, 1.0])] * sum(map(math.prod, model.latent_shapes.values()))):
        raise SamplingError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    below, mean, above = np.array(ends).T
    covariance = np.diag(((above - below) / 2) ** 2)
    least_worth = min(max(_TEMPERED_SHARE * settings.proposals, 5 * len(mean)), settings.proposals / 2)

    def proposal() -> Any:
        return stats.multivariate_t(mean, covariance, df=_DEGREES_OF_FREEDOM)

    worths: list[float] = []
    progress.stage("Adapting the proposal", total=settings.max_rounds)
    for done in range(1, settings.max_rounds + 1):
        positions, _, log_weights = _weighted(model, proposal(), settings.proposals, rng)
        if not np.isfinite(log_weights).any():
            raise nothing_possible(model, settings.proposals)
        worths.append(_worth(softmax(log_weights)))
        weights = _tempered(log_weights, least_worth)
        mean = weights @ positions
        # A little of the old covariance keeps the new one of full rank.
        covariance = ((positions - mean).T * weights) @ (positions - mean) + 0.01 * covariance
        progress.update(done)
        if worths[-1] > _GOOD_SHARE * settings.proposals or (done > 1 and least_worth < worths[-1] < 1.1 * worths[-2]):
            break
    resampler = Resampler(settings.draws, settings.max_proposals, rng)
    progress.stage("Weighting the final sample", total=settings.max_proposals)
    while resampler.proposed < settings.max_proposals and resampler.weight_ess < settings.draws:
        size = min(settings.proposals, settings.max_proposals - resampler.proposed)
        resampler.add(*_weighted(model, proposal(), size, rng)[1:])
        progress.update(resampler.proposed)
    if not resampler.draws:
        raise nothing_possible(model, resampler.proposed)
    details = {
        "rounds": done,
        "proposals": resampler.proposed,
        "weight_ess": resampler.weight_ess,
        "pareto_k": resampler.pareto_k,
        "log_evidence": resampler.log_sum - math.log(resampler.proposed),
    }
    verdict = weighted_verdict(resampler.weight_ess, resampler.pareto_k, settings.draws, resampler.proposed)
    path = xr.Dataset({"weight_ess": ("round", worths)}, {"round": np.arange(1, done + 1)})
    return Samples(model.complete(resampler.draws), verdict, details=details, groups={"path": path})
