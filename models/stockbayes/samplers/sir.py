"""Sampling-importance-resampling from the prior, in memory that does not grow with the number of proposals."""

import math

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import MAX_PARETO_K, Verdict, weighted_verdict
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import PriorSamplingSettings
from stockbayes.samplers.proposals import nothing_possible, prior_batches, take


class Resampler:
    """Independent draws, with replacement and in proportion to weight, from a stream of weighted batches."""

    def __init__(self, size: int, max_proposals: int, rng: np.random.Generator) -> None:
        self.size, self.rng = size, rng
        self.draws: Draws = {}
        self.proposed = 0
        self.log_sum = self._log_sum_of_squares = -math.inf
        self._largest = np.empty(0)
        # PSIS fits the largest 3 sqrt(N) weights, and ArviZ uses at most a fifth of what it is given.
        self._largest_kept = 15 * math.isqrt(max_proposals) + 100

    def add(self, draws: Draws, log_weights: Array) -> None:
        self.proposed += len(log_weights)
        floor = self._largest.min() if len(self._largest) == self._largest_kept else -math.inf
        self._largest = np.concatenate([self._largest, log_weights[log_weights > floor]])
        if len(self._largest) > self._largest_kept:
            self._largest = np.partition(self._largest, -self._largest_kept)[-self._largest_kept :]
        batch_sum = float(logsumexp(log_weights))
        if batch_sum == -math.inf:
            return
        self.log_sum = float(np.logaddexp(self.log_sum, batch_sum))
        self._log_sum_of_squares = float(np.logaddexp(self._log_sum_of_squares, logsumexp(2 * log_weights)))
        # Each slot passes to the new batch with the batch's share of all the weight so far.
        slots = np.flatnonzero(self.rng.random(self.size) < math.exp(batch_sum - self.log_sum))
        weights = np.exp(log_weights - log_weights.max())
        chosen = take(draws, self.rng.choice(len(weights), len(slots), p=weights / weights.sum()))
        if not self.draws:
            self.draws = chosen
        for name, values in chosen.items():
            self.draws[name][slots] = values

    @property
    def weight_ess(self) -> float:
        """Kish's effective sample size, (sum w)^2 / sum w^2."""
        return math.exp(2 * self.log_sum - self._log_sum_of_squares) if self.draws else 0.0

    @property
    def pareto_k(self) -> float:
        """The shape of the weights' upper tail (Vehtari et al. 2024); infinite where too few weights are above zero."""
        weights = np.exp(self._largest - self._largest.max())
        if len(weights) < 50:
            return math.inf
        if np.quantile(weights, 0.8) == 1:
            return -math.inf
        with np.errstate(all="ignore"):
            try:
                k = array_stats.pareto_khat(weights[None], r_eff=len(weights) / self.proposed, tail="right")
            except ValueError:
                return math.inf
        return float(k) if np.isfinite(k) else math.inf

    @property
    def details(self) -> dict[str, float]:
        return {
            "proposals": self.proposed,
            "weight_ess": self.weight_ess,
            "pareto_k": self.pareto_k,
            "log_evidence": self.log_sum - math.log(self.proposed),
        }

    @property
    def verdict(self) -> Verdict:
        return weighted_verdict(self.weight_ess, self.pareto_k, self.size, self.proposed)


def sample(model: Definition, settings: PriorSamplingSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """Weight prior draws by their likelihood and resample, until the weights are worth ``draws`` and well behaved."""
    resampler = Resampler(settings.draws, settings.max_proposals, rng)
    next_check = settings.min_proposals
    for proposed, draws, log_likelihood in prior_batches(model, settings, rng, progress):
        resampler.add(draws, log_likelihood)
        if proposed >= next_check and resampler.weight_ess >= settings.draws:
            if resampler.pareto_k < MAX_PARETO_K:
                break
            next_check = proposed * 3 // 2
    if not resampler.draws:
        raise nothing_possible(model, resampler.proposed)
    return Samples(model.complete(resampler.draws), resampler.verdict, details=resampler.details)
