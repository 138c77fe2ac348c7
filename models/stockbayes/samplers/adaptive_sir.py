"""Adaptive importance sampling.

A Student t over the unbounded parameters and the process error is refitted to its own weighted draws, with the weights
tempered while they are uneven. The result comes from fresh draws of the last proposal, each weighted by
prior x likelihood / proposal, so the data count once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats
from scipy.special import softmax

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import MAX_PARETO_K
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import AdaptiveSirSettings
from stockbayes.samplers.peaks import covariance_at, highest_peak
from stockbayes.samplers.proposals import nothing_possible
from stockbayes.samplers.sir import Resampler
from stockbayes.samplers.verification import verified_density

_DEGREES_OF_FREEDOM = 8
#: Tempering keeps the weights worth this share of a round, or five draws a dimension if that is more.
_TEMPERED_SHARE = 0.03
_GOOD_SHARE = 0.4
_STARTS = 8

#: From rows of positions, the draws that they stand for and their log densities.
type Target = Callable[[Array], tuple[Draws, Array]]


def _weighted(target: Target, proposal: Any, size: int, rng: np.random.Generator) -> tuple[Array, Draws, Array]:
    """Positions from the proposal, the draws that they stand for, and their log weights."""
    positions = proposal.rvs(size, random_state=rng).reshape(size, -1)
    with np.errstate(all="ignore"):
        draws, log_density = target(positions)
    return positions, draws, np.where(np.isnan(log_density), -np.inf, log_density - proposal.logpdf(positions))


def _worth(weights: Array) -> float:
    return float(1 / (weights**2).sum())


def _tempered(log_weights: Array, least_worth: float) -> Array:
    power = 1.0
    while _worth(weights := softmax(power * log_weights)) < least_worth and power > 1e-9:
        power *= 0.8
    return weights


def importance_sample(
    model: Definition,
    target: Target,
    mean: Array,
    covariance: Array,
    settings: AdaptiveSirSettings,
    rng: np.random.Generator,
    progress: Progress,
) -> Samples:
    """Adapt from this mean and covariance, then resample. The group ``path`` has what each round was worth."""
    least_worth = min(max(_TEMPERED_SHARE * settings.proposals, 5 * len(mean)), settings.proposals / 2)

    def proposal() -> Any:
        return stats.multivariate_t(mean, covariance, df=_DEGREES_OF_FREEDOM)

    worths: list[float] = []
    progress.stage("Adapting the proposal", total=settings.max_rounds)
    for done in range(1, settings.max_rounds + 1):
        positions, _, log_weights = _weighted(target, proposal(), settings.proposals, rng)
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
    while resampler.proposed < settings.max_proposals and (
        resampler.weight_ess < settings.draws or not resampler.pareto_k < MAX_PARETO_K
    ):
        size = min(settings.proposals, settings.max_proposals - resampler.proposed)
        resampler.add(*_weighted(target, proposal(), size, rng)[1:])
        progress.update(resampler.proposed)
    if not resampler.draws:
        raise nothing_possible(model, resampler.proposed)
    path = xr.Dataset({"weight_ess": ("round", worths)}, {"round": np.arange(1, done + 1)})
    details = {"rounds": done, **resampler.details}
    return Samples(model.complete(resampler.draws), resampler.verdict, details=details, groups={"path": path})


def sample(model: Definition, settings: AdaptiveSirSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """From the normal approximation in the family's own coordinates, where the posterior is nearest to normal."""
    if not model.pymc.free_RVs:
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    density = verified_density(model, *next(model.sampling_plans()), rng, progress)
    peak, _ = highest_peak(model, density, _STARTS, rng)
    covariance, problem = covariance_at(density, peak)

    def target(positions: Array) -> tuple[Draws, Array]:
        return density.values(positions), density.at_each(positions)[0]

    # A direction with no curvature has no variance, and the proposal needs some.
    covariance += bool(problem) * np.eye(density.size)
    samples = importance_sample(model, target, peak, covariance, settings, rng, progress)
    return replace(samples, verdict=replace(samples.verdict, notes=tuple(density.notes)))
