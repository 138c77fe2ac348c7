"""Assertions that several test modules share."""

import numpy as np
import pymc as pm

from stockbayes.compare.posteriors import quantile_errors
from stockbayes.samplers.density import Density

PROBABILITIES = (0.025, 0.5, 0.975)


def assert_quantiles(fit, label, expected, rounding=0.0):
    """The 2.5%, 50% and 97.5% points are within four Monte Carlo errors, plus the rounding of a printed value."""
    found = np.quantile(fit[label], PROBABILITIES)
    tolerance = 4 * quantile_errors(fit, label) + rounding
    assert (np.abs(found - expected) <= tolerance).all(), (fit.sampler, label, found, expected, tolerance)


def density_of(model, plan=0):
    """What NUTS runs on: the model's PyMC graph, in one of its sets of coordinates."""
    graph, changes = list(model.sampling_plans())[plan]
    density = Density(graph, model.sampled_names(), changes=changes, stabilise=model.needs_stabilising)
    assert density.engine == 0
    return density


def log_density_by_pymc(graph):
    """The log density as a function of the free random variables, by PyMC's own route."""
    return pm.model.transform.conditioning.remove_value_transforms(graph).compile_logp(mode="FAST_COMPILE")


def assert_gradient(density: Density, position, step=1e-6):
    """The gradient agrees with central differences."""
    value, gradient = density(position)
    assert np.isfinite(value)
    moves = step * np.eye(len(position))
    numeric = [(density(position + move)[0] - density(position - move)[0]) / (2 * step) for move in moves]
    np.testing.assert_allclose(gradient, numeric, rtol=1e-4, atol=1e-5 * max(1, np.abs(gradient).max()))
