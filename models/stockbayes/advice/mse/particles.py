"""Many small posteriors at once, each updated by a regularised particle filter.

A particle holds a population's parameters and its state. After each year's data the particles are resampled, and moved
a little in a way that keeps their mean and covariance (Liu & West 2001), so that the parameters never collapse onto a
few draws. Data too surprising to take in at once are taken in by steps (Musso, Oudjane & Le Gland 2001).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from stockbayes.core.maths import logistic
from stockbayes.core.simulator import ANY, rows_of
from stockbayes.core.types import Array, Draws

#: From some replicates' states and shocks, and which those are: their next states, and the log likelihood.
type Step = Callable[[Draws, Draws, Array], tuple[Draws, Array]]

#: No step may leave a smaller share of the particles effective.
_LEAST_EFFECTIVE = 0.2
#: If even the best particle's log likelihood is lower, about eight sds out, the particles have not reached the data.
_UNEXPLAINED = -30.0
_FAR = 700.0
_MAX_STEPS, _HALVINGS = 8, 14


@dataclass(frozen=True)
class Move:
    """The range of each entry that moves. ``width`` is the move's sd, in posterior sds, if all the weight fell on one
    particle; it shrinks as the weights even out."""

    ranges: Mapping[str, tuple[float, float]]
    width: float


def updated(
    state: Draws, shocks: Draws, replicates: int, step: Step, move: Move, free: list[str], rng: np.random.Generator
) -> tuple[Draws, Array, Array]:
    """The particles after one year, equally weighted; the replicates whose data could not all be taken in; and the
    variance, in posterior variances, that the chance of the weights has added to each replicate's mean.

    ``free`` names the shocks that are unknown, and so are moved along with the state between steps.
    """
    count = len(state["largest"]) // replicates
    active, left = np.arange(replicates), np.ones(replicates)
    with_shocks = Move({**move.ranges, **{f"shock {name}": ANY for name in free}}, move.width)
    result: Draws = {}
    failed, noise = np.zeros(replicates, dtype=bool), np.zeros(replicates)
    for attempt in range(1, _MAX_STEPS + 1):
        following, log_likelihood = step(state, shocks, active)
        log_likelihood = np.nan_to_num(log_likelihood, nan=-1e300, posinf=-1e300, neginf=-1e300).reshape(-1, count)
        share, weights = _bearable(log_likelihood - log_likelihood.max(axis=1, keepdims=True), left)
        is_done = (share == left) | (attempt == _MAX_STEPS)
        failed[active] = (share < left) | (log_likelihood.max(axis=1) < _UNEXPLAINED)
        noise[active] += (weights**2).sum(axis=1) - 1 / count
        if is_done.all() and attempt == 1:
            return renewed(following, weights, move, rng), failed, noise
        if is_done.any():
            finished = renewed(rows_of(following, is_done.repeat(count)), weights[is_done], move, rng)
            places = (active[is_done, None] * count + np.arange(count)).ravel()
            for name, values in finished.items():
                result.setdefault(name, np.empty((replicates * count, *values.shape[1:]), values.dtype))[places] = (
                    values
                )
        if is_done.all():
            break
        both = rows_of(state | {f"shock {name}": values for name, values in shocks.items()}, ~is_done.repeat(count))
        both = renewed(both, weights[~is_done], with_shocks, rng)
        state, shocks = {name: both[name] for name in state}, {name: both[f"shock {name}"] for name in shocks}
        active, left = active[~is_done], (left - share)[~is_done]
    return result, failed, noise


def _effective(weights: Array) -> Array:
    """The effective share of each row's particles."""
    return weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) / weights.shape[1]


def _bearable(log_likelihood: Array, left: Array) -> tuple[Array, Array]:
    """The largest of left, left / 2, ... that the likelihood can be raised to, and the weights that it gives."""
    share = left.copy()
    weights = np.exp(share[:, None] * log_likelihood)
    for _ in range(_HALVINGS):
        if not (steep := _effective(weights) < _LEAST_EFFECTIVE).any():
            break
        share[steep] /= 2
        weights[steep] = np.exp(share[steep, None] * log_likelihood[steep])
    return share, weights / weights.sum(axis=1, keepdims=True)


def renewed(state: Draws, weights: Array, move: Move, rng: np.random.Generator) -> Draws:
    """Resampled systematically by ``weights``, which are (replicates, particles), then moved."""
    (replicates, count), ranges = weights.shape, move.ranges
    width = move.width * np.sqrt(np.maximum(1 - _effective(weights), 0))[:, None, None]
    if width.max() < 1e-6:
        return state
    offsets = np.arange(replicates)[:, None]
    points = offsets + (rng.random((replicates, 1)) + np.arange(count)) / count
    chosen = np.searchsorted((offsets + weights.cumsum(axis=1)).ravel(), points.ravel()).reshape(weights.shape)
    state = rows_of(state, np.clip(chosen, offsets * count, (offsets + 1) * count - 1).ravel())
    parts = {name: state[name].reshape(replicates, count, -1).transpose(0, 2, 1) for name in ranges if state[name].size}
    values = np.concatenate([_unbounded(part, *ranges[name]) for name, part in parts.items()], axis=1)
    # A particle that has run off to infinity must not take the others with it.
    values = np.nan_to_num(values, copy=False, posinf=_FAR, neginf=-_FAR)
    mean = values.mean(axis=2, keepdims=True)
    values -= mean
    variances, axes = np.linalg.eigh(values @ values.transpose(0, 2, 1) / count)
    root = width * axes * np.sqrt(np.maximum(variances, 0))[:, None, :]
    values *= np.sqrt(1 - width**2)
    values += root @ rng.standard_normal(values.shape) + mean
    ends = np.cumsum([0, *(part.shape[1] for part in parts.values())])
    for (name, part), first, end in zip(parts.items(), ends, ends[1:], strict=False):
        # What every particle agrees on, such as no catch last year, stays exactly so.
        moved = np.where(np.ptp(part, axis=2, keepdims=True) > 0, _bounded(values[:, first:end], *ranges[name]), part)
        state[name] = moved.transpose(0, 2, 1).reshape(state[name].shape)
    return state


def _unbounded(values: Array, low: float, high: float) -> Array:
    if not np.isfinite(low):
        return values
    if np.isfinite(high):
        share = np.clip((values - low) / (high - low), 1e-9, 1 - 1e-9)
        return np.log(share / (1 - share))
    above = values - low
    return np.log(np.maximum(above, 1e-6 * above.mean(axis=2, keepdims=True) + 1e-300))


def _bounded(values: Array, low: float, high: float) -> Array:
    if not np.isfinite(low):
        return np.minimum(values, high)
    return low + ((high - low) * logistic(values) if np.isfinite(high) else np.exp(values))
