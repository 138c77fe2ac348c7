"""Partial pooling: each stock's prior from the other stocks of its group.

A parameter is measured by its normal score z under the stock's own prior. In a group, z ~ Normal(mu, 1 - c), where
mu ~ Normal(0, c) and the correlation c between stocks is uniform. So a stock alone keeps its prior. Each stock's draws,
reweighted, give its likelihood for mu and c. What the others then predict for it is its new prior, and a refit under
that gives its share of the joint posterior, with no data counted twice.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from stockbayes.core.fit_record import FitRecord
from stockbayes.core.types import Array
from stockbayes.priors.prior import Prior, lognormal

_SHARES = (np.arange(400) + 0.5) / 400
#: Stocks are never taken for quite the same: the last correlation leaves a fifth of the prior's spread.
_CORRELATION, _CENTRE = (each.ravel() for each in np.meshgrid(np.linspace(0.02, 0.96, 24), np.linspace(-5, 5, 101)))
_MEAN, _VARIANCE = np.sqrt(_CORRELATION) * _CENTRE, 1 - _CORRELATION


def prior_scores(fit: FitRecord) -> dict[str, list[float]]:
    """Evenly spaced quantiles of each pooled parameter that is estimated, as normal scores of its prior."""
    return {
        each.label: ndtri(np.clip(each.prior.cdf(np.quantile(each.of(fit.draws), _SHARES)), 1e-9, 1 - 1e-9))
        .round(4)
        .tolist()
        for each in fit.model.priors.free
        if each.label in fit.model.pooled_parameters
    }


def group_log_likelihood(scores: Sequence[float]) -> Array:
    """One stock's, for each mu and c of the grid, up to a constant."""
    z = np.asarray(scores)[:, None]
    return logsumexp((z**2 - (z - _MEAN) ** 2 / _VARIANCE - np.log(_VARIANCE)) / 2, axis=0)


def pooled_prior(own: Prior, others: Array) -> Prior:
    """The lognormal nearest to what the other stocks predict, from the sum of their log likelihoods."""
    log_weights = others - _CENTRE**2 / 2
    weights = np.exp(log_weights - logsumexp(log_weights))
    mean = weights @ _MEAN
    sd = np.sqrt(weights @ (_VARIANCE + (_MEAN - mean) ** 2))
    low, median, high = own.quantile(ndtr(mean + sd * np.array([-1, 0, 1])))
    # Rounded, so that the last digits of a sum cannot make a finished batch look changed.
    return lognormal(*(float(f"{each:.4g}") for each in (median, np.log(high / low) / 2))).within(*own.support)


def others_in_group(
    groups: Mapping[str, str], scores: Mapping[str, Mapping[str, Sequence[float]]], parameter: str
) -> dict[str, tuple[int, Array]]:
    """For each stock that has any: the number of others with scores for the parameter, and their log likelihood."""
    own = {name: group_log_likelihood(scores[name][parameter]) for name in groups if parameter in scores.get(name, {})}
    found = {}
    for group in set(groups.values()):
        members = [name for name in groups if groups[name] == group]
        known = [own[name] for name in members if name in own]
        total = np.sum(known, axis=0)
        for name in members:
            if count := len(known) - (name in own):
                found[name] = count, total - own.get(name, 0)
    return found
