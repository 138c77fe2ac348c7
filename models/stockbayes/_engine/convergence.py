"""R-hat and effective sample sizes (Vehtari et al. 2021), as ArviZ defines them. The tests hold them to its results.

ArviZ takes about 10 ms a quantity, which over a fit's hundreds is longer than NUTS takes to draw them.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft
from scipy.special import ndtri

from stockbayes._engine.types import Array

_TAILS = np.array([0.05, 0.95])
#: Draws worked on at once: enough to share NumPy's overhead, and few enough to stay in the processor's cache.
_BLOCK_DRAWS = 32_000
_FIRST_LAGS = 16


def mixing(draws: Array) -> Array:
    """From (..., chains, draws), bulk ESS, tail ESS and rank-normalised split R-hat as (..., 3).

    They are NaN for a quantity unless its every draw is finite.
    """
    *leading, chains, length = draws.shape
    quantities = np.asarray(draws, dtype=float).reshape(-1, chains, length)
    results = np.full((len(quantities), 3), np.nan)
    usable = np.flatnonzero(np.isfinite(quantities).all(axis=(1, 2)) & (length >= 4))
    step = max(_BLOCK_DRAWS // (chains * length), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        for rows in (usable[at : at + step] for at in range(0, len(usable), step)):
            results[rows] = _diagnose(quantities[rows])
    return results.reshape(*leading, 3)


def _diagnose(draws: Array) -> Array:
    count, _, length = draws.shape
    split = np.concatenate([draws[..., : length // 2], draws[..., -(length // 2) :]], axis=1)
    order = _sorting(split.reshape(count, -1), "quicksort")
    ordered = split.take(order)
    middle = ordered.shape[1] // 2
    distances = np.abs(ordered - (ordered[:, middle - 1, None] + ordered[:, middle, None]) / 2)
    # These fall and then rise, so a merge sorts them.
    nearest = _sorting(distances, "stable")
    bulk = _normal_scores(ordered, order).reshape(split.shape)
    folded = _normal_scores(distances.take(nearest), order.take(nearest)).reshape(split.shape)
    # Splitting drops the middle draw of an odd length, which still counts towards the tails' limits.
    limits = _tail_limits(np.sort(draws.reshape(count, -1)) if length % 2 else ordered)
    tail = np.minimum(*(_effective_size(1.0 * (split <= limit[:, None, None])) for limit in limits.T))
    return np.column_stack([_effective_size(bulk), tail, np.fmax(_r_hat(bulk), _r_hat(folded))])


def _sorting(rows: Array, kind: Literal["quicksort", "stable"]) -> Array:
    """The places, in the whole array, of each row's values in order."""
    return np.argsort(rows, kind=kind) + rows.shape[1] * np.arange(len(rows))[:, None]


def _tail_limits(ordered: Array) -> Array:
    below, part = np.divmod(_TAILS * (ordered.shape[1] - 1), 1)
    low, high = ordered[:, below.astype(int)], ordered[:, below.astype(int) + 1]
    return low + part * (high - low)


def _normal_scores(ordered: Array, places: Array) -> Array:
    """From each quantity's draws in order, their scores, put back in their ``places``."""
    table, scores = _score_table(ordered.shape[1]), np.empty(ordered.size)
    scores[places] = table[::2]
    steps = ordered[:, 1:] != ordered[:, :-1]
    for row in np.flatnonzero(~steps.all(axis=1)):
        edges = np.concatenate([[0], np.flatnonzero(steps[row]) + 1, [ordered.shape[1]]])
        scores[places[row]] = np.repeat(table[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores


@lru_cache(maxsize=4)
def _score_table(size: int) -> Array:
    """Blom's normal scores of the ranks 1, 1.5, 2, ..., since tied draws share their mean rank."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _variances(values: Array) -> tuple[Array, Array, Array]:
    """Each chain about its own mean; the variance within chains; and the pooled variance."""
    means, length = values.mean(axis=2), values.shape[2]
    centred = values - means[..., None]
    variance = np.vecdot(centred, centred).mean(axis=1) / length
    return centred, variance * length / (length - 1), variance + means.var(axis=1, ddof=1)


def _r_hat(values: Array) -> Array:
    _, within, pooled = _variances(values)
    return np.sqrt(pooled / within)


def _effective_size(values: Array, all_lags: bool = False) -> Array:
    """By Geyer's initial monotone sequence: sums of pairs of autocorrelations, while they are positive."""
    centred, within, pooled = _variances(values)
    size, length = values[0].size, values.shape[2]
    if is_brief := length > 2 * _FIRST_LAGS and not all_lags:
        # Good chains forget so soon that a few lags, taken directly, are enough.
        products = (np.vecdot(centred[..., lag:], centred[..., : length - lag]) for lag in range(_FIRST_LAGS))
        covariance = np.column_stack([each.sum(axis=1) for each in products]) / size
    else:
        padded, lags = fft.next_fast_len(2 * length, real=True), max((length - 1) // 2, 1) * 2
        spectrum = fft.rfft(centred, padded).view(float)
        squares = np.einsum("qcf,qcf->qf", spectrum, spectrum)
        covariance = fft.irfft(squares[:, ::2] + squares[:, 1::2], padded)[:, :lags] / size
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    counted = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    total = np.minimum.accumulate(pairs[:, :-1], axis=1).sum(axis=1, where=counted)
    rows, end = np.arange(len(values)), counted.sum(axis=1)
    even = correlation[rows, 2 * end]
    last = np.where((even > 0) | (pairs[rows, end] >= 0), even, 0)
    sizes = np.where(pooled == 0, size, size / np.maximum(2 * total - 1 + last, 1 / np.log10(size)))
    if is_brief and (unfinished := counted[:, -1]).any():
        sizes[unfinished] = _effective_size(values[unfinished], all_lags=True)
    return sizes
