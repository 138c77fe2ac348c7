"""R-hat and effective sample sizes (Vehtari et al. 2021), as ArviZ defines them.

A fit reports hundreds of numbers, and ArviZ takes longer over them than NUTS takes to draw them. This ranks each once
and sums only the lags that count. The tests hold it to ArviZ's results.
"""

from functools import lru_cache

import numba
import numpy as np
from scipy.special import ndtri

from stockbayes.core.types import Array

_TAILS = np.array([0.05, 0.95])
_compiled = numba.njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


def mixing(draws: Array) -> tuple[float, float, float]:
    """Bulk ESS, tail ESS and rank-normalised split R-hat of (chains, draws); NaN unless every draw is finite."""
    half = draws.shape[1] // 2
    if half < 2 or not np.isfinite(draws).all():
        return np.nan, np.nan, np.nan
    split = np.concatenate([draws[:, :half], draws[:, -half:]], dtype=float)
    ordered = np.sort(draws, axis=None)
    tail = min(_effective_size(1.0 * (split <= limit)) for limit in _quantiles(ordered, _TAILS))
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split)))
    return _effective_size(bulk), tail, max(_r_hat(bulk), _r_hat(folded))


def _quantiles(ordered: Array, shares: Array) -> Array:
    below, part = np.divmod(shares * (len(ordered) - 1), 1)
    low, high = ordered[below.astype(int)], ordered[below.astype(int) + 1]
    return low + part * (high - low)


def _normal_scores(values: Array) -> Array:
    flat = values.ravel()
    return _by_rank(flat, np.argsort(flat), _score_table(flat.size)).reshape(values.shape)


@lru_cache(maxsize=4)
def _score_table(size: int) -> Array:
    """Blom's normal scores of the ranks 1, 1.5, 2, ..., since tied draws share their mean rank."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


@_compiled
def _by_rank(values: Array, order: Array, table: Array) -> Array:
    scores, first = np.empty(values.size), 0
    for last in range(values.size):
        if last + 1 == values.size or values[order[last + 1]] != values[order[first]]:
            for at in range(first, last + 1):
                scores[order[at]] = table[first + last]
            first = last + 1
    return scores


@_compiled
def _centre(values: Array) -> tuple[Array, float]:
    """Each chain about its own mean, and the variance of those means."""
    chains, length = values.shape
    centred, means, overall = np.empty((chains, length)), np.empty(chains), 0.0
    for chain in range(chains):
        total = 0.0
        for at in range(length):
            total += values[chain, at]
        means[chain] = total / length
        overall += means[chain] / chains
        for at in range(length):
            centred[chain, at] = values[chain, at] - means[chain]
    between = 0.0
    for chain in range(chains):
        between += (means[chain] - overall) ** 2 / (chains - 1)
    return centred, between


@_compiled
def _autocovariance(centred: Array, lag: int) -> float:
    total = 0.0
    for chain in range(len(centred)):
        earlier, later = centred[chain], centred[chain, lag:]
        for at in range(later.size):
            total += earlier[at] * later[at]
    return total / centred.size


@_compiled
def _r_hat(values: Array) -> float:
    centred, between = _centre(values)
    variance, length = _autocovariance(centred, np.int64(0)), values.shape[1]
    return np.sqrt((variance + between) / (variance * length / (length - 1)))


@_compiled
def _effective_size(values: Array) -> float:
    """By Geyer's initial monotone sequence: sums of pairs of autocorrelations, while they are positive."""
    centred, between = _centre(values)
    variance, length = _autocovariance(centred, np.int64(0)), values.shape[1]
    within, pooled = variance * length / (length - 1), variance + between
    if pooled == 0:
        return float(values.size)
    even, odd = 1.0, 1 - (within - _autocovariance(centred, np.int64(1))) / pooled
    total, ceiling, lag = 0.0, np.inf, 2
    while lag < length - 2 and even + odd > 0:
        ceiling = min(ceiling, even + odd)
        total += ceiling
        even = 1 - (within - _autocovariance(centred, lag)) / pooled
        odd = 1 - (within - _autocovariance(centred, lag + 1)) / pooled
        lag += 2
    last = even if even > 0 or even + odd >= 0 else 0.0
    return values.size / max(2 * total - 1 + last, 1 / np.log10(values.size))
