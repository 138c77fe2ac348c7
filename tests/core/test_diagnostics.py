import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from stockbayes._engine import mixing
from stockbayes.core.diagnostics import chain_verdict, diagnose_chains, weighted_verdict
from stockbayes.samplers.sir import Resampler


def verdict_on(draws, divergent=0.0):
    return chain_verdict(diagnose_chains({"x": draws.ravel(), "constant": np.ones(draws.size)}, 4), divergent)


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(size=(4, 1000))


@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(2, 5), st.integers(10, 400)),
    correlation=st.sampled_from([-0.9, -0.3, 0.0, 0.5, 0.99]),
    apart=st.sampled_from([0.0, 0.3, 10.0]),
    digits=st.sampled_from([0, 1, 15]),
)
def test_diagnostics_are_those_of_arviz(seed, shape, correlation, apart, digits):
    rng = np.random.default_rng(seed)
    draws = lfilter([1], [1, -correlation], rng.standard_t(3, shape)) + apart * rng.normal(size=(shape[0], 1))
    draws = draws.round(digits)
    expected = array_stats.ess(draws), array_stats.ess(draws, method="tail", prob=(0.05, 0.95)), array_stats.rhat(draws)
    np.testing.assert_allclose(mixing(draws), expected, rtol=1e-8)


def test_each_quantity_is_diagnosed_as_if_alone():
    draws = np.random.default_rng(3).normal(size=(30, 4, 501)).cumsum(axis=2).round()
    draws[1] += draws[0].max() - draws[1].min()  # A tie must not reach from one quantity into the next.
    draws[7, 2, 9] = np.inf
    together = mixing(draws)
    np.testing.assert_allclose(together, [mixing(each) for each in draws])
    assert np.flatnonzero(np.isnan(together).any(axis=1)).tolist() == [7]


def test_independent_draws_pass(noise):
    assert verdict_on(noise).trusted


def test_chains_in_different_places_are_named(noise):
    assert "chains disagree" in str(verdict_on(noise + np.array([[0], [0], [0], [5]])))


def test_chains_are_judged_in_their_own_order(noise):
    assert not verdict_on(np.sort(noise, axis=1)).trusted


def test_divergences_and_undefined_draws_fail(noise):
    assert "diverged" in str(verdict_on(noise, divergent=0.005))
    noise[0, 5] = np.nan
    assert not verdict_on(noise).trusted


def test_weighted_verdict_needs_both_enough_and_tame_weights():
    assert weighted_verdict(400, 0.69, 4000, 10**5).trusted
    assert not weighted_verdict(399, 0.1, 4000, 10**5).trusted
    assert not weighted_verdict(5000, 0.7, 4000, 10**5).trusted
    assert weighted_verdict(1000, 0.1, 1000, 10**5).effective_draws == pytest.approx(500)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_streamed_resampling_equals_weighting_everything_at_once(shape):
    rng = np.random.default_rng(2)
    log_weights = np.sort(shape * rng.standard_exponential(200_000))  # Pareto weights, the heaviest arriving last.
    resampler = Resampler(20_000, len(log_weights), rng)
    for rows in np.arange(len(log_weights)).reshape(20, -1):
        resampler.add({"row": rows}, log_weights[rows])
    weights = np.exp(log_weights)
    assert resampler.weight_ess == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert resampler.pareto_k == pytest.approx(shape, abs=4 * (1 + shape) / np.sqrt(3 * np.sqrt(200_000)))
    share = weights[:150_000].sum() / weights.sum()
    assert np.mean(resampler.draws["row"] < 150_000) == pytest.approx(share, abs=4 * np.sqrt(0.25 / 20_000))
