"""Adaptive importance sampling from the priors: the valid sampler that the paper's iterated SIR approximates."""

import math
from functools import partial

import numpy as np
from scipy import stats

from stockbayes.core.errors import SamplingError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.crab.design import CrabDesign
from stockbayes.samplers.adaptive_sir import importance_sample
from stockbayes.samplers.options import AdaptiveSirSettings


def _prior_times_likelihood(model: CrabDesign, positions: Array) -> tuple[Draws, Array]:
    free, size = model.priors.free, len(positions)
    latent = positions[:, len(free) :]
    log_density, values = stats.norm.logpdf(latent).sum(axis=1), np.empty((size, len(free)))
    for at, element in enumerate(free):
        values[:, at], log_slope = element.prior.from_unbounded(positions[:, at])
        log_density += element.prior.log_density(values[:, at]) + log_slope
    draws = model.priors.unpack(values)
    for name, shape in model.latent_shapes.items():
        draws[name], latent = latent[:, : math.prod(shape)].reshape(size, *shape), latent[:, math.prod(shape) :]
    return draws, log_density + model.total_log_likelihood(draws)


def sample(model: CrabDesign, settings: AdaptiveSirSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    ends = [element.prior.to_unbounded(element.prior.quantile([0.16, 0.5, 0.84])) for element in model.priors.free]
    if not (ends := ends + [np.array([-1.0, 0.0, 1.0])] * sum(map(math.prod, model.latent_shapes.values()))):
        raise SamplingError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    below, mean, above = np.array(ends).T
    target, covariance = partial(_prior_times_likelihood, model), np.diag(((above - below) / 2) ** 2)
    return importance_sample(model, target, mean, covariance, settings, rng, progress)
