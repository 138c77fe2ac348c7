"""The p-values of four classical tests.

SciPy and statsmodels have them, but take longer to import than all the checks take to run. The tests hold these to
their results.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import chdtrc, ndtr, ndtri, stdtr

from stockbayes.core.types import Array

#: Royston's corrections to the two outermost weights, as polynomials in 1 / sqrt(size).
_END_WEIGHTS = np.array(
    [
        [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056],
        [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633],
    ]
)


def student(values: Array) -> float:
    """Two-sided, for a mean of zero."""
    score = values.mean() / values.std(ddof=1) * math.sqrt(len(values))
    return float(2 * stdtr(len(values) - 1, -abs(score)))


def linear_trend(x: Array, y: Array) -> tuple[float, float]:
    """The least-squares slope, and the two-sided p-value for a slope of zero."""
    x, y, spare = x - x.mean(), y - y.mean(), len(x) - 2
    slope = x @ y / (x @ x)
    with np.errstate(divide="ignore"):
        score = slope / np.sqrt(((y - slope * x) ** 2).sum() / spare / (x @ x))
    return float(slope), float(2 * stdtr(spare, -abs(score)))


def ljung_box(values: Array, lags: int) -> float:
    """For no autocorrelation: n (n + 2) times the sum of r_k^2 / (n - k) is chi-squared."""
    centred, size = values - values.mean(), len(values)
    terms = ((centred[lag:] @ centred[:-lag] / (centred @ centred)) ** 2 / (size - lag) for lag in range(1, lags + 1))
    return float(chdtrc(lags, size * (size + 2) * sum(terms)))


def shapiro_wilk(values: Array) -> float:
    """For normality, from six values or more, by Royston's (1992) approximations to the weights and the p-value."""
    size = len(values)
    scores = ndtri((np.arange(1, size + 1) - 3 / 8) / (size + 1 / 4))
    ends = scores[:-3:-1] / np.linalg.norm(scores) + polyval(size**-0.5, _END_WEIGHTS.T)
    inner = scores[2:-2] / np.linalg.norm(scores[2:-2]) * math.sqrt(1 - 2 * ends @ ends)
    weights, centred = np.concatenate([-ends, inner, ends[::-1]]), np.sort(values) - values.mean()
    misfit = math.log(max(1 - (weights @ centred) ** 2 / (centred @ centred), 1e-300))
    if size < 12:
        misfit = -math.log(0.459 * size - 2.273 - misfit)
        mean = polyval(size, [0.5440, -0.39978, 0.025054, -0.0006714])
        log_sd = polyval(size, [1.3822, -0.77857, 0.062767, -0.0020322])
    else:
        mean = polyval(math.log(size), [-1.5861, -0.31082, -0.083751, 0.0038915])
        log_sd = polyval(math.log(size), [-0.4803, -0.082676, 0.0030302])
    return float(ndtr((mean - misfit) / math.exp(log_sd)))
