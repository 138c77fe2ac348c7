"""The low-rank mass matrix, on normal posteriors that are known exactly."""

import numpy as np
import pymc as pm
from scipy import stats

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from stockbayes.samplers import metric, nuts
from stockbayes.samplers.density import Density

SIZE = 1000


def test_a_narrow_and_a_wide_direction_are_found_from_fewer_draws_than_parameters():
    rng = np.random.default_rng(1)
    scales, axes = rng.lognormal(0, 2, SIZE), np.linalg.qr(rng.choice([-1.0, 1.0], (SIZE, 2)))[0]
    root = np.eye(SIZE) + axes * [1 / 20 - 1, 20 - 1] @ axes.T
    with pm.Model() as graph:
        x = pm.Flat("x", shape=SIZE) / scales
        pm.Potential("normal", -((x + (axes * [20 - 1, 1 / 20 - 1]) @ (x @ axes)) ** 2).sum() / 2)
    draws = rng.standard_normal((200, SIZE)) @ root * scales
    whitening = metric.from_curvature(Density(graph), draws, metric.identity(SIZE))
    spreads = np.linalg.svd(whitening.to_whitened(whitening.centre + root * scales), compute_uv=False)
    # The narrowest sets the step, and the widest the number of steps. Their ratio was 400.
    assert spreads.max() / spreads.min() < 20 and spreads.min() > 0.4
    assert len(whitening.axes) < 6


def test_a_thousand_effects_about_an_unknown_level():
    seen = np.random.default_rng(1).normal(3, np.sqrt(2), SIZE)
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("level", 0, 10) + pm.Normal("z", shape=SIZE), 1, observed=seen)
    fit = sb.fit_pymc(graph, seed=1)
    variance = 1 / (SIZE / 2 + 1 / 100)
    level = variance * seen.sum() / 2
    assert fit.converged and fit.idata["sample_stats"]["n_steps"].mean() < 40
    assert_quantiles(fit, "level", stats.norm.ppf(PROBABILITIES, level, np.sqrt(variance)))
    assert_quantiles(fit, "z[0]", stats.norm.ppf(PROBABILITIES, (seen[0] - level) / 2, np.sqrt(0.5 + variance / 4)))


def test_long_chains_are_thinned_as_they_are_lengthened(monkeypatch):
    """With trees of one step, the chains are slow enough to need several attempts."""
    with pm.Model() as graph:
        pm.Normal("x", 3, 2, shape=30)
    monkeypatch.setattr(nuts, "_MOST_NUMBERS", 4 * 30 * 500)
    fit = sb.fit_pymc(graph, seed=1, progress=False, draws=250, max_depth=1, max_attempts=8)
    assert fit.converged and fit["x"].shape == (4 * 500, 30)
    assert fit.details["thinning"] > 1
    effective = fit.diagnostics["ess_bulk"].sum()
    assert abs(fit["x"].mean() - 3) < 4 * 2 / effective**0.5
    assert abs(fit["x"].std() - 2) < 4 * 2 / effective**0.5
