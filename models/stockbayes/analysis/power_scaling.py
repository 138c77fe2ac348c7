"""Sensitivity to raising a density to a power near one (Kallioinen et al. 2024).

ArviZ defines it so, but takes longer to import than all the checks take to run. The tests hold this to its results.
"""

import math

import numpy as np
from scipy.special import exprel, softmax, xlogy

from stockbayes.core.convergence import mixing
from stockbayes.core.diagnostics import is_constant
from stockbayes.core.types import Array

_POWERS = 0.99, 1.01
_FEWEST_IN_TAIL = 5


def power_sensitivity(quantities: Array, log_density: Array) -> Array:
    """For each row of (quantities, draws), how far its distribution moves for each doubling of the power."""
    if is_constant(log_density):
        return np.zeros(len(quantities))
    size, effective = len(log_density), mixing(log_density[None])[1]
    tail = int(3 * size / math.sqrt(effective)) if effective > 225 else size // 5
    tail = max(min(tail, size // 2), _FEWEST_IN_TAIL)
    order = np.argsort(quantities)
    gaps = np.diff(np.take_along_axis(quantities, order, axis=1))
    slopes = []
    for power in _POWERS:
        weights = _smoothed(softmax((power - 1) * log_density), tail)[order]
        distance = np.maximum(_distance(gaps, weights), _distance(gaps[:, ::-1], weights[:, ::-1]))
        slopes.append(distance / abs(math.log2(power)))
    return np.mean(slopes, axis=0)


def _distance(gaps: Array, weights: Array) -> Array:
    """The cumulative Jensen-Shannon distance, from 0 to 1, between ordered draws with and without their weights."""
    plain, weighted = np.arange(1, weights.shape[1]) / weights.shape[1], weights.cumsum(axis=1)[:, :-1]
    middle = (plain + weighted) / 2
    divergence = (xlogy(plain, plain / middle) + xlogy(weighted, weighted / middle)) / math.log(2)
    return np.sqrt(np.maximum(np.vecdot(gaps, divergence), 0) / np.vecdot(gaps, 2 * middle))


def _smoothed(weights: Array, tail: int) -> Array:
    """The largest weights give way to the quantiles of a generalised Pareto fitted to them (Vehtari et al. 2024)."""
    order = np.argsort(weights)[-tail - 1 :]
    floor, excess = weights[order[0]], weights[order[1:]] - weights[order[0]]
    quartile = excess[int(len(excess) / 4 + 0.5) - 1]
    if not quartile > excess[0]:
        return weights
    # Zhang and Stephens's (2009) estimate: the mean of shape / scale over a grid, weighted by the profile likelihood.
    nodes = 30 + math.isqrt(tail)
    ratios = (np.sqrt(nodes / (np.arange(nodes) + 0.5)) - 1) / (3 * quartile) - 1 / excess[-1]
    shapes = np.log1p(np.outer(ratios, excess)).mean(axis=1)
    ratio = ratios @ softmax(tail * (np.log(ratios / shapes) - shapes))
    shape = np.log1p(ratio * excess).mean()
    scale, shape = shape / ratio, (tail * shape + 5) / (tail + 10)  # As if ten more weights had a shape of one half.
    depth = -np.log1p(-(np.arange(len(excess)) + 0.5) / tail)
    smoothed = weights.copy()
    smoothed[order[1:]] = floor + np.minimum(scale * depth * exprel(shape * depth), excess[-1])
    return smoothed / smoothed.sum()
