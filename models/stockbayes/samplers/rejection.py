"""Rejection sampling from the prior: by a threshold, as in Korzhev & Zabavnikov (2017), and exactly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import independent_verdict
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import PriorSamplingSettings, ThresholdSettings
from stockbayes.samplers.proposals import join, nothing_possible, prior_batches, take


def sample_by_threshold(
    model: Definition, settings: ThresholdSettings, rng: np.random.Generator, progress: Progress
) -> Samples:
    """Keep the draws with L >= threshold * max L. The result is the prior cut to a contour, not the posterior."""
    samples = _reject(model, settings, rng, progress, lambda size: np.full(size, -np.log(settings.threshold)))
    note = f"They are the prior, cut to where the likelihood is at least {settings.threshold:g} of its best value."
    return replace(samples, verdict=replace(samples.verdict, is_posterior=False, notes=(note,)))


def sample_exactly(
    model: Definition, settings: PriorSamplingSettings, rng: np.random.Generator, progress: Progress
) -> Samples:
    """Keep each draw with probability L / max L, which gives independent draws from the posterior.

    The maximum is over all the proposals, so no acceptance probability is ever clipped at one.
    """
    return _reject(model, settings, rng, progress, rng.standard_exponential)


def _reject(
    model: Definition,
    settings: PriorSamplingSettings,
    rng: np.random.Generator,
    progress: Progress,
    allowance: Callable[[int], Array],
) -> Samples:
    """Keep draws whose log likelihood is within their allowance of the best, dropping old ones as the best rises."""
    kept: Draws = {}
    reach = np.empty(0)
    best, proposed = -np.inf, 0
    for proposed, draws, log_likelihood in prior_batches(model, settings, rng, progress):
        best = max(best, log_likelihood.max())
        batch_reach = log_likelihood + allowance(len(log_likelihood))
        accepted, staying = batch_reach > best, reach > best
        kept = join(take(kept, staying), take(draws, accepted))
        reach = np.concatenate([reach[staying], batch_reach[accepted]])
        if len(reach) >= settings.draws and proposed >= settings.min_proposals:
            break
        # Spare draws cover those that a higher best will drop; more would only use memory.
        kept, reach = take(kept, slice(10 * settings.draws)), reach[: 10 * settings.draws]
    if not len(reach):
        raise nothing_possible(model, proposed)
    count = min(len(reach), settings.draws)
    verdict = independent_verdict(count, f"{count:,} independent draws kept from {proposed:,} proposals")
    details = {"proposals": proposed, "best_log_likelihood": float(best)}
    return Samples(model.complete(take(kept, slice(count))), verdict, details=details)
